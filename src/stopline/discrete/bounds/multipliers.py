"""The costate p(t) for the lower bound. See "The bounds" in docs/method.md.

Any p that is zero from the horizon on gives a true bound. The bound is close if p′ is near the
gradient P. We take the QP's multiplier in the middle of each cell, choose values at the nodes, and
join them by straight lines. At an atom p jumps.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete import action
from stopline.discrete.grid import Breaks, is_among
from stopline.discrete.grid_solution import GridSolution
from stopline.discrete.phases import Kinds
from stopline.laws.quadrature import knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices
from stopline.trajectory import Trajectory

# After a time at which the density is unbounded, P is far from straight in this many cells.
CELLS_OF_A_SPIKE = 3


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The price `mu`, and the `costate` in the middle of each cell of a solution's `line`.

    The line has a node on each atom, and so may have more cells than the solution's grid. `kinds`
    are those of the cells.
    """

    problem: Problem
    line: Trajectory
    kinds: Kinds
    mu: float
    costate: Array


def multipliers_of(solution: GridSolution) -> Multipliers:
    """The solution's multipliers, on more cells if p must follow the law within a cell."""
    problem = solution.problem
    line = solution.line
    extra = _nodes_at_spikes(problem, line.t)
    if not len(extra):
        return Multipliers(problem, line, solution.kinds, solution.multiplier, solution.costate)

    t = np.union1d(line.t, extra)
    finer = Trajectory(t, line.velocity(t))
    cell = line.t.searchsorted(t[:-1], "right") - 1
    # Along a bound with no slope limit active, the bound's own multiplier balances P, and p is 0.
    on_bound = solution.along_upper | solution.along_lower
    varies = (solution.costate != 0) | ~on_bound
    variation = np.where(varies[cell], _variation_in_cells(solution, finer, cell), 0.0)
    costate = solution.costate[cell] + variation
    return Multipliers(problem, finer, solution.kinds[cell], solution.multiplier, costate)


def costate_at_nodes(multipliers: Multipliers, nodes: Indices) -> tuple[Array, Array]:
    """p just before the nodes, and just after them. The two differ only at an atom."""
    costate = _interpolated(multipliers, nodes)
    atoms, _ = multipliers.problem.law.atoms
    if not len(atoms):
        return costate, costate
    on_atom = is_among(multipliers.line.t[nodes], atoms) & (nodes > 0)
    arriving = costate
    leaving = costate.copy()
    arriving[on_atom], leaving[on_atom] = _beside_atoms(multipliers, nodes[on_atom])
    return arriving, leaving


def _nodes_at_spikes(problem: Problem, grid: Array) -> Array:
    """The atoms between nodes, and the law's knots just after the density is unbounded."""
    law = problem.law
    atoms, _ = law.atoms
    nodes = atoms[(atoms < grid[-1]) & ~is_among(atoms, grid)]
    for spike in law.unbounded_at:
        if spike > 0:  # at the start the speed is given, and a spike changes nothing
            until = grid.take(grid.searchsorted(spike) + CELLS_OF_A_SPIKE, mode="clip")
            nodes = np.append(nodes, knots_within(law, np.nextafter(spike, 0), until))
    return nodes


def _variation_in_cells(solution: GridSolution, finer: Trajectory, cell: Indices) -> Array:
    """p in each cell of `finer`, less its mean over the solution's `cell` that holds it.

    The QP's multiplier is that mean. Within the cell, p′ = P.
    """
    problem = solution.problem
    line = solution.line
    middles = finer.t[:-1] + finer.widths / 2
    gradient = action.gradient_at(problem, solution.multiplier, middles, finer.velocity(middles))
    changes = gradient * finer.widths

    atoms, masses = problem.law.atoms
    between_nodes = (atoms < line.t[-1]) & ~is_among(atoms, line.t)
    atoms = atoms[between_nodes]
    jumps = np.zeros(len(middles))
    jumps[finer.t.searchsorted(atoms)] = action.atom_gradient(
        problem, masses[between_nodes], line.velocity(atoms)
    )

    at_middles = np.cumsum(changes + jumps) - changes / 2
    means = np.bincount(cell, at_middles * finer.widths) / line.widths
    return at_middles - means[cell]


def _cells_beside(multipliers: Multipliers, nodes: Indices) -> tuple[Indices, Indices]:
    """The cell before each node, and the one after. At an end of the grid they are the same."""
    return np.maximum(nodes - 1, 0), np.minimum(nodes, len(multipliers.costate) - 1)


def _interpolated(multipliers: Multipliers, nodes: Indices) -> Array:
    """p at the nodes, from the middles of the cells on both sides. It is 0 at the horizon."""
    problem = multipliers.problem
    line = multipliers.line
    costate = multipliers.costate
    before, after = _cells_beside(multipliers, nodes)
    left = line.widths[before]
    right = line.widths[after]
    weighted = costate[before] * right + costate[after] * left

    breaks = Breaks.of(problem)
    if len(breaks.times):
        # If a slope limit stays active across a jump of the density, p′ = P jumps too. So p has a
        # corner there, which a straight line would cut off.
        active = (costate[before] != 0) & (costate[after] != 0)
        on_break = is_among(line.t[nodes], breaks.times)
        t = line.t[nodes[on_break]]
        jump = problem.law.density(t) - problem.law.density(breaks.just_before(t))
        deficit = problem.v_max - line.v[nodes[on_break]]
        # P falls by jump · deficit, so p lies above its chord by `corner` / (left + right).
        corner = jump * deficit * left[on_break] * right[on_break] / 2
        weighted[on_break] += np.where(active[on_break], corner, 0.0)
    return np.where(nodes == len(costate), 0.0, weighted / (left + right))


def _beside_atoms(multipliers: Multipliers, nodes: Indices) -> tuple[Array, Array]:
    """p just before and just after these nodes, each of which is on an atom."""
    problem = multipliers.problem
    line = multipliers.line
    t = line.t[nodes]
    v = line.v[nodes]
    before, after = _cells_beside(multipliers, nodes)
    left = line.widths[before]
    right = line.widths[after]
    inner = nodes < len(multipliers.costate)

    # Where a slope limit is active, p follows p′ = P from the middle of its cell to the atom.
    middle_before = multipliers.costate[before]
    middle_after = np.where(inner, multipliers.costate[after], 0.0)
    gradient_before = action.gradient_at(problem, multipliers.mu, np.nextafter(t, 0), v)
    gradient_after = action.gradient_at(problem, multipliers.mu, t, v)
    arriving = np.where(middle_before != 0, middle_before + gradient_before * left / 2, 0.0)
    leaving = np.where(middle_after != 0, middle_after - gradient_after * right / 2, 0.0)

    # The jump of p must equal the atom's part of ∫ P dt, so both sides share what is missing. At
    # the upper bound it need not, since that bound's multiplier takes up the rest.
    atoms, masses = problem.law.atoms
    wanted_drop = -action.atom_gradient(problem, masses[atoms.searchsorted(t)], v)
    missing = np.where(v < problem.fastest(t), wanted_drop - arriving + leaving, 0.0)
    share_before = np.where(inner, left / (left + right), 1.0)
    return arriving + missing * share_before, leaving - missing * (1 - share_before)
