import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from stopline import InvalidProblem, Problem, solve
from stopline.laws import from_red_times, from_scipy

GAMMA = stats.make_distribution(stats.gamma)
HISTOGRAM = stats.rv_histogram(([1, 0, 3], [2, 5, 6, 10]), density=False)
WINDOWS = stats.Mixture([stats.Uniform(a=0, b=10), stats.Uniform(a=20, b=30)], weights=[0.25, 0.75])
SPIKE = stats.Mixture(
    [stats.Normal(mu=20, sigma=2), stats.Normal(mu=47.3, sigma=1e-5)], weights=[0.999, 0.001]
)
CAPPED_MEAN = 20 * (1 - math.exp(-1.5))


def own(b=math.inf, **methods):
    """A user's own rv_continuous, with only these methods."""

    def method(f):
        return lambda _, t: f(t)

    body = {f"_{name}": method(f) for name, f in methods.items()}
    return type("Own", (stats.rv_continuous,), body)(a=0, b=b, name="own")


def decay(t):
    return np.exp(-t / 20)


def capped(t):
    return np.where(t < 30, 1 - decay(t), 1)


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
        (stats.randint(20, 41, loc=4.2), 34.2, 44.2),
        (stats.poisson(30), 30, math.inf),
        (stats.poisson_binom([0.1, 0.5, 0.9], loc=20.1), 21.6, 23.1),
        (own(pdf=lambda t: decay(t) / 20 * (t < 30), cdf=capped), CAPPED_MEAN, 30),
        (own(pdf=lambda t: decay(t) / 20, b=30), CAPPED_MEAN, 30),
        (own(pdf=lambda t: decay(t) / 40, cdf=lambda t: 1 - decay(t) / 2), 10, math.inf),
        (own(cdf=capped), CAPPED_MEAN, 30),
        (own(cdf=lambda t: 1 - decay(t)), 20, math.inf),
        (own(cdf=lambda t: (t >= 10) / 2 + (t >= 21) / 2), 15.5, 21),
        (own(pdf=lambda t: 0 * t, cdf=lambda t: (t >= 10) / 2 + (t >= 21) / 2), 15.5, 21),
    ],
)
def test_scipy_law_has_the_distributions_mean_end_and_cdf(dist, mean, q):
    law, t = from_scipy(dist), np.linspace(0.01, 3, 20) * mean
    assert (law.mean, law.q) == (pytest.approx(mean, rel=1e-13), q)
    assert_allclose(1 - law.survival(t), dist.cdf(t), atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.skellam(5, 3), "negative times.*Discrete"),
        (stats.zipf(2.1), "more than 1,000,000 values"),
        (stats.gaussian_kde([1, 5, 30]), "negative times.*smooth="),
        (stats.gaussian_kde([[1, 5, 30], [2, 3, 1]]), "one dimension"),
        (stats.expon(scale=np.timedelta64(3, "s")), "plain numbers"),
        (own(pdf=decay), "add up to 20, not to 1"),
        (own(pdf=lambda t: decay(t) / 20, cdf=lambda t: 1 - decay(2 * t)), "disagrees"),
        (own(cdf=lambda t: np.sqrt(t / 30), b=30), "slope of its cdf is unbounded near t = 0"),
        (own(cdf=lambda t: t / (1 + t)), "define _pdf"),
        (stats.norm(10, 5), "negative times a probability of 0.0228.*truncate"),
        (stats.Normal(), "negative times"),
        (stats.halfcauchy(), "no finite mean"),
        (stats.lomax(1), "no finite mean"),
        (stats.gamma(0.5, loc=2), "unbounded near t = 2.*delayed"),
        (stats.gamma(-1), "outside the range"),
        (stats.poisson(3, loc=math.inf), "outside the range"),
        (stats.poisson(0), "green already"),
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
        (stats.randint(20, 41, loc=4.2), 34.2, 34.2**2 + 110 / 3),
        (stats.poisson(30), 30, 930),
        (own(cdf=capped), CAPPED_MEAN, 800 - 2000 * math.exp(-1.5)),
        (own(pdf=lambda t: decay(t) / 20, b=30), CAPPED_MEAN, 800 - 2000 * math.exp(-1.5)),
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
        (own(pdf=decay), "add up to 20"),
    ],
)
def test_bad_reds_are_refused(reds, message):
    with pytest.raises(InvalidProblem, match=message):
        from_red_times(reds)


@pytest.mark.parametrize(
    ("dist", "mean"),
    [
        (SPIKE, 20.0273),
        (stats.norm(61.3, 1e-6), 61.3),
        (stats.poisson(1e6), 1e6),
        (stats.zipf(5), 1.0437788248),
        (stats.gaussian_kde([40, 44, 51], weights=[2, 1, 1]), 43.75),
    ],
)
def test_narrow_far_and_endless_mass_is_all_found(dist, mean):
    assert from_scipy(dist).mean == pytest.approx(mean, rel=1e-9)


def test_negligible_negative_tail_is_cut_with_a_note():
    law = from_red_times(stats.norm(30, 5))
    assert law.mean == pytest.approx(15.41667, abs=1e-5)
    assert law.notes == (
        "norm(loc=30, scale=5) gives negative times a probability of 9.87e-10, which was cut off.",
    )
    assert from_scipy(stats.norm(100, 2)).notes == ()


def test_shifted_and_capped_laws_give_the_right_delay():
    car = {"distance": 200, "v0": 12, "v_max": 15, "alpha": 2, "beta": 4}
    for law, delay in (
        (from_red_times(stats.randint(20, 41, loc=4.2)), 9.013661),
        (from_scipy(own(pdf=lambda t: decay(t) / 20 * (t < 30), cdf=capped)), 7.23343),
    ):
        assert solve(Problem(law=law, **car)).expected_delay == pytest.approx(delay, abs=1e-5)


@pytest.mark.parametrize(
    "dist",
    [
        stats.betaprime(5, 6, loc=1.3),
        stats.burr12(10, 4, loc=4.1),
        stats.chi(78),
        stats.dgamma(1.1, loc=60),
        stats.exponweib(2.9, 1.9),
        stats.genpareto(0.1, loc=2.2),
        stats.invgauss(0.15, loc=0.7),
        stats.laplace(loc=61.5),
        stats.nakagami(5, loc=3),
        stats.trapezoid(0.2, 0.8, loc=2.5),
        stats.hypergeom(30, 12, 6, loc=0.4),
        stats.nbinom(5, 0.5, loc=3.3),
    ],
    ids=lambda dist: dist.dist.name,
)
def test_law_from_scipys_catalogue_has_scipys_mean(dist):
    assert from_scipy(dist).mean == pytest.approx(dist.mean(), rel=2e-6)


@pytest.mark.parametrize("bins", [7, 3000])
def test_every_bin_of_a_histogram_is_found(bins):
    rng = np.random.default_rng(0)
    edges, heights = np.sort(rng.uniform(0, 60, bins + 1)), rng.integers(1, 4, bins)
    law = from_scipy(stats.rv_histogram((heights, edges), density=True))
    assert np.array_equal(law.breakpoints, edges[:-1][np.diff(heights, prepend=0) != 0])


def test_narrow_bin_between_two_of_one_height_is_found():
    edges = [0, 10.0001, 10.0002, 20]
    law = from_scipy(stats.rv_histogram(([1, 1.001, 1], edges), density=True))
    assert law.breakpoints.tolist() == edges[1:-1]


@pytest.mark.parametrize(
    "make",
    [
        lambda x: stats.lognorm(x(0.37), 0, x(20.7)),
        lambda x: stats.poisson(x(12.3)),
        lambda x: stats.Uniform(a=x(1.1), b=x(7.3)),
        lambda x: stats.truncate(stats.Normal(mu=x(30.1), sigma=x(12.3)), lb=0),
    ],
)
def test_parameters_in_single_precision_give_the_same_law(make):
    single, double = from_scipy(make(np.float32)), from_scipy(make(float))
    assert single.mean == pytest.approx(double.mean, rel=1e-6)
    assert (len(single.atoms[0]), single.notes) == (len(double.atoms[0]), ())
