"""The solvers of the league, each behind one interface: build a model, then solve it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

import numpy as np

from solvers_study.transcriptions import Model, ipopt_model
from stopline.checks import Array
from stopline.discrete.backends import PACKAGES, cvxpy_qp, pava
from stopline.discrete.grid import first_horizon, uniform_grid
from stopline.discrete.qp import QP, assemble
from stopline.problem import Problem

# The statuses with which CVXPY and IPOPT claim an optimum without reserve.
CLAIMS = ("optimal", "Solve_Succeeded")


@dataclass(frozen=True)
class Entrant:
    """A solver and its settings. `solver` is "pava", "ipopt" or a CVXPY name in lower case."""

    name: str
    solver: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def package(self) -> str:
        """The package that provides the solver."""
        return (PACKAGES | {"ipopt": "casadi"}).get(self.solver, self.solver)

    @property
    def installed(self) -> bool:
        """Whether that package is there."""
        return find_spec(self.package) is not None


PAVA, IPOPT = Entrant("pava", "pava"), Entrant("CasADi + IPOPT", "ipopt")
# The time limit, not a count of iterations, is what stops a tuned solver.
ENDLESS = 10**8
OSQP_TUNED = {
    "eps_abs": 1e-7,
    "eps_rel": 1e-7,
    "max_iter": ENDLESS,
    "polishing": True,
    # On these QPs the adaptive step stalls from about 1,000 cells, and this fixed one does not.
    "rho": 10.0,
    "adaptive_rho": False,
    # On fine grids, the default test takes these feasible problems for infeasible.
    "eps_prim_inf": 1e-12,
}
CLARABEL_TUNED = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "max_iter": ENDLESS}
GENERAL = (
    Entrant("OSQP default", "osqp"),
    Entrant("OSQP tuned", "osqp", OSQP_TUNED),
    Entrant("Clarabel", "clarabel", CLARABEL_TUNED),
    Entrant("SCS", "scs", {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": ENDLESS}),
    Entrant("HiGHS", "highs"),
    Entrant("PIQP", "piqp"),
)
ENTRANTS = (PAVA, *GENERAL, IPOPT)


@dataclass(frozen=True, eq=False)
class Attempt:
    """One cold run: raw speeds at the nodes (NaN if there are none), status and seconds."""

    speeds: Array
    status: str
    build_seconds: float
    solve_seconds: float


def league_grid(problem: Problem, cells: int) -> Array:
    """The nodes that every entrant gets: those of ``solve(problem, cells=cells)``."""
    return uniform_grid(problem, first_horizon(problem), cells)


def node_speeds(problem: Problem, qp: QP, x: Array) -> Array:
    """The QP's variables as speeds on its whole grid, with nothing clipped or repaired."""
    return np.append(problem.fastest(qp.grid[: qp.first]), x * qp.speed_unit)


def attempt(entrant: Entrant, problem: Problem, cells: int) -> Attempt:
    """Build the model from nothing, and solve it once."""
    began = time.perf_counter()
    model = _build(entrant, problem, league_grid(problem, cells))
    built = time.perf_counter()
    speeds, status = model()
    return Attempt(speeds, status, built - began, time.perf_counter() - built)


def _build(entrant: Entrant, problem: Problem, grid: Array) -> Model:
    if entrant.solver == "ipopt":
        return ipopt_model(problem, grid)
    qp = assemble(problem, grid)
    if entrant.solver == "pava":
        return lambda: (node_speeds(problem, qp, pava.run(qp).x), "optimal")

    # CVXPY's solve in its own steps, so that compiling is not charged to the solver.
    program, x, _ = cvxpy_qp.model(qp)
    run = cvxpy_qp.compiled(program, entrant.solver, entrant.options)

    def solve() -> tuple[Array, str]:
        run()
        values = np.full(len(qp.weight), np.nan) if x.value is None else x.value
        return node_speeds(problem, qp, values), str(program.status)

    return solve
