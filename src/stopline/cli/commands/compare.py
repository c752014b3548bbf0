"""``stopline compare``."""

from typing import Any, NamedTuple

import numpy as np

import stopline as sl
from stopline.advice.summary import method_text
from stopline.advice.words import switch_text
from stopline.cli.command import Given, Outputs, command
from stopline.cli.commands.solve import checked_panels, notes, phases
from stopline.display.records import Page, Rows, Table
from stopline.display.units import Units
from stopline.files.trajectory import sample_times
from stopline.judge.reference import second_opinion


@command
def compare(given: Given, outputs: Outputs, panels: list[str] | None, all_phases: bool) -> None:
    """Solve one problem twice. A disagreement is raised only after it is reported."""
    wanted, problem, how = checked_panels(panels, outputs.plot), given.problem, given.how()
    if how.get("solver", "").lower() == "exact":
        raise sl.InvalidProblem(
            "compare sets a QP beside the exact solution, so its solver cannot be exact: "
            "use --solver auto"
        )
    reference = second_opinion(problem)  # first, because it refuses some cars
    qp = sl.solve(problem, **how)
    pair = _Pair(qp, reference, sl.compare(qp, reference))
    page = [*given.to_page(problem), *pair.to_page(all_phases, given.units)]
    outputs.write(pair, page, panels=wanted, units=given.units)
    if reasons := "; ".join(pair.comparison.disagreements):
        raise sl.StoplineError(f"the QP and the {reference.solver} solution disagree: {reasons}")


class _Pair(NamedTuple):
    """The record of two solutions and their differences."""

    qp: sl.Solution
    reference: sl.Solution
    comparison: sl.Comparison

    def to_dict(self) -> dict[str, Any]:
        both = {"qp": self.qp.to_dict(), "exact": self.reference.to_dict()}
        return self.comparison.to_dict() | {"reference": self.reference.solver} | both

    def to_rows(self) -> Rows:
        t = np.union1d(sample_times(self.reference), [phase.start for phase in self.qp.phases])
        both = zip(self.qp.to_rows(t), self.reference.to_rows(t), strict=True)
        return [a | {f"{name}_exact": x for name, x in b.items() if name != "t"} for a, b in both]

    def to_figure(self, **drawing: Any) -> Any:
        from stopline.plots.figures import comparison_figure

        return comparison_figure(self.qp, self.reference, **drawing)

    def to_page(self, all_phases: bool, units: Units) -> Page:
        qp, reference, comparison = self
        for title, solution in (("QP", qp), ("Reference", reference)):
            yield from (f"{title}: {method_text(solution)}", *phases(solution, all_phases, units))
        both = {"QP": qp, reference.solver: reference}
        delays = {name: f"{x.expected_delay:.9g}" for name, x in both.items()}
        speeds = {name: switch_text(x, units.speed, digits=9) for name, x in both.items()}
        rows: Rows = [{"": "expected delay", **delays}, {"": "switch velocity", **speeds}]
        facts = comparison.facts(units=units) | {"Reference": self._whose()}
        yield from (Table(rows if any(speeds.values()) else rows[:1]), "", facts)
        yield from notes(units, qp, reference)

    def _whose(self) -> str | None:
        if self.reference.guarantee == "exact":
            return None
        text = f"no exact solver applies here, so the second opinion is {self.reference.solver}'s"
        if self.qp.solver == self.reference.solver:
            return f"{text}. That solved both, so only the grids are compared: try --solver auto"
        return f"{text}, which solves the same kind of QP by another method"
