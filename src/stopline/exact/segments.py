"""Ironing for one price μ: where full braking replaces the isobar.

The limit on braking says that the *level* u = v + βt never falls. Wherever the level of the isobar
does fall, a *segment* of constant level replaces it, which is a stretch of full braking. That level
solves ∫ P dt = 0 along the segment. Segments whose levels do not rise from one to the next are
merged. docs/method.md derives this under "The exact solver".
"""

import math
from dataclasses import dataclass

import numpy as np

from stopline.exact.isobar import GeneralIsobar
from stopline.exact.roots import roots_between
from stopline.laws.quadrature import integrate
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices

# Relative accuracy of a law's S and f. A fall in level that it can explain gets no segment.
LAW_NOISE = 2e-13
# Relative rounding error of the sum v + βt.
LEVEL_ROUNDING = 1e-15


@dataclass(frozen=True)
class Stretches:
    """Stretches of time, each from the probe with the index `first` to the one with `last`."""

    first: Indices
    last: Indices

    def __getitem__(self, which: Indices | slice) -> "Stretches":
        return Stretches(self.first[which], self.last[which])


@dataclass(frozen=True)
class Segments:
    """The braking segments in order of time, each at its `level` from `start` to `end`.

    `rises` are the stretches in which the isobar's level rises: one before each segment, and one
    after the last.
    """

    level: Array
    start: Array
    end: Array
    rises: Stretches


class IsobarLevel:
    """The level of an isobar that is clipped to the tank, and its values `u` at the probes `t`.

    Times between probes are found as roots if `precise`, and are otherwise interpolated.
    """

    def __init__(self, problem: Problem, isobar: GeneralIsobar, precise: bool) -> None:
        self.problem = problem
        self.isobar = isobar
        self.precise = precise
        self.t = _probes_with_walls(problem, isobar)
        self.u = self.at(self.t)

    def at(self, t: Array) -> Array:
        """The level at any times."""
        p = self.problem
        v = np.clip(self.isobar.velocity(t), 0.0, p.fastest(t))
        if self.isobar.leaves < p.red_until:
            v = np.where(t >= self.isobar.leaves, 0.0, v)
        return v + p.beta * t

    def falls(self) -> Stretches:
        """The stretches in which the level falls by more than its own error."""
        falling = np.diff(self.u) < 0
        changes = np.diff(falling.astype(int), prepend=0, append=0)
        first = np.flatnonzero(changes > 0)
        last = np.flatnonzero(changes < 0)

        noise = self._noise()
        real = self.u[first] - self.u[last] > noise[first] + noise[last]
        return Stretches(first[real], last[real])

    def rises_around(self, falls: Stretches) -> Stretches:
        """The stretch before each of the `falls`, and the one after the last."""
        return Stretches(np.append(0, falls.last), np.append(falls.first, len(self.t) - 1))

    def time_of(self, level: Array, rises: Stretches, precise: bool) -> Array:
        """When each of the `rises` has its `level`, or the nearer of its ends if it never does."""
        before, after = self._probes_around(level, rises)
        t_before = self.t[before]
        t_after = self.t[after]
        u_before = self.u[before]
        u_after = self.u[after]

        between = (u_before < level) & (level < u_after)
        share = (level - u_before) / np.where(between, u_after - u_before, 1.0)
        interpolated = t_before + share * (t_after - t_before)
        nearer_end = np.where(level >= u_after, t_after, t_before)
        t = np.where(between, interpolated, nearer_end)
        if not (precise and between.any()):
            return t

        found = roots_between(lambda s, u: self.at(s) - u, t_before, t_after, level)
        return np.where(between & found.success, found.x, t)

    def _probes_around(self, level: Array, rises: Stretches) -> tuple[Indices, Indices]:
        """The neighbouring probes between which each rise passes its level, by bisection."""
        before = rises.first
        after = rises.last
        halvings = math.ceil(math.log2((after - before).max(initial=1) + 1))
        for _ in range(halvings):
            middle = (before + after) // 2
            below = self.u[middle] <= level
            before = np.where(below, middle, before)
            after = np.where(below, after, middle)
        return before, after

    def _noise(self) -> Array:
        """The error of `u`. On the isobar, v is a difference of terms of the size μ / f."""
        isobar = self.isobar
        density = self.problem.law.density(np.minimum(self.t, np.nextafter(isobar.leaves, 0)))
        with np.errstate(divide="ignore", over="ignore"):
            size_of_terms = isobar.multiplier / density
        on_isobar = (self.t >= isobar.enters) & (self.t <= isobar.leaves)
        return LAW_NOISE * np.where(on_isobar, size_of_terms, 0.0) + LEVEL_ROUNDING * self.u


def _probes_with_walls(problem: Problem, isobar: GeneralIsobar) -> Array:
    """The isobar's probes, and the ends of the straight walls before and after it."""
    upper_wall = np.array([0.0, problem.time_to_v_max, np.nextafter(isobar.enters, 0)])
    times = [upper_wall[upper_wall < isobar.enters], isobar.probes]
    if isobar.leaves < problem.red_until:
        # Any braking that began on the isobar has ended well before this.
        surely_at_rest = isobar.leaves + 2 * problem.v_max / problem.beta
        times.append(np.array([min(surely_at_rest, problem.red_until)]))
    return np.unique(np.concatenate(times))


def braking_segments(curve: IsobarLevel) -> Segments:
    """Start a segment at each fall in level, and merge neighbours until their levels rise."""
    falls = curve.falls()
    lowest = curve.u[falls.last]
    highest = curve.u[falls.first]
    while True:
        level = _balanced_levels(curve, falls, lowest, highest, precise=False)
        rising = np.diff(level) > 0
        if rising.all():
            break
        # Each run of levels that do not rise becomes one segment, with a level between theirs.
        starts_run = np.append(True, rising)
        ends_run = np.append(rising, True)
        falls = Stretches(falls.first[starts_run], falls.last[ends_run])
        lowest = level[ends_run]
        highest = level[starts_run]

    if curve.precise:  # the level of a short segment depends on just where it starts and ends
        level = _balanced_levels(curve, falls, lowest, highest, precise=True)
    rises = curve.rises_around(falls)
    start = curve.time_of(level, rises[:-1], curve.precise)
    end = curve.time_of(level, rises[1:], curve.precise)
    return Segments(level, start, end, rises)


def _balanced_levels(
    curve: IsobarLevel, falls: Stretches, lowest: Array, highest: Array, precise: bool
) -> Array:
    """For the segment over each fall, the level with ∫ P dt = 0, or else the nearer bound."""
    if not len(falls.first):
        return np.empty(0)
    p = curve.problem
    law = p.law
    multiplier = curve.isobar.multiplier
    rises = curve.rises_around(falls)

    def net_pressure(level: Array, segment: Indices) -> Array:
        """∫ P dt / μ along these segments, if they had these levels."""
        start = curve.time_of(level, rises[segment], precise)
        end = curve.time_of(level, rises[segment + 1], precise)

        def pressure(t: Array, which: Indices) -> Array:
            speed_deficit = p.v_max - level[which] + p.beta * t
            return 1 - (p.alpha * law.survival(t) + law.density(t) * speed_deficit) / multiplier

        return integrate(law, pressure, start, end)

    found = roots_between(net_pressure, lowest, highest, np.arange(len(lowest)))
    # The net pressure rises with the level, so its sign says on which side a missing root lies.
    nearer_bound = np.where(found.f_bracket[0] >= 0, lowest, highest)
    return np.where(found.success, found.x, nearer_bound)
