"""Which columns say when each row was recorded."""

import re
from collections.abc import Set

import numpy as np

from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import clock_in
from stopline.files.tables.choosing import Choices, asked_column
from stopline.files.tables.columns import Columns, Table
from stopline.files.tables.half_read import gives_fractions

TIME = "time"
DATE = "date"
NO_TIMES = "cannot tell which column holds the times: name it with --time-column"


def time_columns(table: Table, choices: Choices, fillers: Set[str]) -> Columns:
    """The column of a recording's times, and of its dates. Its name may have `fillers` too."""
    if choices.time_column is not None:
        found = [asked_column(table, choices.time_column, "--time-column")]
    else:
        found = _named_for_time(table, fillers)
        if len(found) != 1:
            found = _holding_clocks(table)
    return with_date_column(table, found[0]) if len(found) == 1 else {}


def with_date_column(table: Table, time: int) -> Columns:
    """A column of times, and the column of dates that it needs, if any."""
    dates = table.named(known.DATES)
    clock = first_clock(table, time)
    if dates and dates != [time] and clock and not clock["date"]:
        return {DATE: dates[0], TIME: time}
    return {TIME: time}


def _named_for_time(table: Table, fillers: Set[str]) -> list[int]:
    fillers = (fillers - known.START) | {"and", "of", "day"}
    found = table.called(known.INSTANT | known.UNITS | {"simsec"}, fillers)
    found = [index for index in found if not _is_a_part_of_another(table, index, found)]
    dates = table.named(known.DATES)
    return [index for index in found if index not in dates] or found


def _is_a_part_of_another(table: Table, index: int, columns: list[int]) -> bool:
    """Whether a column such as "ms" holds the fractions of another's whole seconds."""
    return any(gives_fractions(table, index, other) for other in columns if other != index)


def _holding_clocks(table: Table) -> list[int]:
    """The columns of times like 07:00:03, but for those named as lengths, starts or ends."""
    dates = table.named(known.DATES)
    found = []
    for index in table.indices:
        if index in dates or table.words(index) & (known.DURATION | known.START | known.END):
            continue
        clock = first_clock(table, index)
        if clock and clock["third"]:
            found.append(index)
    return found


def first_clock(table: Table, index: int) -> re.Match[str] | None:
    """The parts of a column's first cell, if that is a clock time or a timestamp."""
    cells = table.layout.column(index)
    return clock_in(cells[0]) if cells else None


def runs_one_way(table: Table, index: int) -> bool:
    """Whether the top of a column never falls, or never rises."""
    steps = np.diff(table.sample(index, clocks=True))
    return bool((steps >= 0).all() or (steps <= 0).all())


def may_be_times(table: Table, index: int) -> bool:
    """Whether a column is named for a time and runs one way, so that it may say when."""
    return bool(table.words(index) & (known.INSTANT | known.START)) and runs_one_way(table, index)
