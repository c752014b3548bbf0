"""Ways of approaching a red light, to set beside the optimum.

No sample shows the longest red that there can be. So every plan made without knowing T is safe:
v² / 2β ≤ d − x at all times, that is, the car can always stop at the line.
"""

import math
from dataclasses import replace

import numpy as np

from stopline.advice import late_braking as advice
from stopline.exact import solve_exact
from stopline.judge.scoring import legal_trajectory
from stopline.laws import Exponential, Law, Uniform
from stopline.laws.quadrature import gauss
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.trajectory import Trajectory

KNOWS_T, OPTIMUM, SAFE = "knows T", "optimum", "safe optimum"
LATE, GENTLE = "late braking", "gentle braking"
AS_UNIFORM, AS_EXPONENTIAL = "assumes Uniform", "assumes Exponential"

# Pieces for the delay of a driver who knows T, which has corners. The error is second order.
KNOWING_CELLS = 20_000


def safe_optimum(problem: Problem) -> Solution:
    """The best plan that can always stop."""
    return solve_exact(replace(problem, safe=True))


def late_braking(problem: Problem) -> tuple[Array, Array]:
    """Full throttle, then full braking at the last moment that stops the car at the line."""
    line = advice.late_braking(problem)
    return line.t, line.v


def gentle_braking(problem: Problem) -> tuple[Array, Array]:
    """The constant deceleration that stops the car at the line. A car at rest stays there."""
    stop = 2 * problem.distance / problem.v0 if problem.v0 else 0.0
    return np.array([0.0, stop]), np.array([problem.v0, 0.0])


def plans(believed: Problem) -> dict[str, Trajectory]:
    """Every safe plan, for a driver whose knowledge is `believed.law`."""
    mean, safe = believed.law.mean, replace(believed, safe=True)

    def assuming(law: Law) -> Solution:
        return safe_optimum(replace(believed, law=law))

    made: dict[str, Solution | tuple[Array, Array]] = {
        SAFE: safe_optimum(believed),
        AS_UNIFORM: assuming(Uniform(2 * mean)),
        AS_EXPONENTIAL: assuming(Exponential(1 / mean)),
        LATE: late_braking(believed),
        GENTLE: gentle_braking(believed),
    }
    return {name: legal_trajectory(safe, plan) for name, plan in made.items()}


def knowing_state(problem: Problem, green: Array) -> tuple[Array, Array]:
    """Position and speed at the times `green`, for a driver who knew each in advance.

    If full throttle would reach the line on red, this driver brakes at once, perhaps waits, and
    accelerates so as to cross it at green with the greatest speed.
    """
    p, both = problem, problem.alpha + problem.beta
    room = p.distance - p.v0 * green + p.beta * green**2 / 2
    speeding = np.sqrt(np.maximum(2 * room / both, 0.0))
    waits = p.beta * (green - speeding) > p.v0
    from_rest = math.sqrt(2 * p.alpha * max(p.distance - p.v0**2 / (2 * p.beta), 0.0))
    v = np.where(waits, from_rest, p.v0 - p.beta * green + both * speeding)
    top, rising = p.fastest(green), np.minimum(green, p.time_to_v_max)
    return np.minimum(top * green - p.alpha * rising**2 / 2, p.distance), np.minimum(v, top)


def knowing_delay(problem: Problem) -> float:
    """Expected delay of a driver who knows T, for a law with a finite q."""
    p, law = problem, problem.law

    def weighted(t: Array) -> Array:
        x, v = knowing_state(p, t)
        lag = ((p.v_max - v) ** 2 - (p.v_max - p.v0) ** 2) / (2 * p.alpha)
        return law.density(t) * (t + (lag - x) / p.v_max)

    # Every corner comes before the car has had time to stop and to run up to the line.
    settled = p.v0 / p.beta + p.v_max / p.alpha + p.distance / p.v_max
    edges = np.union1d(law.knots, np.linspace(0.0, min(settled, law.q), KNOWING_CELLS + 1))
    return max(float(gauss(weighted, edges[:-1], edges[1:], 2).sum()), 0.0)
