"""A signal's states over time, with the stretches in which they are unknown, and its reds."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopline.files.tables.instants import SECOND, Ticks
from stopline.quantities.checks import Array, Indices

States = NDArray[np.int8]
# A reason, and the moments at which it makes the state unknown.
Break = tuple[int, Ticks]

# A state is one of the first two, or a reason why it is unknown. Of several, the last is told.
NOT_RED, RED, NO_START, NO_GREEN, SILENCE, DARK, GAP, FLASH, CLOCK, POWER, CUT = range(11)
# A sample does not say what the state was just before it: that is known only if it was so far.
AS_SO_FAR = -1
REASONS = {
    NO_START: "with a lost start",
    NO_GREEN: "with a lost green",
    SILENCE: "across a silence",
    DARK: "beside a dark, flashing or unknown state",
    GAP: "across a marked gap",
    FLASH: "across a flash",
    CLOCK: "across a change of the clock",
    POWER: "across a loss of power",
    CUT: "cut by an end of the log",
}
# A silence is an outage if it is FAR times the sixth longest of the 300 around it. So a quiet
# night is judged against the night, and a few outages in a row do not excuse each other.
FAR = 5
EXCUSED = 5
NEIGHBOURS = 150
# A busy device may be silent for 10 s, and a shorter outage can hardly hide a green and a yellow.
SHORTEST_OUTAGE = 20.0
# Fewer silences than this may be one cycle's. Then only one that outlasts any state is too long.
FEWEST_SILENCES = 20
# Cycles of five minutes are all but unknown.
LONGEST_STATE = 300.0
# atspm takes a longer red clearance for a fault.
LONGEST_CLEARANCE = 10.0
# So many silences are compared with their neighbours at once, which bounds the memory.
SILENCES_AT_ONCE = 10_000


class Timeline(NamedTuple):
    """The states just `before` and `after` each of some rising times, and the `lines` that tell."""

    ticks: Ticks
    before: States
    after: States
    lines: Indices
    breaks: Sequence[Break] = ()


class Reds(NamedTuple):
    """The whole reds in seconds, the line on which each starts, and the others' count by reason."""

    seconds: Array
    lines: Indices
    left_out: dict[int, int]

    def left_out_in_words(self, reasons: Mapping[int, str]) -> str:
        """How many reds were left out for each of the `reasons`."""
        return ", ".join(f"{count:,} {reasons[why]}" for why, count in self.left_out.items())


def whole_reds(timeline: Timeline) -> Reds:
    """The reds of which every moment is known."""
    between = _states_between(timeline)
    before = np.where(timeline.before == AS_SO_FAR, between[:-1], timeline.before)
    # Each time has three entries: since the last time, just before it and just after it.
    states = np.append(np.column_stack([between[:-1], before, timeline.after]), between[-1])

    # Each stretch that may be red is one whole red, or holds one that is left out, or holds none.
    edges = np.flatnonzero(np.diff(states != NOT_RED, prepend=False, append=False))
    starts = edges[::2]
    ends = edges[1::2]
    worst = np.maximum.reduceat(states, starts)
    holds_red = np.logical_or.reduceat(states == RED, starts)
    reasons, counts = np.unique(worst[holds_red & (worst > RED)], return_counts=True)

    first = starts[worst == RED] // 3
    last = ends[worst == RED] // 3
    return Reds(
        seconds=(timeline.ticks[last] - timeline.ticks[first]) / SECOND,
        lines=timeline.lines[first],
        left_out=dict(zip(reasons.tolist(), counts.tolist(), strict=True)),
    )


def _states_between(timeline: Timeline) -> States:
    """The state before the first time, from each time to the next, and after the last.

    It is known if the times on both sides agree on it, and no break lies between them.
    """
    from_start = timeline.after[:-1]
    from_end = timeline.before[1:]
    between = np.concatenate([[CUT], from_start, [CUT]], dtype=np.int8)
    between[1:-1][(from_start == RED) & (from_end == NOT_RED)] = NO_GREEN
    between[1:-1][(from_start == NOT_RED) & (from_end == RED)] = NO_START
    for reason, moments in timeline.breaks:
        for side in ("left", "right"):
            np.maximum.at(between, np.searchsorted(timeline.ticks, moments, side), reason)
    return between


def outages(ticks: Ticks, shortest: float = SHORTEST_OUTAGE) -> Break:
    """Both ends of each silence of a device that is far longer than its others nearby."""
    heard = ticks if (ticks[1:] >= ticks[:-1]).all() else np.sort(ticks)
    heard = heard[np.append(True, heard[1:] > heard[:-1])]
    silences = np.diff(heard)
    if len(silences) < FEWEST_SILENCES:
        shortest = LONGEST_STATE
    long = np.flatnonzero(silences > shortest * SECOND)
    if not long.size or len(silences) < 2:
        return SILENCE, ticks[:0]
    found = long[silences[long] > FAR * _longest_usual(silences, long)]
    return SILENCE, np.concatenate([heard[found] + 1, heard[found + 1] - 1])


def _longest_usual(silences: Ticks, places: Indices) -> Ticks:
    """The longest silence around each of these `places`, once the few longest are set aside."""
    width = min(2 * NEIGHBOURS + 1, len(silences))
    set_aside = min(EXCUSED, 1 + width // FEWEST_SILENCES)
    rank = width - 1 - set_aside
    windows = np.lib.stride_tricks.sliding_window_view(silences, width)
    firsts = np.clip(places - NEIGHBOURS, 0, len(windows) - 1)
    parts = np.array_split(firsts, 1 + len(firsts) // SILENCES_AT_ONCE)
    return np.concatenate([np.partition(windows[part], rank)[:, rank].copy() for part in parts])
