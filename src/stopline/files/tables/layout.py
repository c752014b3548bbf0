"""A table's layout, once it is settled whether its commas part columns or decimals."""

import re
from itertools import islice

from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.cell_kinds import is_header, is_number, is_time, is_value, quoted
from stopline.files.tables.header import MOST_COLUMNS, Layout, counts_up, layout_with
from stopline.files.tables.rows import ONE_COLUMN, Source, find_separator


def find_layout(source: Source, *, one_column_will_do: bool, asked: str | None) -> Layout:
    """Find the layout of a table in which the user `asked` for a column, or for none."""
    separator = find_separator(source)
    doubtful = separator == "," and source.decimal != "."
    layout = layout_with(source, separator, asked)
    with_units = layout is not None and len(layout.header_lines) > 1 and layout.width > 1
    if separator == "," and one_column_will_do and not with_units:
        whole = layout_with(source, ONE_COLUMN, asked)
        if whole is not None and _commas_are_in_numbers(source, whole, asked):
            return whole
    if layout is None:
        first = next(source.rows(ONE_COLUMN), None)
        if first is None:
            source.refuse(None, "the file is empty")
        last = list(islice(source.rows(ONE_COLUMN), 3))[-1]
        source.refuse(last[0], f"found no numbers, only text such as {quoted(last[1][0])}")
    if layout.width > MOST_COLUMNS:
        source.refuse(layout.sample[0].line, f"over {MOST_COLUMNS} columns: put one value a line")
    if doubtful and not is_header(layout.names or [], asked):
        texts = [source.lines[row.line - 1].strip() for row in layout.sample]
        spaced = [s for s in texts if " " in s and re.fullmatch(r"([^,]* )?\d+,\d+( [^,]*)?", s)]
        if 2 * len(spaced) >= len(texts):
            other = layout_with(source, " ", asked)
            if other is None or not (source.decimal or is_header(other.names or [], asked)):
                source.refuse(layout.sample[0].line, _two_readings(spaced[0]))
            return other
    return layout


def _commas_are_in_numbers(source: Source, whole: Layout, asked: str | None) -> bool:
    """Decide whether lines like 14,5 are one number or two. Raise if nothing tells."""
    texts = [cell_kinds.tidy(text) for text in whole.column(0)]
    if source.decimal == ",":
        return 2 * sum(map(is_value, texts)) >= len(texts)
    if source.decimal == ".":  # under a lone name, commas can only separate thousands
        return bool(whole.names and "," not in whole.names[0] and all(map(is_number, texts)))
    # In 0:41,5 one digit follows the comma. In 12:00,45 a red follows a time of day.
    clocks = [text for text in texts if is_time(text) and re.fullmatch(r"[\d:]+,\d", text)]
    if 2 * len(clocks) > len(texts) and not whole.names:
        source.refuse(whole.sample[0].line, _two_readings(clocks[0]))
    numbers = [text for text in texts if is_number(text)]
    if whole.names and cell_kinds.is_known_name(whole.names[0]):
        numbers += [text for text in texts if is_time(text) and re.match(r"0|\d:", text)]
    else:
        numbers += clocks
    pairs = [text.split(",") for text in numbers if "," in text]
    if 2 * len(numbers) < len(texts) or any(len(pair) > 2 for pair in pairs):
        return False
    name = whole.names[0] if whole.names else ""
    before, comma, after = name.partition(",")
    if comma and not cell_kinds.is_unit(after) and not after.startswith(" "):
        return False
    # "Red time, s" is one name. "Minutes,Seconds" and "cycle,s" are two.
    one_name = after.startswith(" ") or cell_kinds.is_known_name(before)
    if cell_kinds.is_unit(after) and (time_units.in_name(before) or not one_name):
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
        f"the comma in {quoted(text)} may be a decimal mark or may separate two columns. Pass "
        "--decimal comma for one number or --decimal point for two, or put a "
        "header right above the data: red_s for one column, or two names such as phase,red_s"
    )
