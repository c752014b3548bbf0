"""A table's layout: its separator, its header, and where its data begin.

The layout is judged from the top of the file. `columns.Table` holds every row to it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NoReturn

from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.cell_kinds import is_header, is_number, is_time, is_value, quoted
from stopline.files.tables.header import first_row_of_data, is_spoilt_data, names_above
from stopline.files.tables.rows import (
    MOST_COLUMNS,
    ONE_COLUMN,
    PREAMBLE,
    SAMPLE_ROWS,
    Row,
    Source,
    find_separator,
)

# The start of a length such as 0:41 or 00:01:03, and not of a time of day.
SHORT_CLOCK = re.compile(r"(?!0?[1-9]:\d\d:\d\d,)(0|\d:)")
# One number with a decimal comma, among other cells that spaces separate.
ONE_DECIMAL_COMMA = re.compile(r"([^,]* )?\d+,\d+( [^,]*)?")


@dataclass(frozen=True)
class Layout:
    """`names` is None if there is no header. `sample` holds the first rows of data.

    `header_lines` has the line of the names, and then that of the units if there is one.
    """

    separator: str
    names: list[str] | None
    sample: list[Row]
    header_lines: tuple[int, ...] = ()

    @property
    def width(self) -> int:
        """Number of columns."""
        return len(self.names or self.sample[0].cells)

    def column(self, index: int) -> list[str]:
        """The sample's cells in one column."""
        return [row.cells[index].strip() for row in self.sample if index < len(row.cells)]


def counts_up(column: Sequence[str], least: int = 3) -> bool:
    """Whether a column just numbers the rows, and has at `least` so many."""
    return len(column) >= least and any(
        all(cell == str(n) for n, cell in enumerate(column, start)) for start in (0, 1)
    )


def find_layout(source: Source, one_column_will_do: bool, asked: str | None) -> Layout:
    """Find the layout of a table in which the user `asked` for a column, or for none."""
    separator = find_separator(source)
    layout = _layout_with(source, separator, asked)
    with_units = layout is not None and len(layout.header_lines) > 1 and layout.width > 1
    if separator == "," and one_column_will_do and not with_units:
        whole = _layout_with(source, ONE_COLUMN, asked)
        if whole is not None and _commas_are_in_numbers(source, whole, asked):
            return whole
    if layout is None:
        _refuse_without_values(source)
    if layout.width > MOST_COLUMNS:
        source.refuse_layout(
            layout.sample[0].line, f"over {MOST_COLUMNS} columns: put one value a line"
        )
    if separator == "," and source.decimal != "." and not is_header(layout.names or [], asked):
        return _split_at_spaces(source, layout, asked) or layout
    return layout


def _refuse_without_values(source: Source) -> NoReturn:
    top = list(islice(source.rows(ONE_COLUMN), 3))
    if not top:
        source.refuse(None, "the file is empty")
    line, cells = top[-1]
    source.refuse_layout(line, f"found no numbers, only text such as {quoted(cells[0])}")


def _split_at_spaces(source: Source, by_commas: Layout, asked: str | None) -> Layout | None:
    """The layout of lines like "12:00 14,5", if most are so. Raise if nothing confirms it."""
    texts = [source.lines[row.line - 1].strip() for row in by_commas.sample]
    spaced = [text for text in texts if " " in text and ONE_DECIMAL_COMMA.fullmatch(text)]
    if 2 * len(spaced) < len(texts):
        return None
    by_spaces = _layout_with(source, " ", asked)
    if by_spaces is None or not (source.decimal or is_header(by_spaces.names or [], asked)):
        source.refuse_layout(by_commas.sample[0].line, _two_readings(spaced[0]))
    return by_spaces


def _commas_are_in_numbers(source: Source, whole: Layout, asked: str | None) -> bool:
    """Decide whether lines like 14,5 are one number or two. Raise if nothing tells.

    `whole` is the layout in which each line is one cell.
    """
    texts = [cell_kinds.tidy(text) for text in whole.column(0)]
    name = whole.names[0] if whole.names else ""
    if source.decimal == ",":
        return 2 * sum(map(is_value, texts)) >= len(texts)
    if source.decimal == ".":  # under a lone name, commas can only separate thousands
        return bool(whole.names and "," not in name and all(map(is_number, texts)))

    values = _values_if_whole(source, whole, texts)
    with_comma = [text for text in values if "," in text]
    if 2 * len(values) < len(texts) or any(text.count(",") > 1 for text in with_comma):
        return False
    if _is_two_names(name):
        return False
    if not with_comma:
        return True
    if any("." in text for text in with_comma):
        return False

    left = [text.partition(",")[0] for text in with_comma]
    right = [text.partition(",")[2] for text in with_comma]
    if asked == "2" or ("," in name and asked in re.split(r"\s*,\s*", name)):
        return False
    if counts_up(left) and not cell_kinds.is_known_name(name):
        return False
    if (name and "," not in name) or cell_kinds.is_unit(name.partition(",")[2]):
        return True

    # Two names may be a header typed with a space, or a title. A title tends to hold a number.
    header_says_two = "," in name and not re.search(r"\b\d+\b", name)
    cells_say_one = _are_like_decimals(right) or len(with_comma) < len(values)
    if header_says_two == cells_say_one:
        source.refuse_layout(whole.sample[0].line, _two_readings(with_comma[0]))
    return cells_say_one


def _values_if_whole(source: Source, whole: Layout, texts: list[str]) -> list[str]:
    """The lines that are a number or a length, if they are not split at a comma."""
    # In 0:41,5 one digit follows the comma. In 12:00,45 a red follows a time of day.
    clocks = [text for text in texts if is_time(text) and re.fullmatch(r"[\d:]+,\d", text)]
    if 2 * len(clocks) > len(texts) and not whole.names:
        source.refuse_layout(whole.sample[0].line, _two_readings(clocks[0]))
    if whole.names and cell_kinds.is_known_name(whole.names[0]):
        clocks = [text for text in texts if is_time(text) and SHORT_CLOCK.match(text)]
    return [text for text in texts if is_number(text)] + clocks


def _is_two_names(header: str) -> bool:
    """Whether a header is surely two names, as "Minutes,Seconds" is and "Red time, s" is not."""
    before, comma, after = header.partition(",")
    if not cell_kinds.is_unit(after):
        return bool(comma) and not after.startswith(" ")
    if time_units.in_name(before):
        return True
    return not after.startswith(" ") and not cell_kinds.is_known_name(before)


def _are_like_decimals(digits: list[str]) -> bool:
    """Whether the digits after the commas are unlike a column of their own."""
    varied = len(set(digits)) >= max(2, min(3, len(digits)))
    tenths = varied and all(len(each) == 1 for each in digits)
    many = max(map(len, digits)) > 3 and len({each[:1] for each in digits}) > 1
    padded = any(each.startswith("0") and len(each) > 1 for each in digits)
    return tenths or many or padded or set(digits) == {"0"}


def _two_readings(text: str) -> str:
    return (
        f"the comma in {quoted(text)} may be a decimal mark or may separate two columns. Pass "
        "--decimal comma for one number or --decimal point for two, or put a "
        "header right above the data: red_s for one column, or two names such as phase,red_s"
    )


def _top_rows(source: Source, separator: str) -> list[Row]:
    """The rows from which the layout is judged. Comments do not count towards their number."""
    top = []
    room = SAMPLE_ROWS
    for line, cells in source.rows(separator):
        top.append(Row(line, cells))
        if not source.is_comment(line):
            room -= 1
        if not room:
            break
    return top


def _layout_with(source: Source, separator: str, asked: str | None) -> Layout | None:
    """The layout if this is the separator, or None if that shows no values."""
    top = _top_rows(source, separator)
    if source.headed:
        return Layout(separator, top[0].cells, top[1:], (1,)) if len(top) > 1 else None
    rows = [row for row in top if not source.is_comment(row.line)]
    start = first_row_of_data(rows, asked)
    if start is None:
        return None
    width = len(rows[start].cells)

    above = [row for row in top if row.line < rows[start].line]
    above = [row for row in above if not PREAMBLE.match(source.lines[row.line - 1])]
    while above and is_spoilt_data(source, above, width):
        start = rows.index(above.pop())
    names, lines = names_above(source, above, width, separator)
    return Layout(separator, names, rows[start:], lines if names else ())
