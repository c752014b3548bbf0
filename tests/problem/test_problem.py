import math
import re
from dataclasses import replace

import numpy as np
import pytest

import stopline as sl


@pytest.mark.parametrize("name", ["distance", "v0", "v_max", "alpha", "beta"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1, "3", None, True, 1j, 10**400, 1e200])
def test_a_bad_number_is_refused_by_name(paper, name, value):
    with pytest.raises(sl.InvalidProblem, match=name):
        replace(paper, **{name: value})


def test_numpy_numbers_become_floats(paper):
    problem = replace(paper, v0=np.int64(3), alpha=np.array(6.0), beta=np.float32(20))
    assert [type(x) for x in (problem.v0, problem.alpha, problem.beta)] == [float] * 3


def test_a_car_above_the_limit_is_refused(paper):
    with pytest.raises(ValueError, match="v0 = 201 is above v_max = 200"):
        replace(paper, v0=201)


def test_a_law_must_be_a_law(paper):
    with pytest.raises(sl.InvalidProblem, match="from_"):
        replace(paper, law=math.exp)


@pytest.mark.parametrize(("law", "shortest"), [(sl.Uniform(60), 100 / 6), (sl.Uniform(1), 8.5)])
def test_a_car_that_cannot_stop_is_told_a_distance_that_works(urban, law, shortest):
    with pytest.raises(sl.InfeasibleProblem) as caught:
        urban(law, 5, v0=10, beta=3)
    said = float(re.search(r"works is ([\d.]+),", str(caught.value))[1])
    assert said == pytest.approx(shortest, rel=1e-7)
    assert sl.solve_exact(urban(law, said, v0=10, beta=3)).pattern[-1] in ("beta", "stop")


def test_the_latest_braking_ends_at_the_line(paper):
    assert paper.latest_braking_time == pytest.approx((4000 - 200**2 / 40) / 200, rel=1e-15)
