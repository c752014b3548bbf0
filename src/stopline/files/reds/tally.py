"""Tables that list each length once, with how often it occurred."""

from collections.abc import Collection
from enum import Enum, auto

import numpy as np

from stopline.files.tables import vocabulary as known
from stopline.files.tables.choosing import Choices, ask, asked_column
from stopline.files.tables.columns import Table
from stopline.files.tables.layout import counts_up
from stopline.files.tables.numbers import Cells, numbers
from stopline.quantities.checks import Array

FLAG = "--count-column"
# Shares that were rounded to two digits miss their total by about this much.
ROUNDED_SHARES = 0.02
COUNTING = known.TALLY | known.COUNT | known.WEIGHT | known.SHARES
FILLERS = known.RED | {"of", "no", "observed", "how", "seen", "total", "relative", "phases"}


class Counts(Enum):
    """Whether a column says how often each red occurred."""

    NO = auto()
    PERHAPS = auto()
    SURELY = auto()


def count_candidates(table: Table, used: Collection[int], choices: Choices) -> list[int]:
    """The columns that may say how often each red occurred."""
    asked = choices.count_column
    if asked is None:
        return [index for index in table.other_than(used) if _is_named_for_counts(table, index)]
    if asked.lower() == "none" and not table.matching(asked):
        return []
    index = asked_column(table, asked, FLAG)
    if index in used:
        ask(table, f"column {table.label(index)} cannot hold both reds and counts", FLAG)
    return [index]


def _is_named_for_counts(table: Table, index: int) -> bool:
    words = table.words(index)
    if not words <= COUNTING | FILLERS:
        return False
    if words & known.RED and words & known.SHARES:  # the red's share of the cycle
        return False
    number_of_reds = words >= {"no", "of"} or (words & known.RED and "#" in table.name(index))
    if not (words & COUNTING or number_of_reds):
        return False
    return bool(words & known.TALLY or len(table.sample(index)))


def count_column(
    table: Table, used: Collection[int], candidates: dict[int, Cells], reds: Array, choices: Choices
) -> tuple[int | None, list[str]]:
    """The column of counts, if the table is a tally, and any note on that decision."""
    if choices.count_column is not None:
        return next(iter(candidates), None), []
    verdicts = {i: _verdict(table, i, cells, reds, choices) for i, cells in candidates.items()}
    sure = [index for index in verdicts if verdicts[index] is Counts.SURELY]
    unsure = [index for index in verdicts if verdicts[index] is Counts.PERHAPS]
    if len(sure) == 1:
        if sure[0] == 0 and counts_up(candidates[0].texts, 2):
            taken = f"Column {table.label(0)} is taken for how often each red occurred"
            return 0, [f"{taken}. If it numbers the rows, pass {FLAG} none."]
        return sure[0], []
    if not sure and not unsure:
        possible = _possible_counts(table, used, candidates, _is_ordered(reds))
        return None, [_doubt(table, index) for index in possible]
    index = (sure or unsure)[0]
    if choices.column is not None and not sure:
        return None, [_doubt(table, index)]
    table.refuse(
        f"column {table.label(index)} may say how often each red occurred. If it has whole counts "
        f"of reds, pass {FLAG} {index + 1}. If each row is one red, pass {FLAG} none",
    )


def _verdict(table: Table, index: int, cells: Cells, reds: Array, choices: Choices) -> Counts:
    """Judge a column by its name, and by whether the reds are listed as a tally lists them."""
    texts = [text.strip() for text in cells.texts]
    words = table.words(index)
    ordered = _is_ordered(reds)
    distinct = len(np.unique(reds)) == len(reds)
    numbers_rows = _numbers_rows(index, words, texts, ordered)
    if set(texts) == {"1"} or (numbers_rows and (index == 0 or not ordered)):
        return Counts.NO

    values = table.sample(index)
    if (values % 1).any() or words & (COUNTING - known.TALLY - known.COUNT):  # shares or weights
        return Counts.PERHAPS if ordered or words & known.TALLY else Counts.NO
    if words & known.TALLY:
        return Counts.SURELY
    falls = len(set(texts)) > 1 and (np.diff(values) <= 0).all()
    commonest_first = len(reds) > 2 and distinct and falls
    if (ordered or commonest_first) and choices.column is None and not numbers_rows:
        return Counts.SURELY
    return Counts.PERHAPS if distinct else Counts.NO


def _numbers_rows(index: int, words: set[str], texts: list[str], ordered: bool) -> bool:
    """Whether a column 1, 2, … is a counter. One that is named for counts may be a tally's."""
    if words & known.TALLY:
        return False
    if words & known.WEIGHT and (index > 0 or (ordered and texts[0] == "1")):
        return False
    return counts_up(texts, least=3 if index else 2)


def _is_ordered(reds: Array) -> bool:
    steps = np.diff(reds)
    return len(reds) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _possible_counts(
    table: Table, used: Collection[int], candidates: Collection[int], ordered: bool
) -> list[int]:
    """Columns of counts or of shares that are so named, or that stand alone beside sorted reds."""
    suspects = set(candidates)
    others = table.other_than(used)
    if ordered and len(others) == 1 and len(table.layout.sample) > 2:
        suspects.update(others)
    found = []
    for index in sorted(suspects):
        texts = table.layout.column(index)
        shares = np.isclose(table.sample(index).sum(), [1, 100], rtol=ROUNDED_SHARES).any()
        whole = all(map(str.isdigit, texts))
        if (shares or whole) and len(set(texts)) > 1 and not counts_up(texts):
            found.append(index)
    return found


def _doubt(table: Table, index: int) -> str:
    return (
        f"Each row is taken for one red. If column {table.label(index)} says how often each "
        f"occurred, pass {FLAG} {index + 1}. If not, pass {FLAG} none."
    )


def counts(cells: Cells, most: int) -> np.ndarray:
    """The whole numbers in a column of counts."""
    values = numbers(cells)
    cells.require(values, (values >= 0) & (values % 1 == 0), "a count must be 0, 1, 2, …")
    if values.max() > most or values.sum() > most:
        cells.source.refuse(None, f"the counts add up to more than the limit of {most:,} reds")
    if not values.any():
        cells.source.refuse(None, f"every count{cells.where} is 0")
    return values.astype(np.intp)
