"""A QP on a part of its nodes, whose answer is a close first guess at the whole.

An interior-point method can need √N iterations on N cells. But polishing needs only to know where
each phase begins. An evenly coarsened QP shows that roughly, and one that also keeps every node
near those places shows it to the cell. See "4. Solve" in docs/method.md.
"""

import math
from dataclasses import replace

import numpy as np

from stopline.discrete.qp import LONGEST_STEP, QP, Answer
from stopline.quantities.checks import Array, Indices

# About this many evenly spread nodes are kept, which Clarabel solves in a tenth of a second.
EVEN_NODES = 2000
# The true start of a phase is taken to be within this many of them of the coarse one.
REACH = 2


class Coarsened:
    """`qp` has straight lines between the kept nodes of `whole`, and their costs moved to them."""

    def __init__(self, whole: QP, kept: Indices | None = None) -> None:
        self._whole = whole
        self._stride = math.ceil(len(whole.weight) / EVEN_NODES)
        self._kept = _first_nodes(whole, self._stride) if kept is None else kept
        self.qp = _restricted_qp(whole, self._kept)

    def prolonged(self, answer: Answer) -> Answer:
        """An answer to the coarse QP, on every node of the whole one."""
        t = self._whole.t
        x = np.interp(t, t[self._kept], answer.x)
        return Answer(x, answer.slope_multipliers.repeat(np.diff(self._kept)), answer.nu)

    def refined(self, answer: Answer) -> "Coarsened":
        """With every node near the places where this answer meets a limit or leaves one."""
        x = answer.x
        over_alpha, over_beta = self.qp.slope_residuals(x)
        below_rest = -x[1:] - x[:-1]
        above_top = x[1:] + x[:-1] - 2
        on_each_limit = np.stack([over_alpha, over_beta, below_rest, above_top]) > -self.qp.on_limit
        phase_starts = self._kept[1:-1][np.diff(on_each_limit).any(axis=0)]
        around = np.arange(-REACH * self._stride, REACH * self._stride + 1)
        nodes = (phase_starts[:, None] + around).clip(0, self._kept[-1])
        return Coarsened(self._whole, np.union1d(self._kept, nodes))


def _restricted_qp(whole: QP, kept: Indices) -> QP:
    t = whole.t
    # Each node lies in one coarse cell, and is this share of the way through it.
    cell = np.minimum(kept.searchsorted(np.arange(len(t)), "right"), len(kept) - 1) - 1
    share = (t - t[kept[cell]]) / np.diff(t[kept])[cell]

    def shared_out(values: Array) -> Array:
        """Each node's value, given to the two ends of its coarse cell by nearness."""
        to_left = np.bincount(cell, values * (1 - share), len(kept))
        to_right = np.bincount(cell + 1, values * share, len(kept))
        return np.asarray(to_left + to_right, float)

    return replace(
        whole,
        grid=t[kept],
        first=0,
        weight=shared_out(whole.weight),
        linear=shared_out(whole.linear),
        measure=shared_out(whole.measure),
        low=whole.low[kept],
        high=whole.high[kept],
        rise=np.minimum(np.add.reduceat(whole.rise, kept[:-1]), LONGEST_STEP),
        fall=np.minimum(np.add.reduceat(whole.fall, kept[:-1]), LONGEST_STEP),
        green=int(kept.searchsorted(whole.green)),
    )


def _first_nodes(qp: QP, stride: int) -> Indices:
    """Evenly spread nodes, and both ends of each cell in which something sudden happens."""
    last = len(qp.weight) - 1
    # With the corners of the bounds, the coarse QP is feasible whenever the whole one is.
    corners = np.flatnonzero(np.diff(qp.low == 0) | np.diff(qp.high == 1))
    # Atoms and the edges of gaps stay in place (the largest, if there are very many).
    density = qp.weight[1:] / qp.measure[1:]
    jumps = np.abs(np.diff(density))
    sudden = np.flatnonzero(jumps > np.minimum(density[1:], density[:-1]))
    largest = 1 + sudden[np.argsort(-jumps[sudden])[:EVEN_NODES]]
    cells = np.append(corners, largest)
    nodes = [np.arange(1, last, stride), cells, cells + 1, np.array([0, qp.green, last])]
    return np.unique(np.concatenate(nodes))
