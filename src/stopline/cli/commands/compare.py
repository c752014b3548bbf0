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
    wanted = checked_panels(panels, outputs.plot)
    problem = given.problem
    how = given.how()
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
    reasons = "; ".join(pair.comparison.disagreements)
    if reasons:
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
        rows = self.qp.to_rows(t)
        for row, reference_row in zip(rows, self.reference.to_rows(t), strict=True):
            del reference_row["t"]
            row.update({f"{name}_exact": value for name, value in reference_row.items()})
        return rows

    def to_figure(self, **drawing: Any) -> Any:
        from stopline.plots.figures import comparison_figure

        return comparison_figure(self.qp, self.reference, **drawing)

    def to_page(self, all_phases: bool, units: Units) -> Page:
        for title, solution in (("QP", self.qp), ("Reference", self.reference)):
            yield f"{title}: {method_text(solution)}"
            yield from phases(solution, all_phases, units)
        yield self._side_by_side(units)
        yield ""
        yield self.comparison.facts(units=units) | {"Reference": self._second_opinion_text()}
        yield from notes(units, self.qp, self.reference)

    def _side_by_side(self, units: Units) -> Table:
        """The two delays, and the two switch velocities if either plan has one."""
        both = {"QP": self.qp, self.reference.solver: self.reference}
        delays = {name: f"{plan.expected_delay:.9g}" for name, plan in both.items()}
        speeds = {name: switch_text(plan, units.speed, digits=9) for name, plan in both.items()}
        rows: list[dict[str, Any]] = [{"": "expected delay", **delays}]
        if any(speeds.values()):
            rows.append({"": "switch velocity", **speeds})
        return Table(rows)

    def _second_opinion_text(self) -> str | None:
        """Who gave the reference and what that is worth, or None if it is exact."""
        if self.reference.guarantee == "exact":
            return None
        text = f"no exact solver applies here, so the second opinion is {self.reference.solver}'s"
        if self.qp.solver != self.reference.solver:
            return f"{text}, which solves the same kind of QP by another method"
        if any(step.hand_over_code == "too_rough" for step in self.qp.history):
            remedy = "--solver clarabel, which can take minutes"
        else:
            remedy = "--solver clarabel"
        return f"{text}. That solved both, so only the grids are compared: try {remedy}"
