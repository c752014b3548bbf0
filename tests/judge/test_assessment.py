import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interp1d

import stopline as sl
from stopline.display.units import Unit, Units
from stopline.files.output import json_text
from stopline.judge.figure import assessment_figure
from stopline.solution import solution_of
from stopline.studies.suite.cases import optimum
from stopline.trajectory import Trajectory, late_braking

NAMES = ["paper_exponential", "uniform_short", "countdown_near", "two_atoms_safe", "steps"]
TOWN = sl.Problem(law=sl.Exponential(0.1), distance=200, v0=15, v_max=15, alpha=2, beta=4)


def solved(name):
    problem = sl.suite(name)[name]
    return problem, optimum(name, problem)


@pytest.mark.parametrize("name", [*NAMES, "jerk", "fading_alpha"])
@pytest.mark.parametrize(("step", "most"), [(1.0, 0.15), (0.1, 5e-3), (7e-4, 5e-4)])
def test_the_sampled_and_rounded_optimum_is_legal_with_little_regret(name, step, most):
    problem, best = solved(name)
    t = np.arange(0, best.end_time, step)
    report = sl.assess(problem, (t.round(4), best.velocity(t).round(4)), reference=best)
    assert report.violations == ()
    assert 0 <= report.regret < most


@pytest.mark.parametrize("name", [*NAMES, "jerk", "fading_alpha"])
def test_the_optimum_of_looser_limits_is_forgiven_but_cannot_beat_the_true_one(name):
    problem, best = solved(name)
    looser = {key: getattr(problem, key) * 1.0004 for key in ("distance", "alpha", "beta")}
    cheat = sl.solve(replace(problem, **looser), solver="auto" if problem.extensions else "chain")
    report = sl.assess(problem, cheat, reference=best)
    assert cheat.expected_cost < best.expected_cost - 1e-4
    assert report.legal
    assert report.expected_cost > best.expected_cost - 1e-5
    assert not sl.assess(problem, cheat, reference=best, tol=1e-6).legal


@pytest.mark.parametrize(
    ("trajectory", "limit", "size", "time"),
    [
        (([0, 10], [14, 0]), "v0", 1, 0),
        (([0, 1, 3, 9], [15, 14, 16, 0]), "v_max", 1, 3),
        (([0, 8, 9], [15, -1, 0]), "reverse", 1, 8),
        (([0, 3, 4, 9], [15, 5, 8, 0]), "alpha", 1, 3),
        (([0, 1, 2, 3.2], [15, 11, 6, 1.2]), "beta", 1, 1),
        (([0, 5, 5], [15, 15, 0]), "beta", math.inf, 5),
        (([0, 10, 20], [15, 15, 0]), "distance", 25, 20 - math.sqrt(100 / 3)),
        (([0, 11.5, 15.25], [15, 15, 0]), "distance", 0.625, 15.25 - math.sqrt(0.3125)),
        (([0, 5], [15, 10]), "end", 10, 5),
        (([1, 9], [15, 0]), "start", 1, 0),
        (([0, 5, 9], [15, math.nan, 0]), "finite", math.inf, 5),
        (lambda t: math.inf, "finite", math.inf, 0),
    ],
)
def test_a_broken_limit_is_reported_with_its_size_and_time(trajectory, limit, size, time):
    report = sl.assess(TOWN, trajectory)
    first = report.violations[0]
    assert not report.legal
    assert (first.limit, first.size, first.time) == (
        limit,
        pytest.approx(size),
        pytest.approx(time),
    )
    assert json.loads(json_text(report.to_dict()))["violations"][0]["limit"] == limit


def test_an_illegal_trajectory_has_a_delay_and_every_violation():
    report = sl.assess(TOWN, ([0, 20, 21], [15, 15, 0]))
    assert [violation.limit for violation in report.violations] == ["distance", "beta"]
    assert report.regret < 0 < report.expected_delay
    legend = assessment_figure(report).axes[0].get_legend()
    assert "beta broken by 11 at $t$ = 20" in [text.get_text() for text in legend.get_texts()]


def test_a_breach_split_over_many_small_steps_is_still_seen():
    t = np.linspace(0, 15 / 4.04, 20_001)
    (violation,) = sl.assess(TOWN, (t, 15 - 4.04 * t)).violations
    assert (violation.limit, violation.size) == ("beta", pytest.approx(0.04))


def test_coarse_samples_do_not_excuse_running_the_red():
    t = np.arange(0.0, 17.0)
    report = sl.assess(TOWN, (t, np.minimum(15, 4 * (15.4 - t)).clip(0)))
    assert [violation.limit for violation in report.violations] == ["distance"]


def test_a_safe_problem_takes_only_plans_that_can_stop():
    problem, best = solved("uniform_safe")
    bold = sl.solve_exact(replace(problem, safe=False))
    t = np.linspace(0, problem.law.q, 4001)
    for plan in (bold, bold.velocity):
        assert [violation.limit for violation in sl.assess(problem, plan).violations] == ["safe"]
        with pytest.raises(sl.InvalidProblem, match="a safe plan must be able to stop"):
            sl.score(problem, plan)
    assert sl.score(problem, best) == pytest.approx(best.expected_delay, abs=1e-7)
    assert 0 <= sl.assess(problem, (t, best.velocity(t))).regret < 1e-5


@pytest.mark.parametrize(("name", "limit"), [("jerk", "jerk"), ("fading_alpha", "alpha_at_v_max")])
def test_the_papers_optimum_breaks_the_limit_of_a_further_car(name, limit):
    problem, best = solved(name)
    plain = sl.solve_exact(replace(problem, **{limit: None}))
    assert [v.limit for v in sl.assess(problem, plain, reference=best).violations] == [limit]
    with pytest.raises(sl.InvalidProblem, match=limit):
        sl.score(problem, plain)
    assert sl.score(problem, best) == pytest.approx(best.expected_delay, abs=1e-4)


def test_with_a_price_on_energy_the_regret_is_in_cost():
    problem, best = solved("dear_energy")
    report = sl.assess(problem, sl.solve_exact(replace(problem, energy_price=0)), reference=best)
    assert report.expected_delay < best.expected_delay
    assert report.regret == pytest.approx(
        report.expected_delay + 0.032 * report.braking_loss - 13.5273, abs=1e-3
    )


def test_the_error_in_speed_is_given_only_where_the_optimum_is_unique():
    late = [0, 275 / 24, 275 / 24 + 3.75], [15, 15, 0]
    t = np.linspace(0, 30, 30_001)
    apart = np.abs(np.interp(t, *late) - sl.solve_exact(TOWN).velocity(t)).max() / 15
    assert sl.assess(TOWN, late).velocity_error == pytest.approx(apart, rel=1e-3)
    assert sl.assess(replace(TOWN, law=sl.Countdown(20)), late).velocity_error is None


def test_time_differences_are_times_and_tables_are_trajectories():
    t, v = pd.to_timedelta([0, 500, 20_000], unit="ms"), [15, 15, 0]
    delay = sl.score(TOWN, ([0, 0.5, 20], v))
    forms = (t.to_numpy(), v), (list(t.to_pytimedelta()), v), pd.DataFrame({"t": t, "v": v})
    for form in (*forms, np.column_stack([[0, 0.5, 20], v])):
        assert sl.score(TOWN, form) == delay
        assert sl.assess(TOWN, form).expected_delay == pytest.approx(delay, rel=1e-12)


def test_a_noisy_function_is_assessed_with_a_note():
    report = sl.assess(TOWN, lambda t: np.round(np.maximum(15 - t, 0), 4))
    assert report.expected_delay == pytest.approx(sl.score(TOWN, ([0, 15], [15, 0])), abs=1e-3)
    assert "noisy" in report.notes[0]


def test_a_reference_for_another_problem_is_refused():
    with pytest.raises(sl.InvalidProblem, match="different problem: distance"):
        sl.assess(TOWN, ([0, 9], [15, 0]), reference=sl.solve_exact(replace(TOWN, distance=99)))


def test_under_a_jerk_limit_the_slope_at_an_atom_gains_nothing(urban):
    problem = urban(sl.Discrete([15, 25]), jerk=1.5)
    best = sl.solve(problem)
    assert abs(sl.assess(problem, best, reference=best).regret) < 2e-5


@pytest.mark.parametrize(
    "form",
    [
        lambda t, v: list(zip(t, v, strict=True)),
        lambda t, v: np.rec.fromarrays([t, v], names="t,v"),
        interp1d,
    ],
)
def test_rows_records_and_an_interpolator_that_ends_at_rest_are_trajectories(form):
    t, v = np.array([0.0, 4, 14]), np.array([15.0, 14, 0])
    delay = sl.score(TOWN, (t, v))
    assert sl.assess(TOWN, form(t, v)).expected_delay == pytest.approx(delay, abs=1e-7)


def test_only_assess_takes_a_function_that_ends_and_it_says_so():
    ends = interp1d([0, 14], [15, 0])
    assert "fails after t = 14," in sl.assess(TOWN, ends).notes[0]
    with pytest.raises(sl.InvalidProblem, match="fails at t"):
        sl.score(TOWN, ends)


def test_a_function_that_fails_while_the_car_moves_is_refused():
    with pytest.raises(sl.InvalidProblem, match="fails at t"):
        sl.assess(TOWN, interp1d([0, 5], [15, 10]))


def test_a_car_that_never_stops_is_followed_only_until_the_red_has_faded():
    (ran,) = sl.assess(TOWN, lambda t: 15).violations
    assert (ran.limit, ran.time) == ("distance", pytest.approx(200 / 15))
    assert ran.size < 15 * 600


def test_a_reference_with_a_jerk_limit_does_not_beat_itself(urban):
    problem = urban(sl.Exponential(0.05), jerk=1)
    best = sl.solve(problem)
    report = sl.assess(problem, best, reference=best)
    assert report.regret == 0
    assert not report.notes


def test_a_policy_is_told_about_rollout():
    with pytest.raises(sl.InvalidProblem, match="rollout"):
        sl.assess(TOWN, lambda t, distance, v: -1)


def test_a_file_whose_clock_starts_after_the_red_is_timed_from_its_first_row(tmp_path):
    problem = replace(TOWN, law=sl.Uniform(30), v0=12, distance=150)
    (tmp_path / "drive.csv").write_text("t,v\n1000,12\n1025,0\n")
    report = sl.assess(problem, tmp_path / "drive.csv")
    assert report.expected_delay == pytest.approx(sl.score(problem, ([0, 25], [12, 0])))
    assert any("first row" in note for note in report.notes)


def test_an_overshoot_is_stated_with_no_guess_at_its_cause():
    # This drive is 6 m past the line. Euler steps of its own speeds would just reach the line.
    t = np.arange(27.0)
    v = 12 - 12 * t / 26
    problem = replace(TOWN, law=sl.Uniform(30), v0=12, distance=150)
    (crossed,) = sl.assess(problem, (t, v)).violations
    assert crossed.size == pytest.approx(6)
    assert crossed.message.endswith("is 6 past it at t = 26")
    with pytest.raises(sl.InvalidProblem, match=r"is 6 past it at t = 26$"):
        sl.score(problem, (t, v))


def test_a_trajectory_is_no_sample_and_is_forgiven_nothing_for_it():
    t = np.arange(0.0, 17.0)
    problem, v = replace(TOWN, distance=208.125), np.minimum(15, 4 * (15.75 - t)).clip(0)
    assert sl.assess(problem, (t, v)).legal
    assert not sl.assess(problem, Trajectory(t, v)).legal


def test_samples_at_rest_count_only_if_they_keep_the_step():
    problem = replace(TOWN, distance=100, v0=8, jerk=2)
    s_curve = np.arange(9), [8, 8, 8, 7, 4, 1, 0, 0, 0]
    assert sl.assess(problem, s_curve, reference=any_plan(problem)).legal
    assert not sl.assess(TOWN, ([0, 11.5, *np.arange(15.25, 22)], [15, 15, *[0] * 7])).legal


def any_plan(problem):
    """A reference for tests that ask only what is legal, and need not wait for a solver."""
    return solution_of(problem, late_braking(problem), solver="none", multiplier=0)


@pytest.mark.parametrize(
    ("car", "other", "limit"),
    [
        ({"beta_at_v_max": 3}, {"beta_at_v_max": 3.5}, "beta_at_v_max"),
        ({"beta_at_v_max": 6}, {"beta_at_v_max": None, "beta": 4.8}, "beta_at_v_max"),
        ({"jerk": 1, "a0": -1.5}, {"a0": 0}, "jerk"),
        ({"jerk": 1, "a0": 1, "beta_at_v_max": 6}, {"a0": -1}, "jerk"),
    ],
)
def test_brakes_that_depend_on_speed_and_the_acceleration_now_are_checked(urban, car, other, limit):
    problem = urban(sl.Exponential(0.05), **car)
    own, theirs = any_plan(problem), late_braking(replace(problem, **other))
    t = np.arange(0, own.end_time + 0.1, 0.1)
    for form in (own, (t, own.velocity(t).round(4))):
        report = sl.assess(problem, form, reference=own)
        assert report.legal
        assert report.expected_delay == pytest.approx(own.expected_delay, abs=5e-3)
    assert [v.limit for v in sl.assess(problem, theirs, reference=own).violations] == [limit]
    with pytest.raises(sl.InvalidProblem, match=limit):
        sl.score(problem, theirs)


def test_violations_are_shown_in_the_users_units_and_stored_in_the_problems():
    report = sl.assess(TOWN, ([0, 10, 20], [15, 15, 0]))
    feet = Units(Unit("ft", 0.3048), Unit("mph", 0.44704), Unit("ft/s²", 0.3048))
    assert "speed 19.4 mph" in (told := report.facts(units=feet)["Violations"])
    assert "is 82 ft past it" in told
    assert "is 25 past it" in json_text(report.to_dict())
