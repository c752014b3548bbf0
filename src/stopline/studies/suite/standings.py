"""The standings: each solver's rows summed up in one, and their form as a table."""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean, median
from typing import Any

from stopline.display.records import Table
from stopline.files import output
from stopline.studies.suite.scorer import Row

DIGITS = 3


class Standings(list[Row]):
    """One dictionary for each solver, the highest `score` first. It prints as a table."""

    def to_table(self) -> Table:
        """The rows for people. The column dt is there only if a policy was driven."""
        rows = [{key.replace("_", " "): value for key, value in row.items()} for row in self]
        columns = output.columns_of(rows)
        if all(row["dt"] is None for row in rows):
            columns = [name for name in columns if name != "dt"]
        return Table(rows, columns, DIGITS)

    def __str__(self) -> str:
        if not self:
            return "No solver has a row here."
        rows, names, digits = self.to_table()
        columns = []
        for name in names or ():
            cells = [name, *(output.cell_text(row[name], digits) for row in rows)]
            width = max(map(len, cells))
            align = str.rjust if output.is_numeric(rows, name) else str.ljust
            columns.append([align(cell, width) for cell in cells])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_markdown_(self) -> str:
        return output.markdown_table(*self.to_table()) if self else str(self)


def standings_of(rows_by_solver: Mapping[str, list[Row]]) -> Standings:
    """Of equal scores, more legal answers come first, and then the lower mean regret."""
    table = [_standing(name, rows) for name, rows in rows_by_solver.items()]
    table.sort(key=lambda row: (-row["score"], -row["legal"], row["mean_regret"] or 0))
    return Standings(table)


def _standing(solver: str, rows: list[Row]) -> Row:
    legal = [row for row in rows if row["legal"]]
    regrets = [row["regret"] for row in legal]
    errors = [row["velocity_error"] for row in legal if row["velocity_error"] is not None]
    seconds = [row["seconds"] for row in legal if row["seconds"] is not None]
    steps = {row["dt"] for row in legal}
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
        "dt": steps.pop() if len(steps) == 1 else None,
        "failures": ", ".join(f"{count} {status}" for status, count in failures.most_common()),
    }
