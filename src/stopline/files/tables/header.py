"""What stands above a table's data: titles, the names of the columns, and their units."""

import re
from collections import Counter

from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.cell_kinds import is_header, is_number, is_value
from stopline.files.tables.rows import MOST_COLUMNS, Row, Source

DASHES = ("-", "–", "—")
# In a row of units, a word that we do not know is taken for a unit only if it is this short.
LONGEST_UNIT = 8


def first_row_of_data(rows: list[Row], asked: str | None) -> int | None:
    """The first row with values where most rows have them, or None if no row has any."""
    shapes = [_shape(row) for row in rows]
    # Of shapes that are equally common, the last is likeliest to be that of the data.
    counted = Counter(frozenset(shape) for shape in reversed(shapes) if shape)
    if not counted:
        return None
    usual = counted.most_common(1)[0][0]
    start = next(n for n, shape in enumerate(shapes) if shape >= usual)
    last_value = max(column for column, _ in usual)
    start = _past_key_value_lines(rows, start, last_value, asked)
    if 0 < start < len(rows) - 1 and _holds_ticks(rows[start], rows[start + 1]):
        return start + 1
    return start


def _shape(row: Row) -> set[tuple[int, bool]]:
    """Where a row has values, and whether each is a mere number."""
    return {(i, is_number(c)) for i, c in enumerate(row.cells[:MOST_COLUMNS]) if is_value(c)}


def _past_key_value_lines(rows: list[Row], start: int, last_value: int, asked: str | None) -> int:
    """Lines like "Signal,1136" above a header look like data. Return where the data do begin."""
    keys = set()
    for n, row in enumerate(rows[start:-1], start):
        if is_header(row.cells, asked) and len(row.cells) > last_value:
            return n + 1
        key = row.cells[0].strip()
        if not key[:1].isalpha() or key in keys or (start and is_header(rows[start - 1].cells)):
            break
        keys.add(key)
    return start


def _is_rule(row: Row) -> bool:
    """Whether a row is a line of dashes, as under the header in Markdown."""
    return bool(re.fullmatch(r"[ :+]*[-=]{3}[-=:+ ]*", "".join(row.cells)))


def _is_tick(cell: str) -> bool:
    return bool(re.fullmatch(r"0[.,]0*1 ?s(ec)?|10+ ?ms", cell.strip()))


def _holds_ticks(row: Row, below: Row) -> bool:
    """Whether the only values in a row are units such as "0.1 s", with bare numbers below."""
    values = [pair for pair in zip(row.cells, below.cells, strict=False) if is_value(pair[0])]
    return bool(values) and all(_is_tick(a) and b.strip()[-1:].isdigit() for a, b in values)


def _holds_units(row: Row, upper: Row) -> bool:
    """Whether a row gives the units of the names in the row `upper`. A dash stands for no unit."""
    units = [cell for cell in row.cells if cell.strip(" []()") not in ("", *DASHES)]
    others = [cell for cell in units if not (cell_kinds.is_unit(cell) or _is_tick(cell))]
    if not units:
        # One bare dash is a missing value.
        return is_header(upper.cells) and len("".join(row.cells).replace(" ", "")) > 1
    if not others:
        return True
    if not is_header(upper.cells) or not all(upper.cells) or any(map(cell_kinds.is_data, others)):
        return False
    dashes = sum(cell.strip(" []()") in DASHES for cell in row.cells)
    return dashes > 1 or (len(others) < len(units) and max(map(len, others)) <= LONGEST_UNIT)


def _starts_like_data(row: Row) -> bool:
    return cell_kinds.is_data(row.cells[0]) and any(map(is_value, row.cells))


def is_spoilt_data(source: Source, above: list[Row], width: int) -> bool:
    """Whether the last row `above` the data is a bad row of data, and no header or title."""
    row = above[-1]
    filled = [cell for cell in row.cells if cell.strip()]
    if source.is_comment(row.line) or (_is_rule(row) and len(above) > 1):
        return False
    if len(above) > 1 and _holds_units(row, above[-2]):
        return False
    # A title, which is of another width, may hold a number, but does not start with one.
    if any(map(cell_kinds.is_data, filled if len(row.cells) == width else filled[:1])):
        return True
    if is_header(row.cells):
        return False
    if any(len(r.cells) == width and _starts_like_data(r) for r in above[:-1]):
        return True
    # Whatever stands under a header is data.
    return any(len(other.cells) == width and _is_header_not_title(other) for other in above[:-1])


def _is_header_not_title(row: Row) -> bool:
    """A lone name with spaces in it, other than before its unit, may be a title."""
    several = sum(map(bool, row.cells)) > 1
    one_word = re.fullmatch(r"\S+( [(\[].*)?", row.cells[0])
    return is_header(row.cells) and bool(several or one_word)


def names_above(
    source: Source, above: list[Row], width: int, separator: str
) -> tuple[list[str] | None, tuple[int, ...]]:
    """The names in the rows `above` the data, if any, and the lines of the names and the units."""
    above = [row for row in above if not _is_rule(row)]
    headers = [row for row in above[-3:] if is_header(row.cells) and len(row.cells) == width]
    while headers and above[-1] != headers[-1] and source.is_comment(above[-1].line):
        above.pop()
    if not above:
        return None, ()
    line = above[-1].line
    text = source.lines[line - 1].strip()
    names = [cell.strip() for cell in above[-1].cells]
    if len(above) > 1 and _holds_units(above[-1], above[-2]):
        upper, lines = names_above(source, above[-2:-1], width, separator)
        if upper and len(upper) == len(names):
            titled = sum(map(bool, upper)) == 1 < width and not is_header(upper)
            if not titled:
                return _with_units(upper, names), (*lines, line)
    if separator == " ":
        text = text.lstrip("# ")
        ways = (names, re.split(r"\s{2,}", text), re.split(r"\s+(?![(\[])", text))
        return next((way for way in ways if len(way) == width), None), (line,)
    names[0] = names[0].removeprefix("# ")
    title = len(names) == 1 < width or (source.is_comment(line) and len(names) != width)
    return None if title else names, (line,)


def _with_units(names: list[str], units: list[str]) -> list[str]:
    joined = []
    before = ""
    for name, unit in zip(names, (unit.strip("[]()-–— ") for unit in units), strict=True):
        # One merged cell may head both the minutes and the seconds.
        name = name or (before if time_units.parse(unit) else "")
        before = name if time_units.parse(unit) else ""
        joined.append(f"{name} ({unit})".strip() if unit else name)
    return joined
