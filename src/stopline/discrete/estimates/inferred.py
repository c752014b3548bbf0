"""Errors that are inferred where no plan is located. See "9. Refine" in docs/method.md.

The estimate is the greatest error that one cell causes, plus the change since a coarser grid. The
first comes from `residuals` and `kinks`. The second shows a shift of a whole phase.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete.corners import Located
from stopline.discrete.estimates.errors import Errors, chord_errors, relative_error
from stopline.discrete.estimates.kinks import with_kinks, with_peaks
from stopline.discrete.estimates.residuals import (
    CellErrors,
    Residuals,
    errors_on_arcs,
    residuals_of,
)
from stopline.discrete.grid_solution import END, START, WEAK, GridSolution
from stopline.quantities.checks import Array


@dataclass(frozen=True, eq=False)
class Inferred(Errors):
    """`kink` guesses the time of each cell's corner, and is NaN if it has none."""

    kink: Array


def infer_errors(
    solution: GridSolution, located: Located | None, coarser: GridSolution, in_gaps: bool
) -> Inferred:
    """The errors of a solution. A `located` plan is not optimal, and is only passed on.

    The change from `coarser` counts where the density decides the speed, and if asked also
    `in_gaps` of the law.
    """
    residuals = residuals_of(solution)
    cells = with_kinks(residuals, errors_on_arcs(residuals))
    if not solution.problem.law.non_increasing:
        cells = _with_low_density(residuals, cells)
        cells = with_peaks(residuals, cells)
    grid_error = float(cells.error.max() + _change(solution, coarser, in_gaps))
    speed = relative_error(solution.problem, grid_error)
    return Inferred(solution, located, speed, solution.line.t, cells.error, cells.kink)


def _with_low_density(residuals: Residuals, errors: CellErrors) -> CellErrors:
    """`errors`, corrected where neither the gradient nor the density fixes the speed."""
    solution = residuals.solution
    line = solution.line
    in_gap = solution.in_gap
    weak = solution.strength < WEAK

    # Outside a gap such a speed is arbitrary, and so are the kinks in these cells and beside them.
    arbitrary = np.convolve(weak & ~in_gap, [1, 1, 1])[1:-1] > 0
    error = np.where(arbitrary, 0.0, errors.error)
    # In a gap it is that of the gentlest plan, which has no kinks.
    gentle = weak & in_gap
    error = np.where(gentle, chord_errors(line, weak), error)
    kink = np.where(gentle, np.nan, errors.kink)

    # Where the density rises from nothing beside a gap, the gentlest plan runs on to the next node.
    # That hides a kink at the edge of the gap.
    low = solution.sample_density < WEAK * solution.qp.flat * solution.density_unit
    after_gap = np.flatnonzero(gentle[:-1] & ~in_gap[1:] & low[START, 1:]) + 1
    before_gap = np.flatnonzero(gentle[1:] & ~in_gap[:-1] & low[END, :-1])
    error[after_gap] = residuals.room[after_gap]
    kink[after_gap] = line.t[after_gap]
    error[before_gap] = residuals.room[before_gap]
    kink[before_gap] = line.t[before_gap + 1]
    return CellErrors(error, kink)


def _change(solution: GridSolution, coarser: GridSolution, in_gaps: bool) -> float:
    """The greatest change in speed since `coarser`, at the nodes where `tol` applies."""
    line = solution.line
    counts = np.ones(len(line.t), bool)
    if not solution.problem.law.non_increasing:
        counts[solution.qp.first :] = solution.qp.decisive
        if in_gaps:
            counts[1:-1] |= solution.in_gap[1:] & solution.in_gap[:-1]
    return float(np.abs(line.v - coarser.line.velocity(line.t)).max(where=counts, initial=0.0))
