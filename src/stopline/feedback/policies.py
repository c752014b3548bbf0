"""What a policy is, and the checks on what it answers."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from stopline.errors import InvalidProblem
from stopline.runtime.tracebacks import error_text

# policy(t, distance, v) gives an acceleration.
Policy = Callable[[float, float, float], Any]


class State(NamedTuple):
    """What a policy knows: the time, the distance left to the line, and the speed."""

    t: float
    distance: float
    v: float

    def __str__(self) -> str:
        return f"t = {self.t:.6g}, distance = {self.distance:.6g}, v = {self.v:.6g}"


def ask(policy: Policy, state: State) -> float:
    """The policy's acceleration. Any failure becomes an error that names the state."""
    try:
        answer = policy(*state)
    except Exception as error:  # a policy may raise anything
        raise InvalidProblem(f"the policy failed at {state}, with {error_text(error)}") from error
    return one_number(answer, "the policy", state)


def one_number(answer: Any, who: str, state: State) -> float:
    """An answer as a float. An array of one number is that number."""
    if type(answer) is float and not math.isnan(answer):
        return answer
    try:
        array = np.asarray(answer)
        if array.size == 1 and array.dtype.kind in "fiu" and not math.isnan(array.item()):
            return float(array.item())
        what = f"an array of shape {array.shape}" if array.size != 1 else repr(answer)
    except (TypeError, ValueError, RuntimeError):  # a ragged tuple, or a tensor with a gradient
        what = f"a {type(answer).__name__} that is not a number"
    raise InvalidProblem(f"{who} must give one number, but gave {what} at {state}")
