"""Reds from a table that has a row for each red, or for each length."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.reading import Reading
from stopline.files.reds import censoring, doubts, naming, tally
from stopline.files.reds.naming import A_TIMESTAMP, END, LENGTH, PAIR_FLAGS, PARTS, START
from stopline.files.reds.red_columns import red_columns
from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.choosing import Choices, record, row_filters
from stopline.files.tables.columns import MERGED, Columns, Filter, Ledger, Table
from stopline.files.tables.instants import ROUNDING_SECONDS, spans
from stopline.files.tables.numbers import DECIMALS, Cells, durations, numbers
from stopline.quantities.checks import Array

POSITIVE = "a red time must be positive"
# Cells such as 0:41:00 are no lengths of reds if most of them come to this many seconds.
A_TIME_OF_DAY = 1800
# With fewer rows above it, a red may equal their sum by chance.
FEWEST_IN_A_TOTAL = 5


def read_table(table: Table, choices: Choices, most_reds: int) -> Reading:
    """The reds in a table."""
    filters = row_filters(table, choices)
    used, notes = red_columns(table, choices)
    if choices.time_column is not None:
        table.refuse("this has no events or states, so it takes no --time-column")
    others = _other_columns(table, choices, used, filters)
    ledger = Ledger()
    cells = table.cells(
        others.taken + others.marks + others.counters + others.labels, ledger, filters
    )

    reds, unit, form = _measure({purpose: cells[i] for purpose, i in used.items()}, choices)
    lines = cells[others.taken[0]].lines
    notes += _on_times(table, choices, used, others, cells, reds)

    candidates = {index: cells[index] for index in others.counters}
    spoken_for = others.taken + others.marks
    counter, on_counts = tally.count_column(table, spoken_for, candidates, reds, choices)
    if counter is None:
        counts = np.ones(len(reds), dtype=np.intp)
    else:
        counts = tally.counts(cells[counter], most_reds)
        used["count"] = counter
        form = f"a tally of {form}"
    repeats = table.repeats_merged(lines, used.values())
    counts[repeats] = 0
    for row in np.flatnonzero(repeats):
        ledger.skip(MERGED, lines[row])

    censored = np.zeros(len(reds), dtype=bool)
    if others.marker:
        censored = censoring.censored(cells[others.marker.column], others.marker.value)
        used["censoring"] = others.marker.column
    # A part of a red may be as short as it likes, so only the whole ones can raise a doubt.
    whole = np.where(censored, 0, counts)
    notes += on_counts
    if whole.any():
        notes += doubts.on_lengths(np.repeat(reds, whole), np.repeat(lines, whole))
    for index in others.labels:
        notes += doubts.on_groups(table, index, cells[index], reds, whole)
    if choices.censored_column is None:
        notes += censoring.on_dropped_reds(table, filters)
        for index in others.marks:
            notes += censoring.on_unread_marks(table, index, cells[index])
    return record(
        table,
        used,
        filters,
        ledger,
        notes,
        form=form,
        values=(np.repeat(reds, counts),),
        rows=len(reds) - int(repeats.sum()),
        unit=unit,
        censored=np.repeat(censored, counts) if others.marker else None,
    )


class _OtherColumns(NamedTuple):
    """The columns that are looked at, beside those that give the reds."""

    # Starts and ends beside the lengths, which serve as a check on them.
    edges: Columns
    marker: censoring.Marker | None
    # The columns of the reds, their edges, the marker and the filters.
    taken: list[int]
    # The columns that may mark censored reds, count the reds, or split them into groups.
    marks: list[int]
    counters: list[int]
    labels: list[int]


def _other_columns(
    table: Table, choices: Choices, used: Columns, filters: list[Filter]
) -> _OtherColumns:
    edges = naming.named_pair(table) if LENGTH in used and not choices.column else {}
    marker = censoring.asked_marker(table, choices, used.values())
    taken = [*used.values(), *edges.values(), *(each.column for each in filters)]
    if marker:
        taken.append(marker.column)
    marks = [index for index in table.other_than(taken) if censoring.may_mark(table, index)]
    counters = tally.count_candidates(table, taken, choices)
    labels = doubts.label_columns(table, taken + marks + counters)
    return _OtherColumns(edges, marker, taken, marks, counters, labels)


def _on_times(
    table: Table,
    choices: Choices,
    used: Columns,
    others: _OtherColumns,
    cells: dict[int, Cells],
    reds: Array,
) -> list[str]:
    """Doubts on whether the cells mean the seconds that they were taken for."""
    notes = doubts.on_unread_parts_of(table, choices, used, others.taken)
    unit_is_named = any(time_units.in_name(table.name(index)) for index in used.values())
    if START in used and not (unit_is_named or choices.time_unit):
        notes += doubts.on_packed_clocks(cells[used[START]].texts + cells[used[END]].texts)
    if others.edges:
        starts = cells[others.edges[START]]
        notes += _on_disagreement(reds, starts, cells[others.edges[END]], choices)
    return notes


def _on_disagreement(reds: Array, starts: Cells, ends: Cells, choices: Choices) -> list[str]:
    try:
        between, _ = spans(starts, ends, choices.time_unit, choices.date_order)
    except InvalidProblem:  # the times are not needed, so their faults are no obstacle
        return []
    differs = abs(between - reds) > ROUNDING_SECONDS
    if not differs.any():
        return []
    row = differs.argmax()
    return [
        f"Line {starts.lines[row]} gives a length of {reds[row]:g} s, but {between[row]:g} "
        f"s pass from its start to its end. To use the times, pass {PAIR_FLAGS}."
    ]


def _measure(columns: Mapping[str, Cells], choices: Choices) -> tuple[Array, str, str]:
    """The reds in seconds, their unit in words, and the table's form."""
    if LENGTH in columns:
        return *_lengths(columns[LENGTH], choices), "red lengths"
    if START in columns:
        return *_ends_less_starts(columns, choices), "starts and ends of reds"
    if "cycle" in columns:
        return *_rest_of_cycle(columns, choices), "cycles, less their greens and yellows"
    return *_sums(columns, choices), "red lengths in parts"


def _lengths(cells: Cells, choices: Choices) -> tuple[Array, str]:
    clock = cell_kinds.clock_in(cells.texts[0])
    pairs = f"If a red runs between two columns, pass {PAIR_FLAGS}"
    if clock and (clock["date"] or clock["half"] or clock["zone"]):
        cells.refuse(0, f"is a point in time, not a length. {pairs}")
    reds, unit = durations(cells, choices.time_unit)
    if (reds.min(), reds.max()) == (0, 1) and not (reds % 1).any():
        lamp = 'If they say when the red lamp is lit, pass --states "1=red,0=green"'
        cells.source.refuse_layout(None, f"the cells{cells.where} are all 0 or 1. {lamp}")
    cells.require(reds, reds > 0, POSITIVE)
    if clock and choices.time_unit is None and np.median(reds) >= A_TIME_OF_DAY:
        cells.refuse(
            int(np.argmax(reds >= A_TIME_OF_DAY)),
            f"looks like a time of day. {pairs}. If a spreadsheet took mm:ss for hh:mm, pass "
            "--time-unit mm:ss. If reds do last so long, pass --time-unit hh:mm:ss",
        )
    if choices.column is None:
        cells.require(reds, reds < A_TIMESTAMP, "a red time must be a length, not a timestamp")
    above = reds[:-1]
    may_have_a_total = len(above) >= FEWEST_IN_A_TOTAL and np.ptp(above) > 0
    if may_have_a_total and math.isclose(reds[-1] / len(above), above.mean()):
        cells.source.refuse(
            cells.lines[-1],
            f"{reds[-1]:g} is the total of the rows above: remove it, or move it up if it is a red",
        )
    return reds, unit


def _ends_less_starts(columns: Mapping[str, Cells], choices: Choices) -> tuple[Array, str]:
    reds, unit = spans(columns[START], columns[END], choices.time_unit, choices.date_order)
    if (reds <= 0).any():
        row = int(np.argmax(reds <= 0))
        start = quoted(columns[START].texts[row])
        columns[END].refuse(row, f"is not after the red's start, {start}: correct it")
    return reds, unit


def _sums(columns: Mapping[str, Cells], choices: Choices) -> tuple[Array, str]:
    last = columns["seconds"]
    if choices.time_unit:
        last.source.refuse(None, "minutes and seconds in two columns take no --time-unit")
    reds = np.zeros(len(last.lines))
    for part, cells in columns.items():
        unit = time_units.parse(PARTS[part])
        values = durations(cells, unit)[0]
        cells.require(values, (values >= 0) & (values < A_TIMESTAMP), f"the {part} cannot be so")
        if part != "seconds":
            whole = numbers(cells)
            cells.require(whole, whole % 1 == 0, f"beside seconds, the {part} must be whole")
        reds += values
    last.require(reds, reds > 0, POSITIVE)
    return reds.round(DECIMALS), " and ".join(PARTS[part] for part in columns) + ", added"


def _rest_of_cycle(columns: Mapping[str, Cells], choices: Choices) -> tuple[Array, str]:
    """The all-red is part of the red, so it is not taken off."""
    parts = [durations(columns[part], choices.time_unit) for part in naming.CYCLE]
    for part, (values, _) in zip(naming.CYCLE, parts, strict=True):
        columns[part].require(values, values >= 0, f"the {part} cannot be negative")
    (cycle, green, yellow), units = zip(*parts, strict=True)
    reds = (cycle - green - yellow).round(DECIMALS)
    columns["cycle"].require(reds, reds > 0, "a cycle less its green and yellow must be positive")
    return reds, ", and ".join(dict.fromkeys(units))
