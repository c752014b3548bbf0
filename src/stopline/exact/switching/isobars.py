"""Where the level u = v + βt of an isobar rises and falls, for many prices at once.

Probes only show where the level turns. They bracket the roots that `switches.py` then finds.
docs/method.md has the argument under "The switching curve".
"""

from dataclasses import dataclass

import numpy as np

from stopline.exact.roots import roots_between
from stopline.exact.segments import LAW_NOISE, LEVEL_ROUNDING
from stopline.exact.switching.balance import isobar_speed, price_through
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices

# Besides the law's probes, each isobar has its own, at these shares of its way down. They crowd
# towards its end, because a last braking there can be as short as one likes.
OWN_PROBES = np.union1d(np.linspace(0.0, 1.0, 33), 1 - 2.0 ** -np.arange(2.0, 16.0, 0.5))


@dataclass(frozen=True)
class Rises:
    """Stretches in which the level of an isobar rises, and after which it falls again.

    Each lies on the isobar with the index `isobar` and the price `price`, from `start` to `end`.
    That isobar's level falls for the last time at `last_fall`. It then rises until `leaves`, when
    the isobar leaves the tank through the floor or at q.
    """

    isobar: Indices
    price: Array
    start: Array
    end: Array
    last_fall: Array
    leaves: Array


def level_on_isobar(problem: Problem, t: Array, price: Array) -> Array:
    """u = v + βt, where v is the isobar's speed within its bounds."""
    return isobar_speed(problem, t, price) + problem.beta * t


def rises_before_last_fall(problem: Problem, probes: Array, prices: Array) -> Rises:
    """The rises from which full braking could reach past the isobar's last fall, in order."""
    leaves = _times_of_leaving(problem, probes, prices)
    isobar, t = _probes_of_isobars(problem, probes, prices, leaves)
    price = prices[isobar]
    level = level_on_isobar(problem, t, price)
    # v is a difference of terms of the size μ / f. At a jump, the error is that of its left side.
    with np.errstate(divide="ignore", over="ignore"):
        size_of_terms = price / problem.law.density(np.nextafter(t, 0))
    noise = LAW_NOISE * size_of_terms + LEVEL_ROUNDING * level

    # Step i leads from probe i to probe i + 1.
    within_isobar = isobar[:-1] == isobar[1:]
    falls = within_isobar & (np.diff(level) < -2 * noise[1:])
    ends_of_falls = np.flatnonzero(falls) + 1
    last_fall = np.zeros(len(prices), dtype=int)
    np.maximum.at(last_fall, isobar[ends_of_falls], ends_of_falls)

    changes = np.diff((within_isobar & ~falls).astype(int), prepend=0, append=0)
    first = np.flatnonzero(changes > 0)
    last = np.flatnonzero(changes < 0)
    its_last_fall = last_fall[isobar[first]]
    real = level[last] - level[first] > 2 * noise[last]
    reaches_last_fall = (last < its_last_fall) & (level[last] > level[its_last_fall])
    kept = real & reaches_last_fall
    owner = isobar[first[kept]]
    return Rises(
        isobar=owner,
        price=prices[owner],
        start=t[first[kept]],
        end=t[last[kept]],
        last_fall=t[its_last_fall[kept]],
        leaves=leaves[owner],
    )


def _times_of_leaving(problem: Problem, probes: Array, prices: Array) -> Array:
    """When each isobar reaches the floor, or the last probe if it is still above it then."""
    floor_prices = np.minimum.accumulate(price_through(problem, probes, 0.0))
    reached = np.searchsorted(-floor_prices, -prices)
    before = probes[np.maximum(reached - 1, 0)]
    after = probes[np.minimum(reached, len(probes) - 1)]

    def above_floor(t: Array, price: Array) -> Array:
        return price_through(problem, t, 0.0) / price - 1

    # Neighbouring floats are the two sides of a jump, which the isobar leaves by.
    crosses = np.nextafter(before, np.inf) < after
    found = roots_between(above_floor, before[crosses], after[crosses], prices[crosses])
    leaves = after.copy()
    leaves[crosses] = np.where(found.success, found.x, after[crosses])
    return leaves


def _probes_of_isobars(
    problem: Problem, probes: Array, prices: Array, leaves: Array
) -> tuple[Indices, Array]:
    """The times at which to look at each isobar, with its index, in order of index and time."""
    # An isobar is above v_max while αS > μ. After that it falls at α or faster.
    top_prices = np.minimum.accumulate(price_through(problem, probes, problem.v_max))
    last_above_top = probes[np.maximum(np.searchsorted(-top_prices, -prices) - 1, 0)]
    enters = np.maximum(last_above_top, leaves - problem.v_max / problem.alpha)

    own_times = leaves[:, None] - (leaves - enters)[:, None] * (1 - OWN_PROBES)
    own_isobar = np.repeat(np.arange(len(prices)), len(OWN_PROBES))

    first = probes.searchsorted(enters, "right")
    counts = np.maximum(probes.searchsorted(leaves) - first, 0)
    shared_isobar = np.repeat(np.arange(len(prices)), counts)
    place_in_isobar = np.arange(counts.sum()) - (np.cumsum(counts) - counts)[shared_isobar]
    shared_times = probes[first[shared_isobar] + place_in_isobar]

    isobar = np.concatenate([own_isobar, shared_isobar])
    t = np.concatenate([own_times.ravel(), shared_times])
    order = np.lexsort((t, isobar))
    return isobar[order], t[order]
