import math
import re

import numpy as np
import pytest

from stopline import InvalidProblem
from stopline.inputs.ranges import values_of
from stopline.inputs.scenario import build_law
from stopline.laws import Countdown, Exponential, Uniform


def test_uniform_has_its_closed_forms():
    law, t = Uniform(60), [0, 15, 60, 70]
    assert law.density([-1, *t]) == pytest.approx([0, 1 / 60, 1 / 60, 0, 0])
    assert law.survival(t) == pytest.approx([1, 0.75, 0, 0])
    assert law.excess(t) == pytest.approx([30, 45**2 / 120, 0, 0])


def test_exponential_has_its_closed_forms():
    law = Exponential(0.1)
    assert law.density([-1, 0, 20]) == pytest.approx([0, 0.1, 0.1 * math.exp(-2)])
    assert law.survival([-1, 20]) == pytest.approx([1, math.exp(-2)])
    assert law.excess(20) == pytest.approx(10 * math.exp(-2))


@pytest.mark.parametrize("rate", [1e-9, 1.0, 1e6])
def test_exponential_is_clear_of_underflow_while_resolved_and_gone_at_its_last_knot(rate):
    law = Exponential(rate)
    assert min(law.density(law.resolved_until), law.survival(law.resolved_until)) > 1e-280
    assert law.survival(law.knots[-1]) == 0


def test_countdown_is_all_atom():
    law = Countdown(12)
    assert (law.q, law.atom, law.mean, law.non_increasing) == (12, 1, 12, False)
    assert law.survival([0, np.nextafter(12, 0), 12]).tolist() == [1, 1, 0]
    assert law.density([0, 6, 12]).tolist() == [0, 0, 0]
    assert law.sample(2).tolist() == [12, 12]


@pytest.mark.parametrize("kind", [Uniform, Exponential, Countdown])
@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf, "3", None, True, 1e60])
def test_bad_parameters_are_refused(kind, value):
    with pytest.raises(InvalidProblem):
        kind(value)


@pytest.mark.parametrize(
    ("law", "mean"), [({"window": [12, math.inf]}, 22), ({"uniform": math.inf}, 30)]
)
@pytest.mark.parametrize("build", [build_law, lambda law: values_of(*next(iter(law.items())))])
def test_law_with_no_end_is_refused_with_a_law_that_works(law, mean, build):
    with pytest.raises(InvalidProblem, match="finite") as refusal:
        build(law)
    remedy = re.search('--scipy "(.*?)"', str(refusal.value))[1]
    assert build_law({"scipy": remedy}).mean == pytest.approx(mean)


@pytest.mark.parametrize(
    ("law", "remedy"),
    [
        ({"countdown": math.inf}, "longest wait.*--safe"),
        ({"discrete": [5, math.inf]}, "longest wait.*--safe"),
        ({"exponential": math.inf}, "large rate"),
        ({"window": [5, 9], "likely": math.inf}, "leave it out"),
        ({"uniform": 30, "elapsed": math.inf}, "leave it out"),
        ({"uniform": 30, "reaction_time": math.inf}, "leave it out"),
    ],
)
def test_other_infinite_values_are_refused_with_a_remedy(law, remedy):
    with pytest.raises(InvalidProblem, match=remedy):
        build_law(law)
