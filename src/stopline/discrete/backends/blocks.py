"""The QP with some slope limits taken as equalities, which ties its nodes into rigid blocks."""

import numpy as np

from stopline.checks import Array
from stopline.discrete import tolerances
from stopline.discrete.qp import QP
from stopline.discrete.stretches import Runs


class Blocks:
    """Blocks made by `tie`, which is 1 on cells at the α limit, −1 at the β limit, and else 0.

    Each block moves up or down as one, so its height follows from its force balance and the walls.
    A weightless node is held to `anchor` by the least weight that counts.
    """

    def __init__(self, qp: QP, tie: Array, anchor: Array) -> None:
        self._qp, self._tie, self._anchor = qp, tie, anchor
        runs = self._runs = Runs(tie != 0)
        shape = runs.running(np.append(0.0, np.where(tie > 0, qp.rise, qp.fall) * tie)).astype(
            float
        )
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

    def at(self, nu: float) -> Array:
        """The balanced speeds for a given dual of the volume, whatever volume they hold."""
        return self._speeds(self._heights(nu))

    def filled(self) -> tuple[Array, float]:
        """The balanced speeds that hold the QP's volume, if these blocks can, and their ν.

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
        return self._speeds(full + share * (short - full)), float(nu)

    def duals(self, x: Array, nu: float) -> tuple[Array, Array]:
        """The ties' duals for balanced speeds, and the size below which a sign means nothing."""
        qp, runs = self._qp, self._runs
        # In extended precision, so that a light end of a heavy block keeps its own small dual.
        tied = runs.spread(runs.ends - runs.starts > 1)
        carried = runs.running((qp.force(x, nu) + self._spring * (x - self._anchor)) * tied)
        size = runs.running(qp.force_size(x, nu) * tied)
        net, whole = (runs.spread(sums[runs.ends - 1]) for sums in (carried, size))
        # A block on a wall leans on it at one node, and the ties carry the other forces there.
        # A free block's net force is only rounding, which its heaviest node can bear.
        room = np.where(net < 0, qp.high - x, x - qp.low)
        room[0] = -1.0
        room = np.where(runs.spread(runs.least(room)) <= qp.rounding, room, -qp.weight)
        leans = np.flatnonzero(room == runs.spread(runs.least(room)))
        beyond = np.arange(len(x)) >= runs.spread(leans[np.searchsorted(leans, runs.starts)])
        links = (carried - net * beyond)[:-1] * (self._tie != 0)
        noise = tolerances.FORCE_ROUNDING * np.where(beyond, whole - size, size)[:-1]
        noise += 16 * np.finfo(np.longdouble).eps * size[runs.ends - 1].sum()
        return links.astype(float), noise.astype(float)

    def _heights(self, nu: float) -> Array:
        # A light block magnifies the rounding of ν, so the corners decide whether it is on a wall.
        afloat = (self._rest - nu * self._give).clip(self._floor, self._ceiling)
        afloat = np.where(nu >= self._lands, self._floor, afloat)
        return np.where(nu <= self._sinks, self._ceiling, afloat)

    def _speeds(self, heights: Array) -> Array:
        return (self._runs.spread(heights) + self._shape).clip(self._qp.low, self._qp.high)
