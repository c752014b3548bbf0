"""How much controllers.py runs, and how it shares that among processes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import Parallel, delayed

from stopline.studies.suite.catalogue import DT, FEEDBACK

# The default step of `optimal_policy`.
FINE_DT = 0.1

Key = TypeVar("Key")


@dataclass(frozen=True)
class Sizes:
    """The cases, and the counts of each experiment."""

    compared: Sequence[str] = FEEDBACK
    learnt: Sequence[str] = ("exponential", "window", "signal_aged")
    steps: Sequence[float] = (1.0, DT, FINE_DT, 0.02)
    seeds: int = 3
    training_steps: int = 400_000
    unseen_starts: int = 40
    episodes: int = 4000
    states: int = 12
    pixels: int = 100
    cores: int = 2


QUICK = Sizes(
    compared=["window"],
    learnt=["window"],
    steps=(DT, FINE_DT),
    seeds=1,
    training_steps=8192,
    unseen_starts=3,
    episodes=100,
    states=1,
    pixels=8,
    cores=1,
)


def done(jobs: Mapping[Key, Callable[[], Any]], cores: int) -> dict[Key, Any]:
    """What each job gives."""
    answers = Parallel(cores, batch_size=1)(delayed(job)() for job in jobs.values())
    return dict(zip(jobs, answers, strict=True))
