"""The column that marks the reds of which only a part was seen."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.choosing import Choices, ask, asked_column
from stopline.files.tables.columns import Filter, Table, label_key, listing
from stopline.files.tables.numbers import Cells
from stopline.files.tables.vocabulary import word_set
from stopline.quantities.checks import Mask

FLAG = "--censored-column"
# The spellings of people, and of spreadsheets in the languages that headers may have.
YES = word_set("1 true t yes y x ja wahr waar oui vrai si sí sì verdadero vero")
NO = word_set("0 false f no n nein nee falsch onwaar non faux falso")
# These names only prompt a note. No column is read as censoring unless the user says so.
OF_CUT_REDS = word_set("censored censor censoring cens truncated partial incomplete cut zensiert")
OF_WHOLE_REDS = word_set("uncensored complete completed")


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
    return Marker(index, value)


def censored(cells: Cells, value: str | None) -> Mask:
    """Which rows are marked. An empty cell is a no, unless other cells spell their no."""
    labels = [label_key(text) for text in cells.texts]
    seen = set(labels)
    marks = YES if value is None else {label_key(value)}
    if value is not None and not seen & marks:
        cause = f"no row has {quoted(value)}{cells.where}. The file has {listing(seen)}"
        cells.source.refuse(None, cause)
    noes = seen & NO if value is None else seen - marks - {""}
    understood = marks | (noes or {""})
    cause = f"is neither a yes nor a no, such as 1 or 0. To name the mark, pass {FLAG} NAME=VALUE"
    cells.refuse_any(np.array([label not in understood for label in labels]), cause)
    return np.array([label in marks for label in labels])


def is_named(table: Table, index: int) -> bool:
    """Whether a column's name says that some reds may be censored."""
    return bool(table.words(index) & (OF_CUT_REDS | OF_WHOLE_REDS))


def on_unread_marks(table: Table, index: int, cells: Cells) -> list[str]:
    """A note on a column that `is_named` so, unless it says that every red was seen whole."""
    seen = {label_key(text) for text in cells.texts}
    words = table.words(index)
    marks_whole_reds = bool(words & OF_WHOLE_REDS) != ("not" in words)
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
    """A note on each filter by a column that `is_named` so."""
    return [
        f"To leave out the reds that were only partly seen biases the rest. If column "
        f"{table.label(each.column)} marks those, pass {FLAG} in place of --where."
        for each in filters
        if is_named(table, each.column)
    ]
