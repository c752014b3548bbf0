"""The isobar of any non-increasing density: the speeds v = v_max + (αS − μ) / f, at which P = 0.

docs/method.md derives it under "The problem".
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from stopline.exact.roots import root_between
from stopline.laws.quadrature import gauss, knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array

# The probes only show where the isobar turns. Roots and quadrature give every returned number.
EVEN_PROBES = 2048
PROBES_A_PANEL = 64
# A law with very many panels gets fewer probes on each, so that time and memory stay bounded.
MOST_PANEL_PROBES = 40_000
# Further probes lie at these shares of the isobar from each of its ends, because a braking segment
# there can be as short as one likes.
NEAR_AN_END = 2.0 ** -np.arange(3.0, 30.0)
# Neighbouring probes are so close that this many Gauss points integrate the isobar to rounding.
GAUSS_POINTS = 5
# The step of a second-order difference, as a share of the stretch on which the isobar is smooth.
# It is near the cube root of the rounding error, which balances the two errors of that formula.
DIFFERENCE_STEP = 1e-5


class GeneralIsobar:
    """The isobar for one price μ, the `multiplier`.

    It is above the tank until the time `enters`, and below it from `leaves` on. In between it
    falls.
    """

    def __init__(self, problem: Problem, multiplier: float) -> None:
        self._problem = problem
        self.multiplier = multiplier
        # The density is zero at q itself.
        self._just_before_q = float(np.nextafter(problem.law.q, 0))
        self.enters = self._first_time_at_or_below(problem.fastest, since=0.0)
        self.leaves = self._first_time_at_or_below(np.zeros_like, since=self.enters)

    def velocity(self, t: Array) -> Array:
        """The speed on the isobar, which may lie outside the tank."""
        p = self._problem
        t = np.minimum(t, self._just_before_q)
        with np.errstate(divide="ignore", over="ignore"):
            return p.v_max + (p.alpha * p.law.survival(t) - self.multiplier) / p.law.density(t)

    def slope(self, t: Array) -> Array:
        """The acceleration, by a one-sided difference within the law's panel that holds `t`."""
        knots = np.append(self._problem.law.knots, np.inf)
        t = np.minimum(t, self._just_before_q)
        next_knot = np.searchsorted(knots, t, "right")
        room_before = t - knots[next_knot - 1]
        room_after = knots[next_knot] - t

        smooth_stretch = np.minimum(room_before + room_after, self.leaves - self.enters)
        size = DIFFERENCE_STEP * smooth_stretch
        step = np.where(room_after > room_before, size, -size)
        here, near, far = self.velocity(t + np.arange(3.0)[:, None] * step)
        return (4 * near - 3 * here - far) / (2 * step)

    def antiderivative(self, t: Array) -> Array:
        """The distance covered along the isobar from `enters` until `t`."""
        probes = self.probes
        previous = np.clip(np.searchsorted(probes, t, "right") - 1, 0, len(probes) - 2)
        remainder = gauss(self._clipped_velocity, probes[previous], t, GAUSS_POINTS)
        return self._distance_at_probes[previous] + remainder

    @cached_property
    def probes(self) -> Array:
        """Rising times from `enters` to `leaves`, with both sides of every breakpoint."""
        law = self._problem.law
        start = self.enters
        end = self.leaves

        knots = np.concatenate([[start], knots_within(law, start, end), [end]])
        count = int(np.clip(MOST_PANEL_PROBES // len(knots), 1, PROBES_A_PANEL))
        # Chebyshev spacing, because the isobar can turn right beside a corner of the density.
        shares = np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
        on_panels = knots[:-1] + shares[:, None] * np.diff(knots)

        breakpoints = law.breakpoints[(law.breakpoints >= start) & (law.breakpoints <= end)]
        times = [
            np.linspace(start, end, EVEN_PROBES),
            start + (end - start) * NEAR_AN_END,
            end - (end - start) * NEAR_AN_END,
            on_panels.ravel(),
            np.nextafter(breakpoints, 0),
        ]
        return np.unique(np.clip(np.concatenate(times), start, end))

    @cached_property
    def _distance_at_probes(self) -> Array:
        probes = self.probes
        between_probes = gauss(self._clipped_velocity, probes[:-1], probes[1:], GAUSS_POINTS)
        return np.append(0.0, np.cumsum(between_probes))

    def _clipped_velocity(self, t: Array) -> Array:
        return np.clip(self.velocity(t), 0.0, self._problem.v_max)

    def _first_time_at_or_below(self, wall: Callable[[Array], Array], since: float) -> float:
        """The first time from `since` on at which the isobar is not above `wall`.

        If there is none, this is the law's last knot.
        """
        p = self._problem
        law = p.law

        def pressure_on_wall(t: Array) -> Array:
            """P / μ, which is negative while the isobar is above the wall."""
            worth_of_speed = p.alpha * law.survival(t) + law.density(t) * (p.v_max - wall(t))
            return 1 - worth_of_speed / self.multiplier

        later_knots = np.minimum(law.knots[law.knots > since], self._just_before_q)
        times = np.append(since, later_knots)
        reached = pressure_on_wall(times) >= 0
        if not reached.any():
            return float(law.knots[-1])
        first = int(reached.argmax())
        if first == 0:
            return float(since)

        just_before = np.nextafter(times[first], 0)
        jumps_across = pressure_on_wall(just_before) < 0
        if jumps_across:
            return float(times[first])
        return root_between(pressure_on_wall, times[first - 1], just_before)
