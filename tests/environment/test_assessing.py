from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

import stopline as sl
from stopline.environment import assess


def make(problem="window", **more):
    return gymnasium.make("stopline.environment:RedLight-v0", problem=problem, **more)


def holding(action):
    return lambda observation: np.array([action], np.float32)


def wavering(observation):
    return np.cos(9 * observation[:1])


def test_actions_pass_through_the_wrappers():
    env = wrappers.RescaleAction(make(), np.float32(0), np.float32(1))
    assert assess(env, holding(0.4)).expected_delay == pytest.approx(17.6, abs=0.05)
    assert env.unwrapped.assess(holding(0.4)).expected_delay == pytest.approx(10.23, abs=0.005)


def test_wrappers_with_a_memory_give_the_delay_of_real_episodes(urban):
    env = make(urban(sl.Countdown(13.3), 120))
    env = wrappers.FrameStackObservation(wrappers.MaxAndSkipObservation(env, 3), 2)

    def agent(stack):
        return wavering(stack[0])

    observation, over, total = env.reset()[0], False, 0.0
    while not over:
        observation, reward, over, _, _ = env.step(agent(observation))
        total += reward
    assert assess(env, agent).expected_delay == pytest.approx(-total)


def test_a_time_limit_does_not_cut_it_short_and_holds_again_afterwards():
    env = wrappers.Autoreset(make("heavy_tail", max_episode_steps=2))
    assert assess(env, wavering).regret == assess(make("heavy_tail"), wavering).regret
    env.reset(seed=4)
    assert [env.step([0.0])[3] for _ in range(2)] == [False, True]


def test_running_statistics_and_the_generator_stay_as_they_are():
    env = wrappers.NormalizeObservation(make(random_start=True))
    for seed in range(9):
        env.reset(seed=seed)
    before = env.obs_rms.count, env.np_random.bit_generator.state
    assert assess(env, lambda seen: np.cos(seen[1:2])).notes == ()
    assert (env.obs_rms.count, env.np_random.bit_generator.state) == before
    assert env.update_running_mean


def test_a_start_is_held_against_its_own_optimum_and_is_by_default_the_problems():
    env, p = make(random_start=True), sl.suite()["window"]
    near = replace(p, distance=50, v0=3)
    expected = sl.assess(near, sl.rollout(near, lambda *_: 2, 0.5, shield=True))
    assert assess(env, holding(1), distance=50, v0=3).regret == pytest.approx(expected.regret)
    assert assess(env, holding(1)).reference.problem == p
    with pytest.raises(sl.InfeasibleProblem):
        assess(env, holding(1), distance=10)


def test_a_bare_environment_goes_on_where_it_was_and_a_wrapped_one_needs_a_reset():
    env, undisturbed = make(), make()
    env.reset(seed=0)
    undisturbed.reset(seed=0)
    env.unwrapped.assess(wavering)
    assert env.step([0.3])[1:] == undisturbed.step([0.3])[1:]
    assess(env, wavering)
    with pytest.raises(sl.InvalidProblem, match="call reset"):
        env.step([0.3])


def test_one_path_of_a_random_agent_or_wrapper_is_not_passed_off_as_the_regret():
    env, rng = make("uniform"), np.random.default_rng(0)
    env.reset(seed=0)
    assert assess(env, wavering).notes == ()
    assert "one of its paths" in assess(env, lambda _: rng.normal(size=1)).notes[0]
    assert "one of its paths" in assess(wrappers.StickyAction(env, 0.5), wavering).notes[0]


class Deaf(gymnasium.Wrapper):
    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed)


class Impatient(gymnasium.Wrapper):
    def step(self, action):
        observation, reward, terminated, _, info = self.env.step(action)
        return observation, reward, terminated, observation[0] > 0.5, info


@pytest.mark.parametrize(
    ("wrap", "agent", "cause"),
    [
        (Deaf, wavering, "a wrapper changed the start"),
        (Impatient, wavering, "a wrapper ended the episode at t = 13,"),
        (lambda env: gymnasium.vector.SyncVectorEnv([lambda: env]), wavering, "SyncVectorEnv"),
        (lambda env: env, "PPO", "must be a function"),
        (lambda env: env, lambda seen: 1 / 0, "agent failed at t = 0, .*ZeroDivisionError"),
    ],
)
def test_what_would_give_a_wrong_regret_is_refused_and_the_green_comes_again(wrap, agent, cause):
    env = make()
    with pytest.raises(sl.InvalidProblem, match=cause):
        assess(wrap(env), agent, v0=3)
    env.reset(seed=3)
    assert any(env.step([0.0])[2] for _ in range(49))


def test_a_start_that_a_wrapper_chose_is_named():
    class Near(gymnasium.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=seed, options={"distance": 50, "v0": 3} | (options or {}))

    assert "distance = 50 and v0 = 3" in assess(Near(make()), holding(0.4)).notes[-1]
