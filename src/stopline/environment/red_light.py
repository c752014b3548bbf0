"""The red light as a Gymnasium environment. Importing this module registers ``RedLight-v0``."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stopline.errors import InvalidProblem
from stopline.feedback import rollout
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import State, one_number
from stopline.judge.assessment import Assessment, assess
from stopline.judge.reference import best_known
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.studies.suite import suite

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "stopline.environment needs Gymnasium: pip install gymnasium", name=error.name
    ) from None

__all__ = ["RedLight"]

Observation = NDArray[np.float32]
# Greens are drawn this many at a time, since some laws take a millisecond for one draw.
GREENS_A_DRAW = 256
RANDOM_AGENT = (
    "The agent drove differently on a second run, so these figures are for one of its paths. "
    "Switch its noise off, or average many assessments."
)


class RedLight(gymnasium.Env[Observation, Any]):
    """One approach to a red light, which ends at the green. The shield keeps the car legal.

    The observation is the time, the distance left and the speed, each from 0 to 1. The action
    runs from −1 for full braking, through 0, to 1 for full throttle. An episode's rewards add up
    to minus its delay, with the braking loss at the problem's `energy_price` if it has one.

    Parameters
    ----------
    problem : str or Problem
        A case of the suite, or any problem that `rollout` takes.
    dt : float
        Seconds between decisions.

    Examples
    --------
    >>> env = gymnasium.make("stopline.environment:RedLight-v0", problem="window", dt=0.5)
    >>> round(env.unwrapped.assess(lambda observation: 1.0).regret, 2)  # late braking
    0.92
    """

    def __init__(
        self, problem: str | Problem = "window", dt: float = 0.5, render_mode: None = None
    ) -> None:
        if render_mode is not None:  # on a TypeError, learning libraries try again without one
            raise TypeError("RedLight has no render_mode: plot what its method assess returns")
        if isinstance(problem, str):
            if list(cases := suite(problem)) != [problem]:
                raise InvalidProblem(f"problem takes one case by name, such as {min(cases)!r}")
            problem = cases[problem]
        self._car = HeldCar(problem, dt)
        self.problem, self.dt = problem, self._car.dt
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (3,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)
        self._mean_wait = problem.law.mean
        self._greens: list[float] = []

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start again from the problem's state, with a new time of green."""
        super().reset(seed=seed)
        p = self.problem
        if seed is not None or not self._greens:
            self._greens = p.law.sample(GREENS_A_DRAW, self.np_random).tolist()
        self._green, self._steps, self._state = self._greens.pop(), 0, (0.0, p.distance, p.v0)
        return self._observation(*self._state), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Hold the action for dt. The reward stops at the green."""
        car, (t, distance, v) = self._car, self._state
        h, a = car.length(t), self._acceleration(action, t, distance, v)
        if h <= 0:  # a step after the end changes nothing
            return self._observation(t, distance, v), 0.0, True, False, {}
        a = car.clipped(v, min(a, car.shield(t, distance, v, h)), h)
        self._steps += 1
        end = self._steps * self.dt if h == self.dt else self.problem.law.q
        # The state is always that of the whole step, or it would give away the time of the green.
        left, w, _ = car.advance(distance, v, a, h)
        self._state = end, left, w
        if over := self._green <= end or car.length(end) <= 0:
            h = max(self._green - t, 0.0)
            left, w, _ = car.advance(distance, v, a, h)
        reward = -self._cost(h, distance - left, v, w)
        return self._observation(*self._state), reward, over, False, {}

    def assess(self, agent: Callable[[Observation], Any]) -> Assessment:
        """The exact regret of ``agent(observation) -> action``. A random agent gets a note."""
        if not callable(agent):
            raise InvalidProblem(
                f"the agent must be a function of the observation, not {type(agent).__name__}"
            )

        def policy(*state: float) -> float:
            return self._acceleration(agent(self._observation(*state)), *state)

        path, again = (rollout(self.problem, policy, self.dt, shield=True) for _ in range(2))
        report = assess(self.problem, path, reference=self._optimum)
        repeats = np.array_equal(path.v, again.v)
        return report if repeats else replace(report, notes=(*report.notes, RANDOM_AGENT))

    @cached_property
    def _optimum(self) -> Solution:
        return best_known(self.problem)

    def _observation(self, t: float, distance: float, v: float) -> Observation:
        p, q = self.problem, self.problem.law.q
        time = min(t / q, 1.0) if math.isfinite(q) else t / (t + self._mean_wait)
        left = distance / p.distance if distance > 0 else 0.0
        return np.array([time, left, v / p.v_max], np.float32)

    def _acceleration(self, action: Any, *state: float) -> float:
        share = one_number(action, "the agent", State(*state))
        return share * (self.problem.alpha if share > 0 else self.problem.beta)

    def _cost(self, seconds: float, covered: float, v: float, w: float) -> float:
        """What a stretch from speed `v` to `w` adds to the delay, if the green comes at its end.

        That is the distance lost against v_max, on the stretch and on the run-up after it. For the
        paper's car it equals ∫ (1 − v/v_max) (1 − a/α) dt.
        """
        p = self.problem
        run_up = self._car.lag(w) - self._car.lag(v)
        braking_loss = max(v * v - w * w, 0.0) / 2
        return seconds + (run_up - covered) / p.v_max + p.energy_price * braking_loss


gymnasium.register("RedLight-v0", entry_point="stopline.environment:RedLight")
