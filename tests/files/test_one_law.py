"""One list of reds gives one law, in whatever form and whatever kind of file it is written."""

import random
from collections import Counter
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import stopline as sl


def spans(tenths, start):
    for n in tenths:
        yield start, start + timedelta(milliseconds=100 * n)
        start += timedelta(milliseconds=100 * n + 30_000)


def pairs(write):
    return lambda tenths, start: [
        ("Red on", "Green on"),
        *((write(a), write(b)) for a, b in spans(tenths, start)),
    ]


def lengths(header, write):
    return lambda tenths, start: [header, *map(write, tenths)]


def log(tenths, start):
    events = [(a, 7, code, 2) for a, _ in spans(tenths, start) for code in (9, 10, 82)]
    events += 2 * [(b, 7, 1, 2) for _, b in spans(tenths, start)]
    random.Random(0).shuffle(events)
    return [("TimeStamp", "DeviceId", "EventId", "Parameter"), *events]


def zoned(time):
    zone = timezone(timedelta(minutes=30 * (time.second % 7 - 3)))
    return time.replace(tzinfo=timezone(timedelta(0))).astimezone(zone).isoformat()


FORMS = {
    "seconds": lengths(("red_s",), lambda n: (n / 10,)),
    "tenths": lengths(("Red (0.1 s)",), lambda n: (n,)),
    "milliseconds": lengths(("red_ms",), lambda n: (100 * n,)),
    "minutes": lengths(("Red [min]",), lambda n: (n / 600,)),
    "mm:ss": lengths(("Red time",), lambda n: (f"{n // 600}:{n % 600 / 10:04.1f}",)),
    "durations": lengths(("Red",), lambda n: (timedelta(milliseconds=100 * n),)),
    "two parts": lengths(("Minutes", "Seconds"), lambda n: (n // 600, n % 600 / 10)),
    "tally": lambda tenths, start: [("red_ds", "Observations"), *Counter(tenths).items()],
    "numbers": pairs(lambda time: (time - datetime(1970, 1, 1)).total_seconds()),
    "clock times": pairs(datetime.time),
    "timestamps": pairs(lambda time: time),
    "American dates": pairs(lambda time: f"{time:%m/%d/%Y %I:%M:%S.%f %p}"),
    "zones": pairs(zoned),
    "log": log,
}
TENTHS = st.lists(st.integers(50, 2400) | st.just(600), min_size=1, max_size=8)
STARTS = st.builds(
    lambda day, tenths: datetime(2024, 1, 1) + timedelta(day, milliseconds=-100 * tenths),
    st.integers(0, 400),
    st.integers(0, 3000),
)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=6, phases=[Phase.generate])  # shrinking workbooks takes minutes
@given(tenths=TENTHS, start=STARTS)
def test_one_list_of_reds_gives_one_law(read, workbook, parquet, form, tenths, start):
    header, *body = rows = FORMS[form](tenths, start)
    files = [
        *("\r\n".join(mark.join(map(str, row)) for row in rows) for mark in ",\t"),
        "\n".join(";".join(map(str, row)) for row in rows).replace(".", ",").encode("utf-16"),
        workbook(Reds=rows),
        parquet(dict(zip(header, zip(*body, strict=True), strict=True))),
    ]
    expected, t = sl.from_red_times(np.array(tenths) / 10), np.linspace(0, 240, 97)
    for content in files:
        (reds,) = read(content).values
        assert sorted(reds) == [n / 10 for n in sorted(tenths)]
        assert np.array_equal(sl.from_red_times(reds).survival(t), expected.survival(t))
