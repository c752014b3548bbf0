"""Late braking, the ordinary way to drive that a plan is set beside.

It is full throttle for as long as a stop at the line is still possible, and then full braking.
"""

from dataclasses import replace

from stopline import trajectory
from stopline.laws import Exponential
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solution.caveats import can_stop


def late_braking(problem: Problem) -> trajectory.Trajectory:
    """Late braking by a driver who never counts on a green, and who can stop at the line."""
    p = problem
    distance = max(p.distance, float(p.stopping.lag(p.v0, -p.a0)))
    return trajectory.late_braking(replace(p, law=Exponential(1 / p.law.mean), distance=distance))


def gain(solution: Solution) -> float | None:
    """Expected cost of late braking less the plan's, in seconds. None if it cannot stop."""
    p = solution.problem
    if not can_stop(p, 0.0, p.v0, p.a0):
        return None
    line = late_braking(p)
    priced = p.energy_price and p.energy_price * trajectory.braking_loss(p.law, line)
    return trajectory.expected_delay(p, line) + priced - solution.expected_cost
