"""A speed profile whose acceleration is linear in each cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopline.checks import Array, Indices
from stopline.polyline import standing
from stopline.problem import Problem

# Pieces that follow a fading limit, whose curve is no parabola. Their error is third order.
FADING_PIECES = 2000


@dataclass(frozen=True, eq=False)
class Curve:
    """Speeds `v` at rising times `t` from 0, and each cell's `first` and `last` acceleration.

    After the last time the car stands still.
    """

    t: Array
    v: Array
    first: Array
    last: Array

    @classmethod
    def straight(cls, t: Array, v: Array) -> "Curve":
        """Straight lines between the speeds."""
        slopes = np.diff(v) / np.diff(t)
        return cls(t, v, slopes, slopes)

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.t)

    @cached_property
    def bulges(self) -> Array:
        """The distance that each cell covers beyond what a straight line would."""
        return (self.first - self.last) * self.widths**2 / 12

    @cached_property
    def x(self) -> Array:
        return np.append(0.0, np.cumsum(self.widths * (self.v[:-1] + self.v[1:]) / 2 + self.bulges))

    def velocity(self, t: Array) -> Array:
        i, s, change = self._within(t)
        return np.interp(t, self.t, self.v) - change * (self.widths[i] - s) / 2

    def position(self, t: Array) -> Array:
        i, s, change = self._within(t)
        straight = s * (self.v[i] + np.interp(t, self.t, self.v)) / 2
        return self.x[i] + straight - change * s * (self.widths[i] / 4 - s / 6)

    def acceleration(self, t: Array) -> Array:
        i, _, change = self._within(t)
        return np.where(t > self.t[-1], 0.0, self.first[i] + change)

    def until(self, end: float) -> "Curve":
        """The part before `end`."""
        if end >= self.t[-1]:
            return self
        kept, at = int(self.t.searchsorted(end)), np.array([end])
        arriving = self.acceleration(at) if end < self.t[kept] else self.last[kept - 1 : kept]
        t, v = np.append(self.t[:kept], end), np.append(self.v[:kept], self.velocity(at))
        return Curve(t, v, self.first[:kept], np.append(self.last[: kept - 1], arriving)[:kept])

    def then_stopping(self, problem: Problem) -> "Curve":
        """This curve, and then the car's quickest stop."""
        way, v = problem.stopping, max(float(self.v[-1]), 0.0)
        rate = -float(self.last[-1]) if len(self.last) else 0.0
        t, kept = np.unique(self.t[-1] + np.append(0.0, way.corners(v, rate)), return_index=True)
        speeds, rates = way.state(v, rate, np.append(0.0, way.corners(v, rate))[kept])
        last = rates[1:] if problem.jerk else rates[:-1]
        return Curve(
            np.append(self.t, t[1:]),
            np.concatenate([self.v, speeds[1:-1], np.zeros(len(t))[1:2]]),
            np.append(self.first, -rates[:-1]),
            np.append(self.last, -last),
        )

    def _within(self, t: Array) -> tuple[Indices, Array, Array]:
        """The cell of each time, the time since its start, and the change in a since then."""
        i = np.clip(self.t.searchsorted(t, "right") - 1, 0, len(self.t) - 2)
        s = np.minimum(t, self.t[-1]) - self.t[i]
        return i, s, (self.last[i] - self.first[i]) * (s / self.widths[i])


def braking_at(problem: Problem, time: float) -> Curve:
    """Full throttle until `time`, and then the quickest stop, for as long as it may be red."""
    p, gap = problem, problem.v_max - problem.v0
    corners = p.speeding.corners(gap)
    start, end = np.minimum(corners[1:3], time)
    fading = np.linspace(start, end, FADING_PIECES * bool(p.speeding.fade))
    t = np.unique(np.minimum(np.concatenate([[0.0, time], corners, fading]), time))
    first, last = (p.speeding.state(gap, 0.0, s)[1] for s in (t[:-1], np.nextafter(t[1:], 0)))
    curve = Curve(t, p.fastest(t), first, last).then_stopping(p)
    if len(curve.t) == 1:  # the car never moves
        line = standing(p)
        return Curve.straight(line.t, line.v)
    return curve.until(p.red_until)
