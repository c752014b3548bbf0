"""What a header's names say: which columns hold lengths of reds, their starts and ends, or cycles.

A name that only contains "red", such as "Red_Occupancy" or "% Red", does not count.
"""

from enum import IntEnum

import numpy as np

from stopline.files.tables import time_units
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import ask
from stopline.files.tables.columns import Columns, Table

# The purposes of columns.
LENGTH = "length"
START = "start"
END = "end"
PARTS = {"hours": "h", "minutes": "min", "seconds": "s"}
CYCLE = {"cycle": known.CYCLE, "green": known.GREEN, "yellow": known.YELLOW}

# Unix times are larger than this, and no red is: it is over three years in seconds.
A_TIMESTAMP = 1e8
# More minutes than this in most rows are a time of day's, and not a red's.
MOST_MINUTES = 5
# How far minutes may be from the seconds beside them, if they were rounded to one decimal.
ROUNDED_MINUTES = 0.05

ONLY_GREENS = "the file has greens, but the yellow after each is unknown, and so are the reds"
PAIR_FLAGS = "--start-column and --end-column"
# The words that may be in the name of a length, and in that of a start or an end.
PLAIN = known.RED | known.DURATION | known.TIME | known.UNITS | known.NEUTRAL
OF_AN_EDGE = known.START | known.END | known.RED | known.COLOURS | known.INSTANT | known.UNITS
OF_AN_EDGE |= known.NEUTRAL | {"next"}


class Rank(IntEnum):
    """How clearly a name says that its column holds the lengths of reds."""

    NONE = 0
    UNIT = 1  # "Seconds"
    DURATION = 2  # "Duration"
    RED = 3  # "Red time"


def rank(table: Table, index: int) -> Rank:
    """The rank of one column's name."""
    words = table.words(index)
    others = [table.words(i) for i in table.indices if i != index]
    is_minimum = "min" in words and any("max" in other for other in others)
    if is_minimum or not words or words & known.NOT_A_LENGTH:
        return Rank.NONE
    if words & known.RED:
        of_a_length = words <= PLAIN | {"total"} or words & (known.DURATION - known.VALUE)
        return Rank.RED if of_a_length else Rank.NONE

    # Beside the start of a green and of no red, a duration is that green's.
    beside_green = any(other & known.COLOURS and other & known.START for other in others)
    beside_red = any(other & known.RED for other in others)
    if not words <= PLAIN or (beside_green and not beside_red):
        return Rank.NONE
    if words & known.DURATION:
        return Rank.DURATION
    units = words - {"in", "of", "a"}
    return Rank.UNIT if units and units <= known.UNITS else Rank.NONE


def named_lengths(table: Table) -> Columns:
    """The column whose name says that it holds the lengths of reds, or those of their `PARTS`."""
    ranks = {index: rank(table, index) for index in table.indices}
    best = max(ranks.values())
    if best == Rank.NONE:
        return {}
    found = [index for index in ranks if ranks[index] == best]
    for index in ranks:
        if ranks[index] or table.words(index) == {"m"}:
            parts = _parts(table, minutes=index)
            if set(found) <= set(parts.values()):
                return _unless_repeated(table, parts)
    if best == Rank.UNIT:  # a bare "Minute" or "Hour" is likelier a time of day
        found = [index for index in found if unit_name(table, index) not in ("min", "h")]
    if len(found) > 1:
        return {LENGTH: _one_of(table, found)}
    return {LENGTH: found[0]} if found else {}


def _one_of(table: Table, rivals: list[int]) -> int:
    """The only column that has values, or the one in seconds if all give the same length."""
    filled = [index for index in rivals if table.has_values(index)]
    stems = {frozenset(_stem(table, index) - known.DURATION) for index in filled}
    in_seconds = [index for index in filled if unit_name(table, index) in (None, "s")]
    if len(stems) == 1 and len(in_seconds) == 1:
        return in_seconds[0]
    if len(filled) != 1:
        ask(table, "more than one column may hold the red times", among=filled)
    return filled[0]


def unit_name(table: Table, index: int) -> str | None:
    """The unit of time in a column's name."""
    if table.words(index) == {"m"}:  # as in "h, m, s"
        return "min"
    unit = time_units.in_name(table.name(index))
    return unit.name if unit else None


def _stem(table: Table, index: int) -> set[str]:
    """The words of a column's name, without its unit."""
    return table.words(index) - known.UNITS - {"m"}


def _parts(table: Table, minutes: int) -> Columns:
    """The hours, minutes and seconds of one length, if this column has its minutes."""
    if unit_name(table, minutes) != "min":
        return {}
    by_unit = {}
    for index in table.indices:
        stem = _stem(table, index)
        if stem == _stem(table, minutes) or (index == minutes + 1 and not stem):
            by_unit[unit_name(table, index)] = index
    if "s" not in by_unit:
        return {}
    return {part: by_unit[unit] for part, unit in PARTS.items() if unit in by_unit}


def _unless_repeated(table: Table, parts: Columns) -> Columns:
    """Minutes and seconds are parts of one length, or the same length twice."""
    minutes = table.sample(parts["minutes"])
    seconds = table.sample(parts["seconds"])
    if len(minutes) != len(seconds) or not len(minutes):
        return parts  # the spoilt cell is named when it is read
    like_a_clock = (minutes % 1 == 0).all() and (seconds < 60).all()
    has_hours = "hours" in parts and table.sample(parts["hours"]).any()
    if like_a_clock and np.median(minutes) < MOST_MINUTES and not has_hours:
        return parts
    if (abs(minutes - seconds / 60) <= ROUNDED_MINUTES).all():
        return {LENGTH: parts["seconds"]}
    both = "+".join(str(index + 1) for index in parts.values())
    cause = "the minutes and seconds may not be parts of one red"
    table.refuse_layout(f"{cause}. To add them, pass --column {both}")


def named_pair(table: Table) -> Columns:
    """The columns whose names say that they hold the times at which reds start and end."""
    clarities: dict[str, dict[int, int]] = {START: {}, END: {}}
    for index in table.indices:
        named = _edge_of_a_red(table.words(index))
        if named and table.has_values(index):
            edge, clarity = named
            clarities[edge][index] = clarity
    pair = {}
    for edge, columns in clarities.items():
        clearest = [index for index in columns if columns[index] == max(columns.values())]
        if len(clearest) != 1:
            return {}
        pair[edge] = clearest[0]
    return pair


def _edge_of_a_red(words: set[str]) -> tuple[str, int] | None:
    """Whether a name is of a red's `START` or its `END`, and how clearly, from 1 to 3."""
    starts = bool(words & known.START)
    ends = bool(words & known.END)
    if not starts and not ends and words & (known.INSTANT - known.TIME):
        starts = bool(words & (known.RED | known.GREEN))  # as in "red at"
    if starts == ends or not words <= OF_AN_EDGE:
        return None
    edge = START if starts else END
    if words & known.RED:
        return edge, 3
    clarity = 3 if "next" in words else 2
    if starts and words & known.GREEN:
        return END, clarity
    if ends and words & known.YELLOW:
        return START, clarity
    if words & known.COLOURS or "phase" in words:
        return None
    return edge, 1


def of_reds(table: Table) -> list[int]:
    """The columns that are named for the lengths of reds, or else for their starts and ends."""
    lengths = [index for index in table.indices if rank(table, index) == Rank.RED]
    return lengths or list(named_pair(table).values())


def named_cycle(table: Table) -> Columns:
    """The columns with the lengths of the cycle, its green and its yellow, if it has all three."""
    fillers = (PLAIN - known.RED - {"effective"}) | {"change"}
    found = {}
    for part, words in CYCLE.items():
        fit = table.called(words, fillers)
        fit = [i for i in fit if not (table.words(i) <= known.LABELS and numbers_rows(table, i))]
        fit = [i for i in fit if table.words(i) - words] or fit  # "Cycle length" before "Cycle"
        if len(fit) != 1:
            return {}
        found[part] = fit[0]
    return found


def numbers_rows(table: Table, index: int) -> bool:
    """Whether a column under a header counts on from some number. It may skip or repeat a few."""
    steps = np.diff(table.sample(index))
    if not table.layout.names or not steps.any() or (steps < 0).any():
        return False
    return bool(2 * np.sum(steps == 1) >= np.count_nonzero(steps))
