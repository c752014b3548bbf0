"""Red times and density tables, from files as people save them."""

import re
import warnings
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files import decoding
from stopline.files.density_table import read_densities
from stopline.files.output import PathLike
from stopline.files.reading import Reading, ReadingWarning
from stopline.files.reds.controller_log import controller_log
from stopline.files.reds.state_columns import state_table, without_red
from stopline.files.reds.table import read_table
from stopline.files.tables.choosing import Choices, checked
from stopline.files.tables.columns import Table
from stopline.files.tables.instants import ROUNDING_SECONDS
from stopline.files.tables.layout import find_layout
from stopline.files.tables.rows import SAMPLE_ROWS, Lines, Source
from stopline.files.tables.workbook import read_workbook
from stopline.quantities.checks import Array

MOST_MEGABYTES = 100
MOST_LINES = 5_000_000
# A log may be larger, because its rows are kept only as numbers.
MOST_LOG_MEGABYTES = 600
MOST_LOG_LINES = 12_000_000
WAYS_OUT = {
    "red_times": "load the file in Python, and call stopline.reds_from_states or from_red_times",
    "density_table": "load the file in Python, and call stopline.from_table",
}
NO_TABLES = {
    "JSON": r"""\s*(?:\{\s*["}]|\[\s*[\[{"\]]|\[\s*-?[\d.]+\s*(?:,|\]\s*\Z))""",
    "XML or HTML": r"\s*<(?:[?!]|[A-Za-z][^<>]{0,999}>\s*<)",
}


def read_red_times(path: PathLike, column: str | int | None = None, **options: Any) -> Array:
    """Read the lengths of whole reds, in seconds, from text, a workbook or Parquet.

    The file may list lengths, starts and ends, a tally, cycles or the signal's states, or be a
    controller's log of events. Each note on the data is issued as a `ReadingWarning`.

    Parameters
    ----------
    path : path
    column : str or int, optional
        The column's name, or its number counted from 1. By default, the evident one.
    phase, device : int or str, optional
        Which signal phase and controller to read, if the file has several.
    where : str, optional
        Read only some rows, as in ``"state=red"``.
    sheet : str or int, optional
        The workbook's sheet, if several hold numbers.
    start_column, end_column, count_column, time_column : str or int, optional
        The columns of the reds' starts and ends, of a tally's counts (or ``"none"``), and of the
        times of events or states.
    time_unit : str, optional
        Such as "ms", "min", "0.1 s" or "mm:ss". By default the header's, or else seconds.
    decimal : {"point", "comma"}, optional
    date_order : {"dmy", "mdy", "ymd"}, optional
    states : str or dict, optional
        What the codes or letters of a table of states mean, as in ``"0=red,1=green,3=amber"``.
    censored_column : str or int, optional
        Only ``"none"``, since lengths alone cannot say which are censored. Give a column to
        `read_file`, and pass its reading's `censored` on to `stopline.from_red_times`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "reds.csv")
    ...     _ = path.write_text("Cycle;Red (s)\\n1;14,5\\n2;23,8\\n")
    ...     read_red_times(path)
    array([14.5, 23.8])
    """
    reading = read_file("red_times", path, column=column, **options)
    if reading.censored is not None:
        raise InvalidProblem(
            "read_red_times returns only lengths, so it would lose which are censored. Call "
            "reading = read_file('red_times', ...) with the same options, and then "
            "stopline.from_red_times(reading.values[0], censored=reading.censored)"
        )
    (reds,) = _values(reading)
    return reds


def read_density_table(
    path: PathLike, column: str | int | None = None, **options: Any
) -> tuple[Array, Array]:
    """Read times and densities from text, a workbook or Parquet, for `stopline.from_table`.

    Parameters
    ----------
    path : path
    column : str or int, optional
        The name of the densities' column, or its number counted from 1. By default, the evident
        one.
    time_column : str or int, optional
        By default the column named for time, or else the only other one that rises.
    where, sheet, time_unit, decimal : optional
        As for `read_red_times`. The times come back in seconds, and the densities as written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("t (min),f\\n0,2\\n0.5,0\\n")
    ...     read_density_table(path)
    (array([ 0., 30.]), array([2., 0.]))
    """
    t, f = _values(read_file("density_table", path, column=column, **options))
    return t, f


def _values(reading: Reading) -> tuple[Array, ...]:
    for note in reading.notes:
        warnings.warn(f"{reading.path}: {note}", ReadingWarning, stacklevel=3)
    return reading.values


def read_file(key: str, path: PathLike, **options: Any) -> Reading:
    """Read a file, and say what was read.

    Parameters
    ----------
    key : {"red_times", "density_table"}
    path : path
    **options
        Those of `read_red_times` or of `read_density_table`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "reds.csv")
    ...     _ = path.write_text("Red (s),Observations\\n25,3\\n45,1\\n")
    ...     read_file("red_times", path).facts()["Reds"]
    '4: least 25 s, mean 30 s, greatest 45 s'
    """
    if key not in ("red_times", "density_table"):
        raise InvalidProblem(f"key must be 'red_times' or 'density_table', not {key!r}")
    choices = checked(key, options)
    return _read_reds(path, choices) if key == "red_times" else _read_densities(path, choices)


def _read_densities(path: PathLike, choices: Choices) -> Reading:
    table = open_table(path, choices, WAYS_OUT["density_table"])
    if controller_log(table, choices):
        table.refuse("this is a controller log: read it with --red-times")
    _limit_lines(table.source, MOST_LINES)
    return read_densities(table, choices)


def _read_reds(path: PathLike, choices: Choices) -> Reading:
    needs_two_columns = choices.states is not None or choices.censored_column not in (None, "none")
    way_out = WAYS_OUT["red_times"]
    table = open_table(path, choices, way_out, one_column_will_do=not needs_two_columns)
    log = controller_log(table, choices)
    if log:
        return log.read()
    _limit_lines(table.source, MOST_LINES)
    states = state_table(table, choices)
    if states:
        return states.read()
    return _checked_by_states(table, choices)


def _checked_by_states(table: Table, choices: Choices) -> Reading:
    """A red for each row, unless --where chose red rows that are not the signal's whole reds."""
    from_states = _read_with_other_states(table, choices)
    if from_states is None:
        return read_table(table, choices, MOST_LINES)
    try:
        from_rows = read_table(table, choices, MOST_LINES)
    except InvalidProblem:
        return from_states
    listed = np.sort(from_rows.values[0])
    whole = from_states.values[0]
    shorter = np.searchsorted(listed, whole - ROUNDING_SECONDS)
    not_longer = np.searchsorted(listed, whole + ROUNDING_SECONDS)
    every_whole_red_is_listed = (shorter < not_longer).all()
    return from_rows if every_whole_red_is_listed else from_states


def _read_with_other_states(table: Table, choices: Choices) -> Reading | None:
    """The table as one of states, if it is one once --where no longer keeps only its red rows."""
    all_states = replace(choices, where=without_red(choices.where))
    if all_states.where == choices.where:
        return None
    try:
        states = state_table(table, all_states)
        return states.read() if states else None
    except InvalidProblem:  # the rows need not be states in turn
        return None


def open_table(
    path: PathLike, choices: Choices, way_out: str, *, one_column_will_do: bool = False
) -> Table:
    """The table in a file. `choices.column` helps to tell a header from a title.

    A refusal of its layout ends with the `way_out`, which says how to do without the file.
    """
    source = replace(_open_source(path, choices), decimal=choices.decimal, way_out=way_out)
    if source.separator is None:
        _refuse_markup(source)
    _limit_lines(source, MOST_LOG_LINES)
    return Table(source, find_layout(source, one_column_will_do, choices.column))


def _open_source(path: PathLike, choices: Choices) -> Source:
    """The lines of a text file, a workbook's sheet or a Parquet file, whatever its name ends in."""
    name = str(path)
    data = decoding.read_bytes(path, _megabytes)
    if data.startswith(decoding.ZIP):
        source = read_workbook(name, data, choices.sheet, MOST_MEGABYTES)
    elif data.startswith(decoding.OLD_OFFICE):
        raise InvalidProblem(
            f"{name} is a spreadsheet workbook in the old .xls format, or has a password: save it "
            "as .xlsx or CSV, with none"
        )
    elif choices.sheet is not None:
        raise InvalidProblem(f"{name} is no workbook, so it takes no --sheet")
    elif data.startswith(decoding.PARQUET):
        if not find_spec("pyarrow"):
            cause = f"{name} is a Parquet file, which needs the extra parquet"
            raise InvalidProblem(f"{cause}: pip install pyarrow")
        from stopline.files.tables.parquet import read_parquet  # pyarrow is optional, and heavy

        source = read_parquet(name, data, MOST_LOG_MEGABYTES, MOST_LOG_LINES)
    else:
        source = Source(name, Lines(decoding.text_blocks(path, data)))
    return source


def _refuse_markup(source: Source) -> None:
    top = "\n".join(islice(filter(str.strip, source.lines), SAMPLE_ROWS))
    for kind, start in NO_TABLES.items():
        if re.match(start, top):
            source.refuse_layout(None, f"this is {kind}, which is not read: convert it to CSV")


def _megabytes(top: bytes) -> int:
    like_a_log = re.search(rb"(?i)param|event.?(id|code)|phases in use", top.replace(b"\0", b""))
    return MOST_LOG_MEGABYTES if like_a_log or top.startswith(decoding.PARQUET) else MOST_MEGABYTES


def _limit_lines(source: Source, most: int) -> None:
    if len(source.lines) - 1 > most:
        raise InvalidProblem(f"{source.name} has more than the limit of {most:,} lines")
