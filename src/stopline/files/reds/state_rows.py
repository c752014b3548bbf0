"""The timeline of rows that name states: one for each change, each sample or each interval."""

import numpy as np

from stopline.files.reds import timeline
from stopline.files.reds.events import Events, Kinds
from stopline.files.reds.states import AMBER, DARK, GREEN, RED, RED_AMBER
from stopline.files.reds.timeline import LONGEST_STATE, NOT_RED, Break, States, Timeline, outages
from stopline.files.reds.wording import Wording
from stopline.files.tables.instants import ROUNDING_SECONDS, SECOND, Ticks
from stopline.quantities.checks import Mask

NO_ROW = 0
# A further kind of row, for a hole between two intervals.
LOST = DARK + 1
# The timeline's state after each kind of row.
AFTER = np.full(LOST + 1, NOT_RED, dtype=np.int8)
AFTER[[RED, RED_AMBER]] = timeline.RED
AFTER[DARK] = timeline.DARK
AFTER[LOST] = timeline.SILENCE

# A longer pause between samples may hide a whole green.
LONGEST_PAUSE = 5 * SECOND
# Rows are samples at a steady rate if this share of the steps between them are about the same.
STEADY_STEPS = 0.8
# A step that is longer than usual by this share is nearer to two steps than to one.
MISSED_SAMPLE = 0.5
# A clock's steps differ by less than this share. The changes of a signal seldom do.
CLOCK_JITTER = 0.1


def first_overlap(rows: Events) -> int | None:
    """The line of the first state that overlaps the next, if more than one in ten do."""
    steps = np.diff(rows.ticks)
    clashes = (steps == 0) & (rows.kinds[1:] != rows.kinds[:-1])
    if len(rows.lengths):
        lengths = rows.lengths[:-1]
        outlasts = lengths - steps > ROUNDING_SECONDS * SECOND
        clashes = np.where(steps == 0, clashes & (lengths > 0), outlasts)
    if 10 * clashes.sum() > 1 + np.count_nonzero(steps):
        return int(rows.lines[clashes.argmax()])
    return None


def without_reds(kinds: Kinds) -> str | None:
    """What a signal shows, if it is never red."""
    if np.isin(kinds, (RED, RED_AMBER)).any():
        return None
    if (kinds == DARK).all():
        return "this signal is always dark, flashing or unknown"
    return "this signal is never red"


def of_rows(rows: Events, *, linked: bool) -> Timeline:
    """Each state holds for its length, or else until the next row. The times must not fall.

    Of the rows that begin at one time, the last holds. A `linked` signal's letter is written again
    whenever another link's changes.
    """
    rows = rows.take(np.append(rows.ticks[1:] != rows.ticks[:-1], True))
    repeats = linked or _reds_repeat(rows.kinds)
    if not len(rows.lengths):
        breaks = [_pauses(rows.ticks, rows.kinds)]
    elif _red_is_only_clearance(rows):
        breaks = [outages(rows.ticks, LONGEST_STATE)]
        rows = _as_changes(rows, _reds_between(rows))
    else:
        breaks = []
        rows = _as_changes(rows, _states_between(rows, repeats))
    return Timeline(rows.ticks, _before(rows.kinds, repeats), AFTER[rows.kinds], rows.lines, breaks)


def on_sampling(states: Timeline, wording: Wording) -> list[str]:
    """Notes on samples that are far apart, and on a flicker, as of states seen by a camera."""
    notes = []
    red = states.after == timeline.RED
    if (red[1:] & red[:-1]).any():
        step = _steady_step(states.ticks, CLOCK_JITTER) / SECOND
        if step > ROUNDING_SECONDS:
            notes.append(f"The samples are {step:.3g} s apart, and a red may be off by as much.")
    turns = np.flatnonzero(red[1:] != red[:-1]) + 1
    brief = turns[:-1][np.diff(states.ticks[turns]) < ROUNDING_SECONDS * SECOND]
    flickers = brief[states.after[brief] == NOT_RED]
    if len(flickers):
        where = f"{wording.row.capitalize()} {states.lines[flickers[0]]}"
        where += f" parts two reds by under {ROUNDING_SECONDS:g} s"
        notes.append(f"{where}. If it is a flicker within one red, correct it.")
    return notes


def _steady_step(ticks: Ticks, jitter: float) -> float:
    """The usual step between rows, if most are within this share of it. Otherwise 0."""
    steps = np.diff(ticks)
    usual = float(np.median(steps))
    return usual if np.mean(abs(steps - usual) <= jitter * usual) >= STEADY_STEPS else 0.0


def _mostly(facts: Mask) -> bool:
    return bool(2 * facts.sum() > len(facts))


def _reds_repeat(kinds: Kinds) -> bool:
    """Whether the table gives most reds several rows."""
    red = np.concatenate([[False], kinds == RED, [False]])
    starts = 1 + np.flatnonzero(red[1:-1] & ~red[:-2])
    return _mostly(red[starts + 1])


def _before(kinds: Kinds, repeats: bool) -> States:
    """What each row implies of the state just before it, where not every state can lead to it."""
    before = np.full_like(kinds, timeline.AS_SO_FAR)
    previous = np.insert(kinds[:-1], 0, NO_ROW)
    previous_is_known = (previous != DARK) & (previous != LOST)
    if not repeats:  # then a first row is the start of its red, and a red cannot go on
        before[np.isin(previous, (NO_ROW, RED_AMBER)) & (kinds == RED)] = NOT_RED
        before[(previous == RED) & (kinds == RED)] = timeline.NO_GREEN
    before[previous_is_known & (kinds == RED_AMBER)] = timeline.RED
    # An amber that follows a red shows that a green was lost, unless most reds end that way.
    after_red = kinds[np.isin(previous, (RED, RED_AMBER)) & np.isin(kinds, (GREEN, AMBER))]
    if not (_mostly(after_red == AMBER) and GREEN in kinds):
        before[previous_is_known & (kinds == AMBER)] = NOT_RED
        before[(previous == AMBER) & (kinds == GREEN)] = timeline.RED
    return before


def _pauses(ticks: Ticks, kinds: Kinds) -> Break:
    """A moment in each pause of the table that hides a change, or that may."""
    changed = kinds[1:] != kinds[:-1]
    if not _mostly(~changed):  # then every red is a silence, so only a very long one is an outage
        return outages(ticks, LONGEST_STATE)
    usual = _steady_step(ticks, MISSED_SAMPLE)
    if not usual:
        return outages(ticks)
    steps = np.diff(ticks)
    missed = (steps > (1 + MISSED_SAMPLE) * usual) & (changed | (steps > LONGEST_PAUSE))
    return timeline.SILENCE, ticks[:-1][missed] + 1


def _holes(rows: Events) -> Ticks:
    """The time from the end of each interval to the start of the next."""
    return np.diff(rows.ticks) - rows.lengths[:-1]


def _has_hole_after(rows: Events) -> Mask:
    return abs(_holes(rows)) > ROUNDING_SECONDS * SECOND


def _red_is_only_clearance(rows: Events) -> bool:
    """Whether the rest of each red has no row, as in atspm's timeline."""
    red = np.isin(rows.kinds, (RED, RED_AMBER))
    lengths = rows.lengths[:-1]
    like_a_clearance = (lengths <= timeline.LONGEST_CLEARANCE * SECOND) & (_holes(rows) > lengths)
    return not red.any() or _mostly(like_a_clearance[red[:-1]])


def _reds_between(rows: Events) -> Kinds:
    """What follows each interval, if the hole between an amber and a green is a red."""
    is_red = _has_hole_after(rows) & (rows.kinds[:-1] == AMBER) & (rows.kinds[1:] == GREEN)
    return np.append(np.where(is_red, RED, NO_ROW), NO_ROW)


def _states_between(rows: Events, repeats: bool) -> Kinds:
    """What follows each interval, if the reds are listed whole.

    Holes that most reds have beside them are states that the table does not list. Others are lost.
    """
    red = np.isin(rows.kinds, (RED, RED_AMBER))
    holed = _has_hole_after(rows)
    between = np.where(holed, GREEN, NO_ROW)
    for beside_a_red in (red[:-1], red[1:]):
        if not _mostly(holed[beside_a_red]):
            between[holed & beside_a_red] = LOST
    last_may_go_on = repeats or (rows.kinds[-1] == RED and RED_AMBER in rows.kinds)
    return np.append(between, NO_ROW if last_may_go_on else GREEN)


def _as_changes(rows: Events, following: Kinds) -> Events:
    """Intervals as changes: the kind `following` an interval gets a row at that interval's end."""
    ends = rows.ticks + rows.lengths
    ends[:-1] = np.minimum(ends[:-1], rows.ticks[1:])
    at = np.flatnonzero(following != NO_ROW)
    return Events(
        ticks=np.insert(rows.ticks, at + 1, ends[at]),
        kinds=np.insert(rows.kinds, at + 1, following[at]),
        lines=np.insert(rows.lines, at + 1, rows.lines[at]),
        lengths=rows.lengths[:0],
    )
