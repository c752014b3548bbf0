"""From the lines of a file to rows of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, NoReturn

from stopline.errors import InvalidProblem
from stopline.files.tables.cell_kinds import is_header, is_number

SAMPLE_ROWS = 300
ONE_COLUMN = "\x1f"  # a separator that no table holds


class Row(NamedTuple):
    """The cells of a row, and its line in the file."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Source:
    """The lines of a file, and its name for messages."""

    name: str
    lines: Sequence[str]

    def refuse(self, line: int | None, cause: str) -> NoReturn:
        """Raise an error that names the file, the line and the cause."""
        raise InvalidProblem(f"{self.name}{f', line {line}' if line else ''}: {cause}")

    def rows(self, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and cells of the rows that are not blank, from line `first` on."""
        lines: Iterator[str] = islice(self.lines, first - 1, None)
        if separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), first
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
        for text in self.lines[line : following - 1]:
            if any(map(is_number, text.split(separator))):
                self.refuse(line, "a quotation mark opens here and runs on into the next rows")


def is_comment(text: str) -> bool:
    """Whether a line is a comment. A spreadsheet's #N/A and a label like #1 are not."""
    return text.lstrip().startswith(("# ", "```")) or text.strip() == "#"


def find_separator(source: Source) -> str:
    """What separates the cells, judged from the top of the file. `ONE_COLUMN` if nothing does."""
    filled = (line for line in source.lines if line.strip() and not is_comment(line))
    lines = [line[:2000] for line in islice(filled, SAMPLE_ROWS)]
    if lines and (declared := re.fullmatch(r'"?sep=([,;\t|])"?', lines[0].strip(" "))):
        return declared[1]

    def split(separator: str) -> list[list[str]]:
        return [next(csv.reader([s], delimiter=separator, skipinitialspace=True)) for s in lines]

    def score(rows: list[list[str]]) -> int:
        return sum(len(row) > 1 and any(map(is_number, row)) for row in rows)

    spaced = [line.split() for line in lines]
    bare = [row for row in spaced if all(is_number(w) and not w.endswith(",") for w in row)]
    # In order of trust: a comma may be a decimal mark, and a space may be part of a cell.
    scores = [
        (";", score(split(";"))),
        ("\t", 0 if all(s.count("\t") == s.count(",\t") for s in lines) else score(split("\t"))),
        ("|", score(split("|"))),
        (" ", score(bare)),
        (",", score(split(","))),
        (ONE_COLUMN, sum(map(is_number, lines))),
        (" ", score(spaced)),
    ]
    # Titles hold numbers among words, so the last reading does not set the bar for the others.
    best = max(count for _, count in scores[:-1])
    if scores[-1][1] > 3 * best + 3:
        return " "
    # Most rows may lack their last cells, if a header shows that there are such cells.
    headed = {m for m in ";\t," if any(len(r) > 1 and is_header(r) for r in split(m)[:1])}
    likely = (mark for mark, count in scores if count and (2 * count >= best or mark in headed))
    return next(likely, ONE_COLUMN)
