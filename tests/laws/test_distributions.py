import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stopline import InvalidProblem
from stopline.laws import from_red_times, from_scipy

GAMMA = stats.make_distribution(stats.gamma)
HISTOGRAM = stats.rv_histogram(([1, 0, 3], [2, 5, 6, 10]), density=False)
WINDOWS = stats.Mixture([stats.Uniform(a=0, b=10), stats.Uniform(a=20, b=30)], weights=[0.25, 0.75])


@pytest.mark.parametrize(
    ("dist", "mean", "q"),
    [
        (stats.lomax(1.1), 10, math.inf),
        (stats.pareto(3), 1.5, math.inf),
        (stats.lognorm(2), math.exp(2), math.inf),
        (stats.wald(), 1, math.inf),
        (stats.weibull_min(1.05), math.gamma(1 + 1 / 1.05), math.inf),
        (stats.norm(100, 2), 100, math.inf),
        (stats.uniform(10, 10), 15, 20),
        (stats.beta(2, 3), 0.4, 1),
        (stats.expon, 1, math.inf),
        (HISTOGRAM, 6.875, 10),
        (HISTOGRAM(loc=1, scale=2), 14.75, 21),
        (stats.truncate(stats.Normal(mu=20, sigma=5), lb=10, ub=30), 20, 30),
        (GAMMA(a=3) * 4 + 2, 14, math.inf),
        (WINDOWS, 20, 30),
    ],
)
def test_scipy_law_has_the_distributions_mean_end_and_cdf(dist, mean, q):
    law, t = from_scipy(dist), np.linspace(0.01, 3, 20) * mean
    assert (law.mean, law.q) == (pytest.approx(mean, rel=1e-13), q)
    assert_allclose(1 - law.survival(t), dist.cdf(t), atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.poisson(20), "discrete.*from_red_times"),
        (stats.norm(10, 5), "negative times a probability of 0.0228.*truncate"),
        (stats.Normal(), "negative times"),
        (stats.halfcauchy(), "no finite mean"),
        (stats.lomax(1), "no finite mean"),
        (stats.gamma(0.5), "unbounded near t = 0"),
        (stats.gamma(-1), "outside the range"),
        (stats.gamma, "give gamma its parameters"),
        (stats.expon(scale=[1, 2]), "not arrays"),
        (stats.Normal, "with its parameters"),
        ("expon", "expected a SciPy distribution"),
    ],
)
def test_unusable_distribution_is_refused_with_a_remedy(dist, message):
    with pytest.raises(InvalidProblem, match=message):
        from_scipy(dist)


def test_observed_reds_give_the_exact_step_density():
    reds = np.random.default_rng(0).gamma(5, 6, 100_000).round(1)
    law, t = from_red_times(reds), np.array([0, 12.3, 30, 30.05, 90])
    assert_allclose(law.density(t), (reds > t[:, None]).mean(axis=1) / reds.mean(), rtol=1e-14)
    assert law.mean == pytest.approx((reds**2).mean() / 2 / reds.mean(), rel=1e-14)
    assert np.array_equal([*law.breakpoints, law.q], np.unique(reds))
    assert (law.non_increasing, str(law)) == (True, "100,000 red times")


def test_red_of_no_length_changes_nothing():
    assert from_red_times([0, 20, 40]).mean == from_red_times([20, 40]).mean


@pytest.mark.parametrize(
    ("dist", "first", "second"),
    [
        (stats.gamma(4, scale=5), 20, 500),
        (stats.gamma(0.5), 0.5, 0.75),
        (stats.lomax(2.1), 1 / 1.1, 2 / 0.11),
        (stats.fisk(4), math.pi / 8**0.5, math.pi / 2),
        (stats.randint(1, 4), 2, 14 / 3),
        (HISTOGRAM, 6.875, 13 / 4 + 49),
        (WINDOWS, 20, 100 / 12 + 475),
    ],
)
def test_distribution_of_reds_gives_its_survival_over_its_mean(dist, first, second):
    law, t = from_red_times(dist), np.linspace(0, 3, 20) * first
    assert_allclose(law.density(t) * first, 1 - dist.cdf(t), atol=1e-13, rtol=0)
    assert law.mean == pytest.approx(second / first / 2, rel=1e-12)
    assert law.non_increasing


@pytest.mark.parametrize(
    ("reds", "message"),
    [
        ([], "no red time above zero"),
        ([0, 0], "no red time above zero"),
        ([20, -1], r"\[1\] is negative"),
        ([20, math.nan], r"\[1\] is NaN"),
        ([20, None], r"\[1\] is NaN"),
        (20, "one sequence"),
        ("reds.csv", "plain numbers"),
        (np.array([20], dtype="datetime64[ms]"), "not a date"),
        (np.ma.array([20, 30], mask=[0, 1]), "masked"),
        (stats.lomax(2), "finite mean and variance"),
        (stats.poisson(20), "more than 1,000,000 values"),
    ],
)
def test_bad_reds_are_refused(reds, message):
    with pytest.raises(InvalidProblem, match=message):
        from_red_times(reds)
