"""`rollout`: the one path that a policy drives while the light stays red."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem, SolveError
from stopline.feedback.held_car import HeldCar, one_number, where
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.runtime.worker import error_text
from stopline.trajectory import Trajectory

Policy = Callable[[float, float, float], Any]

# A standing car may start again, so its policy is asked until a red is as unlikely as FADED_RED.
# Under a heavy tail that takes years. So once a red is RARE_RED, the times grow by LATER each.
RARE_RED, FADED_RED, LATER = 1e-3, 1e-12, 1.01
# By then a car also counts as standing if v t is below this share of the distance.
CREEPING = 1e-6
# A red that is over within FEW_STEPS is driven step by step, however rare it has become.
FEW_STEPS, MOST_STEPS = 100_000, 2_000_000


def rollout(problem: Problem, policy: Policy, dt: float = 0.1, shield: bool = False) -> Trajectory:
    """Drive a policy while the light stays red. `assess`, `score` and `benchmark` take the result.

    Each acceleration is clipped to the car's limits, held for `dt` and integrated exactly, also
    where the car reaches rest or v_max within the step. A `safe` car brakes fully from q on.

    Parameters
    ----------
    problem : Problem
    policy : function
        ``policy(t, distance, v)`` gives the acceleration. `distance` is what is left to the line.
    dt : float
        Seconds between decisions.
    shield : bool
        Whether to lower each acceleration just enough that the car can still obey the light.

    Raises
    ------
    InvalidProblem
        If the car has `jerk` or `beta_at_v_max`, or the policy raises or gives no single number.
    SolveError
        If the rollout has not ended after two million steps.

    Examples
    --------
    >>> from stopline import Window, score
    >>> problem = Problem(law=Window(15, 25), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> late_braking = rollout(problem, lambda t, distance, v: 2.0, dt=0.5, shield=True)
    >>> round(score(problem, late_braking), 3)
    10.254
    """
    car = HeldCar(problem, dt)
    if not callable(policy):
        raise InvalidProblem(
            f"the policy must be a function of (t, distance, v), not {type(policy).__name__}"
        )
    p, dt = problem, car.dt
    rare, faded = time_of_survival(p.law, np.array([RARE_RED, FADED_RED])).tolist()
    rare = rare if p.law.q > FEW_STEPS * dt else math.inf
    far_past = -max(p.distance, p.v_max**2 / p.beta)
    step, t, distance, v = 0, 0.0, p.distance, p.v0
    corners = {t: v}
    for _ in range(MOST_STEPS):
        h, a = car.length(t), _ask(policy, t, distance, v)
        a = car.clipped(v, min(a, car.shield(t, distance, v, h)) if shield else a, h)
        distance, w, ramp = car.advance(distance, v, a, h)
        step += 1
        end = step * dt if h == dt else p.law.q
        if v or w:
            corners |= {t: v, min(t + ramp, end) if ramp < h else end: w, end: w}
        t, v = end, w
        slow = t >= rare and v < p.beta * dt
        standing = slow and v * t <= CREEPING * p.distance
        if car.length(t) <= 0 or distance < far_past:
            break
        if t >= faded and (standing or (slow and shield)):  # unshielded, it may yet creep across
            break
        if shield and v == distance == 0:  # no policy can move the car again
            break
        if standing and (later := math.floor(step * LATER)) > step and later * dt < p.law.q:
            corners |= {t + v / p.beta: 0.0} if v else {}
            step, t, distance, v = later, later * dt, distance - v * v / (2 * p.beta), 0.0
    else:
        raise SolveError(
            f"the rollout has not ended after {MOST_STEPS:,} steps, {where(t, distance, v)}: "
            "use a longer dt, or a policy that brings the car to rest"
        )
    times, speeds = np.array(list(corners.items()) if len(corners) > 1 else [(0, 0), (t, 0)]).T
    return Trajectory(times, speeds).then_stopping(p).until(p.red_until)


def _ask(policy: Policy, t: float, distance: float, v: float) -> float:
    try:
        answer = policy(t, distance, v)
    except Exception as error:  # a policy may raise anything
        cause = error_text(error)
        raise InvalidProblem(f"the policy failed {where(t, distance, v)}, with {cause}") from error
    return one_number(answer, "the policy", t, distance, v)
