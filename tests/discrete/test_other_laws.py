"""Laws outside the paper's assumptions, where only the bounds and hand calculations can judge."""

import numpy as np
import pytest

import stopline as sl

BELL = sl.from_formula("exp(-((t - 20)/4)^2/2)")


@pytest.mark.parametrize("options", [{}, {"cells": 282}])
def test_a_countdown_is_met_with_a_run_up(urban, options):
    solution = sl.solve(urban(sl.Countdown(12), 60, v0=15), **options)
    assert solution.pattern == ("beta", "stop", "alpha")
    speed = np.sqrt(2 * 2 * (60 - 15**2 / 8))
    assert solution.expected_delay == pytest.approx(12 + (15 - speed) ** 2 / 60 - 4, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"cells": 40}])
def test_a_countdown_with_room_to_spare_ends_on_the_line_at_full_speed(urban, options):
    solution = sl.solve(urban(sl.Countdown(30), 200), **options)
    assert (solution.position(30), solution.velocity(30)) == pytest.approx((200, 15))
    assert solution.expected_delay == pytest.approx(30 - 200 / 15 - 9 / 60, abs=1e-9)


def test_a_late_window_is_solved_with_a_warning(urban):
    law = sl.from_table([10, 20], [1, 1])
    solution = sl.solve(urban(law, 100, v0=18, v_max=18, alpha=2.5, beta=2.5))
    assert solution.expected_delay == pytest.approx(12.423621, abs=1e-5)
    assert not solution.assumptions_hold
    assert "may not be unique" in solution.notes[0]


@pytest.mark.parametrize("distance", [40, 200, 330])
def test_coarse_bounds_enclose_fine_ones_for_a_bell(urban, distance):
    lower, upper = sl.solve(urban(BELL, distance)).delay_bounds
    assert upper - lower < 1e-4
    for cells in (20, 65):
        coarse = sl.solve(urban(BELL, distance), cells=cells).delay_bounds
        assert coarse[0] <= upper
        assert lower <= coarse[1]


def test_the_car_sets_off_again_for_a_late_peak(urban):
    law = sl.from_table([0, 5, 200, 202], [1, 0, 50], kind="steps")
    solution = sl.solve(urban(law, 100))
    assert solution.velocity(200) > 10
    assert np.ptp(solution.delay_bounds) < 1e-4


def test_pava_refuses_them(urban):
    with pytest.raises(sl.InvalidProblem, match="use the solver auto"):
        sl.solve(urban(BELL), solver="pava")


def test_the_horizon_grows_to_take_in_a_tall_peak_of_little_mass(urban):
    # The first horizon overlooks so unlikely a peak, and the car is at rest by then.
    law = sl.from_table([0, 30, 100, 100.001], [1, 0, 15], kind="steps")
    solution = sl.solve(urban(law, 100), solver="chain")
    # The car sets off so that ∫ P dt = 0 along its run-up: μ v / α = mass · v_max, nearly.
    speed = 2 * law.survival(99) * 15 / solution.multiplier
    assert solution.velocity(100.001) == pytest.approx(speed, rel=0.02)
