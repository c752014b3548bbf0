from dataclasses import replace

import pytest

import stopline as sl
from stopline.advice import late_braking, summary
from stopline.caveats import can_stop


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


def test_there_is_no_gain_where_late_braking_is_impossible(urban, paper):
    jerky = replace(sl.solve_exact(paper), problem=replace(paper, jerk=50))
    assert "limit set by jerk" in summary.gain_text(jerky)
    assert "too near to stop" in summary.gain_text(sl.solve_exact(urban(sl.Uniform(1), 12)))


def test_an_estimate_is_never_shown_as_a_bound(paper):
    exact = sl.solve_exact(paper)
    found = replace(exact, guarantee="best found", cost_error_estimate=1e-4)
    assert "a better plan may exist" in summary.guarantee_text(found)
    assert "1.0e-04 s: not a bound" in summary.guarantee_text(found)
    bounded = replace(exact, guarantee="bounded", delay_bounds=(1.00000009, 1.00000011))
    assert summary.guarantee_text(bounded).endswith("1 to 1.0000002 s")


def test_a_hand_over_is_part_of_the_solvers_line(paper):
    first = sl.Refinement(50, "osqp", None, 0, 0)
    second = sl.Refinement(90, "clarabel", None, 0, 0, hand_over="osqp was not accurate enough")
    solution = replace(sl.solve(paper, solver="pava", cells=90), history=(first, second))
    assert summary.method_text(solution).endswith("took over from osqp at 90 cells")


def test_a_jerk_limit_lengthens_the_stop_that_a_plan_must_allow_for(urban):
    plain, smooth = urban(sl.Uniform(60)), urban(sl.Uniform(60), jerk=1)
    near = plain.distance - 1.01 * 12**2 / (2 * plain.beta)
    assert can_stop(plain, near, 12) and not can_stop(smooth, near, 12)
