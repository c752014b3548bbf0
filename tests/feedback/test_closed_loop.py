import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stopline as sl
from stopline.feedback import closed_loop, rollout
from stopline.feedback.held_car import HeldCar


def full_throttle(t, distance, v):
    return math.inf


def test_a_step_is_exact_where_it_reaches_v_max_or_rest(urban):
    path = rollout(urban(sl.Uniform(60)), lambda t, distance, v: 9 if t < 4 else -9, dt=2)
    assert path.t.tolist() == [0, 1.5, 2, 4, 6, 7.75, 8]
    assert path.v.tolist() == [12, 15, 15, 15, 7, 0, 0]


def test_the_policy_sees_the_state_of_the_trajectory_at_multiples_of_dt(urban):
    seen = []
    path = rollout(urban(sl.Uniform(10)), lambda *state: seen.append(state) or -0.5, dt=0.3)
    t, distance, v = np.array(seen).T
    assert t.tolist() == [0.3 * k for k in range(34)]
    assert distance == pytest.approx(200 - path.position(t))
    assert (v, path.t[-1]) == (pytest.approx(12 - t / 2), 10)


@settings(max_examples=40)
@given(
    st.sampled_from([sl.Uniform(3), sl.Countdown(14.2), sl.Exponential(1)]),
    st.floats(18, 250),
    st.floats(0.2, 5),
    st.sampled_from([{}, {"safe": True}, {"alpha_at_v_max": 0.3}]),
    st.integers(0, 99),
)
def test_any_shielded_policy_is_legal(law, distance, dt, more, seed):
    p = sl.Problem(law=law, distance=distance, v0=12, v_max=15, alpha=2, beta=4, **more)
    rng = np.random.default_rng(seed)
    assert sl.score(p, rollout(p, lambda *_: rng.normal(1, 4), dt, shield=True)) >= 0


@pytest.mark.parametrize(
    ("t", "distance", "v"), [(0, 25, 12), (0, 0.6, 2), (0, 42.9, 14), (8, 22, 12), (0, 1, 0)]
)
def test_the_shield_leaves_exactly_the_stopping_distance(urban, t, distance, v):
    car = HeldCar(urban(sl.Uniform(10)), 1)
    left, w, _ = car.advance(distance, v, car.shield(t, distance, v, 1), 1)
    assert left == pytest.approx(car.stopping_distance(t + 1, w), abs=1e-12)


@pytest.mark.parametrize("distance", [0, 200, 5000])
def test_without_the_shield_running_the_red_is_illegal_however_unlikely(urban, distance):
    p = urban(sl.Exponential(0.1), distance, v0=0)
    assert [v.limit for v in sl.assess(p, rollout(p, full_throttle)).violations] == ["distance"]


def test_a_car_that_has_stood_for_long_may_start_again(urban):
    p = urban(sl.Countdown(100), 60, v0=0)
    path = rollout(p, lambda t, distance, v: 2.0 * (t > 92.495), dt=0.01)
    assert path.velocity(np.array([92.5, 100])) == pytest.approx([0, 15])


@pytest.mark.parametrize("policy", [lambda t, d, v: -1, lambda t, d, v: -v / 2])
def test_it_ends_on_a_heavy_tail_whether_the_car_stands_or_creeps(policy):
    p, times = sl.suite()["heavy_tail"], []
    path = rollout(p, lambda *state: times.append(state[0]) or policy(*state), dt=0.5)
    assert (len(times) < 10_000, p.law.survival(times[-1]) < 2e-12) == (True, True)
    assert sl.assess(p, path).legal


def test_a_rare_red_that_ends_is_driven_at_every_step(urban):
    p = urban(sl.Discrete([5, 1000], [1, 1e-4]), 60, v0=0)
    path = rollout(p, lambda t, distance, v: 2.0 * (t >= 992.5), dt=0.5)
    assert path.velocity(np.array([992.5, 1000])) == pytest.approx([0, 15])


def test_a_steady_crawl_ends_behind_the_shield_and_runs_the_red_without_it(urban):
    p, crawl = urban(sl.Exponential(1), 2, v0=0), lambda t, distance, v: 0.01 - v
    assert rollout(p, crawl, dt=1, shield=True).t[-1] < 30
    assert not sl.assess(p, rollout(p, crawl, dt=1)).legal


def test_a_car_that_never_settles_is_an_error(urban, monkeypatch):
    monkeypatch.setattr(closed_loop, "MOST_STEPS", 100)
    with pytest.raises(sl.SolveError, match="not ended after 100 steps, at t = 1,"):
        rollout(urban(sl.Uniform(60)), full_throttle, dt=0.01)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, r"ZeroDivisionError.*\(test_closed_loop.py, line"),
        (lambda: math.nan, "gave nan"),
        (lambda: None, "gave None"),
        (lambda: "1", "gave '1'"),
        (lambda: np.zeros(2), r"shape \(2,\)"),
        (lambda: (np.zeros(1), None), "a tuple"),
    ],
)
def test_a_faulty_policy_gets_the_time_and_the_state(urban, answer, cause):
    with pytest.raises(sl.InvalidProblem, match=cause) as error:
        rollout(urban(sl.Uniform(60)), lambda t, d, v: answer() if t >= 1 else np.zeros(1), 0.5)
    assert "at t = 1, distance = 188, v = 12" in str(error.value)


@pytest.mark.parametrize("field", ["jerk", "beta_at_v_max"])
def test_a_car_that_held_accelerations_cannot_drive_is_refused_by_name(urban, field):
    with pytest.raises(sl.InvalidProblem, match=f"cannot drive a car with {field}"):
        rollout(urban(sl.Uniform(60), **{field: 3}), full_throttle)


@pytest.mark.parametrize(
    "law", [sl.Exponential(1), sl.Uniform(26), sl.suite()["bell"].law], ids=str
)
@pytest.mark.parametrize("dt", [0.5, 0.3])
def test_every_shielded_state_is_a_valid_problem(urban, law, dt):
    # The car cruises and then brakes, so that a step starts at v = 2.4e-5, 7e-11 from the line.
    v0, speeds = 6 * 4 * dt + 2.4e-5, []
    p = urban(law, 21 * v0 + v0**2 / 8, v0=v0)

    def replanning(t, distance, v):
        if t < 50:
            replace(p, law=law.after(t), distance=distance, v0=v)
        speeds.append(v)
        return 0

    rollout(p, replanning, dt, shield=True)
    assert pytest.approx(2.4e-5, rel=1e-3) in speeds
