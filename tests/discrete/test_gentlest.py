import cvxpy as cp
import numpy as np
import pytest

import stopline as sl


@pytest.mark.parametrize("solver", ["osqp", "clarabel", "chain"])
def test_a_countdown_is_met_on_a_parabola(urban, solver):
    solution = sl.solve(urban(sl.Countdown(20)), solver=solver)
    t = np.linspace(0, 20, 41)
    parabola = 12 + 0.15 * t - 0.0525 * t * (20 - t)
    assert solution.velocity(t) == pytest.approx(parabola, abs=15e-4)
    assert solution.speed_ranges[0] == pytest.approx((parabola.min(), 15), abs=2e-3)


@pytest.mark.parametrize("law", [sl.Window(15, 25), sl.Window(12, 45, likely=25)], ids=str)
def test_both_routes_give_one_plan_before_a_window(urban, law):
    general, chain = (sl.solve(urban(law, 150, v0=15), solver=name) for name in ("auto", "chain"))
    t = np.linspace(0, 25, 501)
    assert general.velocity(t) == pytest.approx(chain.velocity(t), abs=1e-4 * 15)


@pytest.mark.parametrize(
    ("time", "distance", "v0"),
    [(20, 90, 12), (20, 78, 12), (12, 120, 12), (20, 240, 0), (20, 280, 12), (40, 130, 15)],
)
def test_the_gentlest_plan_is_that_of_a_general_solver(urban, time, distance, v0):
    solution = sl.solve(urban(sl.Countdown(time), distance, v0=v0), cells=400, solver="chain")
    h, v = time / 400, cp.Variable(401)
    a = cp.diff(v) / h
    ends = [
        v[0] == v0,
        v[-1] == solution.velocity(time),
        h * cp.sum(v[1:] + v[:-1]) == 2 * distance,
    ]
    limits = [v >= 0, v <= 15, a <= 2, a >= -4]
    cp.Problem(cp.Minimize(h * cp.sum_squares(a)), ends + limits).solve("CLARABEL")
    assert solution.velocity(solution.grid) == pytest.approx(v.value, abs=5e-3)
