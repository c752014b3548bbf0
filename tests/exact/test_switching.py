from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import stopline as sl
from densities_study.references import REFERENCES, reference_error
from stopline.exact.ironing import distance_for_price
from stopline.exact.switching import tracing
from stopline.studies.curve.check import landing_of

STEP = sl.from_table([0, 14, 14, 60], [3, 3, 1, 1])
SIGNAL = Path(__file__).parents[2] / "benchmarks" / "signals" / "oregon_1136_phase6.csv"


def branches(curve):
    return 1 + np.isnan(curve.t).sum()


def exact_plan(problem, v0, multiplier):
    """The exact solver's plan from this speed, and from the distance that has this price."""
    car = replace(problem, v0=v0)
    return sl.solve_exact(replace(car, distance=distance_for_price(car, multiplier)))


@pytest.mark.parametrize("reference", REFERENCES, ids=lambda one: f"{one.law} {one.distance}")
def test_the_reference_values_match(reference):
    assert reference_error(reference) < 1e-6


def test_an_exponential_law_has_the_papers_level_line(paper):
    curve = sl.switching_curve(paper, until=50, points=11)
    assert curve.t == pytest.approx(np.linspace(0, 50, 11))
    assert curve.v == pytest.approx(86.944521, abs=1e-6)
    # The general method, which knows no closed form, finds the same line.
    traced = sl.switching_curve(replace(paper, law=paper.law.until(400)), until=50)
    assert traced.trend == "constant" and traced.v == pytest.approx(86.944521, abs=1e-6)


def test_each_point_solves_both_equations(urban):
    law = stats.lomax(6, scale=15)
    curve = sl.switching_curve(urban(sl.from_scipy(law)), points=6)
    assert len(curve.t) == 6 and (np.diff(curve.multiplier) < 0).all()
    for t, v, mu in zip(curve.t, curve.v, curve.multiplier, strict=True):

        def pressure(s, t=t, v=v, mu=mu):
            return mu - 2 * law.sf(s) - law.pdf(s) * (15 - v + 4 * (s - t))

        assert pressure(t) == pytest.approx(0, abs=1e-11 * mu)
        assert quad(pressure, t, t + v / 4, epsabs=1e-12)[0] == pytest.approx(0, abs=1e-11 * mu)


def test_a_step_gives_a_curve_that_turns_back(urban):
    curve = sl.switching_curve(urban(STEP))
    assert len(curve.t) == 200 and branches(curve) == 1
    assert (curve.t[0], curve.v[0]) == pytest.approx((14, 0), abs=0.01)
    assert (curve.t[-1], curve.v[-1]) == pytest.approx((14, 15), abs=0.01)
    assert curve.t.min() == pytest.approx(12.2, abs=0.05)
    assert curve.v[curve.t.argmin()] == pytest.approx(11, abs=0.7)


@pytest.mark.parametrize(
    ("law", "safe", "point", "ending"),
    [
        (STEP, False, 50, "el beta stop"),
        (STEP, False, -20, "el beta el stop"),  # the braking ends before rest
        (sl.Exponential(0.2).until(15), False, -10, "el beta"),  # and here at q
        (sl.Uniform(30), True, 100, "el beta stop"),  # and here after q
    ],
)
def test_the_exact_solver_switches_at_the_curves_points(urban, law, safe, point, ending):
    problem = urban(law, safe=safe)
    curve = sl.switching_curve(problem)
    landing = landing_of(curve, exact_plan(problem, 15, curve.multiplier[point]))
    assert " ".join(landing.plan.pattern).endswith(ending)
    assert (landing.t, landing.v) == pytest.approx((curve.t[point], curve.v[point]), abs=1e-8)


def test_the_curve_does_not_depend_on_the_start(urban):
    near = sl.switching_curve(urban(STEP, 5, v0=0))
    far = sl.switching_curve(urban(STEP, 700, v0=15))
    assert np.array_equal(near.t, far.t) and np.array_equal(near.v, far.v)


def test_a_switch_that_only_a_slow_start_reaches_is_on_the_curve(urban):
    problem = urban(sl.from_formula("(1 + t/15)^-7"))
    curve = sl.switching_curve(problem)
    t, v, multiplier = curve.t[1], curve.v[1], curve.multiplier[1]
    assert v < 15 - 4 * t  # full braking from v_max passes above this point
    assert exact_plan(problem, v, multiplier).switch_velocity == pytest.approx(v, abs=1e-8)


def test_one_price_can_have_two_switches_from_different_starts(urban):
    problem = urban(sl.from_red_times([2, 3, 4.5, 7, 30]))
    curve = sl.switching_curve(problem, points=1000)
    plans = [exact_plan(problem, v0, 2.3) for v0 in np.linspace(0, 15, 6)]
    landings = [landing_of(curve, plan) for plan in plans if plan.switch_velocity]
    assert len({round(landing.t, 6) for landing in landings}) == 2
    assert max(landing.miss for landing in landings) < 1e-5


def test_a_short_braking_beside_a_corner_is_on_the_curve(urban):
    problem = urban(sl.from_table([0, 20, 60], [10, 1, 0.9]), beta=8)
    curve = sl.switching_curve(problem)
    # The braking shrinks to nothing where the isobar is just as steep as β at the corner.
    assert (curve.t[-1], curve.v[-1]) == pytest.approx((20, 15 - 6 / 0.45), abs=2e-3)


@pytest.mark.parametrize(
    ("law", "count"), [(STEP, 1), (sl.from_formula("2 - tanh(3*(t - 14))", 60), 2)]
)
def test_a_branch_is_found_that_lies_within_a_narrow_range_of_prices(urban, law, count):
    problem = urban(law, beta=2.001)
    curve = sl.switching_curve(problem, points=21)
    assert branches(curve) == count and curve.v[0] < 0.01 and np.nanmax(curve.v) > 14.99
    switch_velocity = exact_plan(problem, 15, curve.multiplier[10]).switch_velocity
    assert switch_velocity == pytest.approx(curve.v[10], abs=1e-5)


def test_a_real_signal_has_a_branch_for_each_step(urban):
    reds = np.loadtxt(SIGNAL, skiprows=1)
    problem = urban(sl.from_red_times(reds))
    curve = sl.switching_curve(problem, points=2000)
    assert curve.complete and branches(curve) > 60
    for distance, v0 in [(230, 15), (300, 3), (480, 9), (560, 0), (620, 15)]:
        plan = sl.solve_exact(replace(problem, distance=distance, v0=v0))
        assert landing_of(curve, plan).miss < 1e-4


def test_a_law_with_too_many_steps_says_that_branches_are_missing(urban, monkeypatch):
    monkeypatch.setattr(tracing, "MOST_STEPS", 2)
    curve = sl.switching_curve(urban(sl.from_red_times([10, 15, 20, 25, 30])))
    assert not curve.complete and "--smooth" in curve.notes[-1]


def test_a_switch_at_the_very_moment_of_leaving_v_max_is_none(urban):
    curve = sl.switching_curve(urban(sl.from_table([0, 20], [1, 0])))
    assert curve.complete and branches(curve) == 1
