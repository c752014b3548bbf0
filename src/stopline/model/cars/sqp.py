"""The optimum of a further car on one grid, by SQP with a line search.

This is the method under "Cars beyond the paper's" in docs/method.md. Each step solves a QP that
models the cost. The constraints are linear, so the first full step reaches a legal plan, and every
later one stays legal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from stopline.errors import SolveError
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.cost import Cost
from stopline.model.cars.spline import Spline, spline_for
from stopline.model.cars.subproblem import Subproblem
from stopline.model.constraints import ON_BOUND
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory

# A convex cost settles in a few steps. With a price on energy, each step may gain only a little.
MOST_STEPS = 60
# The line search finds the best share of a step to this accuracy. The next QP corrects the rest.
SHARE_ACCURACY = 1e-3


@dataclass(frozen=True, eq=False)
class Plan:
    """The optimum on one grid, and its multiplier μ.

    `cost` is under the cap, in seconds, up to a constant. A plan has not `settled` if SQP ran out
    of steps.
    """

    curve: Trajectory
    cost: float
    multiplier: float
    settled: bool


def minimise(
    p: Problem, cap: CappedLaw, t: Array, start: Trajectory, solver: str, least_gain: float
) -> Plan:
    """Descend from `start`, legal or not, until a step gains under `least_gain` cost units."""
    spline = spline_for(p, t, start)
    cost_of = Cost(p, cap, spline)
    subproblem = Subproblem(cost_of, solver)
    negligible = least_gain * cost_of.unit

    z = spline.nearest(start)
    cost = np.inf  # the start may be illegal, so the first step is taken in full
    for _ in range(MOST_STEPS):
        step = subproblem.step_from(z)
        new_cost = cost_of(z + step.change)
        # If the QP foresaw the whole change in cost, its model is exact, and its optimum is ours.
        model_is_exact = abs(cost_of(z) - new_cost - step.promised_gain) <= negligible
        falls_short = step.promised_gain > negligible and cost - new_cost < step.promised_gain / 2

        share = 1.0
        if falls_short and not model_is_exact:
            new_cost, share = _line_search(cost_of, z, step.change)
        settled = model_is_exact or cost - new_cost <= negligible
        z = z + share * step.change
        cost = new_cost
        if settled:
            break

    if not settled and not p.energy_price:
        raise SolveError(f"{MOST_STEPS} QPs did not settle on an optimum. Try a larger tol")
    return Plan(_curve_on_limits(p, spline, z), cost, step.multiplier * cap.level, settled)


def _line_search(cost_of: Cost, z: Array, change: Array) -> tuple[float, float]:
    """The least cost on the way from z to z + change, and the share of the way at which it is."""

    def cost_at(share: float) -> float:
        return cost_of(z + share * change)

    inner = minimize_scalar(cost_at, bounds=(0.0, 1.0), options={"xatol": SHARE_ACCURACY})
    # The search never tries the two ends themselves.
    return min((cost_at(0.0), 0.0), (inner.fun, inner.x), (cost_at(1.0), 1.0))


def _curve_on_limits(p: Problem, spline: Spline, z: Array) -> Trajectory:
    """The spline, with the solver's rounding taken off the limits that it reaches."""
    rounding = ON_BOUND * p.top_speed
    c = z[: spline.controls].copy()
    c[c > p.v_max - rounding] = p.v_max
    c[c < rounding] = 0.0
    c[0] = p.v0

    a = z[spline.controls :].clip(-p.hardest_braking, p.alpha)
    stays_at_rest = (c[:-1] == 0) & (c[1:] == 0)
    stays_at_v_max = (c[:-1] == p.v_max) & (c[1:] == p.v_max)
    a[stays_at_rest | stays_at_v_max] = 0.0
    return spline.curve(c, a)
