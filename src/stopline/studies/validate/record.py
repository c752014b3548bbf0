"""A run of the cross-validation: in short for people, and in full for CSV and JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from stopline.display.records import Page, Rows, Table
from stopline.problem import CAR
from stopline.studies.progress import Progress, tracked
from stopline.studies.validate.checks import Case, Check, cross_validate

# The attributes of a comparison that a full row holds.
COMPARED = (
    "velocity_error",
    "velocity_error_l2",
    "velocity_tolerance",
    "delay_error",
    "same_pattern",
    "switch_time_error",
    "switch_velocity_error",
    "inconclusive",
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
        notes = []
        for check in self.checks:
            if check.case.caveat is not None:
                notes.append(check.case.caveat)
            if check.comparison is not None and check.comparison.inconclusive:
                reason = check.comparison.inconclusive_reason
                notes.append(f"{_place(check)} is inconclusive: {reason}")
        return list(dict.fromkeys(notes))  # each only once

    def regimes(self) -> dict[str | None, Rows]:
        """For each regime, a short row on each of its cases."""
        groups = groupby(self.pairs, key=lambda pair: pair[0].case.regime)
        return {regime: [_summary(*pair) for pair in members] for regime, members in groups}

    def to_rows(self) -> Rows:
        return list(map(_details, self.checks))

    def to_dict(self) -> dict[str, Any]:
        failed = len(self.checks) - self.passed
        return {
            "agrees": failed == 0,
            "passed": self.passed,
            "failed": failed,
            "disagreements": self.faults,
            "notes": self.notes,
            "checks": self.to_rows(),
        }

    def to_page(self) -> Page:
        regimes = self.regimes()
        if None in regimes:  # a user's own problem
            yield Table([_verdict(check) for check in self.checks], digits=2)
            yield ""
        else:
            yield "The reference is the exact solver. An error is max |v - v*| / v_max. The switch"
            yield "error is that of the adaptive grid's switch velocity, also over v_max."
            yield ""
            for regime, cases in regimes.items():
                yield str(regime)
                yield Table(cases)
                yield ""
        for note in self.notes:
            yield f"Note: {note}"
        yield self._conclusion()

    def _conclusion(self) -> str:
        text = f"{self.passed} of {len(self.checks)} solves agree with the reference"
        unsure = sum(_is_inconclusive(check) for check in self.checks if not check.faults)
        if unsure:
            return f"{text}, but for {unsure} that is inconclusive."
        return f"{text}."


def validate(cases: Sequence[Case], solver: str = "auto", progress: Progress = None) -> Validation:
    """Cross-validate each case."""
    return Validation([cross_validate(case, solver) for case in tracked(cases, progress)])


def _summary(fixed: Check, adaptive: Check) -> dict[str, Any]:
    """The short row on a built-in case."""
    case = fixed.case
    row: dict[str, Any] = {"case": case.name, "pattern": " ".join(case.pattern or ())}
    for check in (fixed, adaptive):
        row[f"{check.grid} cells"] = None
        row[f"{check.grid} error"] = None
        if check.qp is not None and check.comparison is not None:
            row[f"{check.grid} cells"] = check.qp.cells
            row[f"{check.grid} error"] = f"{check.comparison.velocity_error:.1e}"
    switch = adaptive.comparison.switch_velocity_error if adaptive.comparison else None
    row["switch error"] = None if switch is None else f"{switch / case.problem.v_max:.1e}"
    row["agree"] = "NO" if fixed.faults or adaptive.faults else "yes"
    return row


def _details(check: Check) -> dict[str, Any]:
    """Everything about a check. Every row has the same keys, with None for what is unknown."""
    case = check.case
    qp = check.qp
    reference = check.reference
    row: dict[str, Any] = {"regime": case.regime, "case": case.name, "law": str(case.problem.law)}
    row |= {key: getattr(case.problem, key) for key in (*CAR, "safe")}
    row |= {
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
    }
    row |= {key: getattr(check.comparison, key, None) for key in COMPARED}
    return row


def _verdict(check: Check) -> dict[str, Any]:
    """The row on one grid of a user's own problem."""
    details = _details(check)
    row = {key: details[key] for key in ("grid", "cells", "solver", "reference")}
    if check.comparison is not None:
        row["speed error / v_max"] = check.comparison.velocity_error
        row["allowed"] = check.comparison.velocity_tolerance
        row["delay error"] = check.comparison.delay_error
    if _is_inconclusive(check):
        row["agree"] = "inconclusive"
    else:
        row["agree"] = "NO" if check.faults else "yes"
    return row


def _is_inconclusive(check: Check) -> bool:
    return check.comparison is not None and check.comparison.inconclusive


def _place(check: Check) -> str:
    place = f"{check.case.name}, {check.grid} grid"
    return f"{check.case.regime}: {place}" if check.case.regime else place
