"""A column that is not read gets a note or a refusal if it may change the reds, and only then."""

import pytest

from stopline import InvalidProblem

WAY_OUT = "reds_from_states"


def table(header, rows):
    return "\n".join([header, *rows.split()])


SPLIT = "0,0,GREEN 20,0,AMBER 23,{0},RED 63,{1},GREEN 83,0,AMBER 86,{0},RED 136,0,GREEN"
OF_A_MINUTE = "{0},0,green {0},20100,yellow {0},23200,red {1},3300,green {1},24400,yellow "
OF_A_MINUTE += "{1},27500,red {2},17600,green"


@pytest.mark.parametrize(
    ("first", "second", "per_second"),
    [("stamp.sec", "stamp.nanosec", 10**9), ("secs", "nsecs", 10**9), ("time", "usecs", 10**6)],
)
def test_fractions_of_a_second_are_never_dropped_in_silence(read, first, second, per_second):
    text = table(f"{first},{second},color", SPLIT.format(per_second // 2, per_second // 10))
    with pytest.raises(InvalidProblem, match=f"'{second}'.* --time-column 1.*{WAY_OUT}"):
        read(text)
    confirmed = read(text, time_column=1)
    assert confirmed.values[0].tolist() == [40, 50] and second in confirmed.notes[0]


def test_milliseconds_of_something_else_are_ignored(read):
    assert read(table("time,latency_ms,color", SPLIT.format(500, 100))).notes == ()


@pytest.mark.parametrize(
    ("text", "name"),
    [("red_s,red_ms\n41,500\n63,0", "red_ms"), ("red,unit\n41.5,s\n1.05,min\n50,s", "unit")],
)
def test_an_unread_part_of_a_length_gets_a_note(read, text, name):
    assert f"Column '{name}'" in read(text).notes[0]


@pytest.mark.parametrize("name", ["moy", "block"])
def test_times_that_start_again_with_another_column_are_not_sorted_together(read, name):
    text = table(f"{name},timeStamp,eventState", OF_A_MINUTE.format(1000, 1001, 1002))
    with pytest.raises(InvalidProblem, match=f"wherever column '{name}' changes.*{WAY_OUT}") as why:
        read(text, time_unit="ms")
    assert ("--where" in str(why.value)) == (name == "block")


def test_recordings_in_one_file_are_read_in_turn_and_their_column_is_named(read):
    cycle = ((0, "green"), (27, "amber"), (30, "red"))
    rows = [
        f"{run},{length * n + t},{state}"
        for run, length in (("a", 70), ("b", 80))
        for n in range(9)
        for t, state in cycle
    ]
    reading = read("\n".join(["run,time,state", *rows]))
    assert reading.values[0].tolist() == [40] * 8 + [50] * 8
    assert "wherever column 'run' changes" in reading.notes[0]


def test_files_that_were_joined_out_of_order_are_sorted_with_no_note_on_their_column(read):
    rows = "2,700,red 2,750,green 2,780,amber 1,400,red 1,440,green 1,697,amber"
    reading = read(table("file,time,state", rows))
    assert (reading.values[0].tolist(), reading.notes) == ([40, 50], ())


def test_rows_that_are_sorted_by_a_class_of_states_are_put_in_order(read):
    rows = "go,40,green go,67,amber go,120,green go,147,amber stop,0,red stop,70,red"
    assert read(table("class,time,state", rows)).values[0].tolist() == [40, 50]


WIDE = """time,north,east,south 0,green,red,red 10,yellow,red,red 13,red,red,red 15,red,green,red
30,red,green,green 45,red,yellow,green 48,red,red,green 53,green,red,green 60,green,red,yellow
63,yellow,red,yellow 64,yellow,red,red 66,red,red,red 70,red,green,red 108,red,yellow,red
111,red,red,red 116,green,red,red 120,green,red,green 126,yellow,red,green 129,red,red,green
132,red,green,green 140,red,green,yellow 143,red,green,red 150,red,yellow,red 153,red,red,red
159,green,red,red"""


def test_the_columns_of_other_signals_are_no_labels(read):
    reading = read("\n".join(WIDE.split()), column="north")
    assert (reading.values[0].tolist(), reading.notes) == ([40, 50, 30], ())


def test_a_detector_beside_samples_is_no_label(read):
    states = ("G" * 20 + "y" * 3 + "r" * 40) * 3 + "GG"
    rows = [f"{t},{state},{t // 7 % 2}" for t, state in enumerate(states)]
    reading = read("\n".join(["time,state,loop", *rows]))
    assert (reading.values[0].tolist(), reading.notes) == ([40] * 3, ())


def test_a_file_that_is_grouped_by_signal_has_no_change_of_the_clock(read):
    cycle = ["green"] * 2 + ["yellow"] * 2 + ["red"] * 10 + ["green"] * 2
    rows = [
        f"{group},{1000 * t},{state}"
        for group, states in enumerate([cycle, cycle, ["DARK"] * 16], 1)
        for t, state in enumerate(states)
    ]
    text = "\n".join(["signal_group_id,timestamp_ms,movement_state", *rows])
    for phase in (1, 2):
        reading = read(text, phase=phase)
        assert (reading.values[0].tolist(), reading.notes) == ([10], ())
    with pytest.raises(InvalidProblem, match="this signal is always dark"):
        read(text, phase=3)


@pytest.mark.parametrize("line", ["SC 1 SG {} Link 100 Lane 1 At 50.0", "# setting {}"])
def test_a_preamble_may_be_of_any_length(read, line):
    changes = [
        (30, "amber"),
        (33, "red"),
        (73, "green"),
        (90, "amber"),
        (93, "red"),
        (143, "green"),
    ]
    rows = [f"{t};{t % 60};1;1;{state};3;Fixed time;0;" for t, state in changes]
    text = "\n".join(["Signal Changes Protocol", "", *map(line.format, range(400)), "", *rows])
    assert read(text).values[0].tolist() == [40, 50]


def test_a_spoilt_first_time_is_blamed_and_not_the_good_one_after_it(read):
    text = "time,signal,state\n,-,\n2025-03-14 07:00:23,2,red\n2025-03-14 07:01:03,2,green\n"
    with pytest.raises(InvalidProblem, match="line 2: the cell in column 'time' is empty"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        '[{"time": 0, "state": "red"}]',
        "some\nwords",
        "a,b\n39,14.5\n36,23.8",
        "cycle,occupancy\n1,40\n2,50",
        "hour,minute,second,state\n7,0,0,red\n7,0,40,green",
        "t,north,east\n0,red,green\n40,green,red",
        "t,state\n0,red\n40,green,late",
        "t,status\n0,3\n40,48\n70,3",
        "when,event,param\n0,9,2\n40,1,2",
    ],
)
def test_a_refusal_of_a_layout_points_to_the_arrays(read, text):
    with pytest.raises(InvalidProblem, match=WAY_OUT):
        read(text)


@pytest.mark.parametrize(
    "times", [("07:00:00", "07:00:23", "07:01:03"), (1700000000, 1700000023, 1700000063)]
)
def test_milliseconds_beside_whole_seconds_are_not_taken_for_lengths(read, times):
    text = "timestamp,ms,state\n{},100,green\n{},900,red\n{},100,green".format(*times)
    with pytest.raises(InvalidProblem, match=r"'ms'.* may hold the fractions"):
        read(text)
