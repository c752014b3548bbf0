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
