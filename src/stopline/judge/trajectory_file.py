"""A trajectory from a table of times and speeds, as people and programs save them."""

import math
import re
from collections.abc import Collection
from dataclasses import fields, replace
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.output import PathLike
from stopline.files.readers import open_table
from stopline.files.reading import Reading
from stopline.files.reds.naming import A_TIMESTAMP
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import NUMBER, clock_in, quoted, tidy
from stopline.files.tables.choosing import Choices, ask, asked_column, checked, record, row_filters
from stopline.files.tables.columns import Ledger, Table
from stopline.files.tables.half_read import on_unread_parts
from stopline.files.tables.instants import since_first, with_dates
from stopline.files.tables.numbers import Cells, durations, numbers
from stopline.files.tables.time_columns import (
    DATE,
    TIME,
    first_clock,
    time_columns,
    with_date_column,
)
from stopline.quantities.checks import Array
from stopline.quantities.units import SPEED, to_si

# The options for a law's file that make sense for a drive.
OPTIONS = ("time_column", "time_unit", "date_order", "decimal", "sheet", "where")
# A spreadsheet counts days since 1900. This is 1970, and a drive is over within an hour.
FIRST_SPREADSHEET_DAY = 25_569
LONGEST_DRIVE_IN_DAYS = 1 / 24
WAY_OUT = "load the file in Python, and pass the times and the speeds to stopline.assess"
SPEEDS = {"v", "speed", "speeds", "velocity", "vel", "geschwindigkeit", "vitesse", "velocidad"}
# Units of speed, as they are spelt at the end of a column's name.
UNITS = {
    "m/s": r"m[ _]?(/|per)?[ _]?s(ec)?|mps",
    "km/h": r"km[ _]?(/|per)?[ _]?hr?|km?ph",
    "mph": r"mph|mi[ _]?(/|per)[ _]?hr?",
    "ft/s": r"ft[ _]?(/|per)?[ _]?s(ec)?|fps",
}
# These names only prompt a note.
VEHICLES = {"id", "vehicle", "veh", "car", "track", "trip", "run"}
FLAG = "--columns T,V"


class TrajectoryReading(Reading):
    """The `Reading` of a trajectory, whose `values` are times and speeds."""

    def facts(self) -> dict[str, str]:
        """What was read, for people."""
        return {name.replace("Densities", "Speeds"): text for name, text in super().facts().items()}

    def to_dict(self) -> dict[str, Any]:
        """The same for JSON."""
        return {key.replace("densities", "speeds"): x for key, x in super().to_dict().items()}


def read_trajectory(
    path: PathLike,
    columns: str | None = None,
    *,
    in_si: bool = False,
    red_until: float = math.inf,
    **options: Any,
) -> TrajectoryReading:
    """Read times and speeds. `columns` names both, as in ``"time,speed"`` or ``"1,3"``.

    Speeds by the hour become m/s. Any other unit is converted only if the problem is `in_si`,
    since otherwise it may be the problem's own. The `options` are among `OPTIONS`.

    A drive on a clock of its own is timed from its first row. That is so if its times are dates or
    times of day. It is also so if the first is negative, or later than `red_until` or than the
    drive lasts.
    """
    asked = None if columns is None else [name.strip() for name in columns.split(",")]
    if asked is not None and len(asked) != 2:
        raise InvalidProblem(f"--columns takes two names or numbers, as in t,v, not {columns!r}")
    choices = replace(checked("red_times", options), column=asked[1] if asked else None)
    table = open_table(path, choices, WAY_OUT)
    if asked:
        time, speed = (asked_column(table, name, FLAG) for name in asked)
    else:
        time, speed = _evident(table, choices)
    if time == speed:
        ask(table, "times and speeds need a column each", FLAG)
    clock = first_clock(table, time)
    used = with_date_column(table, time) if clock and clock["third"] else {TIME: time}
    used["speed"] = speed

    if asked or choices.time_column:
        notes = on_unread_parts(table, choices, time, used.values(), None)
    else:
        flag = f"--columns {time + 1},{speed + 1}"
        notes = on_unread_parts(table, choices, time, used.values(), flag)
        notes += _on_distances(table, time, flag)
    ledger = Ledger()
    filters = row_filters(table, choices)
    cells = table.cells(list(dict.fromkeys([time, *used.values()])), ledger, filters)
    times = cells[time]
    if DATE in used:
        times = replace(times, texts=with_dates(cells[used[DATE]].texts, times.texts))
    t, time_unit, on_start = _times(times, choices, red_until)
    factor, speed_unit = _speed_unit(table.name(speed), in_si)
    read = [*used.values(), *(each.column for each in filters)]
    notes += _on_ignored_columns(table, read, converted=factor != 1)
    reading = record(
        table,
        used,
        filters,
        ledger,
        notes + on_start,
        form="trajectory",
        values=(t, numbers(cells[speed]) * factor),
        rows=len(t),
        unit=f"{time_unit}; speeds {speed_unit}",
    )
    return TrajectoryReading(**{each.name: getattr(reading, each.name) for each in fields(reading)})


def _times(cells: Cells, choices: Choices, red_until: float) -> tuple[Array, str, list[str]]:
    """The times on the problem's clock, their unit in words, and a note on where they start."""
    if _are_instants(cells):
        t, unit = since_first(cells, choices.time_unit, choices.date_order)
        own_clock = True
    else:
        t, unit = durations(cells, choices.time_unit)
        # A first time soon after 0 is a start that was not logged, which the assessment reports.
        # "Soon" is while the light may be red, and within the drive's own duration.
        starts_soon = 0 < t[0] < min(red_until, t[-1] - t[0])
        own_clock = t[0] != 0 and not starts_soon
    cells.require(t, np.diff(t, prepend=t[0]) >= 0, "a time must not be before the last")
    if not own_clock:
        return t, unit, []
    like_days = t[0] > FIRST_SPREADSHEET_DAY and 0 < t[-1] - t[0] < LONGEST_DRIVE_IN_DAYS
    if like_days and choices.time_unit is None:
        cells.source.refuse(None, "the times are like a spreadsheet's dates: pass --time-unit days")
    note = f"The drive is timed from its first row, so {quoted(cells.texts[0])} is t = 0."
    return t - t[0], unit, [note]


def _are_instants(cells: Cells) -> bool:
    """Whether the times are dates, times of day or Unix times, and not times since some start."""
    first = tidy(cells.texts[0])
    clock = clock_in(first)
    if not clock:
        return bool(NUMBER.fullmatch(first)) and float(first.replace(",", ".")) >= A_TIMESTAMP
    # "half" is am or pm. "first" and "third" are the numbers between colons, so only h:m:s has a
    # third. Its hours are 0 at the start of a drive, unless it is a time of day.
    if clock["date"] or clock["half"] or clock["zone"]:
        return True
    if clock["third"]:
        return int(clock["first"]) > 0
    # A spreadsheet saves times of day as 59:50.0, and those start again at the full hour.
    last = clock_in(cells.texts[-1])
    return bool(last and not last["third"] and int(last["first"]) < int(clock["first"]))


def _on_distances(table: Table, time: int, flag: str) -> list[str]:
    if table.name(time).lower() != "s":
        return []
    return [
        f"Column {table.label(time)} is taken for times in seconds, but s often stands for the "
        f"distance. Speeds by distance must be converted first. To confirm the times, pass {flag}."
    ]


def _on_ignored_columns(table: Table, read: list[int], converted: bool) -> list[str]:
    """Notes on the columns that may give the unit of the speeds, or tell vehicles apart."""
    notes = []
    for index in table.other_than(read):
        cells = [cell.strip().lower() for cell in table.layout.column(index)]
        other_units = (spelling for unit, spelling in UNITS.items() if unit != "m/s")
        if not converted and any(re.fullmatch(unit, cells[0]) for unit in other_units):
            notes.append(
                f"Column {table.label(index)} seems to give the unit of the speeds, but is not "
                "read. To have them converted, end their own header with the unit."
            )
        elif table.words(index) & VEHICLES and 1 < len(set(cells)) < len(cells):
            notes.append(
                f"The rows are read as one drive. If column {table.label(index)} tells drives "
                f'apart, choose one with --where "{table.name(index)}=VALUE".'
            )
    return notes


def _evident(table: Table, choices: Choices) -> tuple[int, int]:
    """The column of times and the column of speeds."""
    if table.layout.width < 2:
        first = table.layout.sample[0].line
        table.source.refuse_layout(first, "a trajectory needs two columns, time and speed")
    if table.layout.width == 2 and table.layout.names is None:
        time = asked_column(table, choices.time_column or "1", "--time-column")
        return time, 1 - time
    times = _time_candidates(table, choices)
    speeds = _named(table, SPEEDS, ())
    for found, what in ((times, "times"), (speeds, "speeds")):
        if len(found) != 1:
            ask(table, f"cannot tell which column holds the {what}", FLAG)
    return times[0], speeds[0]


def _time_candidates(table: Table, choices: Choices) -> list[int]:
    """The columns that may hold the times. The caller needs exactly one.

    A single column with a word for time in its name wins, unless the user chose one. Otherwise the
    column is found as in a file of a signal's states (docs/files.md).
    """
    named = _named(table, known.TIME, SPEEDS)
    if len(named) == 1 and choices.time_column is None:
        return named
    index = time_columns(table, choices, known.STATE_FILLERS).get(TIME)
    if index is None:
        return named
    # Among further columns, s and h are likelier a distance and a height than seconds and hours.
    lone_letter = len(table.name(index)) == 1 and table.words(index) & known.UNITS
    if lone_letter and table.layout.width > 2 and choices.time_column is None:
        return named
    return [index]


def _named(table: Table, names: Collection[str], unless: Collection[str]) -> list[int]:
    """The columns with one of these words. A name that is nothing more beats v_exact or v_max."""
    words = {i: table.words(i) for i in range(table.layout.width)}
    found = [i for i in words if words[i] & {*names} and not words[i] & {*unless, "max", "limit"}]
    unit_in_brackets = r" ?[(\[].*"
    bare = [i for i in found if re.sub(unit_in_brackets, "", table.name(i)).lower() in names]
    return bare or found


def _speed_unit(name: str, in_si: bool) -> tuple[float, str]:
    """The factor for a column's speeds, and that fact in words."""
    for unit, spelling in UNITS.items():
        if re.search(rf"(?<![a-z/])({spelling})[)\]]?$", name.strip().lower()):
            if unit == "m/s" or (unit == "ft/s" and not in_si):
                return 1.0, f"in {unit} (from the header)"
            return to_si(f"1 {unit}", SPEED, name), f"in {unit} (from the header), converted to m/s"
    return 1.0, f"as they are written, in {'m/s' if in_si else 'the unit of v_max'}"
