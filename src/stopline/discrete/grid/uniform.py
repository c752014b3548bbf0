"""The grid of a given number of cells."""

import numpy as np

from stopline.discrete.grid.breaks import ranked_breaks, shortest_cell
from stopline.discrete.grid.horizon import last_time
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices

# A relative jump of the density below this is rounding, at a break where the density only bends.
LEAST_JUMP = 1e-9
# A grid must let the car stop with this share of the distance to spare, or rounding could make its
# QP infeasible.
LEAST_SPARE_DISTANCE = 1e-9


def uniform_grid(problem: Problem, horizon: float, cells: int) -> Array:
    """Equal cells, except that the nearest node moves onto each jump of the density.

    One moves onto the end of full braking too, if the grid would be infeasible otherwise.
    """
    grid = np.linspace(0.0, horizon, cells + 1)
    nodes, jumps = _nodes_for_jumps(problem, horizon, cells)
    grid[nodes] = jumps

    stop = problem.v0 / problem.beta
    if shortest_cell(problem) < stop < horizon and not _can_stop_on(problem, grid):
        grid[_nearest_inner_node(grid, stop)] = stop
    return grid


def _nodes_for_jumps(problem: Problem, horizon: float, cells: int) -> tuple[Indices, Array]:
    """The nodes that move, and their times. Of jumps that share a node, the greatest gets it."""
    times, importance = ranked_breaks(problem, 0.0, horizon)
    jumps = importance > LEAST_JUMP
    greatest_first = np.argsort(-importance[jumps], kind="stable")
    times = times[jumps][greatest_first]

    nearest = np.rint(times / (horizon / cells)).astype(int)
    if horizon >= last_time(problem):
        # A safe plan brakes from q, so q must be a node, however near it is to an end of the grid.
        nearest = np.where(times == problem.law.q, nearest.clip(1, cells - 1), nearest)
    nodes, greatest = np.unique(nearest, return_index=True)
    inner = (nodes > 0) & (nodes < cells)
    return nodes[inner], times[greatest[inner]]


def _can_stop_on(problem: Problem, grid: Array) -> bool:
    """Whether full braking still ends before the line, though one cell cuts its corner off."""
    stop = problem.v0 / problem.beta
    after = grid.searchsorted(stop)
    overshoot = problem.beta * (stop - grid[after - 1]) * (grid[after] - stop) / 2
    return problem.shortest_distance + overshoot < problem.distance * (1 - LEAST_SPARE_DISTANCE)


def _nearest_inner_node(grid: Array, t: float) -> int:
    node = int(grid.searchsorted(t))
    if t - grid[node - 1] < grid[node] - t:
        node -= 1
    return min(max(node, 1), len(grid) - 2)
