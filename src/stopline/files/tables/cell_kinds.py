"""What one cell of a table is: a number, a spoilt number, a unit or a name."""

import re
import unicodedata

NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
GROUPED = re.compile(r"[-+]?\d{1,3}(?:[.,'’ ]\d{3})+(?:[.,]\d+)?", re.ASCII)
MISSING = re.compile(
    r"[-+]?(?:n/?a|n\.[ad]\.?|nan|nat|inf(?:inity)?|null|nil|none|missing|unknown|err(?:or)?|tbd)"
    r"|<na>|#[a-z/0]+[!?]|#n/?[av]|##+|[-–—?.*∞]+",
    re.IGNORECASE,
)

SECONDS = {"s", "sec", "secs", "second", "seconds", "sek", "sekunden", "secondes", "segundos"}
OTHER_UNITS = {"ms", "msec", "millis", "milliseconds", "ds", "deciseconds", "tenths", "frames"}
OTHER_UNITS |= {"min", "mins", "minute", "minutes", "minuten", "h", "hr", "hrs", "hours"}
RED = {"red", "reds", "redtime", "redtimes", "rot", "rotzeit", "rotdauer", "rouge", "rojo", "rood"}
DURATION = {"duration", "durations", "length", "dauer", "duree", "duracion", "value", "values"}
TIME = {"t", "time", "times", "zeit", "temps", "tiempo"}
DENSITY = {"f", "density", "densities", "pdf", "dichte", "densite", "densidad"}
WEIGHT = {"p", "prob", "probability", "weight", "weights", "count", "counts", "freq", "frequency"}
INDEX = {"index", "idx", "id", "no", "nr", "num", "number", "row", "unnamed"}
# Even beside "red", these words name something other than the length of a whole red.
NOT_A_LENGTH = INDEX | {"start", "begin", "onset", "end", "at", "timestamp", "date", "clearance"}
NOT_A_LENGTH |= {"remaining", "elapsed", "count", "arrivals", "ratio", "percent", "pct", "all"}
COLOURS = {"green", "yellow", "amber", "grun", "grunzeit", "gelb", "vert", "verde"}
LABELS = {"phase", "cycle", "signal", "device", "site", "lane", "event", "year", "day", "hour"}
NOT_A_DENSITY = {"cdf", "cumulative", "survival", "sf", "hazard", "log"}


def tidy(cell: str) -> str:
    """A cell without what typing and spreadsheets put around a number, such as a unit "s"."""
    cell = unicodedata.normalize("NFKC", cell) if "²" not in cell else cell
    cell = cell.replace("−", "-").replace("\u200b", "").strip().strip("'\"")
    return re.sub(r"(?<=\d) ?(?:s|secs?|seconds?)$", "", cell, flags=re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    cell = tidy(cell)
    return bool(NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def is_data(cell: str) -> bool:
    """Whether a cell is a value, good or spoilt, and so cannot be a column's name.

    >>> [is_data(cell) for cell in ("14.5?", "l4.5", "N/A", "red_s", "phase 2", "V1")]
    [True, True, True, False, False, False]
    """
    cell = tidy(cell)
    if is_unit(cell) or re.fullmatch(r"(?![lIoO])[^\W\d]\d{1,2}", cell):
        return False
    letters = sum(map(str.isalpha, cell))
    mostly_digits = re.search(r"\d", cell) and letters <= 1 and not cell.startswith("f(")
    hedged = re.match(r"(?:ca|approx|about|over|under)\W*\d", cell, re.IGNORECASE)
    return bool(MISSING.fullmatch(cell) or re.match(r"[-+~<>]?\d", cell) or mostly_digits or hedged)


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a second header row."""
    unit = cell.strip().strip("[]()").lower().removeprefix("in ").removeprefix("1/")
    return unit in SECONDS | OTHER_UNITS


def words(name: str) -> set[str]:
    """The words of a column's name, in lower case and without accents.

    >>> sorted(words("RedTime_2 (s)"))
    ['red', 's', 'time']
    """
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain).lower()))


def is_known_name(name: str) -> bool:
    """Whether a name consists of words that head the columns we read."""
    found = words(name)
    known = RED | DURATION | TIME | DENSITY | SECONDS | OTHER_UNITS | {"in"}
    return bool(found) and found <= known and not is_data(name)


def is_header(row: list[str], asked: str | None = None) -> bool:
    """Whether a row is surely a header: it has no values, and a known name or the one `asked`."""
    named = any(is_known_name(cell) or cell.strip() == asked for cell in row)
    return named and not any(map(is_data, row))


def quoted(text: str, most: int = 40) -> str:
    """A user's text, short enough for a message."""
    text = text.strip()
    return repr(text if len(text) <= most else text[: most - 1] + "…")
