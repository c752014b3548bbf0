"""The times at which a user asks for a plan's speed, position or acceleration."""

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.problem import ROUNDING, Problem
from stopline.quantities.checks import Array, as_times

# Stands for t = ∞, at which a car that rests would otherwise have covered 0 · ∞.
LAST_FLOAT = float(np.finfo(float).max)


def checked_times(problem: Problem, t: ArrayLike) -> Array:
    """`t` as a flat array of seconds, if the light can be red at each of them."""
    try:
        times = as_times(t).ravel()
    except InvalidProblem:  # this is a ValueError too, and already names its cause
        raise
    except (TypeError, ValueError):
        raise InvalidProblem(f"times must be numbers or time differences, not {t!r}") from None
    end = problem.red_until
    inside = (times >= 0) & (times <= end * (1 + ROUNDING))
    if not inside.all():
        raise InvalidProblem(
            f"t = {times[~inside][0]:g} is outside [0, {end:g}], the time the light can be red"
        )
    return np.minimum(times, min(end, LAST_FLOAT))


def shaped(values: Array, like: ArrayLike) -> Array:
    """Values at `checked_times`, in the shape of the times that were given."""
    return values.reshape(np.shape(like))[()]
