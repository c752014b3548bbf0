"""From measured errors to their order, and to the cells that a tolerance needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stopline.studies.converge.trials import Trial

# An order needs this many errors above rounding, on grids whose sizes differ by this factor.
FIT_POINTS, FIT_SPAN = 3, 4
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
    real = np.array([pair for pair in errors if pair[1] > rounding])
    if len(real) < FIT_POINTS or real[:, 0].max() < FIT_SPAN * real[:, 0].min():
        return None
    return float(-np.polyfit(np.log(real[:, 0]), np.log(real[:, 1]), 1)[0])


def uniform_cells(errors: Sequence[tuple[float, float]], tol: float, rounding: float) -> int | None:
    """Estimate the size from which uniform grids are within `tol`, or None if there is no telling.

    The error at a kink depends on where it falls within its cell, so a line fitted through the
    errors would be too hopeful half the time. This takes the lowest line above them all, of
    order 1, or of order 2 if the trajectory has no kink to spoil that.
    """
    if len(errors) < FIT_POINTS or tol <= rounding or max(errors)[1] > UNRESOLVED:
        return None
    order = 2 if (fitted_order(errors, rounding) or 1) > 1.75 else 1
    needs = [n * (error / tol) ** (1 / order) for n, error in errors if error > rounding]
    cells = max([min(errors)[0], *needs])
    step = 10 ** (int(math.log10(cells)) - 1)  # two digits are all that an estimate has
    return math.ceil(cells / step) * step


def advise(adaptive: Trial, tol: float, measure: str, cells: int | None, limit: int) -> Advice:
    """The advice for `tol`, from the adaptive trial and the estimate of uniform `cells`."""
    error, exact = getattr(adaptive, measure), measure == "velocity_error"
    missed = adaptive.failure is not None or (exact and error > tol)
    if adaptive.failure is not None:
        first = f"With tol = {tol:g} the adaptive solve fails: {adaptive.failure}."
    else:
        first = f"With tol = {tol:g} the adaptive solve takes {adaptive.cells:,} cells"
        if exact:
            first += f", and its error is {error:.1e} of v_max{', which MISSES tol' * missed}."
        else:
            first += f", by its own estimate. Its proven bound on speed is {error:.1e} of v_max."
    goal = f"{'an error' if exact else 'a proven bound'} of {tol:g}"
    if cells is None:
        second = f"These grids do not show how many uniform cells {goal} needs."
    else:
        beyond = f", which is above this solver's limit of {limit:,}" * (cells > limit)
        second = f"For {goal}, a uniform grid needs an estimated {cells:,} cells{beyond}."
    return Advice(tol, measure, None if missed else adaptive.cells, cells, (first, second))
