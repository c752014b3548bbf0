"""The timeline of rows that name states: one for each change, each sample or each interval."""

import numpy as np

from stopline.files.reds import timeline
from stopline.files.reds.events import Events, Kinds
from stopline.files.reds.states import AMBER, DARK, GREEN, RED, RED_AMBER
from stopline.files.reds.timeline import LONGEST_STATE, NOT_RED, Break, States, Timeline, outages
from stopline.files.tables.instants import ROUNDING_SECONDS, SECOND, Ticks
from stopline.quantities.checks import Mask

# A further kind of row, for a hole between two intervals. `AFTER` has the state after each kind.
LOST = DARK + 1
AFTER = np.array([0, *[NOT_RED] * 2, *[timeline.RED] * 2, timeline.DARK, timeline.SILENCE], "i1")
# A longer pause between samples may hide a whole green.
LONGEST_PAUSE = 5 * SECOND


def of_rows(rows: Events, *, linked: bool) -> Timeline:
    """Each state holds for its length, or else until the next row. The times must rise.

    A `linked` signal's letter is written again whenever another link's changes.
    """
    repeats = linked or _reds_repeat(rows.kinds)
    if len(rows.lengths):
        rows, breaks = _as_changes(rows, repeats)
    else:
        breaks = [_pauses(rows.ticks, rows.kinds)]
    return Timeline(rows.ticks, _before(rows.kinds, repeats), AFTER[rows.kinds], rows.lines, breaks)


def on_sampling(states: Timeline) -> list[str]:
    """Notes on samples that are far apart, and on a flicker, as of states seen by a camera."""
    ticks, red, notes = states.ticks, states.after == timeline.RED, []
    if (red[1:] & red[:-1]).any() and (step := _beat(ticks, 0.1) / SECOND) > ROUNDING_SECONDS:
        notes.append(f"The samples are {step:.3g} s apart, and a red may be off by as much.")
    turns = np.flatnonzero(red[1:] != red[:-1]) + 1
    brief = turns[:-1][np.diff(ticks[turns]) < ROUNDING_SECONDS * SECOND]
    for row in brief[states.after[brief] == NOT_RED][:1]:
        where = f"Line {states.lines[row]} parts two reds by under {ROUNDING_SECONDS:g} s"
        notes.append(f"{where}. If it is a flicker within one red, correct it.")
    return notes


def _beat(ticks: Ticks, jitter: float) -> float:
    """The usual step between rows, if four in five are within this share of it. Otherwise 0."""
    usual = float(np.median(steps := np.diff(ticks)))
    return usual if np.mean(abs(steps - usual) <= jitter * usual) >= 0.8 else 0.0


def _mostly(facts: Mask) -> bool:
    return bool(2 * facts.sum() > len(facts))


def _reds_repeat(kinds: Kinds) -> bool:
    """Whether it is the table's habit to give one red several rows."""
    red = np.concatenate([[False], kinds == RED, [False]])
    starts = np.flatnonzero(red[1:-1] & ~red[:-2])
    return _mostly(red[starts + 2])


def _before(kinds: Kinds, repeats: bool) -> States:
    """What each row implies of the state just before it, where not every state can lead to it."""
    before, previous = np.full_like(kinds, timeline.AS_SO_FAR), np.append(0, kinds[:-1])
    known_before = previous < DARK
    if not repeats:  # then a first row is the start of its red, and a red cannot go on
        before[np.isin(previous, (0, RED_AMBER)) & (kinds == RED)] = NOT_RED
        before[(previous == RED) & (kinds == RED)] = timeline.NO_GREEN
    before[known_before & (kinds == RED_AMBER)] = timeline.RED
    # An amber that follows a red shows that a green was lost, unless it leads to one by habit.
    after_red = kinds[np.isin(previous, (RED, RED_AMBER)) & (kinds < RED)]
    if not (_mostly(after_red == AMBER) and GREEN in kinds):
        before[known_before & (kinds == AMBER)] = NOT_RED
        before[(previous == AMBER) & (kinds == GREEN)] = timeline.RED
    return before


def _pauses(ticks: Ticks, kinds: Kinds) -> Break:
    """A moment in each pause of the table that hides a change, or that may."""
    steps, changed = np.diff(ticks), kinds[1:] != kinds[:-1]
    if not _mostly(~changed):  # then every red is a silence, so only a very long one is an outage
        return outages(ticks, LONGEST_STATE)
    if not (usual := _beat(ticks, 0.5)):
        return outages(ticks)
    missed = (steps > 1.5 * usual) & (changed | (steps > LONGEST_PAUSE))
    return timeline.SILENCE, ticks[:-1][missed] + 1


def _as_changes(rows: Events, repeats: bool) -> tuple[Events, list[Break]]:
    """Intervals as changes: a row is added at the start of each hole, with what the hole means."""
    starts, kinds, lines, lengths = rows
    ends, red = starts + lengths, np.isin(kinds, (RED, RED_AMBER))
    holes = starts[1:] - ends[:-1]
    holed = abs(holes) > ROUNDING_SECONDS * SECOND
    like_a_clearance = (lengths[:-1] <= timeline.LONGEST_CLEARANCE * SECOND) & (
        holes > lengths[:-1]
    )
    if not red.any() or _mostly(like_a_clearance[red[:-1]]):
        # "Red" is only the clearance, as in atspm's timeline. The rest of a red has no row.
        fill = np.append(np.where(holed & (kinds[:-1] == AMBER) & (kinds[1:] == GREEN), RED, 0), 0)
        breaks = [outages(starts, LONGEST_STATE)]
    else:
        # Holes that most reds have beside them are states that the table does not list.
        lost = np.zeros(len(holes), dtype=bool)
        for beside in (red[:-1], red[1:]):
            lost |= beside & (not _mostly(holed[beside]))
        goes_on = repeats or (kinds[-1] == RED and RED_AMBER in kinds)  # beyond the last row
        fill, breaks = np.append(holed * np.where(lost, LOST, GREEN), GREEN * (not goes_on)), []
    at, ends = np.flatnonzero(fill), np.minimum(ends, np.append(starts[1:], ends[-1]))
    starts, kinds = np.insert(starts, at + 1, ends[at]), np.insert(kinds, at + 1, fill[at])
    return Events(starts, kinds, np.insert(lines, at + 1, lines[at]), lengths[:0]), breaks
