"""Full throttle followed by full braking: how far it goes, and how late the braking can start.

The latest braking time t_b solves x(t_b) = d, where x(t) is the distance covered on red by a car
that starts to brake at t. See "Choose where the grid ends" in docs/method.md.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stopline.problem.definition import Problem

# A guess at t_b that is right but for rounding lies within this share of it.
GUESS_ROUNDING = 1e-14


def distance_covered(problem: Problem, brakes_at: float) -> float:
    """Distance covered on red at full throttle until `brakes_at`, and under full braking after."""
    if problem._acceleration_varies:
        return _distance_with_varying_limits(problem, brakes_at)
    speeding_time = min(brakes_at, problem.time_to_v_max)
    v = problem.v0 + problem.alpha * speeding_time
    braking_time = min(v / problem.beta, problem.red_until - brakes_at)
    speeding = speeding_time * (problem.v0 + v) / 2
    cruising = (brakes_at - speeding_time) * v
    braking = braking_time * (v - problem.beta * braking_time / 2)
    return speeding + cruising + braking


def _distance_with_varying_limits(problem: Problem, brakes_at: float) -> float:
    deficit = problem.v_max - problem.v0
    before = 0.0
    if brakes_at > 0:
        lost = problem.speeding.lag_until(deficit, problem.a0, brakes_at)
        before = problem.v_max * brakes_at - lost
    v = float(problem.fastest(brakes_at))
    _, a = problem.speeding.state(deficit, problem.a0, brakes_at)
    return before + problem.stopping.lag_until(v, -float(a), problem.red_until - brakes_at)


def latest_braking_time(problem: Problem) -> float:
    """The last time at which full braking keeps the car behind the line, or q if any time does."""

    def stays_behind(brakes_at: float) -> bool:
        return distance_covered(problem, brakes_at) <= problem.distance

    # By this time the light is green, or full throttle has taken the car to the line.
    late = min(problem.law.q, problem.time_to_v_max + problem.distance / problem.v_max)
    overshoot = distance_covered(problem, late) - problem.distance
    if overshoot <= 0:
        return late
    if problem.distance <= problem.shortest_distance:
        return 0.0

    # A car that cruises until it brakes must do so earlier by overshoot / v_max. Trying just before
    # and just after that time saves most cars the search. If the first try is still too late, the
    # second steps back from it once more.
    early = 0.0
    for side in (1 - GUESS_ROUNDING, 1 + GUESS_ROUNDING):
        t = (late - overshoot / problem.v_max) * side
        if not early < t < late:
            continue
        if stays_behind(t):
            early = t
        else:
            late = t

    # Bisection ends on the legal side of the root, which a faster search need not.
    middle = (early + late) / 2
    while early < middle < late:
        if stays_behind(middle):
            early = middle
        else:
            late = middle
        middle = (early + late) / 2
    return early
