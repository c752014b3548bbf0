"""The values of f and S that the trapezoid rule uses at each node.

Where the law is smooth they are its own. At a jump or an atom they are chosen so that the rule
still gives the right integral. See "1. Transcribe" in docs/method.md.

Throughout, `widths` are those of the cells, and `trapezoid` is each node's trapezoid weight.
"""

import numpy as np

from stopline.discrete.grid import Breaks
from stopline.laws import Law
from stopline.laws.quadrature import integrate
from stopline.problem import Problem
from stopline.quantities.checks import Array

# The trapezoid rule is not trusted in a cell over which an unbounded density falls by this factor.
STEEP = 4.0


def law_at_nodes(
    problem: Problem, grid: Array, widths: Array, trapezoid: Array
) -> tuple[Array, Array]:
    """f and S at the nodes."""
    law = problem.law
    breaks = Breaks.of(problem)
    # The last node has a cell on its left only.
    times = np.concatenate((grid[:-1], breaks.just_before(grid[-1:])))
    density = np.array(law.density(times), float)
    survival = law.survival(grid)
    if len(breaks.times):
        _average_at_jumps(density, law, breaks, grid, widths, trapezoid)
    if law.unbounded_at:
        _match_mass_of_steep_cells(density, law, breaks, grid, widths, trapezoid)
    if len(law.atoms[0]):
        survival = np.array(survival, float)
        _add_atoms(density, survival, law, grid, widths, trapezoid)
    return density, survival


def _average_at_jumps(
    density: Array, law: Law, breaks: Breaks, grid: Array, widths: Array, trapezoid: Array
) -> None:
    """At a node on a jump, let each of its two cells use its own side of the density."""
    nearest = grid[:-1].searchsorted(breaks.times)
    on_a_node = (grid[nearest] == breaks.times) & (nearest > 0) & (nearest < len(widths))
    nodes = nearest[on_a_node]
    from_right = widths[nodes] * density[nodes]
    from_left = widths[nodes - 1] * law.density(breaks.just_before(grid[nodes]))
    density[nodes] = (from_right + from_left) / (2 * trapezoid[nodes])


def _match_mass_of_steep_cells(
    density: Array, law: Law, breaks: Breaks, grid: Array, widths: Array, trapezoid: Array
) -> None:
    """Lower the density at the start of each steep cell, until the rule gives the cell's mass."""
    steep = np.flatnonzero(density[:-1] > STEEP * density[1:])
    start = grid[steep]
    end = grid[steep + 1]
    width = widths[steep]
    at_start = law.density(start)
    at_end = law.density(breaks.just_before(end))
    mass = integrate(law, lambda t, _: law.density(t), start, end)
    matching = np.clip(2 * mass / width - at_end, at_end, at_start)
    width_before = 2 * trapezoid[steep] - width
    from_left = width_before * law.density(breaks.just_before(start))
    density[steep] = (from_left + width * matching) / (2 * trapezoid[steep])


def _add_atoms(
    density: Array, survival: Array, law: Law, grid: Array, widths: Array, trapezoid: Array
) -> None:
    """Share each atom between the two nodes of its cell, by nearness."""
    times, masses = law.atoms
    inside = (times > 0) & (times <= grid[-1])
    times = times[inside]
    masses = masses[inside]
    cell = grid.searchsorted(times) - 1
    share = (times - grid[cell]) / widths[cell]  # of the cell that lies before the atom
    nodes = np.append(cell, cell + 1)

    mass_at_nodes = np.append(masses * (1 - share), masses * share)
    np.add.at(density, nodes, mass_at_nodes / trapezoid[nodes])

    # S has the atom's mass before the atom and not after. The rule gives it all to the left node.
    half_cell = masses * widths[cell] / 2
    correction = np.append(-half_cell * (1 - share) ** 2, half_cell * share**2)
    np.add.at(survival, nodes, correction / trapezoid[nodes])
