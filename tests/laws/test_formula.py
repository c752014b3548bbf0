import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline import InvalidProblem
from stopline.laws import from_formula
from stopline.laws.formula import FUNCTIONS, parse_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*t^2 + 1", 19),
        ("-t^2", -9),
        ("2^t^2", 512),
        ("t**-1", 1 / 3),
        ("ln(e) + cos(pi)", 0),
        ("where(t < 3, 1, 2)", 2),
        ("1 if t <= 3 else 2", 1),
        ("(1 < t < 4) + (1 < t < 2) - (t == 3) - (t != 3)", 0),
        ("-(t > 1 and t < 4) + 5*(t < 1 or not t)", -1),
        ("t < 1 and sqrt(1 - t) > 0", 0),
        ("max(1, t, 2) + min(t, 1) + clip(t, 0, 2)", 6),
        ("t % 2 + t // 2", 2),
        ("gamma(t) + erf(0) + atan(0)", 2),
        (" 2 × t\n − 1 ", 5),
        ("9^9^9^9", math.inf),
    ],
)
def test_formula_has_its_usual_meaning(text, value):
    with np.errstate(all="ignore"):
        assert parse_formula(text)(np.array([3.0])) == pytest.approx(value)


@pytest.mark.parametrize("text", ["sqrt(-t) < 1", "where(sqrt(-t), 1, 2)", "max(0, sqrt(-t))"])
def test_a_condition_does_not_hide_a_nan(text):
    with pytest.raises(InvalidProblem, match="NaN"):
        from_formula(text, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exp(-x)", "unknown name 'x'.*time is t"),
        ("exp(-2t)", r"2\*t"),
        ("t exp(-t)", r"t\*exp"),
        ("2(t + 1)", "products with"),
        ("t(1 - t)", "products with"),
        ("epx(-t)", "Did you mean exp"),
        ("np.exp(-t)", "write exp with nothing before"),
        ("exp", r"exp\(...\)"),
        ("exp(t, 2)", "takes 1 argument, not 2"),
        ("max(t)", "2 or more"),
        ("exp(x=t)", "named arguments"),
        ("exp(-t", "brackets"),
        ("f = exp(-t)", "right-hand side"),
        ("0,5*t", "decimals with a point"),
        ("(t > 1) & (t < 2)", "'and'"),
        ("1 # - t", "#"),
        ("", "empty"),
        (None, "must be text"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("t+" * 1000 + "t", "limit is 2,000"),
        ("-" * 150 + "t", "100 operations deep"),
        ("(" * 900 + "t" + ")" * 900, "cannot read"),
        ("t\0", "cannot read"),
        *[(text, "only numbers") for text in ("'a'", "1j", "[t]", "t[0]", "lambda: 1", "t is t")],
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_formula_gets_a_helpful_message(text, message):
    with pytest.raises(InvalidProblem, match=message):
        parse_formula(text)


def test_formula_is_never_run(tmp_path):
    target = tmp_path / "written"
    with pytest.raises(InvalidProblem, match="unknown function 'open'"):
        from_formula(f"open({str(target)!r}, 'w')")
    assert not target.exists()


TOKENS = [*FUNCTIONS, *"t+-*/^%()(),.<>=[]:' 019e_", "**", " if ", " else ", " and ", "not ", "pi"]


@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(st.sampled_from(TOKENS), max_size=12).map("".join))
def test_any_text_gives_numbers_or_our_own_error(text):
    with contextlib.suppress(InvalidProblem), np.errstate(all="ignore"):
        assert np.asarray(parse_formula(text)(np.linspace(0, 2, 5))).dtype == float


FORMULAS = st.recursive(
    st.sampled_from(["t", "t", "-t", "0", "1", "2.5", "1e-3", "1e300"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^<"), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "abs", "tanh"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=60)
@given(FORMULAS, st.sampled_from([math.inf, 3.0]))
def test_any_formula_gives_a_sound_law_or_our_own_error(text, q):
    with contextlib.suppress(InvalidProblem):
        law = from_formula(text, q)
        assert 0 < law.mean < law.q <= q
        assert np.all(np.diff(law.survival(law.knots)) <= 1e-14)
