"""Problems at the edges that users meet without meaning to."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import stopline as sl

SOLVERS = ["auto", "chain", "pava", "exact"]


@pytest.mark.parametrize("options", [{}, {"solver": "chain"}, {"cells": 50}])
def test_a_forecast_that_is_over_before_the_car_arrives_costs_nothing(urban, options):
    forecast = sl.from_scipy(stats.truncnorm(-40, np.inf, 12, 0.3))
    solution = sl.solve(urban(forecast, 450), **options)
    assert solution.expected_delay == pytest.approx(0, abs=1e-12)
    assert solution.velocity([1, 12, 20]) == pytest.approx([14, 15, 15])
    assert solution.position(100) == pytest.approx(450)
    assert solution.cells == options.get("cells", solution.cells)
    assert any("surely green" in note for note in solution.notes)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_falling_density_that_has_faded_costs_nothing_either(urban, solver):
    solution = sl.solve(urban(sl.from_formula("exp(-t^2)"), 600), solver=solver)
    assert solution.delay_bounds == pytest.approx((0, 0), abs=1e-200)
    assert solution.pattern == ("alpha", "vmax", "beta", "stop")


@pytest.mark.parametrize("solver", ["auto", "exact"])
def test_a_law_that_is_lost_while_it_still_matters_is_refused(urban, solver):
    @dataclass(frozen=True)
    class Blurred(sl.Law):
        q, non_increasing, resolved_until = np.inf, True, 5.0
        inner = sl.Exponential(0.1)
        density, survival, excess = inner.density, inner.survival, inner.excess
        sample, knots, __str__ = inner.sample, inner.knots, inner.__str__

    with pytest.raises(sl.SolveError, match="too far for floating point"):
        sl.solve(urban(Blurred()), solver=solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("safe", [False, True])
def test_a_car_at_rest_on_the_line_waits(urban, solver, safe):
    solution = sl.solve(urban(sl.Uniform(60), 0, v0=0, safe=safe), solver=solver)
    assert (solution.pattern, solution.expected_delay) == (("stop",), pytest.approx(30))
    assert solution.position(59) == solution.braking_loss == 0


def test_every_state_on_a_plan_gives_the_rest_of_that_plan(urban):
    problem = urban(sl.Exponential(0.2), beta=3)
    plan, later = sl.solve_exact(problem), np.linspace(0, 5, 11)
    for now in np.linspace(0, plan.end_time + 1, 159):
        state = {"distance": 200 - plan.position(now), "v0": plan.velocity(now)}
        again = sl.solve_exact(replace(problem, **state))
        assert again.velocity(later) == pytest.approx(plan.velocity(now + later), abs=1e-5)


def test_a_limit_that_is_missed_by_rounding_is_met(urban):
    law = sl.Uniform(60)
    assert urban(law, v0=70 * 1000 / 3600, v_max=70 / 3.6).v0 == 70 / 3.6
    assert urban(law, -3e-14, v0=-1e-15).to_dict() == urban(law, 0, v0=0).to_dict()
    assert urban(law, 18 - 1e-13).distance == 18


@pytest.mark.parametrize("state", [{"v0": 15.000001}, {"distance": 17.999999}, {"v0": -1e-6}])
def test_a_limit_that_is_missed_by_more_is_not(urban, state):
    with pytest.raises(sl.InvalidProblem):
        urban(sl.Uniform(60), **state)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("limit", [1e3, 1e6])
def test_very_strong_limits_need_no_more_cells(urban, solver, limit):
    solution = sl.solve(urban(sl.Uniform(60), alpha=limit, beta=limit), solver=solver)
    assert solution.expected_delay == pytest.approx(18.148148 + 5.6 / limit, abs=1e-5)
    assert (solution.cells or 0) < 1000


@pytest.mark.parametrize("limit", [1e4, 1e5, 1e6, 1e7])
def test_rounding_puts_no_switch_on_an_isobar_that_falls_at_beta(urban, limit):
    for distance in np.linspace(100, 300, 15):
        problem = urban(sl.Uniform(60), distance, alpha=limit, beta=limit)
        assert sl.solve(problem, solver="chain").cells < 200


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_speed_of_next_to_nothing_starts_no_phase(urban, solver):
    assert sl.solve(urban(sl.Uniform(60), v0=1e-12), solver=solver).pattern[0] == "alpha"


def test_a_creeping_start_before_atoms_is_solved(urban):
    law, car = sl.Discrete([4, 9, 12]), {"alpha": 12, "beta": 15}
    creeping, standing = (sl.solve(urban(law, 8, v0=v0, **car)) for v0 in (3.162620198556513e-9, 0))
    assert creeping.expected_delay == pytest.approx(standing.expected_delay, abs=1e-6)


@pytest.mark.parametrize("law", [sl.Window(10, 12), sl.Countdown(10)], ids=str)
def test_distance_is_dearest_on_the_line_itself(urban, law):
    on_line, near = (sl.solve(urban(law, distance, v0=0)) for distance in (0, 1e-2))
    assert on_line.multiplier >= near.multiplier > 5


def test_a_price_of_nothing_has_no_sign(urban):
    assert str(sl.solve(urban(sl.Exponential(0.1), 1e6)).multiplier) == "0.0"
