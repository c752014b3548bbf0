"""Reds from a table that has a row for each red, or for each length."""

from contextlib import suppress

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.files.reading import Reading
from stopline.files.reds import doubts, naming, tally
from stopline.files.reds.measuring import differences, measure
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, record, row_filters
from stopline.files.tables.columns import Ledger, Table
from stopline.files.tables.durations import ASSUMED
from stopline.files.tables.numbers import Cells

# A length and the times beside it may each be rounded to a whole second.
ROUNDING_SECONDS = 1.5


def read_table(table: Table, choices: Choices, most_reds: int) -> Reading:
    """The reds in a table."""
    if choices.time_column is not None:
        table.source.refuse(None, f"this is no controller log: for times, pass {naming.PAIR_FLAGS}")
    filters, ledger = row_filters(table, choices), Ledger()
    used, notes = naming.red_columns(table, choices)
    beside = naming.named_pair(table) if naming.LENGTH in used and not choices.column else {}
    taken = [*used.values(), *beside.values(), *(each.column for each in filters)]
    counters = tally.count_candidates(table, taken, choices)
    labels = doubts.label_columns(table, taken + counters)
    # A list of all the signal's states has a column of durations too.
    of_reds = any(table.words(index) & known.RED for index in used.values())
    foreign = () if of_reds else known.COLOURS
    cells = table.cells(taken + counters + labels, ledger, filters, foreign)

    reds, unit, form = measure({purpose: cells[i] for purpose, i in used.items()}, choices)
    lines = np.array(cells[taken[0]].lines)
    if naming.START in used and unit == ASSUMED:
        notes += doubts.on_packed_clocks(cells[used[naming.START]], cells[used[naming.END]])
    if beside:
        notes += _on_disagreement(reds, cells[beside["start"]], cells[beside["end"]], choices)
    candidates = {index: cells[index] for index in counters}
    counter, more = tally.count_column(table, taken, candidates, reds, choices)
    counts = np.ones(len(reds), dtype=np.intp)
    if counter is not None:
        used, form = used | {"count": counter}, f"a tally of {form}"
        counts = tally.counts(cells[counter], most_reds)
    each, line_of = np.repeat(reds, counts), np.repeat(lines, counts)
    notes += more + doubts.on_lengths(each, lambda n: int(line_of[n]))
    for index in labels:
        notes += doubts.on_groups(table, index, cells[index], reds, counts.astype(float))
    rest = {"form": form, "values": (each,), "rows": len(reds), "unit": unit}
    return record(table, used, filters, ledger, notes, **rest)


def _on_disagreement(reds: Array, starts: Cells, ends: Cells, choices: Choices) -> list[str]:
    with suppress(InvalidProblem):  # the times are not needed, so their faults are no obstacle
        spans, _ = differences(starts, ends, choices)
        for row in np.flatnonzero(abs(spans - reds) > ROUNDING_SECONDS)[:1]:
            return [
                f"Line {starts.lines[row]} gives a length of {reds[row]:g} s, but {spans[row]:g} s "
                f"pass from its start to its end. To use the times, pass {naming.PAIR_FLAGS}."
            ]
    return []
