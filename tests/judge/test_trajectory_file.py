import json

import pytest

import stopline as sl
from stopline.judge.trajectory_file import read_trajectory


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "plan.csv").write_text(text, "utf-8")
        return tmp_path / "plan.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "t,v\n0,15\n2.5,10\n20,0\n",
        "0,15\n2.5,10\n20,0\n",
        "   0.000e+00   1.500e+01\n   2.5000000e+00   1.0000000e+01\n   2.0e+01   0.0e+00\n",
        "\ufeffSpeed (m/s);Time (s)\r\n15;0\r\n10;2,5\r\n0;20\r\n",
        "t,x,v,v_exact,v_max\n0,0,15,1,15\n2.5,9,10,1,15\n20,99,0,1,15\n",
        ",time_ms,speed_kmh\n0,0,54\n1,2500,36\n2,20000,0\n",
    ],
)
def test_a_trajectory_is_read_in_seconds_however_it_was_saved(saved, text):
    t, v = read_trajectory(saved(text)).values
    assert (list(t), list(v)) == ([0, 2.5, 20], pytest.approx([15, 10, 0]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,0,15\n2.5,9,10\n20,99,0\n", "which column holds the times. Choose with --columns"),
        ("t,x\n0,0\n2.5,9\n20,99\n", "which column holds the speeds"),
        ("t,v\n0,15\n20,10\n2.5,0\n", "line 4: a time must not be before the last"),
        ("t,v\n0,15\n2.5,\n20,0\n", "line 3: .* is empty"),
        ("v\n15\n10\n0\n", "needs two columns"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(saved, text, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        read_trajectory(saved(text))


def test_columns_can_be_chosen_and_the_reading_says_what_was_used(saved):
    reading = read_trajectory(saved("a,b,c (mph)\n0,0,10\n2.5,9,0\n"), "a,3")
    assert reading.to_dict()["speeds"]["greatest"] == pytest.approx(4.4704)
    assert "converted to m/s" in reading.facts()["Unit"]
    assert reading.ignored == ("b",)


def test_assess_takes_a_path_and_notes_what_it_read(saved, urban):
    problem = urban(sl.Uniform(60))
    report = sl.assess(problem, saved("t,v\n0,12\n20,0\n"))
    assert report.expected_delay == pytest.approx(sl.score(problem, ([0, 20], [12, 0])))
    assert "'v' as speed" in report.notes[0]


CAR = ("--alpha", 2, "--beta", 4, "--v-max", 15, "--v0", 12, "--distance", 150, "--uniform", 30)


def drive(header, *times):
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(times, (12, 0, 0), strict=True))])


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (drive("time,speed", 100, 124, 130), ()),
        (drive("time,speed", -10, 14, 20), ()),
        (drive("timestamp,speed", 1700000000.1, 1700000024.1, 1700000030.1), ()),
        (drive("ts,speed", 1700000000100, 1700000024100, 1700000030100), ("--time-unit", "ms")),
        (drive("timestamp,v", *(f"2025-03-14T07:00:{s}Z" for s in (10, 34, 40))), ()),
        (drive("time,v", "59:50.0", "00:14.0", "00:20.0"), ()),
        (drive("clock,v", "23:59:50", "00:00:14", "00:00:20"), ()),
        (drive("Date,Time,v", "13.3.25,23:59:50", "14.3.25,0:00:14", "14.3.25,0:00:20"), ()),
    ],
)
def test_a_drive_on_another_clock_is_timed_from_its_first_row(cli, saved, text, flags):
    report = json.loads(cli("score", saved(text), *CAR, *flags, "--json").stdout)
    assert report["legal"] and report["expected_delay"] == pytest.approx(9.8, abs=1e-9)
    assert "timed from its first row" in report["trajectory"]["notes"][0]


def test_a_drive_whose_first_step_was_not_logged_keeps_its_clock(saved):
    reading = read_trajectory(saved(drive("t,v", 0.5, 24, 30)))
    assert (reading.values[0].tolist(), reading.notes) == ([0.5, 24, 30], ())


def test_a_spreadsheets_days_are_not_taken_for_seconds(saved):
    path = saved(drive("timestamp,v", 45720.25, 45720.2503125, 45720.250625))
    with pytest.raises(sl.InvalidProblem, match="--time-unit days"):
        read_trajectory(path)
    assert read_trajectory(path, time_unit="days").values[0] == pytest.approx([0, 27, 54], abs=1e-5)


def test_a_column_called_s_may_be_the_distance(saved):
    path = saved(drive("s,v", 0, 144, 150))
    assert "often stands for the distance" in read_trajectory(path).notes[0]
    assert read_trajectory(path, "1,2").notes == ()
    with pytest.raises(sl.InvalidProblem, match="which column holds the times"):
        read_trajectory(saved(drive("a,s,v", "0,0", "0,144", "0,150")))


def test_the_fractions_of_a_drives_seconds_are_not_dropped(saved):
    with pytest.raises(sl.InvalidProblem, match=r"'nanosec'.*stopline\.assess"):
        read_trajectory(saved(drive("sec,nanosec,v", "0,0", "24,500000000", "30,0")))


def test_the_flags_for_files_stay_with_the_law_if_that_has_a_file(cli, saved, tmp_path):
    (tmp_path / "reds.csv").write_text("red\n30000\n")
    law = ("--red-times", tmp_path / "reds.csv", "--time-unit", "ms", "--json")
    report = json.loads(cli("score", saved(drive("t,v", 0, 24, 30)), *CAR[:-2], *law).stdout)
    assert report["expected_delay"] == pytest.approx(9.8)
    in_ms = saved(drive("t,v", 1700000000100, 1700000024100, 1700000030100))
    assert "describe the law's file" in " ".join(
        cli("score", in_ms, *CAR[:-2], *law).stderr.split()
    )


def test_an_ignored_column_of_units_gets_a_note_whose_remedy_works(saved):
    rows = "\n0,12,mph\n24,0,mph\n30,0,mph"
    (note,) = read_trajectory(saved("time,speed,unit" + rows)).notes
    assert "unit of the speeds" in note
    converted = read_trajectory(saved("time,speed (mph),unit" + rows))
    assert converted.values[1][0] == pytest.approx(5.36448) and not converted.notes


def test_an_ignored_column_of_vehicles_gets_a_note_whose_remedy_works(saved):
    path = saved("time,id,speed\n0,a,12\n1,b,11.5\n24,a,0\n30,b,0")
    (note,) = read_trajectory(path).notes
    assert '--where "id=VALUE"' in note
    one = read_trajectory(path, where="id=a")
    assert one.values[0].tolist() == [0, 24] and not one.notes
