"""A trajectory from a table of times and speeds, as people and programs save them."""

import re
from collections.abc import Collection
from dataclasses import fields
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.output import PathLike
from stopline.files.readers import open_table
from stopline.files.reading import Reading
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, ask, asked_column, record
from stopline.files.tables.columns import Ledger, Table
from stopline.files.tables.numbers import durations, numbers
from stopline.quantities.units import SPEED, to_si

SPEEDS = {"v", "speed", "speeds", "velocity", "vel", "geschwindigkeit", "vitesse", "velocidad"}
# Units of speed, as they are spelt at the end of a column's name.
UNITS = {
    "m/s": r"m[ _]?(/|per)?[ _]?s(ec)?|mps",
    "km/h": r"km[ _]?(/|per)?[ _]?hr?|km?ph",
    "mph": r"mph|mi[ _]?(/|per)[ _]?hr?",
    "ft/s": r"ft[ _]?(/|per)?[ _]?s(ec)?|fps",
}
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
    path: PathLike, columns: str | None = None, *, in_si: bool = False
) -> TrajectoryReading:
    """Read times and speeds. `columns` names both, as in ``"time,speed"`` or ``"1,3"``.

    Speeds by the hour become m/s. Any other unit is converted only if the problem is `in_si`,
    since otherwise it may be the problem's own.
    """
    asked = None if columns is None else [name.strip() for name in columns.split(",")]
    if asked is not None and len(asked) != 2:
        raise InvalidProblem(f"--columns takes two names or numbers, as in t,v, not {columns!r}")
    table, ledger = open_table(path, Choices(column=asked[1] if asked else None)), Ledger()
    time, speed = [asked_column(table, name, FLAG) for name in asked] if asked else _evident(table)
    if time == speed:
        ask(table, "times and speeds need a column each", FLAG)
    cells = table.cells([time, speed], ledger)
    (t, time_unit), v = durations(cells[time], None), numbers(cells[speed])
    cells[time].require(t, t >= 0, "a time must be zero or positive")
    cells[time].require(t, np.diff(t, prepend=0.0) >= 0, "a time must not be before the last")
    factor, speed_unit = _speed_unit(table.name(speed), in_si)
    reading = record(
        table,
        {"time": time, "speed": speed},
        (),
        ledger,
        (),
        form="trajectory",
        values=(t, v * factor),
        rows=len(t),
        unit=f"{time_unit}; speeds {speed_unit}",
    )
    return TrajectoryReading(**{each.name: getattr(reading, each.name) for each in fields(reading)})


def _evident(table: Table) -> list[int]:
    if table.layout.width < 2:
        first = table.layout.sample[0].line
        table.source.refuse(first, "a trajectory needs two columns, time and speed")
    times, speeds = _named(table, known.TIME, SPEEDS), _named(table, SPEEDS, ())
    if table.layout.width == 2 and table.layout.names is None:
        return [0, 1]
    if table.layout.width == 2 and len(speeds) == 1 and not times:
        times = [i for i in {0, 1} - {*speeds} if table.words(i) and table.words(i) <= known.UNITS]
    for found, what in ((times, "times"), (speeds, "speeds")):
        if len(found) != 1:
            ask(table, f"cannot tell which column holds the {what}", FLAG)
    return times + speeds


def _named(table: Table, names: Collection[str], unless: Collection[str]) -> list[int]:
    """The columns with one of these words. A name that is nothing more beats v_exact or v_max."""
    words = {i: table.words(i) for i in range(table.layout.width)}
    found = [i for i in words if words[i] & {*names} and not words[i] & {*unless, "max", "limit"}]
    return [i for i in found if re.sub(r" ?[(\[].*", "", table.name(i)).lower() in names] or found


def _speed_unit(name: str, in_si: bool) -> tuple[float, str]:
    """The factor for a column's speeds, and that fact in words."""
    for unit, spelling in UNITS.items():
        if re.search(rf"(?<![a-z/])({spelling})[)\]]?$", name.strip().lower()):
            if unit == "m/s" or (unit == "ft/s" and not in_si):
                return 1.0, f"in {unit} (from the header)"
            return to_si(f"1 {unit}", SPEED, name), f"in {unit} (from the header), converted to m/s"
    return 1.0, f"as they are written, in {'m/s' if in_si else 'the unit of v_max'}"
