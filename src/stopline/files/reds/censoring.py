"""The column that marks the reds of which only a part was seen."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.choosing import Choices, ask, asked_column
from stopline.files.tables.columns import Filter, Table, label_key, listing
from stopline.files.tables.numbers import Cells
from stopline.files.tables.vocabulary import word_set, words
from stopline.quantities.checks import Mask

FLAG = "--censored-column"
# The spellings of people, and of spreadsheets in the languages that headers may have.
YES = word_set("1 true t yes y x ja wahr waar oui vrai si sí sì verdadero vero")
NO = word_set("0 false f no n nein nee falsch onwaar non faux falso")
# These names only prompt a note. No column is read as censoring unless the user says so.
OF_CUT_REDS = word_set(
    "censored censor censoring cens censure truncated partial incomplete cut zensiert"
)
OF_WHOLE_REDS = word_set("uncensored complete completed")
# Survival data say with this word that a red's end was seen, but it also names times and lengths.
OBSERVED = "observed"


class Marker(NamedTuple):
    """A column, and the value that marks a censored red. If that is None, any yes does."""

    column: int
    value: str | None


def asked_marker(table: Table, choices: Choices, used: Collection[int]) -> Marker | None:
    """What --censored-column says: NAME, NAME=VALUE or none."""
    asked = choices.censored_column
    if asked is None or (asked.lower() == "none" and not table.matching(asked)):
        return None
    value = None
    if "=" in asked and asked not in (table.layout.names or []):
        asked, _, value = (part.strip() for part in asked.partition("="))
    index = asked_column(table, asked, FLAG)
    if index in used:
        ask(table, f"column {table.label(index)} cannot hold both reds and their marks", FLAG)
    if value is None and _marks_whole_reds(table, index):
        table.refuse(
            f"by its name, a yes in column {table.label(index)} may mark a whole red. Say which "
            f'value marks the others, as in {FLAG} "{table.name(index)}=0"'
        )
    return Marker(index, value)


def censored(cells: Cells, value: str | None) -> Mask:
    """Which rows are marked. An empty cell is a no, unless other cells spell their no."""
    labels = [label_key(text) for text in cells.texts]
    seen = set(labels)
    marks = YES if value is None else {label_key(value)}
    if value is not None and not seen & marks:
        cause = f"no row has {quoted(value)}{cells.where}. The file has {listing(seen)}"
        cells.source.refuse(None, cause)
    if value is not None and not seen <= YES | NO | {""}:  # remarks, which most rows may lack
        return np.array([label in marks for label in labels])
    noes = seen & NO if value is None else seen - marks - {""}
    understood = marks | (noes or {""})
    cause = f"is neither a yes nor a no, such as 1 or 0. To name the mark, pass {FLAG} NAME=VALUE"
    cells.refuse_any(np.array([label not in understood for label in labels]), cause)
    return np.array([label in marks for label in labels])


def may_mark(table: Table, index: int) -> bool:
    """Whether a column's name, or a cell near its top, says that some reds may be censored."""
    labels = set(map(label_key, table.layout.column(index)))
    if any(words(label) & OF_CUT_REDS for label in labels):
        return True
    if OBSERVED in table.words(index) and labels <= YES | NO:
        return True
    return bool(table.words(index) & (OF_CUT_REDS | OF_WHOLE_REDS))


def _marks_whole_reds(table: Table, index: int) -> bool:
    """Whether, by its name, a yes in a column stands for a red that was seen whole."""
    name = table.words(index)
    if name & OF_CUT_REDS:
        return "not" in name
    return bool(name & (OF_WHOLE_REDS | {OBSERVED})) and "not" not in name


def on_unread_marks(table: Table, index: int, cells: Cells) -> list[str]:
    """A note on a column that `may_mark` censored reds, unless it marks none."""
    seen = {label_key(text) for text in cells.texts}
    marks_whole_reds = _marks_whole_reds(table, index)
    if seen <= (YES if marks_whole_reds else NO | {""}):
        return []
    name = table.name(index)
    if not marks_whole_reds and seen <= YES | NO | {""}:
        remedy = f'{FLAG} "{name}"'
    elif marks_whole_reds and len(seen & NO) == 1:
        remedy = f'{FLAG} "{name}={min(seen & NO)}"'
    else:
        remedy = f'{FLAG} "{name}=VALUE", with the value that marks them'
    return [
        f"Every red is taken as whole. If column {table.label(index)} tells which were only partly "
        f"seen, that understates the wait: pass {remedy}. If not, pass {FLAG} none."
    ]


def on_dropped_reds(table: Table, filters: Sequence[Filter]) -> list[str]:
    """A note on each filter by a column that `may_mark` censored reds."""
    return [
        f"To leave out the reds that were only partly seen biases the rest. If column "
        f"{table.label(each.column)} marks those, pass {FLAG} in place of --where."
        for each in filters
        if may_mark(table, each.column)
    ]


def on_marks_beside_states(table: Table, used: Collection[int], remedy: str) -> list[str]:
    """A note on each column of a table of states that `may_mark` censored reds."""
    return [
        f"Column {table.label(index)} is not read. If it tells which reds were only partly seen, "
        f"the wait is understated: {remedy}. If not, pass {FLAG} none."
        for index in table.other_than(used)
        if may_mark(table, index)
    ]
