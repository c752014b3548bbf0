"""How a table is laid out: its separator, its header, and where its data begin.

The layout is judged from the top of the file. `stopline.files.table` holds every row to it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from stopline.files.tables import cell_kinds
from stopline.files.tables.cell_kinds import is_header, is_number, quoted
from stopline.files.tables.rows import (
    ONE_COLUMN,
    SAMPLE_ROWS,
    Row,
    Source,
    find_separator,
    is_comment,
)

MOST_COLUMNS = 200


@dataclass(frozen=True)
class Layout:
    """`names` is None if there is no header. `sample` holds the first rows of data."""

    separator: str
    names: list[str] | None
    sample: list[Row]

    @property
    def width(self) -> int:
        """Number of columns."""
        return len(self.names or self.sample[0].cells)

    def column(self, index: int) -> list[str]:
        """The sample's cells in one column."""
        return [row.cells[index].strip() for row in self.sample if index < len(row.cells)]


def counts_up(column: Sequence[str]) -> bool:
    """Whether a column just numbers the rows."""
    return len(column) >= 3 and any(
        all(cell == str(n) for n, cell in enumerate(column, start)) for start in (0, 1)
    )


def find_layout(source: Source, *, one_column_will_do: bool, asked: str | None) -> Layout:
    """Find the layout of a table in which the user `asked` for a column, or for none."""
    separator = find_separator(source)
    if separator == "," and one_column_will_do:
        whole = _layout(source, ONE_COLUMN, asked)
        if whole is not None and _commas_are_decimal(source, whole, asked):
            return whole
    layout = _layout(source, separator, asked)
    if layout is None:
        first = next(source.rows(ONE_COLUMN), None)
        if first is None:
            source.refuse(None, "the file is empty")
        last = list(islice(source.rows(ONE_COLUMN), 3))[-1]
        source.refuse(last[0], f"found no numbers, only text such as {quoted(last[1][0])}")
    if layout.width > MOST_COLUMNS:
        source.refuse(layout.sample[0].line, f"over {MOST_COLUMNS} columns: put one value a line")
    if separator == "," and not is_header(layout.names or [], asked):
        texts = [source.lines[row.line - 1].strip() for row in layout.sample]
        spaced = [s for s in texts if " " in s and re.fullmatch(r"([^,]* )?\d+,\d+( [^,]*)?", s)]
        if 2 * len(spaced) >= len(texts):
            other = _layout(source, " ", asked)
            if other is None or not is_header(other.names or [], asked):
                source.refuse(layout.sample[0].line, _two_readings(spaced[0]))
            return other
    return layout


def _layout(source: Source, separator: str, asked: str | None) -> Layout | None:
    top = [Row(*row) for row in islice(source.rows(separator), SAMPLE_ROWS)]
    rows = [row for row in top if not is_comment(source.lines[row.line - 1])]
    numeric = [{i for i, c in enumerate(row.cells[:MOST_COLUMNS]) if is_number(c)} for row in rows]
    shapes = Counter(frozenset(shape) for shape in reversed(numeric) if shape)
    if not shapes:
        return None
    shape = shapes.most_common(1)[0][0]
    start = next(n for n, found in enumerate(numeric) if found >= shape)
    start = _past_key_value_lines(rows, start, shape, asked)
    width = len(rows[start].cells)

    above = [row for row in top if row.line < rows[start].line]
    while above and _is_spoilt_data(source, above, width):
        start = rows.index(above.pop())
    names = _names(source, above, width, separator)
    return Layout(separator, names, rows[start:])


def _past_key_value_lines(
    rows: list[Row], start: int, shape: frozenset[int], asked: str | None
) -> int:
    """Lines like "Signal,1136" above a header look like data. Return where the data do begin."""
    keys = set()
    for n, row in enumerate(rows[start:-1], start):
        if is_header(row.cells, asked) and len(row.cells) > max(shape):
            return n + 1
        key = row.cells[0].strip()
        if not key[:1].isalpha() or key in keys or (start and is_header(rows[start - 1].cells)):
            break
        keys.add(key)
    return start


def _is_rule(row: Row) -> bool:
    return bool(re.fullmatch(r"[ :+]*[-=]{3}[-=:+ ]*", "".join(row.cells)))


def _holds_units(row: Row) -> bool:
    units = [cell for cell in row.cells if cell.strip(" []()") not in ("", "-")]
    return bool(units) and all(map(cell_kinds.is_unit, units))


def _starts_like_data(row: Row) -> bool:
    return cell_kinds.is_data(row.cells[0]) and any(map(is_number, row.cells))


def _is_spoilt_data(source: Source, above: list[Row], width: int) -> bool:
    """Whether the last row `above` the data is a bad row of data, and no header or title."""
    row = above[-1]
    filled = [cell for cell in row.cells if cell.strip()]
    if is_comment(source.lines[row.line - 1]) or (_is_rule(row) and len(above) > 1):
        return False
    if len(above) > 1 and _holds_units(row):
        return False
    # A title, which is of another width, may hold a number, but does not start with one.
    if any(map(cell_kinds.is_data, filled if len(row.cells) == width else filled[:1])):
        return True
    if is_header(row.cells):
        return False
    if any(len(r.cells) == width and _starts_like_data(r) for r in above[:-1]):
        return True
    # Whatever stands under a header is data. Names with spaces in them may be a title instead.
    return any(
        len(other.cells) == width
        and is_header(other.cells)
        and (sum(map(bool, other.cells)) > 1 or re.fullmatch(r"\S+( [(\[].*)?", other.cells[0]))
        for other in above[:-1]
    )


def _names(source: Source, above: list[Row], width: int, separator: str) -> list[str] | None:
    above = [row for row in above if not _is_rule(row)]
    headers = [row for row in above[-3:] if is_header(row.cells) and len(row.cells) == width]
    while headers and above[-1] != headers[-1] and is_comment(source.lines[above[-1].line - 1]):
        above.pop()
    if not above:
        return None
    text = source.lines[above[-1].line - 1].strip()
    names = [cell.strip() for cell in above[-1].cells]
    if separator == " ":
        text = text.lstrip("# ")
        ways = (names, re.split(r"\s{2,}", text), re.split(r"\s+(?![(\[])", text))
        return next((way for way in ways if len(way) == width), None)
    names[0] = names[0].removeprefix("# ")
    if len(above) > 1 and _holds_units(above[-1]):
        upper = above[-2].cells
        if len(upper) == len(names):
            return [f"{a.strip()} {b}".strip() for a, b in zip(upper, names, strict=True)]
    title = len(names) == 1 < width or (is_comment(text) and len(names) != width)
    return None if title else names


def _commas_are_decimal(source: Source, whole: Layout, asked: str | None) -> bool:
    """Decide whether lines like 14,5 are one number or two. Raise if nothing tells."""
    texts = [cell_kinds.tidy(text) for text in whole.column(0)]
    numbers = [text for text in texts if is_number(text)]
    pairs = [text.split(",") for text in numbers if "," in text]
    if 2 * len(numbers) < len(texts) or any(len(pair) > 2 for pair in pairs):
        return False
    name = whole.names[0] if whole.names else ""
    _, comma, after = name.partition(",")
    if comma and not cell_kinds.is_unit(after) and not after.startswith(" "):
        return False
    if not pairs or any("." in text for text in numbers if "," in text):
        return not pairs
    left, right = zip(*pairs, strict=True)
    if asked == "2" or (comma and asked in re.split(r"\s*,\s*", name)):
        return False
    if counts_up(left) and not cell_kinds.is_known_name(name):
        return False
    # Two names may be a header typed with a space, or a title. A title tends to hold a number.
    two_names = comma and not cell_kinds.is_unit(after) and not re.search(r"\b\d+\b", name)
    if (name and not comma) or cell_kinds.is_unit(after):
        return True
    tenths = all(len(r) == 1 for r in right) and len(set(right)) >= max(2, min(3, len(right)))
    many_digits = max(map(len, right)) > 3 and len({r[:1] for r in right}) > 1
    padded = any(r.startswith("0") and len(r) > 1 for r in right) or set(right) == {"0"}
    one_number = tenths or many_digits or padded or len(pairs) < len(numbers)
    if two_names and not one_number:
        return False
    if two_names or not one_number:
        source.refuse(whole.sample[0].line, _two_readings(",".join(pairs[0])))
    return True


def _two_readings(text: str) -> str:
    return (
        f"the comma in {quoted(text)} may be a decimal mark or may separate two columns. Put a "
        "header right above the data: red_s for one column, or two names such as phase,red_s"
    )
