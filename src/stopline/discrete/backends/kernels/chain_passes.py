"""The best speeds for one price ν of distance, by dynamic programming along the grid.

Let Cᵢ(v) be the least cost up to node i if its speed is v, and cᵢ that node's own cost. Then

    Cᵢ₊₁(v) = cᵢ₊₁(v) + min { Cᵢ(u) : v − α h ≤ u ≤ v + β h }.

`forward` finds the zero of each Cᵢ′, and `backward` clips each zero to what the next speed allows.
See "4. Solve" in docs/method.md.

Cᵢ′ is a rising, piecewise-linear function, which is stored as its *knots*: the speeds at which its
value or its slope jumps. Those below the zero are stacked from the first row of `knots` up, and
those above it from the last row down. The minimum over u moves the lower stack down by β h and the
upper one up by α h, so a knot's place is stored less the sum of those moves. Between the stacks,
Cᵢ₊₁′ is the node's own cᵢ₊₁′, and the new zero is a short walk away.

Throughout, `nodes` is the QP's arrays (weight, linear, measure, low, high, drop, climb).
"""

import numpy as np

from stopline.discrete.backends.compiling import subroutine
from stopline.discrete.backends.kernels.dual_search import Arrays, gradient
from stopline.quantities.checks import Array

# Values of ν that differ by this share are one, apart from the rounding of the costs.
SAME_NU = 4e-15
# Where f = 0, a gradient that is only rounding is damped by this factor, which keeps its sign. It
# would otherwise add up over a gap, and shift the nodes of low weight beside it.
ROUNDING_DAMPING = 1e-6
# The columns of `knots`: a knot's speed, and the jumps there in the value and the slope of C′.
PLACE, JUMP, BEND = range(3)


@subroutine
def forward(nodes: Arrays, nu: float, knots: Array, best: Array) -> None:
    """Write each node's best speed, were it the last node, into `best`."""
    weight, linear, measure, low, high, drop, climb = nodes
    end = len(knots)
    lower_top = 0  # the lower stack is knots[:lower_top]
    upper_top = end  # the upper stack is knots[upper_top:]
    speed = high[0]
    best[0] = speed
    for i in range(1, len(weight)):
        moved_down = drop[i]
        moved_up = climb[i]
        own_slope = weight[i]
        floor = max(low[i], high[0] - moved_down)
        ceiling = high[i]

        # C′ and its slope at the last node's zero.
        value = gradient(weight[i], linear[i], measure[i], speed, nu)
        slope = own_slope
        rounding = 3 * SAME_NU * (nu * measure[i])  # enough for both sides of a jump in distance
        if abs(value) + own_slope <= rounding:  # both P and f are 0, apart from rounding
            value *= ROUNDING_DAMPING

        # C′ and its slope on each side of the new zero. Beyond a bound they stay 0.
        value_below = slope_below = value_above = slope_above = 0.0
        if value < 0:
            while True:  # walk up, knot by knot
                knot = knots[upper_top, PLACE] + moved_up if upper_top < end else np.inf
                stop = max(min(knot, ceiling), speed)
                value_at_stop = value + slope * (stop - speed)
                if value_at_stop >= 0:  # the zero comes first
                    speed = min(speed - value / slope, stop)
                    slope_below = slope_above = slope
                    break
                speed = stop
                value = value_at_stop
                if knot >= ceiling:  # the bound comes first, and the knots beyond it are void
                    upper_top = end
                    value_below = value
                    slope_below = slope
                    break
                jump = knots[upper_top, JUMP]
                bend = knots[upper_top, BEND]
                upper_top += 1
                if value + jump >= 0:  # C′ jumps across 0 at the knot
                    value_below = value
                    slope_below = slope
                    value_above = value + jump
                    slope_above = max(slope + bend, own_slope)
                    break
                _store(knots, lower_top, speed + moved_down, jump, bend)
                lower_top += 1
                value += jump
                slope = max(slope + bend, own_slope)
        elif value > 0:
            while True:  # walk down: the mirror image of the walk up
                knot = knots[lower_top - 1, PLACE] - moved_down if lower_top else -np.inf
                stop = min(max(knot, floor), speed)
                value_at_stop = value + slope * (stop - speed)
                if value_at_stop <= 0:
                    speed = max(speed - value / slope, stop)
                    slope_below = slope_above = slope
                    break
                speed = stop
                value = value_at_stop
                if knot <= floor:
                    lower_top = 0
                    value_above = value
                    slope_above = slope
                    break
                lower_top -= 1
                jump = knots[lower_top, JUMP]
                bend = knots[lower_top, BEND]
                if value - jump <= 0:
                    value_above = value
                    slope_above = slope
                    value_below = value - jump
                    slope_below = max(slope - bend, own_slope)
                    break
                upper_top -= 1
                _store(knots, upper_top, speed - moved_up, jump, bend)
                value -= jump
                slope = max(slope - bend, own_slope)
        else:
            slope_below = slope_above = slope

        # The next minimum over u opens a flat stretch at the zero, with a knot at each end.
        if value_below or slope_below:
            _store(knots, lower_top, speed + moved_down, -value_below, -slope_below)
            lower_top += 1
        if value_above or slope_above:
            upper_top -= 1
            _store(knots, upper_top, speed - moved_up, value_above, slope_above)
        best[i] = speed


@subroutine
def _store(knots: Array, row: int, place: float, jump: float, bend: float) -> None:
    knots[row, PLACE] = place
    knots[row, JUMP] = jump
    knots[row, BEND] = bend


@subroutine
def backward(nodes: Arrays, rounding: float, x: Array, rates: Array) -> tuple[float, float]:
    """Clip each of the speeds from `forward` to what its successor allows.

    Clipped nodes form blocks. `rates` becomes the rate at which each speed falls with ν. Return
    that rate for the distance, which is the sensitivity, and for the quickest block.
    """
    weight, _, measure, low, high, drop, climb = nodes
    # A limit is carried along a block as a level, x + drop or x − climb, and not step by step, so
    # that no rounding piles up.
    braking_level = np.inf
    throttle_level = -np.inf
    # The block that is being gathered.
    block_end = len(x)
    block_weight = 0.0
    block_measure = 0.0
    block_is_held = False

    sensitivity = 0.0
    quickest = 0.0
    for i in range(len(x) - 1, -1, -1):
        speed = x[i]
        if speed + drop[i] > braking_level - rounding:
            speed = min(speed, braking_level - drop[i])
            throttle_level = speed - climb[i]
        elif speed - climb[i] < throttle_level + rounding:
            speed = max(speed, throttle_level + climb[i])
            braking_level = speed + drop[i]
        else:  # no limit joins this node to the next, so the block after it is complete
            braking_level = speed + drop[i]
            throttle_level = speed - climb[i]
            if not block_is_held and block_weight > 0:
                rate = block_measure / block_weight
                sensitivity += block_measure * rate
                quickest = max(quickest, rate)
                for j in range(i + 1, block_end):
                    rates[j] = rate
            block_end = i + 1
            block_weight = 0.0
            block_measure = 0.0
            block_is_held = False
        x[i] = min(max(speed, low[i]), high[i])
        rates[i] = 0.0
        block_weight += weight[i]
        block_measure += measure[i]
        block_is_held |= (speed <= low[i] + rounding) | (speed >= high[i] - rounding)
    x[0] = high[0]
    return sensitivity, quickest
