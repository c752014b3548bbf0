"""Move a general solver's answer onto the exact optimum of its QP.

Solvers stop at a tolerance on the objective, and this optimum is so flat that the speeds are then
still off. But their answer shows which slope limits bind. Those tie the nodes into rigid blocks,
and each block's height follows from its force balance. A few rounds of tying the cells that break
a limit, and freeing those whose dual has the wrong sign, end on the optimum.
"""

import numpy as np
from numpy.typing import NDArray

from stopline.checks import Array
from stopline.discrete import tolerances
from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError


def polish(qp: QP, raw: Answer) -> Answer:
    """The optimum near `raw`. Where the density is flat and the optimum free, it stays at `raw`."""
    step = np.diff(raw.x)
    braking = step + qp.fall < np.maximum(1e-3 * qp.fall, -raw.links)
    speeding = qp.rise - step < np.maximum(1e-3 * qp.rise, raw.links)
    # Along a sloping wall the wall can hold each node, and the duals stay small without ties.
    top, floor = raw.x > qp.high - 1e-4, raw.x < qp.low + 1e-4
    tie = (speeding & ~(top[:-1] & top[1:])) * 1.0 - (braking & ~(floor[:-1] & floor[1:]))
    for _ in range(tolerances.MOST_POLISH_ROUNDS):
        answer, noise = _balance(qp, tie, raw.x)
        step = np.diff(answer.x)
        over, under = step - qp.rise, -qp.fall - step
        torn = (tie != 0) & (np.where(tie > 0, over, under) < -qp.rounding)
        broken = (tie == 0) & (np.maximum(over, under) > qp.rounding)
        pulling = tie * answer.links < -noise
        if torn.any() or broken.any():
            tie[torn] = 0
            tie[broken] = np.sign(step[broken])
        elif pulling.any():
            tie[_worst_of_each_run(pulling, -tie * answer.links)] = 0
        else:
            return Answer(answer.x, np.where(tie * answer.links > 0, answer.links, 0.0), answer.nu)
    raise SolveError("its answer is too far from the optimum to be polished")


def _worst_of_each_run(wrong: NDArray[np.bool_], badness: Array) -> NDArray[np.intp]:
    """One cell from each run of wrong ones. Freeing them all would scatter a light block."""
    cells = np.flatnonzero(wrong)
    opens = np.diff(cells, prepend=-2) > 1
    worst = np.maximum.reduceat(badness[cells], np.flatnonzero(opens))
    return cells[badness[cells] == worst[np.cumsum(opens) - 1]]


def _balance(qp: QP, tie: Array, anchor: Array) -> tuple[Answer, Array]:
    """The best answer with the tied cells at their limits, and the rounding of its duals."""
    opens = np.append(True, tie == 0)
    starts, block = np.flatnonzero(opens), np.cumsum(opens) - 1

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    def running(values: Array) -> Array:
        sums = np.cumsum(values, dtype=np.longdouble)
        return (sums - (sums - values)[starts][block]).astype(float)

    shape = running(np.append(0.0, np.where(tie > 0, qp.rise, qp.fall) * tie))
    length = total(qp.measure)
    # A weightless block is held to where the solver left it, by the least weight that counts.
    spring = qp.measure * (total(qp.weight) < qp.flat * length)[block] * qp.flat
    stiffness = np.maximum(total(qp.weight + spring), 1e-300)
    rest = total(spring * (anchor - shape) - qp.force(shape, 0.0)) / stiffness
    floor = np.maximum.reduceat(qp.low - shape, starts)
    ceiling = np.minimum.reduceat(qp.high - shape, starts)
    floor[0] = ceiling[0] = qp.high[0]
    # A block too tall for the tank is cut by the walls, which frees its ends in the next round.
    floor, ceiling = np.minimum(floor, ceiling), np.maximum(floor, ceiling)
    volume = qp.volume - float(qp.measure @ shape)
    height, nu = _fill(rest, length / stiffness, floor, ceiling, length, volume)
    x = np.clip(height[block] + shape, qp.low, qp.high)

    # A block on a wall leans on it at one node; the ties carry the other forces to that node.
    force = qp.force(x, nu) + spring * (x - anchor)
    net = total(force)
    room = np.where(net[block] < 0, qp.high - x, x - qp.low)
    room[0] = -1.0
    on_wall = np.minimum(height - floor, ceiling - height) <= qp.rounding
    room = np.where(on_wall[block], room, -qp.weight)
    leans = np.flatnonzero(room == np.minimum.reduceat(room, starts)[block])
    force[leans[np.searchsorted(leans, starts)]] -= net
    links = running(force)[:-1] * (tie != 0)
    size = total(np.abs(qp.weight * (x - 1)) + np.abs(qp.linear) + nu * qp.measure)
    return Answer(x, links, nu), (tolerances.FORCE_ROUNDING * size + 1e-12 * stiffness)[block[1:]]


def _fill(
    rest: Array, give: Array, floor: Array, ceiling: Array, length: Array, volume: float
) -> tuple[Array, float]:
    """Heights clip(rest − ν give) that hold `volume`, and that ν ≥ 0. They are piecewise linear."""

    def heights(nu: float) -> Array:
        return np.clip(rest - nu * give, floor, ceiling)

    moves = give > 0
    corners = np.concatenate([(rest - wall)[moves] / give[moves] for wall in (floor, ceiling)])
    corners = np.sort(np.append(corners[corners > 0], [0.0, 2 * corners.max(initial=0.0) + 1]))
    below, above = 0, len(corners) - 1
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (
            (middle, above) if length @ heights(corners[middle]) > volume else (below, middle)
        )
    full, short = heights(corners[below]), heights(corners[above])
    spill, span = length @ full - volume, length @ (full - short)
    share = float(np.clip(spill / span, 0.0, 1.0)) if span > 0 else float(spill > 0)
    nu = corners[below] + share * (corners[above] - corners[below])
    return full + share * (short - full), float(nu)
