"""`Problem`: its fields, and what follows from them without a solver.

The symbols are those of "The problem" in docs/method.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.display.facts import HasFacts
from stopline.laws import Law
from stopline.problem import braking
from stopline.problem.kinematics import Closing
from stopline.problem.validation import validate
from stopline.quantities.checks import Array, as_times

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
        validate(self)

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
        data: dict[str, Any] = {"law": str(self.law)}
        for name in CAR:
            data[name] = getattr(self, name)
        if self.safe:
            data["safe"] = True
        return data | self.extensions

    def facts(self) -> dict[str, str]:
        """The law and the car, for people."""
        values = {name: getattr(self, name) for name in CAR} | self.extensions
        car = [f"{name} {value:g}" for name, value in values.items()]
        if self.safe:
            car.append("safe")
        return {"Law": str(self.law), "Car": ", ".join(car)}

    @cached_property
    def speeding(self) -> Closing:
        """The car's quickest way to v_max. The change that remains is v_max − v, at the rate a."""
        at_v_max = min(self.alpha_at_v_max or self.alpha, self.alpha)
        fade = (self.alpha - at_v_max) / self.v_max
        return Closing(limit=at_v_max, fade=fade, jerk=self.jerk or math.inf)

    @cached_property
    def stopping(self) -> Closing:
        """The car's quickest way to rest. The change that remains is v, at the rate −a."""
        at_v_max = self.beta_at_v_max or self.beta
        fade = (at_v_max - self.beta) / self.v_max
        return Closing(limit=self.beta, fade=fade, jerk=self.jerk or math.inf)

    def acceleration_limits(self, v: ArrayLike) -> tuple[Array, Array]:
        """The least acceleration at speeds `v`, which is negative, and the greatest."""
        v = np.asarray(v, dtype=float)
        least = -self.stopping.limit_at(v)
        greatest = self.alpha - self.speeding.fade * v
        return least, greatest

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
        if not self._acceleration_varies:
            return np.minimum(self.v0 + self.alpha * as_times(t), self.v_max)
        first_deficit = self.v_max - self.v0
        deficit, _ = self.speeding.state(first_deficit, self.a0, as_times(t))
        # Written so that the speed starts at exactly v0, and ends at exactly v_max.
        rising = np.maximum(self.v0 + (first_deficit - deficit), 0.0)
        return np.where(deficit > 0, rising, self.v_max)[()]

    def slowest(self, t: ArrayLike) -> Array:
        """Speed under full braking: the lower wall of the paper's tank."""
        if not self._acceleration_varies:
            return np.maximum(self.v0 - self.beta * as_times(t), 0.0)
        v, _ = self.stopping.state(self.v0, -self.a0, as_times(t))
        return v.clip(0.0, self.v_max)[()]

    @cached_property
    def time_to_v_max(self) -> float:
        """When full throttle reaches the speed limit (the paper's t3)."""
        if not self._acceleration_varies:
            return (self.v_max - self.v0) / self.alpha
        return float(self.speeding.corners(self.v_max - self.v0, self.a0)[-1])

    @cached_property
    def top_speed(self) -> float:
        """No legal trajectory is faster: v_max, or less if the light is too near to reach it."""
        return min(self.v_max, math.sqrt(self.v0**2 + 2 * self.alpha * self.distance))

    @property
    def shortest_distance(self) -> float:
        """Distance covered on red under full braking. No nearer light can be obeyed."""
        return braking.distance_covered(self, brakes_at=0.0)

    @property
    def longest_distance(self) -> float:
        """Distance covered on red with full throttle until q. A farther light is out of reach."""
        if math.isinf(self.law.q):
            return math.inf
        return braking.distance_covered(self, brakes_at=self.law.q)

    @cached_property
    def latest_braking_time(self) -> float:
        """How long full throttle can last if full braking follows: q if it need never end."""
        return braking.latest_braking_time(self)
