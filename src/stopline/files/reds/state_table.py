"""A table of a signal's states, with a row for each change, each sample or each interval."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from stopline.files.reds import censoring, doubts, naming, state_rows, timeline
from stopline.files.reds.events import ELSEWHERE, Events, Kinds
from stopline.files.reds.naming import END, LENGTH, START
from stopline.files.reds.recording import CENSOR_BY_ROWS, Recording
from stopline.files.reds.states import AMBER, DARK, GREEN, RED, STOP_THEN_GO, StateNames, state_of
from stopline.files.reds.timeline import Reds, Timeline
from stopline.files.reds.wording import OF_A_FILE
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, row_filters
from stopline.files.tables.columns import Block, Columns, Table, label_key, listing
from stopline.files.tables.time_columns import TIME

STATE = "state"
VALIDITY = {"isvalid", "valid"}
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
    names: StateNames
    form = "table of states"

    def kinds(self, block: Block) -> Kinds:
        """The state that each row names."""
        index = self.used[STATE]
        cells = self.table.column(index, block.lines, block.texts(index))
        kinds: dict[str, int] = {}
        for text in dict.fromkeys(cells.texts):
            kind = self._kind(text)
            if kind is None:
                cells.refuse(cells.texts.index(text), self._why_unknown(text))
            kinds[text] = kind
        found = np.fromiter(map(kinds.get, cells.texts), np.int8)
        for column in self.table.named(VALIDITY):
            invalid = [label in ("false", "0") for label in block.labels(column)]
            found[(found > 0) & invalid] = DARK
        return found

    def columns_read(self) -> Columns:
        """The column for each purpose, with any that says whether a row is valid."""
        validity = self.table.named(VALIDITY)
        return self.used | {"validity": validity[0]} if validity else self.used

    def _kind(self, text: str) -> int | None:
        """In a list of events, a word that is no state is a break or a sign of life."""
        if self.link is not None:
            return self.names.of_link(self._letter(text))
        if self.names.own(text):
            return self.names.own(text)
        kind = state_of(text)
        words = self.table.words(self.used[STATE])
        lists_events = "event" in words and "state" not in words
        if kind not in (None, DARK) or not lists_events:
            return kind
        for word, reason in BREAKS.items():
            if word in known.words(text):
                return -reason
        # A code that --states leaves out may be a state, and must not pass for another event.
        return kind if kind or self.names.given else ELSEWHERE

    def _letter(self, text: str) -> str:
        """The chosen link's letter in a cell."""
        assert self.link is not None
        return cell_kinds.plain(text)[self.link : self.link + 1]

    def _why_unknown(self, text: str) -> str:
        code = cell_kinds.plain(text) if self.link is None else self._letter(text)
        fault = "is" if self.link is None else f"has {code!r} for link {self.link}, which is"
        if code == STOP_THEN_GO:
            return (
                f"{fault} not a state that is known to be red or green: in SUMO it means stop, "
                "then go. Say how to count it, with --states s=red or --states s=green"
            )
        if self.names.given:
            return f"{fault} not among the codes of --states: add it, with what it means"
        return (
            f"{fault} not a state such as red, amber, green or off: correct it, or say what it "
            "means with --states"
        )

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
        cause = f"states overlap in time. {OF_A_FILE.one_signal}"
        if TIME in self.used and LENGTH in self.used:
            number = self.used[TIME] + 1
            cause += f". If each state begins at its time, pass --time-column {number}"
            cause += f". If it ends then, pass --end-column {number}"
        self.table.source.refuse_layout(line, cause)

    def _require_a_cycle(self, rows: Events) -> None:
        """Refuse rows that cannot be one signal's states in turn."""
        table = self.table
        kinds = rows.kinds
        if not np.isin(kinds, (RED, AMBER)).any():
            if GREEN in kinds and len(rows.lengths):  # the holes between them hide the rest
                table.refuse(naming.ONLY_GREENS)
            table.refuse(state_rows.without_reds(kinds) or "this signal has no start of a red")
        if self.link is not None or self.used.keys() & {TIME, START, END}:
            return
        doubled = (kinds[1:] == GREEN) & (kinds[:-1] == GREEN)
        if doubled.any():
            index = self.used[STATE]
            reds = (cell for cell in table.layout.column(index) if self.names.state(cell) == RED)
            choice = cell_kinds.quoted(f"{table.name(index)}={next(reds, 'red')}")
            cause = "a green follows a green, so the rows are not one signal's states in turn"
            cause += f". If each red is one row, pass --where {choice}"
            if self.names.given:
                cause += " in place of --states"
            table.source.refuse(rows.lines[doubled.argmax()], cause)

    def notes(self, reds: Reds, states: Timeline) -> list[str]:
        """Doubts on whether the rows are one signal's, and on how well they place its changes."""
        notes = super().notes(reds, states)
        notes += self._on_hidden_signals(float(np.median(reds.seconds)) < doubts.SHORT)
        if reds.left_out.keys() & {timeline.NO_START, timeline.NO_GREEN}:
            notes.append(f"{OF_A_FILE.one_signal}.")
        notes += self._on_unnamed_states()
        notes += self._on_censoring()
        notes += self._on_packed_clocks()
        notes += state_rows.on_sampling(states, OF_A_FILE)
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

    def _on_censoring(self) -> list[str]:
        if self.choices.censored_column is not None:
            return []
        return censoring.on_marks_beside_states(self.table, self.used.values(), CENSOR_BY_ROWS)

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
            if self._holds_states(labels):
                continue
            groups = defaultdict(list)
            for label, state in zip(labels, states, strict=True):
                groups[label].append(state)
            with_cycles = sum(
                {RED} < set(map(self.names.state, group)) for group in groups.values()
            )
            take_turns = len(list(groupby(labels))) >= 2 * len(groups)
            if with_cycles < 2 or not take_turns:
                continue
            cause = f"column {table.label(index)} may tell signals apart"
            cure = f'choose with --where "{table.name(index)}=VALUE", from {listing(set(groups))}'
            own_successions = {pair for group in groups.values() for pair in pairwise(group)}
            if implausible or len(own_successions) < len(set(pairwise(states))):
                table.refuse(f"{cause}, and the rows are unlike one signal's: {cure}")
            # Two signals that pass for one take strict turns, so no state could repeat.
            if all(this != last for last, this in pairwise(states)):
                notes.append(f"The rows are read as one signal's, but {cause}. If so, {cure}.")
        return notes

    def _holds_states(self, labels: list[str]) -> bool:
        """Whether a column has the states of another signal."""
        states = {self.names.state(label) for label in labels}
        return None not in states and RED in states


def is_vouched(table: Table, choices: Choices, index: int) -> bool:
    """Whether the user or the header says that a column has states, or there is no header."""
    words = table.words(index)
    named = words & known.OF_A_SIGNAL and "next" not in words
    if choices.states is not None:
        return True
    return bool(named or not words or index in table.matching(choices.column or ""))


def _top_rows_alike(table: Table, columns: list[int]) -> list[list[str]]:
    """The labels in the full rows near the top that agree with the first in these `columns`."""
    rows = [[label_key(cell) for cell in row.cells] for row in table.layout.sample]
    first = rows[0]
    full = [row for row in rows if len(row) == len(first) >= table.layout.width]
    return [row for row in full if all(row[i] == first[i] for i in columns)]
