import os
import time

import numpy as np
import pytest

import stopline as sl
from solvers_study import matches as league
from solvers_study.entrants import ENTRANTS, IPOPT, PAVA, Entrant, attempt, league_grid
from solvers_study.matches import TOLERANCE, Judge, Rules, play
from solvers_study.transcriptions import plain_clarabel
from stopline.studies.league.worker import Worker

CAR = {"alpha": 2, "beta": 4, "v_max": 15}
STEPS = sl.Problem(law=sl.from_red_times([20, 20, 24, 45]), distance=300, v0=12, **CAR)
FAR = sl.Problem(law=sl.Exponential(0.5), distance=900, v0=10, **CAR)
ONCE = Rules(time_limit=60, repeats=1)


@pytest.mark.parametrize("entrant", ENTRANTS, ids=lambda entrant: entrant.name)
def test_every_entrant_solves_a_small_step_density(entrant):
    pytest.importorskip(entrant.package)
    _, excess = Judge(STEPS, 40).score(attempt(entrant, STEPS, 40).speeds)
    assert excess < TOLERANCE


def test_the_plain_cvxpy_model_is_the_same_problem():
    _, excess = Judge(STEPS, 40).score(plain_clarabel(STEPS, league_grid(STEPS, 40)))
    assert excess < TOLERANCE


def test_the_grids_error_at_a_kink_excuses_no_error_elsewhere():
    judge, speeds = Judge(FAR, 100), attempt(PAVA, FAR, 100).speeds
    speeds[30] -= 1e-3 * FAR.v_max
    error, excess = judge.score(speeds)
    assert error == judge.grid_error > 1e-3
    assert excess == pytest.approx(1e-3)


def test_a_qp_of_the_wrong_problem_does_not_excuse_itself(monkeypatch):
    assemble, nearer = league.assemble, sl.Problem(law=STEPS.law, distance=250, v0=12, **CAR)
    monkeypatch.setattr(league, "assemble", lambda _, grid: assemble(nearer, grid))
    qp = assemble(nearer, league_grid(STEPS, 2000))
    speeds = league.node_speeds(nearer, qp, league.Backend.named("pava", STEPS.law).solve(qp)[0].x)
    assert Judge(STEPS, 2000).score(speeds)[1] > TOLERANCE


def test_a_direct_transcription_claims_a_wrong_optimum_at_a_far_light():
    pytest.importorskip("casadi")
    (result,) = play(IPOPT, "far", FAR, [100], ONCE)
    assert (result.outcome, result.false_claim) == ("wrong", True) and result.error > 0.1


def test_a_wrong_answer_that_admits_it_is_no_false_claim():
    (result,) = play(Entrant("hasty", "clarabel", {"max_iter": 2}), "far", FAR, [100], ONCE)
    assert (result.outcome, result.status, result.false_claim) == ("wrong", "user_limit", False)


def test_a_solver_that_raises_fails_each_size():
    broken = Entrant("broken", "clarabel", {"no_such_setting": 1})
    assert [r.outcome for r in play(broken, "far", FAR, [50, 100], ONCE)] == ["failed"] * 2


def test_larger_sizes_are_not_run_after_a_time_out():
    slow = Entrant("slow", "clarabel")
    results = play(slow, "far", FAR, [200_000, 100_000], Rules(time_limit=1e-3))
    assert [(r.cells, r.outcome) for r in results] == [
        (100_000, "time limit"),
        (200_000, "not run"),
    ]


def test_a_missing_solver_is_skipped():
    (result,) = play(Entrant("ghost", "no_such_solver"), "far", FAR, [100], ONCE)
    assert (result.outcome, result.status) == ("skipped", "no_such_solver is not installed")


def test_runs_are_repeated_and_their_memory_is_measured():
    (result,) = play(PAVA, "far", FAR, [200_000], Rules(time_limit=60, repeats=3, enough=np.inf))
    assert (result.outcome, result.repeats) == ("right", 3)
    assert not result.megabytes < 8 * 200_000 / 1e6  # NaN where it cannot be measured


def test_a_worker_is_killed_at_the_time_limit():
    with Worker() as worker:
        with pytest.raises(TimeoutError):
            worker.call(0.05, time.sleep, 600)
        with pytest.raises(sl.SolveError, match="died"):
            worker.call(60, abs, -1)


def test_a_crash_of_the_worker_is_an_error_of_ours():
    with Worker() as worker, pytest.raises(sl.SolveError, match="died"):
        worker.call(60, os._exit, 3)
