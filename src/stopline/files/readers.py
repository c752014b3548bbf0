"""Red times and density tables, from files as people save them."""

import difflib
import math
import re
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from stopline.checks import Array, Mask
from stopline.errors import InvalidProblem
from stopline.files.decoding import read_text
from stopline.files.output import PathLike
from stopline.files.reading import Reading
from stopline.files.tables import cell_kinds
from stopline.files.tables.columns import Table
from stopline.files.tables.header import counts_up, find_layout
from stopline.files.tables.rows import Source

MOST_MEGABYTES = 100
MOST_LINES = 5_000_000
# Unix times are larger than this, and no red is: it is over three years in seconds.
A_TIMESTAMP = 1e8


def read_file(key: str, path: PathLike, **options: Any) -> Reading:
    """Read the file of the law `key`, "red_times" or "density_table", and say what was read."""
    column = options.get("column")
    values = (
        (read_red_times(path, column),) if key == "red_times" else read_density_table(path, column)
    )
    table, index = _open(path, column, one_column_will_do=key == "red_times")
    if key == "red_times":
        used = {"length": _red_column(table) if index is None else index}
    else:
        used = dict(zip(("time", "density"), _density_columns(table, index), strict=True))
    names = table.layout.names or [str(i + 1) for i in range(table.layout.width)]
    columns = {purpose: names[i] for purpose, i in used.items()}
    ignored = tuple(name for i, name in enumerate(names) if i not in used.values())
    return Reading(str(path), key.replace("_", " "), values, columns, ignored, len(values[0]), "s")


def read_red_times(path: PathLike, column: str | int | None = None) -> Array:
    """Read the lengths of whole reds from a CSV, TSV or plain text file.

    Parameters
    ----------
    path : path
    column : str or int, optional
        The column's name, or its number counted from 1. By default, the evident one.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "reds.csv")
    ...     _ = path.write_text("Cycle;Red (s)\\n1;14,5\\n2;23,8\\n")
    ...     read_red_times(path)
    array([14.5, 23.8])
    """
    table, index = _open(path, column, one_column_will_do=True)
    evident = index is None
    if index is None:
        index = _red_column(table)
    _check_unit(table, index)
    # A log of all signal states has a column of durations too.
    foreign = () if _words(table, index) & cell_kinds.RED else cell_kinds.COLOURS
    lines, (reds,) = table.read([index], foreign)
    _require(table, lines, reds, reds > 0, "a red time must be positive")
    if evident:
        _require(
            table, lines, reds, reds < A_TIMESTAMP, "a red time must be a length, not a timestamp"
        )
        counted = [
            i for i in _numeric(table) if i != index and _words(table, i) & cell_kinds.WEIGHT
        ]
        if counted and len(reds) > 1 and (np.diff(reds) > 0).all():
            table.source.refuse(
                None,
                f"column {table.label(counted[0])} seems to say how often each red occurred. "
                f"List one red a row, or pass --column {index + 1} if the rows are single reds",
            )
    rest = reds[:-1]
    if len(rest) >= 5 and np.ptp(rest) > 0 and math.isclose(reds[-1] / len(rest), rest.mean()):
        table.source.refuse(
            lines[-1],
            f"{reds[-1]:g} is the total of the rows above: remove it, or move it up if it is a red",
        )
    return reds


def read_density_table(path: PathLike, column: str | int | None = None) -> tuple[Array, Array]:
    """Read times and densities from a CSV, TSV or plain text file, for `stopline.from_table`.

    Parameters
    ----------
    path : path
    column : str or int, optional
        The name of the densities' column, or its number counted from 1. By default, the evident
        one. The times are in the column named so, or else in the only other one that rises.
    """
    table, index = _open(path, column, one_column_will_do=False)
    time, index = _density_columns(table, index)
    _check_unit(table, time)
    lines, (t, f) = table.read([time, index])
    _require(table, lines, t, t >= 0, "a time must be zero or positive")
    _require(table, lines, t, np.diff(t, prepend=0.0) >= 0, "a time must not be before the last")
    _require(table, lines, f, f >= 0, "a density must be zero or positive")
    if len(t) < 2:
        table.source.refuse(lines[0], "a density table needs at least two rows")
    return t, f


def _open(
    path: PathLike, column: str | int | None, *, one_column_will_do: bool
) -> tuple[Table, int | None]:
    if isinstance(column, bool) or not isinstance(column, str | int | None):
        raise InvalidProblem(f"column must be a name or a number, not {column!r}")
    text = read_text(path, MOST_MEGABYTES)
    if text.count("\n") > MOST_LINES:
        raise InvalidProblem(f"{path} has more than the limit of {MOST_LINES:,} lines")
    source = Source(str(path), text.split("\n"))
    asked = None if column is None else str(column).strip()
    table = Table(source, find_layout(source, one_column_will_do=one_column_will_do, asked=asked))
    return table, None if asked is None else _asked_column(table, asked)


def _asked_column(table: Table, asked: str) -> int:
    names = table.layout.names or []
    spellings: list[Callable[[str], str]] = [str, lambda s: re.sub(r"[\W_]", "", s.casefold())]
    for spell in spellings:
        found = [i for i, name in enumerate(names) if spell(name) == spell(asked) != ""]
        if len(found) > 1:
            _ask(table, f"{len(found)} columns are named {cell_kinds.quoted(asked)}")
        if found:
            return found[0]
    if re.fullmatch("[0-9]{1,3}", asked) and 1 <= int(asked) <= table.layout.width:
        return int(asked) - 1
    close = "".join(f" (did you mean {n!r}?)" for n in difflib.get_close_matches(asked, names, 1))
    _ask(table, f"there is no column {cell_kinds.quoted(asked)}{close}")


def _ask(table: Table, cause: str) -> NoReturn:
    layout = table.layout
    shown = (layout.names or layout.sample[0].cells)[:12]
    listed = ", ".join(f"{n} = {cell_kinds.quoted(text)}" for n, text in enumerate(shown, 1))
    table.source.refuse(
        layout.sample[0].line,
        f"{cause}. Choose with --column, by {'name or ' * bool(layout.names)}number: {listed}",
    )


def _words(table: Table, index: int) -> set[str]:
    return cell_kinds.words(table.layout.names[index]) if table.layout.names else set()


def _numeric(table: Table) -> list[int]:
    """The columns that hold numbers. One that is mostly spoilt still counts."""
    return [i for i in range(table.layout.width) if len(_sample(table, i))]


def _sample(table: Table, index: int) -> Array:
    texts = (cell_kinds.tidy(text) for text in table.layout.column(index))
    return np.array([float(s.replace(",", ".")) for s in texts if cell_kinds.NUMBER.fullmatch(s)])


def _red_column(table: Table) -> int:
    layout, numeric = table.layout, _numeric(table)
    names = {i: _words(table, i) for i in range(layout.width)}
    filled = [i for i in names if names[i] or any(layout.column(i))]
    if len(filled) == 1 and not names[filled[0]] & cell_kinds.COLOURS:
        return filled[0]
    lengths = [i for i in names if not names[i] & cell_kinds.NOT_A_LENGTH]
    free = [
        i
        for i in lengths
        if not names[i] & (cell_kinds.COLOURS | cell_kinds.LABELS | cell_kinds.WEIGHT)
    ]
    named = [i for i in lengths if names[i] & cell_kinds.RED] or [
        i for i in free if names[i] & cell_kinds.DURATION or set() < names[i] <= cell_kinds.SECONDS
    ]
    if len(named) > 1:
        found = [i for i in named if i in numeric and not names[i] & cell_kinds.OTHER_UNITS]
    else:
        found = named or [
            i
            for i in free
            if i in numeric
            and not counts_up(layout.column(i))
            and _sample(table, i).min() < A_TIMESTAMP
        ]
    # One whole number in every row is as likely to be the signal's number as a fixed red.
    if len(found) != 1 or (not named and _is_one_whole_number(layout.column(found[0]))):
        _ask(table, "cannot tell which column holds the red times")
    return found[0]


def _is_one_whole_number(column: list[str]) -> bool:
    return len(set(column)) == 1 and column[0].isdigit()


def _density_columns(table: Table, density: int | None) -> tuple[int, int]:
    layout = table.layout
    names = {i: _words(table, i) for i in range(layout.width)}
    # Programs write their row numbers under an empty name.
    numbering = {i for i, name in enumerate(layout.names or []) if name in ("", "#")}
    numeric = [i for i in _numeric(table) if i not in numbering and not names[i] & cell_kinds.INDEX]
    if layout.width < 2:
        table.source.refuse(
            layout.sample[0].line,
            "a density table needs two columns, time and density. For observed reds use "
            "--red-times",
        )
    heights = cell_kinds.DENSITY | cell_kinds.WEIGHT | cell_kinds.NOT_A_DENSITY
    times = [
        i for i in names if names[i] & cell_kinds.TIME and not names[i] & heights and i != density
    ]
    if density is None:
        usable = [i for i in names if i not in times and not names[i] & cell_kinds.NOT_A_DENSITY]
        rest = [i for i in numeric if i not in times]
        found = (
            [i for i in usable if names[i] & cell_kinds.DENSITY]
            or [i for i in usable if names[i] & cell_kinds.WEIGHT]
            or [i for i in (rest if times else rest[1:]) if i in usable]
        )
        if len(found) != 1:
            _ask(table, "cannot tell which column holds the densities")
        density = found[0]
    others = [i for i in numeric if i != density and not names[i] & heights]
    if len(times) > 1:
        times = [i for i in times if i in others and not names[i] & cell_kinds.OTHER_UNITS]
    elif not times:
        with np.errstate(invalid="ignore"):
            rising = [i for i in others if (np.diff(_sample(table, i)) >= 0).all()]
        times = others if len(others) == 1 else rising
    if len(times) != 1:
        table.source.refuse(
            layout.sample[0].line,
            "cannot tell which column holds the times: name it t in a header, and no other",
        )
    return times[0], density


def _check_unit(table: Table, index: int) -> None:
    found = _words(table, index)
    if found & cell_kinds.OTHER_UNITS and not found & cell_kinds.SECONDS:
        table.source.refuse(
            None,
            f"column {table.label(index)} is not in seconds. Convert it, or take the unit out of "
            "its name if the whole problem uses that unit",
        )


def _require(table: Table, lines: list[int], values: Array, good: Mask, rule: str) -> None:
    if not good.all():
        first = int(np.argmin(good))
        table.source.refuse(lines[first], f"{rule}, but this one is {values[first]:.15g}")
