import json

import cvxpy as cp
import numpy as np
import pytest

import stopline as sl

LIGHT = sl.Exponential(0.05)


@pytest.fixture
def model(urban):
    return sl.Model(urban(LIGHT), cells=200)


@pytest.mark.parametrize(
    ("law", "safe", "delay"),
    [
        (sl.Discrete([15, 25]), False, 8.079167),
        (sl.Discrete([15, 25]), True, 8.391667),
        (sl.Window(12, 45, likely=25), False, 17.274005),
    ],
)
def test_the_plain_model_reaches_the_known_optimum(urban, law, safe, delay):
    problem = urban(law, safe=safe)
    model = sl.Model(problem)
    solution = model.solve()
    assert solution.expected_delay == pytest.approx(delay, abs=5e-4)
    assert model.delay.value == pytest.approx(solution.expected_delay, abs=1e-4)
    assert sl.score(problem, solution) == pytest.approx(solution.expected_delay, abs=1e-9)
    assert model.x.value[-1] == pytest.approx(200)


def test_additions_hold_for_one_call_and_the_delay_leaves_the_cost_out(model):
    free = model.solve()
    gentle = model.solve(cost=cp.sum_squares(model.a), constraints=[model.a >= -1])
    assert gentle.acceleration(model.t).min() >= -1 - 1e-7
    assert gentle.expected_delay == pytest.approx(sl.score(model.problem, gentle))
    assert gentle.expected_delay > free.expected_delay + 0.1
    assert gentle.delay_bounds == (0, gentle.expected_delay)
    assert json.loads(json.dumps(gentle.to_dict()))["guarantee"] == "estimated"
    assert model.solve().expected_delay == pytest.approx(free.expected_delay)


def test_a_slow_car_is_not_cut_off_by_the_horizon(model):
    slow = model.solve(constraints=[model.v[model.t > 3] <= 2])
    assert slow.position(1000) == pytest.approx(200)
    assert any("longer horizon" in note for note in slow.notes)


@pytest.mark.parametrize(
    ("addition", "error", "message"),
    [
        (lambda m: {"constraints": [m.v <= 5]}, sl.InfeasibleProblem, "cannot all be met"),
        (lambda m: {"constraints": [m.v**2 >= 1]}, sl.InvalidProblem, r"\[0\] is not convex"),
        (lambda m: {"constraints": [True]}, sl.InvalidProblem, "must be a CVXPY constraint"),
        (lambda m: {"cost": -cp.sum_squares(m.a)}, sl.InvalidProblem, "cost is not convex"),
        (lambda m: {"cost": m.a}, sl.InvalidProblem, "must be a scalar"),
        (lambda m: {"cost": cp.Variable()}, sl.InvalidProblem, "no minimum"),
        (lambda m: {"solver": "pava"}, sl.InvalidProblem, "not a CVXPY solver"),
    ],
)
def test_a_wrong_addition_is_named(model, addition, error, message):
    with pytest.raises(error, match=message):
        model.solve(**addition(model))


def test_the_cars_own_limits_cannot_be_dropped(model):
    model.constraints.clear()
    with pytest.raises(sl.SolveError):
        model.solve()


def test_a_far_light_is_right_or_refused(urban):
    near, far = (urban(sl.Exponential(0.1), distance) for distance in (1800, 4000))
    model = sl.Model(near)
    exact = sl.solve_exact(near).velocity(model.t)
    assert np.abs(model.solve().velocity(model.t) - exact).max() < 0.05
    with pytest.raises(sl.SolveError, match="too far"):
        sl.Model(far).solve()


@pytest.mark.parametrize("field", ["jerk", "alpha_at_v_max", "energy_price"])
def test_a_further_car_is_refused_by_name(urban, field):
    with pytest.raises(sl.InvalidProblem, match=field):
        sl.Model(urban(LIGHT, **{field: 1}))
