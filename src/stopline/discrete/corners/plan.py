"""Arcs, with the law sampled along them. See "8. Locate the corners" in docs/method.md.

This gives the terms of Newton's equations: ∫ P dt and ∫ f dt by Simpson's rule on the QP's grid,
and the speeds on both sides of each corner. Here and in the rest of `corners`, the gradient P, the
costate p and the density f are in units of μ, which can be 1e-80 or less.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stopline.discrete import action
from stopline.discrete.corners.arcs import AFTER, BEFORE, SLACK, Arcs
from stopline.discrete.grid import Breaks, is_among
from stopline.discrete.grid_solution import END, START
from stopline.discrete.phases import BETA, EL
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory import Trajectory

# A piece is sampled at its start, middle and end, for Simpson's rule. A fourth sample, at its first
# quarter, serves the error estimate.
SAMPLES = np.array([[0.0], [0.5], [1.0], [0.25]])
SIMPSON = np.array([1.0, 4.0, 1.0, 0.0]) / 6
# The isobar's slope is a difference over this share of the time in which the car can stop.
DIFFERENCE_STEP = 1e-6
# Rounding of the gradient P.
GRADIENT_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Pieces:
    """The grid's nodes and the corners are `edges` that cut time into pieces.

    `owner` is the index of each piece's arc, and `kinds` is that arc's kind. `times` has a row for
    each of the `SAMPLES`, and a column for each piece.
    """

    edges: Array
    widths: Array
    owner: Indices
    kinds: Indices
    singular: Mask
    slack: Mask
    times: Array


@dataclass(frozen=True, eq=False)
class Samples:
    """v, f and P at the pieces' `times`."""

    speeds: Array
    density: Array
    gradient: Array


@dataclass(frozen=True, eq=False)
class Integrals:
    """For each piece: its chance ∫ f dt, ∫ P dt, and the drop of p at an atom on its end."""

    masses: Array
    costate_gains: Array
    costate_drops: Array


@dataclass(frozen=True, eq=False)
class Corners:
    """What holds at each corner.

    Attributes
    ----------
    arriving, leaving
        The speed before and after it. They differ until Newton's method has converged.
    bends
        How much the slope rises there.
    density, isobar_speeds, isobar_slopes
        f and the isobar at that time, on the side of a singular arc if there is one.
    joined
        Whether the speed must be continuous. Beside a slack arc it is so already.
    sharp
        Whether both arcs are straight.
    pinned
        Whether it is a peak of the speed on an atom, which holds it at that time.
    transfer
        P at a sharp corner, and otherwise 0. If the corner moves by dt, then P dt passes from the
        integral along one arc to that along the other.
    curvature
        What that adds to the second derivative of the action in the level of either arc.
    """

    arriving: Array
    leaving: Array
    bends: Array
    density: Array
    isobar_speeds: Array
    isobar_slopes: Array
    joined: Mask
    sharp: Mask
    pinned: Mask
    transfer: Array
    curvature: Array


@dataclass(frozen=True, eq=False)
class Plan:
    """Arcs, sampled on a grid. `slack_time` is the length of all slack arcs."""

    problem: Problem
    arcs: Arcs
    pieces: Pieces
    samples: Samples
    integrals: Integrals
    corners: Corners
    slack_time: float

    def by_arc(self, values: Array) -> Array:
        """The sum over each arc of what has these values on the pieces."""
        return np.asarray(np.bincount(self.pieces.owner, values, len(self.arcs.kinds)), float)


class ScaledCar(NamedTuple):
    """The car with α in units of μ. For it, and f in those units, the price of distance is 1."""

    alpha: float
    v_max: float


class LawValues(NamedTuple):
    """S, f and the isobar's speed at some times."""

    survival: Array
    density: Array
    isobar: Array


def sample_plan(problem: Problem, arcs: Arcs, line: Trajectory, breaks: Breaks) -> Plan:
    """Sample the arcs on the grid of the QP's `line`, which also gives the speed on slack arcs."""
    car = ScaledCar(problem.alpha / arcs.multiplier, problem.v_max)
    pieces = _pieces(arcs, line.t, breaks)
    # The isobar is read just beside each corner, and a step further for its slope. The density may
    # jump at the corner, so both lie on the side of the singular arc.
    side = np.where(arcs.singular[BEFORE], -1.0, 1.0)
    beside = np.nextafter(arcs.corners, side * np.inf)
    step = side * (DIFFERENCE_STEP * problem.top_speed / problem.beta)
    on_pieces, at_corners, further = _law_at(
        problem, car, arcs.multiplier, [pieces.times, beside, beside + step]
    )

    samples = _samples(car, arcs, pieces, on_pieces, line)
    integrals = _integrals(problem, arcs, pieces, samples)
    isobar_slopes = (further.isobar - at_corners.isobar) / step
    corners = _corners(car, arcs, at_corners, isobar_slopes, _pinned(problem, arcs))
    slack_time = float(pieces.widths[pieces.slack].sum())
    return Plan(problem, arcs, pieces, samples, integrals, corners, slack_time)


def _pieces(arcs: Arcs, grid: Array, breaks: Breaks) -> Pieces:
    edges = np.concatenate((grid, arcs.corners))
    edges.sort()
    distinct = np.concatenate(([True], edges[1:] > edges[:-1]))
    edges = edges[distinct]
    widths = edges[1:] - edges[:-1]
    owner = arcs.corners.searchsorted(edges[:-1], "right")
    kinds = arcs.kinds[owner]
    times = edges[:-1] + SAMPLES * widths
    times[END] = breaks.just_before(edges[1:])
    return Pieces(edges, widths, owner, kinds, kinds == EL, kinds == SLACK, times)


def _law_at(problem: Problem, car: ScaledCar, mu: float, times: list[Array]) -> list[LawValues]:
    """The law at each array of times. It is called once for all, since each call is slow."""
    t = np.maximum(np.concatenate(times, axis=None), 0.0)
    survival = problem.law.survival(t)
    density = problem.law.density(t) / mu
    values = np.array([survival, density, action.isobar(car, 1.0, survival, density)])
    parts = []
    start = 0
    for each in times:
        part = values[:, start : start + each.size].reshape(3, *each.shape)
        parts.append(LawValues(part[0], part[1], part[2]))
        start += each.size
    return parts


def _samples(
    car: ScaledCar, arcs: Arcs, pieces: Pieces, law: LawValues, line: Trajectory
) -> Samples:
    straight = arcs.levels[pieces.owner] + arcs.slopes[pieces.owner] * pieces.times
    speeds = np.where(pieces.singular, law.isobar, straight)
    if pieces.slack.any():
        speeds[:, pieces.slack] = line.velocity(pieces.times[:, pieces.slack])
    gradient = action.gradient(car, 1.0, law.survival, law.density, speeds)
    return Samples(speeds, law.density, gradient)


def _integrals(problem: Problem, arcs: Arcs, pieces: Pieces, samples: Samples) -> Integrals:
    masses = SIMPSON @ samples.density * pieces.widths
    gains = SIMPSON @ samples.gradient * pieces.widths
    count = len(pieces.widths)
    atoms, chances = problem.law.atoms
    if not len(atoms):
        return Integrals(masses, gains, np.zeros(count))

    inside = (atoms > 0) & (atoms <= pieces.edges[-1])
    chances = chances[inside] / arcs.multiplier
    piece = pieces.edges.searchsorted(atoms[inside]) - 1
    # An atom belongs to the end of the piece before it. But a slack arc has no equation, so an atom
    # between one and a braking arc belongs to the start of that braking arc.
    at_start = pieces.slack[piece] & (pieces.kinds.take(piece + 1, mode="clip") == BETA)
    piece[at_start] += 1
    speeds = samples.speeds[np.where(at_start, START, END), piece]
    drops = -action.atom_gradient(problem, chances, speeds)
    return Integrals(
        masses=masses + np.bincount(piece, chances, count),
        costate_gains=gains - np.bincount(piece, np.where(at_start, drops, 0.0), count),
        costate_drops=np.bincount(piece, np.where(at_start, 0.0, drops), count).astype(float),
    )


def _pinned(problem: Problem, arcs: Arcs) -> Mask:
    atoms, _ = problem.law.atoms
    if not len(atoms):
        return np.zeros(len(arcs.corners), bool)
    return arcs.peaks & is_among(arcs.corners, atoms)


def _corners(
    car: ScaledCar, arcs: Arcs, law: LawValues, isobar_slopes: Array, pinned: Mask
) -> Corners:
    def speed_and_slope(side: slice) -> tuple[Array, Array]:
        straight = arcs.levels[side] + arcs.slopes[side] * arcs.corners
        speed = np.where(arcs.singular[side], law.isobar, straight)
        slope = np.where(arcs.singular[side], isobar_slopes, arcs.slopes[side])
        return speed, slope

    arriving, slope_before = speed_and_slope(BEFORE)
    leaving, slope_after = speed_and_slope(AFTER)
    bends = slope_after - slope_before
    slack = arcs.kinds == SLACK
    joined = ~(slack[BEFORE] | slack[AFTER])
    sharp = joined & ~(arcs.singular[BEFORE] | arcs.singular[AFTER])

    # At the optimum P > 0 in a valley, and P < 0 at a peak. Taking that sign on the way there too
    # keeps the curvature positive, so that Newton's method heads for a minimum.
    gradient = action.gradient(car, 1.0, law.survival, law.density, leaving)
    transfer = np.where(sharp, np.copysign(gradient, bends), 0.0)
    return Corners(
        arriving=arriving,
        leaving=leaving,
        bends=bends,
        density=law.density,
        isobar_speeds=law.isobar,
        isobar_slopes=isobar_slopes,
        joined=joined,
        sharp=sharp,
        pinned=pinned,
        transfer=transfer,
        curvature=np.where(sharp & ~pinned, transfer / bends, 0.0),
    )
