"""Each rival through its own Python interface, in the form that suits it best.

A function here arranges the data, which is timed as building. It returns the step that is timed as
solving: the solver's own set-up and iterations. That step gives the variables and the status.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from solvers_study.programs import Program
from stopline.quantities.checks import Array

Options = Mapping[str, Any]
Solve = Callable[[], tuple[Array, str]]
# The statuses with which the solvers claim an optimum without reserve.
CLAIMS = ("PIQP_SOLVED", "solved", "Solved", "Optimal", "Solve_Succeeded")


def with_piqp(p: Program, options: Options) -> Solve:
    """Bounds as bounds, two-sided rows, and equalities apart."""
    import piqp

    rows, fixed = p.A.tocsr(), p.lower == p.upper
    equalities = {"A": rows[fixed].tocsc(), "b": p.upper[fixed]} if fixed.any() else {}
    limits = {"G": rows[~fixed].tocsc(), "h_l": p.lower[~fixed], "h_u": p.upper[~fixed]}

    def solve() -> tuple[Array, str]:
        solver = piqp.SparseSolver()
        for name, value in options.items():
            setattr(solver.settings, name, value)
        solver.setup(P=p.P, c=p.q, x_l=p.floor, x_u=p.ceiling, **equalities, **limits)
        status = solver.solve()
        return np.array(solver.result.x), status.name

    return solve


def with_osqp(p: Program, options: Options) -> Solve:
    """Two-sided rows."""
    import osqp

    rows, lower, upper = p.all_rows()
    columns = rows.tocsc()

    def solve() -> tuple[Array, str]:
        solver = osqp.OSQP()
        solver.setup(p.P, p.q, columns, lower, upper, verbose=False, **options)
        result = solver.solve(raise_error=False)
        return result.x, result.info.status

    return solve


def with_clarabel(p: Program, options: Options) -> Solve:
    """Equalities, and a row for each finite side of the rest."""
    import clarabel

    rows, sides, fixed = _one_sided(p)
    cones = [clarabel.ZeroConeT(fixed), clarabel.NonnegativeConeT(len(sides) - fixed)]
    settings = clarabel.DefaultSettings()
    for name, value in {"verbose": False, **options}.items():
        setattr(settings, name, value)

    def solve() -> tuple[Array, str]:
        result = clarabel.DefaultSolver(p.P, p.q, rows, sides, cones, settings).solve()
        return np.array(result.x), str(result.status)

    return solve


def with_scs(p: Program, options: Options) -> Solve:
    """The same cones as Clarabel's."""
    import scs

    rows, sides, fixed = _one_sided(p)
    data, cones = {"P": p.P, "c": p.q, "A": rows, "b": sides}, {"z": fixed, "l": len(sides) - fixed}

    def solve() -> tuple[Array, str]:
        result = scs.SCS(data, cones, verbose=False, **options).solve()
        return result["x"], result["info"]["status"]

    return solve


def with_highs(p: Program, options: Options) -> Solve:
    """Bounds as bounds, and two-sided rows."""
    import highspy

    model = highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    lp.num_row_, lp.num_col_ = p.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = p.q, p.floor, p.ceiling
    lp.row_lower_, lp.row_upper_, hessian.dim_ = p.lower, p.upper, len(p.q)
    parts: list[tuple[Any, Any]] = [(lp.a_matrix_, p.A), (hessian, p.P)]
    for theirs, ours in parts:
        theirs.start_, theirs.index_, theirs.value_ = ours.indptr, ours.indices, ours.data

    def solve() -> tuple[Array, str]:
        solver = highspy.Highs()
        for name, value in {"output_flag": False, **options}.items():
            solver.setOptionValue(name, value)
        solver.passModel(model)
        solver.run()
        status = solver.modelStatusToString(solver.getModelStatus())
        found = solver.getSolution()
        return np.array(found.col_value) if found.value_valid else np.full(len(p.q), np.nan), status

    return solve


def with_ipopt(p: Program, options: Options) -> Solve:
    """Through CasADi, with the constant derivatives given, so that it need not derive them."""
    import casadi

    z, none = casadi.MX.sym("z", len(p.q)), casadi.MX.sym("p", 0)
    cost_factor, duals = casadi.MX.sym("factor"), casadi.MX.sym("duals", len(p.upper))
    hessian, rows, q = casadi.DM(p.P), casadi.DM(p.A), casadi.DM(p.q)
    cost, limits = casadi.dot(z, hessian @ z / 2 + q), rows @ z
    program: Any = {"x": z, "f": cost, "g": limits}
    settings: Any = {
        "jac_g": casadi.Function("jac_g", [z, none], [limits, rows]),
        "hess_lag": casadi.Function("h", [z, none, cost_factor, duals], [cost_factor * hessian]),
        "print_time": False,
        "ipopt": {"print_level": 0, "sb": "yes", **options},
    }
    solver = casadi.nlpsol("drive", "ipopt", program, settings)
    data = {"x0": p.start, "lbx": p.floor, "ubx": p.ceiling, "lbg": p.lower, "ubg": p.upper}
    given = {name: casadi.DM(values) for name, values in data.items()}
    return lambda: (solver(**given)["x"].full().ravel(), solver.stats()["return_status"])


def _one_sided(p: Program) -> tuple[sparse.csc_matrix, Array, int]:
    """(G, h, k) of Gz ≤ h, in which the first k rows are equalities."""
    rows, lower, upper = p.all_rows()
    fixed = lower == upper
    above, below = ~fixed & np.isfinite(upper), ~fixed & np.isfinite(lower)
    sides = np.concatenate([upper[fixed], upper[above], -lower[below]])
    return sparse.vstack([rows[fixed], rows[above], -rows[below]], "csc"), sides, int(fixed.sum())


INTERFACES = {
    "piqp": with_piqp,
    "osqp": with_osqp,
    "clarabel": with_clarabel,
    "scs": with_scs,
    "highs": with_highs,
    "ipopt": with_ipopt,
}
