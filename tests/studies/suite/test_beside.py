import pytest

import stopline as sl
from entrants import late_braking, timed_arrival


def run(solvers, cases, **more):
    return sl.benchmark(solvers, cases, time_limit=None, **more)


def test_the_set_feedback_is_fixed():
    cases = sl.suite("feedback")
    assert (" ".join(cases), cases.dt) == (
        "uniform uniform_from_rest exponential exponential_switch steps kinks "
        "countdown_near window window_likely bell two_atoms signal_aged",
        0.5,
    )


def test_the_baselines_have_their_published_regrets_and_never_replace_a_namesake():
    def mpc(problem):
        return timed_arrival.control(problem)

    mine, *rows = run(mpc, "window", beside="baselines")
    assert (mine["solver"], mine["status"]) == ("mpc", "ok")
    assert {row["solver"]: (row["regret"], row["dt"]) for row in rows} == {
        "baseline late_braking": (pytest.approx(0.93, abs=0.005), None),
        "baseline constant": (pytest.approx(0.082, abs=0.0005), 0.5),
        "baseline idm": (pytest.approx(0.15, abs=0.05), 0.5),  # SciPy's search may change
        "baseline mpc": (pytest.approx(0.15, abs=0.005), 0.5),
        "baseline optimal_policy": (pytest.approx(0, abs=1e-6), 0.5),
    }
    with pytest.raises(sl.InvalidProblem, match="another name"):
        run({"baseline mpc": mpc}, "window", beside=["mpc"])


def test_a_policy_is_driven_behind_the_shield_and_a_rollout_is_marked_as_not_held_to_dt():
    def full_throttle(t, distance, v):
        return 2.0

    solvers = {
        "policy": lambda p: full_throttle,
        "rollout": lambda p: sl.rollout(p, full_throttle, 0.5, shield=True),
        "faulty": lambda p: lambda t, distance, v: 1 / (t - 1),
    }
    policy, rollout, faulty = run(solvers, "window")
    assert (policy["regret"], policy["dt"], rollout["dt"]) == (rollout["regret"], 0.5, None)
    assert faulty["status"] == "error" and "failed at t = 1," in faulty["reason"]


def test_an_assessment_is_scored_by_its_trajectory():
    window = sl.suite()["window"]
    report = sl.assess(window, sl.rollout(window, timed_arrival.control(window), shield=True))
    same, other = run(lambda p: report, ["window", "uniform_from_rest"])
    assert (same["regret"], other["status"]) == (pytest.approx(report.regret), "illegal")


def test_there_is_one_late_braking():
    cases = ["uniform", "uniform_short", "out_of_reach", "window_safe", "jerk", "brakes_fade"]
    rows = run(late_braking.solve, cases, beside="late_braking")
    entrant, baseline = rows.by_solver().values()
    for same in (entrant, rows.baseline()):
        assert [row["score"] for row in same] == [row["score"] for row in baseline]
        delays = [row["expected_delay"] for row in baseline]
        assert [row["expected_delay"] for row in same] == pytest.approx(delays, abs=1e-4)
