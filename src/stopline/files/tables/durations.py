"""Lengths of time out of the cells of a column: numbers in a unit, 1:03.5, or 1 min 3.5 s."""

import re
from dataclasses import replace

import numpy as np

from stopline.checks import Array
from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.numbers import Cells, numbers
from stopline.files.tables.time_units import HOURS_MINUTES, MINUTES_SECONDS, SECOND, TimeUnit

# Sums and products are rounded to nanoseconds, so that 1:18.4 is the same float as 78.4.
DECIMALS = 9
ASSUMED = "s (assumed: the file names no unit)"


def unit_of(cells: Cells, given: TimeUnit | None) -> tuple[TimeUnit | None, str]:
    """The unit that the user or else the header gives, and that fact in words."""
    if given:
        return given, f"{given.name} (from --time-unit)"
    if unit := time_units.in_name(cells.name):
        return unit, f"{unit.name} (from the header)"
    return None, ASSUMED


def durations(cells: Cells, given: TimeUnit | None) -> tuple[Array, str]:
    """The cells in seconds, and their unit in words. A cell's own unit comes before all others."""
    unit, told = unit_of(cells, given)
    own: dict[str, tuple[float, str]] = {}
    if re.search(r"[:a-df-z]", "".join(cells.texts), re.IGNORECASE):
        found = ((text, _with_own_unit(text, unit)) for text in set(cells.texts))
        own = {text: length for text, length in found if length}
    if not own:
        return _scaled(cells, unit or SECOND), told
    values = np.array([own[text][0] if text in own else np.nan for text in cells.texts])
    forms = " and ".join(sorted({form for _, form in own.values()})) + " (from the cells)"
    bare = np.flatnonzero(np.isnan(values))
    if not bare.size:
        return values, forms
    rest = replace(
        cells, lines=[cells.lines[i] for i in bare], texts=[cells.texts[i] for i in bare]
    )
    values[bare] = _scaled(rest, unit or SECOND)
    # Among 1:03 and 1:18, a bare 45 is seconds. A bare 1.06 may be a mistyped 1:06.
    if unit is None and any(form != "s" for _, form in own.values()):
        for row in bare[values[bare] < 10][:1]:
            cells.refuse(row, "has no unit, unlike other rows: give it one, or pass --time-unit")
    return values, f"{forms}, and {told}"


def _scaled(cells: Cells, unit: TimeUnit) -> Array:
    values = numbers(cells)
    if unit.seconds is None:
        cells.refuse(
            0,
            f"is a bare number, but its unit is given as {unit.name}. Pass the length of one unit, "
            'as in --time-unit s or --time-unit "1/25 s"',
        )
    if unit.seconds == 1:
        return values
    with np.errstate(over="ignore"):
        values = values * unit.seconds.numerator / unit.seconds.denominator
        values = values.round(DECIMALS) if unit.seconds > 1 else values
    for row in np.flatnonzero(~np.isfinite(values))[:1]:
        cells.refuse(row, "is too large")
    return values


def _with_own_unit(text: str, unit: TimeUnit | None) -> tuple[float, str] | None:
    text = cell_kinds.plain(text).removeprefix(cell_kinds.NO_DAYS)
    if spelt := cell_kinds.SPELT.fullmatch(text):
        if cell_kinds.is_number(text) and unit in (None, SECOND) and "," in text:
            return None  # whether the comma is a decimal mark is judged from the whole column
        parts = zip(spelt.groups(), (3600, 60, 1, 1e-3), ("h", "min", "s", "ms"), strict=True)
        used = [(float(part.replace(",", ".")) * size, name) for part, size, name in parts if part]
        return round(sum(length for length, _ in used), DECIMALS), " ".join(n for _, n in used)
    clock = re.fullmatch(r"(?:(\d{1,4}):(?=[0-5]?\d:))?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", text, re.A)
    if not clock:
        return None
    hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
    total = 3600 * hours + 60 * minutes + seconds
    name = unit.name if unit else ""
    if clock[1] is None:
        hourly = name in (HOURS_MINUTES, "h")
        total, form = (60 * total, HOURS_MINUTES) if hourly else (total, MINUTES_SECONDS)
    elif name == MINUTES_SECONDS and seconds == 0 and total >= 600:
        # A spreadsheet takes a typed 1:03 for an hour and three minutes, and saves 1:03:00.
        total, form = total / 60, "mm:ss:00"
    else:
        form = time_units.HOURS_MINUTES_SECONDS
    return round(total, DECIMALS), form
