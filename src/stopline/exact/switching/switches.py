"""The last switches from easing off to full braking, for given prices μ.

A switch is a point of the isobar from which ∫ P dt = 0 along a line of full braking. The line ends
at rest, at q, or where it meets the isobar again after the isobar's last steep part. Such a point
counts if some start leads to it. docs/method.md derives this under "The switching curve".
"""

from typing import NamedTuple

import numpy as np

from stopline.exact.roots import roots_between
from stopline.exact.switching.balance import isobar_speed, net_pressure
from stopline.exact.switching.isobars import Rises, level_on_isobar, rises_before_last_fall
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask

# Prices are taken in batches of this size, so that memory stays bounded for a law of many steps.
BATCH = 500
# A switch's time is found to this share of itself. Rounding in ∫ P dt allows little more.
SWITCH_TOLERANCE = 1e-13
# P is zero where the braking ends, so an error in that time enters ∫ P dt only as its square.
END_TOLERANCE = 1e-10
# A switch within this share of v_max from rest, or from v_max, is left out, since
# rounding can decide whether there is one. Under a triangular density, for example, many plans
# brake just where the isobar leaves v_max.
AT_A_BOUND = 1e-4


class Switch(NamedTuple):
    """Under the price `multiplier`, full braking begins at time `t` and speed `v`."""

    t: float
    v: float
    multiplier: float


def last_switches(problem: Problem, probes: Array, prices: Array) -> list[list[Switch]]:
    """For each price, the last switches of the optimal plans from all starts. Most have one."""
    found: list[list[Switch]] = [[] for _ in prices]
    for offset in range(0, len(prices), BATCH):
        batch = prices[offset : offset + BATCH]
        isobar, t = _balanced_starts(problem, rises_before_last_fall(problem, probes, batch))
        price = batch[isobar]
        v = isobar_speed(problem, t, price)
        for i in np.flatnonzero(_reached_by_some_plan(problem, isobar, price, t, v)):
            found[offset + isobar[i]].append(Switch(float(t[i]), float(v[i]), float(price[i])))
    return found


def _balanced_starts(problem: Problem, rises: Rises) -> tuple[Indices, Array]:
    """The times on these rises from which ∫ P dt = 0, each with the index of its isobar.

    That integral grows with the level, so a rise has one such time at most.
    """
    lowest_level = level_on_isobar(problem, rises.last_fall, rises.price)
    leaving_level = level_on_isobar(problem, rises.leaves, rises.price)

    def end_of_braking(level: Array, rise: Indices) -> Array:
        at_rest_or_q = np.minimum(level / problem.beta, problem.red_until)
        end = np.where(level > lowest_level[rise], at_rest_or_q, rises.last_fall[rise])
        rejoins = (lowest_level[rise] < level) & (level < leaving_level[rise])
        if rejoins.any():
            rise = rise[rejoins]
            share = (level[rejoins] - lowest_level[rise]) / (leaving_level - lowest_level)[rise]
            end[rejoins] = _time_on_last_rise(problem, rises, rise, level[rejoins], share)
        return end

    def imbalance(t: Array, rise: Indices) -> Array:
        price = rises.price[rise]
        level = level_on_isobar(problem, t, price)
        return net_pressure(problem, price, level, t, end_of_braking(level, rise))

    if not len(rises.isobar):
        return rises.isobar, np.empty(0)
    each_rise = np.arange(len(rises.isobar))
    found = roots_between(imbalance, rises.start, rises.end, each_rise, share=SWITCH_TOLERANCE)
    t = np.where(found.success, found.x, rises.start)
    # A lower line would meet the isobar before its last fall, and so not be the last braking.
    is_last = level_on_isobar(problem, t, rises.price) >= lowest_level
    kept = found.success & is_last
    return rises.isobar[kept], t[kept]


def _time_on_last_rise(
    problem: Problem, rises: Rises, rise: Indices, level: Array, share: Array
) -> Array:
    """When the isobar has this level again, which is this `share` of the way up its last rise."""
    start = rises.last_fall[rise]
    end = rises.leaves[rise]
    price = rises.price[rise]

    def level_above(t: Array, price: Array, level: Array) -> Array:
        return level_on_isobar(problem, t, price) - level

    # Where the density is constant the isobar is straight, and interpolation is exact.
    interpolated = start + share * (end - start)
    if (np.abs(level_above(interpolated, price, level)) <= END_TOLERANCE * problem.v_max).all():
        return interpolated
    return roots_between(level_above, start, end, price, level, share=END_TOLERANCE).x


def _reached_by_some_plan(
    problem: Problem, isobar: Indices, price: Array, t: Array, v: Array
) -> Mask:
    """Which of the points (t, v), from which ∫ P dt = 0, are the switch of the plan for some v0.

    The least v0 that can reach a point has the least room to brake sooner, so only it is tested.
    Follow the point's line of braking back until it meets the upper wall of that v0. Then:

    - ∫ P dt from the wall to the point must not be negative, or braking sooner would pay.
    - No other such point of the same isobar, from that time on, may have a higher level.
    """
    p = problem
    level = v + p.beta * t
    meets_v_max = (level - p.v_max) / p.beta
    meets_throttle_from_rest = level / (p.alpha + p.beta)
    meets_wall = np.minimum(t, np.maximum(meets_v_max, meets_throttle_from_rest))
    between_bounds = (v > AT_A_BOUND * p.v_max) & (v < (1 - AT_A_BOUND) * p.v_max)
    reached = between_bounds & (net_pressure(p, price, level, meets_wall, t) >= 0)

    for rivals in np.split(np.arange(len(t)), np.flatnonzero(np.diff(isobar)) + 1):
        if len(rivals) > 1:
            within_tank = t[rivals] >= meets_wall[rivals, None]
            higher = level[rivals] > level[rivals, None]
            reached[rivals] &= ~(within_tank & higher).any(axis=1)
    return reached
