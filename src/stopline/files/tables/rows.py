"""From the lines of a file to rows of cells."""

import csv
import re
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, NamedTuple, NoReturn

from stopline.errors import InvalidProblem
from stopline.files.tables.cell_kinds import is_header, is_number, is_time, is_value

# A table's layout is judged from this many rows, and from this much of each line.
SAMPLE_ROWS = 300
SAMPLE_CHARACTERS = 2000
MOST_COLUMNS = 200
ONE_COLUMN = "\x1f"  # a separator that no table holds
# The lines with which a decoder opens each file of a controller's log.
PREAMBLE = re.compile(
    r"""[-\d/:.,T "]{12,32}[,;\t|][ "]*(?:Version #|Intersection #|(?:IP|MAC) Address"""
    r"|Phases in use|Controller Data Log Beginning|[-\w.]+\.datZ?\b)",
    re.IGNORECASE,
)
# VISSIM lists every signal head above the changes.
SIGNAL_HEAD = re.compile(r"\s*SC +\d+ +SG +\d+ +Link +\d+ +Lane ")


class Row(NamedTuple):
    """The cells of a row, and its line in the file."""

    line: int
    cells: list[str]


class Lines(Sequence[str]):
    """The lines of a text that comes in blocks.

    The blocks are kept compressed: as text a long log would take more memory than all its numbers,
    and as a list of lines three times that.
    """

    def __init__(self, blocks: Iterable[str]) -> None:
        self._packed: list[bytes] = []
        self._firsts = [0]
        rest = ""
        for block in chain(blocks, ["\n"]):
            lines, ended, rest = (rest + block).rpartition("\n")
            if ended:
                self._packed.append(zlib.compress(lines.encode(), 1))
                self._firsts.append(self._firsts[-1] + lines.count("\n") + 1)
        self._latest: tuple[int, list[str]] = (-1, [])

    def _block(self, n: int) -> list[str]:
        if self._latest[0] != n:
            self._latest = n, zlib.decompress(self._packed[n]).decode().split("\n")
        return self._latest[1]

    def __len__(self) -> int:
        return self._firsts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(map(self._block, range(len(self._packed))))

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        n = bisect_right(self._firsts, index) - 1
        return self._block(n)[index - self._firsts[n]]


@dataclass(frozen=True)
class Source:
    """The lines of a file, its name for messages, and what is known of it without a guess.

    `headed` says that the first line is the header. `decimal` is the decimal mark. `way_out` says
    how to pass the same data without a file. `merged` gives, for the line and the column of each
    cell that a merged cell has filled, the line on which that one begins.
    """

    name: str
    lines: Sequence[str]
    separator: str | None = None
    headed: bool = False
    decimal: str | None = None
    sheet: str | None = None
    way_out: str = ""
    merged: Mapping[tuple[int, int], int] = field(default_factory=dict)

    def refuse(self, line: int | None, cause: str) -> NoReturn:
        """Raise an error that names the file, the line and the cause."""
        place = self.name
        if self.sheet is not None:
            place += f", sheet {self.sheet!r}"
        if line:
            place += f", line {line}"
        raise InvalidProblem(f"{place}: {cause}")

    def refuse_layout(self, line: int | None, cause: str) -> NoReturn:
        """The same for a table whose layout is not understood, with the `way_out`."""
        self.refuse(line, f"{cause}. For any other layout, {self.way_out}")

    def is_comment(self, line: int) -> bool:
        """Whether a line is a comment. A format with a header of its own has none."""
        return not self.headed and _is_comment(self.lines[line - 1])

    def rows(self, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells of the rows that are not blank, from line `first` on."""
        lines: Iterator[str] = islice(self.lines, first - 1, None)
        if separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        line = first
        try:
            for row in reader:
                following = first + reader.line_num
                if following > line + 1:
                    self._check_quote(line, following, separator)
                if row and (row[0].strip() or "".join(row).strip()):
                    yield line, row
                line = following
        except csv.Error:
            self.refuse(line, "a cell is too long, or a quotation mark is never closed")

    def _check_quote(self, line: int, following: int, separator: str) -> None:
        """A note may run over several lines, but a stray quotation mark must not swallow rows."""
        for n in range(line, following - 1):
            if any(map(is_value, self.lines[n].split(separator))):
                self.refuse(line, "a quotation mark opens here and runs on into the next rows")


def _is_comment(text: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A and a label like #1 are not."""
    marked = text.lstrip().startswith(("# ", "```")) or text.strip() == "#"
    return marked or bool(PREAMBLE.match(text) or SIGNAL_HEAD.match(text))


def find_separator(source: Source) -> str:
    """What separates the cells, judged from the top of the file. `ONE_COLUMN` if nothing does."""
    if source.separator:
        return source.separator
    filled = (line for line in source.lines if line.strip() and not _is_comment(line))
    lines = [line[:SAMPLE_CHARACTERS] for line in islice(filled, SAMPLE_ROWS)]
    if not lines:
        return ONE_COLUMN
    declared = re.fullmatch(r'"?sep=([,;\t|])"?', lines[0].strip(" "))
    if declared:
        return declared[1]

    spaced = [line.split() for line in lines]
    bare = [row for row in spaced if all(is_number(w) and not w.endswith(",") for w in row)]
    bare += [row for row in spaced if all(is_time(w) and "," not in w for w in row)]
    tabs_only_follow_commas = all(line.count("\t") == line.count(",\t") for line in lines)
    # In order of trust: a comma may be a decimal mark, and a space may be part of a cell.
    scores = [
        (";", _rows_of_values(_split(lines, ";"))),
        ("\t", 0 if tabs_only_follow_commas else _rows_of_values(_split(lines, "\t"))),
        ("|", _rows_of_values(_split(lines, "|"))),
        (" ", _rows_of_values(bare)),
        (",", _rows_of_values(_split(lines, ","))),
        (ONE_COLUMN, sum(map(is_value, lines))),
    ]
    best = max(count for _, count in scores)
    # Titles hold numbers among words, so such rows do not set the bar for the other separators.
    among_words = _rows_of_values(spaced)
    if among_words > 3 * best + 3:
        return " "
    # Most rows may lack their last cells, if a header shows that there are such cells.
    first_rows = {mark: _split(lines[:1], mark)[0] for mark in ";\t,"}
    headed = {mark for mark, row in first_rows.items() if len(row) > 1 and is_header(row)}
    for mark, count in [*scores, (" ", among_words)]:
        if count and (2 * count >= best or mark in headed):
            return mark
    return ONE_COLUMN


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _rows_of_values(rows: list[list[str]]) -> int:
    """How many rows have several cells, with a value among them."""
    return sum(len(row) > 1 and any(map(is_value, row)) for row in rows)
