"""A convergence study as data: for people, for CSV and JSON, and for a figure."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from stopline.display.facts import HasFacts
from stopline.display.records import Page, Rows, Table
from stopline.errors import InvalidProblem
from stopline.problem import Problem
from stopline.studies.converge.advice import Advice
from stopline.studies.converge.trials import GRIDS, MEASURES, Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
        facts = self.problem.facts()
        facts["Reference"] = "the exact solver" if self.reference == "exact" else "the delay bounds"
        facts["Solves"] = str(len(self.trials))
        failed = sum(trial.failure is not None for trial in self.trials)
        if failed:
            facts["Solves"] += f", of which {failed} FAILED"

        measure = self.advice.measure
        fits = [f"{grid} {_short(self.orders[grid][measure], '.1f') or 'none'}" for grid in GRIDS]
        facts["Orders"] = f"{', '.join(fits)} (of {measure})"
        facts["Advice"] = "\n".join(self.advice.text)
        if self.notes:
            facts["Notes"] = "\n".join(self.notes)
        return facts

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
        yield INTRODUCTIONS[self.reference]
        yield Table([self._errors_row(trial) for trial in self.trials])
        yield ""
        yield "Fitted p of error ~ cells^-p (blank where too few errors stand above rounding):"
        yield Table([self._orders_row(grid) for grid in self.orders])
        yield ""
        failures = [trial.failure for trial in self.trials if trial.failure]
        for failure in dict.fromkeys(failures):  # each only once
            yield f"Failed: {failure}"
        for note in self.notes:
            yield f"Note: {note}"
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
        _require_choice("measure", measure, MEASURES[self.reference])
        _require_choice("against", against, ("cells", "seconds"))
        return plot_convergence(self, measure, against, ax)

    def _errors_row(self, trial: Trial) -> dict[str, Any]:
        row = {
            "grid": trial.grid,
            "tol": _short(trial.tol, ".2g"),
            "cells": trial.cells,
            "solver": trial.solver or "FAILED",
            "time": _short(trial.seconds, ".3f"),
        }
        for measure in self.rounding:
            error = self._shown(measure, getattr(trial, measure))
            row[HEADINGS[measure]] = _short(error, ".1e")
        return row

    def _orders_row(self, grid: str) -> dict[str, Any]:
        row: dict[str, Any] = {"grid": grid}
        for measure, order in self.orders[grid].items():
            row[HEADINGS[measure]] = _short(order, ".1f")
        return row

    def _shown(self, measure: str, error: Any) -> Any:
        """An error for people. In the data v_c's is a speed, which would need the user's unit."""
        as_share = measure == "switch_velocity_error" and error is not None
        return error / self.problem.v_max if as_share else error


def _short(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InvalidProblem(f"{name} must be one of {', '.join(choices)}, not {value!r}")
