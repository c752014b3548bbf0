from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import stopline as sl
from accuracy_study import other_laws
from stopline.discrete import pipeline
from stopline.files.readers import read_red_times

REDS = read_red_times(Path(__file__).parents[2] / "benchmarks/signals/oregon_1136_phase6.csv")
AGED = sl.from_red_times(REDS, elapsed=20)


# These delays come from an independent solver, and are good to 2e-6 s.
@pytest.mark.parametrize("solver", ["auto", "chain"])
@pytest.mark.parametrize(
    ("law", "safe", "delay"),
    [
        (sl.Discrete([15, 25]), False, 8.079167),
        (sl.Discrete([15, 25]), True, 8.391667),
        (AGED, False, 4.729099),
        (AGED, True, 4.729314),
        (sl.Window(15, 25), False, 9.329167),
        (sl.Window(12, 45, likely=25), False, 17.274005),
    ],
    ids=str,
)
def test_reference_delays(urban, law, safe, delay, solver):
    solution = sl.solve(
        urban(law, safe=safe), solver=solver, tol=1e-2 if law is AGED and solver == "auto" else None
    )
    assert solution.expected_delay == pytest.approx(delay, abs=1e-5)
    assert solution.delay_bounds[0] - 2e-6 <= delay <= solution.delay_bounds[1] + 2e-6


@pytest.mark.parametrize(("cells", "widest"), [(5, 5), (30, 1), (200, 0.3), (6000, 1e-3)])
def test_bounds_hold_with_atoms_between_the_nodes(urban, cells, widest):
    lower, upper = sl.solve(urban(AGED), cells=cells, solver="chain").delay_bounds
    assert lower <= 4.729099 <= upper + 2e-6
    assert upper - lower < widest


def test_many_faint_atoms_are_solved_through_cvxpy(urban):
    problem = urban(sl.from_scipy(stats.poisson(30)))
    general, chain = (sl.solve(problem, cells=1500, solver=name) for name in ("auto", "chain"))
    assert general.expected_delay == pytest.approx(chain.expected_delay, abs=1e-7)


def test_an_unlikely_atom_after_the_stop_is_met_on_the_move(urban):
    problem = urban(sl.Mixture([sl.Uniform(10), sl.Discrete([40, 50])], [1, 0.01]), 60)
    solution = sl.solve(problem, solver="chain")
    # A peak grows until the distance that it takes is as dear as its speed is useful.
    price, mass = solution.multiplier - 2 * 0.01 / 1.01, 0.005 / 1.01
    peak = 15 * mass / (price / 2 + (price + 2 * mass) / 4 + mass)
    assert solution.velocity([35, 40]) == pytest.approx([0, peak], abs=15e-4)
    assert peak > 0.05


@pytest.mark.parametrize("seed", range(len(other_laws.FAMILIES)))
def test_both_routes_agree_and_a_new_plan_is_the_rest_of_the_old(seed):
    found = other_laws.two_routes(other_laws.random_problem(seed)[1], seed)
    assert (found.refusal, found.overlap) == ("", True)
    assert found.error <= 1e-4
    assert found.replan_miss <= other_laws.ROUNDING


def test_a_plan_that_is_not_optimal_misses_when_planned_again(urban):
    coarse = sl.solve(urban(AGED), cells=8, solver="chain")
    object.__setattr__(coarse, "delay_bounds", (coarse.expected_delay,) * 2)
    assert other_laws.replan_miss(coarse, 1.0) > 1e-3
    assert np.isfinite(coarse.braking_loss)


def test_a_horizon_that_ends_before_an_atom_is_lengthened(urban, monkeypatch):
    problem = urban(sl.Mixture([sl.Uniform(10), sl.Discrete([40])], [1, 0.01]), 60)
    usual = sl.solve(problem, solver="chain")
    monkeypatch.setattr(pipeline, "first_horizon", lambda problem: 20.0)
    assert usual.velocity(40) > 0.05
    assert sl.solve(problem, solver="chain").velocity(40) == pytest.approx(
        usual.velocity(40), abs=15e-4
    )


@pytest.mark.parametrize("solver", ["auto", "chain"])
@pytest.mark.parametrize("distance", [1e-3, 5, 20])
def test_a_run_up_from_rest_to_the_line_has_the_true_price(urban, distance, solver):
    solution = sl.solve(urban(sl.Countdown(10), distance, v0=0), solver=solver)
    assert solution.pattern == ("stop", "alpha")
    # ∫ P dt = 0 along the run-up gives μ = α v_max / v, where v is the speed at the line.
    assert solution.multiplier == pytest.approx(2 * 15 / (4 * distance) ** 0.5, rel=1e-5)
