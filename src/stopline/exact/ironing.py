"""The optimum for any non-increasing density, by ironing the Euler–Lagrange curve.

In terms of the *level* w = v + βt, the braking limit says that w never falls. Where the level of
the isobar (held inside the tank) does fall, a braking segment of constant level replaces it, placed
so that the pressure along it integrates to zero. Segments that overlap merge. A root search on μ
then makes the volume equal the distance. docs/method.md has the argument.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from stopline.errors import SolveError
from stopline.exact.path import (
    Path,
    Piece,
    full_braking,
    full_throttle,
    late_braking_path,
    unhindered_path,
)
from stopline.laws.quadrature import gauss, integrate, knots_within
from stopline.problem import SAME_DISTANCE, Problem, require_resolved
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import Array, Indices

# Relative accuracy of a law's S and f. A smaller fall in level is noise, not a braking segment.
LAW_NOISE = 2e-13
# The volume must be met this closely, as a share of d or, if less, of v_max² / min(α, β).
VOLUME_TOLERANCE = 1e-8
# The probes only show where the curve turns; roots and quadrature give every returned number.
EVEN_PROBES = 2048
PROBES_A_PANEL = 64
MOST_PANEL_PROBES = 40_000
# Shares of a stretch, crowding towards its end: a braking segment is born there with no length.
CROWDED = 2.0 ** -np.arange(3.0, 30.0)


def ironed_path(problem: Problem) -> Path:
    """The optimal path of a problem whose density is non-increasing."""
    p, law = problem, problem.law
    if unhindered := unhindered_path(p):
        return unhindered
    latest = p.latest_braking_time
    # At this μ the pressure is positive all through the tank after the latest braking time.
    most = float(p.alpha * law.survival(latest) + p.v_max * law.density(latest))
    if surely_green(p):
        return late_braking_path(p, latest, most)
    require_resolved(p)
    if p.distance <= p.shortest_distance * (1 + SAME_DISTANCE):
        return Path(p, full_braking(p, 0.0, p.v0), None, most)

    def surplus(multiplier: float) -> float:
        return _Ironing(p, multiplier).path(sharp=False).distance - p.distance

    high, low = 2 * most, most / 2
    while surplus(low) < 0:
        high, low = low, low / 8
        if low < 1e-300:
            raise SolveError("the multiplier underflows for this law: try a shorter distance")
    multiplier = brentq(surplus, low, high, xtol=1e-305, rtol=1e-15, maxiter=500)
    path = _Ironing(p, multiplier).path(sharp=True)
    if abs(left := path.distance - p.distance) > SAME_DISTANCE * p.distance:
        # Sharp ends change the volume a little, and one secant step takes that back.
        nudge = 1e-7 * multiplier
        if slope := (surplus(multiplier + nudge) - surplus(multiplier)) / nudge:
            step = float(np.clip(left / slope, -nudge, nudge))
            other = _Ironing(p, multiplier - step).path(sharp=True)
            path = other if abs(other.distance - p.distance) < abs(left) else path
    miss = abs(path.distance - p.distance)
    if not miss <= VOLUME_TOLERANCE * min(p.distance, p.v_max**2 / min(p.alpha, p.beta)):
        raise SolveError(
            f"ironing missed the distance by {miss:.1e}: the density is too flat over the approach "
            "for floating point. Try solve, which estimates its own error"
        )
    return path


class GeneralIsobar:
    """The curve v_max + (αS − μ) / f.

    It is above the tank until `enters` and below it from `leaves` on; in between it falls.
    """

    def __init__(self, problem: Problem, multiplier: float) -> None:
        p = self._problem = problem
        self.multiplier = multiplier
        self._last = float(np.nextafter(p.law.q, 0))
        self.enters = self._crossing(p.fastest, 0.0)
        self.leaves = self._crossing(np.zeros_like, self.enters)

    def velocity(self, t: Array) -> Array:
        p, t = self._problem, np.minimum(t, self._last)
        with np.errstate(divide="ignore", over="ignore"):
            return p.v_max + (p.alpha * p.law.survival(t) - self.multiplier) / p.law.density(t)

    def slope(self, t: Array) -> Array:
        """The slope of a parabola through three points of the smooth panel that holds `t`."""
        knots = np.append(self._problem.law.knots, np.inf)
        t = np.minimum(t, self._last)
        panel = np.searchsorted(knots, t, "right")
        before, after = t - knots[panel - 1], knots[panel] - t
        step = 1e-5 * np.minimum(before + after, self.leaves - self.enters)
        step = np.where(after > before, step, -step)
        here, near, far = self.velocity(t + np.arange(3.0)[:, None] * step)
        return (4 * near - 3 * here - far) / (2 * step)

    def antiderivative(self, t: Array) -> Array:
        cell = np.clip(np.searchsorted(self.panels, t, "right") - 1, 0, len(self.panels) - 2)
        return self._areas[cell] + gauss(self._inside, self.panels[cell], t, 5)

    @cached_property
    def panels(self) -> Array:
        """Probe times from `enters` to `leaves`, with both sides of every breakpoint."""
        law, start, end = self._problem.law, self.enters, self.leaves
        knots = np.concatenate([[start], knots_within(law, start, end), [end]])
        breaks = law.breakpoints[(law.breakpoints >= start) & (law.breakpoints <= end)]
        count = int(np.clip(MOST_PANEL_PROBES // len(knots), 1, PROBES_A_PANEL))
        # Chebyshev spacing, because the curve can turn right beside a corner of the density.
        shares = np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
        probes = [
            np.linspace(start, end, EVEN_PROBES),
            start + (end - start) * CROWDED,
            end - (end - start) * CROWDED,
            (knots[:-1] + shares[:, None] * np.diff(knots)).ravel(),
            np.nextafter(breaks, 0),
        ]
        return np.unique(np.clip(np.concatenate(probes), start, end))

    @cached_property
    def _areas(self) -> Array:
        edges = self.panels
        return np.append(0.0, np.cumsum(gauss(self._inside, edges[:-1], edges[1:], 5)))

    def _inside(self, t: Array) -> Array:
        return np.clip(self.velocity(t), 0.0, self._problem.v_max)

    def _crossing(self, wall: Callable[[Array], Array], after: float) -> float:
        """First time from `after` on at which the curve is not above `wall`, or q."""
        p, law = self._problem, self._problem.law

        def pressure(t: Array) -> Array:
            pull = p.alpha * law.survival(t) + law.density(t) * (p.v_max - wall(t))
            return 1 - pull / self.multiplier

        times = np.append(after, np.minimum(law.knots[law.knots > after], self._last))
        reached = pressure(times) >= 0
        if not reached.any():
            return float(law.knots[-1])
        k = int(reached.argmax())
        if k == 0 or pressure(before := np.nextafter(times[k], 0)) < 0:  # at a jump
            return float(times[k])
        return float(brentq(pressure, times[k - 1], before, xtol=1e-300, rtol=1e-15, maxiter=2000))


@dataclass(frozen=True)
class _Segments:
    """Braking segments. Each covers the probes `first` to `last` and has a level in [low, high]."""

    first: Indices
    last: Indices
    low: Array
    high: Array


class _Ironing:
    """The best path for one multiplier, whatever its volume."""

    def __init__(self, problem: Problem, multiplier: float) -> None:
        p = self.problem = problem
        isobar = self.isobar = GeneralIsobar(p, multiplier)
        enters, leaves = isobar.enters, isobar.leaves
        # The walls are straight, so their corners are probes enough.
        t = [np.array([0.0, p.time_to_v_max, np.nextafter(enters, 0)]), isobar.panels]
        t[0] = t[0][t[0] < enters]
        if leaves < p.red_until:
            t.append(np.array([min(leaves + 2 * p.v_max / p.beta, p.red_until)]))
        self.t = np.unique(np.concatenate(t))
        self.w = self.level_at(self.t)
        with np.errstate(divide="ignore", over="ignore"):
            size = multiplier / p.law.density(np.minimum(self.t, np.nextafter(leaves, 0)))
        inside = (self.t >= enters) & (self.t <= leaves)
        self.noise = LAW_NOISE * np.where(inside, size, 0.0) + 1e-15 * self.w

    def level_at(self, t: Array) -> Array:
        """Level of the isobar, held between the floor and the upper wall."""
        p, isobar = self.problem, self.isobar
        v = np.clip(isobar.velocity(t), 0.0, p.fastest(t))
        if isobar.leaves < p.red_until:
            v = np.where(t >= isobar.leaves, 0.0, v)
        return v + p.beta * t

    def path(self, sharp: bool) -> Path:
        """Assemble the path. The volume is stationary in the segments' ends, so while only the
        volume matters they are interpolated; `sharp` finds them as roots."""
        p, isobar = self.problem, self.isobar
        segments, level = self.balanced_segments(sharp)
        # Levels below v0 are out of reach: there the car is still braking from the start.
        reached = int(np.searchsorted(level, p.v0, "right"))
        left, right = self.branches(segments)
        start = self.meet(level, left, segments.first, sharp)[reached:]
        end = self.meet(level, segments.last, right, sharp)[reached:]
        branch_start = np.append(0, segments.last)[reached : reached + 1]
        branch_end = np.append(segments.first, len(self.t) - 1)[reached : reached + 1]
        released = float(self.meet(np.array([p.v0]), branch_start, branch_end, sharp)[0])
        throttle = min(isobar.enters, start.min(initial=p.law.q)) if reached == 0 else 0.0
        if throttle > 0:
            released = 0.0

        # Between segments the car follows the wall, then the isobar, then the floor.
        free_from, free_until = np.append(released, end), np.append(start, p.red_until)
        speed_from = np.append(p.v0, level[reached:]) - p.beta * free_from
        speed_until = np.append(level[reached:] - p.beta * start, 0.0)
        pieces = [Piece("beta", 0.0, p.v0), *full_throttle(p, throttle)]
        for a, b, v_a, v_b in zip(free_from, free_until, speed_from, speed_until, strict=True):
            if a < isobar.enters < b:
                pieces.append(Piece("el", isobar.enters, float(p.fastest(isobar.enters))))
            elif isobar.enters <= a < min(b, isobar.leaves):
                pieces.append(Piece("el", a, v_a))
            if isobar.leaves < b:
                pieces.append(Piece("stop", max(a, isobar.leaves), 0.0))
                break
            pieces.append(Piece("beta", b, v_b))
        return Path(p, pieces, isobar, isobar.multiplier)

    def balanced_segments(self, sharp: bool) -> tuple[_Segments, Array]:
        """Start a segment at each fall in level, and merge until the levels rise."""
        edges = np.diff((np.diff(self.w) < 0).astype(int), prepend=0, append=0)
        first, last = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
        real = self.w[first] - self.w[last] > self.noise[first] + self.noise[last]
        first, last = first[real], last[real]
        segments = _Segments(first, last, self.w[last], self.w[first])
        while True:
            level = self.balance(segments)
            apart = np.diff(level) > 0
            if apart.all():  # a short segment's level depends on its very ends
                return segments, self.balance(segments, sharp) if sharp else level
            head, tail = np.append(True, apart), np.append(apart, True)
            segments = _Segments(
                segments.first[head], segments.last[tail], level[tail], level[head]
            )

    def balance(self, segments: _Segments, sharp: bool = False) -> Array:
        """The level at which each segment feels no net force, or the nearest allowed."""
        p, law, multiplier = self.problem, self.problem.law, self.isobar.multiplier
        left, right = self.branches(segments)

        def force(level: Array, j: Indices) -> Array:
            start = self.meet(level, left[j], segments.first[j], sharp)
            end = self.meet(level, segments.last[j], right[j], sharp)

            def pressure(t: Array, i: Indices) -> Array:
                lag = p.v_max - level[i] + p.beta * t
                return 1 - (p.alpha * law.survival(t) + law.density(t) * lag) / multiplier

            return integrate(law, pressure, start, end)

        if not len(segments.first):
            return np.empty(0)
        everyone = np.arange(len(segments.first))
        found = find_root(force, (segments.low, segments.high), args=(everyone,))
        nearest = np.where(found.f_bracket[0] >= 0, segments.low, segments.high)
        return np.where(found.success, found.x, nearest)

    def branches(self, segments: _Segments) -> tuple[Indices, Indices]:
        """The outer ends of the rising stretches on either side of each segment."""
        return np.append(0, segments.last)[:-1], np.append(segments.first, len(self.t) - 1)[1:]

    def meet(self, level: Array, low: Indices, high: Indices, sharp: bool = False) -> Array:
        """When the rising stretch between two probes has this level, or its nearer end."""
        for _ in range(math.ceil(math.log2((high - low).max(initial=1) + 1))):
            middle = (low + high) // 2
            below = self.w[middle] <= level
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        a, b, w_a, w_b = self.t[low], self.t[high], self.w[low], self.w[high]
        between = (w_a < level) & (level < w_b)
        share = np.where(between, level - w_a, level >= w_b) / np.where(between, w_b - w_a, 1.0)
        t = np.where(share < 1, a + share * (b - a), b)
        if sharp and between.any():
            found = find_root(lambda s, c: self.level_at(s) - c, (a, b), args=(level,))
            t = np.where(between & found.success, found.x, t)
        return t
