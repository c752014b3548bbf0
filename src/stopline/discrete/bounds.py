"""Bounds on the least delay of the continuous problem. docs/method.md derives them."""

from dataclasses import dataclass, replace

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.grid import Breaks
from stopline.discrete.phases import STOP, VMAX, GridSolution
from stopline.laws.quadrature import batches, integrate, knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory import Trajectory, expected_delay

# The gap's integrand has corners near each switch, so half-cells there are cut this finely.
PIECES_AT_A_SWITCH = 8
# On a coarse grid every cell is cut, into about this many pieces in all.
LEAST_PIECES = 400
# An unbounded density is far from straight in this many cells.
CELLS_OF_A_SPIKE = 3
# On a grid of more cells than this, a cell of at most this share of its panel needs no Gauss rule.
FINE_GRID, FINE_CELL = 10_000, 0.002


@dataclass(frozen=True, eq=False)
class Gaps:
    """Each cell's share of the duality gap, and the delay of the `fine` cells, found on the way."""

    cells: Array
    fine: Mask
    fine_delay: float


def delay_and_bounds(
    problem: Problem, solution: GridSolution, gaps: Gaps
) -> tuple[float, tuple[float, float]]:
    """The trajectory's own delay, and a lower and an upper bound on the least possible."""
    p, qp = problem, solution.qp
    delay = max(expected_delay(p, solution.line, ~gaps.fine) + gaps.fine_delay, 0.0)
    # The distance is met only to rounding, and μ is its price.
    rounding = 2 * qp.residual_rounding * qp.speed_unit * qp.time_unit
    allowance = tolerances.DELAY_ALLOWANCE * delay
    allowance += solution.multiplier * rounding / (p.alpha * p.v_max)
    return delay, (max(delay - float(gaps.cells.sum()) - allowance, 0.0), delay + allowance)


def duality_gaps(problem: Problem, solution: GridSolution) -> Gaps:
    """The gap between the trajectory's delay and the dual function.

    The multipliers of the slope limits are interpolated into a costate p(t). With the Lagrangian's
    gradient P = μ − αS − f (v_max − v), the gap has two parts, neither of them negative: what the
    best reachable speed at each time would gain against the stationarity residual P − p′, and the
    complementarity of p with the slope limits.
    """
    p, grid, unused = problem, solution.line.t, _price_of_unused_distance(solution)
    if (has_atoms := len(p.law.atoms[0]) > 0) or p.law.unbounded_at:
        solution = _with_nodes_at_spikes(p, solution)
    kinds, split = solution.kinds, len(solution.line.t) > len(grid)
    marks = np.zeros(len(kinds) + 4, bool)
    marks[np.append(solution.runs.starts, len(kinds))[:, None] + np.arange(4)] = True
    near_switch = marks[2:-2]  # two cells on either side
    # For a non-increasing density P only rises with time at a constant speed, so away from a
    # switch the bound 0 or v_max is active between the nodes as it is at them.
    idle = ((kinds == VMAX) | (kinds == STOP)) & ~near_switch & p.law.non_increasing
    gaps, fine, fine_delay = np.zeros(len(kinds)), np.zeros(len(grid) - 1, bool), 0.0
    least_pieces = LEAST_PIECES
    if len(kinds) > FINE_GRID and not split:
        fine, least_pieces = ~(idle | near_switch), 0
        fine_delay = _integrate_fine_cells(p, solution, fine, gaps)
        idle |= fine
    cells = np.flatnonzero(~idle)
    cuts = np.where(near_switch[cells], PIECES_AT_A_SWITCH, 1) + least_pieces // (2 * len(cells))
    for part in batches(len(cells)):
        gaps[cells[part]] = _cell_gaps(p, solution, cells[part], cuts[part])
    if has_atoms:
        _add_atom_gaps(p, solution, gaps)
    if split:
        gaps = np.add.reduceat(gaps, solution.line.t.searchsorted(grid[:-1]))
    gaps[-1] += unused
    return Gaps(gaps * (tolerances.GAP_ALLOWANCE / (p.alpha * p.v_max)), fine, fine_delay)


def _integrate_fine_cells(p: Problem, solution: GridSolution, fine: Mask, gaps: Array) -> float:
    from stopline.discrete import fine_cells  # Numba is slow to import
    from stopline.discrete.backends import compiling

    nodes = solution.line.t, solution.line.v, solution.qp.density, solution.qp.survival
    # Where the density is a constant, the cubic is exact in a cell of any width.
    share = np.inf if p.law.gauss_points <= 2 else FINE_CELL
    numbers = p.v0, p.v_max, p.alpha, p.beta, solution.multiplier, share
    rest = solution.line.rest
    arguments = nodes, solution.costate, np.array(p.law.knots, float), numbers, rest, fine, gaps
    return float(compiling.call("the bounds for fine grids", fine_cells.integrate, *arguments))


def _cell_gaps(p: Problem, solution: GridSolution, cells: Indices, cuts: Indices) -> Array:
    """The gap in each of `cells`, whose halves are each cut into `cuts` pieces."""
    law, line = p.law, solution.line
    owner = np.arange(len(cells)).repeat(2 * cuts)
    # Each piece starts at this share of a half-cell from the middle of its cell.
    offset = (np.arange(len(owner)) - (2 * cuts.cumsum() - cuts)[owner]) / cuts[owner]
    cell = cells[owner]
    half, slope, middle_dual = line.widths[cell] / 2, line.slopes[cell], solution.costate[cell]
    start, width = line.t[cell] + (1 + offset) * half, half / cuts[owner]
    speed = line.v[cell] + slope * (start - line.t[cell])
    arriving, leaving = _node_duals(p, solution, np.concatenate((cells, cells + 1)))
    left, right = leaving[: len(cells)], arriving[len(cells) :]
    dual_slope = np.where(offset < 0, middle_dual - left[owner], right[owner] - middle_dual) / half
    bias = solution.multiplier - dual_slope

    def gain(t: Array, i: Indices) -> Array:
        f, v = law.density(t), speed[i] + slope[i] * (t - start[i])
        residual = bias[i] - p.alpha * law.survival(t) - f * (p.v_max - v)
        return _best_gain(p, t, v, f, residual)

    # α p⁺ + β p⁻ is convex, so the trapezoid rule errs on the safe side.
    dual = middle_dual + dual_slope * offset * half
    ends = dual, dual + dual_slope * width
    first, last = (np.maximum(end * (p.alpha - slope), -end * (p.beta + slope)) for end in ends)
    pieces = integrate(law, gain, start, start + width, rough=True) + (first + last) / 2 * width
    return np.bincount(owner, np.maximum(pieces, 0.0)).astype(float)


def _best_gain(p: Problem, t: Array, v: Array, weight: Array | float, residual: Array) -> Array:
    """What the best move from `v`, within its bounds, gains against the stationarity residual."""
    with np.errstate(over="ignore"):
        wish = -residual / np.maximum(weight, 1e-300)
    move = np.minimum(np.maximum(wish, p.slowest(t) - v), p.fastest(t) - v)
    return -move * (residual + weight * move / 2)


def _node_duals(p: Problem, solution: GridSolution, nodes: Indices) -> tuple[Array, Array]:
    """p just before and just after the nodes. Any values give a bound; these keep it tight."""
    law, line, costate = p.law, solution.line, solution.costate
    before, after = np.maximum(nodes - 1, 0), np.minimum(nodes, len(costate) - 1)
    left, right = line.widths[before], line.widths[after]
    dual = costate[before] * right + costate[after] * left
    t, breaks = line.t[nodes], Breaks.of(p)
    if len(breaks.times):
        # Where a slope limit stays active, p′ follows P across a jump of the density.
        at = (breaks.times.take(breaks.times.searchsorted(t), mode="clip") == t).nonzero()[0]
        active = (costate[before[at]] != 0) & (costate[after[at]] != 0)
        jump = law.density(t[at]) - law.density(breaks.just_before(t[at]))
        dual[at] += active * jump * (p.v_max - line.v[nodes[at]]) * left[at] * right[at] / 2
    dual = np.where(nodes == len(costate), 0.0, dual / (left + right))
    if not len(atoms := law.atoms[0]):
        return dual, dual
    # At an atom p jumps, so each side follows P from the middle of its own cell.
    at = np.flatnonzero((atoms.take(atoms.searchsorted(t), mode="clip") == t) & (nodes > 0))
    arriving, leaving, t, v = dual, dual.copy(), t[at], line.v[nodes[at]]
    costate_before, costate_after = (
        costate[before[at]],
        costate[after[at]] * (nodes[at] < len(costate)),
    )
    earlier, later = (solution.gradient(s, v) for s in (np.nextafter(t, 0), t))
    arriving[at] = costate_before + (costate_before != 0) * earlier * left[at] / 2
    leaving[at] = costate_after - (costate_after != 0) * later * right[at] / 2
    # At the upper bound, that bound's multiplier balances the atom. Elsewhere the jump of p must.
    mass = law.atoms[1][atoms.searchsorted(t)]
    miss = (mass * (p.v_max - v) - arriving[at] + leaving[at]) * (v < p.fastest(t))
    share = np.where(nodes[at] < len(costate), left[at] / (left[at] + right[at]), 1.0)
    arriving[at] += miss * share
    leaving[at] -= miss * (1 - share)
    return arriving, leaving


def _add_atom_gaps(p: Problem, solution: GridSolution, gaps: Array) -> None:
    """Add what the best speed at each atom would gain against the jump of p there, if any."""
    times, masses = p.law.atoms
    late = times > solution.line.t[-1]
    gaps[-1] += masses[late].sum() * p.v_max**2 / 2
    t, mass = times[(times > 0) & ~late], masses[(times > 0) & ~late]
    if len(t):
        nodes = solution.line.t.searchsorted(t)
        v, (arriving, leaving) = solution.line.v[nodes], _node_duals(p, solution, nodes)
        gaps[nodes - 1] += _best_gain(p, t, v, mass, arriving - leaving - mass * (p.v_max - v))


def _with_nodes_at_spikes(p: Problem, solution: GridSolution) -> GridSolution:
    """The same trajectory with more nodes, so that p can follow the law within a cell.

    It jumps at an atom, and nearly does where the density is unbounded after the start.
    """
    line, (times, masses) = solution.line, p.law.atoms
    between = line.t.take(line.t.searchsorted(times), mode="clip") > times
    extra = [times[between]]
    for spike in filter(None, p.law.unbounded_at):
        until = line.t.take(line.t.searchsorted(spike) + CELLS_OF_A_SPIKE, mode="clip")
        extra.append(knots_within(p.law, np.nextafter(spike, 0), until))
    if not sum(map(len, extra)):
        return solution
    t = np.union1d(line.t, np.concatenate(extra))
    finer = Trajectory(t, line.velocity(t))
    cell = line.t.searchsorted(t[:-1], "right") - 1
    # A cell's dual is the mean of p over it, and p changes within it as p′ = P.
    middle = t[:-1] + finer.widths / 2
    changes = solution.gradient(middle, finer.velocity(middle)) * finer.widths
    jumps = np.zeros(len(middle))
    jumps[t.searchsorted(times[between])] = (masses * (line.velocity(times) - p.v_max))[between]
    shape = np.cumsum(changes + jumps) - changes / 2
    shape -= (np.bincount(cell, shape * finer.widths) / line.widths)[cell]
    upper, lower = (on[:-1] & on[1:] for on in (solution.at_upper, solution.at_lower))
    costate = solution.costate[cell] + shape * ((solution.costate != 0) | ~(upper | lower))[cell]
    return replace(solution, line=finer, costate=costate, kinds=solution.kinds[cell])


def _price_of_unused_distance(solution: GridSolution) -> float:
    qp = solution.qp
    unused = -qp.distance_residual(solution.line.v[qp.first :] / qp.speed_unit)
    return solution.multiplier * max(unused * qp.speed_unit * qp.time_unit, 0.0)
