"""From measured errors to their order, and to the cells that a tolerance needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stopline.studies.converge.trials import Trial

# An order needs this many errors above rounding, on grids whose sizes differ by the second factor.
FIT_POINTS = 3
FIT_SPAN = 4
# A fitted order above this is taken for 2. A kink gives 1, with much scatter.
SECOND_ORDER = 1.75
# An error above this share of v_max has not begun to fall at its final rate.
UNRESOLVED = 0.1


@dataclass(frozen=True)
class Advice:
    """The cells that bring `measure` within `tol`: measured if adaptive, estimated if uniform."""

    tol: float
    measure: str
    adaptive_cells: int | None
    uniform_cells: int | None
    text: tuple[str, ...]


def fitted_order(errors: Sequence[tuple[float, float]], rounding: float) -> float | None:
    """The p of error ∝ cells^−p, or None if too few errors stand above `rounding` to tell.

    >>> round(fitted_order([(10, 1e-2), (100, 1e-4), (1000, 1e-6), (10_000, 0.0)], 1e-9), 9)
    2.0
    """
    above_rounding = [(cells, error) for cells, error in errors if error > rounding]
    if len(above_rounding) < FIT_POINTS:
        return None
    cells, sizes = np.transpose(above_rounding)
    if cells.max() < FIT_SPAN * cells.min():
        return None
    slope, _ = np.polyfit(np.log(cells), np.log(sizes), 1)
    return float(-slope)


def uniform_cells(errors: Sequence[tuple[float, float]], tol: float, rounding: float) -> int | None:
    """Estimate the size from which uniform grids are within `tol`, or None if there is no telling.

    The error at a kink depends on where it falls within its cell, so a line fitted through the
    errors would be too hopeful half the time. This takes the lowest line above them all, of
    order 1, or of order 2 if the trajectory has no kink to spoil that.
    """
    if len(errors) < FIT_POINTS or tol <= rounding:
        return None
    fewest_cells, _ = min(errors)
    _, error_on_finest = max(errors)
    if error_on_finest > UNRESOLVED:
        return None

    fitted = fitted_order(errors, rounding)
    order = 2 if fitted is not None and fitted > SECOND_ORDER else 1
    needs = [cells * (error / tol) ** (1 / order) for cells, error in errors if error > rounding]
    estimate = max([fewest_cells, *needs])
    step = 10 ** (int(math.log10(estimate)) - 1)  # two digits are all that an estimate has
    return math.ceil(estimate / step) * step


def advise(adaptive: Trial, tol: float, measure: str, cells: int | None, limit: int) -> Advice:
    """The advice for `tol`, from the adaptive trial and the estimate of uniform `cells`.

    `limit` is the most cells that the solver takes.
    """
    is_true_error = measure == "velocity_error"  # and not a bound on it
    error = getattr(adaptive, measure)
    takes = f"With tol = {tol:g} the adaptive solve takes"
    adaptive_cells = adaptive.cells
    if adaptive.failure is not None:
        on_adaptive = f"With tol = {tol:g} the adaptive solve fails: {adaptive.failure}."
        adaptive_cells = None
    elif not is_true_error:
        on_adaptive = (
            f"{takes} {adaptive.cells:,} cells, by its own estimate. "
            f"Its proven bound on speed is {error:.1e} of v_max."
        )
    elif error > tol:
        on_adaptive = (
            f"{takes} {adaptive.cells:,} cells, and its error is {error:.1e} of v_max, "
            "which MISSES tol."
        )
        adaptive_cells = None
    else:
        on_adaptive = f"{takes} {adaptive.cells:,} cells, and its error is {error:.1e} of v_max."

    goal = f"an error of {tol:g}" if is_true_error else f"a proven bound of {tol:g}"
    text = (on_adaptive, _on_uniform_grids(goal, cells, limit))
    return Advice(tol, measure, adaptive_cells, cells, text)


def _on_uniform_grids(goal: str, cells: int | None, limit: int) -> str:
    if cells is None:
        return f"These grids do not show how many uniform cells {goal} needs."
    text = f"For {goal}, a uniform grid needs an estimated {cells:,} cells"
    if cells > limit:
        return f"{text}, which is above this solver's limit of {limit:,}."
    return f"{text}."
