"""The call of a CVXPY solver for `Model` and the further cars, and each solver's settings."""

from contextlib import suppress
from typing import Any, NamedTuple

import cvxpy as cp

from stopline.discrete.backends import cvxpy_qp
from stopline.errors import InvalidProblem, SolveError

# No polishing follows here, so each solver must reach the full accuracy by itself.
OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {
        "tol_gap_abs": 1e-12,
        "tol_gap_rel": 1e-12,
        "tol_feas": 1e-12,
        # If Clarabel stalls within these, it calls its answer inaccurate, and we accept it.
        "reduced_tol_gap_abs": 1e-7,
        "reduced_tol_gap_rel": 1e-7,
        "reduced_tol_feas": 1e-7,
        # The default is larger than the weights of short cells, and Clarabel then stalls.
        "static_regularization_constant": 1e-11,
    },
    "piqp": {"eps_abs": 1e-10, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-11},
    "osqp": {
        "eps_abs": 1e-9,
        "eps_rel": 1e-9,
        "max_iter": 400_000,
        # OSQP stalls on these programs without its own scaling and choice of step.
        "scaling": 10,
        "rho": 0.1,
        "adaptive_rho": True,
    },
    "scs": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 400_000},
    # HiGHS can cycle, and would then do so until its time is up.
    "highs": {"qp_iteration_limit": 20_000},
}
# Where the limits leave almost no room, or a cost has a power, Clarabel can fail in the last
# digits. It then gets looser tolerances, and shorter steps that stay further from the boundary.
CAUTIOUS_CLARABEL = {
    "tol_gap_abs": 1e-9,
    "tol_gap_rel": 1e-9,
    "tol_feas": 1e-9,
    "static_regularization_constant": 1e-8,
    "max_step_fraction": 0.8,
}
# A short cell has a very low weight. HiGHS then cycles, and Clarabel's regularisation rounds the
# corners of a refined plan off. So the objective is multiplied by this factor.
MAGNIFICATION = 1e3
# Under a magnified objective, Clarabel would take a long cruise for a cost without a minimum.
SURELY_BOUNDED = {"tol_infeas_abs": 1e-16, "tol_infeas_rel": 1e-16}


class Minimum(NamedTuple):
    """The least value of a program, and the multiplier of its constraint on the distance."""

    value: float
    distance_multiplier: float


class Attempt(NamedTuple):
    """One way to call a solver: a factor on the objective, and the solver's options."""

    magnification: float
    options: dict[str, Any]


class Unsolved(SolveError):
    """A solver found no optimum. `status` is CVXPY's, less any "_inaccurate", or else ""."""

    status: str

    @classmethod
    def of(cls, solver: str, status: str | None) -> "Unsolved":
        """The error for CVXPY's `status`, which is None if the solver gave none."""
        if status is None:
            message = f"{solver} stopped without an answer. {remedy(solver)}"
        elif status.startswith("infeasible"):
            message = f"{solver} found no plan within the limits on this grid. Try more cells"
        else:
            message = f"{solver} did not converge (status {status}). {remedy(solver)}"
        error = cls(message, transient=status in (None, cvxpy_qp.CUT_SHORT))
        error.status = (status or "").removesuffix("_inaccurate")
        return error


def solver_name(solver: object) -> str:
    """The CVXPY solver for a user's `solver` argument."""
    name = solver.lower() if isinstance(solver, str) else solver
    if name == "auto":
        return "clarabel"
    if name not in cvxpy_qp.installed():
        choices = ", ".join(["auto", *cvxpy_qp.installed()])
        raise InvalidProblem(
            f"the solver {solver!r} is unknown, not installed or not a CVXPY solver for QPs; "
            f"the choices here are: {choices}"
        )
    return str(name)


def can_take(program: cp.Problem, solver: str) -> bool:
    """Whether CVXPY can put a program into a form that this solver takes."""
    try:
        program.get_problem_data(solver.upper())
    except cp.SolverError:
        return False
    return True


def minimise(
    objective: Any, constraints: list[Any], distance_constraint: Any, solver: str, *, scaled: bool
) -> Minimum:
    """Solve a convex program, so that its variables get their values, or raise `Unsolved`.

    A program is `scaled` if its unknowns and its costs are of the order of 1.
    """
    accepted = ["optimal"]
    if solver == "clarabel":
        accepted.append("optimal_inaccurate")

    for magnification, options in _attempts(solver, scaled):
        program = cp.Problem(cp.Minimize(magnification * objective), constraints)
        with suppress(SolveError):  # the program is then left without a status
            cvxpy_qp.solve(program, solver, options)
        if program.status in accepted:
            dual = distance_constraint.dual_value  # None if a user has removed that constraint
            multiplier = 0.0 if dual is None else max(float(dual), 0.0)
            least: Any = program.value
            return Minimum(float(least) / magnification, multiplier / magnification)
    raise Unsolved.of(solver, program.status)


def remedy(solver: str) -> str:
    """What to try when this solver's answer will not do."""
    if solver == "clarabel":
        return "Try another number of cells"
    return "Try the solver clarabel, or another number of cells"


def _attempts(solver: str, scaled: bool) -> list[Attempt]:
    """The ways to call a solver, in the order in which they are tried."""
    options = cvxpy_qp.tuned_options(solver) | OPTIONS.get(solver, {})
    if solver == "highs":
        return [Attempt(MAGNIFICATION**2, options), Attempt(MAGNIFICATION, options)]
    if solver != "clarabel":
        return [Attempt(1.0, options)]

    # Equilibration keeps a user's own cost from misleading Clarabel. If the program is scaled
    # already, it only costs accuracy where a red is unlikely.
    options["equilibrate_enable"] = not scaled
    cautious = options | CAUTIOUS_CLARABEL
    attempts = []
    if scaled:
        attempts.append(Attempt(MAGNIFICATION, options | SURELY_BOUNDED))
        attempts.append(Attempt(MAGNIFICATION, cautious | SURELY_BOUNDED))
    attempts.append(Attempt(1.0, options))
    attempts.append(Attempt(1.0, cautious))
    return attempts
