"""Notes on numbers that were read without fault, but may not be one signal's reds in seconds."""

import re
from collections.abc import Collection

import numpy as np

from stopline.files.reds.states import GREEN, RED, state_of
from stopline.files.reds.timeline import LONGEST_STATE
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.columns import Table, label_key
from stopline.files.tables.numbers import Cells
from stopline.quantities.checks import Array, Indices

# A red holds at least another phase's green.
SHORT = 5.0
DAY = 86_400
# Of other numbers, six in ten look like hhmmss too, so it takes this many to raise a doubt.
PACKED_CLOCKS = 8
# An outlier is this many medians long, and raises the mean wait by at least this factor.
FAR, DOMINANT = 3.0, 1.25
# Groups are unlike if their means differ by this factor, and chance would seldom do that.
UNLIKE, SELDOM = 1.25, 0.01
MOST_GROUPS, MOST_LABEL_COLUMNS = 32, 20


def on_lengths(reds: Array, lines: Indices) -> list[str]:
    """Notes on implausible reds, and on an outlier. `lines` has each red's line in the file."""
    median, short = float(np.median(reds)), int((reds < SHORT).sum())
    check = "Check the column and the unit (--column, --time-unit)."
    notes = []
    if median < SHORT or median > LONGEST_STATE or reds.max() < 2 * SHORT:
        size = "long" if median > LONGEST_STATE else "short"
        notes.append(f"The median, {median:.4g} s, is implausibly {size} for a red. {check}")
        if SHORT / DAY < median < LONGEST_STATE / DAY:
            notes[-1] += " A spreadsheet counts time in days: for those, pass --time-unit days."
    elif 10 * short > len(reds):
        notes.append(
            f"{short:,} of the {len(reds):,} values are under {SHORT:g} s, which is implausibly "
            f"short for a red. The first is on line {lines[np.argmax(reds < SHORT)]}."
        )
    elif len(reds) > 3 and reds[-1] > LONGEST_STATE and (np.diff(reds) > SHORT).all():
        notes.append(f"The values rise in every row, like times of day and unlike reds. {check}")
    return notes + _on_outliers(reds, lines)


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


def _on_outliers(reds: Array, lines: Indices) -> list[str]:
    ordered = np.sort(reds)
    few = max(1, len(reds) // 10)
    # The outliers are the few values above the highest gap that doubles a red.
    gaps = np.flatnonzero(ordered[-few - 1 :][1:] / 2 > ordered[-few - 1 :][:-1])
    if len(reds) < 3 or not gaps.size:
        return []
    usual = ordered[: len(reds) - few + gaps[0]]
    with_them, without = _mean_wait(ordered), _mean_wait(usual)
    if ordered[len(usual)] / FAR < np.median(reds) or with_them / DOMINANT < without:
        return []
    count, longest = len(reds) - len(usual), int(np.argmax(reds))
    which = "One outlier dominates" if count == 1 else f"{count:,} outliers dominate"
    return [
        f"{which} the mean: line {lines[longest]} has a red of {reds[longest]:g} s. The mean "
        f"wait is {with_them:.4g} s, and {without:.4g} s without {'it' if count == 1 else 'them'}."
    ]


def _mean_wait(ordered: Array) -> float:
    """A driver meets a red in proportion to its length, and waits for half of it."""
    shares = ordered / ordered[-1]
    return float(ordered[-1] * (shares @ shares / (2 * shares.sum())))


def label_columns(table: Table, used: Collection[int]) -> list[int]:
    """The columns whose few distinct cells may be phases, sites or codes."""
    found = []
    for index in sorted(set(table.indices) - set(used)):
        labels = {label_key(cell) for cell in table.layout.column(index)}
        measured = table.words(index) & (known.UNITS | known.DURATION | known.OTHER_QUANTITIES)
        measured |= table.words(index) & (known.RED | known.COLOURS)
        if len(labels) <= MOST_GROUPS and not measured:
            found.append(index)
    return sorted(found, key=lambda index: not _flag(table, index))[:MOST_LABEL_COLUMNS]


def _flag(table: Table, index: int) -> str | None:
    """How to choose among the values of a column that is known to tell signals or states apart."""
    name = known.squashed(table.name(index))
    if name in known.PHASES or name in known.DEVICES:
        return "--phase" if name in known.PHASES else "--device"
    states = set() < table.words(index) <= known.STATES | {"signal", "light", "phase", "id"}
    colours = {RED, GREEN} <= set(map(state_of, table.layout.column(index)))
    return "--where" if colours or (states and table.words(index) & known.STATES) else None


def on_groups(table: Table, index: int, cells: Cells, reds: Array, counts: Indices) -> list[str]:
    """A note, if a column splits the rows into unlike groups, or into phases or devices."""
    keys = {text: label_key(text) for text in set(cells.texts)}
    labels = sorted(set(keys.values()), key=lambda label: (len(label), label))
    flag, own = _flag(table, index), len(labels) == len(reds)  # a label of its own on each row
    if len(labels) < 2 or (not flag and (own or len(labels) > MOST_GROUPS)):
        return []
    number = {label: n for n, label in enumerate(labels)}
    group = np.array([number[keys[text]] for text in cells.texts])
    sizes = np.bincount(group, counts)
    filled = np.flatnonzero(sizes)
    means = np.bincount(group, counts * reds) / np.maximum(sizes, 1)
    unlike = bool(means[filled].max() / UNLIKE > means[filled].min())
    if len(filled) < 2 or not (flag or (unlike and _beyond_chance(group, reds, counts))):
        return []
    if flag == "--where" and own and not unlike:
        return []
    shown = ", ".join(f"{quoted(labels[n], 12)} {means[n]:.4g} s" for n in filled[:8])
    if flag in (None, "--where"):
        flag = f'--where "{table.name(index)}=VALUE"'
    return [
        f"Column {table.label(index)} splits the rows into {len(filled):,} "
        f"{'unlike ' * unlike}groups, with means {shown}{', …' * (len(filled) > 8)}. They are "
        f"pooled: choose one with {flag}."
    ]


def _beyond_chance(group: Indices, reds: Array, counts: Indices) -> bool:
    """A one-way analysis of variance, on logarithms so that one long red does not decide it."""
    from scipy.stats import f_oneway  # it is slow to import

    group, logs = np.repeat(group, counts), np.repeat(np.log(reds), counts)
    groups = [logs[group == n] for n in np.unique(group)]
    return len(logs) > len(groups) and bool(f_oneway(*groups).pvalue < SELDOM)
