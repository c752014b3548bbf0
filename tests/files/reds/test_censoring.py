import json
import re
import shlex

import pytest

from stopline import InvalidProblem
from stopline.files.readers import read_red_times

REDS = [30, 40, 50, 60, 10, 15, 20, 25]
CUT = [False] * 4 + [True] * 4
CAR = ("--alpha", 2, "--beta", 4, "--v-max", 15, "--v0", 12, "--distance", 150, "--solver", "exact")


def survey(name="censored", whole="0", cut="1"):
    rows = [f"{red},{cut if flag else whole}" for red, flag in zip(REDS, CUT, strict=True)]
    return "\n".join([f"red_s,{name}", *rows])


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (survey(), "censored"),
        (survey(), 2),
        (survey("flag", "FALSE", "TRUE"), "flag"),
        (survey("flag", "nein", "ja"), "flag"),
        (survey("flag", "", "x"), "flag"),
        (survey("status", "1", "0"), "status=0"),
        (survey("seen", "whole", "Part"), "seen=part"),
    ],
)
def test_marks_are_read_in_any_usual_spelling(read, text, asked):
    reading = read(text, censored_column=asked)
    assert (reading.values[0].tolist(), reading.censored.tolist()) == (REDS, CUT)
    assert reading.notes == () and reading.to_dict()["reds_censored"] == 4


@pytest.mark.parametrize(
    "text", [survey(), survey("complete", "yes", "no"), survey("Cut off", "", "x")]
)
def test_unread_marks_get_one_note_whose_flag_works(read, text):
    (note,) = read(text).notes
    assert "--where" not in note
    (asked,) = shlex.split(re.search(r'--censored-column (".*?")', note)[1])
    assert read(text, censored_column=asked).censored.tolist() == CUT
    assert read(text, censored_column="none").notes == ()


def test_marks_that_are_all_no_need_no_note_and_dropping_the_marked_rows_gets_one(read):
    assert read(survey(cut="0")).notes == ()
    assert "biases the rest" in read(survey(), where="censored=0").notes[0]


def test_a_tally_repeats_the_marks_too(read):
    reading = read("red,cut,frequency\n20,1,2\n20,0,1\n45,0,3", censored_column="cut")
    assert reading.values[0].tolist() == [20, 20, 20, 45, 45, 45]
    assert reading.censored.tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize(
    ("text", "asked", "message"),
    [
        (survey(cut="2"), "censored", "line 6: '2'.* neither a yes nor a no"),
        (survey() + "\n33,", "censored", "line 10: .* is empty"),
        (survey(), "censored=7", "no row has '7'.* has 0, 1"),
        (survey(), "red_s", "cannot hold both"),
        ("t,state,cut\n0,red,0\n40,green,0", "cut", "takes no --censored-column"),
    ],
)
def test_marks_that_cannot_be_read_are_refused(read, text, asked, message):
    with pytest.raises(InvalidProblem, match=message):
        read(text, censored_column=asked)


def test_the_reader_of_bare_lengths_does_not_lose_the_marks(save):
    with pytest.raises(InvalidProblem, match=r"censored=reading\.censored"):
        read_red_times(save(survey()), censored_column="censored")


def test_the_flag_gives_the_delay_of_the_kaplan_meier_law(cli, save):
    flags = ("--red-times", save(survey()), "--censored-column", "censored", "--json")
    answer = json.loads(cli("solve", *CAR, *flags).stdout)
    assert answer["expected_delay"] == pytest.approx(17.735667, abs=2e-6)


def test_a_column_named_for_whole_reds_must_say_which_value_marks_the_others(read):
    text = survey("complete", "1", "0")
    with pytest.raises(InvalidProblem, match='--censored-column "complete=0"'):
        read(text, censored_column="complete")
    assert read(text, censored_column="complete=0").censored.tolist() == CUT


@pytest.mark.parametrize(
    "text",
    [survey("status", "whole", "censored"), survey("observed", "1", "0"), survey("censuré")],
)
def test_other_signs_of_censoring_name_the_flag_and_no_filter(read, text):
    (note,) = read(text).notes
    assert "--censored-column" in note and "--where" not in note


def test_a_mark_among_remarks_needs_no_cell_in_the_other_rows(read):
    reading = read("red_s,remark\n30,\n40,\n25,cut\n35,bus", censored_column="remark=cut")
    assert reading.censored.tolist() == [False, False, True, False]


def test_marks_beside_states_get_a_note_whose_remedy_works(read):
    rows = "".join(f"green,20,0\nred,{red},{cut}\n" for red, cut in [(40, 0), (15, 1), (50, 0)])
    text = f"state,duration,censored\n{rows}green,20,0"
    assert any("--censored-column" in note for note in read(text).notes)
    assert not read(text, censored_column="none").notes
    reading = read(text, where="state=red", censored_column="censored")
    assert reading.censored.tolist() == [False, True, False]
