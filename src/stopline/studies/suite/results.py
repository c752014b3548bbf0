"""The rows of a benchmark, and the standings that sum them up."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from stopline.display.facts import HasFacts
from stopline.errors import InvalidProblem
from stopline.files.output import PathLike, write_csv
from stopline.judge.profiles import samples
from stopline.studies.suite.catalogue import TRACKS, VERSION
from stopline.studies.suite.entrant import Attempt
from stopline.studies.suite.scorer import Row, Scorer, ranked
from stopline.studies.suite.standings import Standings, standings_of
from stopline.trajectory import late_braking

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Results(HasFacts, list[Row]):
    """A list of flat dictionaries, one for each solver and case.

    A row has `solver`, `case`, `grade`, `status`, `legal`, `rank`, `seconds`, `regret`,
    `velocity_error`, `expected_delay`, `expected_cost`, `optimum`, `reason`, `track`,
    `relative_regret`, `score` and `dt`. The status is "ok", "illegal", "invalid" (no trajectory, or
    NaN), "error", "timeout", "crash" or "missing". Only "ok" has a rank and figures: the rest score
    0. `dt` is the step at which a policy was driven, and None for a solver's own trajectory.
    """

    def __init__(self, rows: Iterable[Row], scorer: Scorer) -> None:
        super().__init__(ranked(list(rows)))
        self.tol = scorer.tol
        self._scorer = scorer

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

    def standings(self, track: str | None = None) -> Standings:
        """One row for each solver, on one track or on all, with the highest `score` first."""
        return standings_of(self.by_solver(track))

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
            if row["failures"]:
                text += f" ({row['failures']})"
            facts[row["solver"]] = text
        return facts

    def to_dict(self) -> dict[str, Any]:
        """The rows and the standings, as plain data for JSON."""
        return {
            "suite_version": VERSION,
            "tol": self.tol,
            "standings": self.standings(),
            "tracks": {track: self.standings(track) for track in self.tracks},
            "rows": list(self),
        }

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
