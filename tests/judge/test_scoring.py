import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

import stopline as sl
from accuracy_study.random_problems import random_problem
from stopline.judge.scoring import score

ENDLESS = sl.Problem(law=sl.Exponential(0.1), distance=200, v0=15, v_max=15, alpha=2, beta=4)
SHORT = replace(ENDLESS, law=sl.Uniform(14))


def stated_accuracy(problem):
    return 1e-9 * (problem.law.mean + problem.v_max / problem.alpha)


@pytest.mark.parametrize("exp", [math.exp, np.exp])
def test_a_car_that_only_tends_to_rest_at_the_line_has_its_closed_form_delay(exp):
    delay = 1 / 0.1 + (0.5625 - 1) / 0.175 - 0.5625 / 0.25
    assert score(ENDLESS, lambda t: 15 * exp(-0.075 * t)) == pytest.approx(
        delay, abs=stated_accuracy(ENDLESS)
    )


def test_a_slow_approach_under_a_heavy_tail_matches_the_definition_of_delay():
    problem = replace(ENDLESS, law=sl.from_density(lambda t: (1 + t / 20) ** -2.5))

    def speed(t):
        return 15 / (1 + 0.075 * t) ** 2

    def lost(t):
        x = 200 * (1 - 1 / (1 + 0.075 * t))
        return 0.075 * (1 + t / 20) ** -2.5 * ((15 - speed(t)) ** 2 / 60 - x / 15)

    delay = 40 + quad(lost, 0, np.inf, epsabs=1e-11, epsrel=1e-11)[0]
    assert score(problem, speed) == pytest.approx(delay, abs=stated_accuracy(problem))


def test_a_function_with_kinks_and_a_restart_scores_as_its_arrays():
    t, v = [0, math.pi, math.pi + 3.75, 40.1, 41.3, 41.9], [15, 15, 0, 0, 2.4, 0]
    assert score(ENDLESS, lambda s: np.interp(s, t, v)) == pytest.approx(
        score(ENDLESS, (t, v)), abs=stated_accuracy(ENDLESS)
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_solution_scores_its_own_delay_in_every_form(seed):
    _, problem = random_problem(seed, ["uniform", "exponential", "triangular"])
    exact, qp = sl.solve_exact(problem), sl.solve(problem, solver="pava", cells=200)
    for solution in (exact, qp):
        for form in (solution, solution.velocity):
            assert score(problem, form) == pytest.approx(
                solution.expected_delay, abs=stated_accuracy(problem)
            )


def test_the_optimum_for_a_wrong_law_is_legal_if_it_stops_and_does_worse():
    wrong = sl.solve_exact(replace(ENDLESS, law=sl.Uniform(60)))
    assert score(ENDLESS, wrong) > sl.solve_exact(ENDLESS).expected_delay + 1e-4


def test_a_solution_that_counts_on_green_is_refused_for_a_longer_red():
    with pytest.raises(sl.InvalidProblem, match="ends at t = 14 at speed"):
        score(ENDLESS, sl.solve_exact(SHORT))


def test_what_a_profile_does_once_the_light_is_surely_green_is_ignored():
    problem = replace(ENDLESS, law=sl.Countdown(10))
    assert score(problem, lambda t: 15 if t <= 10 else math.nan) == 0
    assert score(problem, ([0, 10, 10, 11], [15, 15, 0, 0])) == 0
    assert score(problem, ([0, 20, 21], [15, -5, 99])) == pytest.approx(10 / 3 + 100 / 60)


def test_a_car_that_never_moves_loses_the_whole_wait():
    for standing in (([0], [0]), lambda t: 0):
        assert score(replace(ENDLESS, v0=0), standing) == pytest.approx(10)


FINE = np.linspace(0, 15 / 4.001, 200_001)


@pytest.mark.parametrize(
    ("velocity", "message"),
    [
        (([0, 10], [14, 0]), "speed 14 at t = 0, and must start at v0 = 15"),
        (([0, 1, 3, 9], [15, 14, 16, 0]), "speed 16 at t = 3, above v_max = 15$"),
        (lambda t: 15 - t, "has speed -.*, below 0$"),
        (
            ([0, 3, 4, 9], [15, 5, 8, 0]),
            "accelerates at 3 from t = 3 to 4, beyond the 2 that alpha",
        ),
        (([0, 2, 5], [15, 15, 0]), "brakes at 5 from t = 2 to 5, beyond the 4 that beta"),
        ((FINE, 15 - 4.001 * FINE), "brakes at 4.001 from t = 0.00.*beyond the 4"),
        (([0, 5, 5], [15, 15, 0]), "brakes in no time from t = 5"),
        (lambda t: 15 if t < 5 else 0, "brakes at .* from t = 5 to 5, beyond"),
        (lambda t: 15, "crosses the line at t = 13.3333 at speed 15"),
        (lambda t: np.maximum(15 - t, 1e-3), "crosses the line at t = 87515 "),
        (([0, 26.67], [15, 0]), "is 0.025 past it at t = 26.67$"),
        (([0, 20, 21], [15, 15, 0]), "crosses the line"),  # the earlier of two faults
        (([0, 5], [15, 10]), "ends at t = 5 at speed 10, while the light may still be red"),
        (([0, 5, 9], [15, math.nan, 0]), "no finite speed at t = 5"),
        (lambda t: math.inf, "no finite speed at t = 0"),
        (([1, 9], [15, 0]), "must start at t = 0"),
        (([0, 9, 8], [15, 0, 0]), "times must rise"),
        (([0, 9], [15]), "2 times and 1 speeds"),
        (([0, 9], [15, "x"]), "plain numbers"),
        (lambda t, distance, v: 0, r"as a policy.*stopline.rollout\(problem, policy\)"),
        (15, "a function of t, a pair of arrays"),
        (lambda: 15, "the velocity fails at t = .* with TypeError"),
    ],
)
def test_an_illegal_profile_is_refused_with_its_time_and_limit(velocity, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        score(ENDLESS, velocity)


def test_a_noisy_function_is_refused_and_not_scored_roughly(monkeypatch):
    monkeypatch.setattr("stopline.judge.profiles.MOST_SAMPLES", 200_000)
    with pytest.raises(sl.SolveError, match="pass arrays"):
        score(ENDLESS, lambda t: np.float32(15 * np.exp(-t / 10)))
