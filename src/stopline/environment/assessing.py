"""The exact regret of an agent, which is driven through the wrappers that it was trained with."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.utils.env_checker import data_equivalence

from stopline.environment.episodes import EpisodeOnRed
from stopline.environment.red_light import RedLight
from stopline.environment.starts import chosen_start, from_start
from stopline.errors import InvalidProblem
from stopline.judge import assessment
from stopline.runtime.tracebacks import error_text

Agent = Callable[[Any], Any]

RANDOM_AGENT = (
    "The agent or a wrapper is random, or remembers the last episode, so these figures are for one "
    "of its paths. Switch its noise off, or average many assessments. An agent with a memory "
    "should clear it when the observed time is 0."
)
OTHER_START = "A wrapper chose the start: these figures are for distance = {:g} and v0 = {:g}."


def assess(
    env: gymnasium.Env, agent: Agent, distance: float | None = None, v0: float | None = None
) -> assessment.Assessment:
    """The exact regret of ``agent(observation) -> action``, as it drives `env` while it is red.

    Observations and actions pass through the wrappers of `env`, which needs a `reset` afterwards.
    A time limit does not apply, and running statistics stay as they are. A random agent gets the
    figures of one path, and a note.

    Parameters
    ----------
    env : gymnasium.Env
        ``RedLight-v0``, in any wrappers.
    agent : function
    distance, v0 : float, optional
        The start. By default it is the problem's, also with `random_start`.

    Examples
    --------
    >>> env = gymnasium.make("stopline.environment:RedLight-v0", problem="window")
    >>> round(assess(env, lambda observation: [1.0]).regret, 2)  # full throttle
    0.92
    """
    core = _core_of(env)
    if not callable(agent):
        raise InvalidProblem(
            f"the agent must be a function of the observation, not {type(agent).__name__}"
        )
    given = {"distance": distance, "v0": v0}
    start = chosen_start({name: value for name, value in given.items() if value is not None})

    generator_before = core.np_random.bit_generator.state
    with ExitStack() as undo:
        # Wrappers have a state of their own, so only a bare environment can go on where it was.
        undo.callback(setattr, core, "episode", core.episode if env is core else None)
        undo.enter_context(core.red_for_ever())
        _freeze_statistics(env, undo)
        unlimited = _without_time_limits(env, undo)
        first = _drive(unlimited, agent, start)
        second = _drive(unlimited, agent, start)

    problem = first.car.problem
    reference = core.optimum() if problem is core.problem else None
    report = assessment.assess(problem, first.drive.trajectory(), reference=reference)
    # Gymnasium's noisy wrappers draw from the environment's generator, which nothing else has used.
    generator_after = core.np_random.bit_generator.state
    drew_nothing = data_equivalence(generator_before, generator_after, exact=True)
    notes = list(report.notes)
    if not drew_nothing or first.states != second.states:
        notes.append(RANDOM_AGENT)
    wanted = from_start(core.problem, start)
    if (problem.distance, problem.v0) != (wanted.distance, wanted.v0):
        notes.append(OTHER_START.format(problem.distance, problem.v0))
    return replace(report, notes=tuple(notes))


def _core_of(env: Any) -> RedLight:
    if isinstance(env, gymnasium.Env) and isinstance(env.unwrapped, RedLight):
        return env.unwrapped
    raise InvalidProblem(
        f"assess takes one RedLight-v0 in any of Gymnasium's wrappers, not {type(env).__name__}. "
        "In place of a vector of them, make a single one, and let the agent scale its observation"
    )


def _freeze_statistics(env: Any, undo: ExitStack) -> None:
    """Keep wrappers that normalise from learning the long red, which would change the agent."""
    while isinstance(env, gymnasium.Wrapper):
        if getattr(env, "update_running_mean", False):
            undo.callback(setattr, env, "update_running_mean", True)
            setattr(env, "update_running_mean", False)  # noqa: B010 (only some wrappers have it)
        env = env.env


def _without_time_limits(env: Any, undo: ExitStack) -> Any:
    """`env` with each `TimeLimit` left out of its chain of wrappers, until `undo` closes."""
    if isinstance(env, gymnasium.wrappers.TimeLimit):
        return _without_time_limits(env.env, undo)
    if isinstance(env, gymnasium.Wrapper):
        undo.callback(setattr, env, "env", env.env)
        env.env = _without_time_limits(env.env, undo)
    return env


def _drive(env: Any, agent: Agent, start: dict[str, float]) -> EpisodeOnRed:
    """One whole episode on red."""
    core = env.unwrapped
    wanted = from_start(core.problem, start)
    observation, _ = env.reset(options=dict(start) or None)
    episode = core.episode
    if any(getattr(episode.car.problem, name) != getattr(wanted, name) for name in start):
        raise InvalidProblem(
            "a wrapper changed the start: its reset must pass on the options distance and v0"
        )

    while not episode.over:
        state = episode.states[-1]
        try:
            action = agent(observation)
        except Exception as error:  # an agent may raise anything
            cause = error_text(error)
            raise InvalidProblem(f"the agent failed at {state}, with {cause}") from error
        observation, _, terminated, truncated, _ = env.step(action)
        if not episode.over and (terminated or truncated or core.episode is not episode):
            raise InvalidProblem(
                f"a wrapper ended the episode at {episode.states[-1]}, while the light may still "
                "be red. The regret needs the whole path, so leave that wrapper out"
            )
    return episode
