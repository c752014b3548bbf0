"""Weights that turn a mean under the law into a sum over a grid.

For a quantity e that is a straight line in each cell, E[e(T)] and ∫ S e dt are weighted sums of
its values at the nodes. For one that is constant in each cell, they are sums over the cells.
"""

from dataclasses import dataclass

import numpy as np

from stopline.laws import Law
from stopline.quantities.checks import Array
from stopline.trajectory import Points


@dataclass(frozen=True, eq=False)
class Weights:
    """The weight of each node, of each cell, and of all the time `after` the last node.

    None is negative, even by rounding. Otherwise CVXPY would not see that a weighted sum of
    squares is convex.
    """

    nodes: Array
    cells: Array
    after: float


def law_weights(law: Law, t: Array) -> tuple[Weights, Weights]:
    """The weights of E[e(T)], and those of ∫ S e dt, on a grid with nodes `t`."""
    points = Points.of(law, t)
    at_green = _gathered(t, points, points.chance, float(law.survival(t[-1])))
    on_red = _gathered(t, points, points.red, float(law.excess(t[-1])))
    return at_green, on_red


def _gathered(t: Array, points: Points, weights: Array, after: float) -> Weights:
    """Share each quadrature point's weight between the two nodes of its cell."""
    cell = points.cell
    along = (points.t - t[cell]) / np.diff(t)[cell]  # from 0 at the cell's start to 1 at its end
    # Both shares are products. The whole weight less one share could round to below 0.
    shares = np.append(weights * (1 - along), weights * along)
    owners = np.append(cell, cell + 1)
    return Weights(
        nodes=np.bincount(owners, shares, len(t)).astype(float),
        cells=np.bincount(cell, weights, len(t) - 1).astype(float),
        after=after,
    )
