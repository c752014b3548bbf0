"""Points in time out of cells: numbers, clock times, and timestamps with or without a zone."""

import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stopline.files.tables.cell_kinds import clock_in, is_value, quoted
from stopline.files.tables.dates import DATE_ORDERS, day_number, zone_offset
from stopline.files.tables.numbers import Cells, durations
from stopline.files.tables.time_units import HOURS_MINUTES, MINUTES_SECONDS, TimeUnit, in_name
from stopline.quantities.checks import Array, Mask

Ticks = NDArray[np.int64]

# Times are whole microseconds, so that their differences are exact.
SECOND = 10**6
HOUR = 3600 * SECOND
DAY = 24 * HOUR
# A length and the times beside it may each be rounded to a whole second.
ROUNDING_SECONDS = 1.5
# Unix times in seconds stay below this until the year 2286. Those in finer units are above it.
LATEST_IN_SECONDS = 1e10
ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?\n)+", re.ASCII)
MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:[.,]0+)?)?|12:00(?::00)? AM)$")
PAST_24 = re.compile(r"\s*(2[5-9]|[3-9]\d|[1-9]\d\d+):\d\d\s*$")


class _Clocks(NamedTuple):
    """The groups of `cell_kinds.CLOCK` in each of some cells. A part that is absent is empty."""

    date: Sequence[str]
    first: Sequence[str]
    second: Sequence[str]
    third: Sequence[str]
    fraction: Sequence[str]
    half: Sequence[str]
    zone: Sequence[str]


class Instants:
    """Collects the times of one file, a block of cells at a time. All must be like the first.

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
        self._given_unit = unit
        self._given_order = date_order
        self._first_block: Cells | None = None
        self._past_24 = False
        self._zones: set[str] = set()
        # Dates are kept apart from the times of day, until all of them show their order.
        self._ticks = array("q")
        self._date_of_row = array("i")
        self._dates: dict[str, int] = {}
        self._date_lines: list[int] = []

    @property
    def _first(self) -> Cells:
        assert self._first_block is not None
        return self._first_block

    def add(self, *columns: Cells) -> None:
        """Append the times in these cells."""
        if self._first_block is None:
            self._first_block = columns[0]
        model = clock_in(self._first.texts[0])
        if model and not model["third"]:
            # 31:05 is no time of day, and so settles what the other cells are.
            self._past_24 |= any(PAST_24.match(text) for cells in columns for text in cells.texts)
        for cells in columns:
            ticks = self._clocks(cells, model) if model else self._numbers(cells)
            self._ticks.frombytes(ticks.tobytes())

    def ticks(self, lengths: Callable[[Ticks], Array]) -> Ticks:
        """All the times.

        01/02/2024 has two readings. That matters only if they give different possible `lengths`,
        which are the seconds that the caller will take from the times.
        """
        ticks = np.asarray(self._ticks)
        if not self._dates:
            return ticks
        calendars = self._calendars()

        def dated(order: str) -> Ticks:
            return ticks + calendars[order][np.asarray(self._date_of_row)]

        if len(calendars) == 1:
            return dated(next(iter(calendars)))
        possible = {}
        for order in calendars:
            seconds = np.sort(lengths(dated(order)))
            if ((seconds >= 0) & (seconds < DAY / SECOND)).all():
                possible[order] = seconds.tobytes()
        if len(set(possible.values())) > 1:
            self._first.source.refuse(
                self._date_lines[0],
                f"the result depends on whether {quoted(next(iter(self._dates)))} starts with "
                f"the day or the month: pass --date-order {' or '.join(possible)}",
            )
        order = next(iter(possible or calendars))
        if len(possible) == 1:
            self.unit += f", dates in the order {order} (no other gives possible lengths)"
        return dated(order)

    def unwrapped(self, ticks: Ticks) -> Ticks:
        """Times in the file's order, continued past midnight if they have no dates."""
        period = self.period
        if period is None or len(ticks) < 2:
            return ticks
        steps = (np.diff(ticks) + period // 2) % period - period // 2
        ticks = np.concatenate([ticks[:1], ticks[0] + np.cumsum(steps)])
        spans_half_a_turn = np.ptp(ticks) >= period // 2
        if spans_half_a_turn and min(steps.max(), -steps.min()) > period // 24:
            cause = "the times have no dates and are out of order: add the dates, or sort the rows"
            self._first.source.refuse(None, cause)
        return ticks

    def _calendars(self) -> dict[str, Ticks]:
        """The start of each date, for each distinct way of reading all of them."""
        orders = [self._given_order] if self._given_order else DATE_ORDERS
        calendars: dict[str, Ticks] = {}
        furthest = 0
        for order in orders:
            days = [day_number(date, order) for date in self._dates]
            if None in days:
                furthest = max(furthest, days.index(None))
            elif not any(days == (other // DAY).tolist() for other in calendars.values()):
                calendars[order] = np.array(days, dtype=np.int64) * DAY
        if not calendars:
            how = "the order of those above it"
            if self._given_order:
                how = f"--date-order {self._given_order}"
            date = quoted(list(self._dates)[furthest])
            self._first.source.refuse(self._date_lines[furthest], f"{date} is no date in {how}")
        return calendars

    def _numbers(self, cells: Cells) -> Ticks:
        if ":" in "".join(cells.texts):
            cause = "is not a number, or a time such as 2024-04-15 12:00:01.5"
            first = self._first.texts[0]
            if not is_value(first):  # then the others are not to blame
                self._first.refuse(0, cause)
            row = next(n for n, text in enumerate(cells.texts) if ":" in text)
            if clock_in(cells.texts[row]):
                cause = f"is not a number, unlike {quoted(first)} on line {self._first.lines[0]}"
            cells.refuse(row, cause)
        seconds, told = durations(cells, self._given_unit)
        self.unit = told if self.unit in ("", told) else f"{self.unit}, and {told}"
        too_large = abs(seconds) > LATEST_IN_SECONDS
        if too_large.any():
            row = int(too_large.argmax())
            unit = unix_unit(seconds[row])
            cells.refuse(row, f"is too large for seconds. For a Unix time, pass --time-unit {unit}")
        return np.rint(seconds * SECOND).astype(np.int64)

    def _clocks(self, cells: Cells, model: re.Match[str]) -> Ticks:
        """The time of day in each cell, less its zone's offset. The dates are noted apart."""
        if model["date"] and not model["zone"]:
            ticks = _iso_timestamps(cells.texts)
            if ticks is not None:
                self._note_dates(cells, [text[:10] for text in cells.texts])
                self.unit = "timestamps"
                return ticks % DAY

        clocks = _split(cells, model)
        two_parts = ~_filled(clocks.third)
        if model["date"] and not model["third"] and two_parts.all() and not self._given_unit:
            cells.refuse(
                0,
                "has no seconds. A spreadsheet drops them when it saves CSV, so use the original "
                "file. If whole minutes will do, pass --time-unit hh:mm",
            )
        stopwatch = np.zeros_like(two_parts)
        if not model["date"] and two_parts.any() and self._is_stopwatch(cells, model):
            stopwatch = two_parts
        ticks = _times_of_day(cells, clocks, stopwatch) - self._offsets(cells, clocks.zone) * SECOND

        if model["date"]:
            self._note_dates(cells, clocks.date)
            self.unit = "timestamps with zones" if model["zone"] else "timestamps"
        elif stopwatch.all():
            self.period = HOUR
            self.unit = f"clock times, {MINUTES_SECONDS}"
        else:
            self.period = DAY
            self.unit = "clock times, hh:mm" if two_parts.all() else "clock times, hh:mm:ss"
        if model["zone"] and zone_offset(model["zone"]) is None:
            self.unit += f", all in {model['zone']}"
        return ticks

    def _offsets(self, cells: Cells, zones: Sequence[str]) -> Ticks:
        """Each zone's seconds ahead of UTC. A name that all the times share need not be known."""
        for zone in dict.fromkeys(zones):
            self._zones.add(zone)
            unknown = sorted(each for each in self._zones if zone_offset(each) is None)
            is_abbreviation = zone.isalpha() and zone.isupper()
            if unknown and (len(self._zones) > 1 or not is_abbreviation):
                cause = f"needs the offset of the unknown zone {quoted(unknown[0])}"
                cells.refuse(zones.index(zone), f"{cause}: write each zone as in +01:00")
        return _each(zones, lambda zone: zone_offset(zone) or 0)

    def _is_stopwatch(self, cells: Cells, model: re.Match[str]) -> bool:
        """Whether 12:30 is minutes and seconds, and not a time of day."""
        unit = self._given_unit or in_name(cells.name)
        if unit and unit.name in (MINUTES_SECONDS, "min", HOURS_MINUTES, "h"):
            return unit.name in (MINUTES_SECONDS, "min")
        if model["half"] or model["zone"]:
            return False
        if not model["third"] and (model["fraction"] or self._past_24):
            return True
        row = next(n for n, text in enumerate(cells.texts) if text.count(":") == 1)
        cells.refuse(row, "may be mm:ss or hh:mm: pass --time-unit mm:ss or --time-unit hh:mm")

    def _note_dates(self, cells: Cells, dates: Sequence[str]) -> None:
        for date in dict.fromkeys(dates):
            if date not in self._dates:
                self._dates[date] = len(self._dates)
                self._date_lines.append(cells.lines[dates.index(date)])
        self._date_of_row.frombytes(_each(dates, self._dates.get).astype(np.intc).tobytes())


def unix_unit(time: float) -> str:
    """The unit of a Unix time that is too large for seconds."""
    if abs(time) < LATEST_IN_SECONDS * 1e3:
        return "ms"
    return "us" if abs(time) < LATEST_IN_SECONDS * 1e6 else "ns"


def _iso_timestamps(texts: list[str]) -> Ticks | None:
    """The times, if all are in the usual form of a log, which NumPy reads quickly."""
    if not ISO_LINES.fullmatch("\n".join(texts) + "\n"):
        return None
    try:
        return np.array(texts, dtype="datetime64[us]").astype(np.int64)
    except ValueError:
        return None


def _split(cells: Cells, model: re.Match[str]) -> _Clocks:
    """The parts of each cell. It must have a date and a zone if the `model` has, and only then."""
    found = [clock_in(text) for text in cells.texts]
    if None in found:
        cells.refuse(found.index(None), f"is not a time like {quoted(model[0])}")
    clocks = _Clocks(*zip(*(match.groups("") for match in found if match), strict=True))
    for part, texts in (("date", clocks.date), ("zone", clocks.zone)):
        fault = f"has no {part}" if model[part] else f"has a {part}"
        cells.refuse_any(_filled(texts) != bool(model[part]), f"{fault}, unlike {quoted(model[0])}")
    return clocks


def _times_of_day(cells: Cells, clocks: _Clocks, stopwatch: Mask) -> Ticks:
    """The time since midnight, or since the full hour in the rows that a `stopwatch` gave."""
    first = _each(clocks.first, int)
    second = _each(clocks.second, int)
    third = _each(clocks.third, lambda text: int(text or 0))
    fraction = _each(clocks.fraction, lambda text: round(float(f"0.{text}") * SECOND))
    am_or_pm = _filled(clocks.half)

    impossible = (second > 59) | (third > 59)
    impossible |= am_or_pm & ((first > 12) | stopwatch)
    impossible |= _filled(clocks.fraction) & ~_filled(clocks.third) & ~stopwatch
    impossible |= _filled(clocks.date) & (first > 24)
    cells.refuse_any(impossible, "is not a possible time")

    afternoon = _each(clocks.half, lambda text: 12 if text in ("p", "P") else 0)
    hours = np.where(am_or_pm, first % 12 + afternoon, first)
    seconds = np.where(stopwatch, 60 * first + second, 3600 * hours + 60 * second + third)
    return seconds * SECOND + fraction


def spans(
    starts: Cells, ends: Cells, unit: TimeUnit | None, order: str | None
) -> tuple[Array, str]:
    """The seconds from each start to its end, and the unit of the times in words."""
    if len({in_name(starts.name), in_name(ends.name)} - {None}) == 1 and not unit:
        # One header may give the unit of both.
        name = starts.name if in_name(starts.name) else ends.name
        starts = replace(starts, name=name)
        ends = replace(ends, name=name)
    times = Instants(unit, order)
    times.add(starts, ends)

    def subtract(ticks: Ticks) -> Ticks:
        return ticks[len(starts.lines) :] - ticks[: len(starts.lines)]

    lengths = subtract(times.ticks(lambda ticks: subtract(ticks) / SECOND))
    if times.period is None:
        return lengths / SECOND, times.unit
    # An end long before its start is past midnight. One shortly before it is a mistake.
    wrapped = lengths % times.period
    past = (wrapped != lengths) & (wrapped < min(times.period // 4, HOUR))
    told = times.unit
    if past.any():
        turn = "midnight" if times.period == DAY else "the hour"
        told += f"; {past.sum():,} of the reds ran past {turn}"
    return np.where(past, wrapped, lengths) / SECOND, told


def since_first(cells: Cells, unit: TimeUnit | None, order: str | None) -> tuple[Array, str]:
    """The seconds from the first of these times to each, and the unit of the times in words."""
    times = Instants(unit, order)
    times.add(cells)
    ticks = times.unwrapped(times.ticks(lambda ticks: np.diff(ticks) / SECOND))
    return (ticks - ticks[0]) / SECOND, times.unit


def with_dates(dates: list[str], times: list[str]) -> list[str]:
    """Timestamps from two columns. A spreadsheet's date has a time of its own, midnight."""
    days = {date: MIDNIGHT.sub("", date.strip()) for date in set(dates)}
    return [f"{days[date]} {time.strip()}" for date, time in zip(dates, times, strict=True)]


def _each(texts: Sequence[str], convert: Callable[[str], int | None]) -> Ticks:
    """Convert each distinct text once."""
    converted = {text: convert(text) for text in set(texts)}
    return np.fromiter(map(converted.get, texts), np.int64, len(texts))


def _filled(texts: Sequence[str]) -> Mask:
    return np.fromiter(map(bool, texts), bool, len(texts))
