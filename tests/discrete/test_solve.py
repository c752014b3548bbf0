import math
from dataclasses import replace

import numpy as np
import pytest

import stopline as sl
from accuracy_study.measurements import check
from accuracy_study.random_problems import random_problem
from stopline.discrete import pipeline, tolerances

# Whole seconds, some of them off by one rounding, as differences of clock times come out.
NEAR_TIES = np.repeat([25, 26, 27, 28, 29, 30], [3, 4, 3, 6, 2, 1]) + 2.0**-48 * np.array(
    [0, 0, 0, -1, 0, 0, 0, 0, 1, 1, -1, 0, 0, 0, 1, 1, 0, 1, -1]
)


def error(solution):
    return sl.compare(solution, sl.solve_exact(solution.problem)).velocity_error


@pytest.mark.parametrize("options", [{}, {"cells": 400, "solver": "osqp"}, {"solver": "CLARABEL"}])
def test_the_papers_case(paper, options):
    solution, exact = sl.solve(paper, **options), sl.solve_exact(paper)
    assert solution.pattern == ("vmax", "el", "beta", "stop")
    assert solution.switch_velocity == pytest.approx(86.94452, rel=5e-3)
    assert pytest.approx(exact.B, abs=2e-3) == solution.B
    assert solution.cells == options.get("cells", solution.history[-1].cells)
    assert {"cvxpy", solution.solver} <= set(solution.versions)


def test_the_qp_alone_finds_the_switch_velocity_to_five_digits(paper):
    solution = sl.solve(paper, tol=1e-6)
    assert solution.switch_velocity == pytest.approx(86.94452, rel=1e-5)
    assert error(solution) <= solution.error_estimate <= 1e-6


def test_uniform_grids_converge_at_first_order_in_speed_and_second_in_delay(paper):
    sizes = np.geomspace(100, 30_000, 40).astype(int)
    exact = sl.solve_exact(paper)
    found = [sl.compare(sl.solve(paper, cells=n, solver="pava"), exact) for n in sizes]
    for measure, order, last in [
        ("velocity_error", 1, 5e-5),
        ("switch_velocity_error", 1, 0.02),
        ("delay_error", 2, 2e-9),
    ]:
        errors = [getattr(comparison, measure) for comparison in found]
        assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order, abs=0.2)
        assert errors[-1] < last


@pytest.mark.parametrize("options", [{"cells": 150}, {}])
@pytest.mark.parametrize(("metre", "second"), [(1e-3, 1 / 3600), (1e6, 1e3), (1e-9, 1e7)])
def test_units_do_not_matter(paper, options, metre, second):
    speed = metre / second
    scaled = sl.Problem(
        law=sl.Exponential(0.1 / second),
        distance=4000 * metre,
        v0=200 * speed,
        v_max=200 * speed,
        alpha=6 * speed / second,
        beta=20 * speed / second,
    )
    plain, other = sl.solve(paper, **options), sl.solve(scaled, **options)
    t = np.linspace(0, 30, 500)
    close = 1e-9 if options else 2e-3
    assert other.velocity(t * second) / speed == pytest.approx(plain.velocity(t), abs=close)
    assert other.expected_delay / second == pytest.approx(plain.expected_delay, rel=1e-7)
    assert other.pattern == plain.pattern


@pytest.mark.parametrize("seed", range(22))
def test_random_problems_are_answered_within_tolerance_and_bounds(seed):
    exact = sl.solve_exact(random_problem(seed)[1])
    for found in (
        check(exact, "auto", tol=1e-4),
        check(exact, "auto", cells=20),
        check(exact, "pava", tol=1e-6),
    ):
        assert (found.refusal, found.disagreement, found.enclosed) == ("", "", True)
        assert found.error <= found.allowed


@pytest.mark.parametrize("seed", range(100, 122))
def test_the_trajectory_obeys_every_limit_to_rounding(seed):
    _, p = random_problem(seed)
    solution = sl.solve(p, cells=137)
    t = solution.grid
    v, h, slack = solution.velocity(t), np.diff(t), 1e-12 * p.v_max
    assert v[0] == p.v0
    assert np.all((np.diff(v) <= p.alpha * h + slack) & (np.diff(v) >= -p.beta * h - slack))
    assert np.trapezoid(v, t) <= p.distance * (1 + 1e-12)


@pytest.mark.parametrize(
    ("law", "distance"),
    [(sl.Exponential(0.5), 600), (sl.Exponential(0.5), 6000), ("exp(-t^2/50)", 2000)],
)
def test_far_lights_are_right_through_cvxpy(urban, law, distance):
    solution = sl.solve(urban(sl.from_formula(law) if isinstance(law, str) else law, distance))
    assert error(solution) <= 1e-4
    exact = sl.solve_exact(solution.problem).expected_delay
    assert solution.expected_delay == pytest.approx(exact, rel=1e-3, abs=0)


def test_a_horizon_that_cuts_the_answer_is_lengthened(paper, monkeypatch):
    monkeypatch.setattr(pipeline, "first_horizon", lambda problem: 21.0)
    assert error(sl.solve(paper, solver="pava")) <= 1e-4
    assert sl.solve(paper, cells=300).grid[-1] > sl.solve_exact(paper).end_time


@pytest.mark.parametrize("options", [{}, {"cells": 7}])
def test_the_shortest_distance_is_solved_on_any_grid(urban, options):
    solution = sl.solve(urban(sl.Uniform(60), 18), **options)
    assert solution.pattern == ("beta", "stop")
    assert error(solution) < 1e-12
    assert "no choice" in solution.notes[0]


def test_a_tolerance_out_of_reach_says_what_was_reached(paper, monkeypatch):
    monkeypatch.setitem(tolerances.MOST_REFINED_CELLS, "pava", 600)
    with pytest.raises(sl.SolveError, match=r"limit of 600 cells: the error estimate reached \d"):
        sl.solve(paper, tol=1e-7, solver="pava")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cells": 1}, "between 2 and 200,000"),
        ({"cells": 10**9}, "between 2 and 200,000"),
        ({"cells": 2.5}, "whole number"),
        ({"tol": 0}, "positive"),
        ({"tol": math.nan}, "finite"),
        ({"tol": 2}, "below 1"),
        ({"tol": 1e-3, "cells": 100}, "not both"),
        ({"solver": "simplex"}, "installed ones are: auto, pava, chain, clarabel"),
        ({"solver": "scipy"}, "not for QPs"),
    ],
)
def test_bad_options_are_refused(paper, options, cause):
    with pytest.raises(sl.InvalidProblem, match=cause):
        sl.solve(paper, **options)


def test_a_million_red_times_are_solved(urban):
    reds = np.random.default_rng(0).uniform(20, 60, 10**6)
    solution = sl.solve(urban(sl.from_red_times(reds), 400), solver="pava")
    smooth = replace(solution.problem, law=sl.from_table([0, 20, 60], [1, 1, 0]))
    assert solution.expected_delay == pytest.approx(sl.solve_exact(smooth).expected_delay, rel=1e-2)


@pytest.mark.parametrize(
    ("law", "distance", "changes"),
    [
        # Braking starts just before a deep drop, so μ hangs on a sliver of the high density.
        (sl.from_table([0, 10, 40], [1, 1e-9], kind="steps"), 175.874, {}),
        # Full braking ends almost exactly at q, on the last node.
        (sl.from_table([0, 20], [1, 0]), 269.6249999997, {}),
        # Two reds differ only by rounding.
        (sl.from_red_times([10.1 + 0.2, 10.3, 30]), 150, {}),
        (sl.from_red_times([40.4 - 20.1, 20.3, 30]), 300, {}),
        (sl.from_red_times(NEAR_TIES), 404.524, {}),
        (sl.Uniform(20), 36, {"beta": 2}),
        (sl.Uniform(10), 147.74999999999966, {}),
        (sl.Exponential(0.1), 150, {"beta": 2e6}),
        (sl.Exponential(0.1), 150, {"alpha": 4000}),
    ],
)
@pytest.mark.parametrize("tol", [1e-4, 1e-6])
def test_coincidences_and_extreme_ratios_are_answered_right(urban, law, distance, changes, tol):
    problem = urban(law, distance, **changes)
    solution, exact = sl.solve(problem, tol=tol, solver="pava"), sl.solve_exact(problem)
    assert sl.compare(solution, exact).disagreements == ()
    assert solution.delay_bounds[0] <= exact.expected_delay <= solution.delay_bounds[1]
    assert "alpha" not in solution.pattern[1:]


def test_a_tolerance_below_rounding_is_refused_without_a_huge_grid(urban):
    with pytest.raises(sl.SolveError, match=r"floating point.*reached \d\.\de-08 on \d\d\d cells"):
        sl.solve(urban(sl.Uniform(60)), tol=1e-12, solver="pava")


@pytest.mark.parametrize("solver", ["auto", "chain"])
@pytest.mark.parametrize("cells", [2, 3, 5, 6])
def test_a_safe_plan_stops_in_time_on_cells_longer_than_its_braking(cells, solver):
    car = {"distance": 47, "v0": 2, "v_max": 13, "alpha": 1.4, "beta": 5}
    problem = sl.Problem(law=sl.Countdown(33), safe=True, **car)
    plan = sl.solve(problem, cells=cells, solver=solver)
    assert 33 in plan.grid and plan.velocity(plan.grid[-1]) == 0
    assert sl.score(problem, plan) == pytest.approx(plan.expected_delay)


@pytest.mark.parametrize("solver", ["auto", "chain", "pava"])
def test_a_grid_whose_free_nodes_all_lie_past_the_law_is_solved(solver):
    car = {"distance": 50.01, "v0": 10, "v_max": 10, "alpha": 1, "beta": 1}
    problem = sl.Problem(law=sl.from_formula("exp(-t^4)"), **car)
    plan = sl.solve(problem, cells=2, solver=solver)
    assert plan.delay_bounds[0] <= sl.solve_exact(problem).expected_delay <= sl.score(problem, plan)
