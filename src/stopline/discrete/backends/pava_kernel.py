"""Pool-adjacent-violators with bounds, and the search for the volume's dual, compiled by Numba.

A node's level is x + drop, and must not fall from one node to the next. Throughout, `nodes` is the
tuple of arrays (weight, linear, measure, low, high, drop), and `blocks` is the work space (first
node, level, weight, moment, measure) of a stack of pooled blocks.
"""

import numpy as np

from stopline.checks import Array
from stopline.discrete.backends.compiling import compiled
from stopline.discrete.backends.dual_search import (
    COLD,
    LUMP,
    MOST_PASSES,
    SETTLED,
    Arrays,
    lumped,
    next_guess,
    volume_of,
)


@compiled
def pool(nodes: Arrays, blocks: Arrays, nu: float) -> int:
    """Pool the nodes for the dual `nu`; return the number of blocks."""
    weight, linear, measure, low, high, drop = nodes
    firsts, levels, weights, moments, lengths = blocks
    top = 0
    for i in range(len(weight)):
        first, length, mass = i, measure[i], weight[i] + 1e-300
        # The first node is fixed: an overwhelming lift holds its block on the upper wall.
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
def spread(nodes: Arrays, blocks: Arrays, count: int, x: Array) -> tuple[float, float, float]:
    """Write the blocks' speeds into `x`.

    Return their volume, how fast it falls with the dual, and how fast the quickest block does.
    """
    _, _, measure, low, high, drop = nodes
    firsts, levels, weights, _, lengths = blocks
    compliance = quickest = 0.0
    for b in range(count):
        first, last, level = firsts[b], firsts[b + 1] - 1, levels[b]
        if low[last] + drop[last] < level < high[first] + drop[first]:
            give = lengths[b] / weights[b]
            compliance += lengths[b] * give
            quickest = max(quickest, give)
        for i in range(first, last + 1):
            x[i] = level - drop[i]
    return volume_of(measure, x), compliance, quickest


@compiled
def search(nodes: Arrays, blocks: Arrays, volume: float, nu: float, x: Array) -> tuple[float, int]:
    """Find the dual at which the volume is met, from the guess `nu`; return it and the count."""
    below, above = 0.0, np.inf
    last, count = (np.inf, np.inf), 0
    for _ in range(MOST_PASSES):
        count = pool(nodes, blocks, nu)
        held, compliance, quickest = spread(nodes, blocks, count, x)
        spill = held - volume
        below, above = (nu, above) if spill > 0 else (below, nu)
        newton = spill / compliance
        if spill == 0 or abs(newton) * quickest < SETTLED or above - below <= 4e-16 * below:
            break
        last, nu = (nu, spill), next_guess(nu, spill, newton, last, (below, above), COLD)
    return nu, count


@compiled
def work_space(n: int) -> Arrays:
    return np.empty(n + 1, np.int64), np.empty(n), np.empty(n), np.empty(n), np.empty(n)


@compiled
def solve(nodes: Arrays, volume: float, x: Array, links: Array) -> float:
    """Fill in zeroed arrays with the speeds and the braking limit's duals; return the volume's."""
    weight, linear, measure, low, high, drop = nodes
    n, nu = len(weight), 1.0
    if n > 40 * LUMP:
        c = lumped(nodes)
        coarse = c[0], c[1], c[2], c[3], c[4], c[5]
        rough = np.empty(len(coarse[0]))
        nu = min(max(search(coarse, work_space(len(rough)), volume, nu, rough)[0], 1e-12), 1e12)
        # Only the stretch between full throttle and rest is solved. If its ends stay on the
        # walls of their own accord, so does the rest, since the pressure there only rises.
        begin = max(int(np.argmax(rough < coarse[4] - 1e-9)) - 4, 0) * LUMP
        end = min((len(rough) - int(np.argmax(rough[::-1] > 1e-9)) + 3) * LUMP, n)
        if begin + 2 < end:
            x[:begin], s = high[:begin], slice(begin, end)
            part = weight[s], linear[s], measure[s], low[s], high[s], drop[s]
            left = volume - volume_of(measure[:begin], x[:begin])
            found = settle(part, left, nu, x[s], links[begin : end - 1])
            lifted = weight[begin + 1] * (1 - high[begin + 1]) - linear[begin + 1]
            on_top = x[begin + 1] == high[begin + 1] and lifted > found * measure[begin + 1]
            at_rest = x[end - 1] == 0 and links[end - 2] == 0
            if (begin == 0 or (on_top and links[begin] == 0)) and (end == n or at_rest):
                return found
            links[:] = 0.0
    return settle(nodes, volume, nu, x, links)


@compiled
def settle(nodes: Arrays, volume: float, nu: float, x: Array, links: Array) -> float:
    """Fill in the optimal speeds and their duals, from a guess of the volume's; return that."""
    weight, linear, measure, low, high, drop = nodes
    blocks = work_space(len(x))
    nu, count = search(nodes, blocks, volume, nu, x)

    # The last step is taken in the speeds, which resolve it even where the dual cannot.
    firsts, levels, weights, _, lengths = blocks
    held, compliance, _ = spread(nodes, blocks, count, x)
    step = (held - volume) / compliance if compliance > 0 else 0.0
    nu += step
    for b in range(count):
        first, last, level = firsts[b], firsts[b + 1] - 1, levels[b]
        on_top = level >= high[first] + drop[first]
        on_floor = not on_top and level <= low[last] + drop[last]
        if not on_top and not on_floor:
            level -= step * lengths[b] / weights[b]
        for i in range(first, last + 1):
            x[i] = min(max(level - drop[i], low[i]), high[i])
        if on_top:
            x[first] = high[first]
        # Sum the forces towards the end that a wall holds, or else towards the heavier end.
        carried = 0.0
        if on_floor:
            for i in range(first, last):
                carried += weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
                links[i] = min(carried, 0.0)
        else:
            for i in range(last, first, -1):
                carried -= weight[i] * (x[i] - 1) + linear[i] + nu * measure[i]
                links[i - 1] = min(carried, 0.0)
    return nu
