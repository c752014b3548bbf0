"""Numbers and lengths of time out of a column's cells, in any country's spelling."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from stopline.files.tables import cell_kinds, time_units
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.layout import Layout
from stopline.files.tables.rows import Source
from stopline.files.tables.time_units import HOURS_MINUTES, MINUTES_SECONDS, SECOND, TimeUnit
from stopline.files.tables.vocabulary import SECONDS, words
from stopline.quantities.checks import Array, Indices, Mask

THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
NOT_IN_A_NUMBER = re.compile(r"[^-+\d.,eE\n]", re.ASCII)
# Sums and products are rounded to nanoseconds, so that 1:18.4 is the same float as 78.4.
DECIMALS = 9
# A smaller number among lengths like 1:03 may be minutes.
MAY_BE_MINUTES = 10
# Few reds last five minutes, and none lasts ten.
UNLIKELY_SECONDS = 300
IMPOSSIBLE_SECONDS = 600
# A length as hours, minutes and seconds, or as two of these.
CLOCK_LENGTH = re.compile(r"(?:(\d{1,4}):(?=[0-5]?\d:))?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
# The seconds in each group of `cell_kinds.SPELT`.
SPELT_UNITS = {"h": 3600, "min": 60, "s": 1, "ms": 1e-3}


@dataclass(frozen=True)
class Cells:
    """The texts of a column called `name`, and their lines. `where` names it in a message."""

    source: Source
    layout: Layout
    name: str
    where: str
    lines: list[int]
    texts: list[str]

    def take(self, rows: Indices) -> "Cells":
        """The cells in these rows."""
        lines = [self.lines[row] for row in rows]
        return replace(self, lines=lines, texts=[self.texts[row] for row in rows])

    def refuse(self, row: int, cause: str) -> NoReturn:
        """Raise an error about one cell. `cause` follows the cell's text."""
        if cell_kinds.plain(self.texts[row]):
            fault = f"{quoted(self.texts[row])}{self.where} {cause}"
        else:
            fault = f"the cell{self.where} is empty: fill it in, or remove the row"
        self.source.refuse(self.lines[row], fault)

    def refuse_any(self, faulty: Mask, cause: str) -> None:
        """Raise an error about the first of the `faulty` cells, if there is one."""
        if faulty.any():
            self.refuse(int(faulty.argmax()), cause)

    def require(self, values: Array, good: Mask, rule: str) -> None:
        """Raise at the first row that breaks the `rule`."""
        if not good.all():
            row = int(good.argmin())
            self.source.refuse(self.lines[row], f"{rule}, but this one is {values[row]:.15g}")


def numbers(cells: Cells) -> Array:
    """The cells as finite numbers."""
    texts = cells.texts
    mark = cells.source.decimal
    joined = "\n".join(texts)
    if mark or NOT_IN_A_NUMBER.search(joined):
        tidied = {text: _ungrouped(cell_kinds.tidy(text), mark) for text in set(texts)}
        texts = [tidied[text] for text in texts]
        joined = "\n".join(texts)
    values = None
    if not NOT_IN_A_NUMBER.search(joined):  # float() takes nan and 1_0 too
        with suppress(ValueError):
            values = np.array(joined.replace(",", ".").split("\n"), dtype=float)
    if values is None or len(values) != len(texts) or not np.isfinite(values).all():
        for row, text in enumerate(texts):
            _check_number(cells, row, text)
    assert values is not None
    _check_marks(cells, texts, joined)
    return values


def _ungrouped(text: str, mark: str | None) -> str:
    """A number without its thousands separators, if the decimal `mark` is known."""
    if mark is None:
        return text
    whole, _, decimals = text.partition(mark)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[.,'’ ]\d{3})+", whole):
        digits = re.sub(r"[.,'’ ]", "", whole)
        return digits + mark + decimals if decimals else digits
    return text


def _check_number(cells: Cells, row: int, text: str) -> None:
    if cell_kinds.NUMBER.fullmatch(text):
        if not np.isfinite(float(text.replace(",", "."))):
            cells.refuse(row, "is too large")
    elif cell_kinds.GROUPED.fullmatch(text):
        cells.refuse(row, "has thousands separators: remove them, or pass --decimal point or comma")
    else:
        cells.refuse(row, "is not a number: correct or remove it")


def _check_marks(cells: Cells, texts: list[str], joined: str) -> None:
    """Refuse a column in which a point or a comma might be a thousands separator."""
    # The first row in which each mark occurs.
    firsts = {m: joined.count("\n", 0, joined.find(m)) for m in ".," if m in joined}
    if cells.source.decimal:
        other = "," if cells.source.decimal == "." else "."
        if other in firsts:
            cells.refuse(firsts[other], "does not have the decimal mark that --decimal gives")
        return
    if len(firsts) == 2:
        a, b = sorted(firsts.values())
        cells.source.refuse(
            cells.lines[b],
            f"{quoted(texts[b])} and {quoted(texts[a])} (line {cells.lines[a]}) have different "
            "decimal marks: use one mark, or pass --decimal if the other separates thousands",
        )
    for mark, n in firsts.items():
        grouped = all(re.fullmatch(THOUSANDS, text) for text in texts if mark in text)
        if grouped and not _is_decimal(cells, mark, joined.count(mark) == len(texts)):
            cells.source.refuse(
                cells.lines[n],
                f"{quoted(texts[n])} may be {texts[n].replace(',', '.')} or "
                f"{texts[n].replace(mark, '')}: pass --decimal point or --decimal comma",
            )


def _is_decimal(cells: Cells, mark: str, in_every_row: bool) -> bool:
    """Whether the `mark` in cells like 14,500 is a decimal mark, to judge by the whole table."""
    layout = cells.layout
    found = (c.strip() for row in layout.sample for c in row.cells if cell_kinds.is_number(c))
    plain = "".join(c for c in found if not re.fullmatch(THOUSANDS, c))
    if "." in plain or "," in plain:
        return mark in plain
    if mark == ".":
        return in_every_row or layout.separator != ";"
    return in_every_row and bool(words(cells.name) & SECONDS or layout.separator == ";")


def durations(cells: Cells, given: TimeUnit | None) -> tuple[Array, str]:
    """The cells in seconds, and their unit in words. A cell's own unit comes before all others."""
    unit = given or time_units.in_name(cells.name)
    origin = "--time-unit" if given else "the header"
    told = f"{unit.name} (from {origin})" if unit else "s (assumed: the file names no unit)"
    own: dict[str, tuple[float, str]] = {}
    if re.search(r"[:a-df-z]", "".join(cells.texts), re.IGNORECASE):
        found = ((text, _with_own_unit(text, unit)) for text in set(cells.texts))
        own = {text: length for text, length in found if length}
    if unit and unit.name == MINUTES_SECONDS:
        own |= _mistaken_for_hours(own)
    if not own:
        return _scaled(cells, unit or SECOND), told
    values = np.array([own[text][0] if text in own else np.nan for text in cells.texts])
    forms = " and ".join(sorted({form for _, form in own.values()})) + " (from the cells)"
    bare = np.flatnonzero(np.isnan(values))
    if not bare.size:
        return values, forms
    bare_cells = cells.take(bare)
    values[bare] = _scaled(bare_cells, unit or SECOND)
    # Among 1:03 and 1:18, a bare 45 is seconds. A bare 1.06 may be a mistyped 1:06.
    if unit is None and any(form != "s" for _, form in own.values()):
        cause = "has no unit, unlike other rows: give it one, or pass --time-unit"
        bare_cells.refuse_any(values[bare] < MAY_BE_MINUTES, cause)
    return values, f"{forms}, and {told}"


def _mistaken_for_hours(own: dict[str, tuple[float, str]]) -> dict[str, tuple[float, str]]:
    """A spreadsheet takes a typed 1:03 for an hour and three minutes, and saves 1:03:00.

    One such cell of ten minutes or more betrays the column. But a typed 1:03.5 is saved rightly,
    and beside such cells one of under five minutes may be what it seems.
    """
    clocks = {t: n for t, (n, form) in own.items() if form == time_units.HOURS_MINUTES_SECONDS}
    whole = {text: n for text, n in clocks.items() if n % 60 == 0}
    if max(whole.values(), default=0) < IMPOSSIBLE_SECONDS:
        return {}
    if whole != clocks:
        whole = {text: n for text, n in whole.items() if n >= UNLIKELY_SECONDS}
    return {text: (n / 60, "mm:ss:00") for text, n in whole.items()}


def _scaled(cells: Cells, unit: TimeUnit) -> Array:
    values = numbers(cells)
    if unit.seconds is None:
        cells.refuse(
            0,
            f"is a bare number, but its unit is given as {unit.name}. Pass the length of one unit, "
            'as in --time-unit s or --time-unit "1/25 s"',
        )
    if unit.seconds == 1:
        return values
    with np.errstate(over="ignore"):
        values = values * unit.seconds.numerator / unit.seconds.denominator
        if unit.seconds > 1:
            values = values.round(DECIMALS)
    cells.refuse_any(~np.isfinite(values), "is too large")
    return values


def _with_own_unit(text: str, unit: TimeUnit | None) -> tuple[float, str] | None:
    """The seconds in a cell like "1 min 3 s" or "1:03", and its form. None for a bare number."""
    text = cell_kinds.plain(text).removeprefix(cell_kinds.NO_DAYS)
    spelt = cell_kinds.SPELT.fullmatch(text)
    if spelt:
        if cell_kinds.is_number(text) and unit in (None, SECOND) and "," in text:
            return None  # whether the comma is a decimal mark is judged from the whole column
        parts = {name: part for name, part in zip(SPELT_UNITS, spelt.groups(), strict=True) if part}
        total = sum(_as_float(part) * SPELT_UNITS[name] for name, part in parts.items())
        return round(total, DECIMALS), " ".join(parts)
    clock = CLOCK_LENGTH.fullmatch(text)
    if not clock:
        return None
    hours, minutes, seconds = map(_as_float, clock.groups("0"))
    total = 3600 * hours + 60 * minutes + seconds
    if clock[1] is not None:
        return round(total, DECIMALS), time_units.HOURS_MINUTES_SECONDS
    if unit and unit.name in (HOURS_MINUTES, "h"):
        return round(60 * total, DECIMALS), HOURS_MINUTES
    return round(total, DECIMALS), MINUTES_SECONDS


def _as_float(text: str) -> float:
    return float(text.replace(",", "."))
