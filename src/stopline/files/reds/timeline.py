"""A signal's states over time, with the stretches in which they are unknown, and its reds."""

from collections.abc import Sequence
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
FAR, EXCUSED, NEIGHBOURS = 5, 5, 150
# A busy device may be silent for 10 s, and a shorter outage can hardly hide a green and a yellow.
SHORTEST_OUTAGE = 20.0
# Fewer silences than this may be one cycle's. Then only one that outlasts any state is too long.
FEWEST_SILENCES = 20
# Cycles of five minutes are all but unknown, and atspm takes a longer red clearance for a fault.
LONGEST_STATE, LONGEST_CLEARANCE = 300.0, 10.0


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


def whole_reds(timeline: Timeline) -> Reds:
    """The reds of which every moment is known."""
    ticks, before, after, lines, breaks = timeline
    # From one time to the next the state is known if both agree on it, and no break lies between.
    between = np.concatenate([[CUT], after[:-1], [CUT]], dtype=np.int8)
    between[1:-1][(after[:-1] == RED) & (before[1:] == NOT_RED)] = NO_GREEN
    between[1:-1][(after[:-1] == NOT_RED) & (before[1:] == RED)] = NO_START
    for reason, moments in breaks:
        for side in ("left", "right"):
            np.maximum.at(between, np.searchsorted(ticks, moments, side), reason)
    before = np.where(before == AS_SO_FAR, between[:-1], before)
    states = np.append(np.column_stack([between[:-1], before, after]), between[-1])
    # Each stretch that may be red is one whole red, or holds one that is left out, or holds none.
    edges = np.flatnonzero(np.diff(states != NOT_RED, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    worst = np.maximum.reduceat(states, starts)
    lost = worst[np.logical_or.reduceat(states == RED, starts) & (worst > RED)]
    first, last = starts[worst == RED] // 3, ends[worst == RED] // 3
    left_out = {why: count for why in REASONS if (count := int((lost == why).sum()))}
    return Reds((ticks[last] - ticks[first]) / SECOND, lines[first], left_out)


def outages(ticks: Ticks, shortest: float = SHORTEST_OUTAGE) -> Break:
    """Both ends of each silence of a device that is far longer than its others nearby."""
    heard = ticks if (ticks[1:] >= ticks[:-1]).all() else np.sort(ticks)
    heard = heard[np.append(True, heard[1:] > heard[:-1])]
    silences = np.diff(heard)
    shortest = shortest if len(silences) >= FEWEST_SILENCES else LONGEST_STATE
    long = np.flatnonzero(silences > shortest * SECOND)
    width = min(2 * NEIGHBOURS + 1, len(silences))
    rank = width - 1 - min(EXCUSED, 1 + width // 20)
    if not long.size or rank < 0:
        return SILENCE, ticks[:0]
    windows = np.lib.stride_tricks.sliding_window_view(silences, width)
    firsts = np.clip(long - NEIGHBOURS, 0, len(windows) - 1)
    parts = np.array_split(firsts, 1 + len(firsts) // 10_000)  # to bound the memory
    usual = np.concatenate([np.partition(windows[part], rank)[:, rank].copy() for part in parts])
    found = long[silences[long] > FAR * usual]
    return SILENCE, np.concatenate([heard[found] + 1, heard[found + 1] - 1])
