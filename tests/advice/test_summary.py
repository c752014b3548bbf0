from dataclasses import replace

import numpy as np
import pytest

import stopline as sl
from stopline.advice import late_braking, summary
from stopline.advice.table import phase_rows
from stopline.advice.words import switch_text
from stopline.display.units import Unit, Units
from stopline.solution.caveats import can_stop


def test_the_gain_is_over_full_throttle_and_then_full_braking(urban):
    problem = urban(sl.Uniform(60), 198.375)  # 20.25 to the limit, 150 at it, 28.125 to stop
    solution, late = sl.solve_exact(problem), ([0, 1.5, 11.5, 15.25], [12, 15, 15, 0])
    expected = sl.score(problem, late) - solution.expected_delay
    assert late_braking.gain(solution) == pytest.approx(expected) and expected > 0.009


def test_late_braking_need_not_reach_the_limit(urban):
    line = late_braking.late_braking(urban(sl.Uniform(60), 24, v0=0))
    assert (line.t.tolist(), line.v.tolist()) == ([0, 4, 6], [0, 8, 0])


def test_with_a_price_on_energy_the_gain_is_in_cost(urban):
    solution = sl.solve_exact(urban(sl.Exponential(0.1), 18))  # full braking is all there is
    priced = replace(solution, problem=replace(solution.problem, energy_price=0.03))
    assert late_braking.gain(priced) == pytest.approx(0, abs=1e-9)
    assert {"Braking loss", "Expected cost"} <= priced.facts().keys() - solution.facts().keys()


def test_a_gain_that_comes_with_a_risk_says_so(urban):
    risky, safe = (sl.solve_exact(urban(sl.Uniform(14), safe=safe)) for safe in (False, True))
    assert "this plan could not" in summary.gain_text(risky)
    assert "could not" not in summary.gain_text(safe)


def test_there_is_no_gain_where_late_braking_is_impossible(urban):
    assert "too near to stop" in summary.gain_text(sl.solve_exact(urban(sl.Uniform(1), 12)))


def test_an_estimate_is_never_shown_as_a_bound(paper):
    exact = sl.solve_exact(paper)
    found = replace(exact, guarantee="best found", cost_error_estimate=1e-4)
    assert "a better plan may exist" in summary.guarantee_text(found)
    assert "1.0e-04 s: not a bound" in summary.guarantee_text(found)
    bounded = replace(exact, guarantee="bounded", delay_bounds=(1.00000009, 1.00000011))
    assert summary.guarantee_text(bounded).endswith("1 to 1.0000002 s")


@pytest.mark.parametrize(
    ("code", "told"),
    [
        ("not_converged", "; took over from osqp at 90 cells"),
        ("too_rough", "; auto chose it for so rough a law"),
        ("too_large", "on 90 cells"),
    ],
)
def test_the_solvers_line_tells_of_a_hand_over_unless_it_is_routine(paper, code, told):
    step = sl.Refinement(90, "clarabel", None, 0, 0, "90 are too many", "osqp", code)
    solution = replace(sl.solve(paper, solver="pava", cells=90), history=(step,))
    assert summary.method_text(solution).endswith(told)


@pytest.mark.parametrize(
    ("error", "told"),
    [(0, "86.9445"), (2e-6, "86.94"), (1e-5, "86.9"), (2e-3, "86.9 ± 0.5"), (0.02, "87 ± 5")],
)
def test_the_switch_velocity_has_only_its_known_digits_wherever_it_is_shown(paper, error, told):
    solution = replace(
        sl.solve_exact(paper), grid=np.linspace(0, 30, 301), switch_error_estimate=error
    )
    assert solution.facts()["Switch velocity"].startswith(f"{told}, where")
    assert solution.facts()["Paper's v_c"] == "86.9445, by its formula"
    rows = phase_rows(solution)
    assert rows[1]["v end"] == rows[2]["v start"] == told
    assert f"to speed {told if '±' in told else '86.9'} " in solution.advice


@pytest.mark.parametrize("cells", [10, 40, 200, 1000, 20_000])
def test_the_printed_switch_velocity_of_a_fixed_grid_is_true(paper, cells):
    text = switch_text(sl.solve(paper, solver="pava", cells=cells))
    value, _, error = text.partition(" ± ")
    assert abs(float(value) - 86.94452) <= float(error or 10.0 ** -len(value.split(".")[1]) / 2)


def test_no_printed_digit_of_the_papers_switch_is_wrong(paper):
    for problem in (paper, replace(paper, beta=25.9, distance=6000)):
        text = switch_text(sl.solve(problem))
        assert text == f"{sl.critical_velocity(problem):.{len(text.split('.')[1])}f}"


def test_every_text_is_in_the_users_units(urban):
    solution = sl.solve_exact(urban(sl.Exponential(0.2), v0=15, beta=3))
    units = Units(Unit("ft", 0.3048), Unit("mph", 0.44704))
    v_c = solution.switch_velocity / 0.44704
    assert "hold 33.6 mph" in summary.headline(solution, units=units)["Advice"]
    assert summary.details(solution, units=units)["Switch velocity"].startswith(f"{v_c:.6g} mph")
    braking = phase_rows(solution, units=units)[-2]
    assert (braking["v start (mph)"], braking["x end (ft)"]) == pytest.approx((v_c, 200 / 0.3048))


def test_a_further_car_is_set_beside_its_own_late_braking(urban):
    solution = sl.solve(urban(sl.Exponential(0.05), jerk=1), cells=60)
    late = late_braking.late_braking(solution.problem)
    gain = sl.score(solution.problem, late) - solution.expected_delay
    assert late_braking.gain(solution) == pytest.approx(gain) and gain > 0.01


def test_a_jerk_limit_lengthens_the_stop_that_a_plan_must_allow_for(urban):
    plain, smooth = urban(sl.Uniform(60)), urban(sl.Uniform(60), jerk=1)
    near = plain.distance - 1.01 * 12**2 / (2 * plain.beta)
    assert can_stop(plain, near, 12) and not can_stop(smooth, near, 12)
