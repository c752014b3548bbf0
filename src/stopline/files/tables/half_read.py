"""Columns that are not read, but would change the times in one that is."""

from collections.abc import Collection

import numpy as np

from stopline.files.tables import time_units
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import clock_in
from stopline.files.tables.choosing import Choices
from stopline.files.tables.columns import Table

# The words for a fraction of a second, and how many of each make a second.
FRACTIONS = [
    (known.TENTHS, 10),
    (known.HUNDREDTHS, 100),
    (known.MILLISECONDS, 10**3),
    (known.MICROSECONDS | {"us", "usecs", "microsec", "microsecond"}, 10**6),
    (known.NANOSECONDS | {"ns", "nsec", "nsecs", "nano", "nanosec", "nanosecond"}, 10**9),
    (frozenset({"frac", "fraction", "subsec", "subsecond"}), 1),
]
# Numbers that never reach this share of a second are something else, and could change little.
SMALLEST_FRACTION = 0.01
OF_UNITS = frozenset({"unit", "units", "einheit", "unite", "unidad", "unita", "eenheid"})


def on_unread_parts(
    table: Table, choices: Choices, index: int, used: Collection[int], flag: str | None
) -> list[str]:
    """Notes on columns that may hold the unit of the times in column `index`, or their fractions.

    If there is a `flag` by which the user must first confirm the column, unread fractions are
    refused.
    """
    notes = []
    unit = choices.time_unit or time_units.in_name(table.name(index)) or time_units.SECOND
    for other in table.other_than(used):
        if _gives_other_units(table, other, unit):
            notes.append(
                f"Column {table.label(other)} seems to give units, but is not read: bare numbers "
                f"are taken to be in {unit.name}. If all have one other unit, pass --time-unit. If "
                "they differ, write each unit in its number's cell."
            )
        elif unit == time_units.SECOND and gives_fractions(table, other, index):
            doubt = (
                f"{table.label(other)} may hold the fractions of the whole seconds in column "
                f"{table.label(index)}"
            )
            if flag is not None:
                table.refuse_layout(
                    f"column {doubt}, and two such columns are not added. If whole seconds will "
                    f"do, pass {flag}"
                )
            notes.append(f"Column {doubt}, but is not read. Lengths may be off by up to 1 s.")
    return notes


def _gives_other_units(table: Table, index: int, unit: time_units.TimeUnit) -> bool:
    if not table.words(index) & OF_UNITS:
        return False
    return bool({time_units.parse(cell) for cell in table.layout.column(index)} - {None, unit})


def gives_fractions(table: Table, index: int, seconds: int) -> bool:
    """Whether a column is named and filled like the rest of the whole `seconds` in another."""
    words = table.words(index)
    of_the_same_time = table.words(seconds) | known.INSTANT | known.SECONDS | {"of", "a", "in"}
    for spellings, per_second in FRACTIONS:
        if words & spellings and words <= spellings | of_the_same_time:
            shares = table.sample(index) / per_second
            varies = len(np.unique(shares)) > 1
            if varies and shares.min() >= 0 and SMALLEST_FRACTION <= shares.max() < 1:
                return _has_whole_seconds(table, seconds)
    return False


def _has_whole_seconds(table: Table, index: int) -> bool:
    clocks = [clock_in(cell) for cell in table.layout.column(index)]
    has_fractions = any(clock and int(clock["fraction"] or 0) for clock in clocks)
    return not has_fractions and not (table.sample(index) % 1).any()
