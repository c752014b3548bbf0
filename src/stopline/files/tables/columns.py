"""Columns of cells out of a table, with every row accounted for."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, NoReturn

import numpy as np

from stopline.files.reading import Skipped
from stopline.files.tables import cell_kinds
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.layout import Layout
from stopline.files.tables.numbers import Cells
from stopline.files.tables.rows import PREAMBLE, Row, Source
from stopline.files.tables.vocabulary import SUMMARIES, squashed, words
from stopline.quantities.checks import Array, Indices, Mask

# Larger blocks are slower, because the garbage collector keeps visiting their rows.
BLOCK_ROWS = 2_000
LINES_NAMED = 5
BLANK = "blank"
TOTALS = "of totals or means"
MERGED = "within a merged cell"
TITLES = "of titles or comments"

# The column for each purpose, counted from 0.
Columns = dict[str, int]


@dataclass
class Ledger:
    """Counts the rows that are left out, by reason, and keeps any `notes` that doubt it."""

    notes: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    lines: dict[str, list[int]] = field(default_factory=dict)

    def skip(self, reason: str, line: int) -> None:
        """Count one row, and remember its line if it is among the first."""
        self.counts[reason] += 1
        if self.counts[reason] <= LINES_NAMED:
            self.lines.setdefault(reason, []).append(line)

    def entries(self) -> tuple[Skipped, ...]:
        """One entry for each reason."""
        counts = self.counts.items()
        return tuple(Skipped(why, n, tuple(self.lines.get(why, ()))) for why, n in counts if n)


@dataclass(frozen=True)
class Filter:
    """Keeps the rows that have `value` in a column. `name` is how the user is told of it."""

    name: str
    column: int
    value: str


@lru_cache(maxsize=4096)
def label_key(cell: str) -> str:
    """What makes two labels the same, so that 2, 02 and 2.0 are one phase.

    >>> [label_key(cell) for cell in ("02", "2.0", "1.1E+01", " Red ", "0", "-1.0")]
    ['2', '2', '11', 'red', '0', '-1']
    """
    text = cell_kinds.plain(cell).casefold()
    if re.fullmatch(r"[0-9](\.[0-9]+)?e\+0?[0-9]", text):  # a spreadsheet's scientific format
        text = f"{float(text):f}"
    whole, _, decimals = text.replace(",", ".").partition(".")
    is_whole = whole.removeprefix("-").isdecimal() and not decimals.strip("0")
    return (whole.lstrip("0") or "0") if is_whole else text


class Block(NamedTuple):
    """Some rows of cells, and their lines in the file."""

    lines: list[int]
    rows: list[list[str]]

    def take(self, places: Sequence[int] | Indices) -> "Block":
        """The rows in these places."""
        chosen = np.asarray(places).tolist()
        return Block([self.lines[i] for i in chosen], [self.rows[i] for i in chosen])

    def texts(self, index: int) -> list[str]:
        """The cells in one column."""
        return [row[index] for row in self.rows]

    def labels(self, index: int) -> list[str]:
        """The same cells as labels."""
        return [label_key(row[index]) for row in self.rows]


@dataclass(frozen=True)
class Table:
    """A file whose layout is known."""

    source: Source
    layout: Layout

    @property
    def indices(self) -> range:
        """The columns, counted from 0."""
        return range(self.layout.width)

    @property
    def all_words(self) -> set[str]:
        """The words of the whole header."""
        return set().union(*map(self.words, self.indices))

    def other_than(self, used: Collection[int]) -> list[int]:
        """The columns that are not among these."""
        return [index for index in self.indices if index not in used]

    def refuse(self, cause: str) -> NoReturn:
        """Raise an error about the table as a whole."""
        self.source.refuse(None, cause)

    def refuse_layout(self, cause: str) -> NoReturn:
        """The same for a layout that is not understood."""
        self.source.refuse_layout(None, cause)

    def headed(self, names: list[str]) -> "Table":
        """The table with the names that its format gives, if it has no header but for a title."""
        names = names + [""] * (len(self.layout.sample[0].cells) - len(names))
        titled = sum(map(bool, self.layout.names or [])) < 2
        return replace(self, layout=replace(self.layout, names=names)) if titled else self

    def has_values(self, index: int) -> bool:
        """Whether a column has numbers or times near its top."""
        return any(map(cell_kinds.is_value, self.layout.column(index)))

    def name(self, index: int) -> str:
        """A column's name, or its number if it has none."""
        return self._header(index) or str(index + 1)

    def label(self, index: int) -> str:
        """A column, as messages name it."""
        return quoted(self._header(index)) if self._header(index) else str(index + 1)

    def words(self, index: int) -> set[str]:
        """The words of a column's name."""
        return words(self._header(index))

    def _header(self, index: int) -> str:
        return self.layout.names[index] if self.layout.names else ""

    def named(self, names: Collection[str]) -> list[int]:
        """The columns with one of these squashed names."""
        return [i for i, name in enumerate(self.layout.names or []) if squashed(name) in names]

    def called(self, words: Set[str], others: Set[str]) -> list[int]:
        """The columns of values whose names have one of these `words`, and else only `others`."""
        fit = (i for i in self.indices if self.words(i) & words and self.words(i) <= words | others)
        return list(filter(self.has_values, fit))

    def matching(self, asked: str) -> list[int]:
        """The columns that a name or a number stands for. The closest spelling wins."""
        names = self.layout.names or []
        without_units = [re.sub(r"[(\[].*", "", name) for name in names]
        spellings = [
            (names, asked),
            ([squashed(name) for name in names], squashed(asked)),
            ([squashed(name) for name in without_units], squashed(asked)),
        ]
        for spelt, wanted in spellings:
            if wanted and wanted in spelt:
                return [i for i, name in enumerate(spelt) if name == wanted]
        if re.fullmatch("[0-9]{1,3}", asked) and 1 <= int(asked) <= self.layout.width:
            return [int(asked) - 1]
        return []

    def sample(self, index: int, *, clocks: bool = False) -> Array:
        """The numbers near a column's top. With `clocks`, 1:03 is 103, which keeps its order."""
        texts = (t.replace(":", "") if clocks else t for t in self.layout.column(index))
        found = filter(cell_kinds.NUMBER.fullmatch, map(cell_kinds.tidy, texts))
        return np.array([float(text.replace(",", ".")) for text in found])

    def labels_on(self, line: int) -> list[str]:
        """The labels in the row on one line of the file."""
        alone = replace(self.source, lines=[self.source.lines[line - 1]])
        _, cells = next(alone.rows(self.layout.separator))
        return [label_key(cell) for cell in cells] + [""] * (self.layout.width - len(cells))

    def repeats_merged(self, lines: Sequence[int], columns: Collection[int]) -> Mask:
        """Which of these lines have, in all these columns, the merged cells of an earlier one."""
        merged = self.source.merged
        repeats = np.zeros(len(lines), dtype=bool)
        if merged:
            origins = [[merged.get((line, i), line) for i in columns] for line in lines]
            repeats[1:] = [this == last for last, this in pairwise(origins)]
        return repeats

    def column(self, index: int, lines: list[int], texts: list[str]) -> Cells:
        """Some cells of a column, with all that their messages need."""
        where = f" in column {self.label(index)}" if self.layout.width > 1 else ""
        return Cells(self.source, self.layout, self._header(index), where, lines, texts)

    def cells(
        self, columns: Sequence[int], ledger: Ledger, filters: Sequence[Filter] = ()
    ) -> dict[int, Cells]:
        """The cells in `columns` of the rows that pass the `filters`, without rows of totals."""
        lines: list[int] = []
        texts: dict[int, list[str]] = {index: [] for index in columns}
        last = None
        for block in self._without_summaries(self.blocks(ledger, filters), ledger):
            lines += block.lines
            for index, cells in texts.items():
                cells += block.texts(index)
            last = Row(block.lines[-1], block.rows[-1])
        if last is None:
            self.source.refuse(self.layout.sample[0].line, "found no numbers, other than totals")
        self._doubt_skipped_rows(ledger, last.line)

        # A bad value has a better message than these, and it comes when the cells are converted.
        main = columns[0]
        if cell_kinds.is_value(last.cells[main]):
            self._check_like_the_rest(last, "a footer: remove it")
        if self.layout.names is None and cell_kinds.is_value(texts[main][0]):
            self._check_like_the_rest(self.layout.sample[0], "a header: give every column a name")
        return {index: self.column(index, lines, cells) for index, cells in texts.items()}

    def _without_summaries(self, blocks: Iterator[Block], ledger: Ledger) -> Iterator[Block]:
        # Rows are searched only for what the text is known to hold, which keeps the loop short.
        body = "\n".join(self.source.lines).lower()
        marks = {word for word in SUMMARIES if word in body}
        for block in blocks:
            if marks:
                rows = enumerate(zip(block.lines, block.rows, strict=True))
                kept = [
                    n for n, (line, row) in rows if not self._is_summary(line, row, marks, ledger)
                ]
                block = block.take(kept)
            if block.rows:
                yield block

    def _doubt_skipped_rows(self, ledger: Ledger, last_line: int) -> None:
        amid = [line for line in ledger.lines.get(TOTALS, ()) if line < last_line]
        if amid:
            ledger.notes.append(f"Line {amid[0]} is amid the data, but is skipped as a summary.")
        # In a lone column, nothing tells a blank row from a value that is missing.
        for skipped in ledger.entries():
            if skipped.reason == BLANK and self.layout.width == 1:
                ledger.notes.append(f"Values may be missing. Rows skipped: {skipped}.")

    def blocks(self, ledger: Ledger, filters: Sequence[Filter] = ()) -> Iterator[Block]:
        """The rows that pass the `filters`, a block at a time. None is empty."""
        seen: list[set[str]] = [set() for _ in filters]
        for block in self._all_blocks(ledger):
            for each, keys in zip(filters, seen, strict=True):
                labels = block.labels(each.column)
                wanted = label_key(each.value)
                keys.update(labels)
                block = block.take([i for i, label in enumerate(labels) if label == wanted])
                ledger.counts[f"of another {each.name}"] += len(labels) - len(block.rows)
            if block.rows:
                yield block
        for each, keys in zip(filters, seen, strict=True):
            if label_key(each.value) not in keys:
                cause = f"no row has {each.name} {quoted(each.value)}"
                self.source.refuse(None, f"{cause}. The file has {listing(keys)}")
            if "" in keys and each.value:
                fill = "If a label holds for the rows below it, fill it down."
                ledger.notes.append(f"Rows with no {each.name} are skipped. {fill}")

    def _all_blocks(self, ledger: Ledger) -> Iterator[Block]:
        source = self.source
        layout = self.layout
        width = layout.width
        self._count_rows_above(ledger)
        # Joined files repeat their header.
        headers = [next(source.rows(layout.separator, line))[1] for line in layout.header_lines]
        if layout.names:
            headers.append(layout.names)
        has_preambles = bool(PREAMBLE.match(source.lines[0]))

        lines: list[int] = []
        rows: list[list[str]] = []
        following = layout.sample[0].line
        for line, row in source.rows(layout.separator, following):
            if line > following:
                self._count_blanks(ledger, following, line)
            following = line + 1
            # The first test on a comment is the cheap one.
            if row in headers:
                ledger.skip("repeating the header", line)
            elif (has_preambles or "#" in row[0] or "`" in row[0]) and source.is_comment(line):
                ledger.skip(TITLES, line)
            else:
                lines.append(line)
                rows.append(row if len(row) == width else self._fitted(line, row))
                if len(rows) == BLOCK_ROWS:
                    yield Block(lines, rows)
                    lines = []
                    rows = []
        end = len(source.lines)
        while end >= following and not source.lines[end - 1].strip():
            end -= 1
        self._count_blanks(ledger, following, end + 1)
        yield Block(lines, rows)

    def _count_rows_above(self, ledger: Ledger) -> None:
        header = self.layout.header_lines
        for line in range(1, self.layout.sample[0].line):
            if line in header[1:]:
                ledger.skip("of units", line)
            elif line not in header and not self._is_blank(line):
                ledger.skip(TITLES, line)
            elif header and line > header[-1]:
                ledger.skip(BLANK, line)

    def _is_blank(self, line: int) -> bool:
        return not self.source.lines[line - 1].replace(self.layout.separator, "").strip('" \t\xa0')

    def _count_blanks(self, ledger: Ledger, first: int, stop: int) -> None:
        for line in filter(self._is_blank, range(first, stop)):
            ledger.skip(BLANK, line)

    def _is_summary(self, line: int, row: list[str], marks: set[str], ledger: Ledger) -> bool:
        for cell in row:
            if cell.strip(" :").lower().removeprefix("grand ") in marks:
                if not any(map(cell_kinds.is_value, row)):  # its number may be on the next line
                    self.source.refuse(line, f"the row with {quoted(cell)} is a summary: remove it")
                ledger.skip(TOTALS, line)
                return True
        return False

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        """A row with too few cells filled up, or a refusal if a cell may be out of place."""
        layout = self.layout
        width = layout.width
        # Under a header, a short row just lacks its last cells. Elsewhere any cell may be lacking.
        may_be_short = layout.names is not None and layout.separator != " "
        if "".join(row[width:]).strip() or (len(row) < width and not may_be_short):
            model = "the header" if layout.names else f"line {layout.sample[0].line}"
            cells = f"{len(row)} cells" if len(row) > 1 else "1 cell"
            cause = f"{quoted(self.source.lines[line - 1])} has {cells}, but {model} has {width}"
            if layout.separator == "," and len(row) > width:
                cause += ". Decimal commas need semicolons between columns"
            self.source.refuse_layout(line, cause)
        return row + [""] * (width - len(row))

    def _check_like_the_rest(self, row: Row, cause: str) -> None:
        """Refuse a row with a word, or with no label, where all the others have numbers."""
        others = [other.cells for other in self.layout.sample if other.line != row.line]
        if len(others) < 2:
            return
        for index, cell in enumerate(map(str.strip, row.cells)):
            is_word = cell[:1].isalpha() and not cell_kinds.MISSING.fullmatch(cell)
            lacks_label = index == 0 and not cell
            if not (is_word or lacks_label):
                continue
            if all(index < len(other) and other[index].strip()[:1].isdigit() for other in others):
                fault = f"{quoted(self.source.lines[row.line - 1])} is unlike the other rows"
                self.source.refuse_layout(row.line, f"{fault}. It may be {cause}")


def listing(labels: Collection[str], most: int = 20) -> str:
    """Distinct labels for a message, with whole numbers in their order."""
    ordered = sorted(set(labels), key=lambda text: (len(text) if text.isdecimal() else 0, text))
    shown = [text if text.isalnum() and len(text) < 40 else quoted(text) for text in ordered[:most]]
    more = f" and {len(ordered) - most:,} more" if len(ordered) > most else ""
    return ", ".join(shown) + more
