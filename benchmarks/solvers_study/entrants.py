"""The solvers of the comparison and their settings, and one timed run of any of them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec

import stopline as sl
from solvers_study.interfaces import INTERFACES, Options
from solvers_study.programs import Program, first_written, node_speeds, presolved, shared_grid
from stopline.discrete.backends import KERNELS, PACKAGES, kernel
from stopline.discrete.qp import assemble
from stopline.quantities.checks import Array


@dataclass(frozen=True)
class Entrant:
    """A solver and its settings.

    The QP comes scaled `by_grid`, or plain, whichever serves this solver better. `if_scaled` holds
    the further settings for the first.
    """

    name: str
    solver: str
    options: Options = field(default_factory=dict)
    if_scaled: Options = field(default_factory=dict)
    by_grid: bool = True

    @property
    def ours(self) -> bool:
        """Whether this is one of stopline's own solvers."""
        return self.solver in KERNELS

    @property
    def package(self) -> str:
        """The package that provides the solver."""
        return (PACKAGES | {"ipopt": "casadi"}).get(self.solver, self.solver)

    @property
    def installed(self) -> bool:
        """Whether that package is there."""
        return find_spec(self.package) is not None

    def settings(self) -> dict[str, object]:
        """A row that says how this solver is set up for our QP."""

        def listed(options: Options) -> str:
            return ", ".join(f"{key}={value}" for key, value in options.items())

        row = {"solver": self.name, "our scaling": self.by_grid, "settings": listed(self.options)}
        return row | {"changed with our scaling": listed(self.if_scaled)}

    def takes(self, problem: sl.Problem) -> bool:
        """Whether the solver is meant for this law."""
        return self.solver != "pava" or problem.law.non_increasing


# The time limit, not a count of iterations, is what stops a tuned solver.
ENDLESS = 10**8
PAVA, CHAIN = Entrant("pava", "pava"), Entrant("chain", "chain")
# At their defaults, PIQP and OSQP take some of these feasible problems for infeasible.
PIQP = Entrant("PIQP", "piqp", {"max_iter": ENDLESS, "eps_primal_inf": 1e-14})
CLARABEL = Entrant(
    "Clarabel",
    "clarabel",
    {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "max_iter": ENDLESS},
    {"equilibrate_enable": False, "iterative_refinement_enable": False},
)
OSQP = Entrant(
    "OSQP tuned",
    "osqp",
    {
        "eps_abs": 1e-7,
        "eps_rel": 1e-7,
        "eps_prim_inf": 1e-12,
        "max_iter": ENDLESS,
        "polishing": True,
    },
    {"scaling": 0, "rho": 0.5, "adaptive_rho": False, "eps_abs": 3e-6, "eps_rel": 3e-6},
)
SCS = Entrant(
    "SCS", "scs", {"eps_abs": 1e-7, "eps_rel": 1e-7, "max_iters": ENDLESS}, {"normalize": False}
)
IPOPT = Entrant(
    "CasADi + IPOPT",
    "ipopt",
    {
        "tol": 1e-10,  # at the default, 1e-8, it stops short on this flat optimum
        "bound_relax_factor": 0.0,  # relaxed slope limits would add up along a braking phase
        "hessian_constant": "yes",
        "jac_c_constant": "yes",
        "jac_d_constant": "yes",
        "mehrotra_algorithm": "yes",
        "min_refinement_steps": 0,
        "mumps_pivot_order": 6,  # QAMD, which sets the dense volume row aside
    },
    by_grid=False,
)
HIGHS = Entrant("HiGHS", "highs", by_grid=False)
# What CVXPY passes when it is given no options. OSQP's own 1e-3 does not aim at our tolerance.
OSQP_DEFAULT = Entrant(
    "OSQP default",
    "osqp",
    {"eps_abs": 1e-5, "eps_rel": 1e-5, "max_iter": 10_000, "polishing": True},
    by_grid=False,
)
RIVALS = (OSQP_DEFAULT, OSQP, CLARABEL, SCS, HIGHS, PIQP, IPOPT)
ENTRANTS = (PAVA, CHAIN, *RIVALS)


@dataclass(frozen=True, eq=False)
class Attempt:
    """One cold run: raw speeds at the nodes, status and seconds."""

    speeds: Array
    status: str
    build_seconds: float
    solve_seconds: float


def attempt(entrant: Entrant, problem: sl.Problem, cells: int, plain: bool = False) -> Attempt:
    """Build the QP from nothing, and solve it once. A `plain` one is that of `sl.Model`."""
    began = time.perf_counter()
    solve = _build(entrant, problem, cells, plain)
    built = time.perf_counter()
    speeds, status = solve()
    return Attempt(speeds, status, built - began, time.perf_counter() - built)


def _build(
    entrant: Entrant, problem: sl.Problem, cells: int, plain: bool
) -> Callable[[], tuple[Array, str]]:
    if plain:
        return _through(entrant.solver, first_written(sl.Model(problem, cells)), entrant.options)
    qp = assemble(problem, shared_grid(problem, cells))
    if entrant.ours:
        return lambda: (node_speeds(problem, qp, kernel(entrant.solver)(qp).x), "solved")
    options = {**entrant.options, **(entrant.if_scaled if entrant.by_grid else {})}
    return _through(entrant.solver, presolved(problem, qp, entrant.by_grid), options)


def _through(solver: str, program: Program, options: Options) -> Callable[[], tuple[Array, str]]:
    solve = INTERFACES[solver](program, options)

    def speeds() -> tuple[Array, str]:
        z, status = solve()
        return program.speeds(z), status

    return speeds
