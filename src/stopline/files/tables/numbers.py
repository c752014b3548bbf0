"""Numbers out of the cells of a column, in any country's spelling."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from stopline.checks import Array, Mask
from stopline.files.tables import cell_kinds
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.header import Layout
from stopline.files.tables.rows import Source
from stopline.files.tables.vocabulary import SECONDS, words

THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
NOT_IN_A_NUMBER = re.compile(r"[^-+\d.,eE\n]", re.ASCII)


@dataclass(frozen=True)
class Cells:
    """The texts of a column called `name`, and their lines. `where` names it in a message."""

    source: Source
    layout: Layout
    name: str
    where: str
    lines: list[int]
    texts: list[str]

    def refuse(self, row: int, cause: str) -> NoReturn:
        """Raise an error about one cell. `cause` follows the cell's text."""
        line, text = self.lines[row], self.texts[row]
        if not cell_kinds.plain(text):
            self.source.refuse(
                line, f"the cell{self.where} is empty: fill it in, or remove the row"
            )
        self.source.refuse(line, f"{quoted(text)}{self.where} {cause}")

    def require(self, values: Array, good: Mask, rule: str) -> None:
        """Raise at the first row that breaks the `rule`."""
        for row in np.flatnonzero(~good)[:1]:
            self.source.refuse(self.lines[row], f"{rule}, but this one is {values[row]:.15g}")


def numbers(cells: Cells) -> Array:
    """The cells as finite numbers."""
    texts, mark = cells.texts, cells.source.decimal
    joined = "\n".join(texts)
    if mark or NOT_IN_A_NUMBER.search(joined):
        tidied = {text: _ungrouped(cell_kinds.tidy(text), mark) for text in set(texts)}
        texts = [tidied[text] for text in texts]
        joined = "\n".join(texts)
    values = None
    if not NOT_IN_A_NUMBER.search(joined):  # float() takes nan and 1_0 too
        with suppress(ValueError):
            values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
    if values is None or len(values) != len(texts) or not np.isfinite(values).all():
        for row, text in enumerate(texts):
            _check_number(cells, row, text)
    assert values is not None
    _check_marks(cells, texts, joined)
    return values


def _ungrouped(text: str, mark: str | None) -> str:
    """A number without its thousands separators, if the decimal `mark` is known."""
    if mark is None:
        return text
    whole, _, decimals = text.partition(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[.,'’ ]\d{3})+", whole):
        return re.sub(r"[.,'’ ]", "", whole) + (mark + decimals) * bool(decimals)
    return text


def _check_number(cells: Cells, row: int, text: str) -> None:
    if cell_kinds.NUMBER.fullmatch(text):
        if not np.isfinite(float(text.replace(",", "."))):
            cells.refuse(row, "is too large")
    elif cell_kinds.GROUPED.fullmatch(text):
        cells.refuse(row, "has thousands separators: remove them, or pass --decimal point or comma")
    else:
        cells.refuse(row, "is not a number: correct or remove it")


def _check_marks(cells: Cells, texts: list[str], joined: str) -> None:
    """Refuse a column in which a point or a comma might be a thousands separator."""
    firsts = {m: joined.count("\n", 0, joined.find(m)) for m in ".," if m in joined}
    if cells.source.decimal:
        for mark in firsts.keys() - {cells.source.decimal}:
            cells.refuse(firsts[mark], "does not have the decimal mark that --decimal gives")
        return
    if len(firsts) == 2:
        a, b = sorted(firsts.values())
        cells.source.refuse(
            cells.lines[b],
            f"{quoted(texts[b])} and {quoted(texts[a])} (line {cells.lines[a]}) have different "
            "decimal marks: use one mark, or pass --decimal if the other separates thousands",
        )
    for mark, n in firsts.items():
        grouped = all(re.fullmatch(THOUSANDS, text) for text in texts if mark in text)
        if grouped and not _is_decimal(cells, mark, joined.count(mark) == len(texts)):
            cells.source.refuse(
                cells.lines[n],
                f"{quoted(texts[n])} may be {texts[n].replace(',', '.')} or "
                f"{texts[n].replace(mark, '')}: pass --decimal point or --decimal comma",
            )


def _is_decimal(cells: Cells, mark: str, in_every_row: bool) -> bool:
    layout = cells.layout
    found = (c.strip() for row in layout.sample for c in row.cells if cell_kinds.is_number(c))
    plain = "".join(c for c in found if not re.fullmatch(THOUSANDS, c))
    if seen := {m for m in ".," if m in plain}:
        return mark in seen
    if mark == ".":
        return in_every_row or layout.separator != ";"
    return in_every_row and bool(words(cells.name) & SECONDS or layout.separator == ";")
