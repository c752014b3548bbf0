"""Adding nodes to a grid, which is an array of rising times."""

import numpy as np

from stopline.quantities.checks import Array, Indices, Mask


def with_nodes(grid: Array, nodes: Array, clearance: Array | float) -> Array:
    """Add those of `nodes` that lie inside the grid and keep their clearance from other nodes."""
    if not len(nodes):
        return grid
    order = nodes.argsort()
    nodes = nodes[order]
    clearance = np.full(len(nodes), clearance)[order]

    # A node outside the grid has a negative distance here, and so is dropped too.
    after = grid[1:-1].searchsorted(nodes) + 1
    clear_of_grid = np.minimum(nodes - grid[after - 1], grid[after] - nodes) > clearance
    nodes = nodes[clear_of_grid]
    clearance = clearance[clear_of_grid]

    clear_of_previous = nodes[1:] - nodes[:-1] > clearance[1:]
    grid = np.concatenate((grid, nodes[:1], nodes[1:][clear_of_previous]))
    grid.sort(kind="stable")
    return grid


def cut(grid: Array, parts: Indices) -> Array:
    """The grid with each cell cut into so many equal parts, as far as floating point allows."""
    new_indices = np.concatenate(([0], parts.cumsum()))
    nodes = np.interp(np.arange(new_indices[-1] + 1), new_indices, grid)
    if (nodes[1:] > nodes[:-1]).all():
        return nodes
    return np.unique(nodes)


def is_among(t: Array, rising: Array) -> Mask:
    """Which of the times `t` are among the times `rising`."""
    if not len(rising):
        return np.zeros(len(t), bool)
    return rising.take(rising.searchsorted(t), mode="clip") == t
