"""The grids on which a further car is solved: the first of a refinement, and one of equal cells.

Throughout, `with_nodes(grid, nodes, clearance)` adds only those nodes that keep this clearance from
the ones that the grid has. So the nodes that matter most are added first.
"""

import numpy as np

from stopline.discrete.grid import with_nodes
from stopline.laws.quadrature import knots_within
from stopline.model.cars import durations
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.grids import faded_by, move_nodes_onto
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory

# The first grid has this many cells where the car slows,
SLOWING_CELLS = 64
# and this many in each other stretch, such as the run-up or the stop.
OTHER_CELLS = 12
# It has a node on at most this many atoms, and on as many other knots of the law.
MOST_MARKS = 120
# The corners of a tight stop can be very near each other, and the stop needs them all. So they keep
# only this share of a cell apart.
CORNER_CLEARANCE = 1e-6
# A knot of the law may lie as near to another node as a cell's width over this number.
KNOT_CLEARANCE_DIVISOR = 50
# A speed below this share of the top speed is rest.
AT_REST = 1e-6
# Equal cells last this many times as long as the guide moves, and two cells more.
EQUAL_GRID_MARGIN = 1.05
# Beyond this multiple of the shortest distance, a plan can stop with no nodes on the corners of
# braking at once.
ROOMY = 1.1
# The nodes after q last this many times as long as the car can need there.
AFTER_Q_MARGIN = 1.2


def first_grid(problem: Problem, cap: CappedLaw) -> Array:
    """A coarse grid to the end of the law, with nodes on the car's corners and the law's knots."""
    p = problem
    rest = durations.likely_rest(p)
    stop = durations.longest_stop(p)
    end = min(faded_by(p, p.latest_braking_time) + rest, p.law.q)
    # The car slows between the end of the cap and its rest. `width` is that of the cells there.
    slowing = rest if rest == cap.time else rest - cap.time
    width = slowing / SLOWING_CELLS

    grid = np.array([0.0, end])
    if end == p.law.q:
        grid = np.append(grid, _nodes_after_q(p))

    atoms_and_corners = np.append(_heaviest_atoms(p), _corners(p))
    grid = with_nodes(grid, atoms_and_corners, CORNER_CLEARANCE * min(width, stop))
    grid = _with_shortest_stop(p, grid)

    knots = knots_within(p.law, cap.time, end)
    stride = len(knots) // MOST_MARKS + 1
    grid = with_nodes(grid, knots[::stride], width / KNOT_CLEARANCE_DIVISOR)
    grid = with_nodes(grid, np.linspace(cap.time, rest, SLOWING_CELLS + 1), width / 3)

    # However long the wait, the run-up and the stop have their own short scales.
    grid = _with_equal_cells(grid, 0.0, p.time_to_v_max, width)
    grid = _with_equal_cells(grid, p.latest_braking_time, stop, width)

    # Little happens before the car slows, and after it rests.
    grid = _with_growing_cells(grid, cap.time, 0.0, width)
    return _with_growing_cells(grid, rest, end, width)


def equal_grid(problem: Problem, guide: Trajectory, cells: int) -> Array:
    """Equal cells for as long as the `guide` moves, with nodes moved onto corners and jumps."""
    p = problem
    moving = np.flatnonzero(guide.v > AT_REST * p.top_speed)
    first_at_rest = min(moving.max(initial=0) + 1, len(guide.t) - 1)
    end = guide.t[first_at_rest] * (EQUAL_GRID_MARGIN + 2 / cells)
    end = min(end, guide.t[-1], p.red_until)

    marks = np.concatenate([_corners(p), _heaviest_atoms(p), p.law.breakpoints[:MOST_MARKS]])
    if p.distance > ROOMY * p.shortest_distance:
        braking_at_once = p.stopping.corners(p.v0, -p.a0)
        marks = marks[~np.isin(marks, braking_at_once)]

    q = np.array([p.law.q])
    grid = np.linspace(0.0, end, cells + 1)
    grid = move_nodes_onto(grid, q, fixed=np.empty(0))
    grid = move_nodes_onto(grid, marks, fixed=q)

    # v0 and a0 fix the first cell's control speed. If that breaks a bound, the cell is too long.
    first_control_speed = p.v0 + p.a0 * grid[1] / 2
    if not 0 <= first_control_speed <= p.v_max:
        grid[1] = _time_to_level_off(p)
    if end == p.red_until:
        grid = np.append(grid, _nodes_after_q(p))
    return grid


def _with_shortest_stop(p: Problem, grid: Array) -> Array:
    """The grid with enough cells along braking at once that some spline stops before the line."""
    cells = durations.cells_to_stop(p)
    if cells <= 1:
        return grid
    start = p.stopping.corners(p.v0, -p.a0)[1]
    length = durations.time_on_braking_limit(p)
    return with_nodes(grid, start + np.linspace(0.0, length, cells + 1), length / cells / 4)


def _with_equal_cells(grid: Array, start: float, length: float, usual_width: float) -> Array:
    """The grid with `OTHER_CELLS` equal cells over a stretch, where it has no nodes near them."""
    nodes = start + np.linspace(0.0, length, OTHER_CELLS + 1)
    if length == 0:
        return with_nodes(grid, nodes, usual_width)
    width = min(length / OTHER_CELLS, usual_width)
    return with_nodes(grid, nodes, width / 1.5)


def _with_growing_cells(grid: Array, start: float, end: float, first_width: float) -> Array:
    """The grid with cells that grow geometrically from `start` to `end`, which may be earlier."""
    length = abs(end - start)
    if length <= first_width:
        return grid
    offsets = np.geomspace(first_width, length, 2 * OTHER_CELLS)
    return with_nodes(grid, start + np.sign(end - start) * offsets, first_width / 2)


def _nodes_after_q(p: Problem) -> Array:
    """Nodes after q: for a safe car to stop, or for one with a jerk limit to level off."""
    if p.safe:
        length = durations.longest_stop(p)
    elif p.jerk:
        length = durations.longest_ramp(p, max(p.alpha, p.hardest_braking))
    else:
        return np.empty(0)
    return p.law.q + np.linspace(0.0, AFTER_Q_MARGIN * length, OTHER_CELLS + 1)[1:]


def _corners(p: Problem) -> Array:
    """The times at which the car's extreme plans change from one limit to another."""
    deficit = p.v_max - p.v0
    braking_at_once = p.stopping.corners(p.v0, -p.a0)
    full_throttle = p.speeding.corners(deficit, p.a0)

    latest = p.latest_braking_time
    speed = float(p.fastest(latest))
    acceleration = float(p.speeding.state(deficit, p.a0, latest)[1])
    braking_late = latest + np.append(0.0, p.stopping.corners(speed, -acceleration))

    return np.concatenate([braking_at_once, full_throttle, braking_late, [_time_to_level_off(p)]])


def _time_to_level_off(p: Problem) -> float:
    """When a0 can have fallen to zero. There a car may just touch v_max, or rest."""
    return abs(p.a0) / p.speeding.jerk


def _heaviest_atoms(p: Problem) -> Array:
    """The times of the atoms with the greatest chances, the greatest first."""
    times, masses = p.law.atoms
    order = np.argsort(-masses, kind="stable")
    return times[order[:MOST_MARKS]]
