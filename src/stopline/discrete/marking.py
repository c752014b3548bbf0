"""Where the next grid needs more nodes."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stopline.discrete.corners import Located
from stopline.discrete.estimates import Inferred, Measured
from stopline.discrete.grid import cut, with_nodes
from stopline.quantities.checks import Array

# A cell is cut into at most this many parts at once: few, if its error is only inferred.
MOST_PARTS, MOST_MEASURED_PARTS = 16, 1000
# A corner is on a node already if moving it there changes the speed by this share of the target.
ON_A_NODE = 0.1
# Nodes close in on a kink from both sides, at these multiples of the smallest distance.
GRADING = np.array([-256.0, -64.0, -16.0, -4.0, -1.0, 1.0, 4.0, 16.0, 64.0, 256.0])
# Likewise beside a located corner; further out at the end of a singular arc, which the rest of the
# grid shifts by a few such distances; and densely at both ends of the switch's braking line.
BESIDE, FURTHER = (-1, 0, 1), (-32, 32)
COMB = tuple(side * k for side in (-1, 1) for k in (2, 3, 4, 6, 8, 12, 16, 32, 64, 256))


@dataclass(frozen=True, eq=False)
class Marks:
    """The parts for each cell between `edges`, and more nodes, with the spacing of each."""

    edges: Array
    parts: Array
    nodes: Array = field(default_factory=lambda: np.empty(0))
    spacing: Array | float = 0.0

    @cached_property
    def grid(self) -> Array:
        """The nodes of the next grid."""
        clearance = np.maximum(self.spacing / 3, 4e-15 * self.nodes)
        return with_nodes(cut(self.edges, self.parts.astype(int)), self.nodes, clearance)


def to_horizon(grid: Array, horizon: float) -> Marks:
    """The same cells, and more up to a later horizon."""
    return Marks(np.append(grid, horizon), np.append(np.ones(len(grid) - 1), MOST_PARTS))


def at_corners(errors: Measured, target: float, gap_goal: float) -> Marks:
    """Marks that should at once bring the errors within `target`, and the gap within its goal."""
    p, t, located = errors.solution.problem, errors.solution.line.t, errors.located
    parts = np.ceil(np.sqrt(errors.size / target)).clip(1, MOST_MEASURED_PARTS)
    parts = np.maximum(parts, parts_for_gap(errors.foreseen_gaps(), gap_goal))
    edges = with_nodes(t, located.arcs.corners, ON_A_NODE * target / (p.alpha + p.beta))
    parts = parts[errors.edges.searchsorted((edges[:-1] + edges[1:]) / 2) - 1]
    return Marks(edges, parts, *_beside_corners(located, target))


def towards_kinks(errors: Inferred, target: float, least: Array | float = 1.0) -> Marks:
    """Marks for a long step towards `target`, with at least `least` parts for each cell."""
    ratio, kinked = errors.size / target, np.isfinite(errors.kink)
    parts = np.where((ratio > 1) & ~kinked, np.ceil(1.2 * np.sqrt(ratio)), 1)
    cells = np.flatnonzero((ratio > 1) & kinked)
    width = errors.solution.line.widths[cells, None]
    offsets = width * np.clip(0.3 / ratio[cells, None], 1 / 400, 1 / 5) * GRADING
    within = np.abs(offsets) < width
    nodes, spacing = (errors.kink[cells, None] + offsets)[within], np.abs(offsets[within])
    if errors.located:
        beside, apart = _beside_corners(errors.located, target)
        nodes, spacing = np.append(nodes, beside), np.append(spacing, apart)
    return Marks(errors.edges, np.minimum(np.maximum(parts, least), MOST_PARTS), nodes, spacing)


def parts_for_gap(gaps: Array, goal: float, least: int = 1) -> Array:
    """The parts for each cell that bring the sum of their duality gaps within `goal`."""
    # A cell's gap falls as the square of its parts; the fewest in all go as its cube root.
    share = np.cbrt(gaps / goal)
    return np.ceil(share * np.sqrt(2 * share.sum())).clip(least, MOST_PARTS)


def _beside_corners(located: Located, target: float) -> tuple[Array, Array]:
    """Nodes on each located corner and just beside it, and their spacing.

    A node alone could hold a corner where it was guessed. Between near neighbours it is free to
    leave, and a short phase gets nodes of its own. The switch moves by half of whichever cell holds
    an end of its braking line, so short cells reach further there.
    """
    plan, arcs, lengths = located.plan, located.arcs, located.arcs.lengths
    near = target / (plan.problem.alpha + plan.problem.beta)
    steps = (np.minimum(lengths[1:], lengths[:-1]) / 3).clip(near / 100, near)
    free = arcs.movable | arcs.singular
    loose = ((free[1:] | free[:-1]) & ~plan.pinned).nonzero()[0]
    last = (arcs.singular[:-1] & arcs.movable[1:]).nonzero()[0][-1:]
    ends = np.concatenate((last, last[last + 1 < len(steps)] + 1))
    singular = (arcs.singular[1:] | arcs.singular[:-1]).nonzero()[0]
    at = np.concatenate((loose.repeat(3), singular.repeat(2), ends.repeat(len(COMB))))
    multiples = np.array(BESIDE * len(loose) + FURTHER * len(singular) + COMB * len(ends))
    return arcs.corners[at] + steps[at] * multiples, steps[at]
