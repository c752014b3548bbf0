"""The QP with some slope limits taken as equalities, which ties its nodes into rigid blocks."""

import numpy as np

from stopline.checks import Array
from stopline.discrete import tolerances
from stopline.discrete.qp import QP, Answer
from stopline.discrete.runs import Runs


class Blocks:
    """Blocks made by `tie`, which is 1 on cells at the α limit, −1 at the β limit, and else 0.

    Each block moves up or down as one, so its height follows from its force balance and the walls.
    A weightless node is held to `anchor` by the least weight that counts.
    """

    def __init__(self, qp: QP, tie: Array, anchor: Array) -> None:
        self._qp, self._tie, self._anchor = qp, tie, anchor
        runs = self._runs = Runs(tie != 0)
        shape = runs.running(np.append(0.0, np.where(tie > 0, qp.rise, qp.fall) * tie))
        self._shape, self._spring = shape, qp.springs
        self._length = runs.sums(qp.measure)
        self._weight = np.maximum(runs.sums(qp.weight + self._spring), 1e-300)
        pull = self._spring * (anchor - shape) - qp.force(shape, 0.0)
        self._rest, self._give = runs.sums(pull) / self._weight, self._length / self._weight
        floor = -runs.least(shape - qp.low)
        ceiling = runs.least(qp.high - shape)
        floor[0] = ceiling[0] = qp.high[0]
        # A block too tall for the tank is cut by the walls, which tears the ties at its ends.
        self._floor, self._ceiling = np.minimum(floor, ceiling), np.maximum(floor, ceiling)
        # The values of ν at which each block leaves its ceiling and reaches its floor.
        walls = np.stack([self._ceiling, self._floor])
        self._sinks, self._lands = (self._rest - walls) / np.where(self._give, self._give, np.inf)

    def at(self, nu: float) -> Answer:
        """The balance for a given dual of the volume, whatever volume it holds."""
        return self._answer(self._heights(nu), nu)

    def filled(self) -> Answer:
        """The balance that holds the QP's volume, if these blocks can.

        Heights are piecewise linear in ν, so a search of the corners and one interpolation do it.
        """
        length = self._length
        volume = self._qp.volume - float(self._qp.measure @ self._shape)
        corners = np.append(self._lands, self._sinks)
        corners = np.sort(np.append(corners[corners > 0], [0, 2 * corners.max(initial=0) + 1]))
        below, above = 0, len(corners) - 1
        while above - below > 1:
            middle = (below + above) // 2
            spills = length @ self._heights(corners[middle]) > volume
            below, above = (middle, above) if spills else (below, middle)
        full, short = self._heights(corners[below]), self._heights(corners[above])
        spill, span = length @ full - volume, length @ (full - short)
        share = float(np.clip(spill / span, 0.0, 1.0)) if span > 0 else float(spill > 0)
        nu = corners[below] + share * (corners[above] - corners[below])
        return self._answer(full + share * (short - full), float(nu))

    def dual_rounding(self, answer: Answer) -> Array:
        """For each cell, the size below which the sign of its dual means nothing."""
        size = self._runs.sums(self._qp.force_size(answer.x, answer.nu))
        return self._runs.spread(tolerances.FORCE_ROUNDING * size)[1:]

    def _heights(self, nu: float) -> Array:
        # A light block magnifies the rounding of ν, so the corners decide whether it is on a wall.
        afloat = np.clip(self._rest - nu * self._give, self._floor, self._ceiling)
        return np.select(
            [nu <= self._sinks, nu >= self._lands], [self._ceiling, self._floor], afloat
        )

    def _answer(self, height: Array, nu: float) -> Answer:
        qp, runs = self._qp, self._runs
        x = np.clip(runs.spread(height) + self._shape, qp.low, qp.high)
        force = qp.force(x, nu) + self._spring * (x - self._anchor)
        net = runs.sums(force)
        # A block on a wall leans on it at one node, and the ties carry the other forces there.
        # A free block's net force is only rounding, which its heaviest node can bear.
        room = np.where(runs.spread(net) < 0, qp.high - x, x - qp.low)
        room[0] = -1.0
        on_wall = np.minimum(height - self._floor, self._ceiling - height) <= qp.rounding
        room = np.where(runs.spread(on_wall), room, -qp.weight)
        leans = np.flatnonzero(room == runs.spread(runs.least(room)))
        force[leans[np.searchsorted(leans, runs.starts)]] -= net
        return Answer(x, runs.running(force)[:-1] * (self._tie != 0), nu)
