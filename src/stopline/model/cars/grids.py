"""The grids of the further cars: a coarse one, its refinement, and one of equal cells."""

import math

import numpy as np

from stopline.discrete.grid import first_horizon, with_nodes
from stopline.laws.quadrature import knots_within
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.grids import faded_by, onto
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory import Trajectory

# Cells of the first grid: where the car slows, and in each of its other stretches.
SLOWING_CELLS, OTHER_CELLS = 64, 12
# The first grid has a node on at most this many atoms, and as many other knots of the law.
MOST_MARKS = 120
# One refinement cuts a cell into at most this many.
MOST_PIECES = 8
# A change of acceleration above this share of the gentler limit is a corner, not a curve.
CORNER = 0.1
# A speed below this share of the top speed is rest.
AT_REST = 1e-6


def likely_rest(problem: Problem) -> float:
    """A generous guess of when the car comes to rest, or q."""
    p = problem
    late = first_horizon(p) - p.latest_braking_time + _longest_stop(p) - p.top_speed / p.beta
    return min(p.latest_braking_time + 1.5 * max(late, 0.0) + _longest_stop(p), p.law.q)


def allowed_error(problem: Problem, tol: float) -> float:
    """The error in speed that `tol` allows. A light a hair away needs no finer grid for that."""
    p = problem
    return tol * max(p.top_speed, min(p.v_max, p.alpha * p.law.mean) / 5)


def first_grid(problem: Problem, cap: CappedLaw) -> Array:
    """A coarse grid to the end of the law, with nodes on the car's corners and the law's marks."""
    p, law, rest = problem, problem.law, likely_rest(problem)
    end = min(faded_by(p, p.latest_braking_time) + rest, law.q)
    width = (rest - cap.time) / SLOWING_CELLS or rest / SLOWING_CELLS
    grid = np.append([0.0, end], _run_on(p) if end == law.q else [])
    corners = _corners(p)
    # A corner that a tight stop needs may be very near another.
    grid = with_nodes(grid, np.append(_atoms(p), corners), 1e-6 * min(width, _longest_stop(p)))
    start, length = p.stopping.corners(p.v0, -p.a0)[1], _time_on_limit(p)
    if (cells := cells_to_stop(p)) > 1:
        grid = with_nodes(grid, start + np.linspace(0.0, length, cells + 1), length / cells / 4)
    knots = knots_within(law, cap.time, end)
    grid = with_nodes(grid, knots[:: len(knots) // MOST_MARKS + 1], width / 50)
    grid = with_nodes(grid, np.linspace(cap.time, rest, SLOWING_CELLS + 1), width / 3)
    # However long the wait, the run-up and the stop have their own short scales.
    for start, length in ((0.0, p.time_to_v_max), (p.latest_braking_time, _longest_stop(p))):
        nodes = start + np.linspace(0.0, length, OTHER_CELLS + 1)
        grid = with_nodes(grid, nodes, min(length / OTHER_CELLS, width) / 1.5 or width)
    for start, length in ((cap.time, -cap.time), (rest, end - rest)):
        if abs(length) > width:
            nodes = start + np.sign(length) * np.geomspace(width, abs(length), 2 * OTHER_CELLS)
            grid = with_nodes(grid, nodes, width / 2)
    return grid


def cells_to_stop(problem: Problem) -> int:
    """Cells that the stop needs, if the limit on braking depends on speed.

    No spline follows that limit exactly. On n cells it overruns the shortest stop by a share of
    at most about z² / 6n², where z is the change in the limit's logarithm.
    """
    p, z = problem, abs(problem.stopping.fade) * _time_on_limit(problem)
    room = max(p.distance - p.shortest_distance, 1e-16 * p.distance)
    return math.ceil(0.6 * z * math.sqrt(p.shortest_distance / room)) if room else 0


def equal_grid(problem: Problem, guide: Trajectory, cells: int) -> Array:
    """Equal cells for as long as the guide moves, with the nearest nodes moved onto the marks."""
    p, q = problem, problem.law.q
    moving = np.flatnonzero(guide.v > AT_REST * p.top_speed)
    rest = guide.t[min(moving.max(initial=0) + 1, len(guide.t) - 1)]
    end = min(rest * (1.05 + 2 / cells), guide.t[-1], p.red_until)
    grid = onto(np.linspace(0.0, end, cells + 1), np.array([q]), np.empty(0))
    marks = np.concatenate([_corners(p), _atoms(p), p.law.breakpoints[:MOST_MARKS]])
    if p.distance > 1.1 * p.shortest_distance:  # then the corners of full braking are not needed
        marks = marks[~np.isin(marks, p.stopping.corners(p.v0, -p.a0))]
    grid = onto(grid, marks, np.array([q]))
    if not 0 <= p.v0 + p.a0 * grid[1] / 2 <= p.v_max:  # the first control point needs a short cell
        grid[1] = abs(p.a0) / p.speeding.jerk
    return np.append(grid, _run_on(p)) if end == p.red_until else grid


def cell_errors(problem: Problem, curve: Trajectory) -> tuple[Array, Mask]:
    """The error in speed that each cell may cause, and the cells that are beside a corner.

    At a corner the error falls as the cell's width, and elsewhere as its square at least.
    """
    p, first, last, h = problem, curve.first, curve.last, curve.widths
    top = (last - first) / h if p.jerk else (first + last) / 2  # the spline's highest derivative
    jumps = np.abs(np.diff(top, prepend=top[0], append=top[-1]))
    change = np.maximum(jumps[:-1], jumps[1:])
    if p.jerk:  # a misplaced switch of the jerk shifts a, and so v, for the whole of a ramp
        corner = change > 2 * CORNER * p.jerk
        lasting = np.maximum(h, corner * _longest_ramp(p, p.hardest_braking) / 8)
        return change * h * lasting / 4, corner
    change[0] = (p.alpha + p.beta) / 2  # the first cell may hide a burst of throttle or braking
    change = np.maximum(change, np.abs(last - first) / 2)  # and a line's bend may be out of place
    return change * h / 2, change > CORNER * min(p.alpha, p.beta)


def pieces_needed(problem: Problem, curve: Trajectory, allowed: float) -> Indices:
    """Into how many pieces to cut each cell, so that its own error in speed is `allowed`."""
    p, (errors, corner) = problem, cell_errors(problem, curve)
    pieces = np.where(corner, errors / allowed, np.sqrt(errors / allowed))
    if p.jerk:  # a parabola that grazes 0 or v_max is held off it by its control point
        bend = np.abs(curve.last - curve.first) * curve.widths
        control = curve.v[:-1] + curve.first * curve.widths / 2
        grazes = np.minimum(control, p.v_max - control) < bend
        pieces = np.maximum(pieces, grazes * np.sqrt(10 * bend / allowed))
    return np.ceil(pieces.clip(1, MOST_PIECES)).astype(int)


def around_bursts(problem: Problem, multiplier: float, t: Array, allowed: float) -> Array:
    """The grid with nodes on both sides of each burst of speed, which a wide cell would hide."""
    p = problem
    times, burst = _bursts(p, max(multiplier / p.alpha, 1e-100))
    highest = np.argsort(-burst, kind="stable")[: min(4 * MOST_MARKS, (burst > allowed).sum())]
    times, burst = times[highest], burst[highest].clip(max=p.top_speed)
    for side in (0.0, -1 / p.alpha, 1 / p.beta):
        length = side * burst + np.sign(side) * np.sqrt(burst / p.speeding.jerk) / 3
        for share in (1.0, 0.25):
            t = with_nodes(t, times + share * length, share * np.abs(length) / 3 + 1e-6 * times)
    return t


def _bursts(p: Problem, price: float) -> tuple[Array, Array]:
    """When it pays to be faster for a moment, and by about how much, at this `price` of distance.

    That is so at each atom. Under a jerk limit, a green is worth more to a car that is already
    accelerating, by v_max / jerk for each unit. So a short ramp pays before the density drops, too.
    """
    law, (atoms, masses) = p.law, p.law.atoms
    bursts = masses * p.v_max / (price * (1 + p.alpha / p.beta))
    if not p.jerk:
        return atoms, bursts
    jumps = np.union1d(law.breakpoints, [law.q] if math.isfinite(law.q) else [])
    drops = law.density(np.nextafter(jumps, 0)) - law.density(jumps) * (jumps < law.q)
    ramps = 2 * drops.clip(0.0) * p.v_max / (p.jerk * price)
    return np.append(atoms, jumps), np.append(bursts, p.jerk * ramps**2 / 2)


def _run_on(p: Problem) -> Array:
    """Nodes after q: for a safe car to stop, or for one with a jerk limit to level off."""
    if not (p.safe or p.jerk):
        return np.empty(0)
    length = _longest_stop(p) if p.safe else _longest_ramp(p, max(p.alpha, p.hardest_braking))
    return p.law.q + np.linspace(0.0, 1.2 * length, OTHER_CELLS + 1)[1:]


def _longest_ramp(p: Problem, rate: float) -> float:
    """How long an acceleration of at most this size can take to fall to zero."""
    return min(rate / p.speeding.jerk, (2 * p.v_max / p.speeding.jerk) ** 0.5)


def _longest_stop(p: Problem) -> float:
    ramp = _longest_ramp(p, p.alpha)
    return ramp + float(p.stopping.corners(min(p.top_speed + p.alpha * ramp, p.v_max))[-1])


def _time_on_limit(p: Problem) -> float:
    """For how long braking at once follows the limit on braking, while it may be red."""
    return float(np.ptp(np.minimum(p.stopping.corners(p.v0, -p.a0)[1:3], p.red_until)))


def _corners(p: Problem) -> Array:
    """The corners of braking at once, of full throttle, and of braking as late as can be.

    One more is where a0 can have fallen to zero: there a car may just touch v_max, or rest.
    """
    late, gap = p.latest_braking_time, p.v_max - p.v0
    rate = -float(p.speeding.state(gap, p.a0, late)[1])
    stop = late + np.append(0.0, p.stopping.corners(float(p.fastest(late)), rate))
    at_once = p.stopping.corners(p.v0, -p.a0), p.speeding.corners(gap, p.a0)
    return np.concatenate([*at_once, stop, [abs(p.a0) / p.speeding.jerk]])


def _atoms(p: Problem) -> Array:
    """The times of the heaviest atoms, the heaviest first."""
    times, masses = p.law.atoms
    return times[np.argsort(-masses, kind="stable")[:MOST_MARKS]]
