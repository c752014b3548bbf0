"""Checks of the environment: that its returns are the delay, and what a step costs."""

import time
from statistics import median
from typing import Any

import gymnasium
import numpy as np

from stopline.environment import assess
from stopline.studies.suite.catalogue import DT

# The stream of the starts on which agents are tested. Training uses the first few hundred.
UNSEEN_STREAM = 1_000_000


def make(case: str, random_start: bool = False) -> Any:
    """The environment, as a user makes it."""
    return gymnasium.make(
        "stopline.environment:RedLight-v0", problem=case, dt=DT, random_start=random_start
    )


def unseen_starts(case: str, count: int) -> list[dict[str, Any]]:
    """Random starts, each as its `distance` and `v0`."""
    env = make(case, random_start=True)
    env.reset(seed=UNSEEN_STREAM)
    return [env.reset()[1] for _ in range(count)]


def wavering(observation: np.ndarray) -> np.ndarray:
    """An agent that uses the throttle, the brakes and the shield."""
    return np.cos(9 * observation[:1])


def sampled_delay(case: str, episodes: int) -> dict[str, Any]:
    """Minus the mean return of `wavering`, beside the delay that `assess` gives it."""
    env = make(case)
    returns = np.zeros(episodes)
    for i in range(episodes):
        observation, _ = env.reset(seed=None if i else 0)
        over = False
        while not over:
            observation, reward, over, _, _ = env.step(wavering(observation))
            returns[i] += reward
    return {
        "case": case,
        "by assess": assess(env, wavering).expected_cost,
        "minus the mean return": -returns.mean(),
        "standard error": returns.std(ddof=1) / episodes**0.5,
    }


def step_seconds(case: str, steps: int, turns: int = 7) -> tuple[float, float]:
    """CPU time of a step here and in Pendulum, resets included: the medians of turns taken."""
    actions = np.random.default_rng(0).uniform(-1, 1, (steps, 1)).astype(np.float32)

    def turn(env: Any) -> float:
        env.reset(seed=0)
        began = time.process_time()
        for action in actions:
            if any(env.step(action)[2:4]):
                env.reset()
        return (time.process_time() - began) / steps

    envs = make(case), gymnasium.make("Pendulum-v1")
    ours, theirs = zip(*([turn(env) for env in envs] for _ in range(turns)), strict=True)
    return median(ours), median(theirs)
