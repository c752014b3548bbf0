"""The errors that the gradient between the nodes shows. See "9. Refine" in docs/method.md.

The QP meets the KKT conditions at its nodes only. Between them, |P| / f is the distance from the
isobar. These rules hold for a cell without a corner, and `kinks` has those for the others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stopline.discrete import action, tolerances
from stopline.discrete.estimates.errors import width_discount
from stopline.discrete.grid_solution import END, MIDDLE, START, GridSolution
from stopline.discrete.phases import ALPHA, BETA, EL
from stopline.quantities.checks import Array


@dataclass(frozen=True, eq=False)
class Residuals:
    """The `gradient` P along a solution, at its `sample_times`.

    `room` is the most by which two legal trajectories that meet at a cell's nodes differ within it.
    """

    solution: GridSolution
    gradient: Array
    room: Array


class CellErrors(NamedTuple):
    """The `error` in speed that each cell causes, and the time of its `kink`, or NaN."""

    error: Array
    kink: Array


def residuals_of(solution: GridSolution) -> Residuals:
    """Sample the gradient along a solution."""
    problem = solution.problem
    v = solution.line.v
    speeds = np.array([v[:-1], (v[:-1] + v[1:]) / 2, v[1:]])
    survival = problem.law.survival(solution.sample_times)
    density = solution.sample_density
    gradient = action.gradient(problem, solution.multiplier, survival, density, speeds)
    return Residuals(solution, gradient, (problem.alpha + problem.beta) * solution.line.widths)


def errors_on_arcs(residuals: Residuals) -> CellErrors:
    """Each cell's error if it holds no corner, and the kinks at jumps of the density."""
    solution = residuals.solution
    t = solution.line.t
    upper = solution.along_upper
    density = _density_that_counts(solution)
    off_isobar = np.abs(residuals.gradient) / density

    # On a singular arc, the distance from the isobar is the error.
    singular = solution.free[:-1] & solution.free[1:]
    error = np.where(singular, off_isobar.max(axis=0), 0.0)
    # On a bound, it is an error only if the gradient points away from the bound.
    pulls_away = np.where(upper, residuals.gradient[MIDDLE] > 0, residuals.gradient[MIDDLE] < 0)
    on_bound = upper | solution.along_lower
    error = np.where(on_bound & pulls_away, off_isobar[MIDDLE], error)
    error = np.minimum(error, residuals.room)

    throttle = (solution.kinds == ALPHA) & (~upper | (solution.costate > 0))
    bang = (solution.kinds == BETA) | throttle
    error = np.where(bang, _shifts_of_bang_arcs(residuals, density), error)

    # An error that is greatest at an end shows a jump of the density, and a short bang arc there.
    at_jump = np.maximum(off_isobar[START], off_isobar[END]) > off_isobar[MIDDLE]
    worse_end = np.where(off_isobar[START] > off_isobar[END], t[:-1], t[1:])
    return CellErrors(error, np.where(at_jump & (solution.kinds == EL), worse_end, np.nan))


def _density_that_counts(solution: GridSolution) -> Array:
    """f at the samples, raised to the least at which `tol` applies."""
    least = solution.qp.flat if solution.problem.law.non_increasing else tolerances.DECISIVE
    return np.maximum(solution.sample_density, solution.density_unit * least)


def _shifts_of_bang_arcs(residuals: Residuals, density: Array) -> Array:
    """How far each cell's run would shift, if all its cells had this one's error in ∫ P dt.

    The shift is that error over the action's second derivative in the level of the run.
    """
    problem = residuals.solution.problem
    runs = residuals.solution.runs
    widths = residuals.solution.line.widths
    gradient = residuals.gradient
    lengths = runs.sums(widths)

    curvature = runs.sums(widths * density.sum(axis=0)) / len(density)  # ∫ f dt
    if problem.law.non_increasing:  # a shift also moves the ends along a bound, against P there
        at_ends = np.abs(gradient[START, runs.starts]) + np.abs(gradient[END, runs.ends - 1])
        # An end moves by the shift over the jump of the slope there. One rough value serves both.
        slope_jump = min(problem.alpha, problem.beta) + problem.beta
        curvature += at_ends / slope_jump

    # The trapezoid rule misses the height of P above its chord.
    bulge = np.abs(gradient[MIDDLE] - (gradient[START] + gradient[END]) / 2)
    bulge *= width_discount(widths, runs.spread(lengths / (runs.ends - runs.starts)))
    return bulge / runs.spread(curvature / lengths)
