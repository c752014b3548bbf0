import numpy as np
import pytest

import stopline as sl
from stopline.feedback import baselines
from stopline.trajectory import braking_loss


def cost(p, policy, dt=1.0):
    path = sl.rollout(p, policy, dt, shield=True)
    return sl.score(p, path) + p.energy_price * braking_loss(p.law, path)


def test_the_mpc_is_near_the_optimum_when_the_mean_wait_is_the_truth(urban):
    p = urban(sl.Countdown(8), 60)
    path = sl.rollout(p, baselines.mpc(p, 0.5, shares=[1.0]), 0.5, shield=True)
    assert sl.assess(p, path).regret < 0.02


def test_the_idm_keeps_its_speed_at_the_distance_of_equilibrium(urban):
    policy = baselines.idm_policy(urban(sl.Uniform(60)), np.array([0, -1, 2, 1, 0]))
    wanted = 10 * 1 + 10**2 / (2 * np.sqrt(2 * 2))
    assert policy(0, wanted / np.sqrt(1 - (10 / 15) ** 4), 10) == pytest.approx(0)


def test_the_constant_is_tuned_on_the_cost_and_not_on_the_delay_alone(urban):
    free, priced = urban(sl.Uniform(9), 60), urban(sl.Uniform(9), 60, energy_price=0.2)
    tuned = baselines.constant(priced, 1.0)
    assert cost(priced, tuned) < cost(priced, baselines.constant(free, 1.0)) - 0.1


@pytest.mark.parametrize("baseline", [baselines.constant, baselines.idm, baselines.mpc])
def test_a_car_that_a_baseline_cannot_drive_is_refused_by_name(urban, baseline):
    with pytest.raises(sl.InvalidProblem, match="jerk"):
        baseline(urban(sl.Uniform(9), jerk=1), 0.5)
