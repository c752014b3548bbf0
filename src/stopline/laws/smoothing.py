"""Blurring the lengths of reds by a normal kernel."""

import math

import numpy as np
from numpy.polynomial import chebyshev, hermite_e

from stopline.errors import InvalidProblem
from stopline.laws.base import Law, described
from stopline.laws.fitting.fitter import RESOLVED, SMALLEST_RESOLVED
from stopline.laws.fitting.polynomials import DEGREE, NODES, TO_POWERS
from stopline.laws.piecewise import Piecewise
from stopline.laws.quadrature import batches, gauss_rule
from stopline.quantities.checks import Array

# The kernel is cut off this many widths from its centre.
REACH = 10
# That leaves out this chance.
CUT = 1e-23
# A panel of up to this many widths is near a knot. Longer ones span the stretches between those.
SHORT_PANEL = 1.5
# A kernel narrower than this share of a time is lost in the rounding of that time.
NARROWEST = 1e-9
# Edges after the longest red, in widths. The kernel falls by e³ a panel, until it underflows.
TAIL = np.append(np.arange(3.0), np.sqrt(np.arange(9.0, 37.5**2, 6.0)))
# From a panel's values at the `NODES` to their Chebyshev series.
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))


def blurred(reds: Law, width: float) -> Piecewise:
    """The law of Y + width·Z given that it is positive, for Y from `reds` and a standard normal Z.

    The density of `reds` must be a polynomial on each panel. Far from a knot, its blur is then a
    polynomial of the same degree, so only the stretches near knots need panels of that width.
    """
    if width < NARROWEST * max(reds.mean, reds.atoms[0].max(initial=0.0)):
        raise InvalidProblem(f"smooth = {width:g} is too small to change these reds: leave it out")
    only_atoms = not reds.density((reds.knots[:-1] + reds.knots[1:]) / 2).any()
    knots = reds.atoms[0] if only_atoms else reds.knots
    blurred_knots = knots[knots * NARROWEST <= width]  # at later ones, the kernel is too narrow
    edges = _edges(knots, blurred_knots, width)

    points, masses = reds.atoms if only_atoms else _as_points(reds, blurred_knots, width)
    short = np.diff(edges) < SHORT_PANEL * width
    values = np.zeros((len(short), len(NODES)))
    values[short] = _kernel_sums(points, masses, edges[:-1][short], edges[1:][short], width)
    if not only_atoms:  # Gauss–Hermite quadrature blurs a polynomial exactly
        z, weights = hermite_e.hermegauss(DEGREE // 2 + 1)
        t = edges[1:][~short, None] - np.diff(edges)[~short, None] * NODES
        values[~short] = reds.density(t[..., None] + width * z) @ weights * width
    # Two steps, since the product of the two matrices would magnify rounding a billion times.
    coefficients = TO_POWERS @ (TO_SERIES @ values.T)
    power = reds._power if isinstance(reds, Piecewise) else math.inf
    law = Piecewise(
        edges, coefficients, None, power, label=str(reds), q=math.inf, _breaks=np.empty(0)
    )

    # What the kernel's cut leaves out matters if a far point may outweigh the near ones.
    cut_matters = not only_atoms or masses.min() < CUT / RESOLVED
    resolved = _resolved_until(law, reds, width, cut_matters)
    return described(law, resolved_until=resolved, notes=reds.notes, observed=reds.observed)


def _edges(knots: Array, blurred_knots: Array, width: float) -> Array:
    """Panels of the kernel's width around the `blurred_knots`, and on into the last one's tail."""
    sharp_knots = knots[len(blurred_knots) :]
    edges = np.union1d(_lattice(blurred_knots, width, REACH + 1), np.append(0.0, sharp_knots))
    if len(sharp_knots):
        return edges
    last = knots[-1]
    return np.union1d(0.0, np.append(edges[edges < last - width / 4], last + width * TAIL))


def _resolved_until(law: Law, reds: Law, width: float, cut_matters: bool) -> float:
    """The last knot at which the blurred `law` has an S far above its own error."""
    least_survival = np.full(len(law.knots), SMALLEST_RESOLVED * max(width, 1.0))
    if cut_matters:
        least_survival += CUT / RESOLVED * reds.survival(law.knots - REACH * width)
    is_resolved = np.logical_and.accumulate(law.survival(law.knots) > least_survival)
    resolved = float(law.knots[is_resolved][-1])
    reds_lose_tail = reds.resolved_until < reds.q
    if reds_lose_tail and reds.survival(reds.resolved_until) > least_survival.min() / RESOLVED:
        return min(resolved, float(reds.resolved_until))
    return resolved


def _lattice(times: Array, width: float, reach: int) -> Array:
    """The multiples of `width`, from 0 on, that are within `reach` steps of one of the times."""
    steps = np.unique(np.unique(np.round(times / width))[:, None] + np.arange(-reach, reach + 1))
    return steps[steps >= 0] * width


def _as_points(reds: Law, knots: Array, width: float) -> tuple[Array, Array]:
    """The atoms, and the density around these knots as the points and masses of Gauss rules."""
    edges = np.union1d(_lattice(knots, width, 2 * REACH + 2), knots)
    nodes, weights = gauss_rule(DEGREE + 1)
    short = np.diff(edges) < SHORT_PANEL * width
    start = edges[:-1][short]
    widths = np.diff(edges)[short]
    t = start + nodes * widths
    points = np.append(t, reds.atoms[0])
    masses = np.append(reds.density(t) * weights[:, None] * widths, reds.atoms[1])
    order = np.argsort(points)
    order = order[masses[order] > 0]
    return points[order], masses[order]


def _kernel_sums(points: Array, masses: Array, start: Array, end: Array, width: float) -> Array:
    """Σ mass · exp(−z²/2) at the nodes of each panel, over the rising points that matter to it."""
    # After the last point, those matter that the kernel weighs nearly as much as that one.
    reach = np.hypot(REACH * width, np.maximum(start - points[-1], 0.0))
    first = points.searchsorted(start - reach)
    counts = points.searchsorted(end + REACH * width) - first
    before = np.cumsum(counts) - counts
    sums = np.zeros((len(start), len(NODES)))
    for batch in batches(int(counts.sum())):
        pair = np.arange(batch.start, batch.stop)
        panel = before.searchsorted(pair, side="right") - 1
        point = first[panel] + pair - before[panel]
        z = (end[panel] - points[point])[:, None] - (end[panel] - start[panel])[:, None] * NODES
        terms = masses[point, None] * np.exp(-0.5 * (z / width) ** 2)
        panels, firsts = np.unique(panel, return_index=True)
        sums[panels] += np.add.reduceat(terms, firsts)
    return sums
