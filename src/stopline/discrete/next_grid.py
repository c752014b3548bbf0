"""Cut the cells whose error, or whose share of the duality gap, is too large."""

import numpy as np

from stopline.checks import Array
from stopline.discrete.cell_errors import Errors
from stopline.discrete.grid import cut, with_nodes
from stopline.discrete.phases import GridSolution

# A cell is cut into at most this many parts at once, as its estimate is only asymptotic.
MOST_PARTS = 16
# Nodes close in on a kink from both sides, at these multiples of the smallest distance.
GRADING = np.array([-256.0, -64.0, -16.0, -4.0, -1.0, 1.0, 4.0, 16.0, 64.0, 256.0])


def refined(
    solution: GridSolution, errors: Errors, target: float, at_least: Array | None = None
) -> Array:
    """A grid on which no cell's error should exceed `target`, or a long step towards it.

    Each cell is cut into `at_least` parts, whatever its error.
    """
    line = solution.line
    ratio, kinked = errors.size / target, np.isfinite(errors.kink)
    parts = np.where((ratio > 1) & ~kinked, np.ceil(1.2 * np.sqrt(ratio)), 1)
    parts = parts if at_least is None else np.maximum(parts, at_least)
    grid = cut(line.t, np.minimum(parts, MOST_PARTS).astype(int))
    cells = np.flatnonzero((ratio > 1) & kinked)
    width = line.widths[cells, None]
    nearest = width * np.clip(0.3 / ratio[cells, None], 1 / 400, 1 / 5)
    offsets = nearest * GRADING
    within = np.abs(offsets) < width
    nodes = (errors.kink[cells, None] + offsets)[within]
    return with_nodes(grid, nodes, np.maximum(np.abs(offsets[within]) / 3, 4e-15 * nodes))


def halving(solution: GridSolution, gaps: Array, gap_goal: float, least: int = 2) -> Array:
    """`least` parts for every cell that could matter, and more where the duality gap needs them."""
    # A cell's gap falls as the square of its parts; the fewest in all go as its cube root.
    share = np.cbrt(gaps / gap_goal)
    parts = np.ceil(share * np.sqrt(2 * share.sum())).clip(least, MOST_PARTS)
    parts[: max(solution.qp.first - (least == 1), 0)] = 1
    return parts
