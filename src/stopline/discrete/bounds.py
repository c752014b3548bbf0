"""Bounds on the least delay of the continuous problem. docs/method.md derives them."""

import numpy as np

from stopline.checks import Array, Indices
from stopline.discrete import tolerances
from stopline.discrete.breakpoints import Breaks
from stopline.discrete.phases import STOP, VMAX, GridSolution
from stopline.laws.quadrature import batches, integrate
from stopline.problem import Problem

# The gap's integrand has corners near each switch, so half-cells there are cut this finely.
PIECES_AT_A_SWITCH = 8
# On a coarse grid every cell is cut, into about this many pieces in all.
LEAST_PIECES = 400


def delay_bounds(
    problem: Problem, solution: GridSolution, delay: float, gaps: Array
) -> tuple[float, float]:
    """Lower and upper bound, from the trajectory's own delay and its `duality_gaps`."""
    p, qp = problem, solution.qp
    # The distance is met only to rounding, and μ is its price.
    rounding = 2 * qp.spill_rounding * qp.speed_unit * qp.time_unit
    allowance = tolerances.DELAY_ALLOWANCE * delay
    allowance += solution.multiplier * rounding / (p.alpha * p.v_max)
    return max(delay - float(gaps.sum()) - allowance, 0.0), delay + allowance


def duality_gaps(problem: Problem, solution: GridSolution) -> Array:
    """Each cell's share of the gap between the trajectory's delay and the dual function.

    The slope duals are interpolated into a function p(t). The gap is then what the best reachable
    speed at each time would gain against the pressure that p′ leaves over, plus what p presses on
    limits that the trajectory does not touch. Both are non-negative.
    """
    p, kinds = problem, solution.kinds
    near_switch = np.zeros(len(kinds), bool)
    switches = np.append(solution.runs.starts, len(kinds))
    near_switch[np.clip(switches[:, None] + np.arange(-2, 2), 0, len(kinds) - 1)] = True
    # For a non-increasing density the pressure along a flat wall only rises with time, so away
    # from a switch it holds the trajectory there between the nodes as it does at them.
    idle = ((kinds == VMAX) | (kinds == STOP)) & ~near_switch & p.law.non_increasing
    cells = np.flatnonzero(~idle)
    cuts = np.where(near_switch[cells], PIECES_AT_A_SWITCH, 1) + LEAST_PIECES // (2 * len(cells))
    gaps = np.zeros(len(kinds))
    for part in batches(len(cells)):
        gaps[cells[part]] = _cell_gaps(p, solution, cells[part], cuts[part])
    gaps[-1] += _end_gap(p, solution)
    return gaps * (tolerances.GAP_ALLOWANCE / (p.alpha * p.v_max))


def _cell_gaps(p: Problem, solution: GridSolution, cells: Indices, cuts: Indices) -> Array:
    """The gap in each of `cells`, whose halves are each cut into `cuts` pieces."""
    law, line = p.law, solution.line
    owner = np.repeat(np.arange(len(cells)), 2 * cuts)
    # Each piece starts at this share of a half-cell from the middle of its cell.
    offset = (np.arange(len(owner)) - (2 * np.cumsum(cuts) - cuts)[owner]) / cuts[owner]
    cell = cells[owner]
    half, slope, middle_dual = line.widths[cell] / 2, line.slopes[cell], solution.links[cell]
    start, width = line.t[cell] + (1 + offset) * half, half / cuts[owner]
    speed = line.v[cell] + slope * (start - line.t[cell])
    left, right = _node_duals(p, solution, cells), _node_duals(p, solution, cells + 1)
    dual_slope = np.where(offset < 0, middle_dual - left[owner], right[owner] - middle_dual) / half
    bias = solution.multiplier - dual_slope

    def gain(t: Array, i: Indices) -> Array:
        f, v = law.density(t), speed[i] + slope[i] * (t - start[i])
        left_over = bias[i] - p.alpha * law.survival(t) - f * (p.v_max - v)
        return _best_gain(p, t, v, f, left_over)

    # α p⁺ + β p⁻ is convex, so the trapezoid rule errs on the safe side.
    dual = middle_dual + dual_slope * offset * half
    duals = np.stack([dual, dual + dual_slope * width])
    pressing = np.maximum(duals * (p.alpha - slope), -duals * (p.beta + slope)).sum(axis=0) / 2
    pieces = integrate(law, gain, start, start + width) + pressing * width
    return np.bincount(owner, np.maximum(pieces, 0.0)).astype(float)


def _best_gain(p: Problem, t: Array, v: Array, weight: Array | float, left_over: Array) -> Array:
    """What the best move from `v`, between the walls, gains against the left-over pressure."""
    with np.errstate(over="ignore"):
        wish = -left_over / np.maximum(weight, 1e-300)
    move = np.minimum(np.maximum(wish, p.slowest(t) - v), p.fastest(t) - v)
    return -move * (left_over + weight * move / 2)


def _node_duals(p: Problem, solution: GridSolution, nodes: Indices) -> Array:
    """p at the nodes. Any values would give a bound; these keep the gap small."""
    law, line, links = p.law, solution.line, solution.links
    before, after = np.maximum(nodes - 1, 0), np.minimum(nodes, len(links) - 1)
    left, right = line.widths[before], line.widths[after]
    dual = links[before] * right + links[after] * left
    if len(law.breakpoints):
        # Within a rigid run, p′ follows the pressure across a jump of the density.
        t, rigid = line.t[nodes], (links[before] != 0) & (links[after] != 0)
        jump = law.density(t) - law.density(Breaks.of(p).just_before(t))
        dual += rigid * jump * (p.v_max - line.v[nodes]) * left * right / 2
    return np.where(nodes == len(links), _final_dual(p, solution), dual / (left + right))


def _final_dual(p: Problem, solution: GridSolution) -> float:
    """p at the horizon, which is zero unless it balances an atom there."""
    if not p.law.atom:
        return 0.0
    pressure = solution.multiplier - p.alpha * p.law.atom
    return float(solution.links[-1] + pressure * solution.line.widths[-1] / 2)


def _end_gap(p: Problem, solution: GridSolution) -> float:
    """The price of any distance left unused, and the gap of an atom at q."""
    qp, line, atom = solution.qp, solution.line, p.law.atom
    unused = -qp.spill(line.v[qp.first :] / qp.speed_unit) * qp.speed_unit * qp.time_unit
    gap = solution.multiplier * max(unused, 0.0)
    if atom:
        t, v = line.t[-1], line.v[-1]
        left_over = _final_dual(p, solution) - atom * (p.v_max - v)
        gap += float(_best_gain(p, t, v, atom, left_over))
    return float(gap)
