from dataclasses import replace

import numpy as np
import pytest

import stopline as sl
from real_signals_study import ages, drivers
from real_signals_study.trials import HELD_OUT, IN_SAMPLE, at_signal

CAR = {"distance": 200, "v0": 15, "v_max": 15, "alpha": 2, "beta": 4}
REDS = np.array([30.0, 34, 31, 38, 20, 33])


def test_driven_savings_are_the_difference_of_the_expected_delays():
    problem = at_signal(REDS, CAR)
    saved, arrivals = ages.savings(problem, ages.aged_driver(problem, REDS, None), REDS, 1)
    aged = replace(problem, law=sl.from_red_times(REDS, elapsed=19), safe=True)
    gain = (
        sl.score(aged, drivers.late_braking(aged)) - sl.solve(aged, solver="chain").expected_delay
    )
    assert saved.sum() / arrivals.sum() == pytest.approx(gain, abs=1e-4)
    assert gain > 0.05


def test_the_kernel_is_chosen_without_the_scored_reds():
    other = np.append(REDS[:3], [60, 15, 90])
    held = [ages.age_trials("s", reds, CAR, 2)[1] for reds in (REDS, other)]
    assert [trial.sample for trial in held] == [HELD_OUT] * 2
    assert held[0].smooth == held[1].smooth
    assert held[0].gains != held[1].gains


def test_beating_a_driver_who_knows_more_is_a_fault():
    gains = {ages.ALONE: 0.6, ages.RAW: 0.5, drivers.KNOWS_T: 1.0}
    assert len(ages.AgeTrial("s", IN_SAMPLE, 1.0, gains, {}).faults) == 1
    assert ages.AgeTrial("s", HELD_OUT, 1.0, gains, {}).faults == []
