"""`Problem`, the checks on its fields, and what follows from them without a solver."""

import math
import numbers
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_DOWN, Context
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.display.facts import HasFacts
from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError
from stopline.laws import Law
from stopline.problem.kinematics import Closing
from stopline.quantities.checks import SMALLEST, Array, as_times, positive

# Two ways of computing one distance differ by a few roundings; closer than this, they are equal.
SAME_DISTANCE = 2e-15
# The numbers of a problem, in the order in which results list them.
CAR = ("distance", "v0", "v_max", "alpha", "beta")
# The fields that make a car other than the paper's, with the values that leave it as it is.
EXTENSIONS = {
    "jerk": None,
    "alpha_at_v_max": None,
    "energy_price": 0.0,
    "a0": 0.0,
    "beta_at_v_max": None,
}
# A state computed along a plan, or converted from other units, may miss a limit by this share.
ROUNDING = 1e-12
# The plan of a car beyond the paper's is not polished, so its states may miss one by this share.
UNPOLISHED = 1e-7
# However long the wait, rounding excuses no more than this share of v² / β in a distance.
MOST_SLACK = 1e-4


@dataclass(frozen=True, kw_only=True)
class Problem(HasFacts):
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
    safe : bool
        Whether the car must be able to stop before the line should the red outlast the law. Its
        plan then goes on past q, at full braking, until it rests.
    jerk : float, optional
        Greatest rate of change of the acceleration, which starts at `a0`.
    alpha_at_v_max : float, optional
        The limit on acceleration falls linearly from `alpha` at rest to this at v_max. It is
        positive, and at most `alpha`.
    energy_price : float
        Seconds of delay that one unit of kinetic energy per mass, lost in the brakes, is worth.
    a0 : float
        Acceleration now, negative while braking. It needs a `jerk` limit.
    beta_at_v_max : float, optional
        The limit on braking changes linearly from `beta` at rest to this at v_max. It is positive,
        and may be above or below `beta`.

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
    safe: bool = False
    jerk: float | None = None
    alpha_at_v_max: float | None = None
    energy_price: float = 0.0
    a0: float = 0.0
    beta_at_v_max: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise InvalidProblem(
                f"law must be a stopline law, not {type(self.law).__name__}: "
                "use Uniform, Exponential, Countdown or one of the from_... functions"
            )
        if not isinstance(self.safe, bool | np.bool_):
            raise InvalidProblem(f"safe must be true or false, not {self.safe!r}")
        self._set("safe", bool(self.safe))
        for name in ("v_max", "alpha", "beta"):
            self._set(name, positive(name, getattr(self, name)))
        for name in ("jerk", "alpha_at_v_max", "beta_at_v_max"):
            if getattr(self, name) is not None:
                self._set(name, positive(name, getattr(self, name)))
        self._set("energy_price", positive("energy_price", self.energy_price, or_zero=True))
        if (self.alpha_at_v_max or 0.0) > self.alpha * (1 + ROUNDING):
            raise InvalidProblem(
                f"alpha_at_v_max = {self.alpha_at_v_max:.15g} is above alpha = {self.alpha:.15g}: "
                "the limit on acceleration can only fall as the speed rises"
            )
        # Each of these moves its field onto a limit that it misses by rounding.
        self._settle_speed()
        self._settle_acceleration()
        self._settle_distance()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _settle_speed(self) -> None:
        v0 = _from_zero("v0", self.v0, ROUNDING * self.v_max)
        if v0 > self.v_max * (1 + ROUNDING):
            raise InvalidProblem(f"v0 = {v0:.15g} is above v_max = {self.v_max:.15g}")
        self._set("v0", min(v0, self.v_max))

    def _settle_acceleration(self) -> None:
        a0 = _signed("a0", self.a0)
        if a0 and self.jerk is None:
            raise InvalidProblem(
                f"a0 = {a0:g} needs a jerk limit: without one the acceleration can change at once, "
                "so its present value makes no difference. Give jerk, or leave out a0"
            )
        way, gap = (self.speeding, self.v_max - self.v0) if a0 > 0 else (self.stopping, self.v0)
        most, slack = way.viable_rate(gap), UNPOLISHED * self.v_max
        if abs(a0) <= max(most, way.viable_rate(gap + slack)) * (1 + UNPOLISHED):
            self._set("a0", math.copysign(min(abs(a0), most), a0) + 0.0)
            return
        limit = f"the limit on {'acceleration' if a0 > 0 else 'braking'}"
        if abs(a0) > way.limit_at(gap):
            reason = f"it is beyond {limit}, which is {way.limit_at(gap):.8g} at that speed"
        elif a0**2 > 2 * way.jerk * gap:
            end = "pass v_max" if a0 > 0 else "roll backwards"
            reason = f"with jerk = {way.jerk:g} the car would {end} before it had levelled off"
        else:
            reason = f"{limit} then falls faster than jerk = {way.jerk:g} lets the car follow"
        bound = math.copysign(_rounded(most, ROUND_DOWN), a0) + 0.0
        raise InvalidProblem(
            f"the car cannot start with a0 = {a0:.15g} at v0 = {self.v0:.15g}: {reason}. "
            f"At that speed a0 must be at {'most' if a0 > 0 else 'least'} {bound:.8g}"
        )

    def _settle_distance(self) -> None:
        # What is left of a distance carries the rounding of the whole approach.
        wait, share = self.law.mean, UNPOLISHED if self.extensions else ROUNDING
        speed = self.v_max if self.a0 else float(self.fastest(wait))
        braking = speed / self.hardest_braking
        slack = speed * min(share * (braking + wait), MOST_SLACK * braking)
        distance = _from_zero("distance", self.distance, slack)
        self._set("distance", distance if distance >= SMALLEST else 0.0)
        shortest = self.shortest_distance
        if self.distance >= shortest * (1 - SAME_DISTANCE):
            return
        if self.distance < shortest - slack:
            names = "beta", "beta_at_v_max", "jerk", "a0"
            car = [f"{name} = {getattr(self, name):g}" for name in names if getattr(self, name)]
            raise InfeasibleProblem(
                f"the car cannot stop for the light: from v0 = {self.v0:g} with "
                f"{' and '.join(car)} the shortest distance that works is "
                f"{_rounded(shortest, ROUND_CEILING):.8g}, and distance is {self.distance:.15g}"
            )
        self._set("distance", shortest)

    @property
    def extensions(self) -> dict[str, float]:
        """The fields that make this car other than the paper's, by name."""
        given = {name: getattr(self, name) for name in EXTENSIONS}
        return {name: value for name, value in given.items() if value != EXTENSIONS[name]}

    @cached_property
    def red_until(self) -> float:
        """How long the plan must allow for a red: q, or for ever if it is `safe`."""
        return math.inf if self.safe else self.law.q

    def to_dict(self) -> dict[str, Any]:
        """The problem as plain data, with the law as text, and optional fields only if set."""
        car = {name: getattr(self, name) for name in CAR}
        return (
            {"law": str(self.law)} | car | ({"safe": True} if self.safe else {}) | self.extensions
        )

    def facts(self) -> dict[str, str]:
        """The law and the car, for people."""
        values = {name: getattr(self, name) for name in CAR} | self.extensions
        car = [f"{name} {value:g}" for name, value in values.items()] + ["safe"] * self.safe
        return {"Law": str(self.law), "Car": ", ".join(car)}

    @cached_property
    def speeding(self) -> Closing:
        """The car's quickest way to v_max. Its gap is v_max − v."""
        last = min(self.alpha_at_v_max or self.alpha, self.alpha)
        return Closing(last, (self.alpha - last) / self.v_max, self.jerk or math.inf)

    @cached_property
    def stopping(self) -> Closing:
        """The car's quickest way to rest. Its gap is v, and its rate is −a."""
        fade = ((self.beta_at_v_max or self.beta) - self.beta) / self.v_max
        return Closing(self.beta, fade, self.jerk or math.inf)

    def acceleration_limits(self, v: ArrayLike) -> tuple[Array, Array]:
        """The least acceleration at speeds `v`, which is negative, and the greatest."""
        v = np.asarray(v, dtype=float)
        return -self.stopping.limit_at(v), self.alpha - self.speeding.fade * v

    @property
    def hardest_braking(self) -> float:
        """The greatest limit on braking, at any speed."""
        return max(self.beta, self.beta_at_v_max or 0.0)

    @property
    def run_up(self) -> float:
        """Distance in which the car reaches v_max from rest: v_max² / 2α for the paper's car."""
        seconds = self.speeding.corners(self.v_max)[-1]
        return float(self.v_max * seconds - self.speeding.lag(self.v_max))

    @property
    def lag(self) -> float:
        """D(v0, a0): the distance lost, against cruising at v_max, on the quickest way to it."""
        return float(self.speeding.lag(self.v_max - self.v0, self.a0))

    @cached_property
    def _acceleration_varies(self) -> bool:
        """Whether full throttle or full braking is other than a constant acceleration."""
        return bool(self.jerk or self.alpha_at_v_max or self.beta_at_v_max)

    def fastest(self, t: ArrayLike) -> Array:
        """Speed at full throttle: the upper wall of the paper's tank."""
        if self._acceleration_varies:
            gap = self.v_max - self.v0
            left = self.speeding.state(gap, self.a0, as_times(t))[0]
            return np.where(left > 0, np.maximum(self.v0 + (gap - left), 0.0), self.v_max)[()]
        return np.minimum(self.v0 + self.alpha * as_times(t), self.v_max)

    def slowest(self, t: ArrayLike) -> Array:
        """Speed under full braking: the lower wall of the paper's tank."""
        if self._acceleration_varies:
            return self.stopping.state(self.v0, -self.a0, as_times(t))[0].clip(0.0, self.v_max)[()]
        return np.maximum(self.v0 - self.beta * as_times(t), 0.0)

    @cached_property
    def time_to_v_max(self) -> float:
        """When full throttle reaches the speed limit (the paper's t3)."""
        if self._acceleration_varies:
            return float(self.speeding.corners(self.v_max - self.v0, self.a0)[-1])
        return (self.v_max - self.v0) / self.alpha

    @cached_property
    def top_speed(self) -> float:
        """No legal trajectory is faster: v_max, or less if the light is too near to reach it."""
        return min(self.v_max, math.sqrt(self.v0**2 + 2 * self.alpha * self.distance))

    @property
    def shortest_distance(self) -> float:
        """Distance covered on red under full braking. No nearer light can be obeyed."""
        return self._distance_braking_at(0.0)

    @property
    def longest_distance(self) -> float:
        """Distance covered on red with full throttle until q. A farther light is out of reach."""
        return self._distance_braking_at(self.law.q) if math.isfinite(self.law.q) else math.inf

    @cached_property
    def latest_braking_time(self) -> float:
        """How long full throttle can last if full braking follows: q if it need never end."""
        early, late = 0.0, min(self.law.q, self.time_to_v_max + self.distance / self.v_max)
        if (beyond := self._distance_braking_at(late) - self.distance) <= 0:
            return late
        if self.distance <= self.shortest_distance:
            return early
        # Most cars cruise until they brake, and for them this narrows the search at once.
        for t in ((late - beyond / self.v_max) * (1 + side) for side in (-1e-14, 1e-14)):
            if early < t < late:
                legal = self._distance_braking_at(t) <= self.distance
                early, late = (t, late) if legal else (early, t)
        # Bisection ends on the legal side of the root, which a faster search need not.
        while early < (middle := (early + late) / 2) < late:
            if self._distance_braking_at(middle) <= self.distance:
                early = middle
            else:
                late = middle
        return early

    def _distance_braking_at(self, t: float) -> float:
        if self._acceleration_varies:
            gap = self.v_max - self.v0
            v, a = float(self.fastest(t)), float(self.speeding.state(gap, self.a0, t)[1])
            covered = self.v_max * t - self.speeding.lag_until(gap, self.a0, t) if t else 0.0
            return covered + self.stopping.lag_until(v, -a, self.red_until - t)
        speeding = min(t, self.time_to_v_max)
        v = self.v0 + self.alpha * speeding
        braking = min(v / self.beta, self.red_until - t)
        return (
            speeding * (self.v0 + v) / 2
            + (t - speeding) * v
            + braking * (v - self.beta * braking / 2)
        )


def _from_zero(name: str, value: object, slack: float) -> float:
    """A number that is zero or positive, or that rounding has taken up to `slack` below zero."""
    rounded = isinstance(value, float | np.floating) and -slack <= value <= 0
    return positive(name, 0.0 if rounded else value, or_zero=True)


def _signed(name: str, value: Any) -> float:
    """A finite number of either sign."""
    number = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(number, numbers.Real) and number < 0:
        return -positive(name, -number, or_zero=True)
    return positive(name, value, or_zero=True)


def _rounded(value: float, towards: str) -> float:
    """Eight digits, rounded to the side on which a figure in a message does work."""
    return float(Context(8, towards).create_decimal(f"{value:.16g}"))


def require_papers_car(problem: Problem, what: str) -> None:
    """Refuse a car with a field that `what` would ignore."""
    if names := list(problem.extensions):
        raise InvalidProblem(
            f"{what} is for the paper's car, and cannot take {' or '.join(names)}: "
            "use solve with the solver auto"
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
