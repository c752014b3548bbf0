import numpy as np
import pytest

import stopline as sl
from stopline.model.evaluation import evaluate


@pytest.mark.parametrize("law", [sl.Exponential(0.05), sl.Discrete([4, 10, 25]), sl.Countdown(6)])
def test_the_general_formula_tends_to_the_papers(urban, law):
    t, v = np.array([0, 1.5, 8, 20.0]), np.array([12, 15, 15, 0.0])
    nearly = evaluate(urban(law, jerk=1e9, alpha_at_v_max=2 - 1e-8), t, v)
    assert nearly == pytest.approx(evaluate(urban(law), t, v), abs=1e-6)


def test_a_car_that_cruises_at_the_limit_loses_nothing(urban):
    car = urban(sl.Uniform(10), v0=15, jerk=1, alpha_at_v_max=1)
    assert evaluate(car, np.array([0, 0, 10.0]), np.full(3, 15.0)) == (0, 0)


def test_a_car_that_stands_loses_the_wait(urban):
    car = urban(sl.Uniform(10), v0=0, jerk=1)
    assert evaluate(car, np.zeros(1), np.zeros(1)) == pytest.approx((5, 0))


def test_samples_of_a_ramp_have_its_acceleration_at_an_atom(urban):
    car, t = urban(sl.Discrete([1]), jerk=1), np.linspace(0, 1, 11)
    assert evaluate(car, t, car.fastest(t))[0] == pytest.approx(0, abs=1e-4)
