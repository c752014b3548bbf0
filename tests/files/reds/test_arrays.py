import random
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from stopline import InvalidProblem, reds_from_states
from stopline.files.reading import ReadingWarning

SECONDS = [0, 20.1, 23.9, 63.1, 83, 86.8, 136]
WORDS = ["green", "amber", "red", "green", "amber", "red", "green"]
CODES = {"red": 0, "green": 1, "amber": 3, "red+amber": 2, "off": 9}
NAMES = {code: word for word, code in CODES.items()}
# Summer time begins in Berlin during the first red.
STAMPS = [datetime(2025, 3, 30, 0, 59, 20, tzinfo=UTC) + timedelta(seconds=s) for s in SECONDS]
IN_BERLIN = [stamp.astimezone(ZoneInfo("Europe/Berlin")) for stamp in STAMPS]
NAIVE = [stamp.replace(tzinfo=None) for stamp in STAMPS]

TIMES = {
    "list": SECONDS,
    "Unix times": np.array(SECONDS) + 1.7e9,
    "column with another index": pd.Series(SECONDS, index=range(9, 2, -1)),
    "nullable column": pd.Series(SECONDS, dtype="Float64"),
    "datetime64": np.array(NAIVE, dtype="datetime64[ns]"),
    "timedelta64": pd.to_timedelta(SECONDS, unit="s").round("ms"),
    "timedelta": [timedelta(seconds=s) for s in SECONDS],
    "datetime": NAIVE,
    "datetime in a zone": IN_BERLIN,
    "column in a zone": pd.Series(IN_BERLIN),
    "pandas' timestamps in a list": list(pd.Series(IN_BERLIN)),
    "text": [stamp.isoformat() for stamp in IN_BERLIN],
    "times of day, past midnight": [(stamp - timedelta(hours=1)).time() for stamp in NAIVE],
}


@pytest.mark.parametrize("form", TIMES)
def test_times_of_any_type_give_the_same_reds(form):
    assert reds_from_states(TIMES[form], WORDS).tolist() == [39.2, 49.2]


@pytest.mark.parametrize(
    ("states", "names"),
    [
        (np.array(WORDS), None),
        (np.array(WORDS, dtype=bytes), None),
        (pd.Series(WORDS, dtype="category"), None),
        (list("GyrGyrG"), None),
        (np.array([CODES[word] for word in WORDS], dtype=float), NAMES),
        (pd.Series([CODES[word] for word in WORDS], dtype="Int8"), "0=red,1=green,3=amber"),
        (np.array(WORDS) == "red", {True: "red", False: "green"}),
    ],
)
def test_states_of_any_type_give_the_same_reds(states, names):
    assert reds_from_states(SECONDS, states, names).tolist() == [39.2, 49.2]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, ""])
def test_a_missing_state_spoils_its_red_with_a_warning(missing):
    with pytest.warns(ReadingWarning, match="1 beside a dark, flashing or unknown") as caught:
        reds = reds_from_states([*SECONDS[:6], 100, 136], [*WORDS[:6], missing, "green"])
    assert reds.tolist() == [39.2] and caught[0].filename == __file__


def spoilt(values, value):
    return [*values[:3], value, *values[4:]]


@pytest.mark.parametrize(
    ("times", "states", "message"),
    [
        (SECONDS[1:], WORDS, "6 times and 7 states"),
        ([], [], "at least two"),
        *((spoilt(SECONDS, x), WORDS, r"times\[3\] is NaN") for x in (np.nan, np.inf, None, pd.NA)),
        (pd.Series(spoilt(NAIVE, None)), WORDS, r"times\[3\] is NaN"),
        (np.ma.masked_equal(SECONDS, 63.1), WORDS, r"times\[3\] is NaN"),
        (spoilt(NAIVE, STAMPS[3]), WORDS, "all or none .* zone"),
        (spoilt(TIMES["text"], "soon"), WORDS, r"times\[3\], 'soon', cannot be read"),
        (np.array(SECONDS) + 1.7e12, WORDS, r"too large for seconds.*datetime64\[ms\]"),
        (SECONDS, spoilt(WORDS, "gren"), r"states\[3\] is 'gren'.*names="),
        (SECONDS, list("GysGysG"), r"states\[2\] is 's'"),
        (SECONDS, [1, 3, 0, 1, 3, 0, 1], r"states\[0\] is '1'"),
        (SECONDS, "GyrGyrG", "states must be one sequence"),
        ([SECONDS], [WORDS], "times must be one sequence"),
        (WORDS, SECONDS, r"states\[0\]"),
        (SECONDS, ["green"] * 7, "never red"),
        ([0, 30], ["green", "red"], "1 cut by an end"),
        ([0, 0, 40, 40], ["red", "green", "green", "red"], "several signals"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(times, states, message):
    with pytest.raises(InvalidProblem, match=message):
        reds_from_states(times, states)


def random_record(rng):
    """Changes or samples of a signal, with rows lost, dark spells, and perhaps out of order."""
    rows = []
    now = 0
    sampled = rng.random() < 0.4
    for state in ["green", "amber", "red", "red+amber"] * 6 + ["green"]:
        length = rng.randint(15, 60) if state in ("green", "red") else 3
        shown = "off" if rng.random() < 0.03 else state
        if rng.random() > 0.04:
            rows += [(now + t + 0.5, shown) for t in range(length if sampled else 1)]
        now += length
    cut = rng.choice([0, 0, rng.randrange(len(rows))])
    rows = rows[cut:] + rows[:cut]
    return rows[::-1] if rng.random() < 0.2 else rows


@pytest.mark.parametrize("coded", [False, True])
def test_a_file_and_its_arrays_give_the_same_reds(read, coded):
    names = NAMES if coded else None
    with_losses = 0
    for seed in range(25):
        rows = random_record(random.Random(seed))
        times = [t for t, _ in rows]
        states = [CODES[state] if coded else state for _, state in rows]
        lines = [f"{t},{state}" for t, state in zip(times, states, strict=True)]
        reading = read("\n".join(["time,state", *lines]), states=names)
        with warnings.catch_warnings(record=True, action="always") as caught:
            assert reds_from_states(times, states, names).tolist() == reading.values[0].tolist()
        on_losses = [note for note in reading.notes if "left out" in note]
        assert on_losses == [str(w.message) for w in caught if "left out" in str(w.message)]
        with_losses += len(on_losses)
    assert 5 < with_losses < 25


def test_times_with_a_unit_of_pint_are_converted():
    import pint

    minutes = pint.Quantity([0, 1, 2, 3], "min")
    assert reds_from_states(minutes, ["G", "R", "G", "R"]).tolist() == [60]
