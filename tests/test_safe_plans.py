from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stopline as sl
from accuracy_study.random_problems import random_problem
from stopline.files.readers import read_red_times

SIGNAL = Path(__file__).parents[1] / "benchmarks/signals/oregon_1136_phase2.csv"


@pytest.fixture
def far_signal(urban):
    return urban(sl.from_red_times(read_red_times(SIGNAL)), 440, v0=15)


@pytest.mark.parametrize("solver", ["auto", "chain", "pava", "exact"])
def test_a_safe_plan_runs_on_past_q_and_rests_at_the_line(far_signal, solver):
    plan = sl.solve(replace(far_signal, safe=True), solver=solver)
    assert plan.expected_delay == pytest.approx(0.002775, abs=1e-6)
    assert plan.end_time > far_signal.law.q
    assert (plan.velocity(1e3), plan.position(1e3)) == pytest.approx((0, 440))
    assert not any("--safe" in note for note in plan.notes)


@pytest.mark.parametrize("solver", ["chain", "exact"])
def test_a_plan_that_would_run_a_longer_red_names_the_flag(far_signal, solver):
    assert any("--safe" in note for note in sl.solve(far_signal, solver=solver).notes)
    assert sl.solve(replace(far_signal, distance=100), solver=solver).notes == ()


@pytest.mark.parametrize("solver", ["auto", "chain", "exact"])
def test_a_light_out_of_reach_is_met_with_full_braking_from_q(urban, solver):
    plan = sl.solve(urban(sl.Uniform(10), safe=True), solver=solver)
    assert plan.pattern == ("alpha", "vmax", "beta", "stop")
    assert (plan.expected_delay, plan.end_time) == pytest.approx((0, 13.75), abs=1e-6)


def test_a_safe_car_needs_its_whole_stopping_distance(urban):
    urban(sl.Uniform(1), 12)
    with pytest.raises(sl.InfeasibleProblem, match="works is 18,"):
        urban(sl.Uniform(1), 12, safe=True)


@pytest.mark.parametrize("seed", range(12))
def test_both_solvers_agree_on_safe_plans(seed):
    families = ("uniform", "triangular", "red times")
    _, p = random_problem(seed, families, road_scale=True)
    p = replace(p, distance=0.8 * p.longest_distance + p.v0**2 / (2 * p.beta), safe=True)
    plan, exact = sl.solve(p, solver="chain"), sl.solve_exact(p)
    t = np.linspace(0, exact.end_time, 500)
    assert np.abs(plan.velocity(t) - exact.velocity(t)).max() <= 1e-4 * p.v_max
    assert plan.delay_bounds[0] <= exact.expected_delay <= plan.delay_bounds[1]
    assert (plan.position(t) + plan.velocity(t) ** 2 / (2 * p.beta)).max() <= p.distance * (
        1 + 1e-9
    )
