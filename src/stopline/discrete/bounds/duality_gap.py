"""The duality gap: how much less than a solution's delay the least possible delay can be.

"The bounds" in docs/method.md derives it. With the costate p and the residual r = P − p′,

    α v_max · duality gap = ∫ max(−r δ − f δ²/2) dt          stationarity
                          + ∫ (α p⁺ + β p⁻ − p v′) dt        complementarity
                          + μ (d − ∫ v dt),                  unused distance

where the maximum is over the moves δ that keep v + δ within its bounds. Each atom adds a term like
the first. No term is negative.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete import action, tolerances
from stopline.discrete.bounds.multipliers import Multipliers, costate_at_nodes, multipliers_of
from stopline.discrete.grid_solution import GridSolution
from stopline.discrete.phases import STOP, VMAX
from stopline.laws.quadrature import batches, integrate
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask

# The integrand has corners within two cells of a switch, so each half of those cells is cut into
# this many pieces for the Gauss rule.
NEAR_A_SWITCH = np.array([-2, -1, 0, 1])
PIECES_AT_A_SWITCH = 8
# On a coarse grid every cell is cut, into about this many pieces in all.
LEAST_PIECES = 400
# On a grid of more cells than this, it pays to load the compiled rule of `fine_cells`.
FINE_GRID = 10_000


@dataclass(frozen=True, eq=False)
class DualityGap:
    """The seconds that each of the `cells` adds to the duality gap.

    The rule for the `fine` cells finds their delay as well, and `fine_delay` keeps it.
    """

    cells: Array
    fine: Mask
    fine_delay: float

    @property
    def total(self) -> float:
        """The duality gap itself."""
        return float(self.cells.sum())


def duality_gap_of(solution: GridSolution) -> DualityGap:
    """The duality gap of a solution, cell by cell."""
    problem = solution.problem
    grid = solution.line.t
    multipliers = multipliers_of(solution)
    cells_were_split = len(multipliers.line.t) > len(grid)
    near_switch = _near_a_switch(solution, multipliers)
    counted = near_switch | ~_stays_on_bound(multipliers)

    if len(grid) - 1 > FINE_GRID and not cells_were_split:
        from stopline.discrete.fine_cells import integrate_fine_cells  # Numba is slow to import

        fine, terms, fine_delay = integrate_fine_cells(solution, counted & ~near_switch)
        terms += _by_gauss_rule(multipliers, counted & ~fine, near_switch, least_pieces=0)
    else:
        fine = np.zeros(len(grid) - 1, bool)
        fine_delay = 0.0
        terms = _by_gauss_rule(multipliers, counted, near_switch, LEAST_PIECES)

    atoms, _ = problem.law.atoms
    if len(atoms):
        terms += _atom_terms(multipliers)
    if cells_were_split:
        terms = np.add.reduceat(terms, multipliers.line.t.searchsorted(grid[:-1]))
    terms[-1] += _price_of_unused_distance(solution)
    terms *= tolerances.DUALITY_GAP_ALLOWANCE / (problem.alpha * problem.v_max)
    return DualityGap(terms, fine, fine_delay)


def _near_a_switch(solution: GridSolution, multipliers: Multipliers) -> Mask:
    """The cells near a change of kind, or near an end of the grid."""
    switch_times = solution.line.t[np.append(solution.runs.starts, -1)]
    switch_nodes = multipliers.line.t.searchsorted(switch_times)
    near = np.zeros(len(multipliers.kinds), bool)
    near.put(switch_nodes[:, None] + NEAR_A_SWITCH, True, mode="clip")
    return near


def _stays_on_bound(multipliers: Multipliers) -> Mask:
    """The cells that add nothing, unless they are near a switch.

    For a non-increasing density, P only rises with time at a constant speed. So if the bound 0 or
    v_max is active at the nodes on both sides, it is active between them.
    """
    kinds = multipliers.kinds
    if multipliers.problem.law.non_increasing:
        return (kinds == VMAX) | (kinds == STOP)
    return np.zeros(len(kinds), bool)


def _by_gauss_rule(
    multipliers: Multipliers, counted: Mask, near_switch: Mask, least_pieces: int
) -> Array:
    """The two integrals over each cell that is `counted`, and 0 for the others."""
    cells = np.flatnonzero(counted)
    cuts = np.where(near_switch[cells], PIECES_AT_A_SWITCH, 1)
    cuts += least_pieces // (2 * len(cells))
    terms = np.zeros(len(counted))
    for batch in batches(len(cells)):
        pieces = _pieces(multipliers, cells[batch], cuts[batch])
        integrals = _stationarity(multipliers, pieces) + _complementarity(multipliers, pieces)
        terms[cells[batch]] = np.bincount(pieces.owner, np.maximum(integrals, 0.0))
    return terms


@dataclass(frozen=True, eq=False)
class Pieces:
    """Stretches of time on which both v and p are straight.

    `speed` and `costate` are v and p at the `start`. `owner` numbers the cells that were cut.
    """

    owner: Indices
    start: Array
    width: Array
    speed: Array
    slope: Array
    costate: Array
    costate_slope: Array


def _pieces(multipliers: Multipliers, cells: Indices, cuts: Indices) -> Pieces:
    """Cut each half of each of the `cells` into its number of `cuts`."""
    line = multipliers.line
    owner = np.arange(len(cells)).repeat(2 * cuts)
    cell = cells[owner]
    half = line.widths[cell] / 2
    # A piece starts `offset` half-cells after the middle of its cell, so −1 ≤ offset < 1.
    piece_at_middle = 2 * cuts.cumsum() - cuts
    offset = (np.arange(len(owner)) - piece_at_middle[owner]) / cuts[owner]
    start = line.t[cell] + (1 + offset) * half
    slope = line.slopes[cell]

    arriving, leaving = costate_at_nodes(multipliers, np.concatenate((cells, cells + 1)))
    at_start = leaving[: len(cells)][owner]
    at_middle = multipliers.costate[cell]
    at_end = arriving[len(cells) :][owner]
    costate_slope = np.where(offset < 0, at_middle - at_start, at_end - at_middle) / half
    return Pieces(
        owner=owner,
        start=start,
        width=half / cuts[owner],
        speed=line.v[cell] + slope * (start - line.t[cell]),
        slope=slope,
        costate=at_middle + costate_slope * offset * half,
        costate_slope=costate_slope,
    )


def _stationarity(multipliers: Multipliers, pieces: Pieces) -> Array:
    """∫ max(−r δ − f δ²/2) dt over each piece."""
    problem = multipliers.problem
    law = problem.law
    # The residual P − p′ is the gradient at the price μ − p′.
    price = multipliers.mu - pieces.costate_slope

    def integrand(t: Array, i: Indices) -> Array:
        v = pieces.speed[i] + pieces.slope[i] * (t - pieces.start[i])
        density = law.density(t)
        residual = action.gradient(problem, price[i], law.survival(t), density, v)
        return _best_gain(problem, t, v, density, residual)

    # A piece that is shorter than the rounding of its times must still count. In so short a cell p′
    # can be huge, and losing its term would make the lower bound too high.
    end = np.maximum(pieces.start + pieces.width, np.nextafter(pieces.start, np.inf))
    return integrate(law, integrand, pieces.start, end, rough=True)


def _complementarity(multipliers: Multipliers, pieces: Pieces) -> Array:
    """∫ (α p⁺ + β p⁻ − p v′) dt over each piece.

    The integrand is convex in p, so the trapezoid rule errs on the safe side.
    """
    below_alpha = multipliers.problem.alpha - pieces.slope
    above_beta = multipliers.problem.beta + pieces.slope

    def integrand(costate: Array) -> Array:
        return np.maximum(costate * below_alpha, -costate * above_beta)

    at_end = pieces.costate + pieces.costate_slope * pieces.width
    return (integrand(pieces.costate) + integrand(at_end)) / 2 * pieces.width


def _atom_terms(multipliers: Multipliers) -> Array:
    """For each cell, what the best speed at the atom on its end would gain.

    The residual at an atom is its part of ∫ P dt, less the jump of p.
    """
    problem = multipliers.problem
    line = multipliers.line
    times, masses = problem.law.atoms
    terms = np.zeros(len(line.widths))

    inside = (times > 0) & (times <= line.t[-1])
    nodes = line.t.searchsorted(times[inside])
    v = line.v[nodes]
    arriving, leaving = costate_at_nodes(multipliers, nodes)
    residual = arriving - leaving + action.atom_gradient(problem, masses[inside], v)
    terms[nodes - 1] = _best_gain(problem, times[inside], v, masses[inside], residual)

    # An atom after the horizon finds the car at rest, and would gain most at v_max.
    late_mass = masses[times > line.t[-1]].sum()
    terms[-1] += late_mass * problem.v_max**2 / 2
    return terms


def _best_gain(problem: Problem, t: Array, v: Array, density: Array, residual: Array) -> Array:
    """max(−r δ − f δ²/2), over the moves δ that keep v + δ within its bounds."""
    with np.errstate(over="ignore"):
        unbounded = -residual / np.maximum(density, tolerances.TINY)
    move = np.minimum(np.maximum(unbounded, problem.slowest(t) - v), problem.fastest(t) - v)
    return -action.action_change(residual, density, move)


def _price_of_unused_distance(solution: GridSolution) -> float:
    """μ (d − ∫ v dt)."""
    qp = solution.qp
    x = solution.line.v[qp.first :] / qp.speed_unit
    unused = -qp.distance_residual(x) * qp.speed_unit * qp.time_unit
    return solution.multiplier * max(unused, 0.0)
