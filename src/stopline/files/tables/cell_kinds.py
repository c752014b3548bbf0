"""What one cell of a table is: a number, a time, a spoilt value, a unit or a name."""

import re
import unicodedata

from stopline.files.tables import time_units
from stopline.files.tables.vocabulary import HEADINGS, KNOWN, words

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,'’ ]\d{3})+(?:[.,]\d+)?", re.ASCII)
MISSING = re.compile(
    r"[-+]?(?:n/?a|n\.[ad]\.?|nan|nat|inf(?:inity)?|null|nil|none|missing|unknown|err(?:or)?|tbd)"
    r"|<na>|#[a-z/0]+[!?]|#n/?[av]|##+|[-–—?.*∞]+",
    re.IGNORECASE,
)

# An optional weekday and date, a time of day or a stopwatch's reading, AM or PM, and a zone.
CLOCK = re.compile(
    r"(?:(?:[a-z]{3,9},? )?(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})(?:T|,? +|_))?"
    r"(?P<first>\d{1,4}):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,](?P<fraction>\d+))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|utc|[a-z]{2,3}t)?",
    re.ASCII | re.IGNORECASE,
)
# A length with its units, as people and ISO 8601 write it: 1 min 3 s, 1m03s, PT63S.
_AMOUNT = r"(\d{1,15}(?:[.,]\d+)?)"
SPELT = re.compile(
    rf"(?:P(?:0D)?T)?(?=\d)(?:{_AMOUNT} ?(?:h|hrs?|hours?) ?)?"
    rf"(?:{_AMOUNT} ?(?:m(?= ?\d+[\d.,]* ?s)|(?-i:M)|mins?|minutes?) ?)?"
    rf"(?:{_AMOUNT} ?(?:s|secs?|seconds?))?(?:{_AMOUNT} ?ms)?",
    re.ASCII | re.IGNORECASE,
)
NO_DAYS = "0 days "  # pandas writes this before a time difference


def plain(cell: str) -> str:
    """A cell without the quotes and the odd characters of typing and spreadsheets."""
    if "²" not in cell:  # it would become a digit
        cell = unicodedata.normalize("NFKC", cell)
    return cell.replace("−", "-").replace("\u200b", "").strip().strip("'\"")


def tidy(cell: str) -> str:
    """A plain cell, without a unit "s" after its number."""
    return re.sub(r"(?<=\d) ?(?:s|secs?|seconds?)$", "", plain(cell), flags=re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    cell = tidy(cell)
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def clock_in(cell: str) -> re.Match[str] | None:
    """The parts of a cell that is a clock time or a timestamp."""
    return CLOCK.fullmatch(cell) or CLOCK.fullmatch(plain(cell))


def is_time(cell: str) -> bool:
    """Whether a cell is a time that is no mere number.

    >>> [is_time(cell) for cell in ("1:03.5", "2024-04-15T12:00:01Z", "1 min 3 s", "63", "63 s")]
    [True, True, True, False, False]
    """
    cell = plain(cell).removeprefix(NO_DAYS)
    return bool(CLOCK.fullmatch(cell) or SPELT.fullmatch(cell)) and not is_number(cell)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a time."""
    return is_number(cell) or is_time(cell)


def is_data(cell: str) -> bool:
    """Whether a cell is a value, good or spoilt, and so cannot be a column's name.

    >>> [is_data(cell) for cell in ("14.5?", "l4.5", "N/A", "red_s", "phase 2", "V1")]
    [True, True, True, False, False, False]
    """
    if is_time(cell):
        return True
    cell = tidy(cell)
    if is_unit(cell) or re.fullmatch(r"(?![lIoO])[^\W\d]\d{1,2}", cell):
        return False
    letters = sum(map(str.isalpha, cell))
    mostly_digits = re.search(r"\d", cell) and letters <= 1 and not cell.startswith("f(")
    hedged = re.match(r"(?:ca|approx|about|over|under)\W*\d", cell, re.IGNORECASE)
    return bool(MISSING.fullmatch(cell) or re.match(r"[-+~<>]?\d", cell) or mostly_digits or hedged)


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a second header row."""
    unit = cell.strip().strip("[]()").lower().removeprefix("in ")
    per_time = re.sub(r"^(?:1?/|per )|\^?(?:-1|⁻¹)$", "", unit)
    return not is_number(cell) and any(time_units.parse(text) for text in (unit, per_time))


def is_known_name(name: str) -> bool:
    """Whether a name consists of words that head the columns we read."""
    found = words(name)
    return bool(found) and found <= KNOWN and not is_data(name)


def is_header(row: list[str], asked: str | None = None) -> bool:
    """Whether a row is surely a header: it has no values, and a known name or the one `asked`."""
    if any(map(is_data, row)):
        return False
    if any(is_known_name(cell) or cell.strip() == asked for cell in row):
        return True
    headings = [cell for cell in row if words(cell) and words(cell) <= HEADINGS]
    return len(headings) > 1


def quoted(text: str, most: int = 40) -> str:
    """A user's text, short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= most else text[: most - 1] + "…")
