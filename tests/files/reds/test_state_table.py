import re

import pytest

from stopline import InvalidProblem

CHANGES = """time;value;status
2025-03-04 07:00:00;3;red
2025-03-04 07:00:40;48;green
2025-03-04 07:01:10;3;red
2025-03-04 07:02:00;48;green
"""
VISSIM = """30;30;1;1;amber;20;Fixed time;0;
33;33;1;1;red;3;Fixed time;0;
73;13;1;1;green;40;Fixed time;0;
90;30;1;1;amber;17;Fixed time;0;
93;33;1;1;red;3;Fixed time;0;
143;23;1;1;green;50;Fixed time;0;
"""
TIMELINE = """StartTime,EndTime,Duration,EventClass,EventValue
2025-03-04 07:00:06,2025-03-04 07:00:10,4,Yellow,2
2025-03-04 07:00:10,2025-03-04 07:00:12,2,Red,2
2025-03-04 07:00:50,2025-03-04 07:01:16,26,Green,2
2025-03-04 07:01:16,2025-03-04 07:01:20,4,Yellow,2
2025-03-04 07:01:20,2025-03-04 07:01:22,2,Red,2
2025-03-04 07:02:10,2025-03-04 07:02:30,20,Green,2
"""
PAIR = {"start_column": 2, "end_column": 3}


def table(header, rows):
    return "\n".join([header, *rows.split()])


@pytest.mark.parametrize(
    ("text", "where"), [(CHANGES, "status=red"), (VISSIM, "5=red"), (TIMELINE, "EventClass=Red")]
)
def test_the_reds_come_from_the_times_even_if_the_red_rows_are_asked_for(read, text, where):
    for reading in (read(text), read(text, where=where)):
        assert (reading.values[0].tolist(), reading.notes) == ([40, 50], ())


@pytest.mark.parametrize(
    "text",
    [
        table("state,duration", "red,40 green,30 Red,50"),
        table("start,end,state", "0,40,red 40,66,green 70,120,red 120,150,green"),
        table("start,end,state", "0,4,yellow 44,70,green 70,74,yellow 124,150,green"),
        table("start,end,state", "0,40,red 70,120,red"),
        table("t,state", "0,red 40,amber 42,green 67,amber 70,red 120,amber 122,green"),
        table("t,state", "0,G 5,R 20,R 45,G 60,flashing_green 67,A 70,R 90,R 118,RA 120,G"),
        table("t,old state,new state", "0,green,red 40,red,green 70,green,red 120,red,green"),
        table("id,t,phase,state", "1,0,0,red 2,40,1,green 3,70,0,red 4,120,1,green"),
        table("t,previous state", "0,green 40,red 70,green 120,red 130,green"),
        table("t,state", "0,R 39,RY 40,G 66,Y 70,R 119,RY 120,G"),
        table("start,state,seconds", "0,red,40 60,green,9 70,red,50"),
        table("state,last_changed", "red,7:00:00 green,7:00:40 red,7:01:10 green,7:02:00"),
        table("arrived on,red_s", "green,40 red,50"),
        table("lane,duration", "R,40 G,50"),
        table("county,duration", "Orange,40 Orange,50"),
        table("duration,code", "40,A 50,G"),
        table("t,north", "0,R 40,G 67,Y 70,R 120,G"),
        table("t,light", "-9,off " * 300 + "-5,green 0,red 40,green 70,red 120,green"),
        table(
            "Date,Time,State",
            "24.3.25,23:59:30,R 25.3.25,0:00:10,G 25.3.25,0:00:40,R 25.3.25,0:01:30,G",
        ),
        table("street,duration", "Green,40 Main,50"),
        table("t,state", "0,red 39,REDAMBER 40,green 70,red 119,RedYellow 120,green"),
        table("start,end,state", "0,40,red 120,150,green 40,70,green 70,120,red"),
        table("start,end,state", "0,38,R 38,40,RA 40,70,G 70,118,R 118,120,RA 120,150,G 150,188,R"),
    ],
)
def test_only_red_and_red_with_amber_count(read, text):
    assert read(text).values[0].tolist() == [40, 50]


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ("150,red 180,red 190,green", {"with a lost green": 1}),
        ("150,red 226,amber 230,red 270,green", {"with a lost green": 1}),
        ("146,amber 190,green", {"with a lost start": 1}),
        ("188,red+amber 190,green", {"with a lost start": 1}),
        ("150,red 160,N/A 170,red 190,green", {"beside a dark, flashing or unknown state": 1}),
        ("150,red 9000,green", {"across a silence": 1}),
        ("150,red", {"cut by an end of the log": 1}),
    ],
)
def test_a_red_that_was_not_wholly_observed_is_counted(read, rows, left_out):
    reading = read(table("t,state", "0,red 40,green 70,red 120,green " + rows))
    assert set(reading.values[0]) == {40, 50}
    assert reading.left_out == left_out


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ("150,2,red 160,,flash 250,2,green", "across a flash"),
        ("150,2,red 160,,data_lost 250,2,green", "across a marked gap"),
        ("130,,power_failure 240,2,red 250,2,green", "across a loss of power"),
    ],
)
def test_a_break_in_a_list_of_events_holds_for_every_signal_and_until_a_change(read, rows, why):
    text = table("t,phase,event", "0,2,red 40,2,green 70,2,red 120,2,green " + rows)
    for reading in (read(text, phase=2), read(text, where="phase=2")):
        assert (reading.values[0].tolist(), reading.left_out) == ([40, 50], {why: 1})


def test_a_long_hole_between_a_yellow_and_a_green_is_no_red(read):
    rows = "0,4,yellow 44,70,green 70,74,yellow 124,150,green 150,154,yellow 9000,9030,green"
    reading = read(table("start,end,state", rows))
    assert (reading.values[0].tolist(), reading.left_out) == ([40, 50], {"across a silence": 1})


def test_spat_states_are_read_at_the_times_of_the_messages(read):
    rows = "0,0,stop-And-Remain 38,380,pre-Movement 40,400,protected-Movement-Allowed "
    rows += "67,670,permissive-clearance 70,700,STOP_AND_REMAIN 120,1200,permissiveMovementAllowed "
    rows += (
        "150,1500,stop-And-Remain 160,1600,stop-Then-Proceed 300,3000,protected-Movement-Allowed"
    )
    text = table("timestamp,startTime,eventState", rows)
    with pytest.raises(InvalidProblem, match="--time-column"):
        read(text)
    assert read(text, time_column="timestamp").values[0].tolist() == [40, 50]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time,state", "10,{0} 50,{1} 80,{0} 130,{1}"),
        ("time,signal", "10,{0} 50,{1} 80,{0} 130,{1}"),
        ("timestamp,light_1", "7:00:00,{0} 7:00:40,{1} 7:01:10,{0} 7:02:00,{1}"),
        ("start,end,state", "0,40,{0} 40,70,{1} 70,120,{0}"),
        ("time,red", "10,{0} 50,{1} 80,{0} 130,{1}"),
    ],
)
def test_codes_are_refused_until_they_are_explained(read, header, rows):
    coded = table(header, rows.format(1, 0))
    with pytest.raises(InvalidProblem) as refusal:
        read(coded)
    assert re.findall("--[a-z-]+", str(refusal.value)) == ["--states"]
    assert read(coded, states="1=red,0=green").values[0].tolist() == [40, 50]
    assert read(table(header, rows.format("red", "green"))).values[0].tolist() == [40, 50]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (table("line,duration", "Red,40 Green,20 Red,50"), {"column": 2}),
        (table("line,start,end", "Red,0,40 Green,40,60 Red,60,110"), PAIR),
    ],
)
def test_colours_under_another_name_get_a_note_and_yield_to_the_flags(read, text, flags):
    assert read(text).values[0].tolist() == [40, 50]
    assert "--" + next(iter(flags)).replace("_", "-") in read(text).notes[-1]
    assert read(text, **flags).values[0].tolist() == [40, 20, 50]
    assert "They are pooled" in read(text, **flags).notes[-1]


def test_samples_do_not_show_when_the_first_red_began(read):
    states = "r" * 12 + "G" * 20 + "r" * 40 + "G" * 9
    assert read(table("t,state", " ".join(map("{},{}".format, range(99), states)))).values[0] == [
        40
    ]


def test_sumos_junctions_may_have_unlike_numbers_of_links(read):
    rows = (
        "A;GGr;0 B;rrrGG;-5 B;GGGrr;0 A;rrG;9 B;rrrGG;40 A;GGr;60 B;GGGrr;70 A;rrG;80 B;rrrGG;120"
    )
    text = table("tlsState_id;tlsState_state;tlsState_time", rows)
    assert read(text, phase=4, where="tlsState_id=B").values[0].tolist() == [40, 50]
    with pytest.raises(InvalidProblem, match="from 0 to 2"):
        read(text, where="tlsState_id=A")


def test_an_interval_that_atspm_marks_as_invalid_is_unknown(read):
    rows = "0,4,Yellow,True 44,70,Green,True 70,74,Yellow,False 224,250,Green,True"
    assert read(table("start,end,EventClass,IsValid", rows)).values[0].tolist() == [40]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            table("t,state", "0,red 9,red 40,green 50,green 70,red 90,green"),
            "several",
        ),
        (
            table("t,state", " ".join(f"{t},{'Gr'[t // 40 % 2]}" for t in range(0, 200, 5))),
            "5 s apart",
        ),
        (table("t,state", "0,red 20,green 20.1,red 40,green 70,red 120,green"), "Line 3 parts two"),
        (table("time,state", "070030,red 070110,green 070140,red 070230,green"), "colons"),
        (table("state,duration", "red,9 " + "green,30 red,45 " * 4), "an end of the file"),
    ],
)
def test_doubtful_states_get_a_note(read, text, note):
    assert note in read(text).notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tlsSwitch_begin;tlsSwitch_duration;tlsSwitch_end\n0;10;10\n53;20;73", "yellow.* unknown"),
        (table("fromLane,toLane,begin,end,duration", "a,b,0,10,10"), "yellow.* unknown"),
        (table("green_start,green_end,duration", "0,10,10 53,73,20"), "yellow.* unknown"),
        (table("start,end,state", "0,10,green 53,73,green"), "yellow.* unknown"),
        (table("t,state", "0,red 40,green 70,rde"), "line 4: 'rde'.* is not a state"),
        (table("t,state", "0,r 40,G 70,r 99,G 120,r 150,G 170,x"), "line 8: 'x'.* is not a state"),
        (table("t,eventState", "0,red 40,green 70,rde"), "line 4: 'rde'.* is not a state"),
        (table("t,state", "0,stop 40,go 70,stop"), "none has states such as red"),
        (table("t,status", "0,3 40,48 70,3"), "none has states"),
        (table("t,state", "0,green 30,red"), "no whole red. Left out: 1 cut"),
        (table("t,state", "0,red 66,amber 70,red 146,amber"), "Left out: 2 with a lost green"),
        (
            table("hour,minute,second,state", "7,0,0,red 7,0,40,green"),
            "which column holds the times",
        ),
        (table("RawFrameID,t (ms),Light 1,Light 2", "0,0,1,0 900,30000,0,1"), "no column holds"),
    ],
)
def test_what_does_not_give_the_reds_is_refused_with_no_column_on_offer(read, text, message):
    with pytest.raises(InvalidProblem, match=message) as refusal:
        read(text)
    assert "Choose" not in str(refusal.value)


def two_arms(second_green):
    """North's reds last 40 s and east's 41 s, under a name that says nothing."""
    rows = [
        (74 * cycle + green + after, arm, state)
        for cycle in range(5)
        for arm, green, amber in (("north", 0, 30), ("east", second_green, 29))
        for after, state in ((0, "green"), (amber, "amber"), (amber + 4, "red"))
    ]
    return "time,limb,state\n" + "".join(f"{t},{arm},{s}\n" for t, arm, s in sorted(rows))


@pytest.mark.parametrize("second_green", [37, 15])
def test_signals_under_an_unknown_name_need_a_choice(read, second_green):
    with pytest.raises(InvalidProblem, match='--where "limb=VALUE", from east, north'):
        read(two_arms(second_green))
    reading = read(two_arms(second_green), where="limb=east")
    assert set(reading.values[0]) == {41} and not reading.notes


def test_a_label_that_only_marks_some_cycles_gets_a_note_and_no_refusal(read):
    cycle = ((0, "green"), (30, "amber"), (34, "red"))
    rows = [f"{74 * n + t},{s},{'yes' if n % 2 else 'no'}\n" for n in range(6) for t, s in cycle]
    reading = read("time,state,bus\n" + "".join(rows))
    assert set(reading.values[0]) == {40} and "may tell signals apart" in reading.notes[0]
