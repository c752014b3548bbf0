"""The coarse grid from which refinement starts. See "9. Refine" in docs/method.md.

It need only show which arcs the plan has. So it has nodes where the law or a bound on the speed is
not smooth, and most of its others lie where the car slows down.
"""

import numpy as np

from stopline.discrete.grid.breaks import ranked_breaks, shortest_cell
from stopline.discrete.grid.horizon import slowing_time
from stopline.discrete.grid.nodes import with_nodes
from stopline.laws.quadrature import knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array

# Evenly spaced nodes, as shares of the whole grid, and of the span in which the car slows down.
WHOLE_NODES = np.linspace(0.0, 1.0, 17)
SLOWING_NODES = np.linspace(0.0, 1.0, 49)
# Such a node is left out if another is within about a third or a quarter of their spacing.
WHOLE_CLEARANCE_DIVISOR = 50
SLOWING_CLEARANCE_DIVISOR = 200
# That span starts one slowing time before the latest braking time, and lasts this many of them.
SLOWING_TIMES = 3
# If the grid is this many times as long, cells grow by a steady factor away from the span. A single
# long cell would outweigh all of the span in the QP.
LONG_GRID = 100
CELL_GROWTH = 4.0

# A knot of the law is left out if another node is within this share of the span.
KNOT_CLEARANCE = 1e-4
# A corner of a bound is left out only if it differs from another node by rounding.
CORNER_CLEARANCE = 1e-13
# A law with more than `MOST_KNOTS` knots would make the first grid large. It contributes a sample
# of about `SAMPLED_KNOTS`, all its atoms, and as many of its greatest jumps as make `MOST_BREAKS`.
MOST_KNOTS = 1500
SAMPLED_KNOTS = 200
MOST_BREAKS = 30_000


def first_grid(problem: Problem, horizon: float, tol: float) -> Array:
    """A coarse grid with nodes on the corners of the bounds and on the features of the law."""
    slowing = slowing_time(problem)
    start = max(problem.latest_braking_time - slowing, 0.0)
    span = min(horizon - start, SLOWING_TIMES * slowing)
    if span == 0:  # the light is surely green before the car need slow down
        span = horizon

    # Under a non-increasing density the car is at full throttle until then, whatever the law does.
    features_from = start if problem.law.non_increasing else 0.0
    breaks, knots = _features(problem, features_from, horizon, tol)
    corners = np.array([problem.time_to_v_max, problem.v0 / problem.beta])

    # The more important nodes come first, since a later one gives way to them.
    grid = np.concatenate(([0.0], breaks, [horizon]))
    grid = with_nodes(grid, corners, np.maximum(CORNER_CLEARANCE * corners, shortest_cell(problem)))
    grid = with_nodes(grid, knots, KNOT_CLEARANCE * span)
    grid = with_nodes(grid, start + span * SLOWING_NODES, span / SLOWING_CLEARANCE_DIVISOR)
    if span < horizon / LONG_GRID:
        grid = with_nodes(grid, _graded(start, span, horizon), span / SLOWING_CLEARANCE_DIVISOR)
    return with_nodes(grid, horizon * WHOLE_NODES, horizon / WHOLE_CLEARANCE_DIVISOR)


def _features(problem: Problem, start: float, end: float, tol: float) -> tuple[Array, Array]:
    """The breaks and the knots of the law that get nodes."""
    knots = knots_within(problem.law, start, end)
    breaks, importance = ranked_breaks(problem, start, end)
    if len(knots) <= MOST_KNOTS:
        return breaks, knots
    atoms = int((importance > 1).sum())  # no jump of the density has an importance above 1
    greatest = np.argsort(-importance)[: max(MOST_BREAKS, atoms)]
    # A relative jump of the density moves the isobar by at most that share of v_max.
    # One cell may cause about a third of `tol`, so a smaller jump needs no node.
    visible = greatest[importance[greatest] > tol / 3]
    return np.sort(breaks[visible]), knots[:: len(knots) // SAMPLED_KNOTS]


def _graded(start: float, span: float, horizon: float) -> Array:
    """Nodes at growing distances before and after the span that begins at `start`."""
    count = np.log(horizon / span) / np.log(CELL_GROWTH)
    distances = span * CELL_GROWTH ** np.arange(count)
    return np.append(start - distances, start + span + distances)
