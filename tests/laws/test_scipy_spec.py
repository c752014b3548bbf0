import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stopline import InvalidProblem
from stopline.laws import from_scipy
from stopline.laws.scipy_spec import parse_scipy


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("lomax(c=2.5, scale=20)", 20 / 1.5),
        ("scipy.stats.uniform(10, 2^3)", 14),
        ("stats.expon(scale=1/0.1)", 10),
        ("expon", 1),
        ("truncnorm(-inf, inf, loc=3)", 3),
        ("truncnorm(a=0, b=inf)", math.sqrt(2 / math.pi)),
    ],
)
def test_text_gives_the_frozen_distribution(text, mean):
    assert parse_scipy(text).mean() == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lomx(2)", "Did you mean lomax"),
        ("Weibull(2)", "Did you mean weibull_min"),
        ("describe(1)", "no distribution named"),
        ("lomax(scale=20)", "c must be given: lomax takes c, loc, scale"),
        ("expon(rate=2)", "unknown parameter 'rate'"),
        ("lomax(2, c=2)", "given twice"),
        ("expon(1, 2, 3)", "too many"),
        ("expon(scale=t)", "scale must be a number"),
        ("expon(scale=print(1))", "scale must be a number"),
        ("expon().rvs()", "write the distribution as in"),
    ],
)
def test_bad_text_gets_a_helpful_message(text, message):
    with pytest.raises(InvalidProblem, match=message):
        parse_scipy(text)


NAMES = st.sampled_from(["expon", "lomax", "uniform", "gamma", "truncexpon", "poisson", "x"])
VALUES = st.sampled_from(["2", "3", "0", "-1", "inf", "0/0", "1e300", "scale=1e-300", "*t", "**t"])
CALLS = st.builds("{}({})".format, NAMES, st.lists(VALUES, max_size=3).map(", ".join))


@settings(max_examples=120)
@given(st.text(max_size=20) | CALLS)
def test_any_text_gives_a_law_or_our_own_error(text):
    with contextlib.suppress(InvalidProblem):
        assert 0 < from_scipy(parse_scipy(text)).mean < math.inf
