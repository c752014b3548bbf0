"""The way in to the QP, and the plans that need none."""

import numpy as np

from stopline.discrete import action, tolerances
from stopline.discrete.backends import Backend
from stopline.discrete.grid import price_to_rest, uniform_grid
from stopline.discrete.pipeline import Pipeline
from stopline.discrete.refinement import solve_to_tolerance
from stopline.problem import Problem, require_papers_car, require_resolved, unhindered
from stopline.quantities.checks import require_one_grid, tolerance, whole
from stopline.solution import Solution, solution_of
from stopline.trajectory import Trajectory, expected_delay, late_braking

WAITS = "The car is at rest on the line, so it can only wait, and the solver was not called."


def solve_qp(
    problem: Problem, *, cells: int | None = None, tol: float | None = None, solver: str = "auto"
) -> Solution:
    """The verified QP answer. `stopline.solve` describes the arguments."""
    require_papers_car(problem, "the paper's QP")
    require_one_grid(cells, tol)
    backend = Backend.named(solver, problem.law)
    if cells is None:
        tol = tolerances.DEFAULT_TOL if tol is None else tolerance(tol)
        return _on_adaptive_grid(problem, backend, tol)
    cells = whole("cells", cells, 2, tolerances.MOST_CELLS[backend.family])
    return _on_uniform_grid(problem, backend, cells)


def needs_no_qp(problem: Problem) -> bool:
    """Whether the car can only wait, or the light is surely green before it must brake."""
    return problem.distance == 0 or unhindered.surely_green(problem)


def _on_adaptive_grid(problem: Problem, backend: Backend, tol: float) -> Solution:
    if needs_no_qp(problem):
        return _without_qp(problem, backend.name, tol=tol)
    require_resolved(problem)
    return solve_to_tolerance(Pipeline(problem, backend), tol)


def _on_uniform_grid(problem: Problem, backend: Backend, cells: int) -> Solution:
    if needs_no_qp(problem):
        return _without_qp(problem, backend.name, cells=cells)
    require_resolved(problem)
    run = Pipeline(problem, backend)
    solution = run.solve_to_horizon(lambda horizon: uniform_grid(problem, horizon, cells))
    return run.result(solution, run.duality_gap(solution))


def _without_qp(
    problem: Problem, solver: str, cells: int | None = None, tol: float | None = None
) -> Solution:
    """Full throttle for as long as the car can still stop, then full braking.

    See "3. Fix the start of a far light" in docs/method.md.
    """
    waits = problem.distance == 0
    braking_time = 0.0 if waits else problem.latest_braking_time
    line = late_braking(problem, braking_time)
    grid = line.t
    if cells is not None and cells >= len(grid):
        # Cut the first cell into as many parts as make the number of cells that was asked for.
        other_cells = len(grid) - 2
        grid = np.union1d(grid, np.linspace(0.0, grid[1], cells - other_cells + 1))
    line = Trajectory(grid, line.velocity(grid))

    delay = expected_delay(problem, line)
    return solution_of(
        problem,
        line,
        expected_delay=delay,
        delay_bounds=(delay if waits else 0.0, delay),
        multiplier=_price_of_waiting(problem) if waits else _break_even(problem, braking_time),
        solver=solver,
        notes=[WAITS if waits else unhindered.NOTE],
        tol=tol,
        error_estimate=0.0 if waits and tol else None,
    )


def _break_even(problem: Problem, t: float) -> float:
    """The price at which P = 0 at rest, at the time `t`."""
    return float(action.break_even(problem, problem.law.survival(t), problem.law.density(t), 0.0))


def _price_of_waiting(problem: Problem) -> float:
    """The lowest price at which a car on the line is right never to move.

    A short distance d before an atom saves time in proportion to √d, so then no price is enough.
    """
    atoms, _ = problem.law.atoms
    if (atoms > 0).any():
        return np.inf
    return price_to_rest(problem, 0.0, least=_break_even(problem, 0.0))
