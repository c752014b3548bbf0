import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline import InvalidProblem
from stopline.quantities.units import (
    ACCELERATION,
    DIMENSIONS,
    ENERGY_PRICE,
    JERK,
    LENGTH,
    RATE,
    SPEED,
    TIME,
    to_si,
)


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        (SPEED, 125 / 9, ["50 km/h", "50kph", "50 kmph", "50 KM/H", " 50\xa0km / hr", "50 km h⁻¹"]),
        (SPEED, 15.6464, ["35mph", "35 MPH", "35 mi/h", "35 miles per hour", "15.6464"]),
        (LENGTH, 182.88, ["600 ft", "600 Feet", "200 yd", "0.18288 km", "1.8288e2 metres"]),
        (ACCELERATION, 2, ["2 m/s^2", "2 m/s**2", "2 m/s²", "2m/s2", "2 m/s/s", "7.2 km/(h s)"]),
        (ACCELERATION, 2.941995, ["0.3 g", ".3G"]),
        (TIME, 60, ["1 min", "1 Minute", "60 sec", "60000 ms"]),
        (RATE, 0.05, ["3/min", "3 per min", "3 1/min", "0.05 Hz", "180 h^-1"]),
        (JERK, 0.980665, ["0.1 g/s", "0.980665 m/s³"]),
        (ENERGY_PRICE, 0.03, ["30 s/(kJ/kg)", "0.03 s^3/m^2", "0.03 s kg/J"]),
    ],
)
def test_every_spelling_gives_the_nearest_float(dimension, value, spellings):
    assert {to_si(text, dimension, "x") for text in spellings} == {value}


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("5 m", TIME, "that is a length. Minutes are min"),
        ("50 km", SPEED, "that is a length"),
        ("12 ms-1", SPEED, "millisecond"),
        ("30 m/h", SPEED, "miles or metres"),
        ("1,5 m", LENGTH, "with a point"),
        ("1,500 ft", LENGTH, "with a point"),
        ("1 500 m", LENGTH, "one number"),
        ("1 min 30 s", TIME, "one number"),
        ("1:30", TIME, "90 s"),
        ("1/20 s", RATE, "one number"),
        ("5 km/h s", ACCELERATION, "one number"),
        ("9**9**9**9 m", LENGTH, "one number"),
        ("2 m^9^9^9", LENGTH, "one number"),
        ("km/h", SPEED, "start with a number"),
        ("1e999999999 m", LENGTH, "too large"),
        ("1e308 mi", LENGTH, "too large"),
        ("1 " + "m/" * 5000, LENGTH, "too long"),
        *[(f"1 {name}", LENGTH, "not known") for name in ("nm", "Mm", "pi m", "dB", "__class__")],
        ("3 rpm", RATE, "not known"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_trap_is_refused_by_the_name_of_its_flag(text, dimension, cause):
    with pytest.raises(InvalidProblem, match=f"^--x must be .*{cause}"):
        to_si(text, dimension, "--x")


PIECES = [*"0129.e-+*/^() ²,", "m", "s", "km", "h", "g", "ft", "min", " per ", "J", "kg", "degC"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES), max_size=8), st.sampled_from(DIMENSIONS))
def test_any_text_gives_a_number_or_our_own_error(pieces, dimension):
    try:
        assert to_si("3" + "".join(pieces), dimension, "--x") >= 0
    except InvalidProblem as error:
        assert str(error).startswith("--x must be")
