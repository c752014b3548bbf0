"""PPO from Stable-Baselines3, trained on one case."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from controllers_study.episodes import make
from stopline.environment import assess
from stopline.trajectory import Trajectory

ENVIRONMENTS = 64
# The rewards add up to minus the delay, so they need no discount.
FIXED: dict[str, Any] = {"n_steps": 64, "batch_size": 512, "n_epochs": 5, "gamma": 1.0}


class Tuning(NamedTuple):
    """The settings that are searched. The learning rate falls from this one to 0."""

    learning_rate: float
    gae_lambda: float


# The first of each is the library's default. `controllers.py --tune` tries them all.
TRIALS = [Tuning(*values) for values in product((3e-4, 1e-3, 3e-3), (0.95, 1.0))]
# Each is the value with the least regret on average over the other, since one run is noisy.
TUNED = Tuning(3e-3, 1.0)


def installed() -> bool:
    """Whether there is a learner to train."""
    return find_spec("stable_baselines3") is not None


class Learnt(NamedTuple):
    """The agent's path from the case's own start, and its regret from each further start."""

    path: Trajectory
    regrets: list[float]


def untrained(case: str, seed: int, tuning: Tuning = TUNED, random_start: bool = False) -> Any:
    """The model, in environments whose streams of greens are those of no other seed."""
    from stable_baselines3 import PPO  # an extra, and slow to import
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    makers = [lambda: make(case, random_start).unwrapped] * ENVIRONMENTS
    return PPO(
        "MlpPolicy",
        VecNormalize(DummyVecEnv(makers), gamma=1.0),
        learning_rate=lambda share_left: tuning.learning_rate * share_left,
        gae_lambda=tuning.gae_lambda,
        seed=seed * ENVIRONMENTS,  # the library adds the index of each environment
        **FIXED,
    )


def trained(
    case: str,
    seed: int,
    steps: int,
    tuning: Tuning = TUNED,
    random_start: bool = False,
    tested_from: Sequence[Mapping[str, float]] = (),
) -> Learnt:
    """What the last policy does, with its noise switched off."""
    import torch

    torch.set_num_threads(1)
    model = untrained(case, seed, tuning, random_start).learn(steps)
    scaled = model.get_vec_normalize_env().normalize_obs

    def agent(observation: np.ndarray) -> np.ndarray:
        return model.predict(scaled(observation), deterministic=True)[0]

    env = make(case)
    report = assess(env, agent)
    regrets = [assess(env, agent, **start).regret for start in tested_from]
    return Learnt(Trajectory(report.t, report.v), regrets)
