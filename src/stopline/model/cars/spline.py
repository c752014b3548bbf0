"""Speed as a spline: lines for most cars, and a quadratic B-spline under a jerk limit.

The unknowns z are the spline's control speeds c, and then the slopes a between them. Lines have
their nodes as control points. The B-spline has one in the middle of each cell, where the tangents
at its ends cross, and one at each end of the grid; its slopes are the accelerations at the nodes.
A spline stays between its control points, so limits on c and a hold at all times.

A straight line could follow a limit that depends on speed only to first order. So where that limit
may bind, a line with mean slope a is bent as the limit is: its slope goes from a (1 + bend) to
a (1 − bend). The bends are fixed beforehand, so the speed stays linear in z.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices
from stopline.trajectory import Trajectory

# A bend below 1 keeps a line between the speeds at its ends.
MOST_BEND = 0.5


class Sampling(NamedTuple):
    """The matrices that take the unknowns z to speeds and accelerations, one row a point."""

    speeds: sparse.csr_array
    accelerations: sparse.csr_array


class Spline(ABC):
    """The splines on nodes `t`. `spacing` has the times between their control points."""

    def __init__(self, t: Array, spacing: Array) -> None:
        self.t = t
        self.widths = np.diff(t)
        self.spacing = spacing
        self.controls = len(spacing) + 1  # the first so many unknowns are speeds

    @abstractmethod
    def sampling(self, t: Array, cell: Indices) -> Sampling:
        """The speeds and accelerations at times `t`, each in its `cell`."""

    @abstractmethod
    def curve(self, c: Array, a: Array) -> Trajectory:
        """The spline with these control speeds and slopes."""

    @abstractmethod
    def _control_speeds(self, curve: Trajectory) -> Array:
        """The c of a spline close to the curve."""

    @abstractmethod
    def _crossing_shares(self) -> Array:
        """The speed where cell i's two tangents cross, as a share of the way from cᵢ to cᵢ₊₁."""

    @property
    def is_bent(self) -> bool:
        """Whether a cell's acceleration can pass the slopes in z, on which the limits are."""
        return False

    def nearest(self, curve: Trajectory) -> Array:
        """The z of a spline close to the curve."""
        c = self._control_speeds(curve)
        return np.append(c, np.diff(c) / self.spacing)

    @cached_property
    def bezier_points(self) -> tuple[Sampling, Sampling, Sampling]:
        """Each cell's start, the crossing of the tangents at its ends, and its end.

        A parabola stays between its values at these three points.
        """
        cells = np.arange(len(self.widths))
        start = self.sampling(self.t[:-1], cells)
        end = self.sampling(self.t[1:], cells)
        # From control speeds alone: by way of the slope, a long cell would get a huge coefficient.
        share = self._crossing_shares()
        crossing = Sampling(
            speeds=self._matrix((cells, 1 - share), (cells + 1, share)),
            accelerations=(start.accelerations + end.accelerations) / 2,
        )
        return start, crossing, end

    def distance_weights(self, until: float) -> Array:
        """The distance that a unit of each unknown covers, in the cells that end by `until`."""
        counted_widths = np.where(self.t[1:] <= until, self.widths, 0.0)
        # A parabola's mean is that of its three Bézier points.
        thirds = counted_widths / 3
        return np.sum([thirds @ point.speeds for point in self.bezier_points], axis=0)

    def _matrix(self, *terms: tuple[Indices, Array]) -> sparse.csr_array:
        """The matrix whose row i is the sum of ``factors[i] * z[columns[i]]`` over the terms."""
        columns = np.column_stack([columns for columns, _ in terms]).ravel()
        factors = np.column_stack([factors for _, factors in terms]).ravel()
        row_starts = np.arange(0, len(factors) + 1, len(terms))
        shape = (len(row_starts) - 1, 2 * self.controls - 1)
        matrix = sparse.csr_array((factors, columns, row_starts), shape)
        matrix.eliminate_zeros()
        return matrix


class Lines(Spline):
    """Lines from node to node, each with a fixed bend."""

    def __init__(self, t: Array, bends: Array) -> None:
        super().__init__(t, spacing=np.diff(t))
        self.bends = bends

    @property
    def is_bent(self) -> bool:
        return bool(self.bends.any())

    def sampling(self, t: Array, cell: Indices) -> Sampling:
        along = (t - self.t[cell]) / self.widths[cell]
        bend = self.bends[cell]
        share = along * (1 + bend * (1 - along))  # of the way from the cell's first speed
        slope = self.controls + cell  # the place in z of the cell's mean slope
        return Sampling(
            speeds=self._matrix((cell, 1 - share), (cell + 1, share)),
            accelerations=self._matrix((slope, 1 + bend * (1 - 2 * along))),
        )

    def curve(self, c: Array, a: Array) -> Trajectory:
        first = a * (1 + self.bends)
        last = a * (1 - self.bends)
        return Trajectory(self.t, c, (first, last))

    def _control_speeds(self, curve: Trajectory) -> Array:
        return curve.velocity(self.t)

    def _crossing_shares(self) -> Array:
        return (1 + self.bends) / 2


class Parabolas(Spline):
    """Quadratic B-splines, whose acceleration is continuous. Cell i has the control speed cᵢ₊₁."""

    def __init__(self, t: Array) -> None:
        super().__init__(t, spacing=np.convolve(np.diff(t), [0.5, 0.5]))

    def sampling(self, t: Array, cell: Indices) -> Sampling:
        h = self.widths[cell]
        s = t - self.t[cell]
        # The places in z of the accelerations at the cell's two ends.
        first = self.controls + cell
        last = first + 1
        # v = c − a_first (h − s)² / 2h + a_last s² / 2h
        speeds = self._matrix(
            (cell + 1, np.ones(len(s))),
            (first, -((h - s) ** 2) / (2 * h)),
            (last, s**2 / (2 * h)),
        )
        accelerations = self._matrix((first, 1 - s / h), (last, s / h))
        return Sampling(speeds, accelerations)

    def curve(self, c: Array, a: Array) -> Trajectory:
        # Each node lies on the line between two control points, at this share of the way.
        share = np.append(0.0, self.widths) / (2 * self.spacing)
        at_nodes = c[:-1] + share * np.diff(c)
        return Trajectory(self.t, at_nodes, (a[:-1], a[1:]))

    def _control_speeds(self, curve: Trajectory) -> Array:
        at_nodes = curve.velocity(self.t)
        at_middles = curve.velocity(self.t[:-1] + self.widths / 2)
        # A parabola's middle is halfway between its chord and its control point.
        in_cells = 2 * at_middles - (at_nodes[:-1] + at_nodes[1:]) / 2
        return np.concatenate([at_nodes[:1], in_cells, at_nodes[-1:]])

    def _crossing_shares(self) -> Array:
        return np.ones(len(self.widths))


def spline_for(p: Problem, t: Array, guess: Trajectory) -> Spline:
    """The car's splines on nodes `t`. Each line is bent for the limit that the guess heads for."""
    if p.jerk:
        return Parabolas(t)
    slowing = np.diff(guess.velocity(t)) <= 0
    # Along either limit a′ = −fade · a. So at a cell's ends, a differs from its mean by the share
    # fade · h / 2.
    fade = np.where(slowing, p.stopping.fade, p.speeding.fade)
    bends = (fade * np.diff(t) / 2).clip(-MOST_BEND, MOST_BEND)
    return Lines(t, bends)
