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
    knot = knots.searchsorted(start, "right")
    count = np.maximum(knots.searchsorted(end) - knot, 0) + 1
    edges, owner, left, right = np.concatenate((knots, [np.inf])), np.arange(len(start)), start, end
    if cut := count.sum() > len(start):
        owner = owner.repeat(count)
        knot = np.arange(len(owner)) + (knot - (count.cumsum() - count))[owner]
        left, right = np.maximum(edges[knot - 1], start[owner]), np.minimum(edges[knot], end[owner])
    widths = right - left
    share = widths / (edges[knot] - edges[knot - 1]) * (ROUGH_SHARE if rough else 1.0)
    pieces = np.empty(len(owner))
    for part in batches(len(owner)):
        nodes, weights = gauss_rule(points_for(law, share[part].max()))
        width = widths[part]
        pieces[part] = width * (weights @ integrand(left[part] + nodes * width, owner[part]))
    return np.bincount(owner, pieces, len(start)).astype(float) if cut else pieces


def points_for(law: Law, share: float) -> int:
    """Gauss points for a piece that covers this share of its panel.

    The error of an n-point rule falls as share^(2n), so a sliver needs few.
    """
    return min(law.gauss_points, 3 if share < 2e-3 else 5 if share < 0.05 else law.gauss_points)
