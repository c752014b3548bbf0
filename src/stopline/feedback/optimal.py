"""The optimal policy: solve what is left of the problem, and take the first step of that plan."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from stopline.errors import InfeasibleProblem, InvalidProblem, StoplineError
from stopline.feedback.closed_loop import CREEPING, FADED_RED
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import Policy, State
from stopline.problem import Problem
from stopline.quantities.checks import duration, positive
from stopline.solving import solve

# A state may miss a limit, or the last plan's speed, by this share: the rounding of many steps.
STATE_ROUNDING = 1e-9
# A held acceleration misses a corner of the plan by up to (α + β) dt² / 8 in distance. A state
# within this share of (α + β) dt² of the last plan is still on it, and needs no solve.
DRIFT = 0.002
# A longer plan is kept only this far, since a car that leaves it early would waste the rest.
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


@dataclass(frozen=True)
class _Plan:
    """The distance left and the speed at the times `start`, `start` + dt, and so on."""

    start: float
    distances: list[float]
    speeds: list[float]

    @property
    def steps(self) -> int:
        return len(self.speeds) - 1


class _OptimalPolicy:
    """Keeps its last plan, and solves again only when the car has left it."""

    def __init__(self, car: HeldCar) -> None:
        self._car = car
        self._drift = DRIFT * (car.problem.alpha + car.problem.beta) * car.dt**2
        self._plan: _Plan | None = None

    def __call__(self, t: float, distance: float, v: float) -> float:
        car = self._car
        p = car.problem
        state = self._checked(t, distance, v)
        t, distance, v = state
        full_braking = -p.beta if v else 0.0

        h = car.length(t)
        if h <= STATE_ROUNDING * t:  # the red has outlasted the law
            return full_braking
        most = car.shield(t, distance, v, h)
        if most <= -p.beta:
            return full_braking

        try:
            a = self._planned(state, h)
        except StoplineError:
            if p.law.survival(t) > FADED_RED and distance > CREEPING * p.distance:
                raise
            a = p.alpha  # next to no red or road is left, so any legal action will do
        return car.clipped(v, min(a, most), h)

    def _checked(self, t: float, distance: float, v: float) -> State:
        """The state as floats, moved onto a limit that it misses by rounding."""
        p = self._car.problem
        t = duration("t", t, or_zero=True)
        v = positive("v", v, or_zero=True)
        if v > p.v_max * (1 + STATE_ROUNDING):
            raise InvalidProblem(f"v = {v:.15g} is above v_max = {p.v_max:.15g}")
        if not isinstance(distance, Real):
            raise InvalidProblem(f"distance must be a number, not {distance!r}")
        needed = self._car.stopping_distance(t, v)
        if distance < needed - STATE_ROUNDING * max(p.distance, needed):
            raise InfeasibleProblem(
                f"the car cannot stop at {State(t, distance, v)}: that takes {needed:.9g}"
            )
        distance = positive("distance", max(distance, needed), or_zero=True)
        return State(t, distance, min(v, p.v_max))

    def _planned(self, state: State, h: float) -> float:
        """The acceleration that leads to the plan's next state."""
        plan = self._plan
        step = None if plan is None else self._step_on(plan, state)
        if plan is None or step is None:
            plan = self._plan = self._solve(state)
            step = 0

        p = self._car.problem
        v = state.v
        w = plan.speeds[step + 1]
        covered = plan.distances[step] - plan.distances[step + 1]
        if v == 0 and w == 0 and covered > self._drift:  # the plan's whole move is within a step
            return p.alpha
        # If the plan reaches rest or v_max within the step, the distance says how soon: changing
        # to w at the rate a covers (w − v)² / 2a less than a whole step at w.
        shortfall = w * h - covered
        if w in (0, p.v_max) and (w - v) * shortfall > 0:
            rate = max((w - v) ** 2 / (2 * abs(shortfall)), abs(w - v) / h)
            return math.copysign(rate, w - v)
        return (w - v) / h

    def _step_on(self, plan: _Plan, state: State) -> int | None:
        """The step of the plan that starts from this state, if any."""
        dt = self._car.dt
        step = round((state.t - plan.start) / dt)
        if step < 0 or not math.isclose(state.t, plan.start + step * dt, rel_tol=STATE_ROUNDING):
            return None
        if step >= plan.steps:
            if plan.steps >= MOST_PLANNED_STEPS:  # the plan was cut short
                return None
            step = plan.steps - 1  # it ends with a step at rest, which goes on for ever
        return step if self._is_near(plan, step, state) else None

    def _is_near(self, plan: _Plan, step: int, state: State) -> bool:
        """Whether the state differs from the plan's by no more than holding a step explains."""
        p = self._car.problem
        dt = self._car.dt
        planned_v = plan.speeds[step]
        # A held acceleration falls behind a limit that fades with speed. Full throttle stays right.
        speed_lag = 0.0
        if plan.speeds[step + 1] - planned_v >= self._car.clipped(planned_v, p.alpha, dt) * dt:
            speed_lag = p.speeding.fade * dt * p.v_max

        behind = state.distance - plan.distances[step]
        slower = planned_v - state.v
        rounding = STATE_ROUNDING * p.v_max
        near_in_distance = -self._drift <= behind <= self._drift + speed_lag * step * dt
        return near_in_distance and -rounding <= slower <= rounding + speed_lag

    def _solve(self, state: State) -> _Plan:
        """The best plan from this state, given that the light is still red."""
        p = self._car.problem
        dt = self._car.dt
        rest = replace(p, law=p.law.after(state.t), distance=state.distance, v0=state.v)
        try:
            best = solve(rest, solver="chain")
        except StoplineError:  # chain is the quickest by far, but knows only the paper's car
            best = solve(rest)
        steps = min(math.ceil(best.end_time / dt) + 1, MOST_PLANNED_STEPS)
        times = np.minimum(dt * np.arange(steps + 1), rest.law.q)
        distances = state.distance - best.position(times)
        return _Plan(state.t, distances.tolist(), best.velocity(times).tolist())
