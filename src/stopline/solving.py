"""`solve`, which hands a problem to the solver that was asked for."""

from stopline.discrete import solve_qp
from stopline.errors import InvalidProblem
from stopline.exact import solve_exact
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import tolerance
from stopline.solution import Solution


def solve(
    problem: Problem, *, cells: int | None = None, tol: float | None = None, solver: str = "auto"
) -> Solution:
    """Solve a problem as a convex QP on a time grid, and verify the answer.

    A car beyond the paper's, with any optional field of `Problem` but `safe`, takes a sequence of
    QPs (SQP), and only a CVXPY solver: ``"auto"`` is then Clarabel. The solution's `guarantee` says
    what the answer is worth.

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
        densities), ``"chain"`` (linear time, for any law), the name of any installed CVXPY solver
        for QPs, or ``"exact"``, which is `solve_exact`. That has no grid, so it takes no `cells`,
        and it meets any `tol`.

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
    if not (isinstance(solver, str) and solver.lower() == "exact"):
        if not problem.extensions:
            return solve_qp(problem, cells=cells, tol=tol, solver=solver)
        from stopline.model.cars import solve_further_car  # it loads CVXPY

        return solve_further_car(problem, cells=cells, tol=tol, solver=solver)
    if cells is not None:
        raise InvalidProblem("the solver exact has no grid, so it takes no cells")
    if tol is not None:
        tolerance(tol)
    return solve_exact(problem)
