import datetime

import numpy as np
import pandas as pd
import pytest

import stopline as sl
from stopline.quantities.checks import in_seconds, whole

ONE = [
    lambda s: datetime.timedelta(seconds=s),
    lambda s: np.timedelta64(s * 10**9, "ns"),
    lambda s: np.array(s * 10, dtype="timedelta64[100ms]"),
    lambda s: pd.Timedelta(seconds=s),
]
MANY = [
    lambda s: [datetime.timedelta(seconds=each) for each in s],
    lambda s: np.array(s, dtype="timedelta64[s]"),
    lambda s: pd.to_timedelta(s, unit="s"),
    lambda s: pd.Series(pd.to_timedelta(s, unit="s")).astype(object),
    lambda s: pd.Series(pd.to_timedelta(s, unit="s")).astype("category"),
    lambda s: (s[0], *(np.timedelta64(each, "s") for each in s[1:])),
]


@pytest.mark.parametrize(("one", "many"), list(zip(ONE * 2, MANY, strict=False)))
def test_time_differences_give_the_same_laws_as_seconds(one, many):
    def laws(one, many):
        return [
            sl.Uniform(one(60)),
            sl.Countdown(one(20)),
            sl.Window(one(12), one(45), one(25)).after(one(20)),
            sl.Discrete(many([15, 25])),
            sl.Mixture([sl.Exponential(0.1), sl.Countdown(one(20))]),
            sl.from_table(many([0, 30]), [1, 0]),
            sl.from_formula("1 + (t < 10)", one(30), many([5, 10])),
            sl.from_red_times(many([20, 45])),
            sl.from_red_times(many([20, 45]), one(10), one(3)),
        ]

    for law, plain in zip(laws(one, many), laws(float, list), strict=True):
        assert law == plain
        for function in (law.density, law.survival, law.excess):
            assert function(many([5, 21])).tolist() == function([5, 21]).tolist()
            assert function(one(5)) == function(5)


def test_milliseconds_are_the_decimal_that_was_meant():
    assert in_seconds(np.arange(1000).astype("m8[ms]")).tolist() == [k / 1000 for k in range(1000)]


def test_pint_quantities_are_converted_and_not_stripped():
    import pint

    assert sl.from_red_times(pint.Quantity([1.0], "min")).q == 60
    with pytest.raises(sl.InvalidProblem, match="length of time"):
        sl.Uniform(pint.Quantity(1.0, "m"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Exponential(np.timedelta64(20, "ns")), "rate must be a number, not a time"),
        (lambda: sl.Exponential(pd.Timedelta("20s")), "rate must be a number, not a time"),
        (lambda: whole("cells", np.timedelta64(20, "ns"), 1, 100), "whole number"),
        (lambda: sl.Discrete([1, 2], np.array([1, 2], "m8[s]")), "weights .* plain numbers"),
        (lambda: sl.from_table([0, 1], [1.0, np.timedelta64(1, "ns")]), "f .* plain numbers"),
        (lambda: sl.Countdown(pd.NaT), "NaT"),
        (lambda: sl.from_red_times(pd.to_timedelta([20, None], unit="s")), "red times .* NaT"),
        (lambda: sl.Uniform(60).survival(np.timedelta64("NaT", "s")), "NaT"),
        (lambda: sl.Uniform(np.timedelta64(1, "M")), "months or years"),
        (lambda: sl.Uniform(np.timedelta64(20)), "no unit"),
        (lambda: sl.Uniform(60).density(np.datetime64("2024-01-01")), "not a date"),
        (lambda: sl.Window(0, datetime.time(0, 0, 30)), "time of day"),
    ],
)
def test_what_is_no_length_of_time_is_refused(make, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        make()


def test_a_column_of_numbers_kept_as_text_is_still_read():
    assert sl.from_red_times(pd.Series(["20", "30"])) == sl.from_red_times([20, 30])
