"""Speed as a spline: lines for most cars, and a quadratic B-spline under a jerk limit.

The unknowns z are the spline's control speeds c, and then the slopes a between them. Lines have
their nodes as control points. The B-spline has one in the middle of each cell, where the tangents
at its ends cross, and one at each end of the grid; its slopes are the accelerations at the nodes.
A spline stays between its control points, so limits on c and a hold at all times.

A straight line could follow a limit that depends on speed only to first order. So where that limit
may bind, a line with mean slope a is bent as the limit is: its slope goes from a (1 + bend) to
a (1 − bend). The bends are fixed beforehand, so the speed stays linear in z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices
from stopline.trajectory import Trajectory

# A bend below 1 keeps a line between the speeds at its ends.
MOST_BEND = 0.5


@dataclass(frozen=True, eq=False)
class Spline:
    """The splines on nodes `t`: lines with these `bends`, or without them the B-splines."""

    t: Array
    bends: Array | None = None

    @classmethod
    def of(cls, problem: Problem, t: Array, guess: Trajectory) -> "Spline":
        """The car's splines. Each line is bent for the limit towards which the guess heads."""
        if problem.jerk:
            return cls(t)
        braking = np.diff(guess.velocity(t)) <= 0
        fade = np.where(braking, problem.stopping.fade, problem.speeding.fade)
        return cls(t, (fade * np.diff(t) / 2).clip(-MOST_BEND, MOST_BEND))

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.t)

    @cached_property
    def spacing(self) -> Array:
        """The times between control points."""
        return np.convolve(self.widths, [0.5, 0.5]) if self.bends is None else self.widths

    @property
    def controls(self) -> int:
        """The number of control speeds."""
        return len(self.spacing) + 1

    def sampling(self, t: Array, cell: Indices) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The matrices that take z to the speeds, and to the accelerations, at times in cells."""
        h, s, slope = self.widths[cell], t - self.t[cell], self.controls + cell
        if self.bends is None:
            curving = (slope, -((h - s) ** 2) / (2 * h)), (slope + 1, s**2 / (2 * h))
            speeds = self._rows((cell + 1, s * 0 + 1), *curving)
            return speeds, self._rows((slope, 1 - s / h), (slope + 1, s / h))
        bend = self.bends[cell]
        later = s / h * (1 + bend * (1 - s / h))
        speeds = self._rows((cell, 1 - later), (cell + 1, later))
        return speeds, self._rows((slope, 1 + bend * (1 - 2 * s / h)))

    @cached_property
    def control_points(self) -> tuple[tuple[sparse.csr_array, sparse.csr_array], ...]:
        """`sampling` for each cell's Bézier points: its start, where tangents cross, its end."""
        cells = np.arange(len(self.widths))
        start, end = self.sampling(self.t[:-1], cells), self.sampling(self.t[1:], cells)
        # From control speeds alone: by way of the slope, a long cell would get a huge coefficient.
        later = np.ones(len(cells)) if self.bends is None else (1 + self.bends) / 2
        crossing = self._rows((cells, 1 - later), (cells + 1, later))
        return start, (crossing, (start[1] + end[1]) / 2), end

    def measure(self, until: float) -> Array:
        """The distance that a unit of each unknown covers, in the cells that end by `until`."""
        thirds = self.widths * (self.t[1:] <= until) / 3
        return np.sum([thirds @ speeds for speeds, _ in self.control_points], axis=0)

    def nearest(self, curve: Trajectory) -> Array:
        """The z of a spline close to the curve."""
        c = curve.velocity(self.t)
        if self.bends is None:
            middles = 2 * curve.velocity(self.t[:-1] + self.widths / 2) - (c[:-1] + c[1:]) / 2
            c = np.concatenate([c[:1], middles, c[-1:]])
        return np.append(c, np.diff(c) / self.spacing)

    def curve(self, c: Array, a: Array) -> Trajectory:
        """The spline with these control speeds and slopes."""
        if self.bends is not None:
            return Trajectory(self.t, c, (a * (1 + self.bends), a * (1 - self.bends)))
        share = np.append(0.0, self.widths) / (2 * self.spacing)
        return Trajectory(self.t, c[:-1] + share * np.diff(c), (a[:-1], a[1:]))

    def _rows(self, *terms: tuple[Indices, Array]) -> sparse.csr_array:
        columns, values = (np.column_stack(part).ravel() for part in zip(*terms, strict=True))
        starts = np.arange(0, len(values) + 1, len(terms))
        rows = sparse.csr_array((values, columns, starts), (len(starts) - 1, 2 * self.controls - 1))
        rows.eliminate_zeros()
        return rows
