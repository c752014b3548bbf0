"""Whether a table is one of states, and which columns give the states, times and signals."""

import numpy as np

from stopline.files.reds import naming
from stopline.files.reds.naming import END, LENGTH, START
from stopline.files.reds.state_table import STATE, StateTable, is_vouched
from stopline.files.reds.states import AMBER, DARK, GREEN, RED, STOP_THEN_GO, StateNames, state_of
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, ask, asked_column, row_filters
from stopline.files.tables.columns import Columns, Ledger, Table, label_key
from stopline.files.tables.half_read import gives_fractions
from stopline.files.tables.time_columns import DATE, NO_TIMES, TIME, time_columns

# VISSIM's file of signal changes has no header.
VISSIM = ["time", "cycle second", "controller", "signal group", "state", "previous length"]
# A column that no name vouches for holds states only if more than this share of its cells do.
MOST = 0.8
# The words that may be in the name of a state's start, end or length.
FILLERS = (naming.PLAIN | known.INSTANT | known.STATE_FILLERS) - {"lane"}
USUAL = StateNames({})


def state_table(table: Table, choices: Choices) -> StateTable | None:
    """The table as one of states, if a column tells reds from other states."""
    first = table.layout.sample[0].cells
    if len(first) > 6 and state_of(first[4]) and all(map(cell_kinds.is_number, first[:4])):
        table = table.headed(VISSIM)
    names = StateNames.of(choices.states, "--states")
    asked = table.matching(choices.column or choices.start_column or "")
    if names.given:
        state = _current_states(table, _columns_of_codes(table, choices, names), asked=[])
        links = _links_in_codes(table, choices, names, state)
    else:
        links_in = _columns_of_states(table, choices, asked)
        if not links_in:
            return None
        state = _current_states(table, list(links_in), asked)
        links = links_in[state]
    link = _link(table, choices, links)

    used = _when_states_hold(table, choices, state, [index for index in asked if index != state])
    if not used:
        if names.given:
            table.refuse_layout(NO_TIMES)
        row = "a state" if is_vouched(table, choices, state) else "a red"
        table.refuse_layout(f"{NO_TIMES}. If each row has the length of {row}, pass --column")
    used[STATE] = state
    if table.words(state) & known.PREVIOUS and TIME in used:
        used[END] = used.pop(TIME)
    signals = _signal_columns(table, choices, used, linked=link is not None)
    return StateTable(table, choices, used, signals, link, names)


def without_red(where: str | None) -> str | None:
    """The conditions of --where, but for any that asks for the state red."""
    conditions = (where or "").split(",")
    kept = [each for each in conditions if state_of(each.partition("=")[2]) != RED]
    return ",".join(kept) or None


def _columns_of_codes(table: Table, choices: Choices, names: StateNames) -> list[int]:
    """The columns of which --states may speak. They may have other codes too."""
    if choices.column is not None:
        return [asked_column(table, choices.column)]
    times = time_columns(table, choices, known.STATE_FILLERS) | _asked_edges(table, choices)
    others = table.other_than(times.values())
    others = [index for index in others if not _labels_one_signal(table, choices, index)]
    shares = {index: _share_understood(table, names, index) for index in others}
    named = [index for index in others if table.words(index) & known.OF_A_SIGNAL]
    found = [index for index in named if shares[index] > 0]
    if found and all(index in table.named(known.SIGNALS | known.DEVICES) for index in found):
        found = named  # the numbers of signals may look like the codes by chance
    coded = [index for index in others if shares[index] > 1 / 2]
    if found:  # a name does not settle it, if another column has more of the user's codes
        most = max(_codes_in(table, names, index) for index in found)
        return found + [index for index in coded if _codes_in(table, names, index) > most]
    if not coded and not named:
        ask(table, "no column has the codes of --states")
    return coded or named


def _codes_in(table: Table, names: StateNames, index: int) -> int:
    """How many of the codes of --states occur at the top of a column."""
    return len({label_key(cell) for cell in table.layout.column(index) if names.own(cell)})


def _labels_one_signal(table: Table, choices: Choices, index: int) -> bool:
    """Whether a column is the one by which a signal is chosen, or has a single phase's number."""
    filtered = [each.column for each in row_filters(table, Choices(where=choices.where))]
    if index in table.named(known.SIGNALS):
        chosen = choices.phase is not None or index in filtered
        return chosen or len(set(table.layout.column(index))) == 1
    return index in table.named(known.DEVICES) and (choices.device is not None or index in filtered)


def _share_understood(table: Table, names: StateNames, index: int) -> float:
    cells = [cell for cell in table.layout.column(index) if cell]
    understood = [cell for cell in cells if names.state(cell) or names.lettered_signals(cell)]
    return len(understood) / max(1, len(cells))


def _links_in_codes(table: Table, choices: Choices, names: StateNames, index: int) -> int:
    """For how many signals a cell speaks, in the rows that --where keeps."""
    filters = row_filters(table, Choices(where=choices.where))
    texts = next(table.blocks(Ledger(), filters)).texts(index)
    cells = [cell for cell in map(cell_kinds.plain, texts) if cell]
    if any(map(names.own, cells)) or not _is_lettered(cells, names):
        return 1
    return max(map(names.lettered_signals, cells))


def _is_lettered(cells: list[str], names: StateNames) -> bool:
    return sum(names.lettered_signals(cell) > 0 for cell in cells) > MOST * len(cells)


def _columns_of_states(table: Table, choices: Choices, asked: list[int]) -> dict[int, int]:
    """Each column of states, and for how many signals one of its cells speaks.

    There are none if another column gives the reds, as beside the colour on which a car arrived.
    """
    counts = {index: _signals_in(table, choices, index) for index in table.indices}
    found = {index: count for index, count in counts.items() if count}
    for index in asked or naming.of_reds(table):
        if table.words(index) & known.RED and index not in found:
            return {}
    return found


def _signals_in(table: Table, choices: Choices, index: int) -> int:
    """Of how many signals a cell in this column gives the states, in the rows that --where keeps.

    It is 0 unless something other than red is seen.
    """
    filters = row_filters(table, Choices(where=choices.where))
    cells = [cell for cell in map(cell_kinds.plain, table.layout.column(index)) if cell]
    by_letter = _is_lettered(cells, USUAL)
    if not _starts_like_states(table, choices, index, cells, by_letter):
        return 0
    vouched = is_vouched(table, choices, index)
    seen: set[int | None] = set()
    for block in table.blocks(Ledger(), filters):
        texts = {cell_kinds.plain(text) for text in set(block.texts(index))}
        if by_letter:
            letters = set("".join(texts))
            seen.update(map(state_of, letters))
            if STOP_THEN_GO in letters:  # it may stand for either
                seen.add(RED if GREEN in seen else GREEN)
            if RED in seen and GREEN in seen:
                return max(map(USUAL.lettered_signals, texts))
        else:
            seen.update(state_of(text) for text in texts if len(text) > 2)
            if GREEN in seen or (AMBER in seen and (vouched or RED in seen)):
                return 1
    return 0


def _starts_like_states(
    table: Table, choices: Choices, index: int, cells: list[str], by_letter: bool
) -> bool:
    """Whether the `cells` at the top of a column make it worth searching for states.

    More is needed if nothing vouches for the column: lanes and grades have letters too, and Green
    is a street.
    """
    worded = [cell for cell in cells if len(cell) > 2 and state_of(cell)]
    if is_vouched(table, choices, index):
        named_text = bool(table.words(index)) and not table.has_values(index)
        return by_letter or named_text or any(state_of(cell) != DARK for cell in worded)
    if choices.column or (choices.start_column and choices.end_column):  # these give the reds
        return False
    if by_letter:
        lettered = {cell.lower() for cell in cells if USUAL.lettered_signals(cell)}
        return min(map(len, lettered)) > 2 or lettered == {"r", "y", "g"}
    return len(worded) > MOST * len(cells)


def _current_states(table: Table, candidates: list[int], asked: list[int]) -> int:
    """The one column of states to read. Of an old and a new state, it is the new one."""
    chosen = [i for i in candidates if i in asked]
    current = [i for i in candidates if not table.words(i) & (known.PREVIOUS | {"next"})]
    following = [i for i in candidates if "next" in table.words(i)]
    found = chosen or current or following or candidates
    if len(found) > 1:
        ask(table, "more than one column holds a signal's states", among=found)
    return found[0]


def _link(table: Table, choices: Choices, links: int) -> int | None:
    """The place of the chosen signal's letter, if each state has a letter for several `links`."""
    if links == 1:
        return None
    phase = label_key(choices.phase or "")
    if phase not in map(str, range(links)):
        cause = f"each state has a letter for each of {links} links"
        table.refuse(f"{cause}. Choose with --phase, from 0 to {links - 1}")
    return int(phase)


def _when_states_hold(table: Table, choices: Choices, state: int, asked: list[int]) -> Columns:
    """The columns that say when each state holds: a time, a length, or two of these and an end.

    The user `asked` for some columns that hold no states, and so may hold lengths.
    """
    times = time_columns(table, choices, known.STATE_FILLERS)
    if choices.time_column is not None:
        return times
    used = _asked_edges(table, choices)
    asked = [index for index in asked if index not in used.values()]
    if not used:
        used = _named_edges(table)
        if times and START not in used and times[TIME] not in asked:
            used = times
    lengths = asked or [index for index in _named_lengths(table, used) if index != state]
    if len(lengths) == 1 and not (START in used and END in used):
        return used | {LENGTH: lengths[0]}

    # Beside its own time, a SPaT message has the state's start in tenths of a second.
    if times and used.keys() == {START} and not choices.start_column:
        both = sorted({times[TIME], used[START]})
        if len(both) > 1:
            ask(table, "more than one column may hold the times", "--time-column", both)
    valued = [index for index in table.other_than([state]) if table.has_values(index)]
    if not used and len(valued) == 1 and not table.words(valued[0]):
        used = {TIME: valued[0]}
    if TIME in used and DATE not in used and _may_say_how_long(table, used[TIME]):
        return {}
    return used


def _asked_edges(table: Table, choices: Choices) -> Columns:
    edges = {}
    if choices.start_column:
        edges[START] = asked_column(table, choices.start_column, "--start-column")
    if choices.end_column:
        edges[END] = asked_column(table, choices.end_column, "--end-column")
    return edges


def _named_edges(table: Table) -> Columns:
    found = {START: table.called(known.START, FILLERS), END: table.called(known.END, FILLERS)}
    return {edge: columns[0] for edge, columns in found.items() if len(columns) == 1}


def _named_lengths(table: Table, times: Columns) -> list[int]:
    """The columns named as lengths. Beside `times`, a "value" may be a code."""
    names = known.DURATION - known.VALUE if times else known.DURATION
    bare_units = [i for i in table.called(known.UNITS, set()) if i not in times.values()]
    # A column "ms" beside whole seconds is the rest of those times.
    for time in times.values():
        bare_units = [i for i in bare_units if not gives_fractions(table, i, time)]
    return table.called(names, FILLERS) or bare_units


def _may_say_how_long(table: Table, index: int) -> bool:
    """Whether a mere "time" goes up and down too often to say when."""
    if table.words(index) & (known.INSTANT - known.TIME):
        return False
    steps = np.diff(table.sample(index, clocks=True))
    return bool(min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 4)


def _signal_columns(table: Table, choices: Choices, used: Columns, *, linked: bool) -> Columns:
    """The columns that tell signals apart, under "device", "phase" or their own names."""
    signals: Columns = {}
    for index in table.other_than(used.values()):
        name = known.squashed(table.name(index))
        if name in known.DEVICES:
            role, asked = "device", choices.device
        elif name in known.SIGNALS and not linked:  # SUMO's phase is a stage
            role, asked = "phase", choices.phase
        elif name in known.APPROACHES:
            role, asked = table.name(index), None
        else:
            continue
        if role in signals:
            role, asked = table.name(index), None
        if asked is not None or _may_label_signals(table, used, index):
            signals[role] = index
    if choices.phase is not None and "phase" not in signals and not linked:
        table.refuse("--phase needs a column named phase. For another, use --where")
    return signals


def _may_label_signals(table: Table, used: Columns, index: int) -> bool:
    """The number of a stage or of a row goes with one state, and with no other at that time."""
    labels = table.layout.column(index)
    states = table.layout.column(used[STATE])
    times = table.layout.column(used[TIME]) if TIME in used else []
    several_states_a_label = len(set(zip(labels, states, strict=False))) > len(set(labels))
    several_rows_a_time = bool(times) and 2 * len(set(times)) <= len(times)
    return several_states_a_label or several_rows_a_time or len(set(labels)) == 1
