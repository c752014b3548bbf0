"""A QP on a part of its nodes, whose answer is a close first guess at the whole.

An interior-point method can need √N iterations on N cells. But polishing needs only to know where
each phase begins. An evenly coarsened QP shows that roughly, and one that also keeps every node
near those places shows it to the cell.
"""

from dataclasses import replace

import numpy as np

from stopline.discrete.qp import LONGEST_STEP, QP, Answer
from stopline.quantities.checks import Array, Indices

# About this many evenly spread nodes are kept, and every node within this many of them of a switch.
EVEN_NODES, REACH = 2000, 2


class Coarsened:
    """`qp` has straight lines between the kept nodes of `whole`, and their costs moved to them."""

    def __init__(self, whole: QP, kept: Indices | None = None) -> None:
        self._whole, self._stride = whole, -(-len(whole.weight) // EVEN_NODES)
        kept = self._kept = _first_nodes(whole, self._stride) if kept is None else kept
        self.qp = replace(
            whole,
            grid=whole.t[kept],
            first=0,
            weight=self._restricted(whole.weight),
            linear=self._restricted(whole.linear),
            measure=self._restricted(whole.measure),
            low=whole.low[kept],
            high=whole.high[kept],
            rise=np.minimum(np.add.reduceat(whole.rise, kept[:-1]), LONGEST_STEP),
            fall=np.minimum(np.add.reduceat(whole.fall, kept[:-1]), LONGEST_STEP),
            green=int(kept.searchsorted(whole.green)),
        )

    def prolonged(self, answer: Answer) -> Answer:
        """An answer to the coarse QP, on every node of the whole one."""
        t = self._whole.t
        x = np.interp(t, t[self._kept], answer.x)
        return Answer(x, answer.slope_multipliers.repeat(np.diff(self._kept)), answer.nu)

    def refined(self, answer: Answer) -> "Coarsened":
        """With every node near the places where this answer meets a limit or leaves one."""
        x, near = answer.x, 4 * self.qp.rounding
        over, under = self.qp.slope_residuals(x)
        limits = np.stack([over, under, -x[1:] - x[:-1], x[1:] + x[:-1] - 2]) > -near
        switches = self._kept[1:-1][np.diff(limits).any(axis=0)]
        around = np.arange(-REACH * self._stride, REACH * self._stride + 1)
        nodes = (switches[:, None] + around).clip(0, self._kept[-1])
        return Coarsened(self._whole, np.union1d(self._kept, nodes))

    def _restricted(self, values: Array) -> Array:
        """Share each node's value between the two kept nodes around it, by nearness."""
        t, kept = self._whole.t, self._kept
        before = np.minimum(kept.searchsorted(np.arange(len(t)), "right"), len(kept) - 1) - 1
        share = (t - t[kept[before]]) / np.diff(t[kept])[before]
        to_left = np.bincount(before, values * (1 - share), len(kept))
        return np.asarray(to_left + np.bincount(before + 1, values * share, len(kept)), float)


def _first_nodes(qp: QP, stride: int) -> Indices:
    """Evenly spread nodes, and both ends of each cell in which something sudden happens."""
    last = len(qp.weight) - 1
    # With the corners of the bounds, the coarse QP is feasible whenever the whole one is.
    corners = np.flatnonzero(np.diff(qp.low == 0) | np.diff(qp.high == 1))
    # Atoms and the edges of gaps stay in place (the largest, if there are very many).
    density = qp.weight[1:] / qp.measure[1:]
    jumps = np.abs(np.diff(density))
    sudden = np.flatnonzero(jumps > np.minimum(density[1:], density[:-1]))
    sudden = 1 + sudden[np.argsort(-jumps[sudden])[:EVEN_NODES]]
    cells = np.append(corners, sudden)
    nodes = [np.arange(1, last, stride), cells, cells + 1, np.array([0, qp.green, last])]
    return np.unique(np.concatenate(nodes))
