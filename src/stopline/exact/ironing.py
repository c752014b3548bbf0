"""The optimum for any non-increasing density: the ironed isobar whose distance is d.

For one price μ, `segments.py` finds where full braking replaces the isobar. This module joins
those segments into a path, and solves ∫ v dt = d for μ. docs/method.md derives it under
"The exact solver".
"""

import numpy as np

from stopline.errors import SolveError
from stopline.exact.isobar import GeneralIsobar
from stopline.exact.path import (
    Path,
    Piece,
    full_braking,
    full_throttle,
    late_braking_path,
    unhindered_path,
)
from stopline.exact.roots import root_between
from stopline.exact.segments import IsobarLevel, braking_segments
from stopline.problem import SAME_DISTANCE, Problem, require_resolved
from stopline.problem.unhindered import surely_green

# The distance must be met this closely, as a share of d or, if less, of v_max² / min(α, β).
DISTANCE_TOLERANCE = 1e-8
# The search for a price that is too low divides it by this at each step.
PRICE_FACTOR = 8
# A lower price would underflow in the integrals.
LEAST_PRICE = 1e-300
# The step of the last correction of the price, as a share of it. It is far above rounding, and so
# small that the distance is linear over it.
SECANT_STEP = 1e-7


def ironed_path(problem: Problem) -> Path:
    """The optimal path of a problem whose density is non-increasing."""
    unhindered = unhindered_path(problem)
    if unhindered is not None:
        return unhindered

    # At this price P is positive at every speed after the latest braking time, so the car would
    # stop at the line or short of it. The true price is no higher.
    latest = problem.latest_braking_time
    law = problem.law
    price_bound = float(problem.alpha * law.survival(latest) + problem.v_max * law.density(latest))
    if surely_green(problem):
        return late_braking_path(problem, latest, price_bound)
    require_resolved(problem)
    if problem.distance <= problem.shortest_distance * (1 + SAME_DISTANCE):
        return Path(problem, full_braking(problem, 0.0, problem.v0), None, price_bound)

    multiplier = _price_that_meets_distance(problem, price_bound)
    path = _precise_path_near(problem, multiplier)
    _require_distance_met(problem, path)
    return path


def distance_for_price(problem: Problem, multiplier: float) -> float:
    """How far the best path for this price goes. It falls as the price rises.

    An error in the ends of the segments changes the distance only to second order, so they need
    not be precise.
    """
    return _path_for_price(problem, multiplier, precise=False).distance


def _overshoot(problem: Problem, multiplier: float) -> float:
    return distance_for_price(problem, multiplier) - problem.distance


def _price_that_meets_distance(problem: Problem, price_bound: float) -> float:
    too_high = 2 * price_bound
    too_low = price_bound / 2
    while _overshoot(problem, too_low) < 0:
        too_high = too_low
        too_low = too_low / PRICE_FACTOR
        if too_low < LEAST_PRICE:
            raise SolveError("the multiplier underflows for this law: try a shorter distance")
    return root_between(lambda price: _overshoot(problem, price), too_low, too_high)


def _precise_path_near(problem: Problem, multiplier: float) -> Path:
    """The path with precise segments. They change the distance, which a secant step corrects."""
    path = _path_for_price(problem, multiplier, precise=True)
    overshoot = path.distance - problem.distance
    if abs(overshoot) <= SAME_DISTANCE * problem.distance:
        return path

    step = SECANT_STEP * multiplier
    slope = (_overshoot(problem, multiplier + step) - _overshoot(problem, multiplier)) / step
    if slope == 0:
        return path
    correction = float(np.clip(overshoot / slope, -step, step))
    corrected = _path_for_price(problem, multiplier - correction, precise=True)
    if abs(corrected.distance - problem.distance) < abs(overshoot):
        return corrected
    return path


def _require_distance_met(problem: Problem, path: Path) -> None:
    miss = abs(path.distance - problem.distance)
    scale = min(problem.distance, problem.v_max**2 / min(problem.alpha, problem.beta))
    if not miss <= DISTANCE_TOLERANCE * scale:
        raise SolveError(
            f"ironing missed the distance by {miss:.1e}: the density is too flat over the approach "
            "for floating point. Try solve, which estimates its own error"
        )


def _path_for_price(problem: Problem, multiplier: float, precise: bool) -> Path:
    """The path that minimises the action for one price, whatever its distance."""
    p = problem
    isobar = GeneralIsobar(p, multiplier)
    curve = IsobarLevel(p, isobar, precise)
    segments = braking_segments(curve)

    # The car starts at the level v0, so it skips the segments at or below that level.
    skipped = int(np.searchsorted(segments.level, p.v0, "right"))
    levels = segments.level[skipped:]
    braking_starts = segments.start[skipped:]
    braking_ends = segments.end[skipped:]

    # It reaches the ironed isobar either from below at full throttle, or from above by braking.
    throttle_until = min(isobar.enters, braking_starts.min(initial=p.law.q))
    if skipped == 0 and throttle_until > 0:
        pieces = full_throttle(p, throttle_until)
        released = 0.0
    else:
        pieces = [Piece("beta", 0.0, p.v0)]
        first_rise = segments.rises[skipped : skipped + 1]
        released = float(curve.time_of(np.array([p.v0]), first_rise, precise)[0])

    # From then on it follows the clipped isobar, except along the segments.
    follows_from = np.append(released, braking_ends)
    follows_until = np.append(braking_starts, p.red_until)
    speeds_from = np.append(p.v0, levels) - p.beta * follows_from
    speeds_until = np.append(levels - p.beta * braking_starts, 0.0)
    stretches = zip(follows_from, follows_until, speeds_from, speeds_until, strict=True)
    for start, end, start_speed, end_speed in stretches:
        if start < isobar.enters < end:
            pieces.append(Piece("el", isobar.enters, float(p.fastest(isobar.enters))))
        elif isobar.enters <= start < min(end, isobar.leaves):
            pieces.append(Piece("el", start, start_speed))
        if isobar.leaves < end:
            pieces.append(Piece("stop", max(start, isobar.leaves), 0.0))
            break
        pieces.append(Piece("beta", end, end_speed))
    return Path(p, pieces, isobar, multiplier)
