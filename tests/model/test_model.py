import json
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import stopline as sl

LIGHT = sl.Exponential(0.05)
SIGNALS = Path(__file__).parents[2] / "benchmarks" / "signals"


@pytest.fixture
def model(urban):
    return sl.Model(urban(LIGHT), cells=200)


@pytest.mark.parametrize(
    ("law", "safe", "delay"),
    [
        (sl.Discrete([15, 25]), False, 8.079167),
        (sl.Discrete([15, 25]), True, 8.391667),
        (sl.Window(12, 45, likely=25), False, 17.274005),
    ],
)
def test_the_plain_model_reaches_the_known_optimum(urban, law, safe, delay):
    problem = urban(law, safe=safe)
    model = sl.Model(problem)
    solution = model.solve()
    assert solution.expected_delay == pytest.approx(delay, abs=5e-4)
    assert model.delay.value == pytest.approx(solution.expected_delay, abs=1e-4)
    assert sl.score(problem, solution) == pytest.approx(solution.expected_delay, abs=1e-9)
    assert model.x.value[-1] == pytest.approx(200)


def test_a_real_signal_whose_atoms_lie_on_nodes_gives_a_convex_model(urban):
    reds = np.loadtxt(SIGNALS / "oregon_1136_phase6.csv", skiprows=1)
    aged = sl.Model(urban(sl.from_red_times(reds, elapsed=10)))
    assert aged.solve().expected_delay == pytest.approx(11.8944, abs=5e-5)
    for elapsed in range(1, 21):
        model = sl.Model(urban(sl.from_red_times(reds, elapsed=elapsed)))
        assert model.delay.is_convex()
        assert model.at_green(model.v**2).is_convex()
        assert model.on_red(model.v**2).is_convex()


def test_additions_hold_for_one_call_and_the_delay_leaves_the_cost_out(model):
    free = model.solve()
    gentle = model.solve(cost=cp.sum_squares(model.a), constraints=[model.a >= -1])
    assert gentle.acceleration(model.t).min() >= -1 - 1e-7
    assert gentle.expected_delay == pytest.approx(sl.score(model.problem, gentle))
    assert gentle.expected_delay > free.expected_delay + 0.1
    assert gentle.delay_bounds == (0, gentle.expected_delay)
    assert json.loads(json.dumps(gentle.to_dict()))["guarantee"] == "estimated"
    assert model.solve().expected_delay == pytest.approx(free.expected_delay)


def test_a_slow_car_is_not_cut_off_by_the_horizon(model):
    slow = model.solve(constraints=[model.v[model.t > 3] <= 2])
    assert slow.position(1000) == pytest.approx(200)
    assert any("longer horizon" in note for note in slow.notes)


@pytest.mark.parametrize(
    ("addition", "error", "message"),
    [
        (lambda m: {"constraints": [m.v <= 5]}, sl.InfeasibleProblem, "cannot all be met"),
        (lambda m: {"constraints": [m.v**2 >= 1]}, sl.InvalidProblem, r"\[0\] is not convex"),
        (lambda m: {"constraints": [True]}, sl.InvalidProblem, "must be a CVXPY constraint"),
        (lambda m: {"cost": -cp.sum_squares(m.a)}, sl.InvalidProblem, "cost is not convex"),
        (lambda m: {"cost": m.a}, sl.InvalidProblem, "must be a scalar"),
        (lambda m: {"cost": cp.Variable()}, sl.InvalidProblem, "no minimum"),
        (lambda m: {"objective": -m.delay}, sl.InvalidProblem, "objective is not convex"),
        (lambda m: {"cost": m.at_green(m.v[2:])}, sl.InvalidProblem, r"201 nodes.*\(199,\)"),
        (lambda m: {"cost": m.on_red("v")}, sl.InvalidProblem, "on_red needs .* got a str"),
        (lambda m: {"solver": "pava"}, sl.InvalidProblem, "not a CVXPY solver"),
    ],
)
def test_a_wrong_addition_is_named(model, addition, error, message):
    with pytest.raises(error, match=message):
        model.solve(**addition(model))


def test_the_cars_own_limits_cannot_be_dropped(model):
    model.constraints.clear()
    with pytest.raises(sl.SolveError):
        model.solve()


def test_a_far_light_is_right_or_refused(urban):
    near, far = (urban(sl.Exponential(0.1), distance) for distance in (1800, 4000))
    model = sl.Model(near)
    exact = sl.solve_exact(near).velocity(model.t)
    assert np.abs(model.solve().velocity(model.t) - exact).max() < 0.05
    with pytest.raises(sl.SolveError, match="too far"):
        sl.Model(far).solve()


@pytest.mark.parametrize("field", ["jerk", "alpha_at_v_max", "energy_price", "beta_at_v_max"])
def test_a_further_car_is_refused_by_name(urban, field):
    with pytest.raises(sl.InvalidProblem, match=field):
        sl.Model(urban(LIGHT, **{field: 1}))


@pytest.mark.parametrize("solver", ["osqp", "highs"])
def test_other_solvers_solve_the_plain_model(model, solver):
    plain, other = model.solve(), model.solve(solver=solver)
    assert other.expected_delay == pytest.approx(plain.expected_delay, abs=1e-6)
    assert other.multiplier == pytest.approx(plain.multiplier, rel=1e-4)


@pytest.mark.parametrize("cells", [10, 200])
@pytest.mark.parametrize("law", [LIGHT, sl.Discrete([15, 25]), sl.Window(12, 45, likely=25)])
def test_the_delay_can_be_written_with_on_red_and_at_green(urban, law, cells):
    m = sl.Model(urban(law), cells)
    delay = m.on_red(1 - m.v / 15) + (m.at_green((15 - m.v) ** 2) - 9) / 60
    plain = m.solve()
    least = m.delay.value
    own = m.solve(objective=delay)
    assert plain.objective is None
    assert m.solve(objective=m.delay).objective == pytest.approx(least)
    assert own.objective == pytest.approx(least, abs=1e-8)
    assert own.to_dict()["objective"] == own.objective
    assert own.expected_delay == pytest.approx(plain.expected_delay, abs=1e-6)


def test_a_cell_counts_until_the_green_that_ends_it(urban):
    m = sl.Model(urban(sl.Discrete([15, 25], weights=[0.25, 0.75])), 50)
    assert m.at_green(m.t[1:]) == pytest.approx(22.5)
    assert m.on_red(np.ones(50)) == pytest.approx(22.5)


def test_a_limit_that_lapses_at_green_is_noted_and_can_be_priced(urban):
    m = sl.Model(urban(LIGHT))
    limit = 2 - 0.1 * m.v
    fading = m.a <= (limit[1:] + limit[:-1]) / 2
    lapsing = m.solve(constraints=[fading])
    assert lapsing.expected_delay == pytest.approx(12.145, abs=1e-3)
    assert any("hold on red only" in note for note in lapsing.notes)
    assert not any("hold on red only" in note for note in m.solve(cost=m.v[1]).notes)
    lag = (15 - m.v) / 0.1 - 0.5 * cp.log(limit / 0.5) / 0.1**2
    own = m.solve(constraints=[fading], objective=m.on_red(1 - m.v / 15) + m.at_green(lag) / 15)
    car = urban(LIGHT, alpha_at_v_max=0.5)
    assert own.objective - car.lag / 15 == pytest.approx(12.713, abs=5e-4)
    assert own.objective - car.lag / 15 == pytest.approx(
        sl.solve(car, tol=1e-3).expected_delay, abs=5e-4
    )


def test_a_loss_to_air_drag_gives_one_plan_however_its_power_is_scaled(urban):
    m = sl.Model(urban(LIGHT))
    for drag in (m.v**3, 15**3 * (m.v / 15) ** 3):
        plan = m.solve(cost=9e-6 * m.on_red(drag - 15**2 * m.v))
        assert plan.velocity(10) == pytest.approx(13.5812, abs=1e-3)


def test_a_power_that_defeats_the_solver_gets_a_remedy_that_works(paper):
    m = sl.Model(paper, 300)
    with pytest.raises(sl.SolveError, match="quantity near 1"):
        m.solve(cost=0.3 * m.on_red(m.v**4) / 200**4)
    scaled = m.solve(cost=0.3 * m.on_red((m.v / 200) ** 4))
    assert scaled.objective == pytest.approx(5.392, abs=1e-3)


def test_a_solver_for_qps_says_that_it_cannot_take_a_logarithm(model):
    cost = -0.01 * model.on_red(cp.log(1 + model.v))
    with pytest.raises(sl.SolveError, match=r"osqp cannot take this model.*solver clarabel$"):
        model.solve(cost=cost, solver="osqp")
    assert model.solve(cost=cost, solver="clarabel").objective < model.solve().expected_delay


def test_an_objective_of_ones_own_on_a_far_light_gets_a_note(urban):
    m = sl.Model(urban(sl.Exponential(0.1), 4000), 100)
    steady = m.solve(objective=m.on_red(cp.square(m.a)))
    assert any("cannot tell good speeds from bad" in note for note in steady.notes)
