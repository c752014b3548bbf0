"""The reds of one signal in a recording: a controller's log, or a table of states.

The rows become `Events`, those a `Timeline` of states, and that gives the whole reds.
"""

from abc import ABC, abstractmethod
from array import array
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.reading import Reading
from stopline.files.reds import doubts
from stopline.files.reds.events import ELSEWHERE, IDLE, Events, Kinds, timeline_of
from stopline.files.reds.naming import A_TIMESTAMP, DATE, END, LENGTH, START, TIME, Columns
from stopline.files.reds.timeline import CUT, LONGEST_STATE, REASONS, Reds, Timeline, whole_reds
from stopline.files.tables.choosing import Choices, record, row_filters
from stopline.files.tables.columns import Block, Filter, Ledger, Table, label_key, listing
from stopline.files.tables.instants import SECOND, Instants, Ticks, spans, with_dates
from stopline.files.tables.numbers import Cells, durations
from stopline.quantities.checks import Array, Indices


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

    def read(self) -> Reading:
        """The whole reds of the chosen signal, in the order of time."""
        table, notes = self.table, []
        if self.choices.count_column is not None:
            table.refuse(f"this is a {self.form}, which takes no --count-column")
        try:
            rows = _Rows(self, signs_of_life=True)
        except InvalidProblem as fault:  # it may lie in a row that is only a sign of life
            rows = _Rows(self, signs_of_life=False)
            notes.append(f"Outages may have been missed, since a time cannot be read: {fault}.")
        chosen = rows.filters + rows.one_signal()
        timeline, on_order = timeline_of(rows.events(), self.states)
        reds = whole_reds(timeline)
        left_out = {self.reasons[why]: count for why, count in reds.left_out.items()}
        listed = ", ".join(f"{count:,} {why}" for why, count in left_out.items())
        if not len(reds.seconds):
            which = "".join(f" of phase {each.value}" for each in chosen if each.name == "phase")
            listed = listed and f". Left out: {listed}"
            table.refuse(f"the {self.form} holds no whole red{which}{listed}")
        if np.median(reds.seconds) < LONGEST_STATE / doubts.DAY:
            table.refuse("the times are like a spreadsheet's dates: pass --time-unit days")
        if reds.left_out.keys() - {CUT}:
            notes.append(f"Reds that were not wholly observed are left out: {listed}.")
        notes += on_order + self.notes(reds, timeline)
        rest: dict[str, Any] = {"form": self.form, "values": (reds.seconds,), "left_out": left_out}
        rest |= {"rows": rows.count_read(timeline.lines), "unit": rows.times.unit or rows.unit}
        return record(table, self.used, chosen, rows.ledger, notes, **rest)


class _Rows:
    """Collects the chosen signal's rows, the device's breaks and any `signs_of_life`."""

    def __init__(self, recording: Recording, *, signs_of_life: bool) -> None:
        table, choices, used = recording.table, recording.choices, recording.used
        self._recording, self._phase = recording, choices.phase
        self.filters = row_filters(table, replace(choices, phase=None), recording.signals)
        # A filter would drop the breaks along with the other phases, so --where acts as --phase.
        for each in self.filters[:]:
            if self._phase is None and each.column == recording.signals.get("phase"):
                self._phase = each.value
                self.filters.remove(each)
        self.ledger, self.times = Ledger(), Instants(choices.time_unit, choices.date_order)
        self._labels: dict[str, set[str]] = {name: set() for name in recording.signals}
        self._kinds, self._lines, self._lengths, self.unit = array("b"), array("i"), array("q"), ""
        self._clock = next((key for key in (TIME, START, END) if key in used), None)
        for block in table.blocks(self.ledger, self.filters):
            kinds = self._choose(block, recording.kinds(block))
            if not (signs_of_life and self._clock):
                kept = np.flatnonzero((kinds > IDLE) | (kinds < ELSEWHERE))
                block, kinds = block.take(kept), kinds[kept]
            self._lines.extend(block.lines)
            self._kinds.frombytes(kinds.tobytes())
            if used.keys() & {LENGTH, END} - {self._clock}:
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
        used, choices = self._recording.used, self._recording.choices
        lengths = np.zeros(len(block.rows), dtype=np.int64)
        if len(own):
            cells = self._cells(LENGTH if LENGTH in used else END, block.take(own))
            if LENGTH in used:
                seconds, self.unit = durations(cells, choices.time_unit)
            else:
                starts = self._cells(START, block.take(own))
                seconds, _ = spans(starts, cells, choices.time_unit, choices.date_order)
                # The state during which summer time ends seems to end almost an hour too soon.
                seconds[(seconds > -3600) & (seconds < LONGEST_STATE - 3600)] += 3600
            possible = (seconds >= 0) & (seconds < A_TIMESTAMP)
            cells.require(seconds, possible, "a state must last from 0 s to three years")
            lengths[own] = np.rint(seconds * SECOND)
        self._lengths.frombytes(lengths.tobytes())

    def one_signal(self) -> list[Filter]:
        """The labels of the signal that no filter has given. It refuses a want of choice."""
        table, form, found, wanted = self._recording.table, self._recording.form, [], []
        for name, index in self._recording.signals.items():
            labels, asked = self._labels[name], self._phase if name == "phase" else None
            flag = f'--where "{table.name(index)}=VALUE"'
            cause = f"{len(labels):,} signals in column {table.label(index)}"
            if name == "device" or (name == "phase" and all(map(str.isdecimal, labels))):
                flag, cause = f"--{name}", f"{len(labels):,} {name}s"
            if len(labels) > 1 if asked is None else labels and label_key(asked) not in labels:
                cause = cause if asked is None else f"no phase {asked}"
                wanted.append(
                    f"this {form} has {cause}. Choose with {flag}, from {listing(labels)}"
                )
            elif labels and all(each.name != name for each in self.filters):
                found.append(Filter(name, index, label_key(asked or min(labels))))
        if wanted or not (np.asarray(self._kinds) > IDLE).any():
            nothing = f"this {form} has no phase events, such as 1 (green) and 9 (red)"
            table.refuse("; and ".join(wanted) or nothing)
        return found

    def events(self) -> Events:
        """The rows as numbers. Without times, each state begins when the last one ends."""
        kinds, lines, lengths = map(np.asarray, (self._kinds, self._lines, self._lengths))
        if not self._clock:
            return Events(np.cumsum(lengths) - lengths, kinds, lines, lengths)

        def at(ticks: Ticks) -> Events:
            return Events(self.times.unwrapped(ticks), kinds, lines, lengths)

        def reds(ticks: Ticks) -> Array:
            # A red of a month betrays a wrong order of day and month. As an outage it would not.
            timeline, _ = timeline_of(at(ticks), self._recording.states)
            return whole_reds(timeline._replace(breaks=())).seconds

        return at(self.times.ticks(reds))

    def count_read(self, lines: Indices) -> int:
        """How many of the signal's rows are on these `lines`. The others are entered as repeats."""
        own = np.asarray(self._lines)[np.asarray(self._kinds) > IDLE]
        is_read = np.zeros(own[-1] + 1, dtype=bool)
        is_read[lines] = True
        for line in own[~is_read[own]].tolist():
            self.ledger.skip("repeating an event", line)
        return int(is_read.sum())
