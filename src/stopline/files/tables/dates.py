"""The date and the zone of a timestamp, as dateutil reads them."""

import datetime
import re

from dateutil import parser

DATE_ORDERS = ("mdy", "dmy", "ymd")
# dateutil knows no zone by its abbreviation, and would drop it. These are hours ahead of UTC.
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
ZONE_HOURS |= {"PST": -8, "PDT": -7}


def day_number(date: str, order: str) -> int | None:
    """A date's number, if it can be read in this order. A month's name or a long year overrules.

    >>> day_number("4 Mar 2025", "mdy") == day_number("03/04/25", "mdy")
    True
    >>> day_number("13/04/2025", "mdy") is None
    True
    """
    numbers = re.findall(r"\d+", date)
    if re.search("[A-Za-z]", date):
        order = "dmy"
        # The first three letters of most months are the same in several languages.
        date = re.sub(r"([A-Za-z]{3})[A-Za-z]*\.?", r"\1", date)
    elif len(numbers[0]) >= 4:
        order = "ymd"
    try:
        found = parser.parse(date, dayfirst=order == "dmy", yearfirst=order == "ymd")
    except (ValueError, OverflowError):
        return None
    return found.toordinal() if _is_in_order(found, numbers, order) else None


def _is_in_order(found: datetime.date, numbers: list[str], order: str) -> bool:
    """dateutil takes an order for a hint, and swaps the day and the month if it must."""
    if len(numbers) == 1:  # as in 20250304
        return f"{found:%Y%m%d}" == numbers[0]
    if len(numbers) == 2:  # the month has a name
        return [found.day, found.year % 100] == [int(numbers[0]), int(numbers[1]) % 100]
    written = dict(zip(order, map(int, numbers), strict=True))
    return (found.month, found.day) == (written["m"], written["d"])


def zone_offset(zone: str) -> int | None:
    """How many seconds a zone is ahead of UTC, or None if that is unknown.

    >>> [zone_offset(zone) for zone in ("+05:30", "UTC+1", "pst", "", "JST")]
    [19800, 3600, -28800, 0, None]
    """
    name = zone.upper() or "UTC"
    if name.isalpha():
        return 3600 * ZONE_HOURS[name] if name in ZONE_HOURS else None
    # dateutil would read UTC+1 as POSIX does, for an hour behind.
    digits = name.removeprefix("UTC").removeprefix("GMT")
    try:
        offset = parser.parse(f"12:00 {digits}").utcoffset()
    except (ValueError, OverflowError):
        return None
    return None if offset is None else round(offset.total_seconds())
