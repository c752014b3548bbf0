"""A speed that is a straight line or a parabola in each cell, and the plans that need no solver."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from stopline.problem import Problem
from stopline.problem.kinematics import Closing
from stopline.quantities.checks import Array, Indices

# Pieces that follow a limit which depends on speed, whose curve is no parabola. Third order.
FADING_PIECES = 2000
# Curves are sampled in steps that change the speed by this share at most, within these counts.
CURVE_STEP, CURVE_CELLS = 2e-3, (2048, 200_000)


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
        return self.t[1:] - self.t[:-1]

    @cached_property
    def slopes(self) -> Array:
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
        return min(len(moving) - int(moving[::-1].argmax()), len(moving) - 1) if moving.any() else 0

    @property
    def turning_times(self) -> Array:
        """The times within cells at which the speed has a peak or a dip."""
        i = np.flatnonzero(self.first * self.last < 0)
        return self.t[i] + self.widths[i] * self.first[i] / (self.first[i] - self.last[i])

    def velocity(self, t: Array) -> Array:
        chord = np.interp(t, self.t, self.v)
        if not self.curved:
            return chord
        i, s, change = self._within(t)
        return chord - change * (self.widths[i] - s) / 2

    def position(self, t: Array) -> Array:
        i, s, change = self._within(t)
        under_chord = s * (self.v[i] + self.slopes[i] * s / 2)
        return self.x[i] + under_chord - change * s * (self.widths[i] / 4 - s / 6)

    def acceleration(self, t: Array) -> Array:
        i, _, change = self._within(t)
        return np.where(t > self.t[-1], 0.0, self.first[i] + change)

    def until(self, end: float) -> "Trajectory":
        """The part before `end`."""
        if end >= self.t[-1]:
            return self
        kept, at = int(self.t.searchsorted(end)), np.array([end])
        within = end < self.t[kept]  # on a node, the speed and a are those that arrive there
        speed = self.velocity(at) if within else self.v[kept]
        t, v = np.append(self.t[:kept], end), np.append(self.v[:kept], speed)
        if self.ends is None:
            return Trajectory(t, v)
        arriving = self.acceleration(at) if within else self.last[kept - 1 : kept]
        last = np.append(self.last[: kept - 1], arriving)[:kept]
        return Trajectory(t, v, (self.first[:kept], last))

    def chords(self, problem: Problem) -> "Trajectory":
        """The same speeds with so many more nodes that straight lines stand for any curve."""
        more = fine_times(problem, self.t[-1])
        more = np.setdiff1d(np.append(more, self.turning_times) if self.curved else more, self.t)
        at = self.t.searchsorted(more)
        return Trajectory(np.insert(self.t, at, more), np.insert(self.v, at, self.velocity(more)))

    def then_stopping(self, problem: Problem, a: float | None = None) -> "Trajectory":
        """This trajectory, and then the quickest stop from the acceleration `a`, or its own."""
        if a is None:
            a = float(self.last[-1]) if len(self.last) else problem.a0
        t, v, first, last = _quickest(problem.stopping, max(float(self.v[-1]), 0.0), -a, self.t[-1])
        v[-1] = 0.0
        ends = np.append(self.first, -first), np.append(self.last, -last)
        return Trajectory(np.append(self.t, t[1:]), np.append(self.v, v[1:]), ends)

    def _within(self, t: Array) -> tuple[Indices, Array, Array]:
        """The cell of each time, the time since its start, and the change in a since then."""
        i = np.clip(self.t.searchsorted(t, "right") - 1, 0, len(self.t) - 2)
        s = np.minimum(t, self.t[-1]) - self.t[i]
        return i, s, (self.last[i] - self.first[i]) * (s / self.widths[i])


def fine_times(problem: Problem, end: float) -> Array:
    """Equal steps from 0 to `end`, short enough for straight lines to stand for a curve."""
    step = CURVE_STEP * problem.v_max / max(problem.alpha, problem.hardest_braking)
    return np.linspace(0.0, end, int(np.clip(end / step, *CURVE_CELLS)) + 1)


def standing(problem: Problem) -> Trajectory:
    """A car that never moves."""
    return Trajectory(np.array([0.0, problem.law.mean]), np.zeros(2))


def late_braking(problem: Problem, at: float | None = None) -> Trajectory:
    """Full throttle until `at`, and then the quickest stop, for as long as it may be red.

    By default the car brakes at the last moment that keeps it behind the line.
    """
    p, at = problem, problem.latest_braking_time if at is None else at
    t, _, first, last = _quickest(p.speeding, p.v_max - p.v0, p.a0, 0.0, at)
    whole = Trajectory(t, p.fastest(t), (first, last)).then_stopping(p)
    return whole.until(p.red_until) if len(whole.t) > 1 else standing(p)


def _quickest(
    way: Closing, gap: float, rate: float, start: float, lasting: float | None = None
) -> tuple[Array, Array, Array, Array]:
    """Times from `start`, gaps, and each cell's first and last rate, on the quickest way."""
    corners = way.corners(gap, rate)
    end = corners[-1] if lasting is None else lasting
    fading = np.linspace(min(corners[1], end), min(corners[2], end), FADING_PIECES * bool(way.fade))
    s = np.sort(np.minimum(np.concatenate([[0.0, end], corners, fading]), end))
    t, distinct = np.unique(start + s, return_index=True)
    s = s[distinct]
    gaps, rates = way.state(gap, rate, s)
    if np.isfinite(way.jerk):
        return t, gaps, rates[:-1], rates[1:]
    return t, gaps, rates[:-1], way.state(gap, rate, np.nextafter(s[1:], 0))[1]
