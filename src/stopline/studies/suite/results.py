"""The rows of a benchmark: how an attempt becomes one, what it scores, and the standings."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.errors import InvalidProblem, SolveError
from stopline.files.output import PathLike, write_csv
from stopline.judge.assessment import assess
from stopline.judge.profiles import samples
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.studies.suite.cases import grade_of, optimum, track_of
from stopline.studies.suite.catalogue import TRACKS, VERSION
from stopline.studies.suite.entrant import Attempt
from stopline.trajectory import late_braking

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = dict[str, Any]
FIGURES = ("regret", "velocity_error", "expected_delay", "expected_cost", "optimum")
# Regrets that are equal to this many decimals share a rank: of a second, or of a smaller optimum.
DECIMALS = 9
LONGEST_REASON = 500
# The ladder of targets on the regret over v_max / 2α, the delay of a standing start. Below its last
# rung is the error of scoring a function. Regret is quadratic in the speed's error, so the targets
# on that are the square roots of these.
TARGETS = np.logspace(0, -8, 17)


class Results(HasFacts, list[Row]):
    """A list of flat dictionaries, one for each solver and case.

    A row has `solver`, `case`, `grade`, `status`, `legal`, `rank`, `seconds`, `regret`,
    `velocity_error`, `expected_delay`, `expected_cost`, `optimum`, `reason`, `track`,
    `relative_regret` and `score`. The status is "ok", "illegal", "invalid" (no trajectory, or NaN),
    "error", "timeout", "crash" or "missing". Only "ok" has a rank and figures: the rest score 0.
    """

    def __init__(self, rows: Iterable[Row], scorer: "Scorer") -> None:
        super().__init__(rows)
        self.tol, self._scorer = scorer.tol, scorer

    @property
    def tracks(self) -> list[str]:
        """The tracks that have rows."""
        return [track for track in TRACKS if self.by_solver(track)]

    def by_solver(self, track: str | None = None) -> dict[str, list[Row]]:
        """Each solver's rows, on one track or on all."""
        if track not in (None, *TRACKS):
            raise InvalidProblem(f"the tracks are {', '.join(TRACKS)}, and not {track!r}")
        rows = [row for row in self if track in (None, row["track"])]
        names = dict.fromkeys(row["solver"] for row in rows)
        return {name: [row for row in rows if row["solver"] == name] for name in names}

    def standings(self, track: str | None = None) -> list[Row]:
        """One row for each solver, on one track or on all, with the highest `score` first."""
        table = [_standing(name, rows) for name, rows in self.by_solver(track).items()]
        return sorted(
            table, key=lambda row: (-row["score"], -row["legal"], row["mean_regret"] or 0)
        )

    def facts(self) -> dict[str, str]:
        """A line on each solver, the best first."""
        facts = {"Cases": str(len({row["case"] for row in self}))}
        for row in self.standings():
            text = f"score {row['score']:.3f}, {row['legal']} of {row['cases']} legal"
            if row["legal"]:
                text += f", regret {row['median_regret']:.2g} s at the median"
                text += f" and {row['worst_regret']:.2g} s at worst"
            if row["median_seconds"] is not None:
                text += f", {row['median_seconds']:.2g} s a case"
            facts[row["solver"]] = text + f" ({row['failures']})" * bool(row["failures"])
        return facts

    def to_dict(self) -> dict[str, Any]:
        """The rows and the standings, as plain data for JSON."""
        about = {"suite_version": VERSION, "tol": self.tol, "standings": self.standings()}
        return about | {"tracks": {t: self.standings(t) for t in self.tracks}, "rows": list(self)}

    def to_rows(self) -> list[Row]:
        """The rows, for a table."""
        return self

    def to_csv(self, path: PathLike) -> None:
        """Write the rows as a CSV file."""
        write_csv(path, self)

    def to_figure(self) -> "Figure":
        """Both plots, side by side."""
        from stopline.studies.suite.figure import plot_both

        return plot_both(self, shown=False).figure  # type: ignore[return-value]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw regret against time, and return its axes. A new figure also has `plot_scores`."""
        from stopline.studies.suite.figure import plot_both, plot_regret

        return plot_both(self, shown=True) if ax is None else plot_regret(self, ax)

    def plot_scores(self, ax: "Axes | None" = None, track: str | None = None) -> "Axes":
        """Draw the share of each target that is reached, with late braking as the line to beat."""
        from stopline.studies.suite.figure import plot_scores

        return plot_scores(self, ax, track)

    def baseline(self, track: str | None = None) -> list[Row]:
        """The rows that late braking gets on the same cases."""
        cases = {row["case"] for rows in self.by_solver(track).values() for row in rows}
        return [
            self._scorer.row("late braking", case, Attempt(trajectory=samples(p, late_braking(p))))
            for case, p in self._scorer.problems.items()
            if case in cases
        ]


class Scorer:
    """Turns attempts into rows, solving each problem's reference once."""

    def __init__(self, problems: Mapping[str, Problem], tol: float) -> None:
        self.problems, self.tol = problems, tol
        self._references: dict[str, Solution] = {}

    def row(self, solver: str, case: str, attempt: Attempt) -> Row:
        """The row of one attempt, with no rank yet."""
        p, status, reason = self.problems[case], attempt.status, attempt.reason
        figures, relative = dict.fromkeys(FIGURES), None
        if attempt.trajectory is not None:
            best = self._reference(case)
            report = assess(p, attempt.trajectory, tol=self.tol, reference=best)
            reason = "; ".join([*map(str, report.violations), *report.notes])
            if report.legal:
                known = vars(report) | {"optimum": best.expected_cost}
                status, figures = "ok", {name: known[name] for name in FIGURES}
                relative = report.regret * 2 * p.alpha / p.v_max
            else:
                status = "invalid" if math.isnan(report.regret) else "illegal"
        row: Row = {"solver": solver, "case": case, "grade": grade_of(case, p), "status": status}
        row |= {"legal": status == "ok", "rank": None, "seconds": attempt.seconds, **figures}
        row |= {
            "reason": reason[:LONGEST_REASON],
            "track": track_of(p),
            "relative_regret": relative,
        }
        return row | {"score": float(reached(row).mean())}

    def results(self, rows: list[Row]) -> Results:
        """The rows, each legal one ranked by its regret among those of its case."""
        for case in self.problems:
            legal = [row for row in rows if row["case"] == case and row["legal"]]
            regrets = [round(r["regret"] / (min(r["optimum"], 1) or 1), DECIMALS) for r in legal]
            for row, regret in zip(legal, regrets, strict=True):
                row["rank"] = 1 + sum(other < regret for other in regrets)
        return Results(rows, self)

    def _reference(self, case: str) -> Solution:
        if case not in self._references:
            try:
                self._references[case] = optimum(case, self.problems[case])
            except SolveError as error:
                raise SolveError(f"the case {case} has no reference: {error}") from None
        return self._references[case]


def reached(row: Row) -> Array:
    """For each rung of `TARGETS`, the share of its one or two targets that a row reaches."""
    if not row["legal"]:
        return np.zeros(len(TARGETS))
    speed = [] if row["velocity_error"] is None else [row["velocity_error"] ** 2]
    return np.less_equal.outer([row["relative_regret"], *speed], TARGETS).mean(axis=0)


def _standing(solver: str, rows: list[Row]) -> Row:
    legal = [row for row in rows if row["legal"]]
    regrets = [row["regret"] for row in legal]
    errors = [row["velocity_error"] for row in legal if row["velocity_error"] is not None]
    seconds = [row["seconds"] for row in legal if row["seconds"] is not None]
    failures = Counter(row["status"] for row in rows if not row["legal"])
    return {
        "solver": solver,
        "score": fmean(row["score"] for row in rows),
        "cases": len(rows),
        "legal": len(legal),
        "median_regret": median(regrets) if legal else None,
        "mean_regret": fmean(regrets) if legal else None,
        "worst_regret": max(regrets, default=None),
        "worst_velocity_error": max(errors, default=None),
        "median_seconds": median(seconds) if seconds else None,
        "failures": ", ".join(f"{count} {status}" for status, count in failures.most_common()),
    }
