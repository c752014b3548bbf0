"""A quadrature rule for expectations over the time of green, on the cells of a grid."""

from dataclasses import dataclass

import numpy as np

from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, knots_within, points_for
from stopline.quantities.checks import Array, Indices

# Three Gauss points are exact for the square of a parabola, times a density that is linear.
FEWEST_POINTS = 3


@dataclass(frozen=True, eq=False)
class Points:
    """Times `t`, and the `cell` of each, with two sets of weights for any function g:

    E[g(T)] = Σ chance · g(t)    and    ∫ S g dt = Σ red · g(t),    up to the grid's end.
    """

    t: Array
    cell: Indices
    chance: Array
    red: Array

    @classmethod
    def of(cls, law: Law, grid: Array, cuts: Array | tuple[()] = ()) -> "Points":
        """Gauss points between the nodes, the `cuts` and the law's knots, and the law's atoms."""
        end = min(grid[-1], law.q)
        edges = np.concatenate([grid, cuts, knots_within(law, 0.0, end)])
        t, dt = _gauss_points(law, np.unique(edges.clip(0, end)))

        atom_times, atom_chances = law.atoms
        reached = atom_times <= end
        chance = np.append(dt * law.density(t), atom_chances[reached])
        red = np.append(dt * law.survival(t), np.zeros(reached.sum()))
        t = np.append(t, atom_times[reached])
        cell = np.clip(grid.searchsorted(t) - 1, 0, len(grid) - 2)
        return cls(t, cell, chance, red)


def _gauss_points(law: Law, edges: Array) -> tuple[Array, Array]:
    """Rising times and their weights. Pieces that are short beside the law's panels need fewer."""
    starts = edges[:-1]
    widths = np.diff(edges)
    knots = np.append(law.knots, np.inf)
    panel_widths = np.diff(knots)[knots.searchsorted(starts, "right") - 1]
    widest_share = float((widths / panel_widths).max())
    nodes, weights = gauss_rule(max(points_for(law, widest_share), FEWEST_POINTS))
    return (starts + nodes * widths).T.ravel(), np.outer(widths, weights).ravel()
