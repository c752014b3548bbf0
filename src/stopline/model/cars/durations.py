"""How long a further car's manoeuvres can take. Grids take their scales from these."""

import math

import numpy as np

from stopline.discrete.grid import first_horizon
from stopline.problem import Problem

# A further car is given this many times as long to ease off as the paper's car should need.
EASING_FACTOR = 1.5
# The factor on z √(shortest distance / room) in `cells_to_stop`. It is 1/√6, with half as much
# again to spare.
STOP_CELLS_FACTOR = 0.6
# A distance is known only to this share of itself, so less room than that counts as that much.
DISTANCE_ROUNDING = 1e-16


def longest_ramp(p: Problem, acceleration: float) -> float:
    """How long an acceleration of at most this size can take to fall to 0, at the jerk limit."""
    jerk = p.speeding.jerk
    # A longer ramp than the second would change the speed by more than v_max.
    return min(acceleration / jerk, (2 * p.v_max / jerk) ** 0.5)


def longest_stop(p: Problem) -> float:
    """How long the quickest stop can take, from full throttle at the top speed."""
    ramp = longest_ramp(p, p.alpha)
    peak_speed = min(p.top_speed + p.alpha * ramp, p.v_max)
    return ramp + float(p.stopping.corners(peak_speed)[-1])


def likely_rest(p: Problem) -> float:
    """A generous guess of when the car comes to rest, or q if that is earlier."""
    stop = longest_stop(p)
    # The time that the paper's car should need to slow down, with this car's stop for its own.
    slowing = first_horizon(p) - p.latest_braking_time + stop - p.top_speed / p.beta
    rest = p.latest_braking_time + EASING_FACTOR * max(slowing, 0.0) + stop
    return min(rest, p.law.q)


def time_on_braking_limit(p: Problem) -> float:
    """For how long braking at once follows the limit on braking, while the light may be red."""
    start_and_end = p.stopping.corners(p.v0, -p.a0)[1:3]
    return float(np.ptp(np.minimum(start_and_end, p.red_until)))


def cells_to_stop(p: Problem) -> int:
    """The cells that a spline needs to stop before the line, if the limit on braking varies.

    No spline follows that limit exactly. On n cells it overruns the shortest stop by a share of
    at most about z² / 6n², where z is the change in the limit's logarithm.
    """
    z = abs(p.stopping.fade) * time_on_braking_limit(p)
    room = max(p.distance - p.shortest_distance, DISTANCE_ROUNDING * p.distance)
    if room == 0:
        return 0
    return math.ceil(STOP_CELLS_FACTOR * z * math.sqrt(p.shortest_distance / room))
