"""The measures, on answers that are made from the exact optimum and then spoiled."""

from dataclasses import replace

import numpy as np
import pytest

from toolkits_study.cases import CASES
from toolkits_study.interpolants import interpolant
from toolkits_study.judging import Optimum, drift, judge
from toolkits_study.standard_form import Answer, Claim, Nodes


@pytest.fixture(scope="module")
def optimum():
    return Optimum(CASES["paper"])


def through(function, edges, count):
    """Nodes inside each segment, at Gauss points, with the function's values."""
    shares = (np.polynomial.legendre.leggauss(count)[0] + 1) / 2
    times = edges[:-1, None] + np.diff(edges)[:, None] * shares
    return [Nodes(t, function(t)) for t in times]


def exact_answer(optimum, edges=None, count=8):
    if edges is None:
        edges = optimum.corners
    speed = through(optimum.speed, edges, count)
    return Answer(edges, speed, through(optimum.control, edges, count), converged=True)


def with_control(optimum, control):
    """The exact speed, beside a control that is constant on each of 2,000 steps."""
    edges = np.union1d(np.linspace(0, optimum.corners[-1], 2001), optimum.corners)
    return replace(exact_answer(optimum, edges, 2), control=through(control, edges, 1))


def test_each_segment_keeps_its_own_degree_and_may_jump():
    t = np.array([1.0, 1.2, 2.1, 2.9])
    curve = interpolant(np.array([0.0, 1, 3]), [Nodes(t[:1] / 2, np.array([7.0])), Nodes(t, t**3)])
    assert curve([0.1, 0.999, 1.0, 1.7, 3.0]) == pytest.approx([7, 7, 1, 1.7**3, 27])


def test_a_short_late_segment_of_high_degree_keeps_its_digits():
    edges = np.array([4.0, 4.001])
    t = np.linspace(*edges, 50)
    assert interpolant(edges, through(np.cos, edges, 13))(t) == pytest.approx(np.cos(t), abs=1e-11)


def test_a_few_nodes_on_the_true_phases_are_judged_by_their_polynomials(optimum):
    verdict = judge(exact_answer(optimum), optimum)
    assert verdict.error < 1e-8  # straight lines through these nodes would be off by over 1e-3
    assert verdict.finds_jump and not verdict.chatters
    assert verdict.switch_error < 1e-5


def test_the_switch_is_the_papers_v_c(optimum):
    switch = optimum.switch()
    assert switch.speed * 200 == pytest.approx(86.9445, abs=1e-4)
    # On the isobar the car slows down at α + λ (v_max − v).
    assert switch.jump * 20 == pytest.approx(20 - 6 - 0.1 * (200 - 86.9445), abs=1e-4)


def test_an_error_between_exact_nodes_is_seen(optimum):
    edges = optimum.corners
    speed = [Nodes(t, optimum.speed(t)) for t in np.column_stack([edges[:-1], edges[1:]])]
    assert judge(replace(exact_answer(optimum), speed=speed), optimum).error > 0.05


def test_an_answer_that_ends_early_is_taken_to_rest(optimum):
    verdict = judge(exact_answer(optimum, optimum.corners[:-1]), optimum)
    assert verdict.error == pytest.approx(optimum.switch().speed, abs=1e-5)


@pytest.mark.parametrize(("late", "found"), [(0.005, True), (0.05, False)])
def test_a_late_jump_is_blurred_by_its_lateness(optimum, late, found):
    switch = optimum.switch()

    def control(t):
        held = (switch.time < t) & (t < switch.time + late)
        return np.where(held, switch.jump - 1, optimum.control(t))

    verdict = judge(with_control(optimum, control), optimum)
    assert verdict.blur == pytest.approx(late, abs=1e-3)
    assert verdict.switch_error == pytest.approx(late, abs=1e-3)
    assert verdict.finds_jump == found


def test_a_ramp_through_the_switch_is_no_jump(optimum):
    switch = optimum.switch()
    ends = switch.time + np.array([-0.2, 0.2])

    def control(t):
        ramp = np.interp(t, ends, optimum.control(ends))
        return np.where(abs(t - switch.time) < 0.2, ramp, optimum.control(t))

    verdict = judge(with_control(optimum, control), optimum)
    assert not verdict.finds_jump and not verdict.chatters


def test_a_needless_swing_between_the_limits_counts_two(optimum):
    start = optimum.switch().window[1]

    def control(t):
        return np.where((start < t) & (t < start + 0.01), optimum.form.alpha, optimum.control(t))

    verdict = judge(with_control(optimum, control), optimum)
    assert verdict.chatter == pytest.approx(2, abs=0.01)
    assert verdict.chatters


def test_a_case_with_no_switch_has_no_blur():
    optimum = Optimum(CASES["uniform"])
    verdict = judge(exact_answer(optimum), optimum)
    assert verdict.error < 1e-12 and np.isnan(verdict.blur)


def test_the_drift_is_local_and_knows_nothing_of_the_optimum(optimum):
    edges = np.array([0.0, 1, 2])
    speed = through(lambda t: 1 - t / 2, edges, 2)
    answer = Answer(edges, speed, through(lambda t: 0 * t - 0.5, edges, 1), converged=True)
    position = through(lambda t: t - t**2 / 4, edges, 3)
    verdict = judge(replace(answer, claim=Claim(1e-6, position)), optimum)
    assert verdict.drift < 1e-12 and verdict.error > 0.1 and verdict.claim == 1e-6

    # A position that gains 0.01 in each segment, and reaches 1.02.
    drifting = through(lambda t: 1.01 * t - t**2 / 4, edges, 3)
    assert drift(answer, drifting) == pytest.approx(0.01 / 2.02, rel=1e-4)
