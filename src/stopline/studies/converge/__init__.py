"""How the QP's error falls as its grid grows, and how many cells a tolerance needs."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stopline.checks import tolerance, whole
from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.errors import SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import EXACT_ACCURACY
from stopline.judge.timed import timed_solve
from stopline.problem import Problem, require_problem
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
# Sizes are spaced evenly in the logarithm: round ones tend to put kinks on nodes, which flatters.
UNIFORM_GRIDS, MIN_CELLS, MAX_CELLS = 10, 20, 4000
TOLS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
# An order needs this many errors above rounding, on grids whose sizes differ by this factor.
FIT_POINTS, FIT_SPAN = 3, 4
# An error above this share of v_max has not begun to fall at its final rate.
UNRESOLVED = 0.1
# A delay is a difference of terms about as large as v_max / α, and keeps their rounding.
DELAY_ROUNDING = 1e-13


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


@dataclass(frozen=True)
class Advice:
    """The cells that bring `measure` within `tol`: measured if adaptive, estimated if uniform."""

    tol: float
    measure: str
    adaptive_cells: int | None
    uniform_cells: int | None
    text: tuple[str, ...]


@dataclass(frozen=True)
class Convergence:
    """A convergence study.

    `reference` is ``"exact"`` or ``"bounds"``. ``orders[grid][measure]`` is the fitted p of
    error ∝ cells^−p, or None. An error below ``rounding[measure]`` takes no part in a fit.
    """

    reference: str
    trials: tuple[Trial, ...]
    orders: dict[str, dict[str, float | None]]
    rounding: dict[str, float]
    advice: Advice
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The study as plain data for JSON."""
        return asdict(self)


def converge(
    problem: Problem,
    *,
    tol: float = tolerances.DEFAULT_TOL,
    solver: str = "auto",
    max_cells: int = MAX_CELLS,
    tols: Sequence[float] = TOLS,
) -> Convergence:
    """Solve on uniform grids of up to `max_cells`, and adaptively to `tol` and to each of `tols`.

    Examples
    --------
    >>> from stopline import Exponential
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> study = converge(paper, solver="pava")
    >>> round(study.orders["uniform"]["velocity_error"]), study.advice.uniform_cells
    (1, 13000)
    """
    tol = tolerance(tol)
    # This checks the solver's name, and keeps its loading out of the timings.
    trial(require_problem(problem), None, cells=MIN_CELLS, solver=solver)
    limit = tolerances.MOST_CELLS[Backend.named(solver, problem.law).family]
    max_cells = whole("max_cells", max_cells, FIT_SPAN * MIN_CELLS, limit)
    exact, notes = _reference(problem)
    sizes = np.geomspace(MIN_CELLS, max_cells, UNIFORM_GRIDS)
    trials = [trial(problem, exact, cells=round(n), solver=solver) for n in sizes]
    trials += [trial(problem, exact, tol=x, solver=solver) for x in sorted({tol, *tols})[::-1]]

    reference = "bounds" if exact is None else "exact"
    measures = MEASURES[reference]
    rounding = {
        name: level for name, level in _rounding(problem, exact).items() if name in measures
    }
    orders = {
        grid: {name: fitted_order(points(trials, grid, name), rounding[name]) for name in measures}
        for grid in GRIDS
    }
    cells = uniform_cells(points(trials, "uniform", measures[0]), tol, rounding[measures[0]])
    advice = _advise(next(t for t in trials if t.tol == tol), tol, measures[0], cells, limit)
    return Convergence(reference, tuple(trials), orders, rounding, advice, notes)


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
    if (qp := timed.solution) is None:
        return Trial(grid, tol, cells, timed.seconds, failure=timed.failure)
    gap = qp.delay_bounds[1] - qp.delay_bounds[0]
    found: dict[str, Any] = {"switch_velocity": qp.switch_velocity, "delay_gap": gap}
    if timed.comparison:
        errors = timed.comparison.to_dict()
        found |= {name: errors[name] and abs(errors[name]) for name in MEASURES["exact"]}
    bound = _velocity_bound(problem, gap)
    return Trial(grid, qp.tol, qp.cells, timed.seconds, qp.solver, velocity_bound=bound, **found)


def points(
    trials: Sequence[Trial], grid: str, measure: str, against: str = "cells"
) -> list[tuple[float, float]]:
    """(cells or seconds, error) for the trials on this kind of grid that have this measure."""
    known = [t for t in trials if t.grid == grid and getattr(t, measure) is not None]
    return [(getattr(t, against), getattr(t, measure)) for t in known]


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


def _reference(problem: Problem) -> tuple[Solution | None, tuple[str, ...]]:
    why = "There is no exact solver for this law"
    if problem.law.non_increasing:
        try:
            return solve_exact(problem), ()
        except SolveError as error:
            why = f"The exact solver failed ({error})"
    return None, (
        f"{why}, so the reference is the delay bounds. They also bound the root-mean-square error "
        "in speed at the moment of green. They say nothing of the greatest error, of switches, or "
        "of times when the light cannot turn green, where the optimum may not be unique.",
    )


def _velocity_bound(problem: Problem, gap: float) -> float:
    # The delay is E[v(T)²] / (2α v_max) plus terms linear in v, on a convex set. So it exceeds
    # its least value by at least E[(v(T) − v*(T))²] / (2α v_max).
    return math.sqrt(2 * problem.alpha * max(gap, 0.0) / problem.v_max)


def _rounding(p: Problem, exact: Solution | None) -> dict[str, float]:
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
        # Each bound is widened by the quadrature's allowance, so the gap never closes.
        "velocity_bound": _velocity_bound(p, 4 * seconds),
        "delay_gap": 4 * seconds,
    }


def _advise(adaptive: Trial, tol: float, measure: str, cells: int | None, limit: int) -> Advice:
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
