import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import stopline as sl
from stopline.feedback import rollout


def make(problem, dt=0.5):
    return gymnasium.make("stopline.environment:RedLight-v0", problem=problem, dt=dt)


def wavering(observation):
    return np.cos(9 * observation[:1])


def episode(env, agent, seed=None):
    """The observations, the infos and the return."""
    observation, info = env.reset(seed=seed)
    seen, total, over = [(observation.tolist(), info)], 0.0, False
    while not over:
        observation, reward, over, truncated, info = env.step(agent(observation))
        assert observation in env.observation_space
        assert not truncated
        seen.append((observation.tolist(), info))
        total += reward
    return seen, total


@pytest.mark.parametrize("case", ["window", "heavy_tail", "signal_aged_safe", "fading_alpha"])
def test_it_passes_gymnasiums_checker_without_a_warning(case):
    with warnings.catch_warnings(action="error"):
        check_env(make(case).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("more", [{}, {"alpha_at_v_max": 0.5}, {"energy_price": 0.02}])
def test_the_rewards_add_up_to_minus_the_cost_with_a_green_inside_a_step(urban, more):
    p = urban(sl.Countdown(13.3), 120, **more)
    path = rollout(p, lambda t, d, v: (a := np.cos(9 * t / 13.3)) * (2 if a > 0 else 4), 0.5, True)
    cost = sl.score(p, path) + p.energy_price * sl.trajectory.braking_loss(p.law, path)
    assert episode(make(p), wavering, 0)[1] == pytest.approx(-cost, rel=1e-6)


def test_the_mean_return_agrees_with_assess():
    env = make("exponential_from_rest", dt=2)
    env.reset(seed=1)
    returns = [episode(env, wavering)[1] for _ in range(1500)]
    report = env.unwrapped.assess(wavering)
    assert report.legal
    assert abs(np.mean(returns) + report.expected_delay) < 3 * np.std(returns) / 1500**0.5


def test_greens_within_one_step_look_the_same_to_the_agent(urban):
    env = make(urban(sl.Window(7.01, 7.49), 100))
    (first, one), (second, other) = (episode(env, wavering, seed) for seed in (1, 2))
    assert (first == second, one == other) == (True, False)
    assert episode(env, wavering, 1)[1] == one


def test_one_path_of_a_random_agent_is_not_passed_off_as_its_regret():
    env, rng = make("uniform").unwrapped, np.random.default_rng(0)
    assert env.assess(wavering).notes == ()
    assert "one of its paths" in env.assess(lambda _: rng.normal()).notes[0]


def test_vector_environments_are_seeded_each_for_itself():
    def rewards(seed):
        envs = gymnasium.make_vec("stopline.environment:RedLight-v0", 2, render_mode=None)
        envs.reset(seed=seed)
        return sum(envs.step(np.ones((2, 1)))[1] for _ in range(120)).tolist()

    assert rewards(1) == rewards(1) and rewards(1)[0] != rewards(1)[1] == rewards(2)[0]


def test_what_it_cannot_take_is_named():
    for problem, cause in [("jerk", "car with jerk"), ("easy", "one case"), ("windo", "'window'")]:
        with pytest.raises(sl.InvalidProblem, match=cause):
            make(problem)
    env = make("window").unwrapped
    env.reset(seed=0)
    with pytest.raises(sl.InvalidProblem, match="the agent must give one number, but gave nan"):
        env.step(np.nan)
