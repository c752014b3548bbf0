"""`RedLight`: the settings, observations and actions of the environment."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from stopline.environment import starts
from stopline.environment.episodes import Episode, EpisodeOnRed
from stopline.errors import InvalidProblem
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import State, one_number
from stopline.judge.assessment import Assessment
from stopline.judge.reference import best_known
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.studies.suite import suite

Observation = NDArray[np.float32]


class RedLight(gymnasium.Env[Observation, Any]):
    """One approach to a red light, which ends at the green. The shield keeps the car legal.

    The observation is the time, the distance left and the speed, each from 0 to 1. The action
    runs from −1 for full braking, through 0, to 1 for full throttle. An episode's rewards add up
    to minus its delay, with the braking loss at the problem's `energy_price` if it has one.

    `problem`, `dt` and `random_start` may be set later. A new `problem` or `dt` ends the episode.

    Parameters
    ----------
    problem : str or Problem
        A case of the suite, or any problem that `rollout` takes. It sets the observation's scales.
    dt : float
        Seconds between decisions.
    render_mode : None or "rgb_array"
        With "rgb_array", `render` gives a picture of the episode so far.
    random_start : bool
        Whether `reset` draws the speed and the distance, among those from which the car can stop.

    Examples
    --------
    >>> env = gymnasium.make("stopline.environment:RedLight-v0", problem="window", dt=0.5)
    >>> observation, info = env.reset(seed=0, options={"distance": 50, "v0": 3})
    >>> observation.round(2)
    array([0.  , 0.25, 0.2 ], dtype=float32)
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 2.0}  # noqa: RUF012
    episode: Episode | EpisodeOnRed | None
    _optimum: Solution | None

    def __init__(
        self,
        problem: str | Problem = "window",
        dt: float = 0.5,
        render_mode: str | None = None,
        random_start: bool = False,
    ) -> None:
        self.observation_space = gymnasium.spaces.Box(0.0, 1.0, (3,), np.float32)
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (1,), np.float32)
        self.render_mode = render_mode
        self.random_start = random_start
        self._require_render_mode()
        self._on_red = False
        self._pose(problem, dt)

    @property
    def problem(self) -> Problem:
        """The problem, whose start is the default one."""
        return self._car.problem

    @problem.setter
    def problem(self, problem: str | Problem) -> None:
        self._pose(problem, self.dt)

    @property
    def dt(self) -> float:
        """Seconds between decisions."""
        return self._car.dt

    @dt.setter
    def dt(self, dt: float) -> None:
        self._pose(self.problem, dt)

    @property
    def random_start(self) -> bool:
        """Whether `reset` draws what its options leave open."""
        return self._random_start

    @random_start.setter
    def random_start(self, wanted: bool) -> None:
        if not isinstance(wanted, bool | np.bool_):
            raise InvalidProblem(f"random_start must be true or false, not {wanted!r}")
        self._random_start = bool(wanted)

    def set_wrapper_attr(self, name: str, value: Any, **how: Any) -> Any:
        """Set an attribute. A field of the problem is refused, as that would do nothing."""
        if name in (field.name for field in fields(Problem)):
            raise InvalidProblem(
                f"{name} is a field of the problem, and not of the environment. Set problem to "
                f"dataclasses.replace(problem, {name}=...)"
            )
        return super().set_wrapper_attr(name, value, **how)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start again, with a new time of green. The options and the info are `distance`, `v0`."""
        super().reset(seed=seed)
        self.episode = None
        start = starts.chosen_start(options)
        if self.random_start and not self._on_red:
            start = starts.drawn_start(self._car, start, self.np_random)
        car = self._car
        if start:
            car = HeldCar(starts.from_start(self.problem, start), self.dt)

        if self._on_red:
            self.episode = EpisodeOnRed(car)
        else:
            green = float(self.problem.law.sample(1, self.np_random)[0])
            self.episode = Episode(car, green)
        first = self.episode.states[0]
        return self._observation(first), {"distance": first.distance, "v0": first.v}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Hold the action for dt. The reward stops at the green, and later steps change nothing."""
        episode = self._current_episode()
        share = one_number(action, "the agent", episode.states[-1])
        limit = self.problem.alpha if share > 0 else self.problem.beta
        reward = 0.0 if episode.over else -episode.step(share * limit)
        return self._observation(episode.states[-1]), reward, episode.over, False, {}

    def render(self) -> Any:
        """The episode so far as an array of 400 by 640 pixels, or None without a `render_mode`."""
        self._require_render_mode()
        if self.render_mode is None:
            return None
        from stopline.environment.frames import frame  # Matplotlib is slow to import

        episode = self._current_episode()
        return frame(self.problem, episode.states, episode.is_green)

    def assess(self, agent: Callable[[Observation], Any]) -> Assessment:
        """`stopline.environment.assess` for an agent that was trained with no wrappers."""
        from stopline.environment.assessing import assess  # that module builds on this one

        return assess(self, agent)

    def optimum(self) -> Solution:
        """The best plan from the problem's start. It is kept, as an agent is assessed often."""
        if self._optimum is None:
            self._optimum = best_known(self.problem)
        return self._optimum

    @contextmanager
    def red_for_ever(self) -> Iterator[None]:
        """Within the block, `reset` draws nothing, and starts an episode with no green."""
        self._on_red = True
        try:
            yield
        finally:
            self._on_red = False

    def _pose(self, problem: str | Problem, dt: float) -> None:
        """Take these settings, and drop the episode that began under the earlier ones."""
        self._car = HeldCar(_case(problem) if isinstance(problem, str) else problem, dt)
        self._optimum = None
        self._mean_wait = self.problem.law.mean
        self.metadata = self.metadata | {"render_fps": 1 / self.dt}  # a video runs in real time
        self.episode = None

    def _current_episode(self) -> Episode | EpisodeOnRed:
        if self.episode is None:
            raise InvalidProblem(
                "no episode is running: call reset first, and again after setting problem or dt, "
                "or after assess"
            )
        return self.episode

    def _require_render_mode(self) -> None:
        if self.render_mode not in (None, "rgb_array"):
            raise InvalidProblem(f"render_mode is 'rgb_array' or None, not {self.render_mode!r}")

    def _observation(self, state: State) -> Observation:
        p = self.problem
        t, distance, v = state
        time = min(t / p.law.q, 1.0) if math.isfinite(p.law.q) else t / (t + self._mean_wait)
        left = distance / p.distance if distance > 0 else 0.0
        return np.array([time, left, v / p.v_max], np.float32)


def _case(name: str) -> Problem:
    cases = suite(name)
    if list(cases) != [name]:
        raise InvalidProblem(f"problem takes one case by name, such as {min(cases)!r}")
    return cases[name]
