"""A car that holds each acceleration for one step (a zero-order hold), integrated exactly.

Everything here is plain floats. `Problem.speeding` and `stopping` have the distances for any car,
but one call of theirs costs five times as much as a whole step of the environment.
"""

import math
from typing import NamedTuple

from stopline.errors import InvalidProblem
from stopline.feedback.policies import State
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import duration

# The further fields under which a held acceleration can still follow the hardest braking.
DRIVABLE = ("alpha_at_v_max", "energy_price")
# A step that would end this share of dt before q runs on to q, and leaves no tiny last step.
SHORTEST_STEP = 1e-6
# What is left of the distance is only rounding if it is below this share of it.
AT_THE_LINE = 1e-12
# Below this z, (z − log(1 + z)) / z² loses more digits than the start of its series does.
SLIGHT_FADE = 1e-5


class Move(NamedTuple):
    """The distance left and the speed after a step, and for how many seconds the speed changed."""

    distance: float
    v: float
    ramp: float


class HeldCar:
    """The steps of a problem's car.

    `distance` is always what is left to the line. A step starts at time `t` with speed `v`, lasts
    `h` seconds, and ends with speed `w`.
    """

    def __init__(self, problem: Problem, dt: float) -> None:
        self.problem = require_problem(problem)
        refused = [name for name in problem.extensions if name not in DRIVABLE]
        if refused:
            raise InvalidProblem(
                f"a policy cannot drive a car with {' and '.join(refused)}: an acceleration that "
                "is held for a step cannot follow that car's limits. Pass a trajectory to assess"
            )
        self.dt = duration("dt", dt)
        self._q = problem.law.q
        self._red_until = problem.red_until
        self._fade = problem.speeding.fade

    def length(self, t: float) -> float:
        """How long the step from `t` lasts: dt, or until the light is surely green."""
        left = self._q - t
        return left if left < self.dt * (1 + SHORTEST_STEP) else self.dt

    def end_of_step(self, number: int, h: float) -> float:
        """When the step of this number ends, counting from 1. A product gathers no rounding."""
        return number * self.dt if h == self.dt else self._q

    def stopping_distance(self, t: float, v: float) -> float:
        """The distance that full braking from time `t` covers while the light may be red."""
        beta = self.problem.beta
        braking_time = min(v / beta, max(self._red_until - t, 0.0))
        return braking_time * (v - beta * braking_time / 2)

    def fastest_start(self, distance: float) -> float:
        """The greatest speed at t = 0 from which the car can obey a light at this distance."""
        beta = self.problem.beta
        v = math.sqrt(2 * beta * distance)
        if v > beta * self._red_until:  # the green is sure to come before the car would rest
            v = distance / self._red_until + beta * self._red_until / 2
        return min(v, self.problem.v_max)

    def able_to_stop(self, state: State) -> State:
        """A state behind the shield, with the distance given back that rounding took from it.

        The shield leaves exactly the stopping distance, and `Problem` refuses any less.
        """
        needed = self.stopping_distance(state.t, state.v)
        return state if state.distance >= needed else State(state.t, needed, state.v)

    def lag(self, v: float) -> float:
        """D(v): the distance lost, against cruising, on the quickest way from `v` to v_max."""
        deficit = self.problem.v_max - v
        limit_at_v_max = self.problem.speeding.limit
        z = self._fade * deficit / limit_at_v_max
        factor = (z - math.log1p(z)) / z**2 if z > SLIGHT_FADE else 0.5 - z / 3
        return deficit * deficit / limit_at_v_max * factor

    def clipped(self, v: float, a: float, h: float) -> float:
        """`a` within the car's limits, all through a step of length `h`."""
        p = self.problem
        most = p.alpha
        if self._fade:
            # The limit is lowest at the end of the step: a = α − fade · (v + a h).
            at_the_end = (p.alpha - self._fade * v) / (1 + self._fade * h)
            most = max(at_the_end, p.speeding.limit)
        return min(max(a, -p.beta), most)

    def shield(self, t: float, distance: float, v: float, h: float) -> float:
        """The greatest acceleration after which full braking still obeys the light.

        The speed w after the step solves h (v + w) / 2 + stopping_distance(t + h, w) = distance,
        unless the car reaches rest or v_max within the step.
        """
        beta = self.problem.beta
        v_max = self.problem.v_max
        room = distance - h * v / 2
        if room <= 0:  # the car must come to rest within the step, at the line
            return -v * v / (2 * distance) if distance > 0 else -math.inf

        # The positive root of h w / 2 + w² / 2β = room, in the form that does not cancel.
        w = 2 * room / (h / 2 + math.sqrt(h * h / 4 + 2 * room / beta))
        red_left = self._red_until - t - h
        if w > beta * red_left:  # the green is sure to come before the car would rest
            w = (room + beta * red_left * red_left / 2) / (h / 2 + red_left)
        if w <= v_max:
            return (w - v) / h

        # Reaching v_max at the rate a covers (v_max − v)² / 2a less than cruising at it does.
        overshoot = v_max * h + self.stopping_distance(t + h, v_max) - distance
        return (v_max - v) ** 2 / (2 * overshoot) if overshoot > 0 else math.inf

    def advance(self, distance: float, v: float, a: float, h: float) -> Move:
        """Hold `a` for `h` seconds, or until the car reaches rest or v_max."""
        p = self.problem
        w = v + a * h
        ramp = h
        if not 0 <= w <= p.v_max:
            w = p.v_max if a > 0 else 0.0
            ramp = (w - v) / a
        distance -= ramp * (v + w) / 2 + (h - ramp) * w
        if abs(distance) <= AT_THE_LINE * p.distance:
            distance = 0.0
        return Move(distance, w, ramp)
