"""From a problem and a grid to its QP: the action by the trapezoid rule, in units of order one.

"1. Transcribe" in docs/method.md derives the program.
"""

import numpy as np

from stopline.discrete import action, tolerances
from stopline.discrete.qp.nodal_law import law_at_nodes
from stopline.discrete.qp.presolve import last_pinned_node, latest_braking_node
from stopline.discrete.qp.record import LONGEST_STEP, QP, dot
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array

# The density, times the top speed, of a QP that would have no cost at all.
FAINTEST_COST = 1e-200
# The QP caps the speed at its unit. A standing car that runs up to the line ends at exactly the top
# speed, and the cap would then take a part of the price of distance. So it gets this much room.
HEADROOM = 1.01
# A car that starts below this share of the top speed can end too near that cap.
STANDING = 1e-3
# One solve holds about this many arrays as long as the grid.
ARRAYS_IN_A_SOLVE = 40
# glibc's threshold for reusing freed memory rises only as far as this many floats, 32 MB.
LARGEST_REUSED_BLOCK = 4_000_000


def assemble(problem: Problem, grid: Array) -> QP:
    """Build the QP on nodes that rise from 0 to the horizon."""
    p = problem
    _have_memory_reused(len(grid))
    widths = grid[1:] - grid[:-1]
    trapezoid = np.concatenate((widths[:1], widths[:-1] + widths[1:], widths[-1:])) / 2
    fastest = p.fastest(grid)
    density, survival = law_at_nodes(p, grid, widths, trapezoid)

    # The presolve leaves the nodes from `first` on. That one is fixed, so it has no cost, and the
    # distance that it covers is taken off with that of the nodes before it.
    braking = latest_braking_node(p, grid, trapezoid, fastest)
    first = last_pinned_node(p, grid, trapezoid, density, survival, braking)
    distance_left = p.distance - dot(trapezoid[: first + 1], fastest[: first + 1])

    time_unit = float(grid[-1] - grid[first])
    speed_unit = _speed_unit(p)
    distance_unit = speed_unit * time_unit
    measure = trapezoid[first:] / time_unit
    measure[0] = 0.0
    high = np.minimum(fastest[first:] / speed_unit, 1.0)
    low = np.minimum(p.slowest(grid[first:]) / speed_unit, high)

    f = density[first:]
    break_even = action.break_even(p, survival[first:], f, speed_unit * high)
    offset, unit = _price_range(break_even, measure, f, speed_unit, max(braking - first, 0))
    has_cost = unit != 0 or f[1:].any() or break_even[1:].any()
    if not has_cost and p.law.non_increasing and grid[first] < p.law.q:
        # A very coarse grid can have every free node past the end of the law. Then any speeds are
        # as good, and the faintest density picks some.
        f = np.full(len(f), FAINTEST_COST / speed_unit)
        unit = FAINTEST_COST
    if unit == 0:  # every node breaks even at one price, which is then the only scale, unless 0
        unit = offset or 1.0
    if not p.law.non_increasing:
        # In a gap μ can equal the offset, and the distance must still bind: keep ν positive.
        offset -= unit / 10  # so ν is at least 0.1, and still of order one
    cost_factor = measure / unit

    node_of_q = min(int(grid.searchsorted(p.law.q)), len(grid) - 1)
    return QP(
        grid=grid,
        density=density,
        survival=survival,
        first=first,
        weight=cost_factor * f * speed_unit,
        linear=cost_factor * action.gradient(p, offset, survival[first:], f, speed_unit),
        measure=measure,
        low=low,
        high=high,
        rise=np.minimum(widths[first:] * (p.alpha / speed_unit), LONGEST_STEP),
        fall=np.minimum(widths[first:] * (p.beta / speed_unit), LONGEST_STEP),
        distance=distance_left / distance_unit,
        distance_rounding=2 * SAME_DISTANCE * p.distance / distance_unit,
        flat=tolerances.FLAT_IF_UNIQUE if p.law.non_increasing else tolerances.FLAT,
        green=max(node_of_q - first, 0),
        alpha=p.alpha / speed_unit,
        beta=p.beta / speed_unit,
        speed_unit=speed_unit,
        time_unit=time_unit,
        multiplier_unit=unit,
        multiplier_offset=offset,
    )


def _speed_unit(p: Problem) -> float:
    """The top speed, or a little more if the optimum could reach that below v_max."""
    if not p.law.non_increasing and p.v0 < STANDING * p.top_speed:
        return min(HEADROOM * p.top_speed, p.v_max)
    return p.top_speed


def _price_range(
    break_even: Array, measure: Array, density: Array, speed_unit: float, braking: int
) -> tuple[float, float]:
    """The least that the price μ can be, and a typical size of its excess over that.

    `break_even` is the price below which a node would go to its upper bound. The distance binds,
    so μ is no less than the least of these. Slowing down after the node `braking` raises it.
    """
    least = float(break_even[1:].min())
    mean_excess = dot(measure, break_even - least)
    for_slowing = speed_unit * dot(measure[braking:], density[braking:])
    return least, mean_excess + for_slowing


def _have_memory_reused(nodes: int) -> None:
    """Allocate and free one large block, after which glibc reuses the pages of smaller ones.

    Faulting them in afresh for every array is half the time of a solve on 200,000 cells.
    """
    np.empty(min(ARRAYS_IN_A_SOLVE * nodes, LARGEST_REUSED_BLOCK))
