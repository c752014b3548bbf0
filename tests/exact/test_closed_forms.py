import math
from dataclasses import replace
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

import stopline as sl
from stopline.exact.closed_forms import beta_velocity, critical_velocity


def pattern(problem):
    return " ".join(sl.solve_exact(problem).pattern)


def test_the_papers_case(paper):
    exact = sl.solve_exact(paper)
    assert exact.pattern == ("vmax", "el", "beta", "stop")
    assert exact.switch_velocity == pytest.approx(86.94452, abs=5e-6)
    assert exact.expected_delay == pytest.approx(3.3496221, abs=2e-6)
    assert beta_velocity(paper, 0.1) == pytest.approx(60)


@pytest.mark.parametrize(("v0", "distance"), [(0, 3000), (180, 1000), (200, 1e7)])
def test_switch_velocity_does_not_depend_on_the_start(paper, v0, distance):
    exact = sl.solve_exact(replace(paper, v0=v0, distance=distance))
    assert exact.switch_velocity == pytest.approx(86.94452, abs=5e-6)


@pytest.mark.parametrize("v_beta", [2.0**-40, 2.0**-20, 1, 100, 199.9])
def test_critical_velocity_is_a_root_of_the_papers_function_even_as_v_beta_vanishes(paper, v_beta):
    rate = 0.125
    problem = replace(paper, beta=6 + rate * (200 - v_beta))
    v_c = critical_velocity(problem, rate)
    with localcontext(prec=80):
        lam, beta = Decimal(rate), Decimal(problem.beta)
        big = beta + lam * 200 + 6

        def f(v):
            return (
                -(lam**2) / beta * v**2 + lam / beta * big * v + ((-lam * v / beta).exp() - 1) * big
            )

        assert f(Decimal(v_c * (1 - 1e-12))) > 0 > f(Decimal(v_c * (1 + 1e-12)))


@pytest.mark.parametrize(
    ("rate", "v0", "distance", "expected"),
    [
        (0.06, 150, 800, "beta el stop"),
        (0.06, 50, 2000, "alpha el stop"),
        (0.06, 150, 6000, "alpha vmax el stop"),
        (0.07, 200, 6000, "vmax el stop"),
        (0.1, 20, 200, "alpha beta stop"),
        (0.1, 0, 2000, "alpha el beta stop"),
        (0.1, 180, 1000, "beta el beta stop"),
        (0.5, 150, 600, "alpha beta stop"),
        (0.5, 200, 4000, "vmax beta stop"),
        (0.1, 200, 1000, "beta stop"),
    ],
)
def test_each_exponential_regime_has_its_patterns(paper, rate, v0, distance, expected):
    assert pattern(replace(paper, law=sl.Exponential(rate), v0=v0, distance=distance)) == expected


def test_a_point_on_an_exponential_boundary_has_no_empty_phase(paper):
    v_c, a = critical_velocity(paper, 0.1), 260

    def descent(v):
        return a / 0.1 * math.log((a - v_c) / (a - v)) - (v - v_c) / 0.1 + v_c**2 / 40

    for v0, distance, expected in [
        (150, descent(150), "el beta stop"),
        (150, (200**2 - 150**2) / 12 + descent(200), "alpha el beta stop"),
        (40, v_c**2 * (1 / 40 + 1 / 12) - 40**2 / 12, "alpha beta stop"),
    ]:
        assert pattern(replace(paper, v0=v0, distance=distance)) == expected


@pytest.mark.parametrize(
    ("q", "distance", "changes", "expected"),
    [
        (60, 18, {}, "beta stop"),
        (60, 30, {}, "beta el stop"),
        (60, 36, {}, "el stop"),
        (60, 76.5, {}, "alpha el stop"),
        (9, 76.5, {}, "alpha el"),
        (60, 200, {"beta": 2}, "alpha vmax el stop"),
        (60, 200, {"beta": 1}, "alpha vmax beta stop"),
        (1, 10, {}, "beta"),
        (1, 10.5, {}, "beta el"),
        (1, 13, {}, "alpha"),
        (10, 500, {}, "alpha vmax"),
        (10, 150, {"v0": 15}, "vmax"),
    ],
)
def test_uniform_patterns_on_and_between_boundaries(urban, q, distance, changes, expected):
    assert pattern(urban(sl.Uniform(q), distance, **changes)) == expected


@pytest.mark.parametrize("v0", [2, 9, 13])  # t3 after t2, between t1 and t2, and before t1
@pytest.mark.parametrize("place", range(5))
def test_every_ordering_of_the_uniform_times_agrees_with_the_qp(urban, v0, place):
    t3 = (15 - v0) / 2
    times = [0, *sorted([v0 / 4, v0 / 2, t3, t3 + 7.5]), 30]
    car = urban(sl.Uniform((times[place] + times[place + 1]) / 2), 1e4, v0=v0)
    for distance in np.linspace(car.shortest_distance, car.longest_distance, 7):
        problem = replace(car, distance=distance)
        found = sl.compare(sl.solve(problem, solver="pava"), sl.solve_exact(problem))
        assert found.disagreements == ()


def test_a_light_out_of_reach_costs_nothing(urban):
    exact = sl.solve_exact(urban(sl.Uniform(10), 500))
    assert (exact.expected_delay, exact.multiplier) == (0, 0)
    assert exact.position(10) == pytest.approx(150 - 9 / 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sl.from_scipy(stats.expon(scale=10)),
        lambda: sl.from_scipy(stats.gamma(1, scale=10)),
        lambda: sl.from_scipy(stats.weibull_min(1, scale=10)).after(25),
        lambda: sl.from_formula("1e-100 * exp(-t/10)"),
        lambda: sl.from_red_times(stats.expon(loc=5, scale=10), elapsed=7),
        lambda: sl.Exponential(0.1).delayed(2).after(3),
        lambda: sl.Mixture([sl.Exponential(0.1), sl.Exponential(0.1)]),
    ],
)
def test_an_exponential_law_has_a_critical_velocity_however_it_was_made(paper, make):
    assert sl.critical_velocity(replace(paper, law=make())) == pytest.approx(86.944521, abs=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sl.from_scipy(stats.weibull_min(1 - 1e-9, scale=10)),
        lambda: sl.from_scipy(stats.lomax(1e9, scale=1e10)),
        lambda: sl.Mixture([sl.Exponential(0.1), sl.Exponential(0.09)], [1, 1e-20]),
        lambda: sl.Exponential(0.1).until(2000),
        lambda: sl.Exponential(0.1).delayed(1e-6),
    ],
)
def test_a_law_that_is_only_nearly_exponential_has_none(paper, make):
    assert sl.critical_velocity(replace(paper, law=make())) is None
