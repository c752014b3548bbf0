"""A speed that is a straight line or a parabola in each cell.

At the time s into a cell of width h, with the accelerations a₀ and a₁ at its ends, the speed is

    v = chord − (a₁ − a₀) s (h − s) / 2h,

where the *chord* is the straight line between the cell's two speeds. The QP's plans have a₀ = a₁:
see "Transcribe" in docs/method.md.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from stopline.problem import Problem
from stopline.problem.kinematics import Closing
from stopline.quantities.checks import Array, Indices

# Along a limit that depends on speed, the speed is no parabola. This many parabolas stand for it,
# with an error that falls as the cube of their number.
FADING_PIECES = 2000
# Chords stand for a curve if none changes the speed by more than this share of v_max.
CHORD_STEP = 2e-3
# A short trajectory gets more chords than that, since they cost little. A long one must fit memory.
FEWEST_CHORDS = 2048
MOST_CHORDS = 200_000


class Motion(Protocol):
    """Motion on red, at a one-dimensional array of times: a `Trajectory`, or an exact path."""

    def velocity(self, t: Array) -> Array: ...

    def position(self, t: Array) -> Array: ...

    def acceleration(self, t: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Speeds `v` at rising times `t` from 0. After the last time the car stands still.

    Straight lines join the speeds, unless `ends` gives each cell's first and last acceleration.

    >>> stop = Trajectory(np.array([0.0, 4.0]), np.array([8.0, 0.0]))
    >>> stop.position(np.array([2.0, 60.0]))
    array([12., 16.])
    """

    t: Array
    v: Array
    ends: tuple[Array, Array] | None = None

    @classmethod
    def through(cls, t: Array, v: Array) -> "Trajectory":
        """Straight lines through samples. Of several speeds at one time, the first counts."""
        distinct = np.append(True, np.diff(t) > 0)
        return cls(t[distinct], v[distinct])

    @cached_property
    def widths(self) -> Array:
        """The length of each cell, in time."""
        return self.t[1:] - self.t[:-1]

    @cached_property
    def slopes(self) -> Array:
        """The mean acceleration in each cell."""
        return (self.v[1:] - self.v[:-1]) / self.widths

    @property
    def first(self) -> Array:
        """The acceleration at the start of each cell."""
        return self.slopes if self.ends is None else self.ends[0]

    @property
    def last(self) -> Array:
        """The acceleration at the end of each cell."""
        return self.slopes if self.ends is None else self.ends[1]

    @cached_property
    def curved(self) -> bool:
        """Whether any cell is a parabola."""
        return self.ends is not None and bool((self.first != self.last).any())

    @cached_property
    def x(self) -> Array:
        """The position at each node."""
        steps = self.widths * (self.v[:-1] + self.v[1:]) / 2
        if self.curved:
            steps += (self.first - self.last) * self.widths**2 / 12
        return np.append(0.0, np.cumsum(steps))

    @cached_property
    def rest(self) -> int:
        """The node from which the car stands still, or the last one."""
        moving = self.v != 0
        if self.curved:
            moving[:-1] |= self.first != self.last
        if not moving.any():
            return 0
        last_node = len(moving) - 1
        last_moving = last_node - int(moving[::-1].argmax())
        return min(last_moving + 1, last_node)

    @property
    def turning_times(self) -> Array:
        """The times within cells at which the speed has a peak or a dip."""
        i = np.flatnonzero(self.first * self.last < 0)
        return self.t[i] + self.widths[i] * self.first[i] / (self.first[i] - self.last[i])

    def velocity(self, t: Array) -> Array:
        """The speed at times `t`. After the last time it is the last speed, even if not 0."""
        chord = np.interp(t, self.t, self.v)
        if not self.curved:
            return chord
        cell, elapsed, change = self._within(t)
        return chord - change * (self.widths[cell] - elapsed) / 2

    def position(self, t: Array) -> Array:
        """The distance covered by times `t`."""
        cell, elapsed, change = self._within(t)
        under_chord = elapsed * (self.v[cell] + self.slopes[cell] * elapsed / 2)
        between_chord_and_curve = change * elapsed * (self.widths[cell] / 4 - elapsed / 6)
        return self.x[cell] + under_chord - between_chord_and_curve

    def acceleration(self, t: Array) -> Array:
        """The acceleration just after times `t`."""
        cell, _, change = self._within(t)
        return np.where(t > self.t[-1], 0.0, self.first[cell] + change)

    def until(self, end: float) -> "Trajectory":
        """The part before `end`."""
        if end >= self.t[-1]:
            return self
        kept = int(self.t.searchsorted(end))
        cuts_a_cell = end < self.t[kept]
        speed = self.velocity(np.array([end])) if cuts_a_cell else self.v[kept]
        t = np.append(self.t[:kept], end)
        v = np.append(self.v[:kept], speed)
        if self.ends is None:
            return Trajectory(t, v)
        last = self.last[:kept].copy()
        if cuts_a_cell:
            last[-1:] = self.acceleration(np.array([end]))
        return Trajectory(t, v, (self.first[:kept], last))

    def chords(self, problem: Problem) -> "Trajectory":
        """The same speeds with so many more nodes that straight lines stand for any curve."""
        times = fine_times(problem, self.t[-1])
        if self.curved:
            times = np.append(times, self.turning_times)
        new = np.setdiff1d(times, self.t)
        places = self.t.searchsorted(new)
        t = np.insert(self.t, places, new)
        v = np.insert(self.v, places, self.velocity(new))
        return Trajectory(t, v)

    def then_stopping(self, problem: Problem, a: float | None = None) -> "Trajectory":
        """This trajectory, and then the quickest stop from the acceleration `a`, or its own."""
        if a is None:
            a = float(self.last[-1]) if len(self.last) else problem.a0
        speed = max(float(self.v[-1]), 0.0)
        stop = quickest_cells(problem.stopping, speed, -a, start=self.t[-1])
        stop.remaining[-1] = 0.0  # the car ends at rest, whatever the rounding
        t = np.append(self.t, stop.t[1:])
        v = np.append(self.v, stop.remaining[1:])
        first = np.append(self.first, -stop.first_rates)
        last = np.append(self.last, -stop.last_rates)
        return Trajectory(t, v, (first, last))

    def _within(self, t: Array) -> tuple[Indices, Array, Array]:
        """The cell of each time, the time since its start, and the change in a since then."""
        cell = np.clip(self.t.searchsorted(t, "right") - 1, 0, len(self.t) - 2)
        elapsed = np.minimum(t, self.t[-1]) - self.t[cell]
        change = (self.last[cell] - self.first[cell]) * (elapsed / self.widths[cell])
        return cell, elapsed, change


def fine_times(problem: Problem, end: float) -> Array:
    """Equal steps from 0 to `end`, short enough for straight lines to stand for a curve."""
    step = CHORD_STEP * problem.v_max / max(problem.alpha, problem.hardest_braking)
    count = int(np.clip(end / step, FEWEST_CHORDS, MOST_CHORDS))
    return np.linspace(0.0, end, count + 1)


class QuickestCells(NamedTuple):
    """A `Closing` on a grid: what remains at each node, and the rates at the ends of each cell."""

    t: Array
    remaining: Array
    first_rates: Array
    last_rates: Array


def quickest_cells(
    way: Closing, remaining: float, rate: float, start: float = 0.0, lasting: float | None = None
) -> QuickestCells:
    """The quickest way from a state at the time `start`, to its end or for `lasting` seconds."""
    corners = way.corners(remaining, rate)
    end = corners[-1] if lasting is None else lasting
    elapsed = np.concatenate([[0.0, end], corners])
    if way.fade:
        joins_limit, leaves_limit = np.minimum(corners[1:3], end)
        elapsed = np.append(elapsed, np.linspace(joins_limit, leaves_limit, FADING_PIECES))
    elapsed = np.sort(np.minimum(elapsed, end))
    t, distinct = np.unique(start + elapsed, return_index=True)
    elapsed = elapsed[distinct]

    left, rates = way.state(remaining, rate, elapsed)
    if np.isfinite(way.jerk):
        last_rates = rates[1:]
    else:  # the rate may jump at a node, and a cell ends with the rate just before it
        _, last_rates = way.state(remaining, rate, np.nextafter(elapsed[1:], 0))
    return QuickestCells(t, left, rates[:-1], last_rates)
