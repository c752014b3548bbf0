"""The QP of any law, by dynamic programming along the grid. Compiled by Numba.

For one value of ν, the multiplier of the distance, the QP is a chain: a convex cost at each node,
and limits between neighbours. `forward` and `backward` solve that exactly, and `search` finds ν.

Throughout, `nodes` is the tuple of arrays (weight, linear, measure, low, high, drop, climb). `drop`
and `climb` are the speed that full braking loses, and full throttle gains, from the first node on.
`duals` are the multipliers of the slope limits.
"""

import numpy as np

from stopline.discrete.backends.compiling import call, compiled
from stopline.discrete.backends.kernels import dual_search
from stopline.discrete.backends.kernels.dual_search import LUMP, STEP_TOLERANCE, Arrays, distance_of
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# Values of ν that differ by this share are one, apart from the rounding of the costs.
SAME_NU = 4e-15


def run(qp: QP) -> Answer:
    """An optimum with its multipliers, not yet verified."""
    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop, qp.climb
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x, duals = np.empty(len(qp.weight)), np.empty(len(qp.fall))
    # NumPy asks for large pages, which makes a long grid's work space quicker to touch.
    space = np.empty((4, len(x))), np.empty((2 * len(x), 3))
    nu = call("the solver chain", solve, nodes, qp.distance, qp.rounding, x, duals, *space)
    return Answer(x, duals, nu)


@compiled
def forward(nodes: Arrays, nu: float, knots: Array, best: Array) -> int:
    """Write each node's best speed, were it the last, into `best`. Return the knots crossed.

    The derivative of the cost-to-come is a rising, piecewise-linear function of the speed.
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
        if abs(value) + own <= 3 * SAME_NU * price:
            # Only the sign of this gradient counts. Summed over a gap, it would move light nodes.
            value *= 1e-6
        # The derivative just below the zero and just above it. Beyond a bound there is none.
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
def backward(nodes: Arrays, rounding: float, x: Array, rates: Array) -> tuple[float, float]:
    """Clip each of the speeds from `forward` to what its successor allows.

    Clipped nodes form blocks. `rates` becomes the rate at which each speed falls with ν. Return
    that rate for the distance, and for the quickest block.
    """
    weight, _, measure, low, high, drop, climb = nodes
    last = len(x) - 1
    # Levels, not steps, carry a limit along a block, so that no rounding piles up.
    braking, speeding = np.inf, -np.inf
    mass = length = sensitivity = quickest = 0.0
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
                sensitivity, quickest = sensitivity + length * rate, max(quickest, rate)
                for j in range(i + 1, last + 1):
                    rates[j] = rate
            last, mass, length, held = i, 0.0, 0.0, False
        x[i], rates[i] = min(max(speed, low[i]), high[i]), 0.0
        mass, length = mass + weight[i], length + measure[i]
        held |= (speed <= low[i] + rounding) | (speed >= high[i] - rounding)
    x[0] = high[0]
    return sensitivity, quickest


@compiled
def fill_duals(
    nodes: Arrays, nu: float, near: float, x: Array, duals: Array, least: Array, most: Array
) -> None:
    """Fill in the smallest duals that make `x` stationary.

    A cell's dual is the gradient summed up to it, if the limit of that sign is active. An active
    bound's multiplier adds any amount of one sign. So each dual has a range, from `least` to
    `most`, to choose from going back.
    """
    weight, linear, measure, low, high, drop, climb = nodes
    below, above = -np.inf, np.inf
    for i in range(len(duals)):
        gradient = weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
        below = -np.inf if x[i] <= low[i] + near else below + gradient
        above = np.inf if x[i] >= high[i] - near else above + gradient
        step = x[i + 1] - x[i]
        floor = -np.inf if step <= drop[i] - drop[i + 1] + near else 0.0
        ceiling = np.inf if step >= climb[i + 1] - climb[i] - near else 0.0
        below, above = min(max(below, floor), ceiling), min(max(above, floor), ceiling)
        least[i], most[i] = below, above
    dual = 0.0
    for i in range(len(duals), 0, -1):
        dual -= weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
        if (x[i] >= high[i] - near and dual > 0) or (x[i] <= low[i] + near and dual < 0):
            dual = 0.0
        dual = duals[i - 1] = min(max(dual, least[i - 1]), most[i - 1])


@compiled
def jumps(nodes: Arrays, sides: Array) -> Array:
    """Values on both sides of each ν at which a gap of the law is indifferent to its speeds.

    `sides` is work space.
    """
    weight, linear, measure = nodes[:3]
    count = 0
    # S falls along the grid, and so does the ν that balances it.
    for i in range(len(weight) - 1, 0, -1):
        if (
            count + 2 <= len(sides)
            and weight[i] <= SAME_NU * measure[i]
            and (-linear[i] > measure[i] * (sides[count - 1] if count else 0.0))
        ):
            nu = -linear[i] / measure[i]
            sides[count], sides[count + 1] = nu * (1 - SAME_NU), nu * (1 + SAME_NU)
            count += 2
    return sides[:count].copy()


@compiled
def short_of_jumps(sides: Array, nu: float, guess: float) -> float:
    """`guess`, or else the side of a jump on the way to it from `nu`, which may hold the answer."""
    best = guess
    for k in range(len(sides)):
        side = sides[k] if guess > nu else sides[len(sides) - 1 - k]
        if min(nu, guess) < side < max(nu, guess):
            if abs(side - nu) < 8 * SAME_NU * nu and (k % 2 or abs(side - nu) > SAME_NU * nu):
                return side
            best = side
    return best


@compiled
def search(
    nodes: Arrays,
    distance: float,
    rounding: float,
    start: tuple[float, float],
    x: Array,
    work: Array,
    knots: Array,
) -> float:
    """Fill in the speeds that meet the distance, and return ν.

    `start` is a guess of ν, and the least leap to take from it.
    """
    (measure, low, high), (nu, leap) = nodes[2:5], start
    n = len(x)
    sides = jumps(nodes, work[0])
    now, far, short, rates = work[0], work[1], work[2], work[3]
    below, above, last = 0.0, np.inf, (np.inf, np.inf)
    over = under = 0.0
    for _ in range(dual_search.MOST_PASSES):
        forward(nodes, nu, knots, now)
        sensitivity, quickest = backward(nodes, rounding, now, rates)
        residual = distance_of(measure, now) - distance
        newton = residual / sensitivity
        # The distance is known only to rounding. Where bounds hold every block, no ν moves it.
        idle = sensitivity == 0 or STEP_TOLERANCE <= abs(newton) * quickest < 100 * STEP_TOLERANCE
        if idle and abs(residual) <= 3 * rounding:
            newton = 0.0
        if abs(newton) * quickest < STEP_TOLERANCE:
            # The last step is taken in the speeds, which resolve it even where ν cannot.
            for i in range(n):
                x[i] = min(max(now[i] - newton * rates[i], low[i]), high[i])
            return nu + newton
        if residual > 0:
            below, over, far, now = nu, residual, now, far
        else:
            above, under, short, now = nu, residual, now, short
        if above - below <= 3 * SAME_NU * below:
            break
        aim = dual_search.next_guess(nu, residual, newton, last, (below, above), leap)
        guess = short_of_jumps(sides, nu, aim)
        # A step across a jump says nothing about the slope on either side.
        last = (nu, residual) if guess == aim or abs(guess - nu) > 8 * SAME_NU * nu else last
        nu = guess
    # The distance jumps at this ν, and every mix of the two sides is as good.
    share = over / (over - under)
    for i in range(n):
        x[i] = far[i] + share * (short[i] - far[i])
    return below + share * (above - below)


@compiled
def solve(
    nodes: Arrays,
    distance: float,
    rounding: float,
    x: Array,
    duals: Array,
    work: Array,
    knots: Array,
) -> float:
    """Fill in the speeds and the duals; return ν.

    `work` has four rows as long as `x`, and `knots` twice as many rows of three.
    """
    start = 1.0, dual_search.COLD
    if len(x) > 20 * LUMP:
        c = dual_search.lumped(nodes)
        coarse, rough = (c[0], c[1], c[2], c[3], c[4], c[5], c[6]), np.empty(c.shape[1])
        found = search(coarse, distance, rounding, start, rough, np.empty((4, len(rough))), knots)
        start = (found, dual_search.WARM) if 1e-12 < found < 1e12 else start
    nu = search(nodes, distance, rounding, start, x, work, knots)
    fill_duals(nodes, nu, 3 * rounding, x, duals, work[0], work[1])
    return nu
