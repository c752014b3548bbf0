"""The chain's optimum for one value of the volume's dual, compiled by Numba.

Throughout, `nodes` is the tuple of arrays (weight, linear, measure, low, high, drop, climb). `drop`
and `climb` are the speed that full braking loses, and full throttle gains, from the first node on.
"""

import numpy as np

from stopline.checks import Array
from stopline.discrete.backends.compiling import compiled

Arrays = tuple[Array, ...]

# Duals that differ by this share are one, apart from the rounding of the costs.
SAME_DUAL = 4e-15


@compiled
def forward(nodes: Arrays, nu: float, knots: Array, best: Array) -> int:
    """Write each node's best speed, were it the last, into `best`. Return the knots crossed.

    The derivative of the least cost so far is a rising, piecewise-linear function of the speed.
    A row of `knots` holds a place, and the jumps in value and slope there. Those below the zero are
    stacked from the first row up, and those above it from the last row down. A step opens a flat
    gap at the zero, which shifts each stack as a whole, so places are stored less that shift. The
    node's own term is then the derivative in the gap, and the new zero is a short walk away.
    """
    weight, linear, measure, low, high, drop, climb = nodes
    end = len(knots)
    left, right, crossed = 0, end, 0
    at = best[0] = high[0]
    for i in range(1, len(weight)):
        down, up, own = drop[i], climb[i], weight[i]
        floor, ceiling = max(low[i], high[0] - down), high[i]
        price = nu * measure[i]
        value, slope = own * (at - 1) + linear[i] + price, own
        if abs(value) + own <= 3 * SAME_DUAL * price:
            # Only the sign of this force counts. Summed over a gap, it would move light nodes.
            value *= 1e-6
        # The derivative just below the zero and just above it. Beyond a wall there is none.
        value_below = slope_below = value_above = slope_above = 0.0
        if value < 0:
            while True:
                knot = knots[right, 0] + up if right < end else np.inf
                to = max(min(knot, ceiling), at)
                reached = value + slope * (to - at)
                if reached >= 0:
                    at, slope_below, slope_above = min(at - value / slope, to), slope, slope
                    break
                at, value = to, reached
                if knot >= ceiling:
                    right, value_below, slope_below = end, value, slope
                    break
                jump, bend = knots[right, 1], knots[right, 2]
                right += 1
                if value + jump >= 0:
                    value_below, slope_below = value, slope
                    value_above, slope_above = value + jump, max(slope + bend, own)
                    break
                knots[left, 0], knots[left, 1], knots[left, 2] = at + down, jump, bend
                left, crossed = left + 1, crossed + 1
                value, slope = value + jump, max(slope + bend, own)
        elif value > 0:
            while True:
                knot = knots[left - 1, 0] - down if left else -np.inf
                to = min(max(knot, floor), at)
                reached = value + slope * (to - at)
                if reached <= 0:
                    at, slope_below, slope_above = max(at - value / slope, to), slope, slope
                    break
                at, value = to, reached
                if knot <= floor:
                    left, value_above, slope_above = 0, value, slope
                    break
                left -= 1
                jump, bend = knots[left, 1], knots[left, 2]
                if value - jump <= 0:
                    value_above, slope_above = value, slope
                    value_below, slope_below = value - jump, max(slope - bend, own)
                    break
                right, crossed = right - 1, crossed + 1
                knots[right, 0], knots[right, 1], knots[right, 2] = at - up, jump, bend
                value, slope = value - jump, max(slope - bend, own)
        else:
            slope_below = slope_above = slope
        if value_below or slope_below:
            knots[left, 0], knots[left, 1], knots[left, 2] = at + down, -value_below, -slope_below
            left += 1
        if value_above or slope_above:
            right -= 1
            knots[right, 0], knots[right, 1], knots[right, 2] = at - up, value_above, slope_above
        best[i] = at
    return crossed


@compiled
def backward(nodes: Arrays, rounding: float, x: Array, give: Array) -> tuple[float, float]:
    """Clip each of the speeds from `forward` to what its successor allows.

    Clipped nodes form rigid blocks. `give` becomes the rate at which each speed falls with the
    dual. Return that rate for the volume, and for the quickest block.
    """
    weight, _, measure, low, high, drop, climb = nodes
    last = len(x) - 1
    # Levels, not steps, carry a limit along a block, so that no rounding piles up.
    braking, speeding = np.inf, -np.inf
    mass = length = compliance = quickest = 0.0
    held = False
    for i in range(last, -1, -1):
        speed = x[i]
        if speed + drop[i] > braking - rounding:
            speed = min(speed, braking - drop[i])
            speeding = speed - climb[i]
        elif speed - climb[i] < speeding + rounding:
            speed = max(speed, speeding + climb[i])
            braking = speed + drop[i]
        else:
            braking, speeding = speed + drop[i], speed - climb[i]
            if not held and mass > 0:
                rate = length / mass
                compliance, quickest = compliance + length * rate, max(quickest, rate)
                for j in range(i + 1, last + 1):
                    give[j] = rate
            last, mass, length, held = i, 0.0, 0.0, False
        x[i], give[i] = min(max(speed, low[i]), high[i]), 0.0
        mass, length = mass + weight[i], length + measure[i]
        held |= (speed <= low[i] + rounding) | (speed >= high[i] - rounding)
    x[0] = high[0]
    return compliance, quickest


@compiled
def duals(
    nodes: Arrays, nu: float, near: float, x: Array, links: Array, least: Array, most: Array
) -> None:
    """Write the smallest duals of the slope limits that balance the forces on `x` into `links`.

    A cell passes on the forces before it, if it is at the limit that can. A wall takes any force
    towards it. So each cell's dual has a range, from `least` to `most`, to choose from going back.
    """
    weight, linear, measure, low, high, drop, climb = nodes
    below, above = -np.inf, np.inf
    for i in range(len(links)):
        force = weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
        below = -np.inf if x[i] <= low[i] + near else below + force
        above = np.inf if x[i] >= high[i] - near else above + force
        step = x[i + 1] - x[i]
        floor = -np.inf if step <= drop[i] - drop[i + 1] + near else 0.0
        ceiling = np.inf if step >= climb[i + 1] - climb[i] - near else 0.0
        below, above = min(max(below, floor), ceiling), min(max(above, floor), ceiling)
        least[i], most[i] = below, above
    link = 0.0
    for i in range(len(links), 0, -1):
        link -= weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
        if (x[i] >= high[i] - near and link > 0) or (x[i] <= low[i] + near and link < 0):
            link = 0.0
        link = links[i - 1] = min(max(link, least[i - 1]), most[i - 1])
