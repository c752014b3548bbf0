"""A car that holds each acceleration for one step (a zero-order hold), integrated exactly.

Everything here is plain floats. `Problem.speeding` and `stopping` have the distances for any car,
but one call of theirs costs five times as much as a whole step of the environment.
"""

import math
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import duration

# The further fields under which a held acceleration can still follow the hardest braking.
DRIVABLE = ("alpha_at_v_max", "energy_price")
# A step that would end this share of dt before q runs on to q, and leaves no sliver of a step.
SLIVER = 1e-6
# What is left of the distance is only rounding if it is below this share of it.
AT_THE_LINE = 1e-12
# Below this z, (z − log(1 + z)) / z² loses more digits than the start of its series does.
SLIGHT_FADE = 1e-5


class HeldCar:
    """The steps of a problem's car. `distance` is always what is left to the line."""

    def __init__(self, problem: Problem, dt: float) -> None:
        p = self.problem = require_problem(problem)
        if refused := [name for name in p.extensions if name not in DRIVABLE]:
            raise InvalidProblem(
                f"a policy cannot drive a car with {' and '.join(refused)}: an acceleration that "
                "is held for a step cannot follow that car's limits. Pass a trajectory to assess"
            )
        self.dt = duration("dt", dt)
        self._q, self._red_until, self._fade = p.law.q, p.red_until, p.speeding.fade

    def length(self, t: float) -> float:
        """How long the step from `t` lasts: dt, or until the light is surely green."""
        left = self._q - t
        return left if left < self.dt * (1 + SLIVER) else self.dt

    def stopping_distance(self, t: float, v: float) -> float:
        """The distance that full braking from time `t` covers while the light may be red."""
        beta = self.problem.beta
        braking = min(v / beta, max(self._red_until - t, 0.0))
        return braking * (v - beta * braking / 2)

    def lag(self, v: float) -> float:
        """D(v): the distance lost, against cruising, on the quickest way from `v` to v_max."""
        gap, limit = self.problem.v_max - v, self.problem.speeding.limit
        z = self._fade * gap / limit
        return gap * gap / limit * ((z - math.log1p(z)) / z**2 if z > SLIGHT_FADE else 0.5 - z / 3)

    def clipped(self, v: float, a: float, h: float) -> float:
        """`a` within the car's limits, all through a step of length `h`."""
        p, most = self.problem, self.problem.alpha
        if self._fade:  # the limit is lowest at the end of the step
            most = max((most - self._fade * v) / (1 + self._fade * h), p.speeding.limit)
        return min(max(a, -p.beta), most)

    def shield(self, t: float, distance: float, v: float, h: float) -> float:
        """The greatest acceleration after which full braking still obeys the light.

        The speed w after the step solves h (v + w) / 2 + stopping_distance(t + h, w) = distance,
        unless the car reaches rest or v_max within the step.
        """
        beta, v_max = self.problem.beta, self.problem.v_max
        room, red = distance - h * v / 2, self._red_until - t - h
        if room <= 0:
            return -v * v / (2 * distance) if distance > 0 else -math.inf
        w = 2 * room / (h / 2 + math.sqrt(h * h / 4 + 2 * room / beta))
        if w > beta * red:  # the green is sure to come before the car would rest
            w = (room + beta * red * red / 2) / (h / 2 + red)
        if w <= v_max:
            return (w - v) / h
        excess = v_max * h + self.stopping_distance(t + h, v_max) - distance
        return (v_max - v) ** 2 / (2 * excess) if excess > 0 else math.inf

    def advance(self, distance: float, v: float, a: float, h: float) -> tuple[float, float, float]:
        """The distance and the speed `h` later, and for how long the speed changed."""
        p, w, ramp = self.problem, v + a * h, h
        if not 0 <= w <= p.v_max:
            w = p.v_max if a > 0 else 0.0
            ramp = (w - v) / a
        distance -= ramp * (v + w) / 2 + (h - ramp) * w
        return distance if abs(distance) > AT_THE_LINE * p.distance else 0.0, w, ramp


def one_number(answer: Any, who: str, t: float, distance: float, v: float) -> float:
    """A policy's answer as a float. An array of one number is that number."""
    if type(answer) is float and answer == answer:
        return answer
    try:
        array = np.asarray(answer)
        if array.size == 1 and array.dtype.kind in "fiu" and not math.isnan(array.item()):
            return float(array.item())
        what = f"an array of shape {array.shape}" if array.size != 1 else repr(answer)
    except (TypeError, ValueError, RuntimeError):  # a ragged tuple, or a tensor with a gradient
        what = f"a {type(answer).__name__} that is not a number"
    raise InvalidProblem(f"{who} must give one number, but gave {what} {where(t, distance, v)}")


def where(t: float, distance: float, v: float) -> str:
    """A state, for a message."""
    return f"at t = {t:.6g}, distance = {distance:.6g}, v = {v:.6g}"
