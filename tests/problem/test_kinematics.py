import re

import numpy as np
import pytest

import stopline as sl
from stopline.problem.kinematics import Closing

# The limit is followed; not reached; falls too fast at low speed; and always falls too fast.
WAYS = [
    Closing(2),
    Closing(0.8, 0.08),
    Closing(2, 0, 1),
    Closing(0.8, 0.08, 1),
    Closing(9, 0, 1),
    Closing(0.2, 0.3, 0.25),
    Closing(0.8, 0.3, 0.2),
]


def test_lag_under_a_jerk_limit_matches_a_linear_programs_values():
    lags = Closing(2, 0, 1).lag([15, 5, 1, 0.5], [0, -2, 1, -1])
    assert lags == pytest.approx([71.25, 31.9167, 0.5038, 1.8333], abs=5e-5)


@pytest.mark.parametrize("way", WAYS)
def test_the_quickest_way_is_legal_and_its_lag_is_its_integral(way):
    t = np.linspace(0, way.corners(14, -0.5)[-1], 20_001)[:-1]
    gap, a = way.state(14, -0.5, t)
    assert np.trapezoid(gap, t) == pytest.approx(way.lag(14, -0.5), rel=1e-6)
    assert -np.diff(gap) / t[1] == pytest.approx((a[1:] + a[:-1]) / 2, abs=1e-3)
    assert (a <= way.limit + way.fade * gap + 1e-12).all()
    assert np.abs(np.diff(a)).max() <= way.jerk * t[1] * (1 + 1e-6)


@pytest.mark.parametrize("way", WAYS)
def test_derivatives_match_differences(way):
    by_gap, by_a, curve, skew, rest = way.derivatives(np.array([14.0]), np.array([-0.5]), 1e-9)
    for dg, da in 1e-3 * np.array([(1, 0), (0, 1), (1, 1)]):
        before, here, after = (way.lag(14 + s * dg, -0.5 + s * da) for s in (-1, 0, 1))
        assert after - before == pytest.approx(2 * (by_gap * dg + by_a * da)[0], rel=1e-6)
        second = curve * (dg + skew * da) ** 2 + rest * da**2
        assert after - 2 * here + before == pytest.approx(second[0], rel=1e-4, abs=1e-13)


def test_a_car_that_cannot_stop_under_its_jerk_limit_is_told_a_distance_that_works(urban):
    with pytest.raises(sl.InfeasibleProblem, match="jerk = 1") as refusal:
        urban(sl.Exponential(0.05), 30, jerk=1)
    enough = float(re.search(r"works is ([\d.]+)", str(refusal.value))[1])
    assert enough == pytest.approx(12**1.5, rel=1e-7)
    assert sl.solve(urban(sl.Exponential(0.05), enough, jerk=1)).pattern == ("jerk", "stop")


def test_only_the_distance_covered_on_red_counts(urban):
    assert urban(sl.Uniform(1), jerk=1).shortest_distance == pytest.approx(12 - 1 / 6)


def test_run_up_and_lag_are_the_cars_own(urban):
    paper, smooth = urban(sl.Uniform(60)), urban(sl.Uniform(60), v0=0, jerk=1)
    assert (paper.run_up, paper.lag) == pytest.approx((56.25, 2.25))
    assert (smooth.run_up, smooth.lag) == pytest.approx((71.25, 71.25))


def test_the_limit_on_acceleration_cannot_rise(urban):
    with pytest.raises(sl.InvalidProblem, match="alpha_at_v_max = 3 is above alpha = 2"):
        urban(sl.Uniform(60), alpha_at_v_max=3)
