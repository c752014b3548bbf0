"""The rows of one device as numbers, and the order in which they happened."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopline.files.reds.timeline import CLOCK, CUT, LONGEST_STATE, Timeline, outages, whole_reds
from stopline.files.reds.wording import OF_A_FILE, Wording
from stopline.files.tables.instants import SECOND, Ticks
from stopline.quantities.checks import Array, Indices, Mask

# A row's kind is positive if it tells the chosen signal's state, and minus a reason if it marks a
# break. Any other row is idle, or a sign of life from elsewhere in the device.
Kinds = NDArray[np.int8]
IDLE = 0
ELSEWHERE = -1
# A file is in order, but for changes of the clock, if at most this share of its rows step back.
STEPS_BACK = 0.05
# There are fewer kinds than this, so a pair of a number and a kind packs into one number.
KINDS = 256
NO_ROWS = np.array([], dtype=np.intp)


class Events(NamedTuple):
    """The time, kind and line of each row. `lengths` is empty unless the rows are intervals."""

    ticks: Ticks
    kinds: Kinds
    lines: Indices
    lengths: Ticks

    def take(self, rows: Indices | Mask | slice) -> "Events":
        """Some of the rows."""
        lengths = self.lengths[rows] if len(self.lengths) else self.lengths
        return Events(self.ticks[rows], self.kinds[rows], self.lines[rows], lengths)

    def oldest_first(self) -> "Events":
        """The rows from last to first, if the times fall more often than they rise."""
        falls = np.count_nonzero(self.ticks[1:] < self.ticks[:-1])
        rises = np.count_nonzero(self.ticks[1:] > self.ticks[:-1])
        return self.take(slice(None, None, -1)) if falls > rises else self

    def steps_back(self) -> Indices:
        """The rows after which the time falls by more than a second."""
        return np.flatnonzero(self.ticks[1:] < self.ticks[:-1] - SECOND)

    def by_time(self) -> Indices:
        """The signal's own rows in the order of time, and otherwise in the file's."""
        order = np.argsort(self.ticks, kind="stable")
        return order[self.kinds[order] > IDLE]

    def distinct(self) -> Indices:
        """The signal's own rows in the order of time and then of kind, without repeats."""
        order = np.lexsort((self.kinds, self.ticks))
        ticks = self.ticks[order]
        kinds = self.kinds[order]
        new = np.append(True, (ticks[1:] != ticks[:-1]) | (kinds[1:] != kinds[:-1]))
        return order[new & (kinds > IDLE)]


def timeline_of(
    events: Events, states: Callable[[Events], Timeline], wording: Wording = OF_A_FILE
) -> tuple[Timeline, list[str]]:
    """The signal's `states` with the device's breaks, and any note on the order of the rows.

    The rows are sorted by time, unless the clock was set back. Then each run is read in turn.
    """
    events = events.oldest_first()
    back = events.steps_back()
    changes = clock_changes(events, states)
    timeline = _with_breaks(events, states, changes)
    if not _may_be_clock_changes(events, back) or _are_marked(events, back):
        return timeline, []

    how_often = f"{len(back):,} times" if len(back) > 1 else "1 time"
    steps = f"The times step back {how_often}, and the rows were"
    if len(changes):
        note = f"{steps} read in turn, as one signal's across a change of the clock."
        return timeline, [f"{note} {wording.one_signal}."]

    # A longer step would have shown as an overlap, and repeated rows explain one. A step before or
    # after all the signal's rows, as in a file that is grouped by signal, touches no red.
    own = events.kinds > IDLE
    amid = (back >= own.argmax()) & (back < len(own) - 1 - own[::-1].argmax())
    short = events.ticks[back] - events.ticks[back + 1] < LONGEST_STATE * SECOND
    repeated = len(timeline.lines) < np.count_nonzero(own)
    if (short & amid).any() and not repeated:
        return timeline, [f"{steps} sorted. If the clock was set back, a red there may be wrong."]
    return timeline, []


def reds_despite_breaks(events: Events, states: Callable[[Events], Timeline]) -> Array:
    """The reds that judge an order of day and month, which a long outage must not hide."""
    timeline, _ = timeline_of(events, states)
    return whole_reds(timeline._replace(breaks=())).seconds


def clock_changes(events: Events, states: Callable[[Events], Timeline]) -> Indices:
    """The rows after which the clock was set back. There are none if the rows are just unsorted."""
    back = events.steps_back()
    if not _may_be_clock_changes(events, back):
        return NO_ROWS
    if _are_marked(events, back):
        return back
    if _runs_overlap(events, back) and _is_orderly(_with_breaks(events, states, back)):
        return back
    return NO_ROWS


def _may_be_clock_changes(events: Events, back: Indices) -> bool:
    return 0 < len(back) <= max(1, STEPS_BACK * len(events.ticks))


def _are_marked(events: Events, back: Indices) -> bool:
    """Whether an event beside each step back says that the clock was changed."""
    return bool(((events.kinds[back] == -CLOCK) | (events.kinds[back + 1] == -CLOCK)).all())


def runs_interleave(events: Events) -> bool:
    """Whether sorting by time would shuffle the runs between steps back into each other.

    That is as it should be if no two runs share a kind of row, in a file that is sorted by kind.
    """
    rows = events.distinct()
    runs = np.searchsorted(events.steps_back(), rows)
    count = len(np.unique(runs))
    kinds = events.kinds[rows]
    sorted_by_kind = len(np.unique(runs * KINDS + kinds)) == len(np.unique(kinds))
    return bool(np.count_nonzero(np.diff(runs)) >= count and not sorted_by_kind)


def runs_contradict(events: Events) -> bool:
    """Whether sorting by time would give a succession of kinds that the file never has."""
    in_file = _successions(events.kinds[events.kinds > IDLE])
    return not np.isin(_successions(events.kinds[events.distinct()]), in_file).all()


def _with_breaks(events: Events, states: Callable[[Events], Timeline], back: Indices) -> Timeline:
    """The timeline, if the clock was set back after each of the rows in `back`."""
    t = events.ticks
    kinds = events.kinds
    if len(back):  # each run goes on two ticks after the last, with a break between them
        shifts = np.cumsum(np.append(0, t[back] - t[back + 1] + 2))
        t = t + np.repeat(shifts, np.diff(back, prepend=-1, append=len(t) - 1))
    breaks = [(-int(kind), t[kinds == kind]) for kind in np.unique(kinds[kinds < ELSEWHERE])]
    breaks.append((CLOCK, t[back] + 1))
    # In a log of little but one phase's events, every red is a silence.
    if 2 * np.count_nonzero(kinds == ELSEWHERE) >= np.count_nonzero(kinds > IDLE):
        breaks.append(outages(t))
    timeline = states(events._replace(ticks=t))
    return timeline._replace(breaks=[*timeline.breaks, *breaks])


def _runs_overlap(events: Events, back: Indices) -> bool:
    """Whether the runs between steps back tell different stories of one time.

    Sorted, they would take turns, and upset the cycle in which each kind of row has one successor.
    Files that were joined out of order, or with some rows twice, do not. Nor does one late row.
    """
    rows = events.distinct()
    kinds = events.kinds[rows]
    turns = np.count_nonzero(np.diff(np.searchsorted(back, rows)))
    several_successors = len(np.unique(_successions(kinds))) > len(np.unique(kinds[:-1]))
    return bool(turns > 2 * len(back) and several_successors)


def _successions(kinds: Kinds) -> NDArray[np.int16]:
    """A number for each pair of a kind and the next."""
    return kinds[:-1].astype(np.int16) * KINDS + kinds[1:]


def _is_orderly(timeline: Timeline) -> bool:
    """Whether far more reds are whole than lost, as they are not in a file sorted by kind."""
    reds = whole_reds(timeline)
    lost = sum(count for why, count in reds.left_out.items() if why not in (CUT, CLOCK))
    return len(reds.seconds) > 1 + 3 * lost
