"""Late braking, the ordinary way to drive that a plan is set beside.

It is full throttle for as long as a stop at the line is still possible, and then full braking.
"""

import math

import numpy as np

from stopline.caveats import can_stop
from stopline.laws.quadrature import integrate
from stopline.polyline import Polyline, late_braking_corners, standing
from stopline.problem import Problem
from stopline.solution import Solution


def late_braking(problem: Problem) -> Polyline:
    """The speed under late braking, for the paper's car if it can stop at the line."""
    p = problem
    reachable = math.sqrt((2 * p.alpha * p.distance + p.v0**2) * p.beta / (p.alpha + p.beta))
    top = min(max(reachable, p.v0), p.v_max)
    if top == 0:
        return standing(p)
    left = p.distance - (top**2 - p.v0**2) / (2 * p.alpha) - top**2 / (2 * p.beta)
    cruising = max(left, 0.0) / top if top == p.v_max else 0.0
    t, v = late_braking_corners(p, (top - p.v0) / p.alpha + cruising)
    t, first = np.unique(t, return_index=True)
    return Polyline(t, v[first])


def obstacle(problem: Problem) -> str | None:
    """Why this car cannot brake late, or None if it can."""
    if limits := [name for name in problem.extensions if name != "energy_price"]:
        return f"late braking would break the limit set by {' and '.join(limits)}"
    if not can_stop(problem, 0.0, problem.v0):
        return "the car is already too near to stop at the line, and counts on the green"
    return None


def gain(solution: Solution) -> float | None:
    """Expected cost of late braking less the plan's, in seconds. None if there is an `obstacle`.

    The cost is the delay, plus the braking loss if energy has a price.
    """
    p = solution.problem
    if obstacle(p):
        return None
    line = late_braking(p)
    cost = line.expected_delay(p)
    if p.energy_price:
        speed = integrate(
            p.law, lambda t, _: p.law.survival(t) * line.velocity(t), line.t[-2:-1], line.t[-1:]
        )
        cost += p.energy_price * p.beta * float(speed[0])
    return cost - solution.expected_cost
