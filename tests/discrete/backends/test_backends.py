from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import stopline as sl
from accuracy_study.random_problems import random_problem
from stopline.discrete.backends import cvxpy_qp
from stopline.discrete.backends.kernels import pava
from stopline.discrete.backends.polish import polish
from stopline.discrete.grid import first_horizon, uniform_grid
from stopline.discrete.qp import assemble, forced_answer
from stopline.discrete.verify import verify


def uniform_qp(problem, cells):
    return assemble(problem, uniform_grid(problem, first_horizon(problem), cells))


def spoil(monkeypatch, solver):
    """Make one solver claim that full braking is optimal."""
    run = cvxpy_qp.run

    def lying(qp, name, options):
        answer, _ = run(qp, name, options)
        return (replace(answer, x=qp.low) if name == solver else answer), "optimal"

    monkeypatch.setattr(cvxpy_qp, "run", lying)


def test_pava_and_clarabel_agree_on_the_same_qp():
    sizes = np.random.default_rng(0).integers(5, 1500, 44)
    qps = [uniform_qp(random_problem(seed)[1], cells) for seed, cells in enumerate(sizes)]
    qps = [qp for qp in qps if not forced_answer(qp)]
    assert len(qps) > 35
    for qp in qps:
        ours = pava.run(qp)
        raw, _ = cvxpy_qp.run(qp, "clarabel", cvxpy_qp.tuned_options("clarabel"))
        assert raw.x == pytest.approx(ours.x, abs=2e-4)
        assert polish(qp, raw).x == pytest.approx(ours.x, abs=1e-9)


def test_pava_is_exact_on_a_very_fine_grid(paper):
    solution = sl.solve(paper, cells=245_268, solver="pava")
    assert sl.compare(solution, sl.solve_exact(paper)).velocity_error < 1e-5


def test_verification_catches_an_error_that_the_objective_hides(paper):
    qp = uniform_qp(paper, 400)
    right = pava.run(qp)
    verify(qp, right)
    x = right.x.copy()
    x[[120, 140]] += [1e-6, -1e-6]  # on the arc: feasible, and worse by about 1e-15
    with pytest.raises(sl.SolveError, match=r"off the optimum by about 1\.0e-06"):
        verify(qp, replace(right, x=x))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda a, qp: {"x": a.x * np.nan}, "not finite"),
        (lambda a, qp: {"x": a.x + 0.01}, "breaks a limit"),
        (lambda a, qp: {"x": qp.high}, "crosses the line"),
        (lambda a, qp: {"x": qp.low}, "unused"),
        (lambda a, qp: {"slope_multipliers": a.slope_multipliers - 1e-3}, "does not touch"),
        (lambda a, qp: {"nu": a.nu * 1.001}, "off the optimum"),
    ],
)
def test_verification_names_what_is_wrong(paper, change, cause):
    qp = uniform_qp(paper, 100)
    right = pava.run(qp)
    with pytest.raises(sl.SolveError, match=cause):
        verify(qp, replace(right, **change(right, qp)))


def test_auto_moves_on_to_clarabel_and_says_so(paper, monkeypatch):
    spoil(monkeypatch, "osqp")
    solution = sl.solve(paper, cells=100)
    assert solution.solver == "clarabel"
    assert solution.history[0].hand_over == "osqp had not converged on 100 cells"
    assert solution.history[0].hand_over_code == "not_converged"
    assert not solution.notes
    assert solution.pattern == ("vmax", "el", "beta", "stop")


def test_a_named_solver_is_never_swapped(paper, monkeypatch):
    spoil(monkeypatch, "osqp")
    with pytest.raises(sl.SolveError, match="Try the solver clarabel"):
        sl.solve(paper, cells=100, solver="osqp")


@pytest.mark.parametrize("solver", ["osqp", "clarabel", "scs", "highs", "piqp"])
def test_each_solver_answers_in_silence(paper, solver, capfd):
    if solver not in cvxpy_qp.installed():
        pytest.skip(f"{solver} is not installed")
    solution = sl.solve(paper, cells=120, solver=solver)
    reference = sl.solve(paper, cells=120, solver="pava")
    assert sl.compare(solution, reference).velocity_error < 1e-10
    assert capfd.readouterr() == ("", "")


def test_ctrl_c_inside_osqp_is_not_a_failed_solve(paper, monkeypatch):
    import osqp

    interrupted = SimpleNamespace(info=SimpleNamespace(status="interrupted"))
    monkeypatch.setattr(osqp.OSQP, "solve", lambda *args, **kwargs: interrupted)
    with pytest.raises(KeyboardInterrupt):
        sl.solve(paper)
