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
    endless_red = Exponential(1 / problem.law.mean)  # any law with no end gives the same plan
    stopping_distance = float(problem.stopping.lag(problem.v0, -problem.a0))
    distance = max(problem.distance, stopping_distance)
    return trajectory.late_braking(replace(problem, law=endless_red, distance=distance))


def gain(solution: Solution) -> float | None:
    """Expected cost of late braking less the plan's, in seconds. None if it cannot stop."""
    p = solution.problem
    if not can_stop(p, 0.0, p.v0, p.a0):
        return None
    line = late_braking(p)
    cost = trajectory.expected_delay(p, line)
    if p.energy_price:
        cost += p.energy_price * trajectory.braking_loss(p.law, line)
    return cost - solution.expected_cost
