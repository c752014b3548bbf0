"""--states says what the cells of a column of states mean."""

import pytest

from stopline import InvalidProblem

STATES = "0=red,1=green,3=amber"
ROWS = [(0, 1), (20, 3), (23, 0), (63, 1), (83, 3), (86, 0), (136, 1)]
SUMO = "tlsState_id;tlsState_phase;tlsState_state;tlsState_time\n" + "".join(
    f"B1;{stage};{letters};{90 * cycle + start}.00\n"
    for cycle in range(3)
    for stage, (start, letters) in enumerate(
        [(0, "GGsr"), (42, "yysr"), (45, "srGG"), (87, "sryy")]
    )
)


def coded(header, pattern="{t},{code}"):
    rows = [pattern.format(t=t, code=code, odd=n % 2) for n, (t, code) in enumerate(ROWS)]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (coded("time,light"), {}),
        (coded(""), {}),
        (coded("time,value"), {}),
        (coded("time;x", "{t};{code},0"), {}),
        (coded("time,phase,state", "{t},1,{code}"), {}),
        (coded("time,phase,code", "{t},2,{code}"), {"phase": 2}),
        (coded("time,signal,state", "{t},1,{code}"), {"where": "signal=1"}),
        (coded("time,detector,signal", "{t},{odd},{code}"), {}),
        (coded("time,north,east", "{t},{odd},{code}"), {"column": "east"}),
        ("Result,Duration\n1,20\n3,3\n0,40\n1,20\n3,3\n0,50\n1,9", {}),
        ("start,end,state\n0,40,0\n40,70,1\n70,120,0\n120,130,1", {}),
    ],
)
def test_codes_give_the_reds_once_they_are_explained(read, text, options):
    for states in (STATES, "0 = Rot; 1 = grün; 3 = Y", {0: "red", 1: "green", 3.0: "yellow"}):
        reading = read(text, states=states, **options)
        assert (reading.values[0].tolist(), reading.notes) == ([40, 50], ())


@pytest.mark.parametrize("header", ["time,light", "time,event", "time,x"])
def test_a_code_that_is_left_out_is_named_with_its_line(read, header):
    with pytest.raises(InvalidProblem, match=r"line 3: '3' .* not among the codes of --states"):
        read(coded(header), states="0=red,1=green")


def test_the_users_words_overrule_ours_and_ours_hold_for_the_rest(read):
    text = "t,state\n0,GO\n20,amber\n23,red\n63,Go\n"
    assert read(text, states="go=green").values[0].tolist() == [40]
    assert read(text, states="go=green,amber=red").values[0].tolist() == [43]


def test_two_columns_that_may_hold_the_codes_need_a_choice(read):
    for header in ("time,north,east", "time,status,light", "time,phase,state"):
        with pytest.raises(InvalidProblem, match=r"more than one column .* --column"):
            read(coded(header, "{t},{odd},{code}"), states=STATES)


def test_sumos_stop_then_go_is_unknown_until_the_user_counts_it(read):
    with pytest.raises(
        InvalidProblem, match=r"line 4: 'srGG'.* has 's' for link 0.* --states s=red"
    ):
        read(SUMO, phase=0)
    assert read(SUMO, phase=0, states="s=red").values[0].tolist() == [45, 45]
    assert read(SUMO, phase=1).values[0].tolist() == [45, 45]


def test_the_case_of_a_links_letter_counts(read):
    text = "time,state\n0,GG\n10,gG\n20,rG\n60,GG\n"
    assert read(text, phase=0, states="g=red").values[0].tolist() == [50]


@pytest.mark.parametrize(
    ("text", "states", "message"),
    [
        (coded("time,light"), "red=0", "gives 'red' the meaning '0'"),
        (coded("time,light"), "0=", "gives '0' the meaning ''"),
        (coded("time,light"), "0:red", "must be like"),
        (coded("time,light"), "0=red,0.0=green", "two meanings"),
        ("red_s\n40\n50", STATES, "no column has the codes"),
        ("time,event,param\n0,9,2\n40,1,2", "9=red,1=green", "takes no --states"),
    ],
)
def test_states_that_cannot_apply_are_refused(read, text, states, message):
    with pytest.raises(InvalidProblem, match=message):
        read(text, states=states)


def test_a_name_does_not_beat_a_column_with_more_of_the_codes(read):
    text = "time,K1,status\n0,1,0\n20,3,0\n23,0,1\n63,1,0\n86,0,0\n136,1,1"
    states = "0=red,1=green,3=amber"
    with pytest.raises(InvalidProblem, match="more than one column"):
        read(text, states=states)
    assert read(text, states=states, column="K1").values[0].tolist() == [40, 50]
