"""One solve of a convergence study, its errors, and the level at which they are only rounding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from stopline.discrete import tolerances
from stopline.judge.comparison import EXACT_ACCURACY
from stopline.judge.timed import timed_solve
from stopline.problem import Problem
from stopline.solution import Solution

GRIDS = ("uniform", "adaptive")
# What can be measured against each kind of reference. The advice is about the first.
MEASURES = {
    "exact": (
        "velocity_error",
        "velocity_error_l2",
        "delay_error",
        "switch_time_error",
        "switch_velocity_error",
    ),
    "bounds": ("velocity_bound", "delay_gap"),
}
# A delay is a difference of terms about as large as v_max / α, and keeps their rounding.
DELAY_ROUNDING = 1e-13
# Each bound is widened by the quadrature's allowance, so the duality gap never closes. Below this
# many times the rounding of one delay, it says nothing of the grid.
LEAST_DUALITY_GAP = 4


@dataclass(frozen=True)
class Trial:
    """One solve and its errors. What could not be measured is None.

    The errors are those of `stopline.compare`, without sign. `delay_gap` is the distance between
    the delay bounds. `velocity_bound` follows from it: a proven bound on the root-mean-square of
    (v − v*) / v_max at the moment of green.
    """

    grid: str
    tol: float | None
    cells: int | None
    seconds: float
    solver: str | None = None
    velocity_error: float | None = None
    velocity_error_l2: float | None = None
    delay_error: float | None = None
    switch_time_error: float | None = None
    switch_velocity_error: float | None = None
    switch_velocity: float | None = None
    velocity_bound: float | None = None
    delay_gap: float | None = None
    failure: str | None = None


def trial(
    problem: Problem,
    exact: Solution | None,
    *,
    cells: int | None = None,
    tol: float | None = None,
    solver: str = "auto",
) -> Trial:
    """Solve once, and measure the errors against `exact`. A failed solve is a trial too."""
    grid = "adaptive" if cells is None else "uniform"
    timed = timed_solve(problem, exact, cells=cells, tol=tol, solver=solver)
    qp = timed.solution
    if qp is None:
        return Trial(grid, tol, cells, timed.seconds, failure=timed.failure)

    lower, upper = qp.delay_bounds
    found = Trial(
        grid,
        qp.tol,
        qp.cells,
        timed.seconds,
        qp.solver,
        switch_velocity=qp.switch_velocity,
        velocity_bound=_velocity_bound(problem, upper - lower),
        delay_gap=upper - lower,
    )
    errors = timed.comparison
    if errors is None:
        return found
    return replace(
        found,
        velocity_error=errors.velocity_error,
        velocity_error_l2=errors.velocity_error_l2,
        delay_error=abs(errors.delay_error),
        switch_time_error=errors.switch_time_error,
        switch_velocity_error=errors.switch_velocity_error,
    )


def points(
    trials: Sequence[Trial], grid: str, measure: str, against: str = "cells"
) -> list[tuple[float, float]]:
    """(cells or seconds, error) for the trials on this kind of grid that have this measure."""
    known = [t for t in trials if t.grid == grid and getattr(t, measure) is not None]
    return [(getattr(t, against), getattr(t, measure)) for t in known]


def _velocity_bound(problem: Problem, duality_gap: float) -> float:
    # The delay is E[v(T)²] / (2α v_max) plus terms linear in v, on a convex set. So it exceeds
    # its least value by at least E[(v(T) − v*(T))²] / (2α v_max).
    return math.sqrt(2 * problem.alpha * max(duality_gap, 0.0) / problem.v_max)


def rounding_levels(p: Problem, exact: Solution | None) -> dict[str, float]:
    """For each measure, the size below which an error says nothing of the grid."""
    run_up = p.v_max / p.alpha
    # No delay exceeds the mean wait plus a start from rest.
    delay = p.law.mean + run_up if exact is None else exact.expected_delay
    seconds = tolerances.DELAY_ALLOWANCE * delay + DELAY_ROUNDING * run_up
    return {
        "velocity_error": EXACT_ACCURACY,
        "velocity_error_l2": EXACT_ACCURACY,
        "delay_error": seconds,
        "switch_time_error": EXACT_ACCURACY * max(run_up, exact.end_time if exact else 0.0),
        "switch_velocity_error": EXACT_ACCURACY * p.v_max,
        "velocity_bound": _velocity_bound(p, LEAST_DUALITY_GAP * seconds),
        "delay_gap": LEAST_DUALITY_GAP * seconds,
    }
