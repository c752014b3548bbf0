"""A table of a signal's states, with a row for each change, each sample or each interval."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from stopline.files.reds import doubts, naming, state_rows, timeline
from stopline.files.reds.events import ELSEWHERE, ONE_SIGNAL, Events, Kinds
from stopline.files.reds.naming import END, LENGTH, START
from stopline.files.reds.recording import Recording
from stopline.files.reds.states import AMBER, DARK, GREEN, RED, state_of
from stopline.files.reds.timeline import Reds, Timeline
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, row_filters
from stopline.files.tables.columns import Block, Table, label_key, listing
from stopline.files.tables.time_columns import TIME

STATE = "state"
# Among the other events of a list, these are breaks.
BREAKS = {
    "power": timeline.POWER,
    "clock": timeline.CLOCK,
    "flash": timeline.FLASH,
    "lost": timeline.GAP,
    "outage": timeline.GAP,
}
# Times that differ by less than this have not passed a minute, so 070030 may be read as a number.
PACKED_MINUTE = 100


@dataclass(frozen=True)
class StateTable(Recording):
    """`link` is the place of the signal's letter, if each state has several."""

    link: int | None
    form = "table of states"

    def kinds(self, block: Block) -> Kinds:
        """The state that each row names."""
        index = self.used[STATE]
        cells = self.table.column(index, block.lines, block.texts(index))
        kinds: dict[str, int] = {}
        for text in dict.fromkeys(cells.texts):
            kind = self._kind(text)
            if kind is None:
                cause = "is not a state such as red, amber, green or off: correct or remove it"
                cells.refuse(cells.texts.index(text), cause)
            kinds[text] = kind
        found = np.fromiter(map(kinds.get, cells.texts), np.int8)
        for column in self.table.named({"isvalid", "valid"}):
            invalid = [label in ("false", "0") for label in block.labels(column)]
            found[(found > 0) & invalid] = DARK
        return found

    def _kind(self, text: str) -> int | None:
        """In a list of events, a word that is no state is a break or a sign of life."""
        kind = state_of(self._own_part(text))
        words = self.table.words(self.used[STATE])
        lists_events = "event" in words and "state" not in words
        if kind not in (None, DARK) or not lists_events:
            return kind
        for word, reason in BREAKS.items():
            if word in known.words(text):
                return -reason
        return kind or ELSEWHERE

    def _own_part(self, text: str) -> str:
        """The part of a cell that is about the chosen signal."""
        return text if self.link is None else cell_kinds.plain(text)[self.link : self.link + 1]

    def states(self, events: Events) -> Timeline:
        """The timeline of the rows, whose times may be the starts or the ends of their states."""
        rows = events.take(events.by_time())
        timed_by_ends = END in self.used and START not in self.used
        if timed_by_ends and len(rows.lengths):
            rows = rows._replace(ticks=rows.ticks - rows.lengths)
        elif timed_by_ends:
            rows = rows._replace(ticks=np.append(rows.ticks[0] - 1, rows.ticks[:-1]))
        self._refuse_overlaps(rows)
        self._require_a_cycle(rows)
        if timed_by_ends and not len(rows.lengths) and rows.kinds[0] not in (GREEN, AMBER):
            rows.kinds[0] = DARK  # its start is unknown
        return state_rows.of_rows(rows, linked=self.link is not None)

    def _refuse_overlaps(self, rows: Events) -> None:
        line = state_rows.first_overlap(rows)
        if line is None:
            return
        cause = f"states overlap in time. {ONE_SIGNAL}"
        if TIME in self.used and LENGTH in self.used:
            number = self.used[TIME] + 1
            cause += f". If each state begins at its time, pass --time-column {number}"
            cause += f". If it ends then, pass --end-column {number}"
        self.table.source.refuse(line, cause)

    def _require_a_cycle(self, rows: Events) -> None:
        """Refuse rows that cannot be one signal's states in turn."""
        table = self.table
        kinds = rows.kinds
        if not np.isin(kinds, (RED, AMBER)).any():
            table.refuse(naming.ONLY_GREENS)
        if self.link is not None or self.used.keys() & {TIME, START, END}:
            return
        doubled = (kinds[1:] == GREEN) & (kinds[:-1] == GREEN)
        if doubled.any():
            index = self.used[STATE]
            reds = (cell for cell in table.layout.column(index) if state_of(cell) == RED)
            choice = cell_kinds.quoted(f"{table.name(index)}={next(reds, 'red')}")
            cause = "a green follows a green, so the rows are not one signal's states in turn"
            cause += f". If each red is one row, pass --where {choice}"
            table.source.refuse(rows.lines[doubled.argmax()], cause)

    def notes(self, reds: Reds, states: Timeline) -> list[str]:
        """Doubts on whether the rows are one signal's, and on how well they place its changes."""
        notes = super().notes(reds, states)
        notes += self._on_hidden_signals(float(np.median(reds.seconds)) < doubts.SHORT)
        if reds.left_out.keys() & {timeline.NO_START, timeline.NO_GREEN}:
            notes.append(f"{ONE_SIGNAL}.")
        notes += self._on_unnamed_states()
        notes += self._on_packed_clocks()
        notes += state_rows.on_sampling(states)
        return notes + doubts.on_a_cut_red(reds, states)

    def _on_unnamed_states(self) -> list[str]:
        used = self.used
        if not used.keys() & {LENGTH, END} or is_vouched(self.table, self.choices, used[STATE]):
            return []
        flags = f"--column {used[LENGTH] + 1}" if LENGTH in used else naming.PAIR_FLAGS
        return [
            f"Column {self.table.label(used[STATE])} is taken for the signal's states, though no "
            f"name says so. If every row is a red, pass {flags}."
        ]

    def _on_packed_clocks(self) -> list[str]:
        if TIME not in self.used:
            return []
        times = self.table.sample(self.used[TIME])
        if not len(times) or np.ptp(times) <= PACKED_MINUTE:
            return []
        return doubts.on_packed_clocks(self.table.layout.column(self.used[TIME]))

    def _on_hidden_signals(self, implausible: bool) -> list[str]:
        """A note on each column of unknown name whose labels take turns, each with its own reds.

        It is a refusal if the pooled reds are `implausible`, or less orderly than each label's.
        """
        table = self.table
        filters = row_filters(table, Choices(where=self.choices.where))
        settled = [*self.signals.values(), *(each.column for each in filters)]
        rows = _top_rows_alike(table, settled)
        states = [row[self.used[STATE]] for row in rows]
        notes = []
        for index in doubts.label_columns(table, [*self.used.values(), *settled]):
            labels = [row[index] for row in rows]
            groups = defaultdict(list)
            for label, state in zip(labels, states, strict=True):
                groups[label].append(state)
            with_cycles = sum({RED} < set(map(state_of, group)) for group in groups.values())
            take_turns = len(list(groupby(labels))) >= 2 * len(groups)
            if with_cycles < 2 or not take_turns:
                continue
            cause = f"column {table.label(index)} may tell signals apart"
            cure = f'choose with --where "{table.name(index)}=VALUE", from {listing(set(groups))}'
            own_successions = {pair for group in groups.values() for pair in pairwise(group)}
            if implausible or len(own_successions) < len(set(pairwise(states))):
                table.refuse(f"{cause}, and the rows are unlike one signal's: {cure}")
            notes.append(f"The rows are read as one signal's, but {cause}. If so, {cure}.")
        return notes


def is_vouched(table: Table, choices: Choices, index: int) -> bool:
    """Whether the user or the header says that a column has states, or there is no header."""
    words = table.words(index)
    named = words & known.OF_A_SIGNAL and "next" not in words
    return bool(named or not words or index in table.matching(choices.column or ""))


def _top_rows_alike(table: Table, columns: list[int]) -> list[list[str]]:
    """The labels in the full rows near the top that agree with the first in these `columns`."""
    rows = [[label_key(cell) for cell in row.cells] for row in table.layout.sample]
    first = rows[0]
    full = [row for row in rows if len(row) == len(first) >= table.layout.width]
    return [row for row in full if all(row[i] == first[i] for i in columns)]
