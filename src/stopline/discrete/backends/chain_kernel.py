"""The chain solver's search for the volume's dual, compiled by Numba. See `chain_pass`."""

import numpy as np

from stopline.checks import Array
from stopline.discrete.backends.chain_pass import SAME_DUAL, backward, duals, forward
from stopline.discrete.backends.compiling import compiled
from stopline.discrete.backends.dual_search import (
    COLD,
    LUMP,
    MOST_PASSES,
    SETTLED,
    WARM,
    Arrays,
    lumped,
    next_guess,
    volume_of,
)


@compiled
def jumps(nodes: Arrays, sides: Array) -> Array:
    """Duals on both sides of each one at which a gap of the law is indifferent to its speeds.

    `sides` is work space.
    """
    weight, linear, measure = nodes[:3]
    count = 0
    # S falls along the grid, and so does the dual that balances it.
    for i in range(len(weight) - 1, 0, -1):
        if (
            count + 2 <= len(sides)
            and weight[i] <= SAME_DUAL * measure[i]
            and (-linear[i] > measure[i] * (sides[count - 1] if count else 0.0))
        ):
            nu = -linear[i] / measure[i]
            sides[count], sides[count + 1] = nu * (1 - SAME_DUAL), nu * (1 + SAME_DUAL)
            count += 2
    return sides[:count].copy()


@compiled
def short_of_jumps(sides: Array, nu: float, guess: float) -> float:
    """`guess`, or else the side of a jump on the way to it from `nu`, which may hold the answer."""
    best = guess
    for k in range(len(sides)):
        side = sides[k] if guess > nu else sides[len(sides) - 1 - k]
        if min(nu, guess) < side < max(nu, guess):
            if abs(side - nu) < 8 * SAME_DUAL * nu and (k % 2 or abs(side - nu) > SAME_DUAL * nu):
                return side
            best = side
    return best


@compiled
def search(
    nodes: Arrays,
    volume: float,
    rounding: float,
    start: tuple[float, float],
    x: Array,
    work: Array,
    knots: Array,
) -> float:
    """Fill in the speeds that meet the volume, and return its dual.

    `start` is a guess of that dual, and the least leap to take from it.
    """
    (measure, low, high), (nu, leap) = nodes[2:5], start
    n = len(x)
    sides = jumps(nodes, work[0])
    now, full, short, give = work[0], work[1], work[2], work[3]
    below, above, last = 0.0, np.inf, (np.inf, np.inf)
    over = under = 0.0
    for _ in range(MOST_PASSES):
        forward(nodes, nu, knots, now)
        compliance, quickest = backward(nodes, rounding, now, give)
        spill = volume_of(measure, now) - volume
        newton = spill / compliance
        # The volume is known only to rounding. Where walls hold every block, no dual moves it.
        idle = compliance == 0 or SETTLED <= abs(newton) * quickest < 100 * SETTLED
        if idle and abs(spill) <= 3 * rounding:
            newton = 0.0
        if abs(newton) * quickest < SETTLED:
            # The last step is taken in the speeds, which resolve it even where the dual cannot.
            for i in range(n):
                x[i] = min(max(now[i] - newton * give[i], low[i]), high[i])
            return nu + newton
        if spill > 0:
            below, over, full, now = nu, spill, now, full
        else:
            above, under, short, now = nu, spill, now, short
        if above - below <= 3 * SAME_DUAL * below:
            break
        aim = next_guess(nu, spill, newton, last, (below, above), leap)
        guess = short_of_jumps(sides, nu, aim)
        # A step across a jump says nothing about the slope on either side.
        last = (nu, spill) if guess == aim or abs(guess - nu) > 8 * SAME_DUAL * nu else last
        nu = guess
    # The volume jumps at this dual, and every mix of the two sides is as good.
    share = over / (over - under)
    for i in range(n):
        x[i] = full[i] + share * (short[i] - full[i])
    return below + share * (above - below)


@compiled
def solve(
    nodes: Arrays, volume: float, rounding: float, x: Array, links: Array, work: Array, knots: Array
) -> float:
    """Fill in the speeds and the duals of the slope limits; return the volume's dual.

    `work` has four rows as long as `x`, and `knots` twice as many rows of three.
    """
    start = 1.0, COLD
    if len(x) > 20 * LUMP:
        c = lumped(nodes)
        coarse, rough = (c[0], c[1], c[2], c[3], c[4], c[5], c[6]), np.empty(c.shape[1])
        found = search(coarse, volume, rounding, start, rough, np.empty((4, len(rough))), knots)
        start = (found, WARM) if 1e-12 < found < 1e12 else start
    nu = search(nodes, volume, rounding, start, x, work, knots)
    duals(nodes, nu, 3 * rounding, x, links, work[0], work[1])
    return nu
