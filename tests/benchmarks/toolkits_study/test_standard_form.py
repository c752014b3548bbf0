"""The toolkits get the same problem as stopline, and nothing of its answer."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from toolkits_study.cases import CASES
from toolkits_study.judging import Optimum
from toolkits_study.standard_form import standard_form


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def optimum(case):
    return Optimum(case)


def test_the_formulas_are_the_law(case):
    form = standard_form(case)
    law = case.build_law()
    t = np.linspace(0, form.horizon * form.time_unit, 50)
    density, survival = case.formulas(t, np)
    assert density == pytest.approx(law.density(t), abs=1e-8)
    assert survival == pytest.approx(law.survival(t), abs=1e-8)


def test_the_cost_is_the_delay_less_a_constant(optimum):
    form = optimum.form
    car = optimum.solution.problem
    t = np.union1d(np.linspace(0, form.horizon, 20_001), optimum.corners)
    scaled_cost = trapezoid(form.running_cost(t, optimum.speed(t)), t)
    cost = scaled_cost * form.cost_unit * form.time_unit
    constant = car.law.mean + car.v0 * (2 * car.v_max - car.v0) / (2 * car.alpha * car.v_max)
    assert cost + constant == pytest.approx(optimum.solution.expected_delay, abs=1e-6)


def test_the_bounds_on_the_final_time_hold_the_true_one(optimum):
    form = optimum.form
    assert form.earliest_rest < optimum.solution.end_time / form.time_unit < form.horizon


def test_the_cost_slope_is_the_derivative_of_the_running_cost(case):
    form = standard_form(case)
    t = np.linspace(0, form.horizon, 7)
    difference = (form.running_cost(t, 0.75) - form.running_cost(t, 0.25)) / 0.5
    assert form.cost_slope(t, 0.5) == pytest.approx(difference)


def test_the_guess_keeps_the_limits_and_is_far_from_the_optimum(optimum):
    form = optimum.form
    t = np.linspace(0, form.earliest_rest, 201)
    x, v, a = form.guess(t)
    assert (v[0], v[-1]) == pytest.approx((form.v0, 0))
    assert x[-1] == pytest.approx(form.distance, rel=1e-3)
    assert -form.beta <= a.min() and a.max() <= form.alpha
    assert np.abs(v - optimum.speed(t)).max() > 0.05
