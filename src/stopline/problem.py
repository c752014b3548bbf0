"""What is asked: a car, a red light and the law of its remaining time."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array, positive
from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError
from stopline.laws import Law

# Two ways of computing one distance differ by a few roundings; closer than this, they are equal.
SAME_DISTANCE = 2e-15
# The numbers of a problem, in the order in which results list them.
CAR = ("distance", "v0", "v_max", "alpha", "beta")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A car that approaches a red light. Any consistent units do; the docs use metres and seconds.

    Parameters
    ----------
    law : Law
        Law of the time until green.
    distance : float
        Distance to the stop line.
    v0, v_max : float
        Speed now, and the speed limit.
    alpha, beta : float
        Greatest acceleration and greatest braking, both positive.

    Examples
    --------
    >>> from stopline import Uniform
    >>> Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4).shortest_distance
    18.0
    """

    law: Law
    distance: float
    v0: float
    v_max: float
    alpha: float
    beta: float

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise InvalidProblem(
                f"law must be a stopline law, not {type(self.law).__name__}: "
                "use Uniform, Exponential, Countdown or one of the from_... functions"
            )
        for name in CAR:
            number = positive(name, getattr(self, name), or_zero=name == "v0")
            object.__setattr__(self, name, number)
        if self.v0 > self.v_max:
            raise InvalidProblem(f"v0 = {self.v0:.15g} is above v_max = {self.v_max:.15g}")
        shortest = self.shortest_distance
        if self.distance < shortest * (1 - SAME_DISTANCE):
            # Rounded up, so that the figure in the message does work.
            enough = float(Context(8, ROUND_CEILING).create_decimal(f"{shortest:.16g}"))
            raise InfeasibleProblem(
                f"the car cannot stop for the light: from v0 = {self.v0:g} with beta = "
                f"{self.beta:g} the shortest distance that works is {enough:.8g}, "
                f"and distance is {self.distance:.15g}"
            )

    def fastest(self, t: ArrayLike) -> Array:
        """Speed at full throttle: the upper wall of the paper's tank."""
        return np.minimum(self.v0 + self.alpha * np.asarray(t, dtype=float), self.v_max)

    def slowest(self, t: ArrayLike) -> Array:
        """Speed under full braking: the lower wall of the paper's tank."""
        return np.maximum(self.v0 - self.beta * np.asarray(t, dtype=float), 0.0)

    @property
    def time_to_v_max(self) -> float:
        """When full throttle reaches the speed limit (the paper's t3)."""
        return (self.v_max - self.v0) / self.alpha

    @property
    def top_speed(self) -> float:
        """No legal trajectory is faster: v_max, or less if the light is too near to reach it."""
        return min(self.v_max, math.sqrt(self.v0**2 + 2 * self.alpha * self.distance))

    @property
    def shortest_distance(self) -> float:
        """Distance covered on red under full braking. No nearer light can be obeyed."""
        return self._distance_braking_at(0.0)

    @property
    def longest_distance(self) -> float:
        """Distance covered by time q at full throttle. A farther light is out of reach."""
        return self._distance_braking_at(self.law.q) if math.isfinite(self.law.q) else math.inf

    @cached_property
    def latest_braking_time(self) -> float:
        """How long full throttle can last if full braking follows: q if it need never end."""
        early, late = 0.0, min(self.law.q, self.time_to_v_max + self.distance / self.v_max)
        if self._distance_braking_at(late) <= self.distance:
            return late
        if self.distance <= self.shortest_distance:
            return early
        # Bisection ends on the legal side of the root, which a faster search need not.
        while early < (middle := (early + late) / 2) < late:
            if self._distance_braking_at(middle) <= self.distance:
                early = middle
            else:
                late = middle
        return early

    def _distance_braking_at(self, t: float) -> float:
        speeding = min(t, self.time_to_v_max)
        v = self.v0 + self.alpha * speeding
        braking = min(v / self.beta, self.law.q - t)
        return (
            speeding * (self.v0 + v) / 2
            + (t - speeding) * v
            + braking * (v - self.beta * braking / 2)
        )


def require_resolved(problem: Problem) -> None:
    """Refuse a light so far that the law's tail is lost to floating point when it matters."""
    law, braking = problem.law, problem.latest_braking_time
    if law.resolved_until < braking < law.q:
        raise SolveError(
            f"the light is too far for floating point: the car need not brake before t = "
            f"{braking:.6g}, but this law's density is lost to underflow or rounding after t = "
            f"{law.resolved_until:.6g}, where the chance of a red is down to "
            f"{float(law.survival(law.resolved_until)):.1e}. Try a shorter distance, or a form of "
            "the density that keeps its relative accuracy in the tail"
        )


def require_problem(problem: object) -> Problem:
    """Return the argument if it is a Problem, or raise."""
    if not isinstance(problem, Problem):
        raise InvalidProblem(f"expected a stopline.Problem, not {type(problem).__name__}")
    return problem
