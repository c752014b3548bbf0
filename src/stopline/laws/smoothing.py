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

# The kernel is cut off this many widths from its centre, which leaves out a chance of CUT.
REACH, CUT = 10, 1e-23
# A kernel narrower than this share of a time is lost in the rounding of that time.
NARROWEST = 1e-9
# Edges after the longest red, in widths. The kernel falls by e³ a panel, until it underflows.
TAIL = np.append(np.arange(3.0), np.sqrt(np.arange(9.0, 37.5**2, 6.0)))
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
    near, last = knots[knots * NARROWEST <= width], knots[-1]
    edges = np.union1d(_lattice(near, width, REACH + 1), np.append(0.0, knots[len(near) :]))
    power = getattr(reds, "_power", math.inf)
    if len(near) == len(knots):
        edges = np.append(edges[edges < last - width / 4], last + width * TAIL)
        edges = np.union1d(0.0, edges)

    points, masses = reds.atoms if only_atoms else _as_points(reds, near, width)
    fine = np.diff(edges) < 1.5 * width
    values = np.zeros((len(fine), len(NODES)))
    values[fine] = _kernel_sums(points, masses, edges[:-1][fine], edges[1:][fine], width)
    if not only_atoms:
        z, weights = hermite_e.hermegauss(DEGREE // 2 + 1)
        t = edges[1:][~fine, None] - np.diff(edges)[~fine, None] * NODES
        values[~fine] = reds.density(t[..., None] + width * z) @ weights * width
    # Two steps, since the product of the two matrices would magnify rounding a billion times.
    coefficients = TO_POWERS @ (TO_SERIES @ values.T)
    law = Piecewise(
        edges, coefficients, None, power, label=str(reds), q=math.inf, _breaks=edges[:0]
    )

    floor = np.full(len(edges), SMALLEST_RESOLVED * max(width, 1.0))
    if not only_atoms or masses.min() < CUT / RESOLVED:  # a far point may outweigh the near ones
        floor += CUT / RESOLVED * reds.survival(edges - REACH * width)
    resolved = edges[np.logical_and.accumulate(law.survival(edges) > floor)][-1]
    if reds.resolved_until < reds.q and reds.survival(reds.resolved_until) > floor.min() / RESOLVED:
        resolved = min(resolved, reds.resolved_until)
    return described(law, resolved_until=float(resolved), notes=reds.notes, observed=reds.observed)


def _lattice(times: Array, width: float, reach: int) -> Array:
    """The multiples of `width`, from 0 on, that are within `reach` steps of one of the times."""
    steps = np.unique(np.unique(np.round(times / width))[:, None] + np.arange(-reach, reach + 1))
    return steps[steps >= 0] * width


def _as_points(reds: Law, knots: Array, width: float) -> tuple[Array, Array]:
    """The atoms, and the density around these knots as the points and masses of Gauss rules."""
    edges = np.union1d(_lattice(knots, width, 2 * REACH + 2), knots)
    nodes, weights = gauss_rule(DEGREE + 1)
    fine = np.diff(edges) < 1.5 * width
    start, widths = edges[:-1][fine], np.diff(edges)[fine]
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
