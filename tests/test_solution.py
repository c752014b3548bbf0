import json
import math
import pickle
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import stopline as sl


@pytest.fixture(params=["exact", "qp"])
def solution(request, paper):
    return sl.solve_exact(paper) if request.param == "exact" else sl.solve(paper, solver="pava")


def test_arrays_keep_their_shape(solution):
    assert solution.velocity(np.ones((2, 3))).shape == (2, 3)
    assert solution.position([]).shape == (0,)
    assert isinstance(solution.velocity(1), float)


def test_the_car_waits_at_the_line_for_ever(solution):
    late = [100, 1e300, math.inf]
    assert solution.velocity(late).tolist() == [0, 0, 0]
    assert solution.position(late) == pytest.approx(4000, rel=1e-13)
    assert solution.phases[-1].end == math.inf


@pytest.mark.parametrize("t", [-1, math.nan, "soon"])
def test_a_time_that_cannot_be_red_is_refused(solution, t):
    with pytest.raises(sl.InvalidProblem):
        solution.velocity(t)


def test_position_and_acceleration_belong_to_the_velocity(solution):
    t = np.linspace(0, 30, 30001)
    v = solution.velocity(t)
    assert np.abs(np.gradient(solution.position(t), t) - v).max() <= 0.01
    assert np.abs(np.cumsum(solution.acceleration(t)) * 1e-3 - (v - 200)).max() <= 0.1


def test_arrival_time_is_the_mean_of_the_papers_time_to_go(solution):
    def arrival(t):
        v, x = solution.velocity(t), solution.position(t)
        return (t + (200 - v) ** 2 / 2400 + (8000 - x) / 200) * 0.1 * math.exp(-0.1 * t)

    edges = [*np.linspace(0, 30, 31), 400]
    mean = sum(quad(arrival, a, b, epsabs=1e-7)[0] for a, b in pairwise(edges))
    assert solution.arrival_time(beyond=4000) == pytest.approx(mean, abs=1e-5)


def test_a_destination_too_near_to_reach_the_limit_is_refused(solution):
    with pytest.raises(sl.InvalidProblem, match="3333"):
        solution.arrival_time(beyond=100)


def test_a_solution_survives_json_and_pickling(solution):
    data = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert data["pattern"] == ["vmax", "el", "beta", "stop"]
    assert data["B"] == pytest.approx(data["multiplier"] - 6)
    assert pickle.loads(pickle.dumps(solution)).velocity(15) == solution.velocity(15)


def test_time_differences_are_times(solution):
    for t in (pd.to_timedelta([5, 15], unit="s"), np.array([5000, 15000], "m8[ms]")):
        assert solution.velocity(t).tolist() == solution.velocity([5, 15]).tolist()
    assert solution.position(pd.Timedelta(seconds=5)) == solution.position(5)


@pytest.mark.parametrize(
    "t", [np.datetime64(5, "s"), pd.Timestamp(5), pd.to_datetime([5, 10], utc=True)]
)
def test_timestamps_are_refused(paper, t):
    with pytest.raises(sl.InvalidProblem, match="not a date"):
        sl.solve_exact(paper).velocity(t)


def test_the_text_forms_are_short(solution):
    lines = str(solution).splitlines()
    assert lines[0].startswith("Advice") and len(lines) < 15 and max(map(len, lines)) < 90
    assert "vmax, el, beta, stop" in repr(solution) and len(repr(solution)) < 80
    assert "<th" in solution._repr_html_()


def test_a_frame_holds_the_plan(solution):
    frame = solution.to_frame()
    assert list(frame) == ["t", "x", "v", "a", "phase"]
    assert tuple(frame.phase.unique()) == solution.pattern
    assert solution.to_frame([15]).v.tolist() == [solution.velocity(15)]


def test_a_frame_without_pandas_says_what_to_install(solution, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        solution.to_frame()


def test_arrival_time_follows_the_cars_own_limits(urban):
    waiting = sl.solve_exact(urban(sl.Uniform(20), 0, v0=0))
    jerky = replace(waiting, problem=replace(waiting.problem, jerk=1))
    # It waits for 10 s on average, and takes 9.5 s and 71.25 m to reach the limit.
    assert jerky.arrival_time(beyond=71.25) == pytest.approx(19.5)
    with pytest.raises(sl.InvalidProblem, match=r"71\.25"):
        jerky.arrival_time(beyond=60)


def test_a_note_says_why_the_paper_does_not_cover_a_law(urban):
    (note,) = sl.solve(urban(sl.Window(15, 25), 400, safe=True), solver="chain", cells=50).notes[:1]
    assert "assumptions do not hold: the light cannot turn green from t = 0 to 15." in note
    assert not sl.solve(urban(sl.Uniform(60)), solver="pava", cells=50).notes


def test_a_note_says_that_the_paper_assumes_a_bounded_density(urban):
    problem = urban(sl.from_formula("1/sqrt(t)", q=40))
    for solution in (sl.solve_exact(problem), sl.solve(problem, solver="pava", cells=50)):
        assert "unbounded at t = 0, and the paper assumes a bounded one" in solution.notes[-1]


def test_without_a_switch_there_is_no_estimate_of_its_error(urban, paper):
    switching, easing = sl.solve_exact(paper), sl.solve_exact(urban(sl.Uniform(60)))
    told = [replace(s, switch_error_estimate=1e-5).to_dict() for s in (switching, easing)]
    assert [each["switch_error_estimate"] for each in told] == [1e-5, None]


@pytest.mark.parametrize(
    ("law", "how"),
    [
        (sl.Exponential(0.1), {"solver": "exact"}),
        (sl.Uniform(60), {"solver": "exact"}),
        (sl.Exponential(0.1), {"solver": "auto"}),
        (sl.Window(15, 25), {"solver": "chain", "tol": 1e-6}),
        (sl.Countdown(20).delayed(8), {"solver": "chain", "tol": 1e-6}),
    ],
)
@pytest.mark.parametrize("safe", [False, True])
def test_the_multiplier_is_the_price_of_distance(urban, law, how, safe):
    nearer, plan, further = (sl.solve(urban(law, d, safe=safe), **how) for d in (199.5, 200, 200.5))
    slope = further.expected_delay - nearer.expected_delay
    car = plan.problem
    assert slope == pytest.approx(-plan.multiplier / (car.alpha * car.v_max), rel=1e-4)
