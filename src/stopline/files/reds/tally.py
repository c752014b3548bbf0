"""Tables that list each length once, with how often it occurred."""

from collections.abc import Collection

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


def count_candidates(table: Table, used: Collection[int], choices: Choices) -> list[int]:
    """The columns that may say how often each red occurred."""
    if (asked := choices.count_column) is not None:
        if asked.lower() == "none" and not table.matching(asked):
            return []
        index = asked_column(table, asked, FLAG)
        if index in used:
            ask(table, f"column {table.label(index)} cannot hold both reds and counts", FLAG)
        return [index]
    found = []
    for index in sorted(set(table.indices) - set(used)):
        words = table.words(index)
        counting = words & COUNTING or (words & known.RED and "#" in table.name(index))
        shares = words & known.RED and words & known.SHARES  # of the cycle
        named = (counting or words >= {"no", "of"}) and words <= COUNTING | FILLERS
        if named and not shares and (words & known.TALLY or len(table.sample(index))):
            found.append(index)
    return found


def count_column(
    table: Table, used: Collection[int], candidates: dict[int, Cells], reds: Array, choices: Choices
) -> tuple[int | None, list[str]]:
    """The column of counts, if the table is a tally, and any note on that decision."""
    if choices.count_column is not None:
        return next(iter(candidates), None), []
    steps = np.diff(reds)
    distinct = len(np.unique(reds)) == len(reds)
    ordered = len(reds) > 1 and bool((steps > 0).all() or (steps < 0).all())
    sure, unsure = [], []
    for index, cells in candidates.items():
        texts, words = [text.strip() for text in cells.texts], table.words(index)
        # A first column 1, 2, … is a counter, unless it is named for counts and could be a tally's.
        weights = words & known.WEIGHT and (index > 0 or (ordered and texts[0] == "1"))
        numbering = counts_up(texts, 3 if index else 2) and not (words & known.TALLY or weights)
        if set(texts) == {"1"} or (numbering and (index == 0 or not ordered)):
            continue
        values = table.sample(index)
        whole = bool((values % 1 == 0).all()) and not words & (COUNTING - known.TALLY - known.COUNT)
        by_count = len(reds) > 2 and distinct and bool((np.diff(values) <= 0).all())
        by_count = by_count and len(set(texts)) > 1
        listed = (ordered or by_count) and choices.column is None and not numbering
        if whole and (words & known.TALLY or listed):
            sure.append(index)
        elif distinct if whole else ordered or words & known.TALLY:
            unsure.append(index)
    if len(sure) == 1:
        taken = f"Column {table.label(sure[0])} is taken for how often each red occurred"
        note = f"{taken}. If it numbers the rows, pass {FLAG} none."
        return sure[0], [note] if sure == [0] and counts_up(candidates[0].texts, 2) else []
    if not sure and not unsure:
        return None, [_doubt(table, i) for i in _possible_counts(table, used, candidates, ordered)]
    index = (sure or unsure)[0]
    if choices.column is not None and not sure:
        return None, [_doubt(table, index)]
    table.refuse(
        f"column {table.label(index)} may say how often each red occurred. If it has whole counts "
        f"of reds, pass {FLAG} {index + 1}. If each row is one red, pass {FLAG} none",
    )


def _possible_counts(
    table: Table, used: Collection[int], candidates: Collection[int], ordered: bool
) -> list[int]:
    """Columns of counts or of shares that are so named, or that stand alone beside sorted reds."""
    others = set(table.indices) - set(used)
    alone = others if ordered and len(others) == 1 and len(table.layout.sample) > 2 else set()
    found = []
    for index in sorted({*candidates, *alone}):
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
