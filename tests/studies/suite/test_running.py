import functools
import math
import os
import threading
import time
from contextlib import closing

import numpy as np
import pytest

import stopline as sl
from entrants import dynamic_programming, late_braking
from stopline.studies.suite.entrant import Entrant


def test_whatever_a_solver_does_is_a_row_and_the_run_goes_on(urban):
    lock = threading.Lock()  # cannot be pickled, so the worker must be a copy of this process
    deeds = {
        "error": lambda: 1 / 0,
        "timeout": lambda: time.sleep(600),
        "crash": lambda: os._exit(3),
        "invalid": lambda: ([0, 9], [12, math.nan]),
        "nothing": lambda: None,
        "illegal": lambda: lambda t: 12.0,
        "exits": lambda: exit(2),
        "ok": lambda: lock and ([0, 20], [12, 0]),
    }
    cases = {name: urban(sl.Uniform(60), 200 + i) for i, name in enumerate(deeds)}
    rows = sl.benchmark(lambda p: [*deeds.values()][int(p.distance) - 200](), cases, time_limit=1)
    assert [row["status"] for row in rows] == [
        {"nothing": "invalid", "exits": "error"}.get(name, name) for name in deeds
    ]
    causes = ["ZeroDivision", "1 s", "code 3", "finite", "NoneType", "crosses", "SystemExit", ""]
    assert all(cause in row["reason"] for cause, row in zip(causes, rows, strict=True))
    assert [row["regret"] is None for row in rows] == [True] * 7 + [False]


def test_a_closure_runs_in_another_process_and_may_return_a_function():
    here = os.getpid()
    (row,) = sl.benchmark(lambda p: os.getpid() != here and sl.solve_exact(p).velocity, "uniform")
    assert (row["solver"], row["status"], row["grade"]) == ("lambda", "ok", "easy")
    assert row["regret"] < 1e-7


def test_a_rollout_leaves_the_worker_exactly():
    def solver(p):
        return sl.rollout(p, lambda t, distance, v: np.sin(t) - 0.3, dt=0.7, shield=True)

    problems = sl.suite("uniform")
    with closing(Entrant(solver, problems, 60)) as entrant:
        there = entrant.attempt("uniform").trajectory
    here, t = solver(problems["uniform"]), np.linspace(0, 60, 999)
    assert there.origin == "exact" and (there.line.velocity(t) == here.velocity(t)).all()


def test_a_solver_that_caches_its_answers_is_timed_on_new_work_and_not_on_its_start():
    seen, lock = set(), threading.Lock()

    @functools.cache
    def cached(p):
        time.sleep(0.1 if seen else 1)
        seen.add(lock)
        return late_braking.solve(p)

    (row,) = sl.benchmark(lambda p: cached(p), "uniform")
    assert row["status"] == "ok" and 0.1 <= row["seconds"] < 1


def test_a_solver_that_dies_on_the_warm_up_still_gets_its_cases():
    lock, case = threading.Lock(), sl.suite()["uniform"]
    (row,) = sl.benchmark(
        lambda p: late_braking.solve(p) if lock and p == case else os._exit(1), "uniform"
    )
    assert row["status"] == "ok"


@pytest.mark.parametrize("fault", [lambda p: {}["k"], lambda p: np.stack([])])
def test_an_error_is_placed_in_the_solvers_own_file(fault):
    (row,) = sl.benchmark(fault, "uniform", time_limit=None)
    assert row["reason"].endswith(f"(test_running.py, line {fault.__code__.co_firstlineno})")


def test_an_illegal_answer_never_outranks_a_legal_one():
    solvers = {"runs the red": lambda p: p.fastest, "late": late_braking.solve}
    calls = []
    rows = sl.benchmark(
        solvers, "steps", beside="chain", time_limit=None, progress=lambda *at: calls.append(at)
    )
    assert [row["rank"] for row in rows] == [None, 2, 1]
    assert [row["solver"] for row in rows.standings()] == ["stopline chain", "late", "runs the red"]
    assert "runs the red: 0 of 1 legal" in [t.get_text() for t in rows.plot().get_legend().texts]
    assert calls == [(0, 3), (1, 3), (2, 3), (3, 3)]


def test_dynamic_programming_is_legal_near_the_optimum_and_caught_by_a_limit_it_ignores():
    cases = ["exponential", "countdown", "window_safe", "jerk"]
    *known, jerk = sl.benchmark(dynamic_programming.solve, cases, time_limit=None, tol=1e-9)
    assert np.max([row["regret"] for row in known]) < 0.3
    assert (jerk["status"], "beyond jerk" in jerk["reason"]) == ("illegal", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "chain"}, "must be a function"),
        ({"solver": lambda t, distance, v: 0}, "returns stopline.rollout"),
        ({"cases": ["unifrom"]}, "did you mean 'uniform'"),
        ({"cases": []}, "cases is empty"),
        ({"time_limit": 0}, "time_limit must be positive"),
        ({"beside": ["chian"]}, "beside takes"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, message):
    with pytest.raises(sl.InvalidProblem, match=message):
        sl.benchmark(**{"solver": late_braking.solve} | arguments)


def test_a_policy_that_takes_any_arguments_is_driven():
    policy = np.vectorize(lambda t, distance, v: 0.0)
    (row,) = sl.benchmark(lambda problem: policy, cases="window", time_limit=None)
    assert (row["status"], row["dt"]) == ("ok", 0.5)
