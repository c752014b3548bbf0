"""Whether the best action depends on the time, and the best action over distance and speed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

import stopline as sl
from stopline.feedback import optimal_policy
from stopline.quantities.checks import Array

# Starts, as shares of the problem's distance and of v_max.
STARTS = [(1.0, 1.0), (0.55, 0.0), (0.3, 0.25), (0.5, 1.0), (0.1, 0.0)]
TOL = 1e-6


def plans(p: sl.Problem) -> list[sl.Solution]:
    """The QP's plan from each of `STARTS`."""
    problems = [replace(p, distance=d * p.distance, v0=v * p.v_max) for d, v in STARTS]
    return [sl.solve(problem, solver="chain", tol=TOL) for problem in problems]


def dependence_on_time(plans: Sequence[sl.Solution], states: int) -> float:
    """The most that the rest of a plan differs in speed from a new plan, as a share of v_max.

    The new plan starts from the same distance and speed, but with the clock set back to 0 and the
    law as it was. So nothing here assumes that the law has no memory.
    """
    worst = 0.0
    for plan in plans:
        p = plan.problem
        for t in np.linspace(0, plan.end_time, states + 2)[1:-1]:
            v = float(plan.velocity(t))
            left = max(p.distance - float(plan.position(t)), v * v / (2 * p.beta))
            anew = sl.solve(replace(p, distance=left, v0=v), solver="chain", tol=TOL)
            s = np.linspace(0, plan.end_time, 500)
            worst = max(worst, np.abs(plan.velocity(t + s) - anew.velocity(s)).max() / p.v_max)
    return worst


def best_actions(p: sl.Problem, distances: Array, speeds: Array, dt: float, cores: int) -> Array:
    """The optimal policy at t = 0, a row for each speed. NaN where the car cannot stop."""
    policy = optimal_policy(p, dt)

    def row(v: float) -> list[float]:
        return [policy(0, d, v) if d >= v * v / (2 * p.beta) else np.nan for d in distances]

    return np.array(Parallel(cores)(delayed(row)(v) for v in speeds))
