"""The problem as a quadratic program on a grid. Nothing here may use `stopline.exact`."""

from stopline.checks import require_one_grid, tolerance, whole
from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.discrete.grid import uniform_grid
from stopline.discrete.pipeline import Pipeline
from stopline.discrete.tolerance_loop import solve_to_tolerance
from stopline.discrete.without_qp import needs_no_qp, plain_solution
from stopline.problem import Problem, require_papers_car, require_resolved
from stopline.solution import Solution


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
