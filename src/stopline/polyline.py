"""A piecewise-linear speed profile, and its true expected delay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopline.checks import Array, Indices, Mask
from stopline.laws.quadrature import integrate
from stopline.problem import Problem


@dataclass(frozen=True, eq=False)
class Polyline:
    """Speeds `v` at rising times `t` from 0. After the last time the car stands still."""

    t: Array
    v: Array

    @cached_property
    def widths(self) -> Array:
        return self.t[1:] - self.t[:-1]

    @cached_property
    def slopes(self) -> Array:
        return (self.v[1:] - self.v[:-1]) / self.widths

    @cached_property
    def x(self) -> Array:
        return np.append(0.0, np.cumsum(self.widths * (self.v[:-1] + self.v[1:]) / 2))

    def velocity(self, t: Array) -> Array:
        return np.interp(t, self.t, self.v)

    def position(self, t: Array) -> Array:
        t = np.minimum(t, self.t[-1])
        i = self._cell_at(t)
        elapsed = t - self.t[i]
        return self.x[i] + elapsed * (self.v[i] + self.slopes[i] * elapsed / 2)

    def acceleration(self, t: Array) -> Array:
        return np.where(t > self.t[-1], 0.0, self.slopes[self._cell_at(t)])

    @cached_property
    def rest(self) -> int:
        """The node from which the car stands still, or the last one."""
        moving = self.v != 0
        return min(len(moving) - int(moving[::-1].argmax()), len(moving) - 1) if moving.any() else 0

    def expected_delay(self, problem: Problem, counted: Mask | bool = True) -> float:
        """∫ S (1 − v/v_max) (1 − v′/α) dt, which is the delay after an integration by parts.

        The integrand is never negative and vanishes at full throttle, so nothing cancels, even
        for a far light whose delay is 1e-80 s. Until the car rests, only `counted` cells count.
        """
        p, t, v = problem, self.t, self.v
        flat_out = v == p.fastest(t)
        cuts_corner = (t[:-1] < p.time_to_v_max) & (p.time_to_v_max < t[1:])
        losing = ~(flat_out[:-1] & flat_out[1:]) | cuts_corner
        cells = np.flatnonzero((losing & counted)[: self.rest])
        start, lag, slope = t[cells], p.v_max - v[cells], self.slopes[cells]

        def lagging(s: Array, i: Indices) -> Array:
            return p.law.survival(s) * (lag[i] - slope[i] * (s - start[i]))

        lost = integrate(p.law, lagging, start, t[cells + 1]) @ (1 - slope / p.alpha) / p.v_max
        return max(float(lost + p.law.excess(t[self.rest])), 0.0)

    def _cell_at(self, t: Array) -> Indices:
        return np.clip(np.searchsorted(self.t, t, "right") - 1, 0, len(self.t) - 2)


def standing(problem: Problem) -> Polyline:
    """A car that never moves."""
    return Polyline(np.array([0.0, problem.law.mean]), np.zeros(2))


def late_braking_corners(p: Problem, braking: float, until: float = np.inf) -> tuple[Array, Array]:
    """Times and speeds of the paper's car at full throttle, and from `braking` on at full braking.

    The four corners are the start, the speed limit, `braking`, and rest or `until`. Some may be
    at one time.
    """
    top = float(p.fastest(braking))
    end = min(braking + top / p.beta, until)
    t = np.array([0.0, min(p.time_to_v_max, braking), braking, end])
    return t, np.array([p.v0, top, top, 0.0 if end < until else top - p.beta * (end - braking)])
