"""Where the next grid gets more nodes. See "9. Refine" in docs/method.md.

A smooth cell's error falls as the square of its width. So a cell whose error is r times the
`target` is cut into √r parts. At a corner the error falls only as the width, and so nodes are put
right beside it instead.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stopline.discrete.corners import Located
from stopline.discrete.corners.arcs import AFTER, BEFORE
from stopline.discrete.estimates import Inferred, Measured
from stopline.discrete.grid import cut, with_nodes
from stopline.quantities.checks import Array

# A cell is cut into at most this many parts at once. An error that is only inferred may be far too
# high on a coarse grid, so it gets few.
MOST_PARTS = 16
MOST_MEASURED_PARTS = 1000
# An inferred error gets this many times the parts that it seems to need, to spare a further grid.
SAFETY = 1.2
# A new node is left out if another is within a third of its spacing, or within this share of its
# time, which is a few units of the last digit.
TIME_ROUNDING = 4e-15

# Nodes close in on a kink from both sides, at these multiples of the smallest distance.
GRADING = np.array([-256.0, -64.0, -16.0, -4.0, -1.0, 1.0, 4.0, 16.0, 64.0, 256.0])
# That distance aims at this share of the target. It stays within these shares of the kink's cell,
# since the kink's time is only a guess.
KINK_SHARE = 0.3
NEAREST_TO_KINK = (1 / 400, 1 / 5)

# A corner is on a node already if moving it there changes the speed by this share of the target.
ON_A_NODE = 0.1
# Nodes go on both sides of a located corner, at these multiples of a small step.
BESIDE = (-1, 0, 1)
# The rest of the grid shifts the end of a singular arc by a few steps, so it gets these as well.
FURTHER = (-32, 32)
# The switch velocity is wrong by half of whichever cell holds an end of its braking arc. So short
# cells reach further around both those ends.
DENSE = tuple(side * k for side in (-1, 1) for k in (2, 3, 4, 6, 8, 12, 16, 32, 64, 256))
# Beside a short arc the step is shorter, by at most this factor. A shorter arc does not matter.
MOST_SHORTENING = 100


@dataclass(frozen=True, eq=False)
class Marks:
    """The `parts` for each cell between `edges`, and more `nodes`, with the `spacing` of each."""

    edges: Array
    parts: Array
    nodes: Array = field(default_factory=lambda: np.empty(0))
    spacing: Array | float = 0.0

    @cached_property
    def grid(self) -> Array:
        """The nodes of the next grid."""
        clearance = np.maximum(self.spacing / 3, TIME_ROUNDING * self.nodes)
        return with_nodes(cut(self.edges, self.parts.astype(int)), self.nodes, clearance)


def unchanged(grid: Array) -> Marks:
    """The same cells."""
    return Marks(grid, np.ones(len(grid) - 1))


def to_horizon(grid: Array, horizon: float) -> Marks:
    """The same cells, and more up to a later horizon."""
    return Marks(np.append(grid, horizon), np.append(np.ones(len(grid) - 1), MOST_PARTS))


def at_corners(errors: Measured, target: float, duality_gap_goal: float) -> Marks:
    """Marks that should at once meet `target`, and the goal for the duality gap too."""
    problem = errors.solution.problem
    for_speed = np.ceil(np.sqrt(errors.local / target)).clip(1, MOST_MEASURED_PARTS)
    for_bounds = parts_for_duality_gap(errors.foreseen_duality_gap(), duality_gap_goal)
    parts = np.maximum(for_speed, for_bounds)

    # The corners have moved by one more step since the errors were measured.
    clearance = ON_A_NODE * target / (problem.alpha + problem.beta)
    edges = with_nodes(errors.solution.line.t, errors.located.arcs.corners, clearance)
    measured_on = errors.edges.searchsorted((edges[:-1] + edges[1:]) / 2) - 1
    nodes, spacing = _beside_corners(errors.located, target)
    return Marks(edges, parts[measured_on], nodes, spacing)


def towards_kinks(errors: Inferred, target: float, least_parts: Array | float = 1.0) -> Marks:
    """Marks for a long step towards `target`, with at least `least_parts` for each cell."""
    excess = errors.local / target
    has_kink = np.isfinite(errors.kink)
    parts = np.where((excess > 1) & ~has_kink, np.ceil(SAFETY * np.sqrt(excess)), 1)
    parts = np.minimum(np.maximum(parts, least_parts), MOST_PARTS)

    # A row for each kink, and a column for each of its new nodes.
    cells = np.flatnonzero((excess > 1) & has_kink)[:, None]
    width = errors.solution.line.widths[cells]
    offsets = width * np.clip(KINK_SHARE / excess[cells], *NEAREST_TO_KINK) * GRADING
    near = np.abs(offsets) < width
    nodes = (errors.kink[cells] + offsets)[near]
    spacing = np.abs(offsets[near])

    if errors.located:
        more_nodes, their_spacing = _beside_corners(errors.located, target)
        nodes = np.append(nodes, more_nodes)
        spacing = np.append(spacing, their_spacing)
    return Marks(errors.edges, parts, nodes, spacing)


def parts_for_duality_gap(terms: Array, goal: float, least_parts: int = 1) -> Array:
    """The parts for each cell that bring the sum of the `terms` to half of `goal`.

    Cutting a cell into n parts divides its term by n². The fewest parts in all are then in
    proportion to the cube roots of the terms.
    """
    roots = np.cbrt(terms / goal)
    return np.ceil(roots * np.sqrt(2 * roots.sum())).clip(least_parts, MOST_PARTS)


def _beside_corners(located: Located, target: float) -> tuple[Array, Array]:
    """Nodes on each located corner and on both sides of it, and their spacing.

    With a node on the corner alone, the grid would pin the corner where it was guessed.
    """
    problem = located.plan.problem
    arcs = located.arcs
    # In one step the speed can change by `target`. A short arc gets at least three steps.
    longest = target / (problem.alpha + problem.beta)
    shorter_arc = np.minimum(arcs.lengths[BEFORE], arcs.lengths[AFTER])
    steps = (shorter_arc / 3).clip(longest / MOST_SHORTENING, longest)

    can_shift = arcs.movable | arcs.singular
    can_move = (can_shift[BEFORE] | can_shift[AFTER]) & ~located.plan.corners.pinned
    ends_singular = arcs.singular[BEFORE] | arcs.singular[AFTER]
    switches = (arcs.singular[BEFORE] & arcs.movable[AFTER]).nonzero()[0]
    ends_braking = np.zeros(len(steps), bool)
    if len(switches):
        ends_braking[switches[-1] : switches[-1] + 2] = True

    corners = []
    multiples: list[int] = []
    for chosen, pattern in ((can_move, BESIDE), (ends_singular, FURTHER), (ends_braking, DENSE)):
        indices = chosen.nonzero()[0]
        corners.append(indices.repeat(len(pattern)))
        multiples += pattern * len(indices)
    corner = np.concatenate(corners)
    return arcs.corners[corner] + steps[corner] * np.array(multiples), steps[corner]
