"""Notes on numbers that were read without fault, but may not be one signal's reds in seconds."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from stopline.files.reds import censoring
from stopline.files.reds.naming import END, LENGTH, START
from stopline.files.reds.states import GREEN, RED, state_of
from stopline.files.reds.timeline import CUT, LONGEST_STATE, Reds, Timeline
from stopline.files.reds.wording import OF_A_FILE, Wording
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.choosing import Choices
from stopline.files.tables.columns import Columns, Table, label_key
from stopline.files.tables.half_read import on_unread_parts
from stopline.files.tables.numbers import Cells
from stopline.files.tables.time_columns import TIME
from stopline.quantities.checks import Array, Indices
from stopline.runtime.silence import warnings_ignored

# A red holds at least another phase's green.
SHORT = 5.0
DAY = 86_400
# Of other numbers, six in ten look like hhmmss too, so it takes this many to raise a doubt.
PACKED_CLOCKS = 8
# An outlier is this many medians long, and raises the mean wait by at least this factor.
FAR = 3.0
DOMINANT = 1.25
# Groups are unlike if their means differ by this factor, and chance would seldom do that.
UNLIKE = 1.25
SELDOM = 0.01
# A column with more distinct cells than this holds no labels.
MOST_GROUPS = 32
MOST_LABEL_COLUMNS = 20
GROUPS_SHOWN = 8
MEASURED = known.UNITS | known.DURATION | known.OTHER_QUANTITIES | known.RED | known.COLOURS


def on_lengths(reds: Array, lines: Indices, wording: Wording = OF_A_FILE) -> list[str]:
    """Notes on implausible reds, and on an outlier. `lines` has each red's line in the file."""
    median = float(np.median(reds))
    short = int((reds < SHORT).sum())
    check = f"{wording.check_unit}."
    notes = []
    if median < SHORT or median > LONGEST_STATE or reds.max() < 2 * SHORT:
        size = "long" if median > LONGEST_STATE else "short"
        notes.append(f"The median, {median:.4g} s, is implausibly {size} for a red. {check}")
        if SHORT / DAY < median < LONGEST_STATE / DAY:
            notes[-1] += f" A spreadsheet counts time in days: for those, {wording.in_days}."
    elif 10 * short > len(reds):
        notes.append(
            f"{short:,} of the {len(reds):,} values are under {SHORT:g} s, which is implausibly "
            f"short for a red. The first is on {wording.row} {lines[np.argmax(reds < SHORT)]}."
        )
    elif len(reds) > 3 and reds[-1] > LONGEST_STATE and (np.diff(reds) > SHORT).all():
        notes.append(f"The values rise in every row, like times of day and unlike reds. {check}")
    return notes + _on_outliers(reds, lines, wording)


def on_left_out(reds: Reds, reasons: Mapping[int, str]) -> list[str]:
    """A note, if reds were left out for another reason than that every recording has two ends."""
    if not reds.left_out.keys() - {CUT}:
        return []
    return [f"Reds that were not wholly observed are left out: {reds.left_out_in_words(reasons)}."]


def on_unread_parts_of(
    table: Table, choices: Choices, used: Columns, read: Collection[int]
) -> list[str]:
    """`on_unread_parts` for each of the `used` columns that holds times or lengths."""
    notes = []
    for purpose in (TIME, START, END, LENGTH):
        if purpose in used:
            unconfirmed = purpose == TIME and choices.time_column is None
            flag = f"--time-column {used[TIME] + 1}" if unconfirmed else None
            notes += on_unread_parts(table, choices, used[purpose], read, flag)
    return list(dict.fromkeys(notes))


def on_a_cut_red(reds: Reds, states: Timeline) -> list[str]:
    """A note, if the first or the last row is a red that is much shorter than any other."""
    seconds = np.sort(reds.seconds)
    line = reds.lines[np.argmin(reds.seconds)]
    stands_apart = len(seconds) > 3 and UNLIKE * seconds[0] <= seconds[1]
    if not stands_apart or line not in (states.lines[0], states.lines[-1]):
        return []
    return [f"If an end of the file cut the short red on line {line}, remove it."]


def on_packed_clocks(texts: list[str]) -> list[str]:
    """A note, if times that were subtracted as numbers all look like 071530 for 07:15:30."""
    texts = [text.strip() for text in texts]
    packed = all(re.fullmatch(r"([01]?\d|2[0-3])([0-5]\d){2}([.,]\d{1,3})?", t) for t in texts)
    if not packed or (len(texts) < PACKED_CLOCKS and not texts[0].startswith("0")):
        return []
    return [
        f"Times such as {quoted(texts[0])} are taken for numbers of seconds. If they are hours, "
        "minutes and seconds, the reds are wrong: write them with colons."
    ]


def _on_outliers(reds: Array, lines: Indices, wording: Wording) -> list[str]:
    if len(reds) < 3:
        return []
    # The outliers are among the longest tenth, from the first that is twice the one before it.
    ordered = np.sort(reds)
    first = len(reds) - max(1, len(reds) // 10)
    doubles = ordered[first:] / 2 > ordered[first - 1 : -1]
    if not doubles.any():
        return []
    first += int(doubles.argmax())
    with_them = _mean_wait(ordered)
    without = _mean_wait(ordered[:first])
    if ordered[first] / FAR < np.median(reds) or with_them / DOMINANT < without:
        return []
    count = len(reds) - first
    longest = int(np.argmax(reds))
    which = "One outlier dominates" if count == 1 else f"{count:,} outliers dominate"
    return [
        f"{which} the mean: {wording.row} {lines[longest]} has a red of {reds[longest]:g} s. "
        f"The mean wait is {with_them:.4g} s, and {without:.4g} s without "
        f"{'it' if count == 1 else 'them'}."
    ]


def _mean_wait(ordered: Array) -> float:
    """A driver meets a red in proportion to its length, and waits for half of it."""
    shares = ordered / ordered[-1]
    return float(ordered[-1] * (shares @ shares / (2 * shares.sum())))


def label_columns(table: Table, used: Collection[int]) -> list[int]:
    """The columns whose few distinct cells may be phases, sites or codes."""
    found = []
    for index in table.other_than(used):
        labels = {label_key(cell) for cell in table.layout.column(index)}
        if len(labels) <= MOST_GROUPS and not table.words(index) & MEASURED:
            found.append(index)
    known_first = sorted(found, key=lambda index: _flag(table, index) is None)
    return known_first[:MOST_LABEL_COLUMNS]


def _flag(table: Table, index: int) -> str | None:
    """How to choose among the values of a column that is known to tell signals or states apart."""
    name = known.squashed(table.name(index))
    if name in known.PHASES:
        return "--phase"
    if name in known.DEVICES:
        return "--device"
    words = table.words(index)
    if words & known.STATES and words <= known.STATES | {"signal", "light", "phase", "id"}:
        return "--where"
    has_colours = {RED, GREEN} <= set(map(state_of, table.layout.column(index)))
    return "--where" if has_colours else None


def on_groups(table: Table, index: int, cells: Cells, reds: Array, counts: Indices) -> list[str]:
    """A note, if a column splits the rows into unlike groups, or into phases or devices."""
    keys = {text: label_key(text) for text in set(cells.texts)}
    labels = sorted(set(keys.values()), key=lambda label: (len(label), label))
    flag = _flag(table, index)
    one_row_each = len(labels) == len(reds)
    if len(labels) < 2 or (flag is None and (one_row_each or len(labels) > MOST_GROUPS)):
        return []

    number = {label: n for n, label in enumerate(labels)}
    group = np.array([number[keys[text]] for text in cells.texts])
    sizes = np.bincount(group, counts)
    filled = np.flatnonzero(sizes)
    if len(filled) < 2:
        return []
    means = np.bincount(group, counts * reds) / np.maximum(sizes, 1)
    unlike = bool(means[filled].max() / UNLIKE > means[filled].min())
    if flag is None and not (unlike and _beyond_chance(group, reds, counts)):
        return []
    if flag == "--where" and one_row_each and not unlike:
        return []

    shown = [f"{quoted(labels[n], 12)} {means[n]:.4g} s" for n in filled[:GROUPS_SHOWN]]
    if len(filled) > GROUPS_SHOWN:
        shown.append("…")
    groups = "unlike groups" if unlike else "groups"
    return [
        f"Column {table.label(index)} splits the rows into {len(filled):,} {groups}, with means "
        f"{', '.join(shown)}. They are pooled{_remedies(table, index, labels)}."
    ]


def _remedies(table: Table, index: int, labels: list[str]) -> str:
    """What to do about pooled groups, for each thing that their `labels` may mean."""
    flag = _flag(table, index)
    if flag in ("--phase", "--device"):
        return f": choose one with {flag}"
    choice = f'"{table.name(index)}=VALUE"'
    # To drop some rows would bias the rest, if the column means one of these.
    meanings = ""
    if flag == "--where" and not any(map(state_of, labels)):
        meanings += ". If it holds the signal's states, say what they mean with --states"
    if set(labels) <= censoring.YES | censoring.NO | {""}:
        meanings += f". If it marks reds that were only partly seen, pass {censoring.FLAG} {choice}"
    if meanings:
        return f"{meanings}. If it tells signals or plans apart, choose one with --where {choice}"
    return f": choose one with --where {choice}"


def _beyond_chance(group: Indices, reds: Array, counts: Indices) -> bool:
    """A one-way analysis of variance, on logarithms so that one long red does not decide it."""
    from scipy.stats import f_oneway  # it is slow to import

    group = np.repeat(group, counts)
    logs = np.repeat(np.log(reds), counts)
    groups = [logs[group == n] for n in np.unique(group)]
    if len(logs) <= len(groups):
        return False
    with warnings_ignored():  # that each group is constant, which makes the test certain
        return bool(f_oneway(*groups).pvalue < SELDOM)
