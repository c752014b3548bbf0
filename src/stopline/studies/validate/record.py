"""A run of the cross-validation: in short for people, and in full for CSV and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from stopline.display.records import Page, Rows, Table
from stopline.problem import CAR
from stopline.studies.progress import Progress, tracked
from stopline.studies.validate.checks import Case, Check, cross_validate

# The attributes of a comparison that a full row holds.
COMPARED = (
    *("velocity_error", "velocity_error_l2", "velocity_tolerance", "delay_error"),
    *("same_pattern", "switch_time_error", "switch_velocity_error", "inconclusive"),
    "switch_tolerance",
)


@dataclass(frozen=True)
class Validation:
    """The checks of each case, on its fixed grid and on its adaptive one."""

    pairs: list[tuple[Check, Check]]

    @property
    def checks(self) -> list[Check]:
        return [check for pair in self.pairs for check in pair]

    @property
    def faults(self) -> list[str]:
        """Every fault, with its case and its grid."""
        return [f"{_place(check)}: {fault}" for check in self.checks for fault in check.faults]

    @property
    def passed(self) -> int:
        return sum(not check.faults for check in self.checks)

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the worth of the checks."""
        lines = []
        for check in self.checks:
            coarse = check.comparison.inconclusive_reason if check.comparison else None
            lines += [check.case.caveat, coarse and f"{_place(check)} is inconclusive: {coarse}"]
        return [line for line in dict.fromkeys(lines) if line]

    def regimes(self) -> dict[str | None, Rows]:
        """For each regime, a short row on each of its cases."""
        groups = groupby(self.pairs, key=lambda pair: pair[0].case.regime)
        return {regime: [_summary(*pair) for pair in members] for regime, members in groups}

    def to_rows(self) -> Rows:
        return list(map(_details, self.checks))

    def to_dict(self) -> dict[str, Any]:
        failed = len(self.checks) - self.passed
        verdict = {"agrees": not failed, "passed": self.passed, "failed": failed}
        return verdict | {
            "disagreements": self.faults,
            "notes": self.notes,
            "checks": self.to_rows(),
        }

    def to_page(self) -> Page:
        rows, regimes = self.to_rows(), self.regimes()
        if None in regimes:
            yield from (Table(list(map(_verdict, rows)), digits=2), "")
        else:
            yield "The reference is the exact solver. An error is max |v - v*| / v_max. The switch"
            yield "error is that of the adaptive grid's switch velocity, also over v_max."
            yield ""
            for regime, cases in regimes.items():
                yield from (str(regime), Table(cases), "")
        yield from (f"Note: {note}" for note in self.notes)
        unsure = sum(bool(row["inconclusive"]) for row in rows if row["agrees"])
        but = f", but for {unsure} that is inconclusive" * bool(unsure)
        yield f"{self.passed} of {len(rows)} solves agree with the reference{but}."


def validate(cases: Sequence[Case], solver: str = "auto", progress: Progress = None) -> Validation:
    """Cross-validate each case."""
    return Validation([cross_validate(case, solver) for case in tracked(cases, progress)])


def _summary(fixed: Check, adaptive: Check) -> dict[str, Any]:
    row: dict[str, Any] = {"case": fixed.case.name, "pattern": " ".join(fixed.case.pattern or ())}
    for check in (fixed, adaptive):
        row[f"{check.grid} cells"] = check.qp and check.qp.cells
        row[f"{check.grid} error"] = check.comparison and f"{check.comparison.velocity_error:.1e}"
    switch = adaptive.comparison.switch_velocity_error if adaptive.comparison else None
    row["switch error"] = None if switch is None else f"{switch / fixed.case.problem.v_max:.1e}"
    return row | {"agree": "NO" if fixed.faults or adaptive.faults else "yes"}


def _details(check: Check) -> dict[str, Any]:
    """Everything about a check. Every row has the same keys, with None for what is unknown."""
    case, problem, qp, reference = check.case, check.case.problem, check.qp, check.reference
    return {
        "regime": case.regime,
        "case": case.name,
        "law": str(problem.law),
        **{key: getattr(problem, key) for key in (*CAR, "safe")},
        "pattern": case.pattern or (reference and reference.pattern),
        "grid": check.grid,
        "agrees": not check.faults,
        "faults": "; ".join(check.faults) or None,
        "reference": reference and reference.solver,
        "solver": qp and qp.solver,
        "cells": qp and qp.cells,
        "qp_pattern": qp and qp.pattern,
        "expected_delay": qp and qp.expected_delay,
        "seconds": check.seconds,
        **{key: getattr(check.comparison, key, None) for key in COMPARED},
        "delay_error": qp and reference and qp.expected_delay - reference.expected_delay,
    }


def _verdict(row: Mapping[str, Any]) -> dict[str, Any]:
    headings = {
        "velocity_error": "speed error / v_max",
        "velocity_tolerance": "allowed",
        "delay_error": "delay error",
    }
    return (
        {key: row[key] for key in ("grid", "cells", "solver", "reference")}
        | {heading: row[key] for key, heading in headings.items() if row[key] is not None}
        | {"agree": "inconclusive" if row["inconclusive"] else "yes" if row["agrees"] else "NO"}
    )


def _place(check: Check) -> str:
    return ": ".join(filter(None, (check.case.regime, check.case.name))) + f", {check.grid} grid"
