"""From an entrant's nodes to the piecewise polynomials that its method assumes."""

from collections import defaultdict

import numpy as np
from scipy.interpolate import PPoly

from toolkits_study.standard_form import Array, Nodes


def interpolant(edges: Array, segments: list[Nodes]) -> PPoly:
    """On each segment, the polynomial of least degree through that segment's nodes.

    >>> parabola = Nodes(np.array([0.0, 1.0, 2.0]), np.array([0.0, 1.0, 4.0]))
    >>> print(interpolant(np.array([0.0, 2.0]), [parabola])(0.5))
    0.25
    """
    by_count = defaultdict(list)
    for index, nodes in enumerate(segments):
        by_count[len(nodes.t)].append(index)
    widths = np.diff(edges)
    coefficients = np.zeros((max(by_count), len(segments)))
    for count, indices in by_count.items():
        t = np.array([segments[index].t for index in indices])
        values = np.array([segments[index].values for index in indices])
        width = widths[indices, None]
        # On [0, 1] the Vandermonde matrix loses under 1e-9 up to the degrees used here.
        local_t = (t - edges[indices, None]) / width
        powers = np.arange(count)[::-1]
        local = np.linalg.solve(local_t[..., None] ** powers, values[..., None])[..., 0]
        coefficients[-count:, indices] = (local / width**powers).T
    return PPoly(coefficients, edges)
