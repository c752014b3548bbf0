import pytest

from stopline import InvalidProblem


def pair(start, end):
    return f"start;end\n{start};{end}\n"


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-03-04 07:00:00 JST", "2025-03-04 07:00:40 JST"),
        ("2025-03-09 01:59:30 PST", "2025-03-09 03:00:10 PDT"),
        ("2025-03-04 07:00:00 UTC+1", "2025-03-04 06:00:40 UTC"),
        ("Dienstag, 28.02.2025 23:59:30", "Mittwoch, 01.03.2025 00:00:10"),
        ("28 Februar 2025 23:59:30", "Mar. 1, 2025 00:00:10"),
        ("30-Sept-25 23:59:30", "1-Oct-25 00:00:10"),
        ("20250228T23:59:30", "2025/03/01 00:00:10"),
    ],
)
def test_dates_and_zones_count_towards_a_red(read, start, end):
    assert read(pair(start, end)).values[0].tolist() == [40]


def test_a_zone_that_all_times_share_is_named(read):
    assert "all in JST" in read(pair("07:00:00 JST", "07:00:40 JST")).unit


@pytest.mark.parametrize("zones", [("AEST", "AEDT"), ("JST", "UTC"), ("UTC", "JST")])
def test_an_unknown_zone_beside_another_is_never_dropped(read, zones):
    with pytest.raises(InvalidProblem, match=r"line 2: .* unknown zone '(AEDT|JST)'"):
        read(pair(f"2025-03-04 07:00:00 {zones[0]}", f"2025-03-04 07:00:40 {zones[1]}"))


def test_a_day_and_a_month_are_never_swapped_to_make_a_date(read):
    with pytest.raises(InvalidProblem, match="'13/04/2025' is no date in --date-order mdy"):
        read(pair("13/04/2025 07:00:00", "13/04/2025 07:00:40"), date_order="mdy")
