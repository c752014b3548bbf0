from dataclasses import replace

import numpy as np
import pytest

from accuracy_study.random_problems import random_problem
from paper_claims_study.assumption import meets_assumption, never_steep
from stopline import Countdown, Exponential, Uniform, from_formula, from_red_times, from_table
from stopline.studies.paper import EXAMPLE

TRIANGLE = from_table([0, 60], [1, 0])


@pytest.mark.parametrize(
    ("law", "beta", "expected"),
    [
        (Uniform(60), 20, True),
        (Uniform(60), 6, True),
        (Uniform(60), 5, True),
        (Exponential(0.1), 5, True),
        (from_formula("exp(-t**2/50)"), 20, True),
        (from_formula("exp(-t**2/50)"), 5, False),
        # The triangle's threshold is (2β − α) S, which falls if and only if β > α/2.
        (TRIANGLE, 3.01, True),
        (TRIANGLE, 2.99, False),
        (from_red_times([30, 60]), 20, False),
        (from_table([0, 60], [1, 2]), 20, False),
        (Countdown(30), 20, False),
    ],
    ids=str,
)
def test_the_assumption_depends_on_the_law_and_on_the_brakes(law, beta, expected):
    assert meets_assumption(replace(EXAMPLE, law=law, beta=beta, v0=0)) is expected


def recovers_from_steep(p):
    """The assumption's own words, tried on many curves."""
    t = np.linspace(0, min(p.law.q * 0.999, 12 * p.law.mean), 3000)
    f, S = p.law.density(t), p.law.survival(t)
    t, f, S = (a[f > 1e-9 * f[0]] for a in (t, f, S))
    sizes = p.alpha * np.geomspace(1e-8, 1e6, 300)
    v = (p.alpha * S - np.append(sizes, -sizes)[:, None]) / f
    margin = np.diff(v) + p.beta * np.diff(t)
    noise = 1e-8 * (np.abs(v[:, 1:]) + p.beta * t[1:])
    return bool((np.maximum.accumulate(margin < -noise, axis=1) & (margin > noise)).any())


def test_the_threshold_agrees_with_trying_many_curves():
    problems = [random_problem(seed)[1] for seed in range(22)]
    met = [meets_assumption(p) for p in problems]
    assert met == [not recovers_from_steep(p) for p in problems]
    assert 0 < sum(met) < len(met)


@pytest.mark.parametrize(("rate", "expected"), [(0.03, True), (0.071, False)])
def test_exponential_curves_are_steep_only_if_v_beta_is_positive(rate, expected):
    assert never_steep(replace(EXAMPLE, law=Exponential(rate))) is expected
