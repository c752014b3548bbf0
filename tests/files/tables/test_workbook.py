import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

from stopline import InvalidProblem
from stopline.files import readers

REDS = [["red_s"], [41.5], [63]]
NOON = datetime(2025, 3, 4, 12)


def changed(data, change):
    book, buffer = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def rewritten(data, old, new):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w", 8) as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        [["Red (min)"], [timedelta(seconds=41.5)], [timedelta(seconds=63)]],
        [["Red"], [time(0, 0, 41, 500_000)], [time(0, 1, 3)]],
        [["# by hand"], ["label", "Red"], ["# 1", 41.5], ["# checked"], ["b", 63]],
        [["Red"], ["41,5"], [63]],
        [["Main St"], [], [None, "Cycle", "Red\n(s)"], [None, 1, 41.5], [None, 2, 63, None]],
        [["start", "end"], *([NOON, NOON + timedelta(seconds=s)] for s in (41.5, 63))],
    ],
)
def test_cells_of_every_type_give_the_reds(read, workbook, rows):
    assert read(workbook(Data=rows)).values[0].tolist() == [41.5, 63]


def test_a_sheet_must_be_chosen_only_if_several_hold_numbers(read, workbook):
    assert read(workbook(Notes=[["by hand"]], Empty=[], Data=REDS)).chosen == {"sheet": "Data"}
    two = workbook(North=REDS, South=[["red"], [20]])
    with pytest.raises(InvalidProblem, match=r"--sheet.*1 = 'North', 2 = 'South'"):
        read(two)
    assert [read(two, sheet=sheet).values[0].tolist() for sheet in ("south", 2)] == [[20], [20]]


@pytest.mark.parametrize("cell", ["#DIV/0!", True, "=A1*2", timedelta(seconds=-40)])
def test_a_cell_that_is_no_length_is_refused_with_its_sheet_and_row(read, workbook, cell):
    with pytest.raises(InvalidProblem, match="sheet 'Data', line 3"):
        read(workbook(Data=[["n", "red"], [1, 41.5], [2, cell], [3, 63]]))


def test_a_merged_cell_holds_for_its_range_but_a_title_or_a_tall_row_stays_one(read, workbook):
    def merge(sheet):
        for cells in ("A1:C1", "A3:A6", "B2:C2", "B3:C3", "B4:C5", "A7:A8"):
            sheet.merge_cells(cells)

    rows = [["Main St"], ["Phase", "Red"], [2, 40], [None, 50], [], [None, 45], [6, 31], [None, 33]]
    assert read(changed(workbook(Data=rows), merge), phase=2).values[0].tolist() == [40, 50, 45]


def test_a_log_may_have_its_dates_and_times_in_cells_of_their_own(read, workbook):
    events = [
        (datetime(2025, 3, 4), time(23, 59, 30), 9, 2),
        (datetime(2025, 3, 5), time(0, 0, 10), 1, 2),
    ]
    data = workbook(Log=[["Date", "Time", "EventId", "Parameter"], *events])
    assert read(data).values[0].tolist() == [40]


def test_a_share_is_no_length(read, workbook):
    data = changed(workbook(Data=REDS), lambda sheet: setattr(sheet["A3"], "number_format", "0%"))
    with pytest.raises(InvalidProblem, match="line 3: '6300%'"):
        read(data)


def test_rows_beyond_the_declared_range_are_read(read, workbook):
    data = rewritten(workbook(Data=REDS), b'ref="A1:A3"', b'ref="A1:A2"')
    assert read(data).values[0].tolist() == [41.5, 63]


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read, workbook, monkeypatch):
    monkeypatch.setattr(readers, "MOST_MEGABYTES", 1)
    data = rewritten(workbook(Data=REDS), b"<sheetData>", b"<sheetData>" + b" " * 10**6)
    with pytest.raises(InvalidProblem, match="unpacks to more than the limit of 1 MB"):
        read(data)


def test_a_damaged_workbook_is_refused(read, workbook):
    data = workbook(Data=REDS)
    for damaged in (data[:-200], rewritten(data, b"</sheetData>", b"</sheet")):
        with pytest.raises(InvalidProblem, match="damaged spreadsheet workbook"):
            read(damaged)


@pytest.mark.parametrize(
    ("header", "options", "reds"),
    [
        ("Lane", {}, [41.5, 63, 55]),
        ("Lane", {"where": "lane=2"}, [41.5]),
        ("Frequency", {}, [41.5] * 6 + [63, 55]),
    ],
)
def test_a_red_that_is_merged_over_rows_counts_once(read, workbook, header, options, reds):
    def merge(sheet):
        sheet.merge_cells("A2:A4")
        sheet.merge_cells("C2:C4")

    rows = [
        ["Cycle", header, "Red (s)"],
        [1, 1, 41.5],
        [None, 2],
        [None, 3],
        [2, 1, 63],
        [3, 1, 55],
    ]
    reading = read(changed(workbook(Data=rows), merge), **options)
    assert reading.values[0].tolist() == reds
    assert header == "Frequency" or reading.notes == ()


def test_a_state_that_is_merged_over_rows_lasts_once(read, workbook):
    def merge(sheet):
        sheet.merge_cells("A3:A4")
        sheet.merge_cells("B3:B4")

    rows = [["state", "duration", "car"], ["green", 9, 1], ["red", 40, 2], [None, None, 3]]
    data = changed(workbook(Data=[*rows, ["green", 9, 4]]), merge)
    assert read(data).values[0].tolist() == [40]
