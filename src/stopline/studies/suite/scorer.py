"""How a solver's attempt at a case becomes a row, with its status, figures, score and rank."""

import math
from collections.abc import Mapping
from typing import Any

from stopline.errors import SolveError
from stopline.judge.assessment import Assessment, assess
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.studies.suite.cases import grade_of, optimum, track_of
from stopline.studies.suite.entrant import Attempt
from stopline.studies.suite.ladder import reached

Row = dict[str, Any]
# Regrets that are equal to this many decimals share a rank: of a second, or of a smaller optimum.
DECIMALS = 9
# A solver's error may be pages long, and its reason has to fit a cell of a table.
LONGEST_REASON = 500


class Scorer:
    """Turns attempts into rows, solving each problem's reference once."""

    def __init__(self, problems: Mapping[str, Problem], tol: float) -> None:
        self.problems = problems
        self.tol = tol
        self._references: dict[str, Solution] = {}

    def row(self, solver: str, case: str, attempt: Attempt) -> Row:
        """The row of one attempt, with no rank yet."""
        p = self.problems[case]
        row: Row = {
            "solver": solver,
            "case": case,
            "grade": grade_of(case, p),
            "status": attempt.status,
            "legal": False,
            "rank": None,
            "seconds": attempt.seconds,
            "regret": None,
            "velocity_error": None,
            "expected_delay": None,
            "expected_cost": None,
            "optimum": None,
            "reason": attempt.reason,
            "track": track_of(p),
            "relative_regret": None,
            "score": 0.0,
            "dt": attempt.dt,
        }
        if attempt.trajectory is not None:
            report = assess(p, attempt.trajectory, tol=self.tol, reference=self._reference(case))
            row |= _verdict(p, report)
        row["reason"] = row["reason"][:LONGEST_REASON]
        row["score"] = float(reached(row).mean())
        return row

    def _reference(self, case: str) -> Solution:
        if case not in self._references:
            try:
                self._references[case] = optimum(case, self.problems[case])
            except SolveError as error:
                raise SolveError(f"the case {case} has no reference: {error}") from None
        return self._references[case]


def _verdict(p: Problem, report: Assessment) -> Row:
    """What an assessment adds to a row. Only a legal trajectory gets figures."""
    reason = "; ".join([*map(str, report.violations), *report.notes])
    if not report.legal:
        return {"status": "invalid" if math.isnan(report.regret) else "illegal", "reason": reason}
    return {
        "status": "ok",
        "legal": True,
        "reason": reason,
        "regret": report.regret,
        "velocity_error": report.velocity_error,
        "expected_delay": report.expected_delay,
        "expected_cost": report.expected_cost,
        "optimum": report.reference.expected_cost,
        "relative_regret": report.regret * 2 * p.alpha / p.v_max,
    }


def ranked(rows: list[Row]) -> list[Row]:
    """The rows, each legal one with its rank by regret among those of its case."""
    regrets: dict[str, list[float]] = {}
    for row in rows:
        if row["legal"]:
            regrets.setdefault(row["case"], []).append(_rounded_regret(row))

    def rank(row: Row) -> int | None:
        if not row["legal"]:
            return None
        return 1 + sum(other < _rounded_regret(row) for other in regrets[row["case"]])

    return [row | {"rank": rank(row)} for row in rows]


def _rounded_regret(row: Row) -> float:
    unit = min(row["optimum"], 1) or 1
    return round(row["regret"] / unit, DECIMALS)
