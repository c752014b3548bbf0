"""Which columns of a table give the reds.

Without a flag, they are the first of these that the table has:

1. a column named for the red ("Red time"), for a duration ("Length"), or for a unit ("Seconds");
2. a column of starts and a column of ends;
3. the lengths of the cycle, the green and the yellow;
4. the only column that is no label, counter, green or time, unless it is named as something else.

Where none is found, no column is offered: any that is left is likelier to hold codes or counts than
reds.
"""

from itertools import groupby
from typing import NoReturn

import numpy as np

from stopline.files.reds import naming
from stopline.files.reds.naming import A_TIMESTAMP, END, LENGTH, PAIR_FLAGS, PARTS, START, Rank
from stopline.files.reds.states import RED, state_of
from stopline.files.reds.timeline import LONGEST_CLEARANCE
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, ask, asked_column
from stopline.files.tables.columns import Columns, Table
from stopline.files.tables.layout import counts_up
from stopline.files.tables.time_columns import first_clock, may_be_times, runs_one_way

NO_LENGTHS = "no column holds red lengths, to judge by the header"
# A controller numbers its phases from 1 to 16.
LAST_PHASE = 16
# One state may fill this many rows and more, if they come ten times a second.
ROWS_OF_ONE_STATE = 100


def red_columns(table: Table, choices: Choices) -> tuple[Columns, list[str]]:
    """The column for each purpose, and a note if no name vouches for the choice."""
    if table.named({"tlsswitchbegin"}) or len(table.named({"fromlane", "tolane", "begin"})) == 3:
        table.refuse(f"{naming.ONLY_GREENS}. Have SUMO save the states: SaveTLSSwitchStates")
    if choices.start_column is not None or choices.end_column is not None:
        return _asked_pair(table, choices), []
    if choices.column is not None:
        return _asked_lengths(table, choices.column), []

    lengths = naming.named_lengths(table)
    cycle = naming.named_cycle(table)
    if LENGTH in lengths and not (cycle and _is_clearance(table, lengths[LENGTH])):
        index = lengths[LENGTH]
        notes = [_doubt(table, index)] if _is_vague(table, index) else []
        return _times_named_like_lengths(table, index) or lengths, notes
    if lengths and LENGTH not in lengths:  # minutes and seconds
        return lengths, []

    pair = naming.named_pair(table)
    if pair:
        _refuse_classes(table, pair)
        return pair, []
    if cycle:
        return cycle, []
    return _by_elimination(table)


def _asked_pair(table: Table, choices: Choices) -> Columns:
    if choices.start_column is None or choices.end_column is None or choices.column is not None:
        table.refuse(f"give {PAIR_FLAGS} together, and without --column")
    return {
        START: asked_column(table, choices.start_column, "--start-column"),
        END: asked_column(table, choices.end_column, "--end-column"),
    }


def _asked_lengths(table: Table, asked: str) -> Columns:
    parts = asked.split("+")
    if len(parts) in (2, 3) and not table.matching(asked):
        indices = [asked_column(table, part.strip()) for part in parts]
        return dict(zip(list(PARTS)[-len(parts) :], indices, strict=True))
    return {LENGTH: asked_column(table, asked)}


def _is_vague(table: Table, index: int) -> bool:
    """Whether a name leaves open what lasted so long."""
    rank = naming.rank(table, index)
    words = table.words(index)
    if "total" in words:  # it may be of several reds
        return True
    if rank == Rank.DURATION and table.all_words & known.COLOURS:  # it may be the green's
        return True
    return (rank == Rank.UNIT or words <= known.VALUE) and table.layout.width > 1


def _is_clearance(table: Table, index: int) -> bool:
    """Whether a timing sheet's "Red" is too short to be more than the red clearance."""
    lengths = table.sample(index)
    if not len(lengths) or naming.unit_name(table, index) not in (None, "s"):
        return False
    return bool(lengths.max() < LONGEST_CLEARANCE)


def _doubt(table: Table, index: int) -> str:
    return (
        f"Column {table.label(index)} is taken for the lengths of reds, though no name says so. "
        f"Confirm it with --column {index + 1}."
    )


def _times_named_like_lengths(table: Table, red: int) -> Columns:
    """Under "Red time" and "Green time" may stand the times at which each came on."""
    greens = table.called(known.GREEN, known.TIME | known.UNITS | known.NEUTRAL)
    if len(greens) != 1 or table.words(red) & known.DURATION:
        return {}
    green = greens[0]
    clock = first_clock(table, red)
    if clock:
        over_an_hour = clock["third"] and int(clock["first"])
        if clock["date"] or clock["half"] or over_an_hour:
            return {START: red, END: green}

    reds_on = table.sample(red, clocks=True)
    greens_on = table.sample(green, clocks=True)
    if len(reds_on) == len(greens_on) > 2:
        cause = f"{table.label(red)} and {table.label(green)} rise in turn, like times"
        otherwise = f"If not, pass --column {red + 1}"
        if _rise_in_turn(reds_on, greens_on):
            pair = f"--start-column {red + 1} --end-column {green + 1}"
            table.refuse_layout(f"{cause}. If they are, pass {pair}. {otherwise}")
        if _rise_in_turn(greens_on, reds_on):
            table.refuse_layout(f"{cause}. {otherwise}")
    return {}


def _rise_in_turn(first: np.ndarray, second: np.ndarray) -> bool:
    return bool((first < second).all() and (second[:-1] < first[1:]).all())


def _refuse_classes(table: Table, pair: Columns) -> None:
    """A histogram's classes run from 20 to 30, then from 30 or 31: no green lies between."""
    starts = table.sample(pair[START])
    ends = table.sample(pair[END])
    if len(starts) == len(ends) > 1 and set(starts[1:] - ends[:-1]) in ({0}, {1}):
        _refuse_codes(table)
        cause = "each row starts where the last one ends, like the classes of a histogram"
        remedy = "Give each class one length, such as its middle. If the rows are reds, pass"
        table.refuse_layout(f"{cause}. {remedy} {PAIR_FLAGS}")


def _by_elimination(table: Table) -> tuple[Columns, list[str]]:
    """The reds of a table in which no name points to them."""
    index = _only_column(table)
    if index is None:
        _refuse_codes(table)
        _refuse_all(table)
    if may_be_times(table, index) and len(table.layout.sample) > 2:
        _refuse_codes(table)
    if table.layout.width == 1 and table.words(index) <= known.TIME | known.UNITS:
        return {LENGTH: index}, []
    return {LENGTH: index}, [_doubt(table, index)]


def _only_column(table: Table) -> int | None:
    """The lone column, or the only one of numbers that are no labels, greens, cycles or times."""
    layout = table.layout
    filled = [i for i in table.indices if table.words(i) or any(layout.column(i))]
    if len(filled) == 1:
        return None if _names_another_thing(table, filled[0]) else filled[0]
    found = [i for i in filled if _may_be_lengths(table, i)]
    if len(found) != 1 or _names_another_thing(table, found[0]):
        return None
    index = found[0]

    # Beside greens may stand their times, or the clearances that follow them.
    of_greens = may_be_times(table, index) or _is_clearance(table, index)
    if of_greens and table.all_words & known.COLOURS:
        return None
    # One whole number in every row is as likely to be the signal's number as a fixed red.
    column = layout.column(index)
    if len(set(column)) == 1 and column[0].isdigit():
        return None
    # Beside a column like 0:45, a column of small numbers is likelier to hold phases.
    first_cells = [text for i in filled for text in layout.column(i)[:1]]
    if any(map(_is_spelt_length, first_cells)) and table.sample(index).max() < LAST_PHASE + 1:
        return None
    return index


def _may_be_lengths(table: Table, index: int) -> bool:
    words = table.words(index)
    if table.sample(index).min(initial=np.inf) >= A_TIMESTAMP:
        return False
    if counts_up(table.layout.column(index)):
        return False
    if not words:
        return not naming.numbers_rows(table, index)
    return not words <= known.LABELS and not words & (known.COLOURS | {"cycle"})


def _is_spelt_length(text: str) -> bool:
    """Whether a cell is like 0:45 or 1 min 3 s, and not like a time of day."""
    return cell_kinds.is_time(text) and (text.startswith(("0:", "00:")) or ":" not in text)


def _names_another_thing(table: Table, index: int) -> bool:
    """Whether the name of a column says that it holds no lengths of reds."""
    words = table.words(index)
    if words & known.DURATION and table.all_words & known.COLOURS:
        return True
    numbered = any(map(str.isdigit, table.name(index)))
    other_things = known.OTHER_THINGS
    if table.layout.width > 1:
        other_things |= known.STATES - {"result"}
    usual = naming.PLAIN | known.NOT_A_LENGTH
    if not words & known.RED:
        usual |= other_things

    # A longer text may be a title, in which "at" or "from" means nothing.
    if len(words) > 2 and (numbered or not words <= usual):
        excluded = known.OTHER_QUANTITIES | known.COLOURS
    elif numbered:  # as in "Phase 2"
        excluded = known.NOT_A_LENGTH
    else:
        excluded = known.NOT_A_LENGTH | other_things
    # A stopwatch calls a whole red "elapsed". Beside "red", that word means the red's age.
    if not words & known.RED:
        excluded -= {"elapsed"}
    # Numbers that rise and fall are how long a stop lasted, and not when something stopped.
    if not runs_one_way(table, index):
        excluded -= {"stop"}
    return bool(words & excluded)


def _refuse_codes(table: Table) -> None:
    """Refuse a table that seems to have times and a signal's states, which were not understood."""
    if not any(may_be_times(table, index) for index in table.indices):
        return
    for index in table.indices:
        codes = [cell for cell in table.layout.column(index) if not state_of(cell)]
        if codes and _may_be_states(table, index):
            table.refuse_layout(
                f"{NO_LENGTHS}, and none has states such as red and green. Column "
                f"{table.label(index)} has {cell_kinds.quoted(codes[0])}, whose meaning the file "
                "does not give. If such cells are states, say what each means, with "
                '--states "CODE=red,CODE=amber,CODE=green"'
            )


def _may_be_states(table: Table, index: int) -> bool:
    words = table.words(index)
    cells = table.layout.column(index)
    if counts_up(cells):
        return False
    if words & (known.STATES - {"code", "result"}):
        return len(set(cells)) > 1 or len(cells) > ROWS_OF_ONE_STATE
    comes_back = len(set(cells)) < len(list(groupby(cells)))
    of_a_signal = words & (known.OF_A_SIGNAL - {"phase"}) or RED in map(state_of, cells)
    return bool(comes_back and of_a_signal)


def _refuse_all(table: Table) -> NoReturn:
    words = table.all_words
    if all(len(word) == 1 for word in words):  # then no name speaks against a column
        cause = "cannot tell which column holds the red times"
        ask(table, cause, f"{PAIR_FLAGS}, or with --column")
    cause = NO_LENGTHS
    if words & known.GREEN and not words & (known.YELLOW | known.RED):
        cause += f": {naming.ONLY_GREENS}"
    table.refuse_layout(f"{cause}. If the names mislead, pass --column, or {PAIR_FLAGS}")
