"""The Euler–Lagrange curve of any non-increasing density, and the stretch of it inside the tank."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from stopline.checks import Array
from stopline.laws.quadrature import gauss, knots_within
from stopline.problem import Problem

# The probes only show where the curve turns; roots and quadrature give every returned number.
EVEN_PROBES = 2048
PROBES_A_PANEL = 64
MOST_PANEL_PROBES = 40_000
# Shares of a stretch, crowding towards its end: a braking segment is born there with no length.
CROWDED = 2.0 ** -np.arange(3.0, 30.0)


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
