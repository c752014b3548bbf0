import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import stopline as sl
from accuracy_study.random_problems import random_problem
from stopline.discrete.backends import backend, cvxpy_qp
from stopline.discrete.backends.coarsening import Coarsened
from stopline.discrete.backends.kernels import chain
from stopline.discrete.backends.polish import polish
from stopline.discrete.grid import first_horizon, uniform_grid
from stopline.discrete.qp import Answer, assemble

ROAD = {"distance": 200, "v0": 12, "v_max": 15, "alpha": 2, "beta": 4}
REDS = np.random.default_rng(0).uniform(15, 60, 40).round(1)
TOWN = sl.Problem(law=sl.Exponential(0.1), **ROAD)
HARD = {
    "far light": random_problem(52)[1],
    "window": sl.Problem(law=sl.Window(12, 45, likely=25), **ROAD),
    "atoms, safe": sl.Problem(law=sl.from_red_times(REDS, elapsed=10), safe=True, **ROAD),
}


def uniform_qp(problem, cells):
    return assemble(problem, uniform_grid(problem, first_horizon(problem), cells))


@pytest.fixture
def sizes(monkeypatch):
    """The number of variables in each QP that goes to CVXPY."""
    seen, run = [], cvxpy_qp.run

    def counted(qp, *rest):
        seen.append(len(qp.weight))
        return run(qp, *rest)

    monkeypatch.setattr(cvxpy_qp, "run", counted)
    return seen


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
def test_sixteen_thousand_cells_are_solved(solver):
    solution = sl.solve(TOWN, cells=16_000, solver=solver)
    assert solution.expected_delay == pytest.approx(3.5254988, abs=5e-8)
    assert not solution.notes


@pytest.mark.parametrize("name", HARD)
def test_a_fine_grid_is_solved_by_coarsening_it(name, sizes, monkeypatch):
    delay = sl.solve(HARD[name], cells=20_000, solver="chain").expected_delay
    monkeypatch.setattr(backend, "kernel", None)  # the second opinion must not lean on them
    solution = sl.solve(HARD[name], cells=20_000)
    assert solution.expected_delay == pytest.approx(delay, rel=1e-9)
    assert solution.history[0].hand_over == "20,000 cells are too many for osqp"
    assert max(sizes) < 10_000


def test_the_whole_qp_is_solved_if_coarsening_does_not_help(sizes, monkeypatch):
    monkeypatch.setattr(backend, "COARSE_REFINEMENTS", 0)
    assert sl.solve(TOWN, cells=4100).expected_delay == pytest.approx(3.5254988, abs=1e-6)
    assert sizes[-1] == 4101


def test_coarsening_keeps_a_light_that_is_almost_too_near_feasible():
    near = sl.Problem(law=sl.Uniform(60), **ROAD | {"distance": 18.00001})
    whole = uniform_qp(near, 30_001)
    coarse = Coarsened(whole).qp
    assert len(coarse.weight) < 2100
    assert coarse.distance_residual(coarse.low) == pytest.approx(
        whole.distance_residual(whole.low), abs=1e-14
    )


def test_osqp_finishes_ordinary_default_solves():
    problems = [random_problem(seed, road_scale=True)[1] for seed in range(5)]
    assert sum(sl.solve(problem).solver == "osqp" for problem in problems) >= 4


def test_polishing_takes_in_many_missed_limits_in_few_iterations():
    qp = uniform_qp(HARD["far light"], 4000)
    right = chain.run(qp)
    braking = np.flatnonzero(right.slope_multipliers < 0)
    missed, x = braking[-100:], right.x.copy()
    x[missed + 1] += 0.01 * qp.fall[missed] * np.arange(1, 101)
    links = right.slope_multipliers.copy()
    links[missed] = 0.0
    assert polish(qp, Answer(x, links, right.nu), 30).x == pytest.approx(right.x, abs=1e-9)


def test_a_solver_that_takes_bounds_gets_the_speed_limits_as_bounds():
    pytest.importorskip("piqp")
    program, _, _ = cvxpy_qp.pose(uniform_qp(TOWN, 50), native_bounds=True)
    data, _, _ = program.get_problem_data("PIQP")
    assert data["F"].shape[0] == 2 * 50 + 1 and np.isfinite(data["upper_bounds"]).all()


def test_a_raw_answer_has_the_multipliers_of_the_qp(paper):
    qp = uniform_qp(paper, 60)
    raw, _ = cvxpy_qp.run(qp, "clarabel", cvxpy_qp.tuned_options("clarabel"))
    gradient = qp.gradient(raw.x, raw.nu) - np.diff(raw.slope_multipliers, prepend=0, append=0)
    free = (raw.x > 1e-3) & (raw.x < qp.high - 1e-3)
    assert np.abs(raw.slope_multipliers).max() > 1e-5
    assert gradient[free] == pytest.approx(0, abs=1e-9)


def test_auto_gives_osqp_more_iterations_before_it_hands_over(sizes, monkeypatch):
    monkeypatch.setitem(backend.AUTO_OPTIONS, "osqp", ({"max_iter": 1}, {"max_iter": 1000}))
    assert sl.solve(TOWN, cells=100).solver == "osqp" and len(sizes) == 2


def test_a_hand_over_has_a_code_and_names_the_solver_that_was_left():
    (step,) = sl.solve(HARD["atoms, safe"], cells=300).history
    assert (step.solver, step.took_over_from) == ("clarabel", "osqp")
    assert (step.hand_over_code, step.hand_over) == ("too_large", "300 cells are too many for osqp")


def test_a_slow_solve_moves_to_a_process_and_gives_the_same_answer(monkeypatch):
    qp, options = uniform_qp(TOWN, 200), cvxpy_qp.tuned_options("clarabel")
    here, _ = cvxpy_qp.run(qp, "clarabel", options)
    monkeypatch.setattr(cvxpy_qp, "IN_PROCESS_SECONDS", 1e-9)
    there, status = cvxpy_qp.run(qp, "clarabel", options)
    assert status == "optimal" and there.x == pytest.approx(here.x, abs=1e-12)


def test_clarabel_has_a_time_limit(monkeypatch):
    monkeypatch.setattr(cvxpy_qp, "TIME_LIMIT", 1e-9)
    with pytest.raises(sl.SolveError, match="clarabel failed") as caught:
        sl.solve(TOWN, cells=200, solver="clarabel")
    assert caught.value.transient


def test_a_solver_that_overruns_in_its_process_is_killed(monkeypatch):
    monkeypatch.setattr(cvxpy_qp, "TIME_LIMIT", 0.01)
    monkeypatch.setitem(cvxpy_qp.UNINTERRUPTIBLE_MAX_VARIABLES, "clarabel", 0)
    with pytest.raises(sl.SolveError, match=r"more than 0\.015 s") as caught:
        sl.solve(TOWN, cells=200, solver="clarabel")
    assert caught.value.transient


def many_reds(count):
    reds = np.random.default_rng(0).uniform(20, 60, count).round(3)
    return sl.Problem(law=sl.from_red_times(reds, elapsed=15), **ROAD)


def test_auto_leaves_thousands_of_atoms_to_chain_and_says_so(sizes):
    solution = sl.solve(many_reds(3000))
    first = solution.history[0]
    assert (solution.solver, first.hand_over_code) == ("chain", "too_rough")
    assert first.took_over_from == "osqp" and not sizes


def test_auto_leaves_a_noisy_table_to_chain_once_the_grid_is_large(sizes):
    t = np.linspace(0, 60, 5000)
    noise = np.random.default_rng(0).uniform(0.5, 1.5, len(t))
    solution = sl.solve(sl.Problem(law=sl.from_table(t, np.exp(-t / 20) * noise), **ROAD))
    assert solution.solver == "chain"
    assert max(sizes, default=0) <= backend.CVXPY_MAX_VARIABLES_IF_ROUGH


def test_a_days_reds_stay_on_cvxpy():
    solution = sl.solve(many_reds(250))
    # Two grids suffice only if locating the corners releases the peaks that the grid has pinned.
    assert (solution.solver, len(solution.history)) == ("clarabel", 2)


def test_solves_in_threads_leave_the_filters_of_warnings_as_they_were():
    def solved(k):
        law = sl.from_density(lambda t: np.exp(-t / k))
        return sl.solve(sl.Problem(law=law, **ROAD)).expected_delay

    first = solved(10)  # imports add filters of their own
    before = list(warnings.filters)
    with ThreadPoolExecutor(8) as pool:
        delays = list(pool.map(solved, range(10, 26)))
    assert warnings.filters == before
    assert delays[0] == first and delays == sorted(delays)
