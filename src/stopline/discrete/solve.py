"""The way in to the QP, and the plans that need none."""

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.discrete.grid import uniform_grid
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
    run = Pipeline(problem, Backend.named(solver, problem.law))
    if cells is None:
        tol = tolerances.DEFAULT_TOL if tol is None else tolerance(tol)
    else:
        cells = whole("cells", cells, 2, tolerances.MOST_CELLS[run.backend.family])
    if needs_no_qp(problem):
        return plain_solution(problem, run.backend.name, cells, tol)
    require_resolved(problem)
    if cells is None:
        return solve_to_tolerance(run, tol or tolerances.DEFAULT_TOL)
    solution = run.solve_to_horizon(lambda horizon: uniform_grid(problem, horizon, cells))
    return run.result(solution, run.gaps(solution), None)


def needs_no_qp(problem: Problem) -> bool:
    """Whether `plain_solution` is the answer."""
    return problem.distance == 0 or unhindered.surely_green(problem)


def plain_solution(problem: Problem, solver: str, cells: int | None, tol: float | None) -> Solution:
    """Full throttle for as long as the car can still stop, then full braking."""
    p, braking = problem, problem.latest_braking_time if problem.distance else 0.0
    line = late_braking(p, braking)
    grid = line.t
    if cells is not None and cells >= len(grid):
        grid = np.union1d(grid, np.linspace(0.0, grid[1], cells - len(grid) + 3))
    line = Trajectory(grid, line.velocity(grid))
    delay, waits = expected_delay(p, line), p.distance == 0
    return solution_of(
        p,
        line,
        expected_delay=delay,
        delay_bounds=(delay if waits else 0.0, delay),
        multiplier=float(p.alpha * p.law.survival(braking) + p.v_max * p.law.density(braking)),
        solver=solver,
        notes=[WAITS if waits else unhindered.NOTE],
        tol=tol,
        error_estimate=0.0 if waits and tol else None,
    )
