"""The optimal policy: solve what is left of the problem, and take the first step of that plan."""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from stopline.errors import InfeasibleProblem, InvalidProblem, StoplineError
from stopline.feedback.closed_loop import CREEPING, FADED_RED, Policy
from stopline.feedback.held_car import HeldCar, where
from stopline.problem import Problem
from stopline.quantities.checks import duration, positive
from stopline.solving import solve

# A state may miss a limit, or the last plan's speed, by this share: the rounding of many steps.
STATE_ROUNDING = 1e-9
# A held acceleration misses a corner of the plan by up to (α + β) dt² / 8 in distance. A state
# within this share of (α + β) dt² of the last plan is still on it, and needs no solve.
DRIFT = 0.002
MOST_PLANNED_STEPS = 20_000


def optimal_policy(problem: Problem, dt: float = 0.1) -> Policy:
    """The best policy for a car that decides every `dt` seconds. It needs no shield.

    ``policy(t, distance, v)`` solves the problem that is left at that state, given that the light
    is still red, and returns the acceleration that matches the plan's speed `dt` later. It raises
    `InfeasibleProblem` for a state that cannot stop. If the red outlasts the law, it brakes fully.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> policy = optimal_policy(problem)
    >>> [round(policy(5, distance, 10), 2) for distance in (100, 25, 15)]
    [2.0, -2.0, -4.0]
    """
    return _OptimalPolicy(HeldCar(problem, dt))


class _OptimalPolicy:
    """Keeps its last plan, as the distance and the speed at each step from `_start` on."""

    def __init__(self, car: HeldCar) -> None:
        self._car, self._start = car, 0.0
        self._drift = DRIFT * (car.problem.alpha + car.problem.beta) * car.dt**2
        self._plan: list[list[float]] = []

    def __call__(self, t: float, distance: float, v: float) -> float:
        car, p = self._car, self._car.problem
        t, distance, v = self._checked(t, distance, v)
        h = car.length(t)
        if h <= STATE_ROUNDING * t or (most := car.shield(t, distance, v, h)) <= -p.beta:
            return -p.beta if v else 0.0
        try:
            a = self._planned(t, distance, v, h)
        except StoplineError:
            if p.law.survival(t) > FADED_RED and distance > CREEPING * p.distance:
                raise
            a = p.alpha  # next to no red or road is left, so any legal action will do
        return car.clipped(v, min(a, most), h)

    def _checked(self, t: float, distance: float, v: float) -> tuple[float, float, float]:
        """The state as floats, moved onto a limit that it misses by rounding."""
        p = self._car.problem
        t, v = duration("t", t, or_zero=True), positive("v", v, or_zero=True)
        if v > p.v_max * (1 + STATE_ROUNDING):
            raise InvalidProblem(f"v = {v:.15g} is above v_max = {p.v_max:.15g}")
        needed = self._car.stopping_distance(t, v)
        if not isinstance(distance, Real):
            raise InvalidProblem(f"distance must be a number, not {distance!r}")
        if distance < needed - STATE_ROUNDING * max(p.distance, needed):
            raise InfeasibleProblem(
                f"the car cannot stop {where(t, distance, v)}: that takes {needed:.9g}"
            )
        return t, positive("distance", max(distance, needed), or_zero=True), min(v, p.v_max)

    def _planned(self, t: float, distance: float, v: float, h: float) -> float:
        """The acceleration that leads to the plan's next state."""
        p, step = self._car.problem, self._step_on_plan(t, distance, v)
        if step is None:
            step, self._start, self._plan = 0, t, self._solve(t, distance, v)
        (here, _), (there, w) = self._plan[step : step + 2]
        if v == w == 0 and here - there > self._drift:  # the plan's whole move is within a step
            return p.alpha
        # If the plan reaches rest or v_max within the step, the distance says how soon.
        if w in (0, p.v_max) and (w - v) * (short := w * h - (here - there)) > 0:
            return math.copysign(max((w - v) ** 2 / (2 * abs(short)), abs(w - v) / h), w - v)
        return (w - v) / h

    def _step_on_plan(self, t: float, distance: float, v: float) -> int | None:
        """The step of the last plan that has this state, if any."""
        p, dt, last = self._car.problem, self._car.dt, len(self._plan) - 2
        step = round((t - self._start) / dt)
        on_time = math.isclose(t, self._start + step * dt, rel_tol=STATE_ROUNDING)
        if not (self._plan and on_time and step >= 0) or step > last >= MOST_PLANNED_STEPS - 1:
            return None
        step = min(step, last)  # the plan ends with a step at rest, which goes on for ever
        (there, w), (_, next_w) = self._plan[step : step + 2]
        # A held acceleration falls behind a limit that fades with speed. Full throttle stays right.
        throttle = next_w - w >= self._car.clipped(w, p.alpha, dt) * dt
        lag, rounding = throttle * p.speeding.fade * dt * p.v_max, STATE_ROUNDING * p.v_max
        near = -self._drift <= distance - there <= self._drift + lag * step * dt
        return step if near and -rounding <= w - v <= rounding + lag else None

    def _solve(self, t: float, distance: float, v: float) -> list[list[float]]:
        p, dt = self._car.problem, self._car.dt
        left = replace(p, law=p.law.after(t), distance=distance, v0=v)
        try:
            plan = solve(left, solver="chain")
        except StoplineError:  # chain is the quickest by far, but knows only the paper's car
            plan = solve(left)
        steps = min(math.ceil(plan.end_time / dt) + 1, MOST_PLANNED_STEPS)
        times = np.minimum(dt * np.arange(steps + 1), left.law.q)
        return np.column_stack([distance - plan.position(times), plan.velocity(times)]).tolist()
