import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import stopline as sl
from stopline.feedback import rollout


def make(problem, dt=0.5, **more):
    return gymnasium.make("stopline.environment:RedLight-v0", problem=problem, dt=dt, **more)


def wavering(observation):
    return np.cos(9 * observation[:1])


def episode(env, agent, seed=None, **start):
    """The observations, the infos and the return."""
    observation, info = env.reset(seed=seed, options=start)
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


def test_it_passes_the_checker_with_random_starts_and_frames():
    with warnings.catch_warnings(action="error"):
        check_env(make("window", random_start=True, render_mode="rgb_array").unwrapped)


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
    with pytest.raises(sl.InvalidProblem, match="render_mode is 'rgb_array' or None"):
        type(env)(render_mode="ansi")
    with pytest.raises(sl.InvalidProblem, match="random_start must be true or false"):
        make("window", random_start="no")


@pytest.mark.parametrize("setting", [{"dt": 0.1}, {"problem": "uniform"}])
def test_a_new_setting_is_obeyed_from_the_next_reset_and_no_step_comes_before(setting):
    env = make("window")
    episode(env, wavering, 0)
    env.reset()
    env.set_wrapper_attr(*next(iter(setting.items())))
    with pytest.raises(sl.InvalidProblem, match="call reset"):
        env.step([0.0])
    fresh = make(**{"problem": "window"} | setting)
    assert episode(env, wavering, 3) == episode(fresh, wavering, 3)
    assert env.unwrapped.assess(wavering).regret == fresh.unwrapped.assess(wavering).regret
    assert env.metadata == fresh.metadata


def test_a_setting_that_cannot_be_obeyed_is_refused_and_changes_nothing():
    env = make("window")
    before = episode(env, wavering, 0)
    for name, value, cause in [
        ("dt", -1, "must be positive"),
        ("problem", "jerk", "car with jerk"),
        ("v0", 3, "field of the problem"),
    ]:
        with pytest.raises(sl.InvalidProblem, match=cause):
            env.set_wrapper_attr(name, value)
    assert episode(env, wavering, 0) == before


def test_the_generator_alone_decides_the_episodes():
    env = make("window", random_start=True)

    def returns():
        return [episode(env, wavering)[1] for _ in range(3)]

    env.np_random = np.random.default_rng(5)
    first, saved, then = returns(), env.np_random.bit_generator.state, returns()
    env.np_random.bit_generator.state = saved
    assert returns() == then != first
    env.np_random = np.random.default_rng(5)
    assert returns() == first


def test_a_step_after_the_green_changes_nothing():
    env = make("window")
    (*_, (last, _)), _ = episode(env, wavering, 0)
    observation, reward, terminated, _, _ = env.step([1.0])
    assert (observation.tolist(), reward, terminated) == (last, 0, True)


def test_a_chosen_start_keeps_the_scales_and_lasts_one_episode(urban):
    p = urban(sl.Countdown(13.3))
    env = make(p)
    seen, total = episode(env, lambda _: [1.0], 0, distance=50, v0=3)
    assert seen[0] == (pytest.approx([0, 0.25, 0.2]), {"distance": 50, "v0": 3})
    near = replace(p, distance=50, v0=3)
    assert -total == pytest.approx(sl.score(near, rollout(near, lambda *_: 2, 0.5, True)))
    assert env.reset(options={"v0": 3})[1] == {"distance": 200, "v0": 3}
    assert env.reset()[1] == {"distance": 200, "v0": 12}


@pytest.mark.parametrize("random_start", [False, True])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speed": 3}, "options distance and v0, not 'speed'"),
        ({"distance": 201}, "beyond the observation's scale"),
        ({"v0": 16}, "above v_max"),
        ({"v0": -1}, "zero or positive"),
        ({"distance": np.nan}, "must be finite"),
        ({"distance": 17, "v0": 12}, "cannot stop"),
        ([50, 3], "must be a dictionary"),
    ],
)
def test_a_start_that_cannot_be_driven_or_observed_is_refused(options, cause, random_start):
    with pytest.raises(sl.InvalidProblem, match=cause):
        make("window", random_start=random_start).reset(options=options)


@pytest.mark.parametrize(("law", "fastest"), [(sl.Uniform(60), 160**0.5), (sl.Uniform(2), 14)])
def test_random_starts_fill_the_states_that_can_stop(urban, law, fastest):
    env = make(urban(law, 20), random_start=True)
    env.reset(seed=0)
    distance, v0 = np.array([list(env.reset()[1].values()) for _ in range(400)]).T
    assert 0 <= v0.min() < 0.2 and fastest - 0.2 < v0.max() <= fastest
    assert distance.min() < 1 and 19.9 < distance.max() <= 20
    near = [env.reset(options={"distance": 2})[1] for _ in range(20)]
    assert {start["distance"] for start in near} == {2}
    assert 3 < max(start["v0"] for start in near) <= 4


def test_a_time_limit_truncates_an_episode_under_a_heavy_tail():
    env = make("heavy_tail", max_episode_steps=4)
    env.reset(seed=4)
    assert [env.step([0.0])[2:4] for _ in range(4)] == [(False, False)] * 3 + [(False, True)]


def test_frames_show_the_car_moving_and_the_light_turning_green(urban):
    env = make(urban(sl.Countdown(2), 40), dt=1, render_mode="rgb_array_list")
    episode(env, wavering, 0)
    frames = np.array(env.render())
    assert (frames.shape, frames.dtype) == ((3, 400, 640, 3), np.uint8)
    assert env.metadata["render_fps"] == 1
    roads = frames[:, :110]
    assert [(road == (0x00, 0x9E, 0x73)).all(axis=2).any() for road in roads] == [0, 0, 1]
    car = [(road == (0x00, 0x72, 0xB2)).all(axis=2).nonzero()[1].mean() for road in roads]
    assert car[0] < car[1] < car[2]
