"""Every kind of law, also aged, delayed and ended, through every way in.

Each answer is held against the bounds that chain proves for the same problem. A test states which
refusals it expects, and any other error fails it. Set COMBINATIONS_SEED to draw other problems.
"""

import math
import os
import zlib
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import cvxpy as cp
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from scipy import stats
from scipy.io import loadmat

import stopline as sl
from stopline.studies.export.mat_file import qp_variables, write_qp
from stopline.trajectory import braking_loss, late_braking

SEED = int(os.environ.get("COMBINATIONS_SEED", "0"))
# Seconds between the decisions of a policy.
DT = 1.0
REACTION_TIME = 1.3
COARSE_CELLS = 40
INSTALLED = cp.installed_solvers()


class Triangle(sl.Law):
    """A law that a user wrote, as in the manual."""

    non_increasing = True

    def __init__(self, q):
        self.q = q

    @property
    def knots(self):
        return np.array([0.0, self.q])

    def _left(self, t):
        return np.clip(1 - np.asarray(t) / self.q, 0, 1)

    def density(self, t):
        return 2 * self._left(t) / self.q * (np.asarray(t) >= 0)

    def survival(self, t):
        return self._left(t) ** 2

    def excess(self, t):
        return self._left(t) ** 3 * self.q / 3

    def __str__(self):
        return "Triangle"


def reds(rng):
    return rng.uniform(20, 60, 12).round(1)


# Each makes a law from a generator and a typical wait `s`. These densities never rise.
FALLING = {
    "uniform": lambda rng, s: sl.Uniform(2 * s),
    "exponential": lambda rng, s: sl.Exponential(1 / s),
    "reds": lambda rng, s: sl.from_red_times(reds(rng)),
    "scipy reds": lambda rng, s: sl.from_red_times(stats.gamma(9, scale=s / 4)),
    "heavy tail": lambda rng, s: sl.from_scipy(stats.lomax(3.5, scale=2.5 * s)),
    "unbounded": lambda rng, s: sl.from_scipy(stats.weibull_min(0.8, scale=s)),
    "formula": lambda rng, s: sl.from_formula(f"exp(-(t / {2 * s})^2)"),
    "subclass": lambda rng, s: Triangle(3 * s),
}
# These have a rise, a gap or an atom, whichever change is made to them.
NOT_FALLING = {
    "countdown": lambda rng, s: sl.Countdown(s),
    "window": lambda rng, s: sl.Window(s, 3 * s, likely=1.5 * s),
    "discrete": lambda rng, s: sl.Discrete([0, s, 1.5 * s, 2 * s], rng.uniform(1, 3, 4)),
    "mixture": lambda rng, s: sl.Mixture([sl.Uniform(2 * s), sl.Countdown(s)]),
    "reds of known age": lambda rng, s: sl.from_red_times(reds(rng), elapsed=10),
    "smoothed reds": lambda rng, s: sl.from_red_times(reds(rng), elapsed=5, smooth=3),
    "scipy discrete": lambda rng, s: sl.from_scipy(stats.binom(8, 0.5, loc=round(s))),
    "table": lambda rng, s: sl.from_table([0, s, s, 2 * s, 3 * s], [1, 2, 0, 0, 1]),
    "function": lambda rng, s: sl.from_density(lambda t: t**3 * np.exp(-4 * t / s)),
}
KINDS = FALLING | NOT_FALLING
CHANGES = {
    "plain": lambda rng, law: law,
    "aged": lambda rng, law: law.after(rng.uniform(0.1, 0.4) * law.mean),
    "delayed": lambda rng, law: law.delayed(REACTION_TIME),
    "ended": lambda rng, law: law.until(rng.uniform(1.3, 1.6) * law.mean),
}
PAIRS = [(kind, change) for kind in KINDS for change in CHANGES]
# These take the longest to solve, so each problem gets one of them, in turn. The last takes several
# times as long as the others, so its turn comes less often.
CONVEX_CARS = [{"jerk": 2.0}, {"alpha_at_v_max": 0.8}, {"beta_at_v_max": 2.4}]
FURTHER_CARS = [*CONVEX_CARS * 4, {"energy_price": 0.01}]


@dataclass(frozen=True)
class Case:
    """A problem, chain's answers on two grids, and whether the law's density never rises."""

    problem: sl.Problem
    best: sl.Solution
    coarse: sl.Solution
    falling: bool
    reaction_time: float
    further_car: dict

    def assert_near_optimum(self, delay, within):
        """No plan beats the lower bound, and this one is `within` seconds of the upper."""
        lower, upper = self.best.delay_bounds
        assert lower - 1e-7 <= delay <= upper + within


@cache
def make_case(kind, change):
    rng = np.random.default_rng([SEED, zlib.crc32(f"{kind} {change}".encode())])
    law = KINDS[kind](rng, rng.uniform(12, 20))
    law = CHANGES[change](rng, law)
    problem = sl.Problem(
        law=law,
        distance=rng.uniform(70, 120),  # near enough that every car must slow down
        v0=rng.uniform(5, 15),
        v_max=15,
        alpha=rng.uniform(1, 3),
        beta=rng.uniform(2.5, 5),
        safe=math.isfinite(law.q) and rng.random() < 0.3,
    )
    turn = PAIRS.index((kind, change)) + SEED
    return Case(
        problem=problem,
        best=sl.solve(problem, solver="chain", tol=1e-5),
        coarse=sl.solve(problem, solver="chain", cells=COARSE_CELLS),
        falling=kind in FALLING and change != "delayed",
        reaction_time=REACTION_TIME if change == "delayed" else 0.0,
        further_car=FURTHER_CARS[turn % len(FURTHER_CARS)],
    )


@pytest.fixture(params=PAIRS, ids=", ".join)
def case(request):
    return make_case(*request.param)


def full_throttle(t, distance, v):
    return 100.0


def test_the_default_solver_and_chain_refuse_no_law(case):
    solution = sl.solve(case.problem)
    assert sl.compare(solution, case.best).disagreements == ()
    case.assert_near_optimum(solution.expected_delay, within=1e-4)


@pytest.mark.parametrize("solver", ["pava", "exact"])
def test_a_solver_for_falling_densities_refuses_just_the_others(case, solver):
    if not case.falling:
        with pytest.raises(sl.InvalidProblem, match="non-increasing"):
            sl.solve(case.problem, solver=solver)
        return
    solution = sl.solve(case.problem, solver=solver)
    assert sl.compare(solution, case.best).disagreements == ()
    case.assert_near_optimum(solution.expected_delay, within=1e-4)


@pytest.mark.parametrize("solver", ["clarabel", "osqp", "scs", "highs", "piqp"])
def test_any_other_solver_refuses_no_law_and_agrees_on_the_same_grid(case, solver):
    if solver.upper() not in INSTALLED:
        pytest.skip(f"{solver} is not installed")
    solution = sl.solve(case.problem, solver=solver, cells=COARSE_CELLS)
    assert solution.expected_delay == pytest.approx(case.coarse.expected_delay, abs=1e-5)


def test_the_model_refuses_no_law(case):
    model = sl.Model(case.problem)
    plain = model.solve()
    case.assert_near_optimum(plain.expected_delay, within=0.02)

    # CVXPY sees that these are convex only if no weight is negative.
    assert model.on_red(model.a**2).is_convex()
    assert model.on_red(model.v**2).is_convex()
    assert model.at_green(model.v**2).is_convex()


def test_a_further_car_refuses_no_law_and_does_no_better_than_the_papers(case):
    problem = replace(case.problem, **case.further_car)
    plan = sl.solve(problem, tol=0.1)
    assert sl.score(problem, plan) == pytest.approx(plan.expected_delay, abs=1e-6)
    # Each of these cars is weaker than the paper's, which can therefore drive the same plan.
    case.assert_near_optimum(sl.score(case.problem, plan), within=1.5)
    assert plan.green_needed is None
    papers_arrival = case.best.arrival_time(beyond=1000)
    assert plan.arrival_time(beyond=1000) >= papers_arrival - 1e-6
    # It does at least as well as the simplest legal plan.
    simplest = late_braking(problem)
    loss = braking_loss(problem.law, simplest)
    assert plan.expected_cost <= sl.score(problem, simplest) + problem.energy_price * loss + 1e-2


def test_the_switching_curve_holds_the_switch_or_refuses_a_density_that_rises(case):
    if not case.falling:
        with pytest.raises(sl.InvalidProblem, match=r"non-increasing|never rises"):
            sl.switching_curve(case.problem)
        return
    curve = sl.switching_curve(replace(case.problem, v0=0, distance=300), points=50)
    switches = [b for a, b in pairwise(case.best.phases) if (a.kind, b.kind) == ("el", "beta")]
    if switches and switches[-1].start < case.problem.law.q:
        away = np.hypot(curve.t - switches[-1].start, curve.v - switches[-1].v_start)
        spacing = np.hypot(np.diff(curve.t), np.diff(curve.v))
        assert np.nanmin(away) <= np.nanmax(spacing)


def test_the_green_needed_is_enough_for_any_green_and_no_more(case):
    p = case.problem

    def seconds_to_line(t):
        """From the true green, for a car that sets off at times `t`."""
        v = case.best.velocity(t)
        left = p.distance - case.best.position(t)
        at_line = np.minimum(np.sqrt(v**2 + 2 * p.alpha * left), p.v_max)
        cruise = left - (at_line**2 - v**2) / (2 * p.alpha)
        return case.reaction_time + (at_line - v) / p.alpha + cruise / p.v_max

    drawn = seconds_to_line(p.law.sample(200, SEED))
    at_any_time = seconds_to_line(np.linspace(0, min(case.best.end_time, p.law.q), 2000))
    assert drawn.max() - 1e-6 <= case.best.green_needed <= at_any_time.max() + 0.02


def test_assess_finds_samples_of_the_optimum_legal_and_all_but_optimal(case):
    t = np.linspace(0, case.best.end_time, 2000)
    report = sl.assess(case.problem, (t, case.best.velocity(t)))
    assert report.violations == ()
    assert 0 <= report.regret < 0.02
    case.assert_near_optimum(report.reference.expected_delay, within=1e-6)


def test_the_optimal_policy_drives_nearly_as_well_as_the_plan(case):
    drive = sl.rollout(case.problem, sl.optimal_policy(case.problem, DT), DT)
    case.assert_near_optimum(sl.score(case.problem, drive), within=0.5)


def test_an_episode_of_the_environment_follows_the_rollout(case):
    gymnasium = pytest.importorskip("gymnasium")
    problem = case.problem
    drive = sl.rollout(problem, full_throttle, DT, shield=True)
    case.assert_near_optimum(sl.score(problem, drive), within=problem.v_max / problem.alpha)

    env = gymnasium.make("stopline.environment:RedLight-v0", problem=problem, dt=DT)
    env.reset(seed=SEED)
    for step in range(1, 10_000):
        observation, reward, ended, _, _ = env.step(np.ones(1, np.float32))
        t = np.array([min(step * DT, problem.law.q)])
        assert observation[2] * problem.v_max == pytest.approx(drive.velocity(t)[0], abs=1e-4)
        assert reward <= 1e-9
        if ended:
            break
    assert ended


def test_an_exported_qp_holds_the_optimum(case, tmp_path):
    write_qp(tmp_path / "qp.mat", qp_variables(case.problem, solver="chain", cells=COARSE_CELLS))
    qp = loadmat(tmp_path / "qp.mat", squeeze_me=True)
    residual = qp["P"] @ qp["x"] + qp["q"] + qp["A"].T @ qp["y"]
    assert np.abs(residual).max() < 1e-8
    assert qp["x"] * qp["speed_unit"] == pytest.approx(case.coarse.velocity(qp["t"]), abs=1e-6)


def test_a_plot_shows_the_plan(case):
    figure = case.best.to_figure(panels="density")
    curves = figure.findobj(LineCollection)
    lines = [segment.T for curve in curves for segment in curve.get_segments()]
    for t in np.linspace(0, case.best.end_time, 7)[1:-1]:
        drawn = [np.interp(t, x, y) for x, y in lines if len(x) and x[0] <= t <= x[-1]]
        assert pytest.approx(case.best.velocity(t), abs=0.05) in drawn


def test_a_sweep_gives_the_answer_or_says_that_the_car_cannot_stop(case):
    too_near, row = sl.sweep(case.problem, distance=[1, case.problem.distance], solver="chain")
    assert too_near["status"] == "infeasible"
    assert row["status"] == "ok"
    case.assert_near_optimum(row["expected_delay"], within=1e-4)
