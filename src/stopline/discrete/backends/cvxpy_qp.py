"""The QP in CVXPY. CVXPY is slow to import, so only this module does, and only when asked."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError

# Solvers that CVXPY lists as conic, but that take a quadratic objective.
CONIC = ("CLARABEL", "SCS", "ECOS", "MOSEK", "CVXOPT")
# Seconds after which a solver that can be stopped is.
TIME_LIMIT = 60.0


def installed() -> list[str]:
    """Names of the installed CVXPY solvers that can solve a QP."""
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS, QP_SOLVERS

    return sorted(name.lower() for name in INSTALLED_SOLVERS if name in (*QP_SOLVERS, *CONIC))


def tuned_options(solver: str) -> dict[str, Any]:
    """Settings under which a solver comes close enough for polishing to finish the job."""
    options: dict[str, dict[str, Any]] = {
        # OSQP's own polishing prints to standard output, whatever `verbose` says.
        "osqp": {
            "eps_abs": 1e-6,
            "eps_rel": 1e-6,
            "eps_prim_inf": 1e-12,  # or it calls fine grids infeasible
            "max_iter": 50_000,
            "polishing": False,
            "time_limit": TIME_LIMIT,
        },
        "clarabel": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
        "scs": {"eps_abs": 1e-7, "eps_rel": 1e-7, "time_limit_secs": TIME_LIMIT},
        "highs": {"time_limit": TIME_LIMIT},
    }
    return options.get(solver, {})


def model(qp: QP) -> tuple[Any, Any, dict[str, Any]]:
    """The CVXPY problem, its variable and its constraints by name."""
    import cvxpy as cp

    # The variable is the lag behind the top speed, so that the square needs no second variable.
    lag = cp.Variable(n := len(qp.weight))
    x = 1 - lag
    action = (qp.weight / 2) @ cp.square(lag) + qp.linear @ x
    constraints = {
        "start": x[0] == qp.high[0],
        "no reversing": x >= 0,
        "speed limit": x <= 1,
        "acceleration": x[1:] - x[:-1] <= qp.rise,
        "braking": x[:-1] - x[1:] <= qp.fall,
        "volume": n * qp.measure @ x <= n * qp.volume,
    }
    # The factors n make a node's weight and measure, not their sums, of order one.
    return cp.Problem(cp.Minimize(n * action), list(constraints.values())), x, constraints


def run(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    """The solver's raw answer, which nobody has checked, and the status that it claims."""
    program, x, constraints = model(qp)
    compiled(program, solver, options)()
    duals = [constraints[name].dual_value for name in ("acceleration", "braking", "volume")]
    if any(part is None or not np.isfinite(part).all() for part in (x.value, *duals)):
        raise SolveError(f"it gave no answer (status {program.status})")
    up, down, nu = map(np.asarray, duals)
    return Answer(np.asarray(x.value), (up - down) / x.size, float(nu.item())), str(program.status)


def compiled(program: Any, solver: str, options: Mapping[str, Any]) -> Callable[[], None]:
    """Compile a CVXPY problem, and return the step that solves it from a cold start."""
    with _as_our_error():
        data, chain, inverse = program.get_problem_data(solver.upper(), solver_opts=dict(options))

    def solve() -> None:
        with _as_our_error():
            raw = chain.solve_via_data(program, data, warm_start=False, solver_opts=dict(options))
            if _was_interrupted(raw):
                raise KeyboardInterrupt
            program.unpack_results(raw, chain, inverse)

    return solve


@contextmanager
def _as_our_error() -> Iterator[None]:
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of inaccuracy, which the caller measures
        try:
            yield
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            raise SolveError("it stopped without an answer") from error


def _was_interrupted(raw: Any) -> bool:
    """OSQP and SCS catch Ctrl-C themselves, and report it as one more status."""
    info = raw.get("info") if isinstance(raw, dict) else getattr(raw, "info", None)
    status = info.get("status") if isinstance(info, dict) else getattr(info, "status", "")
    return "interrupted" in str(status).lower()
