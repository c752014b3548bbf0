"""The error that each cell may cause in a further car's plan, and the next grid.

A cell's error is inferred from how much the spline's highest derivative jumps at its ends: the
acceleration for lines, and the jerk for parabolas. At a corner of the plan, the error falls in
proportion to the cell's width. Elsewhere it falls at least as the square of the width.
"""

import math
from typing import NamedTuple

import numpy as np

from stopline.discrete.grid import with_nodes
from stopline.model.cars.durations import longest_ramp
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory import Trajectory

# One refinement cuts a cell into at most this many.
MOST_PIECES = 8
# A jump of the acceleration above this share of the gentler limit is a corner, and not a curve.
CORNER_IN_ACCELERATION = 0.1
# So is a jump of the jerk above this share of its limit.
CORNER_IN_JERK = 0.2
# A misplaced switch of the jerk shifts the acceleration, and so the speed, for the rest of a ramp.
# The error is taken to build up for this share of the longest ramp.
RAMP_SHARE = 1 / 8
# A parabola that is held off a bound also moves its neighbours, so its bend counts this many times.
GRAZING_FACTOR = 10
# A very near light allows only a tiny top speed, and needs no finer grid for that. So the speed of
# which `tol` is a share is at least min(v_max, α E[T]) divided by this number.
NEAR_LIGHT_DIVISOR = 5
# One refinement puts nodes around at most this many bursts, the highest.
MOST_BURSTS = 480
# Nodes around a burst keep this share of its time from other nodes, so that no cell is a sliver.
BURST_CLEARANCE = 1e-6
# A lower price of distance counts as this, to keep the bursts finite.
LEAST_PRICE = 1e-100


class CellErrors(NamedTuple):
    """The error in speed that each cell may cause, and whether it is beside a corner."""

    errors: Array
    at_corner: Mask


def allowed_error(p: Problem, tol: float) -> float:
    """The error in speed that `tol` allows."""
    within_reach = min(p.v_max, p.alpha * p.law.mean)
    return tol * max(p.top_speed, within_reach / NEAR_LIGHT_DIVISOR)


def cell_errors(p: Problem, curve: Trajectory) -> CellErrors:
    """The inferred error of each cell of a plan."""
    if p.jerk:
        return _errors_of_parabolas(p, curve)
    return _errors_of_lines(p, curve)


def pieces_needed(p: Problem, curve: Trajectory, allowed: float) -> Indices:
    """Into how many pieces to cut each cell, so that its own error in speed is `allowed`."""
    errors, at_corner = cell_errors(p, curve)
    pieces = np.where(at_corner, errors / allowed, np.sqrt(errors / allowed))
    if p.jerk:
        pieces = np.maximum(pieces, _pieces_near_bounds(p, curve, allowed))
    return np.ceil(pieces.clip(1, MOST_PIECES)).astype(int)


def with_nodes_around_bursts(p: Problem, multiplier: float, grid: Array, allowed: float) -> Array:
    """The grid with nodes on both sides of each burst that is higher than the `allowed` error.

    A burst is a short rise and fall of the speed. A wide cell would hide it, and show no error.
    """
    times, heights = _bursts(p, price=max(multiplier / p.alpha, LEAST_PRICE))
    count = min(MOST_BURSTS, (heights > allowed).sum())
    highest = np.argsort(-heights, kind="stable")[:count]
    times = times[highest]
    heights = heights[highest].clip(max=p.top_speed)

    # Under a jerk limit, the rise and the fall each take longer by a part of a ramp.
    ramp = np.sqrt(heights / p.speeding.jerk) / 3
    rise = 1 / p.alpha * heights + ramp
    fall = 1 / p.beta * heights + ramp
    # Put a node on the peak, on each foot, and a quarter of the way to each foot. The inner two
    # show a burst that is much lower than was estimated.
    at_peak = np.zeros(len(times))
    for offsets in (at_peak, -rise, -rise / 4, fall, fall / 4):
        clearance = np.abs(offsets) / 3 + BURST_CLEARANCE * times
        grid = with_nodes(grid, times + offsets, clearance)
    return grid


def _errors_of_lines(p: Problem, curve: Trajectory) -> CellErrors:
    """If the slope jumps by Δ beside a cell of width h, the speed may be off by Δ h / 2."""
    jumps = _greater_jump((curve.first + curve.last) / 2)
    jumps[0] = (p.alpha + p.beta) / 2  # the first cell may hide a moment of throttle or braking
    bends = np.abs(curve.last - curve.first) / 2  # a line may be bent where no limit binds
    jumps = np.maximum(jumps, bends)
    at_corner = jumps > CORNER_IN_ACCELERATION * min(p.alpha, p.beta)
    return CellErrors(jumps * curve.widths / 2, at_corner)


def _errors_of_parabolas(p: Problem, curve: Trajectory) -> CellErrors:
    """If the jerk jumps by Δ, the acceleration may be off by Δ h / 4 for as long as that lasts."""
    h = curve.widths
    jumps = _greater_jump((curve.last - curve.first) / h)
    at_corner = jumps > CORNER_IN_JERK * p.speeding.jerk
    after_corner = RAMP_SHARE * longest_ramp(p, p.hardest_braking)
    lasting = np.where(at_corner, np.maximum(h, after_corner), h)
    return CellErrors(jumps * h * lasting / 4, at_corner)


def _greater_jump(values: Array) -> Array:
    """For each cell, the greater of the differences between its value and its two neighbours'."""
    at_nodes = np.abs(np.diff(values, prepend=values[0], append=values[-1]))
    return np.maximum(at_nodes[:-1], at_nodes[1:])


def _pieces_near_bounds(p: Problem, curve: Trajectory, allowed: float) -> Array:
    """The pieces for parabolas that nearly touch 0 or v_max, and 0 for the others.

    The bounds are imposed on a parabola's control speed, which holds the parabola itself off them.
    """
    bend = np.abs(curve.last - curve.first) * curve.widths
    control_speed = curve.v[:-1] + curve.first * curve.widths / 2
    grazes = np.minimum(control_speed, p.v_max - control_speed) < bend
    return np.where(grazes, np.sqrt(GRAZING_FACTOR * bend / allowed), 0.0)


def _bursts(p: Problem, price: float) -> tuple[Array, Array]:
    """When it pays to be faster for a moment, and by about how much, at this `price` of distance.

    That is so at each atom. Under a jerk limit, a green is worth more to a car that is already
    accelerating, by v_max / jerk for each unit. So a short ramp pays before the density drops, too.
    """
    law = p.law
    atom_times, masses = law.atoms
    # `price` is μ / α. At an atom of chance m, a burst of height H gains m v_max H / α. It covers
    # the distance H² (1/α + 1/β) / 2, at that price. This H gains the most on balance.
    at_atoms = masses * p.v_max / (price * (1 + p.alpha / p.beta))
    if not p.jerk:
        return atom_times, at_atoms

    jump_times = law.breakpoints
    if math.isfinite(law.q):
        jump_times = np.union1d(jump_times, [law.q])
    before = law.density(np.nextafter(jump_times, 0))
    after = np.where(jump_times < law.q, law.density(jump_times), 0.0)
    drops = (before - after).clip(0.0)
    ramp_seconds = 2 * drops * p.v_max / (p.jerk * price)
    at_drops = p.jerk * ramp_seconds**2 / 2
    return np.append(atom_times, jump_times), np.append(at_atoms, at_drops)
