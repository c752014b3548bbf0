from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import stopline as sl
from stopline.model.cars import multistart, refinement
from stopline.model.cars.switch import UNRESOLVED
from stopline.trajectory import late_braking

LIGHT = sl.Exponential(0.05)
FADING_BRAKES = {"law": sl.Exponential(0.1), "beta": 3, "beta_at_v_max": 2}
AIR_HELPS = {"law": sl.Exponential(0.2), "beta": 2.5, "beta_at_v_max": 4}


def assert_legal(plan):
    p = plan.problem
    t, h = np.linspace(0, min(plan.end_time + 1, p.red_until), 20_001, retstep=True)
    v = plan.velocity(t)
    a = np.diff(v) / h
    assert v[0] == p.v0
    assert np.trapezoid(v, t) <= p.distance * (1 + 1e-6)
    least, most = p.acceleration_limits((v[:-1] + v[1:]) / 2)
    assert (a >= least - 1e-5).all()
    assert (a <= most + 1e-5).all()
    assert np.abs(np.diff(a, prepend=p.a0)).max() <= p.speeding.jerk * h * 1.001


def from_its_state(plan, t):
    """The problem that the car faces at time t of its plan, if the light is still red."""
    p = plan.problem
    state = {"distance": p.distance - plan.position(t), "v0": plan.velocity(t)}
    return replace(p, law=p.law.after(t), a0=plan.acceleration(t) if p.jerk else 0, **state)


@pytest.mark.parametrize(
    ("change", "cost", "loss", "guarantee", "kind"),
    [
        ({"jerk": 1}, 12.736, 62.6, "estimated", "jerk"),
        ({"alpha_at_v_max": 0.8}, 12.5227, 59.9, "estimated", "beta"),
        ({"jerk": 1, "a0": -1.5}, 12.3675, 73.3, "estimated", "jerk"),
        ({"jerk": 1, "a0": 1.5}, 12.8401, 63.1, "estimated", "jerk"),
        (FADING_BRAKES, 3.5259, 32.7, "estimated", "beta"),
        (AIR_HELPS, 0.5717, 9.2, "estimated", "el"),
        ({"energy_price": 0.0167}, 12.9728, 43.4, "best found", "coast"),
    ],
)
def test_each_car_reaches_an_independent_solvers_cost(urban, change, cost, loss, guarantee, kind):
    plan = sl.solve(urban(**{"law": LIGHT} | change), tol=1e-3)
    assert plan.expected_cost == pytest.approx(cost, abs=1e-4)
    assert plan.braking_loss == pytest.approx(loss, abs=0.06)
    assert (plan.guarantee, plan.delay_bounds) == (guarantee, (0, plan.expected_delay))
    assert 0 < plan.cost_error_estimate < 1e-3
    assert kind in plan.pattern
    assert_legal(plan)


def test_all_fields_combine_with_atoms_and_a_safe_plan(urban):
    car = {"jerk": 1, "alpha_at_v_max": 0.8, "energy_price": 0.01, "safe": True}
    car |= {"a0": -1, "beta_at_v_max": 1}
    plan = sl.solve(urban(sl.Discrete([15, 25]), **car), tol=1e-2)
    assert plan.velocity(25) > 1
    assert plan.pattern[-1] == "stop"
    assert_legal(plan)


def test_a_plan_ends_able_to_level_off(urban):
    plan = sl.solve(urban(sl.Uniform(20), jerk=1), tol=1e-2)
    assert 0.5 < plan.acceleration(20) ** 2 / 2 <= plan.velocity(20) + 1e-6


@pytest.mark.parametrize("change", [{"jerk": 1e8}, {"alpha_at_v_max": 6, "beta_at_v_max": 20}])
def test_a_vanishing_extension_gives_the_papers_answer_on_a_far_light(paper, change):
    far = replace(paper, distance=100_000)
    plan, exact = sl.solve(replace(far, **change)), sl.solve_exact(far)
    t = np.linspace(0, 520, 20_001)
    assert np.abs(plan.velocity(t) - exact.velocity(t)).max() < 1e-4 * far.v_max
    assert plan.switch_velocity == pytest.approx(exact.switch_velocity, rel=2e-3)
    assert plan.multiplier == pytest.approx(exact.multiplier, rel=1e-3, abs=0)


def test_a_fixed_grid_and_a_named_solver_are_honoured(urban):
    pytest.importorskip("piqp")
    plan = sl.solve(urban(LIGHT, jerk=1), cells=30, solver="piqp")
    assert (plan.cells, plan.solver, plan.tol) == (30, "piqp", None)
    assert plan.cost_error_estimate == pytest.approx(plan.expected_cost - 12.736, rel=0.1)


@pytest.mark.parametrize("safe", [False, True])
def test_a_light_out_of_reach_costs_nothing(urban, safe):
    plan = sl.solve(urban(sl.Uniform(5), v0=0, jerk=1, alpha_at_v_max=1, safe=safe))
    assert plan.expected_delay == pytest.approx(0, abs=1e-8)
    assert_legal(plan)


@pytest.mark.parametrize("field", ["jerk", "beta_at_v_max"])
@pytest.mark.parametrize("solver", ["pava", "chain", "exact"])
def test_a_solver_for_the_papers_car_refuses_by_name(urban, solver, field):
    with pytest.raises(sl.InvalidProblem, match=field):
        sl.solve(urban(LIGHT, **{field: 1}), solver=solver)


def test_the_bursts_at_many_light_atoms_are_found(urban):
    law = sl.Discrete(np.arange(4, 24, 0.5))
    plan = sl.solve(urban(law, alpha_at_v_max=2), tol=1e-3)
    assert plan.expected_delay == pytest.approx(sl.solve(urban(law)).expected_delay, abs=5e-5)


@pytest.mark.parametrize("share", [1 - 1e-6, 1 + 1e-6])
def test_brakes_that_barely_change_give_the_papers_switch_within_its_estimate(paper, share):
    plan, exact = sl.solve(replace(paper, beta_at_v_max=20 * share)), sl.solve_exact(paper)
    assert plan.pattern == exact.pattern
    assert plan.expected_delay == pytest.approx(exact.expected_delay, abs=1e-6)
    error = abs(plan.switch_velocity - exact.switch_velocity) / paper.v_max
    assert error <= plan.switch_error_estimate <= 1e-5
    assert UNRESOLVED not in plan.notes


def test_the_switch_of_brakes_that_fade_is_the_one_that_the_papers_argument_gives(paper):
    plan = sl.solve(replace(paper, beta_at_v_max=17.5), tol=1e-3)
    assert plan.switch_velocity == pytest.approx(98.333284, abs=1e-4)
    assert plan.phases[1].v_end == plan.switch_velocity
    assert plan.velocity(plan.phases[2].start) == pytest.approx(plan.switch_velocity, abs=0.2)


def test_a_switch_that_cannot_be_located_has_a_note_and_a_wide_estimate(urban):
    plan = sl.solve(urban(sl.Exponential(0.2), jerk=100), tol=1e-2)
    assert UNRESOLVED in plan.notes
    assert plan.switch_error_estimate > 1e-2


def test_a_sharp_peak_is_within_the_estimate():
    car = {"distance": 25.5715, "v0": 3.654, "v_max": 8.6, "alpha": 2.575, "beta": 3.133}
    exact = sl.solve_exact(problem := sl.Problem(law=sl.Uniform(38.77), **car))
    plan, peak = sl.solve(replace(problem, alpha_at_v_max=2.575)), exact.phases[1]
    assert abs(plan.velocity(peak.start) - peak.v_start) / 8.6 <= plan.error_estimate <= 1e-4


def test_under_a_jerk_limit_the_car_sets_off_just_before_the_last_green(urban):
    plan = sl.solve(urban(sl.Uniform(60), jerk=4), tol=1e-3)
    assert plan.pattern[-2:] == ("stop", "jerk")
    assert plan.expected_delay < 21.09831  # the best plan that stays at rest has 21.09836
    assert_legal(plan)


@pytest.mark.parametrize(("beta", "distance"), [(25.9, 6000), (25, 60_000)])
def test_a_small_jump_or_a_far_light_keeps_the_estimates_true(paper, beta, distance):
    exact = sl.solve_exact(problem := replace(paper, beta=beta, distance=distance))
    plan = sl.solve(replace(problem, beta_at_v_max=beta * (1 + 1e-10)))
    error = np.abs(plan.velocity(plan.grid) - exact.velocity(plan.grid)).max() / 200
    assert error <= plan.error_estimate <= 1e-4
    assert plan.switch_error_estimate <= 1e-4
    assert abs(plan.switch_velocity - exact.switch_velocity) <= plan.switch_error_estimate * 200


@pytest.mark.parametrize("beta_at_v_max", [2, 8])
@pytest.mark.parametrize("room", [0, 1e-3])
def test_a_stop_along_a_curved_limit_needs_next_to_no_room(urban, beta_at_v_max, room):
    p = urban(LIGHT, beta_at_v_max=beta_at_v_max)
    plan = sl.solve(replace(p, distance=p.shortest_distance + room), tol=1e-2)
    assert plan.velocity([1, 2]) == pytest.approx(p.slowest([1, 2]), abs=2e-3)
    assert_legal(plan)


def test_planning_again_from_a_state_of_the_plan_gives_its_rest(urban):
    rng = np.random.default_rng(0)
    for car, times in (
        ({"law": LIGHT, "jerk": 1}, [2.5, 13.5]),  # about to level off at v_max, and slowing
        (AIR_HELPS | {"jerk": 4, "alpha_at_v_max": 1}, rng.uniform(10, 16, 1)),
    ):
        plan = sl.solve(urban(**car), tol=1e-3)
        ends = np.array([phase.start for phase in plan.phases[1:]])
        for t in np.append(rng.choice(plan.grid, 20), np.add.outer(ends, [-1e-2, -1e-5, 0, 1e-5])):
            assert from_its_state(plan, t).v0 == plan.velocity(t)
        for t in [*times, plan.end_time - 1e-3, plan.end_time + 1]:
            again, later = sl.solve(from_its_state(plan, t), tol=1e-3), np.linspace(0, 25, 500)
            assert again.velocity(later) == pytest.approx(plan.velocity(t + later), abs=0.015)


def test_a_fixed_grid_takes_a_start_that_must_level_off_at_once(urban):
    assert_legal(sl.solve(urban(LIGHT, v0=14.995, a0=0.1, jerk=1), cells=40))


def test_the_multistart_finds_a_plan_that_late_braking_does_not_lead_to(urban, monkeypatch):
    car = {"v0": 6, "v_max": 14, "alpha": 1.5, "beta": 3, "energy_price": 0.09}
    p = urban(sl.Window(18, 21, likely=19), 79, **car)
    best = sl.solve(p, tol=0.05).expected_cost
    monkeypatch.setattr(refinement, "starting_curves", lambda *_: [late_braking(p)])
    assert sl.solve(p, tol=0.05).expected_cost > best + 0.05


def test_a_coasting_start_finds_a_plan_that_the_lattice_misses(urban, monkeypatch):
    car = {"v0": 21.7, "v_max": 21.7, "alpha": 2.5, "beta": 27.7, "energy_price": 0.258}
    p = urban(sl.Window(8.25, 33), 180, **car)
    best = sl.solve(p, tol=0.1).expected_cost
    monkeypatch.setattr(multistart, "COASTS", ())
    assert sl.solve(p, tol=0.1).expected_cost > best + 0.01


def test_the_long_cells_of_a_heavy_tail_do_not_defeat_the_solver(urban):
    p = urban(sl.from_scipy(stats.lomax(1.6, scale=10)), 60, v0=5)
    plan = sl.solve(replace(p, beta_at_v_max=4), tol=1e-2)
    assert plan.expected_delay == pytest.approx(14.493329, abs=1e-4)  # the exact solver's


def test_a_solver_that_fails_a_hair_from_the_line_leaves_braking_at_once(urban, monkeypatch):
    def fail(*_):
        raise sl.SolveError("no answer")

    p = urban(LIGHT, 1e-3, v0=0.01, energy_price=0.004)
    best = sl.solve(p)
    monkeypatch.setattr(refinement, "refined", fail)
    plan, t = sl.solve(p), np.linspace(0, 1, 1001)
    assert "brakes at once" in plan.notes[-1]
    assert np.abs(plan.velocity(t) - best.velocity(t)).max() <= plan.error_estimate * p.v_max
    assert 0 <= plan.expected_cost - best.expected_cost <= plan.cost_error_estimate
    for problem, tol in ((p, 1e-4), (replace(p, distance=1), None)):
        with pytest.raises(sl.SolveError, match="no answer"):
            sl.solve(problem, tol=tol)


def test_braking_at_once_says_if_it_may_miss_tol(urban):
    car = urban(LIGHT, beta_at_v_max=1)
    solution = sl.solve(replace(car, distance=car.shortest_distance * (1 + 2e-7)), tol=1e-6)
    assert solution.error_estimate > 1e-6 and "more than tol" in solution.notes[-1]
