"""The errors at *kinks*: corners whose time is not located. See "9. Refine" in docs/method.md.

A cell of width h that holds or touches a kink can be wrong by (α + β) h. Its error falls only as h,
so each rule also guesses the kink's time, and the next grid closes in on that.
"""

import numpy as np

from stopline.discrete import action
from stopline.discrete.estimates.residuals import CellErrors, Residuals
from stopline.discrete.grid import SLIVER
from stopline.discrete.grid_solution import END, MIDDLE, START, GridSolution
from stopline.discrete.phases import EL
from stopline.discrete.tolerances import TINY
from stopline.quantities.checks import Array, Indices, Mask

# A kink's error is magnified at most this much for its effect on μ. A cell that is shorter by this
# factor is lost in the rounding of its times.
MOST_MAGNIFICATION = 1 / SLIVER


def with_kinks(residuals: Residuals, errors: CellErrors) -> CellErrors:
    """`errors`, raised in the cells that hold or touch a kink."""
    on_nodes = _kinks_on_nodes(residuals)
    in_cells = _kinks_in_cells(residuals)
    inside = np.isfinite(in_cells.kink)
    error = np.where(inside, in_cells.error, on_nodes.error) * _magnification(residuals)
    kink = np.where(inside, in_cells.kink, on_nodes.kink)
    return CellErrors(np.maximum(error, errors.error), np.where(error > 0, kink, errors.kink))


def with_peaks(residuals: Residuals, errors: CellErrors) -> CellErrors:
    """`errors`, raised beside each atom at which a cell could hide a peak of the speed."""
    solution = residuals.solution
    problem = solution.problem
    line = solution.line
    times, masses = problem.law.atoms
    inside = (times > 0) & (times <= line.t[-1])
    nodes = line.t.searchsorted(times[inside])
    drops = -action.atom_gradient(problem, masses[inside], line.v[nodes])
    drops[solution.at_upper[nodes]] = 0.0  # no peak can rise above the bound

    last_cell = len(line.widths) - 1
    held_before = _limit_holds_to(residuals, nodes - 1, END)
    held_after = _limit_holds_to(residuals, np.minimum(nodes, last_cell), START)
    error = errors.error.copy()
    kink = errors.kink.copy()
    for beside, end, held in ((nodes - 1, END, held_before), (nodes, START, held_after)):
        exists = beside <= last_cell
        cells = beside[exists]
        t = line.t[nodes[exists]]
        # If the costate keeps its sign on both sides, a kink on the atom is real, and no error.
        real = (held_before & held_after)[exists] & (kink[cells] == t)
        error[cells[real]] = 0.0

        # A peak grows until the ∫ P dt under it equals the drop of the costate at the atom.
        cost = np.abs(residuals.gradient[end, cells]) * (1 / problem.alpha + 1 / problem.beta)
        height = np.minimum(drops[exists] / np.maximum(cost, TINY), residuals.room[cells])
        worse = ~held[exists] & (height > error[cells])
        error[cells[worse]] = height[worse]
        kink[cells[worse]] = t[worse]
    return CellErrors(error, kink)


def _kinks_on_nodes(residuals: Residuals) -> CellErrors:
    """Where two straight arcs meet on a node, it may be the grid alone that holds them there."""
    solution = residuals.solution
    t = solution.line.t
    straight = solution.kinds != EL
    on_bound = solution.along_upper | solution.along_lower
    nodes = solution.runs.starts[1:]
    nodes = nodes[straight[nodes - 1] & straight[nodes]]
    # A corner of a bound itself is where it belongs.
    of_bound = on_bound[nodes - 1] & on_bound[nodes] & _at_time_of_bounds_corner(solution, nodes)
    nodes = nodes[~of_bound]

    kink = np.full(len(straight), np.nan)
    times = _where_costate_vanishes(residuals, nodes)
    kink[nodes - 1] = times
    kink[nodes] = times
    ends_on_bound = solution.at_upper[-1] or solution.at_lower[-1]
    if ends_on_bound and straight[-1] and not on_bound[-1]:  # a bang arc reaches it just then
        kink[-1] = t[-1]
    return CellErrors(np.where(np.isfinite(kink), residuals.room, 0.0), kink)


def _kinks_in_cells(residuals: Residuals) -> CellErrors:
    """A cell in which no limit binds holds a kink, unless both its nodes are on the isobar."""
    solution = residuals.solution
    line = solution.line
    unlimited = solution.kinds == EL
    has_kink = unlimited & ~(solution.free[:-1] & solution.free[1:])
    has_kink[-1] = unlimited[-1]  # a singular arc may turn just before the horizon

    slopes = np.concatenate(([0.0], line.slopes, [0.0]))
    before = slopes[:-2]
    after = slopes[2:]
    turning = np.abs(line.slopes - before) + np.abs(after - line.slopes)
    # Beside a bound or an end, whole phases can hide in one cell and leave its slope unchanged.
    touches = solution.at_upper | solution.at_lower
    touches[-1] = True
    error = np.where(touches[:-1] | touches[1:], residuals.room, turning * line.widths)

    # The lines through the two neighbours cross at this share of the cell.
    bend = before - after
    share = np.divide(line.slopes - after, bend, out=np.full(len(bend), 0.5), where=bend != 0)
    kink = line.t[:-1] + line.widths * share.clip(0.0, 1.0)
    # The first and the last cell have only one neighbour.
    kink[0] = line.t[0]
    kink[-1] = line.t[-1]
    return CellErrors(np.where(has_kink, error, 0.0), np.where(has_kink, kink, np.nan))


def _magnification(residuals: Residuals) -> Array | float:
    """How much more a kink in each cell matters, through μ, than by its own error in speed.

    A misplaced kink adds its gradient to an arc's ∫ P dt. Where that gradient is far greater than
    μ, as before a deep drop of the density, μ is wrong long before the speeds near the kink are.
    """
    solution = residuals.solution
    if not (solution.problem.law.non_increasing and solution.multiplier > 0):
        return 1.0
    # Only the part of μ above the QP's offset decides the speeds.
    deciding = max(solution.multiplier - solution.qp.multiplier_offset, TINY)
    with np.errstate(over="ignore"):
        return np.clip(np.abs(residuals.gradient).max(axis=0) / deciding, 1, MOST_MAGNIFICATION)


def _at_time_of_bounds_corner(solution: GridSolution, nodes: Indices) -> Mask:
    """Whether each node is at the time at which its bound reaches v_max, or 0."""
    problem = solution.problem
    corner = np.where(solution.at_upper[nodes], problem.time_to_v_max, problem.v0 / problem.beta)
    return np.abs(solution.line.t[nodes] - corner) <= SLIVER * corner


def _where_costate_vanishes(residuals: Residuals, nodes: Indices) -> Array:
    """The true time of each kink that sits on a node, by p′ = P from the nearer bang arc."""
    t = residuals.solution.line.t
    costate = residuals.solution.costate
    cell = np.where(np.abs(costate[nodes]) > np.abs(costate[nodes - 1]), nodes, nodes - 1)
    with np.errstate(all="ignore"):
        guess = (t[cell] + t[cell + 1]) / 2 - costate[cell] / residuals.gradient[MIDDLE, cell]
    plausible = (costate[cell] != 0) & (t[nodes - 1] < guess) & (guess < t[nodes + 1])
    return np.where(plausible, guess, t[nodes])


def _limit_holds_to(residuals: Residuals, cells: Indices, end: int) -> Mask:
    """Whether the costate keeps its sign from the middle of each cell to its `START` or `END`."""
    at_middle = residuals.solution.costate[cells]
    change = residuals.gradient[end, cells] * residuals.solution.line.widths[cells] / 2
    at_end = at_middle + change if end == END else at_middle - change
    return at_middle * at_end > 0
