"""`rollout`: the one path that a policy drives while the light stays red."""

import math

import numpy as np

from stopline.errors import InvalidProblem, SolveError
from stopline.feedback.held_car import HeldCar, Move
from stopline.feedback.policies import Policy, State, ask
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.trajectory import Trajectory

# A standing car may start again, so its policy is asked until a red is this unlikely.
FADED_RED = 1e-12
# Under a heavy tail that takes years. So once a red is as unlikely as RARE_RED, a standing car is
# asked only when the time has grown by the factor LATER.
RARE_RED = 1e-3
LATER = 1.01
# By then a car also counts as standing if v t is below this share of the distance.
CREEPING = 1e-6
# A red that is over within this many steps is driven step by step, however rare it has become.
FEW_STEPS = 100_000
# This many steps take some seconds. A car that has not settled by then is an error.
MOST_STEPS = 2_000_000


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
        Every state that the policy then sees is the start of a valid `Problem`.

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
    >>> full_throttle = rollout(problem, lambda t, distance, v: 2.0, dt=0.5, shield=True)
    >>> round(score(problem, full_throttle), 3)
    10.254
    """
    drive = Drive(HeldCar(problem, dt), shield)
    if not callable(policy):
        raise InvalidProblem(
            f"the policy must be a function of (t, distance, v), not {type(policy).__name__}"
        )
    while not drive.finished:
        drive.hold(ask(policy, drive.state))
    return drive.trajectory()


class Drive:
    """A rollout in progress. `hold` takes one step from `state`, until the drive is `finished`."""

    def __init__(self, car: HeldCar, shield: bool) -> None:
        p = car.problem
        self.car = car
        self.state = State(0.0, p.distance, p.v0)
        self.finished = False
        self._shield = shield
        self._rare_from, self._faded_from = _times_of_unlikely_reds(car)
        self._speeds = {0.0: p.v0}  # by time, at the corners of the path
        self._decisions = 0
        self._steps = 0  # more than the decisions, once a standing car skips some

    def hold(self, a: float) -> None:
        """Hold the acceleration `a` for one step, as far as the limits and any shield allow."""
        car = self.car
        t, distance, v = self.state
        h = car.length(t)
        if self._shield:
            a = min(a, car.shield(t, distance, v, h))
        move = car.advance(distance, v, car.clipped(v, a, h), h)

        self._decisions += 1
        self._steps += 1
        end = car.end_of_step(self._steps, h)
        self._record(move, h, end)
        self._arrive(State(end, move.distance, move.v))

        self.finished = self._is_decided()
        if self.finished:
            return
        if self._is_standing():
            self._skip_ahead()
        if self._decisions >= MOST_STEPS:
            raise SolveError(
                f"the rollout has not ended after {MOST_STEPS:,} steps, at {self.state}: "
                "use a longer dt, or a policy that brings the car to rest"
            )

    def trajectory(self) -> Trajectory:
        """The path so far, and then full braking for as long as the plan must allow for a red."""
        p = self.car.problem
        speeds = self._speeds
        if len(speeds) == 1:  # the car never moved
            speeds = {0.0: 0.0, self.state.t: 0.0}
        path = Trajectory(np.array(list(speeds)), np.array(list(speeds.values())))
        return path.then_stopping(p).until(p.red_until)

    def _arrive(self, state: State) -> None:
        self.state = self.car.able_to_stop(state) if self._shield else state

    def _record(self, move: Move, h: float, end: float) -> None:
        """Add the corners of the step from `state` to the time `end`."""
        t, _, v = self.state
        if v == 0 and move.v == 0:
            return
        self._speeds[t] = v
        if move.ramp < h:
            self._speeds[min(t + move.ramp, end)] = move.v
        self._speeds[end] = move.v

    def _is_decided(self) -> bool:
        """Whether no further step can change the delay, or whether the path is legal."""
        p = self.car.problem
        t, distance, v = self.state
        if self.car.length(t) <= 0:  # the light is surely green
            return True
        if -distance > max(p.distance, p.v_max**2 / p.beta):  # the car is far past the line
            return True
        if self._shield and v == 0 and distance == 0:  # no policy can move the car again
            return True
        return self._has_settled()

    def _has_settled(self) -> bool:
        """Whether the red has faded, and the car will not cross the line."""
        if self.state.t < self._faded_from:
            return False
        # Without the shield, a slow car may yet creep across.
        return self._is_slow() if self._shield else self._is_standing()

    def _is_slow(self) -> bool:
        """Whether a red has become rare, and the car could stop within a step."""
        t, _, v = self.state
        return t >= self._rare_from and v < self.car.problem.beta * self.car.dt

    def _is_standing(self) -> bool:
        """Whether a red has become rare, and the car stands or all but stands."""
        t, _, v = self.state
        return self._is_slow() and v * t <= CREEPING * self.car.problem.distance

    def _skip_ahead(self) -> None:
        """Bring the car to rest, and leave it there until the time has grown by `LATER`."""
        p = self.car.problem
        t, distance, v = self.state
        later_step = math.floor(self._steps * LATER)
        later = later_step * self.car.dt
        if later_step == self._steps or later >= p.law.q:
            return
        if v > 0:
            self._speeds[t + v / p.beta] = 0.0
        self._steps = later_step
        self._arrive(State(later, distance - v * v / (2 * p.beta), 0.0))


def _times_of_unlikely_reds(car: HeldCar) -> tuple[float, float]:
    """When a red is as unlikely as `RARE_RED`, and as `FADED_RED`. Never, if it is short."""
    law = car.problem.law
    if law.q <= FEW_STEPS * car.dt:
        return math.inf, math.inf
    rare_from, faded_from = time_of_survival(law, np.array([RARE_RED, FADED_RED])).tolist()
    return rare_from, faded_from
