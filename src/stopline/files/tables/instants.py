"""Points in time out of cells: numbers, clock times, and timestamps with or without a zone."""

import datetime
import re
from array import array
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stopline.files.tables import cell_kinds
from stopline.files.tables.cell_kinds import CLOCK, quoted
from stopline.files.tables.numbers import Cells, durations
from stopline.files.tables.time_units import HOURS_MINUTES, MINUTES_SECONDS, TimeUnit, in_name
from stopline.quantities.checks import Array, Mask

Ticks = NDArray[np.int64]

# Times are whole microseconds, so that their differences are exact.
SECOND, HOUR, DAY = 10**6, 3600 * 10**6, 86_400 * 10**6
# A length and the times beside it may each be rounded to a whole second.
ROUNDING_SECONDS = 1.5
DATE_ORDERS = ("mdy", "dmy", "ymd")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
# Unix times in seconds stay below this until the year 2286. Those in finer units are above it.
LATEST_IN_SECONDS = 1e10
ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?\n)+", re.ASCII)
MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? AM)$")
PAST_24 = re.compile(r"\s*(2[5-9]|[3-9]\d|[1-9]\d\d+):\d\d\s*$")


class Instants:
    """Collects the times of one file, a block of cells at a time. All must be of one form.

    Attributes
    ----------
    unit : str
        The times' form or unit, in words.
    period : int or None
        After how many microseconds the clock starts again, if the times have no dates.
    """

    def __init__(self, unit: TimeUnit | None, date_order: str | None) -> None:
        self.unit = ""
        self.period: int | None = None
        self._given, self._order = unit, date_order
        self._past_24 = False
        self._first: Cells | None = None
        self._ticks, self._days = array("q"), array("i")
        self._dates: dict[str, int] = {}
        self._date_lines: list[int] = []

    def add(self, *columns: Cells) -> None:
        """Append the times in these cells."""
        self._first = self._first or columns[0]
        model = CLOCK.fullmatch(cell_kinds.plain(self._first.texts[0]))
        if model and not model[4]:
            # 31:05 is no time of day, and so settles what the other cells are.
            self._past_24 |= any(PAST_24.match(text) for cells in columns for text in cells.texts)
        for cells in columns:
            ticks = self._clocks(cells, model) if model else self._numbers(cells)
            self._ticks.frombytes(ticks.tobytes())

    def ticks(self, reds: Callable[[Ticks], Array]) -> Ticks:
        """All the times.

        01/02/2024 has two readings. That matters only if they give different possible `reds`.
        """
        assert self._first is not None
        ticks, days = np.asarray(self._ticks), np.asarray(self._days)
        if not self._dates:
            return ticks
        calendars = self._calendars()
        order = next(iter(calendars))
        if len(calendars) > 1:
            found = {each: np.sort(reds(ticks + at[days])) for each, at in calendars.items()}
            possible = {o: r for o, r in found.items() if ((r >= 0) & (r < DAY / SECOND)).all()}
            if len({each.tobytes() for each in possible.values()}) > 1:
                self._first.source.refuse(
                    self._date_lines[0],
                    f"the reds depend on whether {quoted(next(iter(self._dates)))} starts with "
                    f"the day or the month: pass --date-order {' or '.join(possible)}",
                )
            order = next(iter(possible), order)
            if len(possible) == 1:
                self.unit += f", dates in the order {order} (no other gives possible reds)"
        return ticks + calendars[order][days]

    def unwrapped(self, ticks: Ticks) -> Ticks:
        """Times in the file's order, continued past midnight if they have no dates."""
        if (period := self.period) is None:
            return ticks
        assert self._first is not None
        steps = (np.diff(ticks) + period // 2) % period - period // 2
        ticks = np.concatenate([ticks[:1], ticks[0] + np.cumsum(steps)])
        if np.ptp(ticks) >= period // 2 and min(steps.max(), -steps.min()) > period // 24:
            cause = "the times have no dates and are out of order: add the dates, or sort the rows"
            self._first.source.refuse(None, cause)
        return ticks

    def _calendars(self) -> dict[str, Ticks]:
        """The start of each date, for each distinct way of reading all of them."""
        assert self._first is not None
        calendars: dict[str, Ticks] = {}
        furthest = 0
        for order in [self._order] if self._order else DATE_ORDERS:
            days = [_day(date, order) for date in self._dates]
            if None in days:
                furthest = max(furthest, days.index(None))
            elif not any(days == (other // DAY).tolist() for other in calendars.values()):
                calendars[order] = np.array(days, dtype=np.int64) * DAY
        if not calendars:
            how = f"--date-order {self._order}" if self._order else "the order of those above it"
            date = quoted(list(self._dates)[furthest])
            self._first.source.refuse(self._date_lines[furthest], f"{date} is no date in {how}")
        return calendars

    def _numbers(self, cells: Cells) -> Ticks:
        for row, text in enumerate(cells.texts if ":" in "".join(cells.texts) else ()):
            if ":" in text:
                cells.refuse(row, "is not a number, or a time such as 2024-04-15 12:00:01.5")
        seconds, told = durations(cells, self._given)
        self.unit = told if self.unit in ("", told) else f"{self.unit}, and {told}"
        for row in np.flatnonzero(abs(seconds) > LATEST_IN_SECONDS)[:1]:
            unit = "ms" if abs(seconds[row]) < 1e13 else "us" if abs(seconds[row]) < 1e16 else "ns"
            cells.refuse(row, f"is too large for seconds. For a Unix time, pass --time-unit {unit}")
        return np.rint(seconds * SECOND).astype(np.int64)

    def _clocks(self, cells: Cells, model: re.Match[str]) -> Ticks:
        if model[1] and not model[7] and ISO_LINES.fullmatch("\n".join(cells.texts) + "\n"):
            # NumPy reads the usual form of a log several times faster than the general way does.
            with suppress(ValueError):
                ticks = np.array(cells.texts, dtype="datetime64[us]").astype(np.int64)
                self._note_dates(cells, tuple(text[:10] for text in cells.texts))
                self.unit = "timestamps"
                return ticks % DAY
        found = [CLOCK.fullmatch(t) or CLOCK.fullmatch(cell_kinds.plain(t)) for t in cells.texts]
        if None in found:
            cells.refuse(found.index(None), f"is not a time like {quoted(model[0])}")
        fields = zip(*(match.groups("") for match in found if match), strict=True)
        dates, first, second, third, fraction, half, zones = fields
        for part, name, has in ((dates, "date", model[1]), (zones, "zone", model[7])):
            for row in np.flatnonzero(_filled(part) != bool(has))[:1]:
                cells.refuse(row, f"has {'no' if has else 'a'} {name}, unlike {quoted(model[0])}")
        a, b, c = (_each(part, lambda text: int(text or 0)) for part in (first, second, third))
        micro = _each(fraction, lambda text: round(float(f"0.{text}") * SECOND))
        short, halves = ~_filled(third), _filled(half)
        if model[1] and not model[4] and short.all() and not self._given:
            cells.refuse(
                0,
                "has no seconds. A spreadsheet drops them when it saves CSV, so use the original "
                "file. If whole minutes will do, pass --time-unit hh:mm",
            )
        stopwatch = short & (not model[1] and short.any() and self._is_stopwatch(cells, model))
        wrong = (b > 59) | (c > 59) | (halves & ((a > 12) | stopwatch))
        wrong |= (short & ~stopwatch & _filled(fraction)) | ((a > 24) & bool(model[1]))
        for row in np.flatnonzero(wrong)[:1]:
            cells.refuse(row, "is not a possible time")
        a = np.where(halves, a % 12 + 12 * _each(half, lambda text: text in ("p", "P")), a)
        seconds = np.where(stopwatch, 60 * a + b, 3600 * a + 60 * b + c)
        for zone in set(zones):
            if _offset(zone) is None:
                cells.refuse(zones.index(zone), "has an unknown zone: write it as in +01:00")
        if model[1]:
            self._note_dates(cells, dates)
            self.unit = "timestamps" + " with zones" * bool(model[7])
        else:
            self.period = HOUR if stopwatch.all() else DAY
            form = MINUTES_SECONDS if stopwatch.all() else "hh:mm" + ":ss" * (not short.all())
            self.unit = f"clock times, {form}"
        return (seconds - _each(zones, _offset)) * SECOND + micro

    def _is_stopwatch(self, cells: Cells, model: re.Match[str]) -> bool:
        """Whether 12:30 is minutes and seconds, and not a time of day."""
        unit = self._given or in_name(cells.name)
        if unit and unit.name in (MINUTES_SECONDS, "min", HOURS_MINUTES, "h"):
            return unit.name in (MINUTES_SECONDS, "min")
        if model[6] or model[7]:
            return False
        if not model[4] and (model[5] or self._past_24):
            return True
        row = next(n for n, text in enumerate(cells.texts) if text.count(":") == 1)
        cells.refuse(row, "may be mm:ss or hh:mm: pass --time-unit mm:ss or --time-unit hh:mm")

    def _note_dates(self, cells: Cells, dates: tuple[str, ...]) -> None:
        for date, line in dict(zip(dates[::-1], cells.lines[::-1], strict=True)).items():
            if date not in self._dates:
                self._dates[date] = len(self._dates)
                self._date_lines.append(line)
        self._days.frombytes(_each(dates, self._dates.get).astype(np.intc).tobytes())


def spans(
    starts: Cells, ends: Cells, unit: TimeUnit | None, order: str | None
) -> tuple[Array, str]:
    """The seconds from each start to its end, and the unit of the times in words."""
    if len({in_name(starts.name), in_name(ends.name)} - {None}) == 1 and not unit:
        # One header may give the unit of both.
        name = starts.name if in_name(starts.name) else ends.name
        starts, ends = replace(starts, name=name), replace(ends, name=name)
    times = Instants(unit, order)
    times.add(starts, ends)

    def subtract(ticks: Ticks) -> Ticks:
        return ticks[len(starts.lines) :] - ticks[: len(starts.lines)]

    lengths = subtract(times.ticks(lambda ticks: subtract(ticks) / SECOND))
    wrapped = lengths % times.period if times.period else lengths
    # An end long before its start is past midnight. One shortly before it is a mistake.
    past = (wrapped != lengths) & (wrapped < min((times.period or 0) // 4, HOUR))
    turn = "midnight" if times.period == DAY else "the hour"
    told = times.unit + f"; {past.sum():,} of the reds ran past {turn}" * bool(past.any())
    return np.where(past, wrapped, lengths) / SECOND, told


def with_dates(dates: list[str], times: list[str]) -> list[str]:
    """Timestamps from two columns. A spreadsheet's date has a time of its own, midnight."""
    days = {date: MIDNIGHT.sub("", date.strip()) for date in set(dates)}
    return [f"{days[date]} {time.strip()}" for date, time in zip(dates, times, strict=True)]


def _each(texts: tuple[str, ...], convert: Callable[[str], int | None]) -> Ticks:
    """Convert each distinct text once."""
    converted = {text: convert(text) for text in set(texts)}
    return np.fromiter(map(converted.get, texts), np.int64, len(texts))


def _filled(texts: tuple[str, ...]) -> Mask:
    return np.fromiter(map(bool, texts), bool, len(texts))


def _offset(zone: str) -> int | None:
    """How many seconds a zone is ahead of UTC."""
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    hours = ZONES.get(zone.lower() or "z")
    return None if hours is None else 3600 * hours


def _day(date: str, order: str) -> int | None:
    """A date's number, if it can be read in this order. A month's name or a long year overrules."""
    parts = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date))
    months = [n for n, name in enumerate(MONTHS, 1) if name in date.lower()]
    if months and len(parts) == 2:
        parts, order = [str(months[0]), *parts], "mdy"
    elif len(parts) != 3:
        return None
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
    with suppress(ValueError):
        return datetime.date(year + 2000 * (year < 100), month, day).toordinal()
    return None
