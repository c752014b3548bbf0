from dataclasses import replace

import numpy as np
import pytest

import stopline as sl

LIGHT = sl.Exponential(0.05)


def assert_legal(plan):
    p = plan.problem
    t, h = np.linspace(0, min(plan.end_time + 1, p.red_until), 20_001, retstep=True)
    v = plan.velocity(t)
    a = np.diff(v) / h
    assert v[0] == p.v0
    assert np.trapezoid(v, t) <= p.distance * (1 + 1e-6)
    assert a.min() >= -p.beta - 1e-6
    assert (a <= p.alpha - p.speeding.fade * v[:-1] + 1e-6).all()
    assert np.abs(np.diff(a, prepend=0)).max() <= p.speeding.jerk * h * 1.001


@pytest.mark.parametrize(
    ("change", "cost", "loss", "guarantee", "kind"),
    [
        ({"jerk": 1}, 12.736, 62.6, "estimated", "jerk"),
        ({"alpha_at_v_max": 0.8}, 12.5227, 59.9, "estimated", "beta"),
        ({"energy_price": 0.0167}, 12.9728, 43.4, "best found", "coast"),
    ],
)
def test_each_car_reaches_an_independent_solvers_cost(urban, change, cost, loss, guarantee, kind):
    plan = sl.solve(urban(LIGHT, **change), tol=1e-3)
    assert plan.expected_cost == pytest.approx(cost, abs=1e-4)
    assert plan.braking_loss == pytest.approx(loss, abs=0.06)
    assert (plan.guarantee, plan.delay_bounds) == (guarantee, (0, plan.expected_delay))
    assert 0 < plan.cost_error_estimate < 1e-3
    assert kind in plan.pattern
    assert_legal(plan)


def test_all_three_combine_with_atoms_and_a_safe_plan(urban):
    car = {"jerk": 1, "alpha_at_v_max": 0.8, "energy_price": 0.01, "safe": True}
    plan = sl.solve(urban(sl.Discrete([15, 25]), **car), tol=1e-2)
    assert plan.velocity(25) > 1
    assert plan.pattern[-1] == "stop"
    assert_legal(plan)


def test_a_plan_ends_able_to_level_off(urban):
    plan = sl.solve(urban(sl.Uniform(20), jerk=1), tol=1e-2)
    assert 0.5 < plan.acceleration(20) ** 2 / 2 <= plan.velocity(20) + 1e-6


@pytest.mark.parametrize("change", [{"jerk": 1e8}, {"alpha_at_v_max": 6}])
def test_a_vanishing_extension_gives_the_papers_answer_on_a_far_light(paper, change):
    far = replace(paper, distance=100_000)
    plan, exact = sl.solve(replace(far, **change)), sl.solve_exact(far)
    t = np.linspace(0, 520, 20_001)
    assert np.abs(plan.velocity(t) - exact.velocity(t)).max() < 1e-4 * far.v_max
    assert plan.switch_velocity == pytest.approx(exact.switch_velocity, rel=2e-3)
    assert plan.multiplier == pytest.approx(exact.multiplier, rel=1e-3, abs=0)


def test_a_fixed_grid_and_a_named_solver_are_honoured(urban):
    pytest.importorskip("piqp")
    plan = sl.solve(urban(LIGHT, jerk=1), cells=30, solver="piqp")
    assert (plan.cells, plan.solver, plan.tol) == (30, "piqp", None)
    assert plan.cost_error_estimate == pytest.approx(plan.expected_cost - 12.736, rel=0.1)


@pytest.mark.parametrize("safe", [False, True])
def test_a_light_out_of_reach_costs_nothing(urban, safe):
    plan = sl.solve(urban(sl.Uniform(5), v0=0, jerk=1, alpha_at_v_max=1, safe=safe))
    assert plan.expected_delay == pytest.approx(0, abs=1e-8)
    assert_legal(plan)


@pytest.mark.parametrize("solver", ["pava", "chain", "exact"])
def test_a_solver_for_the_papers_car_refuses_by_name(urban, solver):
    with pytest.raises(sl.InvalidProblem, match="jerk"):
        sl.solve(urban(LIGHT, jerk=1), solver=solver)


def test_the_bursts_at_many_light_atoms_are_found(urban):
    law = sl.Discrete(np.arange(4, 24, 0.5))
    plan = sl.solve(urban(law, alpha_at_v_max=2), tol=1e-3)
    assert plan.expected_delay == pytest.approx(sl.solve(urban(law)).expected_delay, abs=5e-5)
