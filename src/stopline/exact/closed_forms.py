"""The paper's solutions for Uniform and Exponential laws.

Every optimum follows a wall of the tank, leaves it, and descends to the line. For these two laws
the descent has one shape wherever it starts, so ∫ v dt = d is an equation for the time of leaving
alone. docs/method.md derives it, and the equation for v_c, under "The exact solver".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, hyp1f1

from stopline.exact.path import Path, Piece, full_braking, full_throttle, unhindered_path
from stopline.exact.roots import root_between
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array

# Completes a path. It takes the pieces along a wall, and the time and speed of leaving that wall.
Descent = Callable[[list[Piece], float, float], Path]

# A distance this close to a boundary of the phase diagram, as a share of it, is on that boundary.
# The boundary's own distance is a sum over up to four pieces, each with its rounding.
ON_BOUNDARY = 4 * SAME_DISTANCE


def beta_velocity(problem: Problem, rate: float) -> float:
    """The paper's v_β: the speed at which an Exponential isobar falls as fast as β."""
    return problem.v_max + (problem.alpha - problem.beta) / rate


def critical_velocity(problem: Problem, rate: float) -> float:
    """The paper's v_c: the positive root of 𝓕, which may exceed v_max, or 0 if v_β ≤ 0.

    With U = λ v / β, 𝓕 has a double root at U = 0 that v_c approaches as v_β → 0. Dividing by
    β U² removes it, and leaves (U_β + 2) (e^−U − 1 + U) / U² − 1, where U_β = λ v_β / β.
    """
    u_beta = rate * beta_velocity(problem, rate) / problem.beta
    if u_beta <= 0:
        return 0.0

    def reduced(u: float) -> float:
        if u_beta < 1:
            # The same function, with its value U_β / 2 at U = 0 set apart so that nothing cancels:
            # (e^−U − 1 + U) / U² = 1/2 − U hyp1f1(1, 4, −U) / 6.
            return u_beta / 2 - (u_beta + 2) * u * hyp1f1(1, 4, -u) / 6
        return (u_beta + 2) * (1 - exprel(-u)) / u - 1

    # v_c / v_β falls from 3/2 to 1 as U_β grows, so this bracket has room on both sides.
    u_c = root_between(reduced, u_beta / 2, 2 * u_beta)
    return u_c * problem.beta / rate


@dataclass(frozen=True)
class _Arc:
    """The isobar through (`start`, `speed`), whose `deceleration` there grows as e^(`rate` t).

    The rate is λ for an Exponential law, and 0 for a Uniform one. `exprel` and `hyp1f1` give
    (e^x − 1) / x and 2 (e^x − 1 − x) / x², also where x is 0 or tiny.
    """

    start: float
    speed: float
    deceleration: float
    rate: float

    def velocity(self, t: Array) -> Array:
        elapsed = t - self.start
        return self.speed - self.deceleration * elapsed * exprel(self.rate * elapsed)

    def slope(self, t: Array) -> Array:
        return -self.deceleration * np.exp(self.rate * (t - self.start))

    def antiderivative(self, t: Array) -> Array:
        elapsed = t - self.start
        mean_loss_of_speed = self.deceleration * elapsed * hyp1f1(1, 3, self.rate * elapsed) / 2
        return elapsed * (self.speed - mean_loss_of_speed)

    @property
    def probes(self) -> Array:
        return np.empty(0)


def uniform_path(problem: Problem, q: float) -> Path:
    """The optimum for Uniform(q). Isobars fall at α, so weaker brakes must brake fully."""
    p = problem
    unhindered = unhindered_path(p)
    if unhindered is not None:
        return unhindered
    deceleration = min(p.alpha, p.beta)

    def descend(along_wall: list[Piece], t: float, v: float) -> Path:
        # With β = α the isobar through the start is the lower wall, and that is full braking.
        eases_off = p.beta > p.alpha or (p.beta == p.alpha and t > 0)
        stop = t + v / deceleration
        descent = [Piece("el" if eases_off else "beta", t, v), Piece("stop", stop, 0.0)]
        # ∫ P dt = 0 along the descent. P is linear there, so it is zero half-way, which gives μ.
        half = (min(stop, q) - t) / 2
        multiplier = (p.alpha * (q - t - half) + p.v_max - v + deceleration * half) / q
        return Path(p, along_wall + descent, _Arc(t, v, deceleration, 0.0), multiplier)

    brakes_below = 0.0 if p.beta > p.alpha else math.inf
    return _path_that_meets_distance(p, descend, brakes_below)


def exponential_path(problem: Problem, rate: float) -> Path:
    """The optimum for Exponential(rate): along an isobar down to v_c, then full braking."""
    p = problem
    v_c = critical_velocity(p, rate)

    def descend(along_wall: list[Piece], t: float, v: float) -> Path:
        survival = math.exp(-rate * t)
        # The isobar through (t, v) has this deceleration there, and its price is this times S.
        deceleration = p.alpha + rate * (p.v_max - v)
        if v <= v_c:
            # ∫ P dt = 0 along the braking, so μ is the mean of αS + f (v_max − v) along it.
            u = rate * v / p.beta
            mean_over_survival = deceleration * exprel(-u) + p.beta * (exprel(-u) - math.exp(-u))
            multiplier = float(mean_over_survival) * survival
            return Path(p, along_wall + full_braking(p, t, v), None, multiplier)

        switch_time = t + math.log1p(rate * (v - v_c) / deceleration) / rate
        descent = [Piece("el", t, v), *full_braking(p, switch_time, v_c)]
        isobar = _Arc(t, v, deceleration, rate)
        return Path(p, along_wall + descent, isobar, deceleration * survival)

    return _path_that_meets_distance(p, descend, brakes_below=v_c)


def _path_that_meets_distance(problem: Problem, descend: Descent, brakes_below: float) -> Path:
    """Find when to leave which wall, so that the path ends at the line.

    A descent from below the speed `brakes_below` is full braking, like the lower wall itself.
    """
    p = problem
    # Leaving the lower wall after this time makes no difference.
    lower_wall_ends = (p.v0 - brakes_below) / p.beta

    def leaving_upper_wall(t: float) -> Path:
        speed = p.v_max if t >= p.time_to_v_max else float(p.fastest(t))
        return descend(full_throttle(p, t), t, speed)

    def leaving_lower_wall(t: float) -> Path:
        speed = min(brakes_below, p.v0) if t >= lower_wall_ends else p.v0 - p.beta * t
        return descend([Piece("beta", 0.0, p.v0)], t, speed)

    longest_braking = min(p.law.q, max(lower_wall_ends, 0.0))
    shortest_path = leaving_lower_wall(longest_braking)
    immediate_descent = leaving_upper_wall(0.0)

    # On a boundary of the phase diagram a phase has no length. A root search would leave a sliver.
    boundaries = [shortest_path, immediate_descent]
    if p.time_to_v_max < p.law.q:
        boundaries.append(leaving_upper_wall(p.time_to_v_max))
    time_to_v_c = (brakes_below - p.v0) / p.alpha
    if p.v0 < brakes_below < p.v_max and time_to_v_c < p.law.q:
        boundaries.append(descend(full_throttle(p, time_to_v_c), time_to_v_c, brakes_below))
    for path in boundaries:
        if abs(path.distance - p.distance) <= ON_BOUNDARY * p.distance:
            return path
    if p.distance < shortest_path.distance:  # by rounding alone, as the problem is feasible
        return shortest_path

    if immediate_descent.distance > p.distance:
        leaving_at = leaving_lower_wall
        latest = longest_braking
    else:
        leaving_at = leaving_upper_wall
        surely_past_the_line = 2 * (p.time_to_v_max + p.distance / p.v_max)
        latest = min(p.law.q, surely_past_the_line)
    time_of_leaving = root_between(lambda t: leaving_at(t).distance - p.distance, 0.0, latest)
    return leaving_at(time_of_leaving)
