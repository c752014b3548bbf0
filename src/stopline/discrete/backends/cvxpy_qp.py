"""Running a general solver through CVXPY, which is slow to import and so loaded only on request."""

import time
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from stopline.discrete.backends import cvxpy_scaling
from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError
from stopline.runtime.worker import Worker

# Seconds after which a solver is asked to stop.
TIME_LIMIT = 120.0
# A solver in a worker is killed if it takes this many times as long.
GRACE = 1.5
# CVXPY's status for a solver that was stopped by its limit on time or iterations.
CUT_SHORT = "user_limit"
# These solvers ignore Ctrl-C, so a larger or a longer solve runs in a worker that can be killed.
UNINTERRUPTIBLE_MAX_VARIABLES = {"clarabel": 40_000, "highs": 2000, "piqp": 40_000}
IN_PROCESS_SECONDS = 1.5
# These solvers treat bounds on a variable apart from other constraints, and are faster with them.
TAKE_BOUNDS = ("highs", "piqp")


@cache
def installed() -> tuple[str, ...]:
    """Names of the installed CVXPY solvers that can solve a QP."""
    import cvxpy as cp

    return tuple(sorted(name.lower() for name in cp.installed_solvers() if takes_a_qp(name)))


@cache
def takes_a_qp(solver: str) -> bool:
    """Whether CVXPY has a solver of this name, and can give it a QP."""
    import cvxpy as cp

    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(cp.square(x)), [x >= 1]).get_problem_data(solver.upper())
    except cp.SolverError:
        return False
    return True


def tuned_options(solver: str) -> dict[str, Any]:
    """Settings under which a solver comes close enough for polishing to finish the job.

    The QP is scaled already. A solver's own scaling would undo that, so it is turned off.
    """
    options: dict[str, dict[str, Any]] = {
        "osqp": {
            "scaling": 0,
            "rho": 2.0,
            "adaptive_rho": False,
            "eps_abs": 1e-7,
            "eps_rel": 1e-7,
            "eps_prim_inf": 1e-12,  # or it calls fine grids infeasible
            "max_iter": 10_000,
            "polishing": False,  # its own prints to standard output, whatever `verbose` says
            "time_limit": TIME_LIMIT,
        },
        "clarabel": {
            "equilibrate_enable": False,
            "tol_gap_abs": 1e-12,
            "tol_gap_rel": 1e-12,
            "tol_feas": 1e-11,
            "max_iter": 1000,
            "time_limit": TIME_LIMIT,
        },
        "scs": {
            "normalize": False,
            "eps_abs": 1e-7,
            "eps_rel": 1e-7,
            "max_iters": 10_000,
            "time_limit_secs": TIME_LIMIT,
        },
        "highs": {"time_limit": TIME_LIMIT},
        "piqp": {"eps_duality_gap_abs": 1e-11, "eps_duality_gap_rel": 1e-11},
    }
    return options.get(solver, {})


def run(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    """The solver's raw answer, which nobody has checked, and the status that it claims."""
    if solver not in UNINTERRUPTIBLE_MAX_VARIABLES:
        return _run_here(qp, solver, options)
    if len(qp.weight) > UNINTERRUPTIBLE_MAX_VARIABLES[solver]:
        return _run_in_worker(qp, solver, options)
    if options.get("time_limit", 0) <= IN_PROCESS_SECONDS:  # PIQP has no such option
        return _run_here(qp, solver, options)
    return _try_briefly_here(qp, solver, options) or _run_in_worker(qp, solver, options)


def _try_briefly_here(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str] | None:
    """What `run` gives, or None if the solver needs longer than a user would wait for Ctrl-C."""
    deadline = time.perf_counter() + IN_PROCESS_SECONDS
    try:
        answer, status = _run_here(qp, solver, {**options, "time_limit": IN_PROCESS_SECONDS})
    except SolveError:
        if time.perf_counter() < deadline:
            raise
        return None
    if status == "optimal" or time.perf_counter() < deadline:
        return answer, status
    return None


def _run_in_worker(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    seconds = GRACE * TIME_LIMIT
    try:
        with Worker() as worker:
            return worker.call(seconds, _run_here, qp, solver, dict(options))
    except TimeoutError:
        raise SolveError(f"it took more than {seconds:g} s", transient=True) from None
    except (OSError, TypeError):  # no process can be started, and a slow Ctrl-C is the lesser evil
        return _run_here(qp, solver, options)


def _run_here(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    program, u, constraints = pose(qp, native_bounds=solver in TAKE_BOUNDS)
    solve(program, solver, options)
    status = str(program.status)
    alpha_duals = constraints["acceleration"].dual_value
    beta_duals = constraints["braking"].dual_value
    nu = constraints["stop line"].dual_value
    for part in (u.value, alpha_duals, beta_duals, nu):
        if part is None or not np.isfinite(part).all():
            raise SolveError(f"it gave no answer (status {status})", transient=status == CUT_SHORT)
    return cvxpy_scaling.unscaled(qp, u.value, alpha_duals, beta_duals, float(nu)), status


def pose(qp: QP, native_bounds: bool = False) -> tuple[Any, Any, dict[str, Any]]:
    """The CVXPY problem, its variable, and its constraints by name."""
    import cvxpy as cp

    from stopline.discrete.backends.cvxpy_model import model

    coefficients = cvxpy_scaling.coefficients(qp)
    n = len(qp.fall)
    u = cp.Variable(n, bounds=[np.zeros(n), coefficients.v_max] if native_bounds else None)
    objective, constraints = model(coefficients, u)
    if native_bounds:
        del constraints["speed limit"], constraints["no reversing"]
    return cp.Problem(objective, list(constraints.values())), u, constraints


def solve(program: Any, solver: str, options: Mapping[str, Any]) -> None:
    """Solve any CVXPY problem from a cold start. The caller must check the answer.

    These are the steps of `Problem.solve`, less its warning that the answer may be inaccurate.
    """
    import cvxpy as cp

    try:
        data, chain, inverse = program.get_problem_data(solver.upper(), solver_opts={**options})
        raw = chain.solve_via_data(program, data, warm_start=False, solver_opts={**options})
        if _was_interrupted(raw):
            raise KeyboardInterrupt
        program.unpack(chain.invert(raw, inverse))
    except (cp.SolverError, ValueError, ArithmeticError) as error:
        raise SolveError("it stopped without an answer", transient=True) from error


def _was_interrupted(raw: Any) -> bool:
    """OSQP and SCS catch Ctrl-C themselves, and report it as one more status."""
    if isinstance(raw, dict):  # from SCS
        info = raw.get("info")
        status = info.get("status") if isinstance(info, dict) else None
    else:
        status = getattr(getattr(raw, "info", None), "status", None)
    return "interrupted" in str(status).lower()
