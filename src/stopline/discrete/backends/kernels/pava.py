"""The solver pava: the QP of a non-increasing density, by pool-adjacent-violators with bounds.

The braking limit says that a node's *level*, x + drop, never falls, and the acceleration limit
binds only as the upper bound. That leaves a bounded isotonic regression for each price ν of
distance, and a root search on ν. See "4. Solve" in docs/method.md.

Throughout, `nodes` is the QP's arrays (weight, linear, measure, low, high, drop), and `duals` are
the multipliers of the braking limits. `blocks` is a stack of pooled nodes, as the arrays (first
node, level, weight, moment, measure). A block that no bound holds has the level moment / weight.
"""

import numpy as np

from stopline.discrete.backends.compiling import call, compiled, subroutine
from stopline.discrete.backends.kernels import dual_search
from stopline.discrete.backends.kernels.dual_search import (
    COLD,
    LUMP,
    MOST_PASSES,
    PLAUSIBLE_NU,
    STEP_TOLERANCE,
    Arrays,
    gradient,
)
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# Numba checks a signed index for wrap-around, which slows the loops over short blocks.
ONE = np.uint64(1)
# Added to each weight, so that a level is never 0 / 0.
TINY_WEIGHT = 1e-300
# The first node is fixed. This moment holds its block on the upper bound.
OVERWHELMING_MOMENT = 1e300
# A bracket of ν this narrow, as a share of it, holds no other float.
CLOSED_BRACKET = 4e-16
# On fewer nodes than this, a first solve on the lumped grid costs more than it saves.
LUMPING_PAYS = 40 * LUMP
# A speed of the lumped grid this near to a bound is on it.
ON_BOUND = 1e-9
# The true plan is sought from this many lumps before the lumped one leaves full throttle, until
# this many after it comes to rest.
LUMPS_BEFORE = 4
LUMPS_AFTER = 3


def run(qp: QP) -> Answer:
    """The optimum with its multipliers, not yet verified."""
    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x = np.zeros(len(qp.weight))
    duals = np.zeros(len(qp.fall))
    nu = call("the solver pava", solve, nodes, qp.distance, x, duals)
    return Answer(x, duals, nu)


@compiled
def solve(nodes: Arrays, distance: float, x: Array, duals: Array) -> float:
    """Fill in zeroed arrays with the speeds and the duals, and return ν."""
    guess = 1.0
    if len(x) > LUMPING_PAYS:
        rows = dual_search.lumped(nodes)
        coarse = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
        coarse_x = np.empty(rows.shape[1])
        guess = search(coarse, distance, guess, coarse_x, np.empty(len(coarse_x)))
        guess = min(max(guess, 1 / PLAUSIBLE_NU), PLAUSIBLE_NU)

        coarse_high = rows[4]
        leaves_full_throttle = int(np.argmax(coarse_x < coarse_high - ON_BOUND))
        comes_to_rest = len(coarse_x) - int(np.argmax(coarse_x[::-1] > ON_BOUND))
        begin = max(leaves_full_throttle - LUMPS_BEFORE, 0) * LUMP
        end = min((comes_to_rest + LUMPS_AFTER) * LUMP, len(x))
        if begin + 2 < end:
            nu, is_optimal = solve_stretch(nodes, distance, guess, begin, end, x, duals)
            if is_optimal:
                return nu
            duals[:] = 0.0
    return search(nodes, distance, guess, x, duals)


@subroutine
def solve_stretch(
    nodes: Arrays, distance: float, guess: float, begin: int, end: int, x: Array, duals: Array
) -> tuple[float, bool]:
    """Solve for the nodes from `begin` to `end`, with full throttle before them and rest after.

    Return ν, and whether that is the whole QP's optimum. It is if the stretch's ends stay on the
    bounds of their own accord, since the gradient beyond them only presses harder.
    """
    weight, linear, measure, low, high, drop = nodes
    x[:begin] = high[:begin]
    distance_left = distance - dual_search.distance_of(measure[:begin], x[:begin])
    s = slice(begin, end)
    stretch = weight[s], linear[s], measure[s], low[s], high[s], drop[s]
    nu = search(stretch, distance_left, guess, x[s], duals[begin : end - 1])

    i = begin + 1  # the first node that was free to move
    wants_more_speed = gradient(weight[i], linear[i], measure[i], high[i], nu) < 0
    starts_on_bound = x[i] == high[i] and wants_more_speed and duals[begin] == 0
    ends_at_rest = x[end - 1] == 0 and duals[end - 2] == 0
    return nu, (begin == 0 or starts_on_bound) and (end == len(x) or ends_at_rest)


@subroutine
def search(nodes: Arrays, distance: float, nu: float, x: Array, duals: Array) -> float:
    """From a guess `nu`, fill in the optimal speeds and their duals, and return their ν."""
    n = len(x)
    measure = nodes[2]
    blocks = np.empty(n + 1, np.uint64), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    below = 0.0
    above = np.inf
    last = np.inf, np.inf
    for passes in range(1, MOST_PASSES + 1):
        count = pool(nodes, blocks, nu)
        sensitivity, quickest = spread(nodes, blocks, count, x)
        residual = dual_search.distance_of(measure, x) - distance
        if residual > 0:
            below = nu
        else:
            above = nu
        newton_step = residual / sensitivity
        settled = residual == 0 or abs(newton_step) * quickest < STEP_TOLERANCE
        if settled or above - below <= CLOSED_BRACKET * below or passes == MOST_PASSES:
            break
        guess = dual_search.next_guess(nu, residual, newton_step, last, (below, above), COLD)
        last = nu, residual
        nu = guess
    last_step = newton_step if sensitivity > 0 else 0.0
    finish(nodes, blocks, count, nu + last_step, last_step, x, duals)
    return nu + last_step


@subroutine
def pool(nodes: Arrays, blocks: Arrays, nu: float) -> int:
    """Pool the nodes into blocks whose levels never fall. Return the number of blocks."""
    weight, linear, measure, low, high, drop = nodes
    firsts, levels, weights, moments, measures = blocks
    count = 0
    for i in range(len(weight)):
        # The node starts as a block of its own.
        first = np.uint64(i)
        block_measure = measure[i]
        block_weight = weight[i] + TINY_WEIGHT
        moment = OVERWHELMING_MOMENT
        if i > 0:
            moment = block_weight * (1 + drop[i]) - linear[i] - nu * block_measure
        floor = low[i] + drop[i]
        level = min(max(moment / block_weight, floor), high[i] + drop[i])

        # It takes in each earlier block whose level is higher.
        while count and level < levels[count - 1]:
            count -= 1
            first = firsts[count]
            block_weight += weights[count]
            moment += moments[count]
            block_measure += measures[count]
            level = min(max(moment / block_weight, floor), high[first] + drop[first])

        firsts[count] = first
        levels[count] = level
        weights[count] = block_weight
        moments[count] = moment
        measures[count] = block_measure
        count += 1
    firsts[count] = len(weight)
    return count


@subroutine
def spread(nodes: Arrays, blocks: Arrays, count: int, x: Array) -> tuple[float, float]:
    """Write the blocks' speeds into `x`.

    Return the rates at which the distance, and the speeds of the quickest block, fall with ν.
    """
    _, _, _, low, high, drop = nodes
    firsts, levels, weights, _, measures = blocks
    sensitivity = 0.0
    quickest = 0.0
    for b in range(count):
        first = firsts[b]
        end = firsts[b + 1]
        level = levels[b]
        is_free = low[end - ONE] + drop[end - ONE] < level < high[first] + drop[first]
        if is_free:
            rate = measures[b] / weights[b]
            sensitivity += measures[b] * rate
            quickest = max(quickest, rate)
        x[first] = level - drop[first]  # most blocks are one node, and then skip the loop
        for i in range(first + ONE, end):
            x[i] = level - drop[i]
    return sensitivity, quickest


@subroutine
def finish(
    nodes: Arrays, blocks: Arrays, count: int, nu: float, step: float, x: Array, duals: Array
) -> None:
    """Take ν's last `step` in the speeds, which resolve it where ν cannot. Fill in the duals."""
    weight, linear, measure, low, high, drop = nodes
    firsts, levels, weights, _, measures = blocks
    for b in range(count):
        first = firsts[b]
        last = firsts[b + 1] - ONE
        level = levels[b]
        at_upper = level >= high[first] + drop[first]
        at_lower = not at_upper and level <= low[last] + drop[last]
        if not at_upper and not at_lower:
            level -= step * measures[b] / weights[b]
        if at_upper:
            x[first] = high[first]
        else:
            x[first] = min(max(level - drop[first], low[first]), high[first])
        if first == last:
            continue
        for i in range(first + ONE, last + ONE):
            x[i] = min(max(level - drop[i], low[i]), high[i])

        # Sum the gradient towards the end that a bound holds, or else towards the first node,
        # which has the greatest weight.
        total = 0.0
        if at_lower:
            for i in range(first, last):
                total += gradient(weight[i], linear[i], measure[i], x[i], nu)
                duals[i] = min(total, 0.0)
        else:
            for k in range(last - first):
                i = last - k
                total -= gradient(weight[i], linear[i], measure[i], x[i], nu)
                duals[i - ONE] = min(total, 0.0)
