"""A signal controller's high-resolution log of events, as a recording of states.

The codes are those of Sturdevant et al., "Indiana Traffic Signal Hi Resolution Data Logger
Enumerations" (2012), doi:10.4231/K4RN35SH. A phase event's parameter is the phase.
"""

import re

import numpy as np

from stopline.files.reds import naming, timeline
from stopline.files.reds.events import ELSEWHERE, IDLE, Events, Kinds
from stopline.files.reds.recording import Recording
from stopline.files.reds.timeline import NO_START, NOT_RED, RED, Timeline
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices
from stopline.files.tables.columns import Block, Table, label_key
from stopline.files.tables.layout import counts_up
from stopline.files.tables.rows import PREAMBLE
from stopline.files.tables.time_columns import NO_TIMES, time_columns

CODE = "event code"
BEGIN_GREEN = 1
END_YELLOW = 9
BEGIN_RED_CLEARANCE = 10
# Events 3 to 8 belong to a green or its yellow, so inside a red they betray a lost green.
STATE_EVENTS = (BEGIN_GREEN, *range(3, 11))
# Later codes are about overlaps, detectors and the cabinet, and not about a phase.
LAST_PHASE_EVENT = 60
# A change of flash status, the clock's update, power lost and restored. Some collectors add −1.
BREAKS = {173: timeline.FLASH, 181: timeline.CLOCK, 182: timeline.POWER, 184: timeline.POWER}
BREAKS |= {-1: timeline.GAP}


class ControllerLog(Recording):
    """A red runs from the end of yellow to the start of green, so it includes its clearance."""

    form = "controller log"
    reasons = timeline.REASONS | {NO_START: "with no event 9"}

    def kinds(self, block: Block) -> Kinds:
        """The code of a state's event, and what any other code means."""
        kinds = {text: _kind(code) for text, code in self._numbers(CODE, block).items()}
        found = np.fromiter(map(kinds.get, block.texts(self.used[CODE])), np.int8)
        self._numbers("phase", block.take(np.flatnonzero(found > IDLE)))
        return found

    def _numbers(self, purpose: str, block: Block) -> dict[str, int]:
        """The whole number that each distinct text in a column must be."""
        cells = self.table.column(self.used[purpose], block.lines, block.texts(self.used[purpose]))
        keys = {text: label_key(text) for text in dict.fromkeys(cells.texts)}
        for text, key in keys.items():
            if not re.fullmatch(r"-?[0-9]{1,18}", key):
                cells.refuse(cells.texts.index(text), "is not a whole number: correct or remove it")
        return {text: int(key) for text, key in keys.items()}

    def states(self, events: Events) -> Timeline:
        """What each event says of the state just before it and just after."""
        ticks, codes, lines, _ = events.take(events.distinct())
        clearance = codes == BEGIN_RED_CLEARANCE
        with_yellow = np.append(False, (ticks[1:] == ticks[:-1]) & (codes[:-1] == END_YELLOW))
        before = np.full(len(codes), NOT_RED, dtype=np.int8)
        before[clearance] = NO_START
        before[(clearance & with_yellow) | (codes == BEGIN_GREEN)] = RED
        after = np.full(len(codes), NOT_RED, dtype=np.int8)
        after[clearance | (codes == END_YELLOW)] = RED
        return Timeline(ticks, before, after, lines)


def controller_log(table: Table, choices: Choices) -> ControllerLog | None:
    """The table as a controller's log, if it is one."""
    if choices.start_column or choices.end_column:
        return None
    if choices.states is not None:
        if table.named(known.EVENT_CODES) and table.named(known.PARAMETERS):
            table.refuse("this is a controller log, whose codes are fixed, so it takes no --states")
        return None
    if not choices.column:
        table = _decoded(table)
    codes = table.named(known.EVENT_CODES)
    parameters = table.named(known.PARAMETERS)
    # Of "Event" and "Event code", one may be a description.
    codes = [i for i in codes if any(map(cell_kinds.is_number, table.layout.column(i)))]
    if codes and not parameters and not choices.column and not naming.named_lengths(table):
        parameters = table.named(known.PHASES)
    if not codes or not parameters:
        return None
    if choices.column is not None:
        if set(table.matching(choices.column)) & {*codes, *parameters}:
            table.refuse("this is a controller log: pass --phase in place of --column")
        return None
    if len(codes) > 1:
        codes = table.named({"eventcode"})
    if len(codes) != 1 or len(parameters) != 1:
        table.refuse_layout("a controller log needs one column of codes, one of parameters")
    times = time_columns(table, choices, {"event", "controller"})
    if not times:
        table.refuse_layout(NO_TIMES)
    devices = table.named(known.DEVICES)
    signals = {"device": devices[0]} if devices else {}
    used = times | {CODE: codes[0], "phase": parameters[0]}
    return ControllerLog(table, choices, used, signals | {"phase": parameters[0]})


def _decoded(table: Table) -> Table:
    """The table, with names if it has a decoder's columns: a time, a code and a parameter."""
    layout = table.layout
    columns = [layout.column(index) for index in range(len(layout.sample[0].cells))]
    columns = [column for column in columns if any(column)]
    if len(columns) not in (3, 4) or not any(map(cell_kinds.is_value, columns[-3])):
        return table
    codes = set(map(label_key, columns[-2]))
    parameters = set(map(label_key, columns[-1]))
    whole = all(text.lstrip("-").isdecimal() for text in codes | parameters)
    cycles = {str(BEGIN_GREEN), str(END_YELLOW)} <= codes and not any(map(counts_up, columns))
    if whole and (cycles or PREAMBLE.match(table.source.lines[0])):
        return table.headed(["device", "time", CODE, "parameter"][-len(columns) :])
    return table


def _kind(code: int) -> int:
    if code in STATE_EVENTS:
        return code
    if code in BREAKS:
        return -BREAKS[code]
    return ELSEWHERE if code > LAST_PHASE_EVENT else IDLE
