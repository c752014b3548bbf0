"""The times at which to look at a law, so that no steep stretch of an isobar is overlooked.

An isobar is *steep* where it falls faster than β. docs/method.md says under "The switching curve"
that this happens above the price αS + (β − α) f² / (−f′).
"""

import numpy as np

from stopline.exact.switching.balance import price_through
from stopline.problem import Problem
from stopline.quantities.checks import Array

# Twice the number of coefficients that a fitted density has on one panel.
PROBES_A_PANEL = 32
# A law with very many panels gets fewer probes on each, since each panel then says little.
MOST_PANEL_PROBES = 4000
# Where that price has a local minimum, a steep stretch can be as short as one likes. So this many
# intervals on each side are cut into so many parts, and that is repeated a few times.
NEIGHBOURS = 3
PARTS = 6
ZOOMS = 4
# Only a rough table has more minima than this, and its rows then resolve them well enough.
MOST_MINIMA = 50


def law_probes(problem: Problem, least_price: float) -> Array:
    """Rising times that resolve the law, until every isobar down to this price has left the tank.

    They hold both sides of each breakpoint.
    """
    law = problem.law
    above_floor = np.count_nonzero(price_through(problem, law.knots, 0.0) >= least_price)
    knots = law.knots[: max(above_floor, 1) + 1]
    constant_on_panels = law.gauss_points <= 2
    if constant_on_panels:  # the isobars are then straight between the knots
        t = knots
    else:
        t = _on_panels(knots)
        for _ in range(ZOOMS):
            t = np.union1d(t, _around_shortest_steep_stretches(problem, t))
    t = np.union1d(t, np.nextafter(knots[1:], 0))
    return t[t < problem.red_until]


def _on_panels(knots: Array) -> Array:
    count = int(np.clip(MOST_PANEL_PROBES // len(knots), 1, PROBES_A_PANEL))
    # Chebyshev spacing, because an isobar can turn right beside a corner of the density.
    shares = np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
    return np.union1d(knots[:-1] + shares[:, None] * np.diff(knots), knots)


def _around_shortest_steep_stretches(problem: Problem, t: Array) -> Array:
    """Finer times around each interval that becomes steep at a lower price than its neighbours."""
    steep_above = _least_steep_prices(problem, t)
    padded = np.pad(steep_above, 1, constant_values=np.inf)
    lowest = (steep_above < padded[:-2]) & (steep_above <= padded[2:])
    within_tank = steep_above < price_through(problem, t[:-1], 0.0)
    minima = np.flatnonzero(lowest & within_tank)
    if len(minima) > MOST_MINIMA:
        return np.empty(0)
    nearby = np.clip(minima[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1), 0, len(t) - 2)
    return np.linspace(t[nearby], t[nearby + 1], PARTS, endpoint=False).ravel()


def _least_steep_prices(problem: Problem, t: Array) -> Array:
    """For each interval, the price above which the isobar's level v + βt falls across it."""
    law = problem.law
    start = t[:-1]
    end = np.nextafter(t[1:], 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = law.density(end) / law.density(start)
        from_survival = problem.alpha * (law.survival(end) - ratio * law.survival(start))
        from_braking = problem.beta * (end - start) * law.density(end)
        return np.where(ratio < 1, (from_survival + from_braking) / (1 - ratio), np.inf)
