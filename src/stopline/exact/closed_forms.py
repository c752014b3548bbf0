"""The paper's solutions for Uniform and Exponential laws.

Every optimum follows a wall of the tank, leaves it, and descends to the line. For these two laws
the descent has one shape wherever it starts, so the volume alone fixes when the car leaves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, hyp1f1

from stopline.exact.path import Path, Piece, full_braking, full_throttle, unhindered_path
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array

Descent = Callable[[list[Piece], float, float], Path]


def beta_velocity(problem: Problem, rate: float) -> float:
    """The paper's v_β: the speed at which an Exponential isobar falls as fast as β."""
    return problem.v_max + (problem.alpha - problem.beta) / rate


def critical_velocity(problem: Problem, rate: float) -> float:
    """The paper's v_c: the positive root of 𝓕, which may exceed v_max, or 0 if v_β ≤ 0.

    With U = λ v / β, 𝓕 has a double root at U = 0 that v_c approaches as v_β → 0. Dividing by
    β U² removes it, and leaves (1 + λA/β) (e^−U − 1 + U) / U² − 1.
    """
    u_beta = rate * beta_velocity(problem, rate) / problem.beta
    if u_beta <= 0:
        return 0.0

    def reduced(u: float) -> float:
        if u_beta < 1:  # the same function with its constant term, u_beta / 2, taken out
            return u_beta / 2 - (u_beta + 2) * u * hyp1f1(1, 4, -u) / 6
        return (u_beta + 2) * (1 - exprel(-u)) / u - 1

    return _root(reduced, u_beta / 2, 2 * u_beta) * problem.beta / rate


@dataclass(frozen=True)
class _Arc:
    """The isobar through (`start`, `speed`): it falls at `fall` there, and steepens at `rate`."""

    start: float
    speed: float
    fall: float
    rate: float

    def velocity(self, t: Array) -> Array:
        s = t - self.start
        return self.speed - self.fall * s * exprel(self.rate * s)

    def slope(self, t: Array) -> Array:
        return -self.fall * np.exp(self.rate * (t - self.start))

    def antiderivative(self, t: Array) -> Array:
        s = t - self.start
        return s * (self.speed - self.fall * s * hyp1f1(1, 3, self.rate * s) / 2)

    @property
    def panels(self) -> Array:
        return np.empty(0)


def uniform_path(problem: Problem, q: float) -> Path:
    """The optimum for Uniform(q). Isobars fall at α; weaker brakes make the descent a β line."""
    p = problem
    fall = min(p.alpha, p.beta)

    def descend(lead: list[Piece], t: float, v: float) -> Path:
        stop = t + v / fall
        # With β = α the isobar through the start is the lower wall, and that is full braking.
        kind = "el" if p.beta > p.alpha or (p.beta == p.alpha and t > 0) else "beta"
        pieces = [Piece(kind, t, v), Piece("stop", stop, 0.0)]
        # No net force on the descent: its pressure is linear, so it is zero half-way.
        half = (min(stop, q) - t) / 2
        multiplier = (p.alpha * (q - t - half) + p.v_max - v + fall * half) / q
        return Path(p, lead + pieces, _Arc(t, v, fall, 0.0), multiplier)

    return unhindered_path(p) or _fill(p, descend, beta_below=0.0 if p.beta > p.alpha else math.inf)


def exponential_path(problem: Problem, rate: float) -> Path:
    """The optimum for Exponential(rate): along an isobar down to v_c, then full braking."""
    p = problem
    v_c = critical_velocity(p, rate)

    def descend(lead: list[Piece], t: float, v: float) -> Path:
        fall = p.alpha + rate * (p.v_max - v)
        if v <= v_c:
            # No net force on the braking line: μ is the mean of αS + f (v_max − v) along it.
            u = rate * v / p.beta
            mean = fall * exprel(-u) + p.beta * (exprel(-u) - math.exp(-u))
            return Path(p, lead + full_braking(p, t, v), None, float(mean) * math.exp(-rate * t))
        switch = t + math.log1p(rate * (v - v_c) / fall) / rate
        pieces = [Piece("el", t, v), *full_braking(p, switch, v_c)]
        return Path(p, lead + pieces, _Arc(t, v, fall, rate), fall * math.exp(-rate * t))

    return _fill(p, descend, beta_below=v_c)


def _fill(problem: Problem, descend: Descent, beta_below: float) -> Path:
    """Find where to leave the walls so that the volume is the distance.

    A descent from below the speed `beta_below` is full braking, like the lower wall itself.
    """
    p = problem

    def after_throttle(t: float) -> Path:
        speed = p.v_max if t >= p.time_to_v_max else float(p.fastest(t))
        return descend(full_throttle(p, t), t, speed)

    def after_braking(t: float) -> Path:
        speed = min(beta_below, p.v0) if t >= (p.v0 - beta_below) / p.beta else p.v0 - p.beta * t
        return descend([Piece("beta", 0.0, p.v0)], t, speed)

    last_throttle = min(p.law.q, 2 * (p.time_to_v_max + p.distance / p.v_max))
    last_braking = min(p.law.q, max(p.v0 - beta_below, 0.0) / p.beta)
    # The boundaries of the phase diagram, where a phase has exactly no length.
    boundaries = [after_braking(last_braking), after_throttle(0.0)]
    if p.time_to_v_max < p.law.q:
        boundaries.append(after_throttle(p.time_to_v_max))
    if p.v0 < beta_below < p.v_max and (t_c := (beta_below - p.v0) / p.alpha) < p.law.q:
        boundaries.append(descend(full_throttle(p, t_c), t_c, beta_below))
    for path in boundaries:
        if abs(path.distance - p.distance) <= 4 * SAME_DISTANCE * p.distance:
            return path
    if p.distance < boundaries[0].distance:  # by rounding alone, as the problem is feasible
        return boundaries[0]
    too_far = boundaries[1].distance > p.distance
    family, last = (after_braking, last_braking) if too_far else (after_throttle, last_throttle)
    return family(_root(lambda t: family(t).distance - p.distance, 0.0, last))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    return float(brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=2000))
