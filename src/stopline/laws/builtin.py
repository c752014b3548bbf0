"""The three laws that the paper names."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array, as_times, duration, positive
from stopline.laws.base import Law


@dataclass(frozen=True)
class Uniform(Law):
    """T is uniform on [0, q): a red of fixed length `q` seconds, met at a random moment.

    >>> Uniform(q=60).mean
    30.0
    """

    q: float
    non_increasing = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", duration("q", self.q))

    def density(self, t: ArrayLike) -> Array:
        t = as_times(t)
        return ((t >= 0) & (t < self.q)) / self.q

    def survival(self, t: ArrayLike) -> Array:
        return np.clip((self.q - as_times(t)) / self.q, 0.0, 1.0)

    def excess(self, t: ArrayLike) -> Array:
        return self.survival(t) ** 2 * (self.q / 2)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return np.random.default_rng(rng).uniform(0.0, self.q, size)

    @property
    def knots(self) -> Array:
        return np.array([0.0, self.q])

    @property
    def gauss_points(self) -> int:
        return 2

    def _after(self, s: float) -> Law:
        return replace(self, q=self.q - s)

    def __str__(self) -> str:
        return f"Uniform(q={self.q:g})"


@dataclass(frozen=True)
class Exponential(Law):
    """T is exponential with the given `rate` (the paper's λ, per second).

    >>> Exponential(rate=0.1).mean
    10.0
    """

    rate: float
    q = math.inf
    non_increasing = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", positive("rate", self.rate))

    def density(self, t: ArrayLike) -> Array:
        return self.rate * self.survival(t) * (as_times(t) >= 0)

    def survival(self, t: ArrayLike) -> Array:
        return np.exp(-self.rate * np.maximum(as_times(t), 0.0))

    def excess(self, t: ArrayLike) -> Array:
        return self.survival(t) / self.rate

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return np.random.default_rng(rng).exponential(1 / self.rate, size)

    @property
    def knots(self) -> Array:
        return np.arange(0.0, 748.0, 2.0) / self.rate  # exp(−746) is zero in double precision

    @property
    def resolved_until(self) -> float:
        # Up to here f and S stay 30 orders of magnitude clear of underflow.
        return (640.0 + min(math.log(self.rate), 0.0)) / self.rate

    def _after(self, s: float) -> Law:
        return self

    def __str__(self) -> str:
        return f"Exponential(rate={self.rate:g})"


@dataclass(frozen=True)
class Countdown(Law):
    """The light shows its remaining `time` in seconds, so T is known.

    >>> Countdown(12).mean
    12.0
    """

    time: float
    non_increasing = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", duration("the countdown time", self.time))
        object.__setattr__(self, "q", self.time)

    def density(self, t: ArrayLike) -> Array:
        return np.zeros(as_times(t).shape)

    def survival(self, t: ArrayLike) -> Array:
        return np.asarray(as_times(t) < self.time, dtype=float)

    def excess(self, t: ArrayLike) -> Array:
        return np.maximum(self.time - as_times(t), 0.0)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return np.full(size, self.time)

    @property
    def knots(self) -> Array:
        return np.array([0.0, self.time])

    @property
    def gauss_points(self) -> int:
        return 2

    @property
    def atom(self) -> float:
        return 1.0

    def _after(self, s: float) -> Law:
        return replace(self, time=self.time - s)

    def __str__(self) -> str:
        return f"Countdown({self.time:g})"
