"""The QP in CVXPY. CVXPY is slow to import, so only this module does, and only when asked."""

import math
import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError
from stopline.quantities.checks import Array
from stopline.runtime.worker import Worker

# Solvers that CVXPY lists as conic, but that take a quadratic objective.
CONIC = ("CLARABEL", "SCS", "ECOS", "MOSEK", "CVXOPT")
# Seconds after which a solver is stopped.
TIME_LIMIT = 120.0
# CVXPY's status for a solver that was stopped by its limit on time or iterations.
CUT_SHORT = "user_limit"
# These solvers ignore Ctrl-C, so a larger or a longer solve runs in a worker that can be killed.
UNINTERRUPTIBLE_MAX_VARIABLES = {"clarabel": 40_000, "highs": 2000, "piqp": 40_000}
IN_PROCESS_SECONDS = 1.5
# How much a limit on the slope counts beside one on the speed. Measured: 0.03 to 0.15 serve OSQP.
SLOPE_SCALE = 0.07


def installed() -> list[str]:
    """Names of the installed CVXPY solvers that can solve a QP."""
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS, QP_SOLVERS

    return sorted(name.lower() for name in INSTALLED_SOLVERS if name in (*QP_SOLVERS, *CONIC))


def tuned_options(solver: str) -> dict[str, Any]:
    """Settings under which a solver comes close enough for polishing to finish the job.

    `model` has scaled the problem. A solver's own scaling would undo that, so it is turned off.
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


def scales(qp: QP) -> tuple[Array, Array]:
    """A factor for each speed and each step, which makes their sums of squares integrals over time.

    Solvers measure by such sums. Without the factors a short cell would count as much as a long
    one, and its limit on the step next to nothing, so each finer grid would need more iterations.
    """
    return np.sqrt(np.append(qp.measure[1], qp.measure[1:])), SLOPE_SCALE / np.sqrt(qp.fall)


def model(qp: QP, native_bounds: bool = False) -> tuple[Any, Any]:
    """The CVXPY problem and its variable: the scaled lag behind the top speed, after the start.

    Each constraint is ``rows @ lag <= limit``. As one inequality they compile twice as fast.
    """
    import cvxpy as cp

    node, cell = scales(qp)
    node, n = node[1:], len(cell)
    # Scaled, the speed gained in each cell is `gain @ lag + first_gain`.
    gain = sparse.diags([-cell / node, cell[1:] / node[:-1]], [0, -1], (n, n), "csr")
    first_gain = np.append(cell[0] * (1 - qp.high[0]), np.zeros(n - 1))
    constraints = {
        "acceleration": (gain, cell * qp.rise - first_gain),
        "braking": (-gain, cell * qp.fall + first_gain),
        "distance": (sparse.csr_matrix(-qp.measure[1:] / node), [qp.distance - qp.measure.sum()]),
    }
    lag = cp.Variable(n, bounds=[np.zeros(n), node] if native_bounds else None)
    if not native_bounds:
        each = sparse.eye(n, format="csr")
        constraints |= {"speed limit": (-each, np.zeros(n)), "no reversing": (each, node)}
    action = (qp.weight[1:] / node**2 / 2) @ cp.square(lag) - (qp.linear[1:] / node) @ lag
    rows, limits = zip(*constraints.values(), strict=True)
    return cp.Problem(cp.Minimize(action), [sparse.vstack(rows) @ lag <= np.hstack(limits)]), lag


def run(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    """The solver's raw answer, which nobody has checked, and the status that it claims."""
    most = UNINTERRUPTIBLE_MAX_VARIABLES.get(solver, math.inf)
    if len(qp.weight) <= most:
        if most == math.inf or options.get("time_limit", 0) <= IN_PROCESS_SECONDS:  # PIQP has none
            return _run_here(qp, solver, options)
        deadline = time.perf_counter() + IN_PROCESS_SECONDS
        try:
            answer, status = _run_here(qp, solver, {**options, "time_limit": IN_PROCESS_SECONDS})
            if status == "optimal" or time.perf_counter() < deadline:
                return answer, status
        except SolveError:
            if time.perf_counter() < deadline:
                raise
    try:
        with Worker() as worker:
            return worker.call(1.5 * TIME_LIMIT, _run_here, qp, solver, dict(options))
    except TimeoutError:
        raise SolveError(f"it took more than {1.5 * TIME_LIMIT:g} s", transient=True) from None
    except (OSError, TypeError):  # no process can be started, and a slow Ctrl-C is the lesser evil
        return _run_here(qp, solver, options)


def _run_here(qp: QP, solver: str, options: Mapping[str, Any]) -> tuple[Answer, str]:
    program, lag = model(qp, native_bounds=solver in ("highs", "piqp"))
    solve(program, solver, options)
    duals, status = program.constraints[0].dual_value, str(program.status)
    if any(part is None or not np.isfinite(part).all() for part in (lag.value, duals)):
        raise SolveError(f"it gave no answer (status {status})", transient=status == CUT_SHORT)
    (node, cell), n = scales(qp), len(qp.fall)
    x = np.append(qp.high[0], 1 - lag.value / node[1:])
    return Answer(x, (duals[:n] - duals[n : 2 * n]) * cell, float(duals[2 * n])), status


def solve(program: Any, solver: str, options: Mapping[str, Any]) -> None:
    """Solve any CVXPY problem from a cold start. The caller must check the answer."""
    import cvxpy as cp

    try:
        with warnings.catch_warnings(action="ignore"):  # of inaccuracy, which the caller measures
            data, chain, inverse = program.get_problem_data(solver.upper(), solver_opts={**options})
            raw = chain.solve_via_data(program, data, warm_start=False, solver_opts={**options})
            # OSQP and SCS catch Ctrl-C themselves, and report it as one more status.
            info = raw.get("info") if isinstance(raw, dict) else getattr(raw, "info", None)
            status = info.get("status") if isinstance(info, dict) else getattr(info, "status", "")
            if "interrupted" in str(status).lower():
                raise KeyboardInterrupt
            program.unpack_results(raw, chain, inverse)
    except (cp.SolverError, ValueError, ArithmeticError) as error:
        raise SolveError("it stopped without an answer", transient=True) from error
