"""Times and densities from a table."""

import re

import numpy as np

from stopline.files.reading import Reading
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import is_value
from stopline.files.tables.choosing import Choices, ask, asked_column, record, row_filters
from stopline.files.tables.columns import Ledger, Table
from stopline.files.tables.half_read import on_unread_parts
from stopline.files.tables.numbers import durations, numbers
from stopline.quantities.checks import Array

# In textbooks f is the density, and F its integral.
CUMULATIVE = re.compile(r"F\b")
HEIGHTS = known.DENSITY | known.WEIGHT | known.NOT_A_DENSITY


def read_densities(table: Table, choices: Choices) -> Reading:
    """The times, in seconds, and the densities as they are written."""
    filters = row_filters(table, choices)
    time, density = _columns(table, choices)
    ledger = Ledger()
    cells = table.cells([time, density], ledger, filters)
    times = cells[time]
    t, unit = durations(times, choices.time_unit)
    f = numbers(cells[density])
    times.require(t, t >= 0, "a time must be zero or positive")
    times.require(t, np.diff(t, prepend=0.0) >= 0, "a time must not be before the last")
    cells[density].require(f, f >= 0, "a density must be zero or positive")
    if len(t) < 2:
        table.source.refuse(times.lines[0], "a density table needs at least two rows")
    notes = [] if choices.column else _on_probabilities(table, density, f)
    used = {"time": time, "density": density}
    notes += on_unread_parts(table, choices, time, used.values(), None)
    return record(
        table,
        used,
        filters,
        ledger,
        notes,
        form="density table",
        values=(t, f),
        rows=len(t),
        unit=unit,
    )


def _on_probabilities(table: Table, index: int, f: Array) -> list[str]:
    """A note, if a column that is not named as a density runs like P(T ≤ t) or P(T > t)."""
    name = table.name(index)
    steps = np.diff(f)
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
    """The column of times, and that of densities."""
    density = None if choices.column is None else asked_column(table, choices.column)
    if table.layout.width < 2:
        cause = "a density table needs two columns, time and density"
        line = table.layout.sample[0].line
        table.source.refuse_layout(line, f"{cause}. For observed reds use --red-times")
    if choices.time_column is None:
        named = [i for i in table.indices if table.words(i) & known.TIME and i != density]
        times = [i for i in named if not table.words(i) & HEIGHTS]
    else:
        times = [asked_column(table, choices.time_column, "--time-column")]
    numeric = _numeric_columns(table)
    if density is None:
        density = _density_column(table, numeric, times)

    others = [i for i in numeric if i != density and not table.words(i) & HEIGHTS]
    if len(times) > 1:
        times = [i for i in times if i in others and not table.words(i) & known.OTHER_UNITS]
    elif not times and len(others) == 1:
        times = others
    elif not times:
        with np.errstate(invalid="ignore"):
            times = [i for i in others if (np.diff(table.sample(i)) >= 0).all()]
    if len(times) != 1 or times[0] == density:
        ask(table, "cannot tell which column holds the times", "--time-column")
    return times[0], density


def _numeric_columns(table: Table) -> list[int]:
    """The columns of numbers, other than those that number the rows."""
    layout = table.layout
    filled = [i for i in table.indices if len(table.sample(i))]
    # A first column of 0:00, 0:05 holds the times, unless two columns of numbers could do.
    if len(filled) == 1 and filled != [0] and any(map(is_value, layout.column(0))):
        filled.insert(0, 0)
    # Programs write their row numbers under an empty name.
    numbering = {i for i, name in enumerate(layout.names or []) if name in ("", "#")}
    return [i for i in filled if i not in numbering and not table.words(i) & known.INDEX]


def _density_column(table: Table, numeric: list[int], times: list[int]) -> int:
    """The column named for densities or for weights, or else the only one beside the times."""
    usable = [i for i in table.other_than(times) if not table.words(i) & known.NOT_A_DENSITY]
    beside_times = [i for i in numeric if i not in times] if times else numeric[1:]
    found = (
        [i for i in usable if table.words(i) & known.DENSITY]
        or [i for i in usable if table.words(i) & known.WEIGHT]
        or [i for i in usable if i in beside_times]
    )
    if len(found) != 1:
        ask(table, "cannot tell which column holds the densities")
    return found[0]
