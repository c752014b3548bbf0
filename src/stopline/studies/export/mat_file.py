"""A QP and its optimum as a MATLAB file, laid out like those of the Maros–Meszaros test set."""

import io
from typing import Any

import numpy as np
from scipy.io import savemat

from stopline.discrete import needs_no_qp, solve_qp
from stopline.discrete.backends import Backend
from stopline.discrete.gentlest import gentlest
from stopline.discrete.qp import QP, Answer, assemble
from stopline.errors import InvalidProblem
from stopline.exact import solve_exact
from stopline.files.output import PathLike, write_bytes
from stopline.problem import CAR, Problem
from stopline.quantities.checks import Array

# Rises only if a variable changes its meaning. New variables may appear without notice.
FORMAT_VERSION = 1


def qp_variables(
    problem: Problem, *, cells: int | None = None, tol: float | None = None, solver: str = "auto"
) -> dict[str, Any]:
    """The QP on which `solve` ends: minimise xᵀPx/2 + qᵀx subject to l ≤ Ax ≤ u.

    The rows of A are the differences, the distance, and last the identity. x is the verified
    optimum, and y its duals: Px + q + Aᵀy = 0. docs/solvers.md lists the other variables.

    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> qp_variables(problem, cells=100, solver="pava")["A"].shape
    (202, 101)
    """
    solution = solve_qp(problem, cells=cells, tol=tol, solver=solver)
    if needs_no_qp(problem):
        raise InvalidProblem(f"this problem has no QP to export. {solution.notes[-1]}")
    qp = assemble(problem, np.array(solution.grid))
    answer, _ = Backend.named(solver, problem.law).solve(qp)
    # Past q a safe plan's speeds have no weight, so they are fixed only if the light is near.
    unique = problem.law.non_increasing and qp.t[-1] <= problem.law.q
    hessian, q, rows, lower, upper = qp.matrices()
    order = np.roll(np.arange(len(lower)), -len(q))  # the identity's rows go last
    x = answer.x if unique else gentlest(qp, answer).x
    variables = {
        "format_version": float(FORMAT_VERSION),
        "P": hessian,
        "q": q,
        "r": 0.0,
        "A": rows.tocsr()[order].tocsc(),
        "l": lower[order],
        "u": upper[order],
        "m": float(len(order)),
        "n": float(len(x)),
        "x": x,
        "y": _duals(qp, answer)[order],
        "objective": float(x @ (hessian @ x / 2 + q)),
        "unique": float(unique),
        "t": qp.t,
        "speed_unit": qp.speed_unit,
        "law": str(problem.law),
        **{key: float(getattr(problem, key)) for key in (*CAR, "safe")},
    }
    if unique:
        variables["v_exact"] = solve_exact(problem).velocity(qp.t)
    return variables


def write_qp(path: PathLike, variables: dict[str, Any]) -> None:
    """Write the file atomically."""
    buffer = io.BytesIO()
    savemat(buffer, variables, do_compression=True, oned_as="column")
    write_bytes(path, buffer.getvalue())


def _duals(qp: QP, answer: Answer) -> Array:
    """One dual for each row of `QP.matrices`.

    In an `Answer`, the bounds on the speeds have multipliers. Those bounds that only follow from
    the slope limits are no rows of the matrix, so their multipliers are passed back along these
    limits to the fixed first speed.
    """
    x = answer.x
    # Where the light is out of reach ν is negative, to make μ zero, and the distance is slack.
    nu = max(answer.nu, 0.0)
    # By stationarity, a bound's multiplier is what the slope limits leave of the gradient.
    of_bounds = np.diff(answer.slope_multipliers, prepend=0.0, append=0.0) - qp.gradient(x, nu)
    upper = of_bounds > 0
    on_a_bound = np.where(upper, qp.high - x, x - qp.low) <= qp.on_limit
    on_a_row = np.where(upper, 1 - x, x) <= qp.on_limit
    of_implied_bounds = np.where(on_a_bound & ~on_a_row, of_bounds, 0.0)
    passed_back = np.cumsum(of_implied_bounds[:0:-1])[::-1]
    of_speeds = np.where(on_a_row, of_bounds, 0.0)
    of_speeds[0] = of_bounds[0] + passed_back[0]
    return np.concatenate([of_speeds, answer.slope_multipliers + passed_back, [nu]])
