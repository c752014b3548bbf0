"""The green that a plan needs, against a drive to the line from each of many times of green."""

import json
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

import stopline as sl
from stopline.trajectory import Trajectory


def driven(plan, reaction_time, *intervals):
    """The longest time from green to the line, for these intervals of times of setting off."""
    p = plan.problem
    t = np.concatenate([np.linspace(start, end, 4001) for start, end in intervals])
    x, v = plan.position(t), plan.velocity(t)
    early, late = np.zeros(len(t)), np.full(len(t), 1e3)
    for _ in range(50):
        seconds = (early + late) / 2
        speeding = np.minimum(seconds, (p.v_max - v) / p.alpha)
        reached = x + v * speeding + p.alpha * speeding**2 / 2 + p.v_max * (seconds - speeding)
        through = reached >= p.distance
        early, late = np.where(through, early, seconds), np.where(through, seconds, late)
    return reaction_time + late.max()


GAP = sl.from_table([0, 10, 10, 30, 30, 40], [0, 0, 1, 1, 0, 0])
# A law, its reaction time, and the intervals in which the driver may set off.
LAWS = {
    "no end": (sl.Exponential(0.1), 0, [(0, 100)]),
    "no end, delayed": (sl.Exponential(0.1).delayed(8), 8, [(8, 100)]),
    "scipy": (sl.from_scipy(stats.gamma(3, loc=14, scale=4)), 0, [(14, 100)]),
    "window": (sl.Window(15, 25), 0, [(15, 25)]),
    "triangle": (sl.Window(15, 40, 30), 0, [(15, 40)]),
    "zeros in a table": (GAP, 0, [(10, 30)]),
    "countdown": (sl.Countdown(20), 0, [(20, 20)]),
    "early countdown": (sl.Countdown(5), 0, [(5, 5)]),
    "atoms": (sl.Discrete([18, 30, 50]), 0, [(18, 18), (30, 30), (50, 50)]),
    "atom and window": (sl.Mixture([sl.Countdown(9), sl.Window(30, 40)]), 0, [(9, 9), (30, 40)]),
    "aged reds": (sl.from_red_times([30, 41, 55], elapsed=12), 0, [(18, 18), (29, 29), (43, 43)]),
    "delayed": (sl.Countdown(20).delayed(8), 8, [(28, 28)]),
    "delayed twice": (sl.Uniform(20).delayed(1).delayed(2), 3, [(3, 23)]),
    "delayed, aged": (sl.Uniform(30).delayed(8).after(3), 8, [(5, 35)]),
    "delayed, aged beyond": (sl.Uniform(30).delayed(8).after(10), 8, [(0, 28)]),
    "delayed, ended": (sl.Exponential(0.1).delayed(8).until(25), 8, [(8, 25)]),
}


@pytest.mark.parametrize("safe", [False, True])
@pytest.mark.parametrize("name", LAWS)
def test_the_green_needed_is_the_longest_drive_to_the_line(urban, name, safe):
    law, reaction_time, intervals = LAWS[name]
    plan = sl.solve(urban(law, safe=safe), solver="chain", tol=1e-3)
    assert plan.green_needed == pytest.approx(driven(plan, reaction_time, *intervals), abs=1e-4)


def test_each_part_of_a_mixture_has_its_own_reaction_time(urban):
    law = sl.Mixture([sl.Window(4, 10), sl.Window(20, 30).delayed(6)])
    plan = sl.solve(urban(law), solver="chain")
    quick, slow = driven(plan, 0, (4, 10)), driven(plan, 6, (26, 36))
    assert plan.green_needed == pytest.approx(max(quick, slow), abs=1e-4)
    assert plan.green_needed < quick + 6


def test_the_worst_green_may_find_a_models_plan_at_rest_far_from_the_line(urban):
    model = sl.Model(urban(sl.Uniform(30), distance=40, v0=15), cells=60)
    plan = model.solve(cost=100 * cp.sum(model.v))
    assert plan.green_needed == pytest.approx(driven(plan, 0, (0, 30)), abs=1e-4)
    assert plan.green_needed > driven(plan, 0, (0, 0)) + 0.5


def test_the_worst_green_may_come_within_a_curved_cell(urban):
    solution = sl.solve_exact(urban(sl.Uniform(3), v0=8))
    t = np.array([0.0, 3.0])
    easing_the_brakes = Trajectory(t, np.array([8.0, 2.0]), (np.array([-4.0]), np.array([0.0])))
    plan = replace(solution, _trajectory=easing_the_brakes, grid=t)
    assert plan.green_needed == pytest.approx(driven(plan, 0, (0, 3)), abs=1e-5)
    assert plan.green_needed > driven(plan, 0, (0, 0), (3, 3)) + 0.01


@pytest.mark.parametrize("law", [sl.Exponential(0.1), sl.from_scipy(stats.lomax(3, scale=20))])
def test_an_exact_plan_has_it_too(urban, law):
    plan = sl.solve_exact(urban(law, distance=30))
    assert plan.green_needed == pytest.approx(driven(plan, 0, (0, 10)), abs=1e-5)


def test_a_car_at_the_line_needs_only_its_reaction_time(urban):
    plan = sl.solve(urban(sl.Uniform(30).delayed(2), distance=0, v0=0))
    assert plan.green_needed == 2
    assert sl.solve_exact(urban(sl.Uniform(30), distance=0, v0=0)).green_needed == 0


def test_a_car_beyond_the_papers_has_none(urban):
    plan = sl.solve(urban(sl.Uniform(30), jerk=2), cells=40)
    assert plan.to_dict()["green_needed"] is None
    assert "Green needed" not in plan.facts()


def test_it_is_printed_and_in_the_json(cli):
    car = ["--distance", 400, "--v0", "50 km/h", "--v-max", "50 km/h", "--alpha", 2, "--beta", 3]
    words = ["solve", "--uniform", 75, *car]
    assert "Green needed    28.8 s, to reach the line" in cli(*words).stdout
    assert json.loads(cli(*words, "--json").stdout)["green_needed"] == pytest.approx(28.8)


def test_the_printed_green_is_never_too_short(urban):
    plan = sl.solve_exact(urban(sl.Uniform(60), v0=15))
    assert plan.green_needed == pytest.approx(40 / 3)
    assert plan.facts()["Green needed"].startswith("13.4 s")
