import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline import InvalidProblem
from stopline.files import readers
from stopline.files.decoding import read_text
from stopline.files.readers import read_density_table, read_red_times

pytestmark = pytest.mark.filterwarnings("ignore::stopline.files.reading.ReadingWarning")

REDS = [14.5, 23.8, 17.0, 30.6]
T, F = [0.0, 1.5, 4.0], [2.5, 1.25, 0.0]


def rows(pattern, header="", comma=False):
    values = [str(red).replace(".", ",") if comma else str(red) for red in REDS]
    body = [pattern.format(red=v, n=n, i=n - 1, other=40 - n * n) for n, v in enumerate(values, 1)]
    return "\n".join([header] * bool(header) + body) + "\n"


CLEAN = rows("{red}", "red_s")
RED_FORMS = {
    "clean": CLEAN,
    "no header": rows("{red}"),
    "no final newline": CLEAN.rstrip(),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-8 mark, no header": rows("{red}").encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 le, no mark": CLEAN.encode("utf-16-le"),
    "utf-16 be, no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page 1252": rows("{other};{red}", "Grün;Durée", comma=True).encode("cp1252"),
    "code page 1251": rows("{red}", "Красный").encode("cp1251"),
    "code page 932": rows("{red}", "信号、赤").encode("shift_jis"),
    "utf-8 mark before a code page": b"\xef\xbb\xbf" + rows("{red}", "Durée").encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n \n"),
    "rows of separators": rows("{n},{red}\n,", "cycle,red_s") + ",\n",
    "upper case": rows("{other},{red}", "GREEN_S,RED_S"),
    "camel case": rows("{other},{red}", "GreenTime,RedTime"),
    "semicolons": rows("{n};{red}", "cycle;red_s"),
    "semicolons, decimal commas": rows("{n};{red}", "cycle;red_s", comma=True),
    "semicolons, decimal commas, no header": rows("{n};{red}", comma=True),
    "declared separator": "sep=;\n" + rows("{n};{red}", "cycle;red_s", comma=True),
    "tabs, decimal commas": rows("{n}\t{red}", "cycle\tred time", comma=True),
    "spaces": rows("  {n}   {red}", "cycle  red time"),
    "spaces, decimal commas": rows("{n} {red}", "cycle red", comma=True),
    "comma and space": rows("{n}, {red}", "cycle, red_s"),
    "comma and tab": rows("{n},\t{red}", "cycle,\tred_s"),
    "markdown": rows("| {n} | {red} |", "| cycle | red |\n|---|---:|"),
    "decimal commas": rows("{red}", "red_s", comma=True),
    "decimal commas, no header": rows("{red}", comma=True),
    "decimal commas, a whole number, no header": "14,50\n23,80\n17\n30,60\n",
    "decimal commas, two places, no header": rows("{red}0", comma=True),
    "decimal commas, three places": rows("{red}00", "red_s", comma=True),
    "decimal commas, unit after a comma": rows("{red}", "Red time, s", comma=True),
    "decimal commas, title with a comma": rows("{red}", "Signal 1136, phase 2", comma=True),
    "decimal commas, title and header": rows("{red}", "Main St, north\nred_s", comma=True),
    "decimal commas in quotes": rows('{n},"{red}"', "cycle,red_s", comma=True),
    "decimal commas in quotes, one column": rows('"{red}"', comma=True),
    "trailing separators": rows("{red};", "red_s;", comma=True),
    "trailing commas": rows("{red},", "red_s"),
    "title": "Signal 1136, phase 2\n\n" + CLEAN,
    "title that starts with a date": "2024-04-15 survey\n" + CLEAN,
    "title, no header": rows("{red}", "Observed at signal 1136"),
    "title over several columns": "Signal 1136,,\n" + rows("{n},2,{red}", "cycle,phase,red_s"),
    "title over an unusual header": "Red times\n" + rows("{red}", "observed"),
    "title lines of key and value": "Signal,1136\nPhase,2\n" + rows("{n},{red}", "cycle,red_s"),
    "comments": "# 4 reds\n" + CLEAN + "# end\n",
    "comment under the header": rows("{other},{red}", "green,red\n# by hand"),
    "header as a comment": rows("{other} {red}", "# green red"),
    "row of units": rows("{other},{red}", "green,red\ns,s"),
    "row of units with gaps": rows("{n},{red}", "cycle,red\n-,[s]"),
    "pasted in a code fence": f"```csv\n{CLEAN}```\n",
    "repeated header": "red_s\n14.5\n23.8\nred_s\n17\n30.6\n",
    "unit on each value": rows("{red} s", "red"),
    "scientific": "1.45E+01\n2.38e1\n17\n+30.6\n",
    "row numbers under no name": rows("{i},{red}", ",wait"),
    "row numbers, no header": rows("{n},{red}"),
    "labels that start with #": rows("#{n},{red}", "#,red"),
    "timestamps, no header": rows("2024-04-15 12:0{n}:00,{red}"),
    "timestamps and spaces": rows("2024-04-15 12:0{n}:00 {red}"),
    "unix times, no header": rows("17131824{other},{red}"),
    "start and end of red": rows("{n}00,{n}50,{red}", "red_start,red_end,duration"),
    "red in two units": rows("{other}00,{red}", "red_ms,red_s"),
    "phase beside an unusual name": rows("2,{red}", "phase,wait"),
    "notes": rows('{red},"wet, dark\nand ""cold"""', "red_s,note"),
    "notes left out": rows("{red}", "red_s,note").replace("17.0", "17.0,bus"),
    "row of totals": rows("{n},{red}", "cycle,red_s") + "Total,85.9\n",
    "unit in brackets as a header": rows("{red}", "[s]"),
    "weekdays": "day,red\nMon,14.5\nTue,23.8\nWed,17\nThu,30.6\n",
    "joined weekdays": "day,red\nMon,14.5\nTue,23.8\nday,red\nWed,17\nThu,30.6\n",
}


@pytest.mark.parametrize("form", RED_FORMS)
def test_red_times_read_the_same_in_every_saved_form(save, form):
    assert read_red_times(save(RED_FORMS[form])).tolist() == REDS


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", ["a – b €" + "\n0;grün\n3;rot\n" * 3, "°\n1\n", "red\xa0s\n14\n"])
def test_short_texts_with_symbols_are_decoded_as_they_were_saved(save, text, encoding):
    assert read_text(save(text.encode(encoding)), 1) == text


@pytest.mark.parametrize("text", ["1,14\n2,23\n3,17\n", "red_s,phase\n14,5\n23,8\n17,2\n"])
def test_commas_between_whole_numbers_separate_columns_when_the_file_shows_it(save, text):
    assert read_red_times(save(text)).tolist() == [14, 23, 17]


REFUSED_REDS = [
    ("", "is empty"),
    ("red_s\n", "line 1: found no numbers"),
    ("30,45\n32,47\n31,52\n", "line 1: .*decimal mark or may separate"),
    ("45,2\n38,2\n51,2\n", "line 1: .*decimal mark or may separate"),
    ("red, phase\n14,5\n23,8\n17,2\n", "line 2: .*decimal mark or may separate"),
    ("12:00 14,5\n12:02 23,8\n", "line 1: .*decimal mark or may separate"),
    ("14,5 Mon\n23,8 Tue\n", "line 1: .*decimal mark or may separate"),
    (CLEAN + "\0", "not plain text"),
    ("cycle,red_s\n1,14,5\n2,23,8\n", "line 2: .*3 cells.*semicolons"),
    ("cycle,red_s\n1,14.5\n2,23,8\n3,17\n", "line 3: .*3 cells"),
    ("red\n14,500\n950\n", "line 2: '14,500' may be 14.500 or 14500"),
    ("n;red\n1;950\n2;1.200\n", "line 3: '1.200' may be"),
    ('red\n14.5\n"1,234.5"\n', "line 3: .*thousands"),
    ("red\n14,5\n1 234,5\n17,0\n", "line 3: .*thousands"),
    ("red\n14,5\n1.234\n17,5\n", "line 3: .*different decimal marks"),
    (CLEAN + "Total\n", "line 6: .*summary"),
    (rows("{n},{red}", "cycle,red_s") + "Max,30.6\n", "line 6: .*footer"),
    (rows("{n},{red}", "cycle,red_s") + ",21.5\n", "line 6: .*footer"),
    (CLEAN + "10\n95.9\n", "line 7: 95.9 is the total"),
    (CLEAN + "Source: city\n", "line 6: 'Source: city' is not a number"),
    *((f"{bad}\n14.5\n23.8\n", "line 1: ") for bad in ("14.5x", "l4.5", "N/A", ">120", "?", "nan")),
    ("red_s\nbroken\n14.5\n23.8\n", "line 2: 'broken' is not a number"),
    ("red_s\n#N/A\n14.5\n23.8\n", "line 2: '#N/A' is not a number"),
    ("cycle,red_s\n1,\n2,14.5\n3,23.8\n", "line 2: the cell in column 'red_s' is empty"),
    ("day red\nMon N/A\nTue 14.5\nWed 23.8\n", "line 2: 'N/A'"),
    ("day,red\nMon\nTue,14.5\nWed,23.8\n", "line 2: .*is empty"),
    ("1,14.5,\nbus came\n2,23.8,4\n3,17,5\n", "line "),
    ("12:00,broken\n12:02,14.5\n12:04,23.8\n", "line 1: 'broken'"),
    (CLEAN + "#DIV/0!\n", "line 6: '#DIV/0!'"),
    (CLEAN + "1_0\n", "line 6: '1_0'"),
    (CLEAN + "inf\n", "line 6: 'inf'"),
    (CLEAN + "1e999\n", "line 6: .*too large"),
    (CLEAN + "0\n", "line 6: .*positive"),
    (CLEAN + "−3\n", "line 6: .*positive, but this one is -3"),
    ("1713182400\n1713182500\n", "line 1: .*timestamp"),
    (rows("{other},{red}"), "--column, by number: 1 = '39', 2 = '14.5'"),
    (rows("{other},{red}", "a,b"), "--column, by name or number: 1 = 'a', 2 = 'b'"),
    (rows("{other},{red}", "red north,red south"), "--column"),
    (rows("{n},{red}", "cycle,green_s"), "--column"),
    ("2,0:45\n2,0:50\n2,0:41\n", "--column"),
    ("red_s,count\n24,5\n20,2\n45,3\n", "how often each red occurred"),
    *((text, "this is JSON") for text in ('{"red": [40, 50]}', "[40, 50]", '[\n{"red": 40}]')),
    *((text, "this is XML") for text in ('<?xml version="1.0"?>', "<a>\n<red>40</red></a>")),
    ('red_s,note\n14.5,"\n23.8,wet\n17,"\n', "line 2: a quotation mark"),
    (b"PK\x03\x04rest", "spreadsheet workbook"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHD", "not plain text"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED_REDS)
def test_bad_or_ambiguous_red_times_are_refused_with_file_line_and_cause(save, text, message):
    with pytest.raises(InvalidProblem, match=rf"data\.csv.*{message}"):
        read_red_times(save(text))


@pytest.mark.parametrize("column", ["South (s)", "south_s", " SOUTH S ", "2", 2])
def test_a_column_is_chosen_by_name_or_number(save, column):
    path = save(rows("{other},{red}", "North (s),South (s)"))
    assert read_red_times(path, column).tolist() == REDS


def test_a_wrong_column_name_gets_a_suggestion(save):
    with pytest.raises(InvalidProblem, match="did you mean 'south'"):
        read_red_times(save(rows("{other},{red}", "north,south")), "suoth")


def test_a_header_of_phase_numbers_is_not_read_as_reds(save):
    with pytest.raises(InvalidProblem, match=r"line 1: .*header"):
        read_red_times(save(rows("{n},{red},{other}", "cycle,2,6")), 2)


DENSITY_FORMS = {
    "clean": "t,f\n0,2.5\n1.5,1.25\n4,0\n",
    "no header": "0,2.5\n1.5,1.25\n4,0\n",
    "unusual names": "x,y\n0,2.5\n1.5,1.25\n4,0\n",
    "function as a name": "t,f(t)\n0,2.5\n1.5,1.25\n4,0\n",
    "other order": "Density (1/s),Time (s)\n2.5,0\n1.25,1.5\n0,4\n",
    "semicolons, utf-16": "Zeit;Dichte\r\n0;2,5\r\n1,5;1,25\r\n4;0\r\n".encode("utf-16"),
    "tabs, title": "Forecast 3, Main St\n\nT\tPDF\n0\t2,5\n1,5\t1,25\n4\t0\n",
    "spaces, decimal commas": "0,0 2,5\n1,5 1,25\n4,0 0,0\n",
    "three places": "0,000;2,500\n1,500;1,250\n4,000;0,000\n",
    "numpy": "# t f\n0.0e+00 2.5e+00\n1.5e+00 1.25e+00\n4.0e+00 0.0e+00\n",
    "pandas": ",x,y\n0,0,2.5\n1,1.5,1.25\n2,4,0\n",
    "row of dashes": "t,density\n-,-\n0,2.5\n1.5,1.25\n4,0\n",
    "row of dashes and a remark": "t,density,note\n-,-,by hand\n0,2.5,\n1.5,1.25,\n4,0,\n",
    "row of units": "t,density\n[ms],[1/ms]\n0,2.5\n1500,1.25\n4000,0\n",
    "minutes and seconds, no header": "0:00,2.5\n0:01.5,1.25\n0:04,0.0\n",
    "times of day beside": "at,x,y\n12:00,0,2.5\n12:01,1.5,1.25\n12:02,4,0\n",
    "minutes and seconds": "t,f\n0:00,2.5\n0:01.5,1.25\n0:04,0\n",
    "further columns": "id,t,cdf,pdf,note\n1,0,0,2.5,a\n2,1.5,0.6,1.25,b\n3,4,1,0,c\n",
}


@pytest.mark.parametrize("form", DENSITY_FORMS)
def test_density_tables_read_the_same_in_every_saved_form(save, form):
    t, f = read_density_table(save(DENSITY_FORMS[form]))
    assert (t.tolist(), f.tolist()) == (T, F)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (CLEAN, None, "needs two columns.*--red-times"),
        ("t,f\n0,1\n", None, "at least two rows"),
        ("t,f\n0,1\n5,2\n3,0\n", None, "line 4: a time must not be before"),
        ("t,f\n0,1\n5,-2\n", None, "line 3: a density must be zero or positive"),
        ("t,f\n0,x\n5,2\n6,1\n", None, "line 2: 'x' in column 'f'"),
        ("O,1\n5,2\n6,1\n", None, "line 1: 'O'"),
        ("t,cdf\n0,0\n5,1\n", None, "--column"),
        ("t,f,F\n0,1,0\n5,1,1\n", None, "--column"),
        ("t_frames,f\n0,1\n5000,1\n", None, "--time-unit"),
        ("0,0,2,5\n1,5,1,25\n", None, "--column"),
        ("1,0,2\n2,5,1\n3,9,0\n", 3, "which column holds the times"),
    ],
)
def test_bad_or_ambiguous_density_tables_are_refused(save, text, column, message):
    with pytest.raises(InvalidProblem, match=message):
        read_density_table(save(text), column)


def test_the_case_of_a_column_name_counts_where_it_alone_differs(save):
    assert read_density_table(save("t,F,f\n0,0,2\n5,1,1\n"), "f")[1].tolist() == [2, 1]


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InvalidProblem, match="cannot read"):
            read_red_times(path)


def test_files_over_the_limits_are_refused(save, monkeypatch):
    monkeypatch.setattr(readers, "MOST_MEGABYTES", 1)
    monkeypatch.setattr(readers, "MOST_LINES", 10)
    with pytest.raises(InvalidProblem, match="limit of 1 MB"):
        read_red_times(save("14.5\n" * 200_001))
    with pytest.raises(InvalidProblem, match="limit of 10 lines"):
        read_red_times(save("14.5\n" * 11))


def test_rows_far_below_the_top_are_read_and_checked(save):
    reds = np.random.default_rng(0).integers(100, 900, 20_000) / 10
    text = "\n".join(map(str, reds))
    assert np.array_equal(read_red_times(save(text)), reds)
    with pytest.raises(InvalidProblem, match="line 20001: 'x'"):
        read_red_times(save(text + "\nx\n14.5"))


@st.composite
def saved_reds(draw):
    """Red times, the lines above them and their own lines, in a form drawn at random."""
    reds = [n / 10 for n in draw(st.lists(st.integers(50, 1500), min_size=3, max_size=5))]
    separator, mark = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]))
    columns = {"red_s": [str(red).replace(".", mark) for red in reds]}
    if draw(st.booleans()):
        columns["cycle"] = [str(n + 1) for n in range(len(reds))]
    if draw(st.booleans()):
        columns["at"] = [f"2024-04-15T12:0{n}" for n in range(len(reds))]
    names = draw(st.permutations(list(columns)))
    top = draw(st.sampled_from([[], ["Signal 1136, phase 2"], ["Survey; April", ""]]))
    top = top + [separator.join(names)] * draw(st.booleans())
    return reds, top, [separator.join(row) for row in zip(*map(columns.get, names), strict=True)]


@settings(max_examples=150)
@given(saved_reds(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
def test_a_saved_form_is_read_rightly_or_refused_and_a_header_settles_it(save, saved, encoding):
    reds, top, body = saved
    try:
        assert read_red_times(save("\r\n".join(top + body).encode(encoding))).tolist() == reds
    except InvalidProblem:
        assert "red_s" not in "".join(top)


@settings(max_examples=150)
@given(saved_reds(), st.integers(0, 2), st.sampled_from(["N/A", "1x", "-", "#VALUE!", "1..5"]))
def test_a_spoilt_value_is_never_passed_over(save, saved, row, spoilt):
    reds, top, body = saved
    written = str(reds[row])
    body[row] = body[row].replace(written, spoilt).replace(written.replace(".", ","), spoilt)
    with pytest.raises(InvalidProblem):
        read_red_times(save("\n".join(top + body)))


PIECES = [*'0125,,;;\t\n\n\n .-e"#|', "14.5", "red", "t", "f", "s", "---", "1e999", "# ", "²", "٣"]


@settings(max_examples=150)
@given(
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    st.sampled_from([None, None, "red", 2]),
)
def test_any_file_gives_numbers_or_our_own_error(save, content, column):
    for reader in (read_red_times, read_density_table):
        try:
            numbers = np.asarray(reader(save(content), column))
        except InvalidProblem as error:
            assert "data.csv" in str(error)
        else:
            assert numbers.size and np.isfinite(numbers).all() and (numbers >= 0).all()
