import json
import math
import pickle
from itertools import pairwise

import numpy as np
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
    assert np.gradient(solution.position(t), t) == pytest.approx(v, abs=0.01)
    assert np.cumsum(solution.acceleration(t)) * 1e-3 == pytest.approx(v - 200, abs=0.1)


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
