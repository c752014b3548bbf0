"""How the QP's error falls as its grid grows, and how many cells a tolerance needs."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.display.facts import HasFacts
from stopline.display.records import Page, Rows, Table
from stopline.errors import InvalidProblem, SolveError
from stopline.exact import solve_exact
from stopline.problem import Problem, require_papers_car, require_problem
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import tolerance, whole
from stopline.solution import Solution
from stopline.studies.converge.advice import FIT_SPAN, Advice, advise, fitted_order, uniform_cells
from stopline.studies.converge.trials import GRIDS, MEASURES, Trial, points, rounding_levels, trial
from stopline.studies.progress import Progress, tracked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Sizes are spaced evenly in the logarithm: round ones tend to put kinks on nodes, which flatters.
UNIFORM_GRIDS, MIN_CELLS, MAX_CELLS = 10, 20, 4000
TOLS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
HEADINGS = {
    "velocity_error": "max v",
    "velocity_error_l2": "L2 v",
    "delay_error": "delay",
    "switch_time_error": "switch t",
    "switch_velocity_error": "v_c",
    "velocity_bound": "bound on v",
    "delay_gap": "delay gap",
}
INTRODUCTIONS = {
    "exact": "Errors against the exact solution. Those in v and v_c are shares of v_max.",
    "bounds": "Proven bounds on the errors. That on v is a share of v_max.",
}


@dataclass(frozen=True)
class Convergence(HasFacts):
    """A convergence study. docs/json.md describes each field, as a key of `to_dict`.

    `reference` is ``"exact"`` or ``"bounds"``. ``orders[grid][measure]`` is the fitted p of
    error ∝ cells^−p, or None. An error below ``rounding[measure]`` takes no part in a fit.
    """

    problem: Problem
    reference: str
    trials: tuple[Trial, ...] = field(repr=False)
    orders: dict[str, dict[str, float | None]]
    rounding: dict[str, float] = field(repr=False)
    advice: Advice
    notes: tuple[str, ...]

    def facts(self) -> dict[str, str]:
        """The problem, the orders of the main measure and the advice, for people."""
        measure, failed = self.advice.measure, sum(t.failure is not None for t in self.trials)
        orders = [(grid, self.orders[grid][measure]) for grid in GRIDS]
        fits = ", ".join(f"{grid} {'none' if p is None else f'{p:.1f}'}" for grid, p in orders)
        facts = self.problem.facts() | {
            "Reference": "the exact solver" if self.reference == "exact" else "the delay bounds",
            "Solves": f"{len(self.trials)}" + f", of which {failed} FAILED" * (failed > 0),
            "Orders": f"{fits} (of {measure})",
            "Advice": "\n".join(self.advice.text),
        }
        return facts | ({"Notes": "\n".join(self.notes)} if self.notes else {})

    def to_dict(self) -> dict[str, Any]:
        """The study as plain data for JSON."""
        return {
            "reference": self.reference,
            "trials": self.to_rows(),
            "orders": {grid: dict(fit) for grid, fit in self.orders.items()},
            "rounding": dict(self.rounding),
            "advice": asdict(self.advice) | {"text": list(self.advice.text)},
            "notes": list(self.notes),
            "problem": self.problem.to_dict(),
        }

    def to_rows(self) -> Rows:
        """A row for each solve."""
        return list(map(asdict, self.trials))

    def to_page(self) -> Page:
        """For people: the errors, their orders, the failures and the advice."""
        errors = [
            {"grid": t.grid, "tol": _short(t.tol, ".2g"), "cells": t.cells}
            | {"solver": t.solver or "FAILED", "time": _short(t.seconds, ".3f")}
            | {
                HEADINGS[name]: _short(self._shown(name, getattr(t, name)), ".1e")
                for name in self.rounding
            }
            for t in self.trials
        ]
        orders = [
            {"grid": grid} | {HEADINGS[name]: _short(order, ".1f") for name, order in fit.items()}
            for grid, fit in self.orders.items()
        ]
        yield from (INTRODUCTIONS[self.reference], Table(errors), "")
        yield "Fitted p of error ~ cells^-p (blank where too few errors stand above rounding):"
        yield from (Table(orders), "")
        yield from dict.fromkeys(f"Failed: {t.failure}" for t in self.trials if t.failure)
        yield from (f"Note: {note}" for note in self.notes)
        yield " ".join(["Advice:", *self.advice.text])

    def to_figure(self) -> "Figure":
        """Every measure against cells, and the first against time as well."""
        from stopline.studies.converge.figure import convergence_figure

        return convergence_figure(self)

    def plot(
        self, ax: "Axes | None" = None, *, measure: str | None = None, against: str = "cells"
    ) -> "Axes":
        """Draw one measure against ``"cells"`` or ``"seconds"``, and return the axes.

        `measure` is a key of `rounding`, by default the one that the advice is about.
        """
        from stopline.studies.converge.figure import plot_convergence

        measure = self.advice.measure if measure is None else measure
        for name, value, choices in (
            ("measure", measure, MEASURES[self.reference]),
            ("against", against, ("cells", "seconds")),
        ):
            if value not in choices:
                raise InvalidProblem(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return plot_convergence(self, measure, against, ax)

    def _shown(self, measure: str, error: Any) -> Any:
        """An error for people. In the data v_c's is a speed, which would need the user's unit."""
        as_share = measure == "switch_velocity_error" and error is not None
        return error / self.problem.v_max if as_share else error


def converge(
    problem: Problem,
    *,
    tol: float = tolerances.DEFAULT_TOL,
    solver: str = "auto",
    max_cells: int = MAX_CELLS,
    tols: Iterable[float] = TOLS,
    progress: Progress = None,
) -> Convergence:
    """Measure the QP's error on uniform and adaptive grids, and advise on a grid.

    Parameters
    ----------
    problem : Problem
        Any law, and `safe` or not. A car beyond the paper's is refused, as it has neither an exact
        solution nor tight bounds to measure against.
    tol : float
        The error in speed to advise on, as a share of v_max.
    solver : str
        A QP solver, as for `solve`.
    max_cells : int
        The largest of ten uniform grids. The smallest has 20 cells.
    tols : sequence of float
        The tolerances of the adaptive solves, besides `tol`.
    progress : callable, optional
        Called as ``progress(done, total)`` at the start and after each solve.

    Returns
    -------
    Convergence
        With `trials`, `orders`, `advice`, `notes`, `plot` and `to_dict`.

    Examples
    --------
    >>> from stopline import Exponential
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> study = converge(paper, solver="pava")
    >>> round(study.orders["uniform"]["velocity_error"]), study.advice.uniform_cells
    (1, 13000)
    """
    require_papers_car(require_problem(problem), "a convergence study")
    if isinstance(solver, str) and solver.lower() == "exact":
        raise InvalidProblem("the exact solver has no grid to study: name a QP solver")
    if isinstance(tols, str) or not np.iterable(tols):
        raise InvalidProblem(f"tols must be a list of numbers, not {tols!r}")
    tol = tolerance(tol)
    adaptive = sorted({tol, *map(tolerance, tols)}, reverse=True)
    limit = tolerances.MOST_CELLS[Backend.named(solver, problem.law).family]
    max_cells = whole("max_cells", max_cells, FIT_SPAN * MIN_CELLS, limit)
    sizes = np.geomspace(MIN_CELLS, max_cells, UNIFORM_GRIDS)
    grids = [(round(n), None) for n in sizes] + [(None, x) for x in adaptive]

    trial(problem, None, cells=MIN_CELLS, solver=solver)  # to keep its loading out of the timings
    exact, notes = _reference(problem)
    trials = [
        trial(problem, exact, cells=n, tol=x, solver=solver) for n, x in tracked(grids, progress)
    ]

    reference = "bounds" if exact is None else "exact"
    measures, levels = MEASURES[reference], rounding_levels(problem, exact)
    rounding = {name: levels[name] for name in measures}
    orders = {
        grid: {name: fitted_order(points(trials, grid, name), rounding[name]) for name in measures}
        for grid in GRIDS
    }
    cells = uniform_cells(points(trials, "uniform", measures[0]), tol, rounding[measures[0]])
    advice = advise(next(t for t in trials if t.tol == tol), tol, measures[0], cells, limit)
    return Convergence(problem, reference, tuple(trials), orders, rounding, advice, notes)


def _reference(problem: Problem) -> tuple[Solution | None, tuple[str, ...]]:
    why = "There is no exact solver for this law"
    if surely_green(problem):
        why = "The light is all but surely green before the car must brake, and no QP is solved"
    elif problem.law.non_increasing:
        try:
            return solve_exact(problem), ()
        except SolveError as error:
            why = f"The exact solver failed ({error})"
    return None, (
        f"{why}, so the reference is the delay bounds. They also bound the root-mean-square error "
        "in speed at the moment of green. They say nothing of the greatest error, of switches, or "
        "of times when the light cannot turn green, where the optimum may not be unique.",
    )


def _short(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)
