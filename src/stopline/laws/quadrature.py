"""Gauss–Legendre quadrature that never straddles a knot of the law."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from stopline.laws.base import Law
from stopline.quantities.checks import Array, Indices

# Pieces are handled in batches, so that temporaries stay in the cache and memory stays flat.
BATCH = 2048
# A rough integral takes the rule of a piece this much smaller: three points, or five for a panel.
ROUGH_SHARE = 0.04
# On less than these shares of a panel, rules of three and of five points are exact to rounding.
THREE_POINT_SHARE = 2e-3
FIVE_POINT_SHARE = 0.05


@cache
def gauss_rule(points: int) -> tuple[Array, Array]:
    """Nodes, as a column, and weights of the Gauss rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes[:, None] + 1) / 2, weights / 2


def batches(count: int) -> Iterator[slice]:
    """Cut ``range(count)`` into slices of cache-friendly size."""
    return (slice(i, min(i + BATCH, count)) for i in range(0, count, BATCH))


def gauss(integrand: Callable[[Array], Array], start: Array, end: Array, points: int) -> Array:
    """Integrate over each interval [start, end] by one Gauss rule."""
    nodes, weights = gauss_rule(points)
    width = end - start
    return width * (weights @ integrand(start + nodes * width))


def knots_within(law: Law, start: float, end: float) -> Array:
    """The law's knots strictly between two times."""
    knots = law.knots
    return knots[knots.searchsorted(start, "right") : knots.searchsorted(end)]


def integrate(
    law: Law,
    integrand: Callable[[Array, Indices], Array],
    start: Array,
    end: Array,
    rough: bool = False,
) -> Array:
    """Integrate over each interval [start, end], cut at the law's knots.

    ``integrand(t, i)`` gets times and, for each column of them, the index of their interval.
    It must be f or S times a polynomial of degree two at most, or a sum of such terms. The result
    is exact to rounding, unless a `rough` one, good to a few digits, will do.
    """
    knots = law.knots
    # Each interval is cut into pieces, one for each panel that it meets.
    panel_end = knots.searchsorted(start, "right")
    piece_counts = np.maximum(knots.searchsorted(end) - panel_end, 0) + 1
    edges = np.concatenate((knots, [np.inf]))
    interval = np.arange(len(start))
    left, right = start, end
    is_cut = piece_counts.sum() > len(start)
    if is_cut:
        interval = interval.repeat(piece_counts)
        first_piece = piece_counts.cumsum() - piece_counts
        panel_end = np.arange(len(interval)) + (panel_end - first_piece)[interval]
        left = np.maximum(edges[panel_end - 1], start[interval])
        right = np.minimum(edges[panel_end], end[interval])

    widths = right - left
    share_of_panel = widths / (edges[panel_end] - edges[panel_end - 1])
    if rough:
        share_of_panel *= ROUGH_SHARE
    pieces = np.empty(len(interval))
    for part in batches(len(interval)):
        nodes, weights = gauss_rule(points_for(law, share_of_panel[part].max()))
        width = widths[part]
        pieces[part] = width * (weights @ integrand(left[part] + nodes * width, interval[part]))
    if is_cut:
        return np.bincount(interval, pieces, len(start)).astype(float)
    return pieces


def points_for(law: Law, share: float) -> int:
    """Gauss points for a piece that covers this share of its panel.

    The error of an n-point rule falls as share^(2n), so a sliver needs few.
    """
    if share < THREE_POINT_SHARE:
        return min(law.gauss_points, 3)
    if share < FIVE_POINT_SHARE:
        return min(law.gauss_points, 5)
    return law.gauss_points
