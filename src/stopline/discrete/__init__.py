"""The problem as a quadratic program on a grid. Nothing here may use `stopline.exact`."""

from stopline.checks import require_one_grid, tolerance, whole
from stopline.discrete import tolerances
from stopline.discrete.adapt import solve_to_tolerance
from stopline.discrete.backends import Backend
from stopline.discrete.grid import uniform_grid
from stopline.discrete.run import Run
from stopline.problem import Problem, require_problem, require_resolved
from stopline.solution import Solution


def solve(
    problem: Problem, *, cells: int | None = None, tol: float | None = None, solver: str = "auto"
) -> Solution:
    """Solve a problem as a convex QP on a time grid, and verify the answer.

    Parameters
    ----------
    problem : Problem
    cells : int, optional
        Use one uniform grid of this many cells, whatever its error. Only the nodes nearest to
        jumps of the density move, onto the jumps.
    tol : float, optional
        Refine the grid until max |v − v*| ≤ tol · v_max. The default, without `cells`, is 1e-4.
    solver : str
        ``"auto"`` (OSQP, then Clarabel if that fails), ``"pava"`` (linear time, for non-increasing
        densities) or the name of any installed CVXPY solver for QPs.

    Raises
    ------
    InvalidProblem
        If an argument is wrong, or the solver is not installed.
    SolveError
        If no answer passes verification, or `tol` is out of reach.

    Examples
    --------
    >>> from stopline import Exponential
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> solution = solve(paper)
    >>> solution.pattern, round(solution.switch_velocity, 1)
    (('vmax', 'el', 'beta', 'stop'), 86.9)
    """
    require_problem(problem)
    require_one_grid(cells, tol)
    run = Run(problem, Backend.named(solver, problem.law))
    if cells is None:
        tol = tolerances.DEFAULT_TOL if tol is None else tolerance(tol)
        require_resolved(problem)
        return solve_to_tolerance(run, tol)
    count = whole("cells", cells, 2, tolerances.MOST_CELLS[run.backend.family])
    require_resolved(problem)
    solution = run.solve_to_horizon(lambda horizon: uniform_grid(problem, horizon, count))
    return run.result(solution, run.gaps(solution), None)
