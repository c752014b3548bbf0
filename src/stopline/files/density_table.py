"""Times and densities from a table."""

import re

import numpy as np

from stopline.files.reading import Reading
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import is_value
from stopline.files.tables.choosing import Choices, ask, asked_column, record, row_filters
from stopline.files.tables.columns import Ledger, Table
from stopline.files.tables.numbers import durations, numbers
from stopline.quantities.checks import Array

# In textbooks f is the density, and F its integral.
CUMULATIVE = re.compile(r"F\b")


def read_densities(table: Table, choices: Choices) -> Reading:
    """The times, in seconds, and the densities as they are written."""
    filters, ledger = row_filters(table, choices), Ledger()
    time, density = _columns(table, choices)
    cells = table.cells([time, density], ledger, filters)
    times, heights = cells[time], cells[density]
    (t, unit), f = durations(times, choices.time_unit), numbers(heights)
    times.require(t, t >= 0, "a time must be zero or positive")
    times.require(t, np.diff(t, prepend=0.0) >= 0, "a time must not be before the last")
    heights.require(f, f >= 0, "a density must be zero or positive")
    if len(t) < 2:
        table.source.refuse(times.lines[0], "a density table needs at least two rows")
    notes = [] if choices.column else _on_probabilities(table, density, f)
    rest = {"form": "density table", "values": (t, f), "rows": len(t), "unit": unit}
    return record(table, {"time": time, "density": density}, filters, ledger, notes, **rest)


def _on_probabilities(table: Table, index: int, f: Array) -> list[str]:
    """A note, if a column that is not named as a density runs like P(T ≤ t) or P(T > t)."""
    name, steps = table.name(index), np.diff(f)
    vouched = table.words(index) & known.DENSITY and not CUMULATIVE.match(name)
    if len(f) > 2 and not vouched and (steps >= 0).all() and f[0] < f[-1] == 1:
        kind = "rises to 1, like a cumulative probability"
    elif name in ("S", "S(t)") and f[0] == 1 and (steps <= 0).all():
        kind = "falls from 1, like a survival function"
    else:
        return []
    return [
        f"Column {table.label(index)} {kind}, but is taken for a density. If it is one, confirm "
        f"it with --column {index + 1}. If not, give its slopes, with --steps."
    ]


def _columns(table: Table, choices: Choices) -> tuple[int, int]:
    layout = table.layout
    names = {i: table.words(i) for i in table.indices}
    # Programs write their row numbers under an empty name.
    numbering = {i for i, name in enumerate(layout.names or []) if name in ("", "#")}
    filled = [i for i in names if len(table.sample(i))]
    # A first column of 0:00, 0:05 holds the times, unless two columns of numbers could do.
    if len(filled) == 1 and filled != [0] and any(map(is_value, layout.column(0))):
        filled.insert(0, 0)
    numeric = [i for i in filled if i not in numbering and not names[i] & known.INDEX]
    density = None if choices.column is None else asked_column(table, choices.column)
    if layout.width < 2:
        cause = "a density table needs two columns, time and density"
        table.source.refuse(layout.sample[0].line, f"{cause}. For observed reds use --red-times")
    heights = known.DENSITY | known.WEIGHT | known.NOT_A_DENSITY
    times = [i for i in names if names[i] & known.TIME and not names[i] & heights and i != density]
    if choices.time_column is not None:
        times = [asked_column(table, choices.time_column, "--time-column")]
    if density is None:
        usable = [i for i in names if i not in times and not names[i] & known.NOT_A_DENSITY]
        rest = [i for i in numeric if i not in times]
        found = (
            [i for i in usable if names[i] & known.DENSITY]
            or [i for i in usable if names[i] & known.WEIGHT]
            or [i for i in (rest if times else rest[1:]) if i in usable]
        )
        if len(found) != 1:
            ask(table, "cannot tell which column holds the densities")
        density = found[0]
    others = [i for i in numeric if i != density and not names[i] & heights]
    if len(times) > 1:
        times = [i for i in times if i in others and not names[i] & known.OTHER_UNITS]
    elif not times:
        with np.errstate(invalid="ignore"):
            rising = [i for i in others if (np.diff(table.sample(i)) >= 0).all()]
        times = others if len(others) == 1 else rising
    if len(times) != 1 or times[0] == density:
        ask(table, "cannot tell which column holds the times", "--time-column")
    return times[0], density
