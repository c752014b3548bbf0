from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import stopline as sl
from accuracy_study import other_laws
from accuracy_study.random_problems import random_problem
from accuracy_study.switches import switch, with_a_switch
from stopline.discrete import refinement
from stopline.discrete.backends import Backend
from stopline.discrete.corners import locate, locating
from stopline.discrete.corners.arcs import Arc, Arcs
from stopline.discrete.corners.conditions import costate_of, is_optimal
from stopline.discrete.grid import first_grid
from stopline.discrete.phases import BETA, EL, STOP, VMAX
from stopline.discrete.pipeline import Pipeline
from stopline.discrete.refinement import loop


def first_solution(problem):
    run = Pipeline(problem, Backend.named("chain", problem.law))
    return run.solve_to_horizon(lambda end: first_grid(problem, end, 1e-4))


def test_fifty_cells_locate_the_papers_corners(paper):
    located, exact = locate(first_solution(paper), 1e-8, None), sl.solve_exact(paper)
    assert located.optimal
    starts = [phase.start for phase in exact.phases[1:]]
    assert located.plan.arcs.corners == pytest.approx(starts, abs=1e-4)  # of cells 1 s wide


def test_an_arc_that_the_grid_hides_is_found(paper, monkeypatch):
    coarse, exact = first_solution(paper), sl.solve_exact(paper)
    arcs = Arc(VMAX, 0.0), Arc(BETA, 15.0, 200.0), Arc(STOP, 25.0)
    no_isobar = Arcs.of(paper, arcs, coarse.line.t[-1], coarse.multiplier)
    monkeypatch.setattr(locating, "arcs_shown_by", lambda *_: no_isobar)
    located = locate(coarse, 1e-6, None)
    assert located.optimal and located.plan.arcs.kinds.tolist() == [VMAX, EL, BETA, STOP]
    assert located.plan.corners.leaving[1] == pytest.approx(exact.switch_velocity, abs=1e-3)


@pytest.mark.parametrize("solver", ["auto", "chain", "pava"])
@pytest.mark.parametrize(("tol", "printed"), [(1e-4, "1.50"), (1e-6, "1.499"), (1e-7, "1.49928")])
def test_a_small_jump_is_printed_to_its_known_digits(paper, solver, tol, printed):
    solution = sl.solve(replace(paper, beta=25.9, distance=6000), solver=solver, tol=tol)
    assert abs(solution.switch_velocity - 1.499280) / 200 <= solution.switch_error_estimate <= tol
    assert f"Switch velocity  {printed}" in str(solution)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("exponential", [True, False])
def test_random_switches_are_within_their_estimate_and_tol(seed, exponential):
    _, exact = with_a_switch(seed, exponential)
    for tol in 1e-4, 1e-6:
        found = switch(exact, "chain", tol)
        assert found.error <= found.estimate <= tol


def test_a_hundred_atoms_need_few_cells_and_grids(urban):
    solution = sl.solve(urban(sl.Discrete(np.linspace(5, 60, 100), np.ones(100))))
    assert solution.cells < 1000 and len(solution.history) <= 3
    assert sl.compare(solution, sl.solve(solution.problem, solver="chain", tol=1e-6)).agrees


def test_a_switch_with_no_corner_gets_a_note_and_an_estimate_that_holds():
    _, problem = other_laws.random_problem(202)
    solution, fine = (sl.solve(problem, solver="chain", tol=tol) for tol in (1e-4, 1e-7))
    assert refinement.UNRESOLVED in solution.notes
    error = abs(solution.switch_velocity - fine.switch_velocity) / problem.v_max
    assert error <= solution.switch_error_estimate


def test_a_fixed_grid_and_a_plan_with_no_switch_have_no_estimate_of_one(paper, urban):
    assert sl.solve(paper, cells=200, solver="pava").switch_error_estimate is None
    assert sl.solve(urban(sl.Uniform(60)), solver="pava").switch_error_estimate is None


def test_without_located_corners_the_switch_is_still_within_its_estimate(paper, monkeypatch):
    monkeypatch.setattr(loop, "locate", lambda *_: None)
    solution = sl.solve(replace(paper, beta=25.9, distance=6000), solver="pava")
    assert abs(solution.switch_velocity - 1.499280) / 200 <= solution.switch_error_estimate


def test_a_solver_that_fails_on_a_located_grid_gets_the_slower_way(paper, monkeypatch):
    solve_grid = Pipeline.solve_grid

    def fails_once(run, grid):
        if len(run.history) == 1 and len(grid) > 100:
            raise sl.SolveError("too short a cell")
        return solve_grid(run, grid)

    monkeypatch.setattr(Pipeline, "solve_grid", fails_once)
    solution = sl.solve(paper, solver="pava")
    assert len(solution.history) > 3 and sl.compare(solution, sl.solve_exact(paper)).agrees
    codes = [entry.restart_code for entry in solution.history]
    assert codes[:2] == [None, "solver_failed"] and not any(codes[2:])


def test_a_failure_on_a_grid_that_only_serves_the_switch_leaves_a_note(paper, monkeypatch):
    solve_grid = Pipeline.solve_grid

    def fails_once_accurate(run, grid):
        if len(grid) > 100 and run.history[-1].error_estimate <= 1e-4:
            raise sl.SolveError("too many cells")
        return solve_grid(run, grid)

    monkeypatch.setattr(loop, "locate", lambda *_: None)
    monkeypatch.setattr(Pipeline, "solve_grid", fails_once_accurate)
    solution = sl.solve(replace(paper, beta=25.9, distance=6000), solver="pava")
    assert refinement.UNRESOLVED in solution.notes and solution.switch_error_estimate > 1e-4
    assert solution.error_estimate <= 1e-4 and solution.cells == solution.history[-1].cells


def test_an_unlikely_atom_at_the_end_of_a_slack_gap_gets_its_peak():
    car = {"distance": 25, "v0": 0, "v_max": 24, "alpha": 380, "beta": 1.3}
    problem = sl.Problem(law=sl.Discrete([9, 15], [1.2e-6, 1]), safe=True, **car)
    # The atom lifts a braking line against the pressure α m, which it leaves behind.
    peak = 24 * 1.3 / (380 + 1.3)
    assert sl.solve(problem, solver="chain").velocity(9) == pytest.approx(peak, abs=24e-4)


def test_a_wide_cell_cannot_hide_in_an_inflection_of_the_isobar():
    exact = sl.solve_exact(random_problem(138, road_scale=True)[1])
    solution = sl.solve(exact.problem, solver="pava", tol=1e-6)
    assert sl.compare(solution, exact).velocity_error <= solution.error_estimate <= 1e-6


def test_bounds_are_closed_the_slower_way_if_the_solver_fails_on_the_located_grids():
    lower, upper = sl.solve(other_laws.random_problem(618)[1]).delay_bounds
    assert upper - lower < 1e-4


def test_a_spike_of_the_density_under_full_braking_needs_few_cells():
    law = sl.from_scipy(stats.gamma(0.185, scale=80)).delayed(0.086)
    problem = sl.Problem(law=law, distance=44.72, v0=15, v_max=15, alpha=0.97, beta=2.53)
    assert max(step.cells for step in sl.solve(problem, solver="chain").history) < 3000


def test_rounding_is_no_reason_to_refine_a_switch_with_next_to_no_jump():
    car = {"distance": 6e-6, "v0": 0, "v_max": 15, "alpha": 37650, "beta": 37650 - 5e-7}
    solution = sl.solve(sl.Problem(law=sl.Uniform(5), **car), solver="chain")
    assert max(step.cells for step in solution.history) < 1000


def test_rounding_in_the_gap_before_a_ramp_of_density_does_not_prolong_refinement():
    car = {"distance": 600, "v0": 15, "v_max": 15, "alpha": 1, "beta": 2}
    problem = sl.Problem(law=sl.Window(30, 70, likely=70), **car)
    solution = sl.solve(problem, tol=1e-6)
    assert solution.cells < 10_000
    assert sl.compare(solution, sl.solve(problem, solver="chain", tol=1e-6)).agrees


def test_cells_that_no_cut_improves_are_left_if_they_are_within_tol():
    car = {"distance": 4.7e-7, "v0": 0, "v_max": 15, "alpha": 621362.66, "beta": 621355.29}
    solution = sl.solve(sl.Problem(law=sl.Uniform(30), **car), solver="chain", tol=1e-6)
    assert max(step.cells for step in solution.history) < 10_000


@pytest.mark.parametrize("seed", [125, 224])
def test_without_located_corners_no_cell_hides_the_peak_at_an_atom(monkeypatch, seed):
    _, problem = other_laws.random_problem(seed)
    fine = sl.solve(problem, solver="chain", tol=1e-6)
    monkeypatch.setattr(loop, "locate", lambda *_: None)
    solution = sl.solve(problem, solver="chain")
    atoms, _ = problem.law.atoms
    error = np.abs(solution.velocity(atoms) - fine.velocity(atoms)).max() / problem.v_max
    assert error <= solution.error_estimate


def test_a_plan_whose_singular_arc_passes_an_atom_is_not_confirmed(paper, monkeypatch):
    smooth = locate(first_solution(paper), 1e-6, None)
    on_isobar = smooth.arcs.corners[:2].mean()
    law = sl.Mixture([paper.law, sl.Discrete([on_isobar])], [1, 1e-4])
    monkeypatch.setattr(locating, "arcs_shown_by", lambda *_: smooth.arcs)
    found = locate(first_solution(replace(paper, law=law)), 1e-6, None)
    assert not found.optimal
    assert not is_optimal(found.plan, costate_of(found.plan, found.step, 1e-6))
