"""Columns of numbers out of a table, with every row accounted for."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from stopline.checks import Array
from stopline.files.tables import cell_kinds
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.header import Layout
from stopline.files.tables.rows import Row, Source, is_comment

SUMMARIES = {"total", "totals", "subtotal", "sum", "mean", "average", "avg", "median", "stdev"}
SUMMARIES |= {"summe", "gesamt", "mittelwert", "moyenne", "somme"}
THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


@dataclass(frozen=True)
class Table:
    """A file whose layout is known."""

    source: Source
    layout: Layout

    def label(self, index: int) -> str:
        """A column, as messages name it."""
        names = self.layout.names
        return quoted(names[index]) if names and names[index] else str(index + 1)

    def read(
        self, columns: Sequence[int], foreign: Collection[str] = ()
    ) -> tuple[list[int], list[Array]]:
        """The line of every row, and the numbers in `columns`.

        A row with one of the `foreign` words as a cell is refused, like a row of totals.
        """
        source, layout = self.source, self.layout
        first, width = layout.sample[0].line, layout.width
        body = "\n".join(source.lines[first - 1 :]).lower()
        # Rows are searched only for what the text is known to hold, which keeps the loop short.
        alarms = {word for word in (*SUMMARIES, *foreign) if word in body}
        comments, names = "#" in body or "`" in body, layout.names
        lines: list[int] = []
        texts: list[list[str]] = [[] for _ in columns]
        wanted = list(zip(texts, columns, strict=True))
        last = layout.sample[0].cells
        for line, row in source.rows(layout.separator, first):
            # Joined files repeat their header.
            if row == names or (comments and is_comment(source.lines[line - 1])):
                continue
            if alarms:
                self._check_words(line, row, alarms)
            if len(row) != width:
                row = self._fitted(line, row)
            lines.append(line)
            last = row
            for text, index in wanted:
                text.append(row[index])
        if not lines:
            source.refuse(first, "found no numbers")
        numbers = [self._numbers(lines, text, index) for text, index in wanted]
        self._check_like_the_rest(Row(lines[-1], last), "a footer: remove it")
        if names is None:
            self._check_like_the_rest(layout.sample[0], "a header: give every column a name")
        return lines, numbers

    def _check_words(self, line: int, row: list[str], alarms: set[str]) -> None:
        for cell in row:
            word = cell.strip(" :").lower().removeprefix("grand ")
            if word in alarms:
                kind = "a summary" if word in SUMMARIES else "about something else"
                self.source.refuse(line, f"the row with {quoted(cell)} is {kind}: remove it")

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        layout, width = self.layout, self.layout.width
        # Under a header, a short row just lacks its last cells. Elsewhere any cell may be lacking.
        may_be_short = layout.names is not None and layout.separator != " "
        if "".join(row[width:]).strip() or (len(row) < width and not may_be_short):
            model = "the header" if layout.names else f"line {layout.sample[0].line}"
            advice = ". Decimal commas need semicolons between columns"
            self.source.refuse(
                line,
                f"{quoted(self.source.lines[line - 1])} has {len(row)} "
                f"cell{'s' * (len(row) > 1)}, but {model} has {width}"
                + advice
                * (layout.separator == "," and len(row) > width),
            )
        return row + [""] * (width - len(row))

    def _check_like_the_rest(self, row: Row, cause: str) -> None:
        """Refuse a row with a word, or with no label, where all the others have numbers."""
        others = [other.cells for other in self.layout.sample if other.line != row.line]
        for index, cell in enumerate(cell.strip() for cell in row.cells):
            word = cell[:1].isalpha() and not cell_kinds.MISSING.fullmatch(cell)
            if (word or (index == 0 and not cell)) and len(others) > 1:
                starts = ["".join(other[index : index + 1]).strip()[:1] for other in others]
                if all(map(str.isdigit, starts)):
                    text = quoted(self.source.lines[row.line - 1])
                    self.source.refuse(
                        row.line, f"{text} is unlike the other rows. It may be {cause}"
                    )

    def _numbers(self, lines: list[int], texts: list[str], index: int) -> Array:
        joined = "\n".join(texts)
        if re.search(r"[^-+\d.,eE\n]", joined, re.ASCII):
            tidied = {text: cell_kinds.tidy(text) for text in set(texts)}
            texts = [tidied[text] for text in texts]
            joined = "\n".join(texts)
        values = None
        if not re.search(r"[^-+\d.,eE\n]", joined, re.ASCII):  # float() takes nan and 1_0 too
            with suppress(ValueError):
                values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
        if values is None or not np.isfinite(values).all():
            for line, text in zip(lines, texts, strict=True):
                self._check_number(line, text, index)
        assert values is not None
        self._check_marks(lines, texts, joined, index)
        return values

    def _check_number(self, line: int, text: str, index: int) -> None:
        where = f" in column {self.label(index)}" * (self.layout.width > 1)
        if not text:
            self.source.refuse(line, f"the cell{where} is empty: fill it in, or remove the row")
        if cell_kinds.NUMBER.fullmatch(text):
            if not np.isfinite(float(text.replace(",", "."))):
                self.source.refuse(line, f"{quoted(text)}{where} is too large")
        elif cell_kinds.GROUPED.fullmatch(text):
            self.source.refuse(line, f"write {quoted(text)}{where} without thousands separators")
        else:
            cure = "write it in seconds" if re.match(r"\d+:\d", text) else "correct or remove it"
            self.source.refuse(line, f"{quoted(text)}{where} is not a number: {cure}")

    def _check_marks(self, lines: list[int], texts: list[str], joined: str, index: int) -> None:
        """Refuse a column in which a point or a comma might be a thousands separator."""
        firsts = {m: joined.count("\n", 0, joined.find(m)) for m in ".," if m in joined}
        if len(firsts) == 2:
            a, b = sorted(firsts.values())
            self.source.refuse(
                lines[b],
                f"{quoted(texts[b])} and {quoted(texts[a])} (line {lines[a]}) have different "
                "decimal marks: use one mark, and no thousands separators",
            )
        for mark, n in firsts.items():
            grouped = all(re.fullmatch(THOUSANDS, text) for text in texts if mark in text)
            if grouped and not self._is_decimal(mark, index, joined.count(mark) == len(texts)):
                self.source.refuse(
                    lines[n],
                    f"{quoted(texts[n])} may be {texts[n].replace(',', '.')} or "
                    f"{texts[n].replace(mark, '')}: write it without a thousands separator, or "
                    "with one more decimal",
                )

    def _is_decimal(self, mark: str, index: int, in_every_row: bool) -> bool:
        layout = self.layout
        numbers = (c.strip() for row in layout.sample for c in row.cells if cell_kinds.is_number(c))
        plain = "".join(c for c in numbers if not re.fullmatch(THOUSANDS, c))
        if seen := {m for m in ".," if m in plain}:
            return mark in seen
        if mark == ".":
            return in_every_row or layout.separator != ";"
        seconds = (
            layout.names is not None and cell_kinds.words(layout.names[index]) & cell_kinds.SECONDS
        )
        return in_every_row and bool(seconds or layout.separator == ";")
