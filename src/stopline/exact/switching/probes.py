"""The times at which to look at a law, so that no steep stretch of an isobar is overlooked.

An isobar is *steep* where it falls faster than β. docs/method.md says under "The switching curve"
that this happens above the price αS + (β − α) f² / (−f′).
"""

import numpy as np

from stopline.exact.switching.balance import price_through
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices

# Twice the number of coefficients that a fitted density has on one panel.
PROBES_A_PANEL = 32
# A law with very many panels gets fewer probes on each, since each panel then says little.
MOST_PANEL_PROBES = 4000
# A steep stretch can be as short as one likes where the price above has a local minimum in time.
# So it can where that price drops below the price through the tank's *floor*, v = 0. The intervals
# that hold such places are called *critical*, which has nothing to do with v_c.
# This many intervals on each side of one are cut into so many parts, and that is repeated.
NEIGHBOURS = 3
PARTS = 6
ZOOMS = 4
# Only a rough table has more critical intervals, and its rows then resolve them well enough.
MOST_CRITICAL = 50
# The probes that lie this many places from a critical interval span all the scales of the zooms.
AT_EACH_SCALE = np.array([-64, -48, -32, -16, -4, 4, 16, 32, 48, 64])


def law_probes(problem: Problem, least_price: float) -> Array:
    """Rising times that resolve the law, until every isobar down to this price has left the tank.

    They hold both sides of each breakpoint.
    """
    law = problem.law
    above_floor = int(np.count_nonzero(price_through(problem, law.knots, 0.0) >= least_price))
    knots = law.knots[: max(above_floor, 1) + 1]
    constant_on_panels = law.gauss_points <= 2
    if constant_on_panels:  # the isobars are then straight between the knots
        t = knots
    else:
        t = _on_panels(knots)
        for _ in range(ZOOMS):
            t = np.union1d(t, _around_critical_intervals(problem, t))
    t = np.union1d(t, np.nextafter(knots[1:], 0))
    return t[t < problem.red_until]


def prices_of_short_steep_stretches(problem: Problem, probes: Array) -> Array:
    """Prices at which a branch of the curve can begin or end, from around each critical interval.

    They are those whose isobars are only just steep there, and those whose isobars reach v = 0.
    """
    t = probes[np.diff(probes, append=np.inf) > np.spacing(probes)]  # one side of each breakpoint
    nearby = np.clip(_critical_intervals(problem, t)[:, None] + AT_EACH_SCALE, 0, len(t) - 2)
    steep_above = _least_steep_prices(problem, t)[nearby]
    on_floor = price_through(problem, t[nearby], 0.0)
    return np.append(steep_above[steep_above < on_floor], on_floor)


def _on_panels(knots: Array) -> Array:
    count = int(np.clip(MOST_PANEL_PROBES // len(knots), 1, PROBES_A_PANEL))
    # Chebyshev spacing, because an isobar can turn right beside a corner of the density.
    shares = np.sin(np.linspace(0, np.pi / 2, count, endpoint=False)) ** 2
    return np.union1d(knots[:-1] + shares[:, None] * np.diff(knots), knots)


def _around_critical_intervals(problem: Problem, t: Array) -> Array:
    critical = _critical_intervals(problem, t)
    nearby = np.clip(critical[:, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1), 0, len(t) - 2)
    return np.linspace(t[nearby], t[nearby + 1], PARTS, endpoint=False).ravel()


def _critical_intervals(problem: Problem, t: Array) -> Indices:
    """The intervals between the times `t` in which a steep stretch can be very short.

    An interval can be steep if its least steep price is below the price through v = 0 there. It is
    critical if that least price is also a local minimum, or the interval before cannot be steep.
    If there are more than `MOST_CRITICAL`, none is returned.
    """
    steep_above = _least_steep_prices(problem, t)
    can_be_steep = steep_above < price_through(problem, t[:-1], 0.0)
    padded = np.pad(steep_above, 1, constant_values=np.inf)
    lowest = (steep_above < padded[:-2]) & (steep_above <= padded[2:])
    first_to_be_steep = ~np.append(True, can_be_steep[:-1])
    critical = np.flatnonzero(can_be_steep & (lowest | first_to_be_steep))
    return critical if len(critical) <= MOST_CRITICAL else critical[:0]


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
