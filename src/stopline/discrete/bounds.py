"""Bounds on the least delay of the continuous problem. docs/method.md derives them."""

import numpy as np

from stopline.checks import Array
from stopline.discrete import tolerances
from stopline.discrete.phases import STOP, VMAX, GridSolution
from stopline.laws.quadrature import integrate
from stopline.problem import SAME_DISTANCE, Problem

# The gap's integrand has corners near each switch, so half-cells there are cut this finely.
PIECES_AT_A_SWITCH = 8
# On a coarse grid every cell is cut, into about this many pieces in all.
LEAST_PIECES = 400


def delay_bounds(
    problem: Problem, solution: GridSolution, delay: float, gaps: Array
) -> tuple[float, float]:
    """Lower and upper bound, from the trajectory's own delay and its `duality_gaps`."""
    p = problem
    # The distance is met only to rounding, and μ is its price.
    rounding = 8 * (SAME_DISTANCE * p.distance + solution.qp.rounding * p.top_speed**2 / p.beta)
    allowance = tolerances.DELAY_ALLOWANCE * delay
    allowance += solution.multiplier * rounding / (p.alpha * p.v_max)
    return max(delay - float(gaps.sum()) - allowance, 0.0), delay + allowance


def duality_gaps(problem: Problem, solution: GridSolution) -> Array:
    """Each cell's share of the gap between the trajectory's delay and the dual function.

    The slope duals are interpolated between cell midpoints into a function p(t). The gap is then
    what the best reachable speed at each time would gain against the pressure that p′ leaves
    over, plus what p presses on limits that the trajectory does not touch. Both are non-negative.
    """
    p, law, line, mu = problem, problem.law, solution.line, solution.multiplier
    middles = line.t[:-1] + line.widths / 2
    at_nodes, end_gap = _dual_at_nodes(p, solution)
    dual_t, dual = np.empty((2, 2 * len(middles) + 1))
    dual_t[::2], dual_t[1::2], dual[::2], dual[1::2] = line.t, middles, at_nodes, solution.links

    half, start, end = _pieces(p, solution, middles)
    cell = half // 2
    dual_slope = (dual[half + 1] - dual[half]) / (line.widths[cell] / 2)
    slope = line.slopes[cell]
    speed = line.v[cell] + slope * (start - line.t[cell])
    bias = mu - dual_slope

    def gain(t: Array, i: Array) -> Array:
        f, v = law.density(t), speed[i] + slope[i] * (t - start[i])
        left_over = bias[i] - p.alpha * law.survival(t) - f * (p.v_max - v)
        with np.errstate(over="ignore"):
            wish = -left_over / np.maximum(f, 1e-300)
        move = np.minimum(np.maximum(wish, p.slowest(t) - v), p.fastest(t) - v)
        return -move * (left_over + f * move / 2)

    # α p⁺ + β p⁻ is convex, so the trapezoid rule errs on the safe side.
    at_start = dual[half] + dual_slope * (start - dual_t[half])
    pressing = np.zeros(len(start))
    for value in (at_start, at_start + dual_slope * (end - start)):
        pressing += np.maximum(value * (p.alpha - slope), -value * (p.beta + slope))
    pieces = integrate(law, gain, start, end) + pressing * (end - start) / 2
    gaps = np.bincount(cell, np.maximum(pieces, 0.0), len(middles)).astype(float)
    gaps[-1] += end_gap + mu * max(
        p.distance - float(line.widths @ (line.v[:-1] + line.v[1:])) / 2, 0
    )
    return gaps * (tolerances.GAP_ALLOWANCE / (p.alpha * p.v_max))


def _dual_at_nodes(p: Problem, solution: GridSolution) -> tuple[Array, float]:
    """p at the nodes, and the gap of an atom at q. Any values would do; these keep the gap small."""
    law, line, links = p.law, solution.line, solution.links
    left, right = line.widths[:-1], line.widths[1:]
    inner = links[:-1] * right + links[1:] * left
    if len(law.breakpoints):
        # Within a rigid run, p′ follows the pressure across a jump of the density.
        t, rigid = line.t[1:-1], (links[:-1] != 0) & (links[1:] != 0)
        jump = law.density(t) - law.density(np.nextafter(t, 0))
        inner += rigid * jump * (p.v_max - line.v[1:-1]) * left * right / 2
    dual = np.concatenate([links[:1], inner / (left + right), [0.0]])
    if not law.atom:
        return dual, 0.0
    t, v = line.t[-1], line.v[-1]
    dual[-1] = links[-1] + (solution.multiplier - p.alpha * law.atom) * line.widths[-1] / 2
    left_over = dual[-1] - law.atom * (p.v_max - v)
    move = np.clip(-left_over / law.atom, p.slowest(t) - v, p.fastest(t) - v)
    return dual, float(-move * (left_over + law.atom * move / 2))


def _pieces(p: Problem, solution: GridSolution, middles: Array) -> tuple[Array, Array, Array]:
    """Intervals that cover all of the gap: the index of the half-cell of each, and its ends."""
    t, kinds = solution.line.t, solution.kinds
    near_switch = np.zeros(len(kinds), bool)
    switches = np.append(solution.run_starts, len(kinds))
    near_switch[np.clip(switches[:, None] + np.arange(-2, 2), 0, len(kinds) - 1)] = True
    counts = np.ones(len(kinds), bool)
    if p.law.non_increasing:
        # The pressure along these walls only rises with time, so away from a switch it holds the
        # trajectory on the wall between nodes as it does at them.
        counts = near_switch | ((kinds != VMAX) & (kinds != STOP))
    cells = np.flatnonzero(counts)
    half = (2 * cells[:, None] + np.arange(2)).ravel()
    start = np.column_stack([t[cells], middles[cells]]).ravel()
    end = np.column_stack([middles[cells], t[cells + 1]]).ravel()
    cuts = np.where(near_switch[half // 2], PIECES_AT_A_SWITCH, 1) + LEAST_PIECES // len(half)
    owner = np.repeat(np.arange(len(half)), cuts)
    rank = np.arange(len(owner)) - (np.cumsum(cuts) - cuts)[owner]
    width = ((end - start) / cuts)[owner]
    start = start[owner] + rank * width
    return half[owner], start, start + width
