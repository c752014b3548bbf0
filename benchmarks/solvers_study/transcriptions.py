"""The problem as one would first write it down: the trapezoid rule, handed to a general tool.

These take nothing from our assembled QP: no scaling of the pressure, and no head removed.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from stopline.checks import Array
from stopline.problem import Problem

# A built model. Calling it gives the speeds at the nodes and the solver's status.
Model = Callable[[], tuple[Array, str]]

IPOPT_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    # At the default, 1e-8, IPOPT stops short on this flat optimum.
    "tol": 1e-10,
    # Relaxed slope limits would add up along a braking phase.
    "bound_relax_factor": 0.0,
    "hessian_constant": "yes",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
}


def ipopt_model(p: Problem, t: Array) -> Model:
    """A sparse CasADi model for IPOPT, with speeds in units of v_max and a feasible start."""
    import casadi

    measure, mass, lift = _trapezoid(p, t)
    v = casadi.MX.sym("v", len(t))
    action = casadi.dot(mass, (1 - v) ** 2) - casadi.dot(lift / p.v_max, v)
    limits = casadi.vertcat(v[1:] - v[:-1], casadi.dot(measure / t[-1], v))
    # Scaled so that a node's weight, not their sum, is of order one.
    program: Any = {"x": v, "f": len(t) * action, "g": limits}
    options: Any = {"print_time": False, "ipopt": IPOPT_OPTIONS}
    solver = casadi.nlpsol("drive", "ipopt", program, options)
    step, later = np.diff(t) / p.v_max, np.ones(len(t) - 1)
    data = {
        "x0": p.slowest(t) / p.v_max,
        "lbx": np.append(p.v0 / p.v_max, 0 * later),
        "ubx": np.append(p.v0 / p.v_max, later),
        "lbg": np.append(-p.beta * step, -np.inf),
        "ubg": np.append(p.alpha * step, p.distance / (p.v_max * t[-1])),
    }

    def solve() -> tuple[Array, str]:
        speeds = solver(**data)["x"].full().ravel() * p.v_max
        return speeds, solver.stats()["return_status"]

    return solve


def plain_clarabel(p: Problem, t: Array) -> Array:
    """Speeds from Clarabel through CVXPY, in the problem's own units and at default settings."""
    import cvxpy as cp

    measure, mass, lift = _trapezoid(p, t)
    v, widths = cp.Variable(len(t)), np.diff(t)
    action = mass @ cp.square(v) - (2 * p.v_max * mass + lift) @ v
    limits = [v[0] == p.v0, v >= 0, v <= p.v_max, measure @ v <= p.distance]
    limits += [cp.diff(v) <= p.alpha * widths, cp.diff(v) >= -p.beta * widths]
    cp.Problem(cp.Minimize(action), limits).solve(solver="CLARABEL")
    return np.asarray(v.value, dtype=float)


def _trapezoid(p: Problem, t: Array) -> tuple[Array, Array, Array]:
    """Each node's share of ∫ dt, ∫ f dt and ∫ 2αS dt. A cell sees its own side of a jump."""
    after, before = np.diff(t, append=t[-1]) / 2, np.diff(t, prepend=t[0]) / 2
    mass = after * p.law.density(t) + before * p.law.density(np.nextafter(t, 0))
    return after + before, mass, 2 * p.alpha * p.law.survival(t) * (after + before)
