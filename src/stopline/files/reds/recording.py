"""The reds of one signal in a recording: a controller's log, or a table of states.

The rows become `Events`, those a `Timeline` of states, and that gives the whole reds.
"""

from abc import ABC, abstractmethod
from array import array
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.reading import Reading
from stopline.files.reds import doubts
from stopline.files.reds.events import (
    ELSEWHERE,
    IDLE,
    Events,
    Kinds,
    reds_despite_breaks,
    timeline_of,
)
from stopline.files.reds.naming import A_TIMESTAMP, END, LENGTH, START
from stopline.files.reds.restarts import on_restarts
from stopline.files.reds.timeline import LONGEST_STATE, REASONS, Reds, Timeline, whole_reds
from stopline.files.tables.choosing import Choices, record, row_filters
from stopline.files.tables.columns import Block, Columns, Filter, Ledger, Table, label_key, listing
from stopline.files.tables.instants import SECOND, Instants, Ticks, spans, with_dates
from stopline.files.tables.numbers import Cells, durations
from stopline.files.tables.time_columns import DATE, TIME
from stopline.quantities.checks import Array, Indices

CENSOR_BY_ROWS = (
    "if each red is one row with its length, keep those rows with --where and pass "
    "--censored-column. Otherwise, pass the reds and their marks to stopline.from_red_times"
)


@dataclass(frozen=True)
class Recording(ABC):
    """A table that records states.

    `signals` has the columns that tell signals apart, under "device", "phase" or their names.
    """

    table: Table
    choices: Choices
    used: Columns
    signals: Columns

    form: ClassVar[str]
    reasons: ClassVar[dict[int, str]] = REASONS

    @abstractmethod
    def kinds(self, block: Block) -> Kinds:
        """The kind of each row, as if all were of the chosen signal."""

    @abstractmethod
    def states(self, events: Events) -> Timeline:
        """What the signal's own rows say of its states."""

    def notes(self, reds: Reds, timeline: Timeline) -> list[str]:
        """Reasons to doubt the reds."""
        return doubts.on_lengths(reds.seconds, reds.lines)

    def columns_read(self) -> Columns:
        """The column for each purpose, as the user is told."""
        return self.used

    def read(self) -> Reading:
        """The whole reds of the chosen signal, in the order of time."""
        if self.choices.count_column is not None:
            self.table.refuse(f"this is a {self.form}, which takes no --count-column")
        if self.choices.censored_column not in (None, "none"):
            self.table.refuse(
                f"this is a {self.form}, which takes no --censored-column. To mark censored reds, "
                f"{CENSOR_BY_ROWS}"
            )
        notes = []
        try:
            rows = _Rows(self, signs_of_life=True)
        except InvalidProblem as fault:  # it may lie in a row that is only a sign of life
            rows = _Rows(self, signs_of_life=False)
            notes.append(f"Outages may have been missed, since a time cannot be read: {fault}.")
        chosen = rows.filters + rows.one_signal()
        events = rows.events()
        notes += self._on_unread_columns(events, chosen)
        timeline, on_order = timeline_of(events, self.states)
        del events  # a long log's rows take as much memory as the next step
        reds = whole_reds(timeline)
        self._require_reds(reds, chosen)
        notes += doubts.on_left_out(reds, self.reasons)
        notes += on_order + self.notes(reds, timeline)
        rows_read = rows.count_read(timeline.lines)
        return record(
            self.table,
            self.columns_read(),
            chosen,
            rows.ledger,
            notes,
            form=self.form,
            values=(reds.seconds,),
            left_out={self.reasons[why]: count for why, count in reds.left_out.items()},
            rows=rows_read,
            unit=rows.times.unit or rows.unit_of_lengths,
        )

    def _on_unread_columns(self, events: Events, chosen: list[Filter]) -> list[str]:
        """Notes on columns that may hold a part of the times. Some are refusals."""
        read = [*self.used.values(), *(each.column for each in chosen)]
        notes = doubts.on_unread_parts_of(self.table, self.choices, self.used, read)
        return notes + on_restarts(self.table, read, events, self.states)

    def _require_reds(self, reds: Reds, chosen: list[Filter]) -> None:
        if not len(reds.seconds):
            cause = f"the {self.form} holds no whole red"
            cause += "".join(f" of phase {each.value}" for each in chosen if each.name == "phase")
            if reds.left_out:
                cause += f". Left out: {reds.left_out_in_words(self.reasons)}"
            self.table.refuse(cause)
        if np.median(reds.seconds) < LONGEST_STATE / doubts.DAY:
            self.table.refuse("the times are like a spreadsheet's dates: pass --time-unit days")


def _filters_and_phase(recording: Recording) -> tuple[list[Filter], str | None]:
    """The filters on rows, and the chosen phase, by --phase or by --where.

    The phase is no filter, because that would drop the device's breaks with the other phases.
    """
    choices = recording.choices
    filters = row_filters(recording.table, replace(choices, phase=None), recording.signals)
    if choices.phase is None:
        for each in filters:
            if each.column == recording.signals.get("phase"):
                return [other for other in filters if other is not each], each.value
    return filters, choices.phase


class _Rows:
    """Collects the chosen signal's rows, the device's breaks and any `signs_of_life`."""

    def __init__(self, recording: Recording, *, signs_of_life: bool) -> None:
        choices = recording.choices
        self._recording = recording
        self._clock = next((key for key in (TIME, START, END) if key in recording.used), None)
        self.filters, self._phase = _filters_and_phase(recording)
        self.ledger = Ledger()
        self.times = Instants(choices.time_unit, choices.date_order)
        self.unit_of_lengths = ""
        self._labels: dict[str, set[str]] = {name: set() for name in recording.signals}
        self._kinds = array("b")
        self._lines = array("i")
        self._lengths = array("q")
        for block in recording.table.blocks(self.ledger, self.filters):
            self._add(block, signs_of_life)

    def _add(self, block: Block, signs_of_life: bool) -> None:
        used = self._recording.used
        kinds = self._choose(block, self._recording.kinds(block))
        if not (signs_of_life and self._clock):
            kept = np.flatnonzero((kinds > IDLE) | (kinds < ELSEWHERE))
            block = block.take(kept)
            kinds = kinds[kept]
        self._lines.extend(block.lines)
        self._kinds.frombytes(kinds.tobytes())
        if LENGTH in used or (START in used and END in used):
            self._add_lengths(block, np.flatnonzero(kinds > IDLE))
        if block.rows and self._clock:
            self.times.add(self._cells(self._clock, block))

    def _choose(self, block: Block, kinds: Kinds) -> Kinds:
        """The kinds, with other phases' rows as signs of life. It notes every signal's label."""
        told = np.flatnonzero(kinds > IDLE)
        self.ledger.counts["of other kinds of event"] += len(kinds) - len(told)
        for name, index in self._recording.signals.items():
            labels = (block if name == "device" else block.take(told)).labels(index)
            self._labels[name].update(labels)
            if name == "phase" and self._phase is not None:
                others = told[np.array(labels, dtype=object) != label_key(self._phase)]
                kinds[others] = ELSEWHERE
                self.ledger.counts["of another phase"] += len(others)
        return kinds

    def _cells(self, purpose: str, block: Block) -> Cells:
        used = self._recording.used
        texts = block.texts(used[purpose])
        if DATE in used and purpose == self._clock and not used.keys() >= {START, END}:
            texts = with_dates(block.texts(used[DATE]), texts)
        return self._recording.table.column(used[purpose], block.lines, texts)

    def _add_lengths(self, block: Block, own: Indices) -> None:
        lengths = np.zeros(len(block.rows), dtype=np.int64)
        if len(own):
            lengths[own] = np.rint(self._seconds_of_states(block.take(own)) * SECOND)
        self._lengths.frombytes(lengths.tobytes())

    def _seconds_of_states(self, block: Block) -> Array:
        choices = self._recording.choices
        if LENGTH in self._recording.used:
            cells = self._cells(LENGTH, block)
            seconds, self.unit_of_lengths = durations(cells, choices.time_unit)
        else:
            cells = self._cells(END, block)
            starts = self._cells(START, block)
            seconds, _ = spans(starts, cells, choices.time_unit, choices.date_order)
            # The state during which summer time ends seems to end almost an hour too soon.
            seconds[(seconds > -3600) & (seconds < LONGEST_STATE - 3600)] += 3600
        possible = (seconds >= 0) & (seconds < A_TIMESTAMP)
        cells.require(seconds, possible, "a state must last from 0 s to three years")
        return seconds

    def one_signal(self) -> list[Filter]:
        """The labels of the signal that no filter has given. It refuses if a choice is lacking."""
        recording = self._recording
        found = []
        questions = []
        for name, index in recording.signals.items():
            labels = self._labels[name]
            asked = self._phase if name == "phase" else None
            if not labels:
                continue
            settled = len(labels) == 1 if asked is None else label_key(asked) in labels
            if not settled:
                questions.append(self._question(name, asked))
            elif all(each.name != name for each in self.filters):
                found.append(Filter(name, index, label_key(asked or min(labels))))
        if questions:
            recording.table.refuse("; and ".join(questions))
        if not (np.asarray(self._kinds) > IDLE).any():
            cause = f"this {recording.form} has no phase events, such as 1 (green) and 9 (red)"
            recording.table.refuse(cause)
        return found

    def _question(self, name: str, asked: str | None) -> str:
        """The request to choose among the labels in one of the columns that tell signals apart."""
        table = self._recording.table
        index = self._recording.signals[name]
        labels = self._labels[name]
        if name == "device" or (name == "phase" and all(map(str.isdecimal, labels))):
            flag = f"--{name}"
            cause = f"{len(labels):,} {name}s"
        else:
            flag = f'--where "{table.name(index)}=VALUE"'
            cause = f"{len(labels):,} signals in column {table.label(index)}"
        if asked is not None:
            cause = f"no phase {asked}"
        form = self._recording.form
        return f"this {form} has {cause}. Choose with {flag}, from {listing(labels)}"

    def events(self) -> Events:
        """The rows as numbers. Without times, each state begins when the last one ends."""
        kinds = np.asarray(self._kinds)
        lines = np.asarray(self._lines)
        lengths = np.asarray(self._lengths)
        if not self._clock:
            # A state whose cells are merged over several rows lasts for its length only once.
            table = self._recording.table
            once = ~table.repeats_merged(self._lines, self._recording.used.values())
            lengths = lengths[once]
            return Events(np.cumsum(lengths) - lengths, kinds[once], lines[once], lengths)

        def at(ticks: Ticks) -> Events:
            return Events(self.times.unwrapped(ticks), kinds, lines, lengths)

        states = self._recording.states
        return at(self.times.ticks(lambda ticks: reds_despite_breaks(at(ticks), states)))

    def count_read(self, lines: Indices) -> int:
        """How many of the signal's rows are on these `lines`. The others are entered as repeats."""
        own = np.asarray(self._lines)[np.asarray(self._kinds) > IDLE]
        is_read = np.zeros(own[-1] + 1, dtype=bool)
        is_read[lines] = True
        for line in own[~is_read[own]].tolist():
            self.ledger.skip("repeating an event", line)
        return int(is_read.sum())
