"""The QP of a non-increasing density, by pool-adjacent-violators with bounds. Compiled by Numba.

The braking limit says that a node's level, x + drop, never falls, and the acceleration limit binds
only as the upper bound. That leaves a bounded isotonic regression for each value of ν, the
multiplier of the distance, and a root search on ν.

Throughout, `nodes` is the tuple of arrays (weight, linear, measure, low, high, drop), and `blocks`
is the work space (first node, level, weight, moment, measure) of a stack of pooled blocks. `duals`
are the multipliers of the braking limits.
"""

import numpy as np

from stopline.discrete.backends.compiling import call, compiled
from stopline.discrete.backends.kernels import dual_search
from stopline.discrete.backends.kernels.dual_search import (
    COLD,
    LUMP,
    MOST_PASSES,
    STEP_TOLERANCE,
    Arrays,
)
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# Numba checks a signed index for wrap-around, which slows the loops over short blocks.
ONE = np.uint64(1)


def run(qp: QP) -> Answer:
    """The optimum with its multipliers, not yet verified."""
    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x, duals = np.zeros(len(qp.weight)), np.zeros(len(qp.fall))
    return Answer(x, duals, call("the solver pava", solve, nodes, qp.distance, x, duals))


@compiled
def pool(nodes: Arrays, blocks: Arrays, nu: float) -> int:
    """Pool the nodes for the multiplier `nu`; return the number of blocks."""
    weight, linear, measure, low, high, drop = nodes
    firsts, levels, weights, moments, lengths = blocks
    top = 0
    for i in range(len(weight)):
        first, length, mass = np.uint64(i), measure[i], weight[i] + 1e-300
        # The first node is fixed: an overwhelming moment holds its block on the upper bound.
        moment = mass * (1 + drop[i]) - linear[i] - nu * length if i else 1e300
        floor = low[i] + drop[i]
        level = min(max(moment / mass, floor), high[i] + drop[i])
        while top and level < levels[top - 1]:
            top -= 1
            first = firsts[top]
            mass, moment, length = mass + weights[top], moment + moments[top], length + lengths[top]
            level = min(max(moment / mass, floor), high[first] + drop[first])
        firsts[top], levels[top], weights[top] = first, level, mass
        moments[top], lengths[top] = moment, length
        top += 1
    firsts[top] = len(weight)
    return top


@compiled
def spread(nodes: Arrays, blocks: Arrays, count: int, x: Array) -> tuple[float, float]:
    """Write the blocks' speeds into `x`. Return the sensitivity, and the quickest block's rate."""
    _, _, _, low, high, drop = nodes
    firsts, levels, weights, _, lengths = blocks
    sensitivity = quickest = 0.0
    for b in range(count):
        first, end, level = firsts[b], firsts[b + 1], levels[b]
        if low[end - ONE] + drop[end - ONE] < level < high[first] + drop[first]:
            rate = lengths[b] / weights[b]
            sensitivity, quickest = sensitivity + lengths[b] * rate, max(quickest, rate)
        x[first] = level - drop[first]
        for i in range(first + ONE, end):
            x[i] = level - drop[i]
    return sensitivity, quickest


@compiled
def search(nodes: Arrays, distance: float, nu: float, x: Array, duals: Array) -> float:
    """Fill in the optimal speeds and their duals, from a guess of ν; return ν."""
    n, below, above, last = len(x), 0.0, np.inf, (np.inf, np.inf)
    blocks = np.empty(n + 1, np.uint64), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for passes in range(1, MOST_PASSES + 1):
        count = pool(nodes, blocks, nu)
        sensitivity, quickest = spread(nodes, blocks, count, x)
        residual = dual_search.distance_of(nodes[2], x) - distance
        below, above = (nu, above) if residual > 0 else (below, nu)
        newton = residual / sensitivity
        settled = residual == 0 or abs(newton) * quickest < STEP_TOLERANCE
        if settled or above - below <= 4e-16 * below or passes == MOST_PASSES:
            break
        guess = dual_search.next_guess(nu, residual, newton, last, (below, above), COLD)
        last, nu = (nu, residual), guess
    step = newton if sensitivity > 0 else 0.0
    finish(nodes, blocks, count, nu + step, step, x, duals)
    return nu + step


@compiled
def finish(
    nodes: Arrays, blocks: Arrays, count: int, nu: float, step: float, x: Array, duals: Array
) -> None:
    """Take ν's last `step` in the speeds, which resolve it where ν cannot. Fill in the duals."""
    weight, linear, measure, low, high, drop = nodes
    firsts, levels, weights, _, lengths = blocks
    for b in range(count):
        first, last, level = firsts[b], firsts[b + 1] - ONE, levels[b]
        at_upper = level >= high[first] + drop[first]
        at_lower = not at_upper and level <= low[last] + drop[last]
        if not at_upper and not at_lower:
            level -= step * lengths[b] / weights[b]
        x[first] = (
            high[first] if at_upper else min(max(level - drop[first], low[first]), high[first])
        )
        if first == last:
            continue
        for i in range(first + ONE, last + ONE):
            x[i] = min(max(level - drop[i], low[i]), high[i])
        # Sum the gradient towards the end that a bound holds, or else towards the heavier end.
        carried = 0.0
        for k in range(last - first):
            i = first + k if at_lower else last - k
            gradient = weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
            carried += gradient if at_lower else -gradient
            duals[i if at_lower else i - ONE] = min(carried, 0.0)


@compiled
def solve(nodes: Arrays, distance: float, x: Array, duals: Array) -> float:
    """Fill in zeroed arrays with the speeds and the duals; return ν."""
    weight, linear, measure, low, high, drop = nodes
    n, nu = len(weight), 1.0
    if n > 40 * LUMP:
        c = dual_search.lumped(nodes)
        coarse, rough = (c[0], c[1], c[2], c[3], c[4], c[5]), np.empty(c.shape[1])
        nu = min(max(search(coarse, distance, nu, rough, rough.copy()), 1e-12), 1e12)
        # Only the stretch between full throttle and rest is solved. If its ends stay on the
        # bounds of their own accord, so does the rest, since the gradient there only rises.
        begin = max(int(np.argmax(rough < coarse[4] - 1e-9)) - 4, 0) * LUMP
        end = min((len(rough) - int(np.argmax(rough[::-1] > 1e-9)) + 3) * LUMP, n)
        if begin + 2 < end:
            x[:begin], s = high[:begin], slice(begin, end)
            part = weight[s], linear[s], measure[s], low[s], high[s], drop[s]
            left = distance - dual_search.distance_of(measure[:begin], x[:begin])
            found = search(part, left, nu, x[s], duals[begin : end - 1])
            lifted = weight[begin + 1] * (1 - high[begin + 1]) - linear[begin + 1]
            at_upper = x[begin + 1] == high[begin + 1] and lifted > found * measure[begin + 1]
            at_rest = x[end - 1] == 0 and duals[end - 2] == 0
            if (begin == 0 or (at_upper and duals[begin] == 0)) and (end == n or at_rest):
                return found
            duals[:] = 0.0
    return search(nodes, distance, nu, x, duals)
