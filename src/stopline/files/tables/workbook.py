"""One sheet of an Excel workbook, as lines of text.

openpyxl reads it, because it streams. Readers that lay a sheet out in memory are quicker, but one
stray cell in a far corner makes them ask for gigabytes.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterable, Iterator, Sized
from itertools import islice
from typing import Any, TypeVar
from xml.etree import ElementTree

from stopline.errors import InvalidProblem
from stopline.files.decoding import MEGABYTE
from stopline.files.tables.cell_kinds import is_header, is_value, quoted
from stopline.files.tables.rows import MOST_COLUMNS, SAMPLE_ROWS, Source
from stopline.runtime.silence import warnings_ignored

Item = TypeVar("Item", bound=Sized)

SHEET_ROWS = 1_048_576  # the format's own limit
# openpyxl fills a row up to its last cell, so a few far cells count as many.
MOST_CELLS = 50_000_000
# Each cell that is filled from a merged one is remembered, at some 150 bytes.
MOST_MERGED = 4 * SHEET_ROWS
WORKBOOK_PART = re.compile(r"xl/workbook\d*\.xml")
MERGED_RANGE = re.compile(rb"""[<:]mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_workbook(name: str, data: bytes, asked: str | None, megabytes: int) -> Source:
    """The sheet that was `asked` for, or the only one with numbers in it."""
    try:
        _check_archive(name, data, megabytes)
        import openpyxl

        with warnings_ignored():  # they are about styles and extensions
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            sheet = _choose(name, book.worksheets, asked)
            rows = list(_limited(map("\t".join, _rows(sheet)), megabytes * MEGABYTE))
        merged = _fill_merged(rows, _merged_ranges(data, sheet.title), megabytes * MEGABYTE)
    except (InvalidProblem, MemoryError):
        raise
    except OverflowError:
        cause = f"{name} unpacks to more than the limit of {megabytes} MB"
        raise InvalidProblem(f"{cause}: save the sheet as CSV") from None
    except Exception as error:  # a damaged archive, XML part or cell raises errors of many kinds
        raise InvalidProblem(
            f"{name} is a damaged spreadsheet workbook, or none: {quoted(str(error), 100)}. "
            "Save it again, as .xlsx or CSV"
        ) from None
    width = max((row.count("\t") for row in rows), default=0)
    lines = [row and row + "\t" * (width - row.count("\t")) for row in rows]
    # Under a header, "# 1" beside a number is a label. Quotes keep it from being a comment.
    header = (n for n, line in enumerate(lines[:SAMPLE_ROWS]) if is_header(line.split("\t")))
    for n in range(next(header, len(lines)) + 1, len(lines)):
        if lines[n].startswith("# ") and any(map(is_value, lines[n].split("\t")[1:])):
            lines[n] = '"' + lines[n].replace("\t", '"\t', 1)
    return Source(name, lines, separator="\t", sheet=sheet.title, merged=merged)


def _check_archive(name: str, data: bytes, megabytes: int) -> None:
    # zipfile never unpacks more than a part declares, so the declared sizes are a true bound.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    if sum(part.file_size for part in parts) > megabytes * MEGABYTE:
        raise OverflowError
    if not any(WORKBOOK_PART.fullmatch(part.filename) for part in parts):
        raise InvalidProblem(
            f"{name} is a ZIP archive, but no .xlsx workbook: unpack it, or save it as .xlsx or CSV"
        )


def _choose(name: str, sheets: list[Any], asked: str | None) -> Any:
    if asked is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = shown if len(shown) == 1 else list(filter(_has_values, shown))
        cause = f"{len(found)} sheets hold numbers"
    else:
        found = [sheet for sheet in sheets if sheet.title.strip().casefold() == asked.casefold()]
        found = found or [sheet for n, sheet in enumerate(sheets, 1) if str(n) == asked]
        cause = f"there is no sheet {quoted(asked)}"
    if len(found) != 1:
        listed = ", ".join(f"{n} = {quoted(s.title)}" for n, s in enumerate(sheets[:20], 1))
        raise InvalidProblem(f"{name}: {cause}. Choose with --sheet, by name or number: {listed}")
    return found[0]


def _has_values(sheet: Any) -> bool:
    rows = islice(filter(None, _rows(sheet)), SAMPLE_ROWS)
    return any(is_value(cell) for row in rows for cell in row)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare too small a range, which would hide rows
    for cells in _limited(islice(sheet.iter_rows(), SHEET_ROWS), MOST_CELLS):
        row = [_text(cell) for cell in cells[: MOST_COLUMNS + 1]]
        while row and not row[-1]:
            row.pop()
        yield row


def _limited(items: Iterable[Item], room: int) -> Iterator[Item]:
    """The items, while their lengths fit. A long text that cells share is small only packed."""
    for item in items:
        room -= len(item)
        if room < 0:
            raise OverflowError
        yield item


def _merged_ranges(data: bytes, title: str) -> list[str]:
    """A sheet's merged ranges, such as "A2:A4". openpyxl does not list them when it streams."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = next(filter(WORKBOOK_PART.fullmatch, archive.namelist()))
        sheets = ElementTree.fromstring(archive.read(book)).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == title)
        link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
        links = ElementTree.fromstring(archive.read(f"xl/_rels/{posixpath.basename(book)}.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == link_id)
        part = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        return [found.decode() for found in MERGED_RANGE.findall(archive.read(part))]


def _fill_merged(rows: list[str], ranges: list[str], room: int) -> dict[tuple[int, int], int]:
    """Give a merged cell's text to its whole range, but not to rows or columns that are spacers.

    It returns `Source.merged`.
    """
    from openpyxl.utils import range_boundaries

    merged: dict[tuple[int, int], int] = {}
    if not ranges:
        return merged
    filled = {n for row in rows for n, cell in enumerate(row.split("\t")) if cell}
    for left, top, right, bottom in map(range_boundaries, ranges):
        top_cells = rows[top - 1].split("\t") if top <= len(rows) else []
        text = top_cells[left - 1] if left <= len(top_cells) else ""
        columns = {n for n in filled if left - 1 <= n < right}
        for n in range(top - 1, min(bottom, len(rows))):
            cells = rows[n].split("\t")
            if text and any(map(is_value, cells[: left - 1] + cells[right:])):
                cells += [""] * (max(columns) + 1 - len(cells))
                rows[n] = "\t".join(text if i in columns else cell for i, cell in enumerate(cells))
                merged.update({(n + 1, column): top for column in columns})
            room -= len(rows[n]) + 1
            if room < 0 or len(merged) > MOST_MERGED:
                raise OverflowError
    return merged


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.year < 1905:
        # A duration in a time format is stored as a date just after the start of the calendar.
        value -= datetime.datetime(*((1904, 1, 1) if value.year == 1904 else (1899, 12, 31)))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * value:g}%"
    return " ".join(str(value).replace('"', "'").split())
