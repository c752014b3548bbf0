"""The options that say how to read a data file, and the record of what was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from stopline.display.facts import HasFacts

if TYPE_CHECKING:
    from stopline.quantities.checks import Array, Mask

REDS = ("red_times",)
TABLE = ("density_table",)
MOST_NAMES = 12


class FileOption(NamedTuple):
    """A flag and scenario key. `laws` has the keys of the laws whose files it applies to."""

    kind: type
    metavar: str
    help: str
    laws: tuple[str, ...]


FILE_OPTIONS = {
    "column": FileOption(
        str, "NAME", "The column of reds, states or densities, by name or number.", REDS + TABLE
    ),
    "phase": FileOption(
        int, "N", "The signal phase or SUMO link, in a file that has several.", REDS
    ),
    "device": FileOption(str, "ID", "The controller, in a file that has several.", REDS),
    "where": FileOption(
        str, "NAME=VALUE", "Read only the rows with this value in this column.", REDS + TABLE
    ),
    "sheet": FileOption(str, "NAME", "The workbook's sheet, by name or number.", REDS + TABLE),
    "start_column": FileOption(str, "NAME", "The column of times at which reds start.", REDS),
    "end_column": FileOption(str, "NAME", "The column of times at which reds end.", REDS),
    "count_column": FileOption(
        str, "NAME", "The column that says how often each red occurred, or none.", REDS
    ),
    "time_column": FileOption(str, "NAME", "The times of densities or of states.", REDS + TABLE),
    "time_unit": FileOption(
        str, "UNIT", "The unit of the file's times: s, ms, ds, min, h, mm:ss, hh:mm.", REDS + TABLE
    ),
    "decimal": FileOption(str, "MARK", "The file's decimal mark: point or comma.", REDS + TABLE),
    "date_order": FileOption(str, "ORDER", "How to read 01/02/2024: dmy or mdy.", REDS),
    "states": FileOption(
        str, "CODE=STATE,...", 'What codes or letters mean, as in "0=red,1=green,3=amber".', REDS
    ),
    "censored_column": FileOption(
        str, "NAME", "The column that marks reds which lasted at least as long as given.", REDS
    ),
}


class ReadingWarning(UserWarning):
    """A note on a data file, from a function that returns only its numbers."""


@dataclass(frozen=True)
class Skipped:
    """Rows that were left out for one reason. `lines` has the first few of them."""

    reason: str
    rows: int
    lines: tuple[int, ...] = ()

    def __str__(self) -> str:
        if not self.lines:
            return f"{self.rows:,} {self.reason}"
        listed = ", ".join(map(str, self.lines))
        if self.rows > len(self.lines):
            listed += ", …"
        return f"{self.rows:,} {self.reason} ({'lines' if self.rows > 1 else 'line'} {listed})"


@dataclass(frozen=True, eq=False)
class Reading(HasFacts):
    """The numbers in a data file, and how they were obtained.

    Attributes
    ----------
    path : str
    form : str
        What the file was taken for, such as "red lengths" or "controller log".
    values : tuple of arrays
        The reds, or the times and the densities. Times are in seconds.
    columns : dict
        The name of the column that was used for each purpose.
    ignored : tuple of str
        The other columns.
    rows : int
        How many rows were read.
    unit : str
        The unit of the file's times, and how it is known.
    skipped : tuple of Skipped
    chosen : dict
        The sheet, device, phase or other part of the file that was read.
    left_out : dict
        How many of a recording's reds could not be measured, for each reason.
    notes : tuple of str
        Reasons to doubt that the numbers are what the user means.
    censored : array of bool, or None
        For each red, whether it only lasted at least so long. It is None unless `censored_column`
        was given.
    """

    path: str
    form: str
    values: tuple[Array, ...]
    columns: Mapping[str, str]
    ignored: tuple[str, ...]
    rows: int
    unit: str
    skipped: tuple[Skipped, ...] = ()
    chosen: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    censored: Mask | None = None

    def facts(self) -> dict[str, str]:
        """What was read, for people. The notes are not among these."""
        chosen = "".join(f", {name} {value}" for name, value in self.chosen.items())
        used = ", ".join(f"{name!r} as {purpose}" for purpose, name in self.columns.items())
        ignored = ", ".join(map(repr, self.ignored[:MOST_NAMES])) or "none"
        if len(self.ignored) > MOST_NAMES:
            ignored += f" and {len(self.ignored) - MOST_NAMES} more"
        rows = f"{self.rows:,} read, {sum(each.rows for each in self.skipped):,} skipped"
        if self.skipped:
            rows += ": " + "; ".join(map(str, self.skipped))
        facts = {
            "File": f"{self.path}: {self.form}{chosen}",
            "Columns": f"{used}; ignored: {ignored}",
            "Rows": rows,
            "Unit": self.unit,
        }
        times = f"{len(self.values[0]):,}: {_spread_in_words(self.values[0], ' s')}"
        if self.censored is not None:
            times += f"; {self.censored.sum():,} censored"
        if self.left_out:
            times += "; left out: " + ", ".join(f"{n:,} {why}" for why, n in self.left_out.items())
        if len(self.values) == 1:
            return facts | {"Reds": times}
        return facts | {"Times": times, "Densities": _spread_in_words(self.values[1], "")}

    def to_dict(self) -> dict[str, Any]:
        """The same, with the notes, for JSON."""
        skipped = [{"reason": s.reason, "rows": s.rows, "lines": [*s.lines]} for s in self.skipped]
        densities = {"densities": _spread(self.values[1])} if len(self.values) > 1 else {}
        censored = {} if self.censored is None else {"reds_censored": int(self.censored.sum())}
        return {
            "path": self.path,
            "form": self.form,
            "chosen": dict(self.chosen),
            "columns_used": dict(self.columns),
            "columns_ignored": list(self.ignored),
            "rows_read": self.rows,
            "rows_skipped": sum(each.rows for each in self.skipped),
            "skipped": skipped,
            "unit": self.unit,
            "count": len(self.values[0]),
            **_spread(self.values[0]),
            **densities,
            "reds_left_out": dict(self.left_out),
            **censored,
            "notes": list(self.notes),
        }


def _spread_in_words(values: Array, unit: str) -> str:
    return ", ".join(f"{name} {value:.6g}{unit}" for name, value in _spread(values).items())


def _spread(values: Array) -> dict[str, float]:
    mean = (values / len(values)).sum()  # the plain sum of huge values would overflow
    return {"least": float(values.min()), "mean": float(mean), "greatest": float(values.max())}
