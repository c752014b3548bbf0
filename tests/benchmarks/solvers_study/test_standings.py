import numpy as np
import pytest

from solvers_study.matches import Result
from solvers_study.standings import leads, performance_ratios, standings

RESULTS = [
    Result("p", 1, "steady", "right", build_seconds=0.005, solve_seconds=0.003),
    Result("p", 2, "steady", "right", build_seconds=0.016, solve_seconds=0.015),
    Result("p", 1, "rash", "right", build_seconds=0.0, solve_seconds=0.001),
    Result("p", 2, "rash", "wrong", false_claim=True, build_seconds=0.0, solve_seconds=0.001),
    Result("p", 1, "slow", "time limit"),
    Result("p", 2, "slow", "not run"),
    Result("p", 1, "absent", "skipped"),
]


def test_a_quick_wrong_answer_costs_the_time_limit():
    steady, rash, slow = standings(RESULTS, time_limit=1.999)
    assert (steady.solver, steady.solve_seconds) == ("steady", pytest.approx(0.007))
    assert steady.total_seconds == pytest.approx((0.009 * 0.032) ** 0.5 - 0.001)
    assert rash.solve_seconds == pytest.approx((0.002 * 2) ** 0.5 - 0.001)
    assert (rash.right, rash.wrong, rash.false_claims) == (1, 1, 1)
    assert (slow.out_of_time, slow.total_seconds) == (2, pytest.approx(1.999))


def test_only_a_right_answer_sets_the_pace_of_a_profile():
    ratios = {solver: own.tolist() for solver, own in performance_ratios(RESULTS).items()}
    assert ratios == {"steady": [1, 3], "rash": [1, np.inf], "slow": [np.inf, np.inf]}


def test_a_lead_is_over_the_fastest_rival_that_is_right():
    times = {"ours": 1.0, "slow": 50.0, "quick": 20.0, "our other": 2.0}
    runs = [Result("p", 1, solver, "right", solve_seconds=s) for solver, s in times.items()]
    runs.append(Result("p", 1, "rash", "wrong", solve_seconds=3.0))
    assert leads(runs, "ours", ["slow", "quick", "rash"]) == {"p": 20}
    assert leads(runs, "ours", ["rash"]) == {}
