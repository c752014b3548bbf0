import math
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stopline as sl
from stopline.laws.probing import why_not_covered


class Triangle(sl.Law):
    """As a user would write it, with nothing that says what happens outside [0, q]."""

    q, non_increasing, knots = 60.0, True, np.array([0.0, 60.0])

    def density(self, t):
        return (60 - np.asarray(t)) / 1800

    def survival(self, t):
        return (1 - np.asarray(t) / 60) ** 2

    def excess(self, t):
        return 20 * (1 - np.asarray(t) / 60) ** 3

    def __str__(self):
        return "Triangle"


LAWS = [
    sl.Uniform(60),
    sl.Exponential(0.1),
    Triangle(),
    sl.Window(12, 45, likely=24),
    sl.Discrete([0, 10.1, 20.3, 50]),
    sl.Mixture([sl.Window(5, 40), sl.Countdown(20.3)]),
    sl.from_red_times([20, 24, 45]),
]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_a_delay_moves_the_whole_law(law):
    later, t = law.delayed(1.3), np.linspace(0.01, 44, 50)
    assert (later.q, later.observed) == (law.q + 1.3, law.observed)
    assert later.mean == pytest.approx(law.mean + 1.3, rel=1e-14)
    assert_allclose(later.survival(t + 1.3), law.survival(t), atol=1e-14)
    assert_allclose(later.density(t + 1.3), law.density(t), atol=1e-14)
    assert (later.survival(1.29), later.density(1.29), later.non_increasing) == (1, 0, False)
    assert np.array_equal(later.atoms[0], law.atoms[0] + 1.3)
    drops = later.survival(np.nextafter(later.atoms[0], 0)) - later.survival(later.atoms[0])
    assert_allclose(drops, law.atoms[1])
    assert np.array_equal(later.sample(5, 0), law.sample(5, 0) + 1.3)


def test_waiting_uses_up_the_delay_first():
    law = sl.Uniform(60)
    assert law.delayed(2).after(0.5) == law.delayed(1.5)
    assert law.delayed(2).after(12) == sl.Uniform(50)
    assert law.delayed(0) is law


def test_two_delays_are_one():
    law = sl.from_formula("1/sqrt(t)", 40)
    assert law.delayed(2.0**-30).delayed(10) == law.delayed(10 + 2.0**-30)


def test_both_take_time_differences():
    law = sl.Exponential(0.1)
    assert law.delayed(timedelta(milliseconds=1500)) == law.delayed(1.5)
    assert law.until(timedelta(minutes=1)) == law.until(60)


@pytest.mark.parametrize("solver", ["auto", "chain"])
def test_a_reaction_time_gives_the_reference_delay(urban, solver):
    problem = urban(sl.Exponential(0.05).delayed(1.5), 200)
    assert sl.solve(problem, solver=solver).expected_delay == pytest.approx(12.99064, abs=1e-5)


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_an_end_conditions_on_a_green_by_then(law):
    short, t, beyond = law.until(20.3), np.linspace(0, 20.29, 50), law.survival(20.3)
    assert (short.q, short.observed) == (20.3, law.observed)
    assert short.non_increasing == law.non_increasing
    assert_allclose(short.survival(t), (law.survival(t) - beyond) / (1 - beyond), atol=1e-14)
    assert_allclose(short.density(t), law.density(t) / (1 - beyond), atol=1e-14)
    assert short.atom == pytest.approx(law.atoms[1][law.atoms[0] == 20.3].sum() / (1 - beyond))
    assert short.sample(4000, 0).mean() == pytest.approx(short.mean, rel=0.04)
    assert law.until(law.q) is law.until(math.inf) is law


def test_survival_keeps_its_digits_up_to_the_new_end():
    t = 300 - np.geomspace(1e-11, 100, 30)
    exact = np.exp(-t / 10) * -np.expm1((t - 300) / 10) / -np.expm1(-30)
    assert_allclose(sl.Exponential(0.1).until(300).survival(t), exact, rtol=1e-13)


def test_an_end_in_a_gap_moves_to_the_last_green_before_it():
    assert sl.Mixture([sl.Window(5, 10), sl.Window(20, 30)]).until(15).q == 10
    assert sl.Discrete([0.1 + 0.2, 9]).until(0.3).mean == 0.1 + 0.2


@pytest.mark.parametrize(
    ("dist", "q"),
    [
        (stats.halfcauchy(), 60),
        (stats.fisk(0.5), 60),
        (stats.zipf(1.5, loc=0.5), 30.5),
        (stats.norm(30, 3), 12),
        (stats.rv_histogram(([1, 2, 1], [0, 10, 20, 30])), 15),
        (stats.rv_discrete(values=([1, 2, 5], [0.2, 0.3, 0.5])), 3),
    ],
)
def test_a_distribution_can_be_ended_whether_or_not_it_has_a_mean(dist, q):
    t = np.linspace(0, q, 40)
    assert_allclose(sl.from_scipy(dist, q).survival(t), 1 - dist.cdf(t) / dist.cdf(q), atol=1e-13)


def test_the_plan_does_not_depend_on_where_a_law_with_no_mean_ends(urban):
    dist = stats.halfcauchy(scale=10)
    with pytest.raises(sl.InvalidProblem, match=r"no finite mean.*--until.*plan is the same"):
        sl.from_scipy(dist)
    near, far = (sl.solve_exact(urban(sl.from_scipy(dist, q), 200)) for q in (60, 6000))
    t = np.linspace(0, 30, 301)
    assert_allclose(near.velocity(t), far.velocity(t), atol=1e-10)
    assert far.expected_delay > 2 * near.expected_delay


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sl.Uniform(60).delayed(-1), "reaction time must be zero or positive"),
        (lambda: sl.Uniform(60).delayed(1e20), "lost in rounding"),
        (lambda: sl.Uniform(60).until(0), "q must be positive"),
        (lambda: sl.Window(15, 25).until(15), "next to no chance.*later end"),
        (lambda: sl.Discrete([0, 25]).until(15), "next to no chance"),
        (lambda: sl.from_scipy(stats.uniform(10, 5), q=8), "no probability up to 8"),
        (lambda: sl.from_red_times(stats.halfcauchy(), elapsed=3), "scipy.stats.truncate"),
    ],
)
def test_a_senseless_delay_or_end_is_refused(make, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        make()


class Undeclared(Triangle):
    non_increasing = False


class Rising(Undeclared):
    def density(self, t):
        return np.asarray(t) / 1800


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (Triangle, ""),
        (Rising, "the density rises from t = 0 to 60"),
        (Undeclared, "the law does not declare its density non-increasing"),
        (lambda: sl.from_table([0, 26, 30, 40], [3, 1, 2, 0]), "rises from t = 26 to 30"),
        (lambda: sl.from_formula("t^2 * exp(-t/4)"), "the density rises from t = 0 to 8"),
        (lambda: sl.from_formula("2 + cos(t/4)", 30), "rises from t = 12.57 to 25.13"),
        (lambda: sl.from_table([0, 10, 20], [1, 2], "steps"), "the density jumps up at t = 10"),
        (lambda: sl.from_table([0, 10, 20, 30], [2, 0, 1], "steps"), "green from t = 10 to 20"),
        (lambda: sl.from_table([0, 1000, 1000.01], [2, 1, 2]), "from t = 1000 to 1000.01"),
        (lambda: sl.from_formula("abs(t - 20)", 30), "the density rises from t = 20 to 30"),
        (lambda: sl.from_formula("1 + 1e-13 * t", 60), "the density rises from t = 0 to 60"),
        (lambda: sl.from_formula("max(0, abs(t - 20) - 5)", 30), "green from t = 15 to 25"),
        (lambda: Triangle().delayed(2), "the light cannot turn green from t = 0 to 2"),
        (lambda: sl.Mixture([Triangle(), sl.Countdown(9)]), "exactly t = 9 with a chance of 0.5"),
        (lambda: sl.Discrete([1, 2]), "0.5, and other times too have a chance of their own"),
        (lambda: sl.from_scipy(stats.weibull_min(1.01)), "rises from t = 0 to 0.01036"),
        (lambda: sl.from_red_times([30], elapsed=28, smooth=2), "rises from t = 0 to 2"),
    ],
)
def test_a_law_outside_the_papers_assumption_says_why(make, reason):
    why = why_not_covered(make())
    assert why.endswith(reason)
    assert bool(why) == bool(reason)


def reaction_times(law):
    return [time for time, _ in law.reactions]


@pytest.mark.parametrize("green", [sl.Countdown(20), sl.Uniform(30), sl.Exponential(0.1)])
def test_law_remembers_its_reaction_time(green):
    late = green.delayed(8)
    for law in (late, late.after(3), late.after(10), late.after(10).after(1), late.until(29)):
        ((time, part),) = law.reactions
        assert time == 8 and part is law
    assert reaction_times(late.after(10).delayed(1)) == [9]
    assert reaction_times(green) == reaction_times(green.after(2)) == [0]


def test_mixture_keeps_the_reaction_time_of_each_part_that_still_has_a_chance():
    early, late = sl.Countdown(5).delayed(2), sl.Window(20, 30)
    law = sl.Mixture([early, late])
    assert [(time, part.q) for time, part in law.delayed(1).reactions] == [(3, 8), (1, 31)]
    assert [(time, part.q) for time, part in law.after(10).reactions] == [(0, 20)]
    assert reaction_times(law.until(10)) == [2]
    assert reaction_times(sl.Mixture([early, late.delayed(2)])) == [2]
