"""The arcs that a QP's active set shows. See "8. Locate the corners" in docs/method.md.

Each run of cells of one kind is an arc. The exception is a *chord*: a cell in which no limit binds,
between two nodes that are held. It cuts a corner off, and that corner is put back.
"""

import numpy as np

from stopline.discrete import action
from stopline.discrete.corners.arcs import ARC_ROUNDING, SLACK, Arc, Arcs, first_arc
from stopline.discrete.grid import Runs, is_among
from stopline.discrete.grid_solution import GridSolution
from stopline.discrete.phases import ALPHA, BETA, EL, STOP, VMAX
from stopline.problem import Problem
from stopline.quantities.checks import Indices, Mask


def arcs_shown_by(solution: GridSolution, slack: Mask) -> Arcs:
    """The arcs of a solution. The cells that are `slack` make arcs of that kind."""
    problem = solution.problem
    line = solution.line
    kinds = np.where(slack, SLACK, solution.kinds)
    atoms, _ = problem.law.atoms
    free = solution.free & ~is_among(line.t, atoms)  # an atom holds its node off the isobar
    chords = (kinds == EL) & ~free[:-1] & ~free[1:]
    first_cells = Runs((kinds[1:] == kinds[:-1]) & ~chords[1:] & ~chords[:-1]).starts
    corners = _corners_behind(solution, kinds, first_cells[chords[first_cells]])

    arcs = []
    if kinds[0] == EL and not chords[0]:
        # v0 is not on the isobar, so a short arc along a bound must lead there.
        arcs.append(first_arc(problem, upwards=line.slopes[0] > line.slopes[1]))
    for cell in first_cells.tolist():
        if cell in corners:
            arcs += corners[cell]
        else:
            arcs.append(Arc(int(kinds[cell]), line.t[cell], line.v[cell]))
    return Arcs.of(problem, arcs, line.t[-1], solution.multiplier)


def _corners_behind(
    solution: GridSolution, kinds: Indices, chords: Indices
) -> dict[int, list[Arc]]:
    """For each of the `chords` that cuts a corner off, the arcs of that corner.

    P > 0 shows a valley, and P < 0 a peak. If the isobar is within the cell's reach, P shows
    nothing. Then the slopes on both sides decide, and between two arcs of one kind the chord is
    taken for a short singular arc.
    """
    if not len(chords):
        return {}
    problem = solution.problem
    line = solution.line
    middles = (line.t[chords] + line.t[chords + 1]) / 2
    speeds = (line.v[chords] + line.v[chords + 1]) / 2
    survival = problem.law.survival(middles)
    density = problem.law.density(middles)
    gradients = action.gradient(problem, solution.multiplier, survival, density, speeds)
    reach = (problem.alpha + problem.beta) * line.widths[chords]
    near_isobar = np.abs(gradients) < density * reach

    corners = {}
    for cell, gradient, near in zip(chords.tolist(), gradients, near_isobar, strict=True):
        before = max(cell - 1, 0)
        after = min(cell + 1, len(kinds) - 1)
        if near and kinds[before] == kinds[after]:
            continue
        valley = line.slopes[after] > line.slopes[before] if near else gradient > 0
        start = line.t[cell], line.v[cell]
        end = line.t[cell + 1], line.v[cell + 1]
        corners[cell] = _extreme_way(problem, start, end, valley)
    return corners


def _extreme_way(
    problem: Problem, start: tuple[float, float], end: tuple[float, float], lowest: bool
) -> list[Arc]:
    """The lowest or the highest legal way between two points (t, v).

    It goes out at one limit on the slope, along a bound if it reaches one, and back at the other.
    """
    t0, v0 = start
    t1, v1 = end
    if lowest:
        kinds = BETA, STOP, ALPHA
        slope_out = -problem.beta
        bound = 0.0
        slope_back = problem.alpha
    else:
        kinds = ALPHA, VMAX, BETA
        slope_out = problem.alpha
        bound = problem.v_max
        slope_back = -problem.beta
    crossing = t0 + (v1 - v0 - slope_back * (t1 - t0)) / (slope_out - slope_back)
    turn = min(max(crossing, t0), t1)
    reaches_bound = min(turn, t0 + (bound - v0) / slope_out)
    leaves_bound = max(turn, t1 - (v1 - bound) / slope_back)

    arcs = (
        Arc(kinds[0], t0, v0),
        Arc(kinds[1], reaches_bound, bound),
        Arc(kinds[2], leaves_bound, v1 - slope_back * (t1 - leaves_bound)),
    )
    ends = reaches_bound, leaves_bound, t1
    return [arc for arc, t in zip(arcs, ends, strict=True) if t - arc.start > ARC_ROUNDING * t]
