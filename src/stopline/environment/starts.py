"""Where an episode starts: as in the problem, as the options of `reset` say, or at random."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.feedback.held_car import HeldCar
from stopline.problem import Problem
from stopline.quantities.checks import positive

OPTIONS = ("distance", "v0")


def chosen_start(options: Any) -> dict[str, float]:
    """The numbers that the options of `reset` give. Raises for any other option."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InvalidProblem(f"options must be a dictionary, not {type(options).__name__}")
    for name in options:
        if name not in OPTIONS:
            raise InvalidProblem(f"reset takes the options distance and v0, not {name!r}")
    return {name: positive(name, value, or_zero=True) for name, value in options.items()}


def drawn_start(
    car: HeldCar, chosen: dict[str, float], rng: np.random.Generator
) -> dict[str, float]:
    """A start that can stop, of which what is not `chosen` is drawn evenly: the speed first."""
    farthest = chosen.get("distance", car.problem.distance)
    start = dict(chosen)
    if "v0" not in start:
        start["v0"] = rng.uniform(0.0, car.fastest_start(farthest))
    if "distance" not in start:
        # A chosen speed may be unable to stop even from the farthest start. That is refused later.
        nearest = min(car.stopping_distance(0.0, start["v0"]), farthest)
        start["distance"] = rng.uniform(nearest, farthest)
    return start


def from_start(problem: Problem, start: dict[str, Any]) -> Problem:
    """The problem from another start. Raises if that cannot be observed, or cannot stop."""
    if start.get("distance", 0.0) > problem.distance:
        raise InvalidProblem(
            f"distance = {start['distance']:.15g} is beyond the observation's scale, which is the "
            f"problem's distance of {problem.distance:.15g}. Make the environment from a problem "
            "with the farthest start that you need"
        )
    return replace(problem, **start)
