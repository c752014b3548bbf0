"""What the solvers need to know about the law of the waiting time T."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array


class Law(ABC):
    """The law of T, the time until the light turns green.

    Laws are immutable and can be pickled. Functions of time take and return arrays, and keep
    their *relative* accuracy far into the tail, because that is where a far light is decided.

    Attributes
    ----------
    q : float
        End of the support, ``inf`` if there is none. A density that underflows has not ended.
    non_increasing : bool
        Whether the density is positive and non-increasing on [0, q), as the paper assumes.
    """

    q: float
    non_increasing: bool

    @abstractmethod
    def density(self, t: ArrayLike) -> Array:
        """f(t): continuous from the right, and zero outside [0, q)."""

    @abstractmethod
    def survival(self, t: ArrayLike) -> Array:
        """S(t) = P(T > t)."""

    @abstractmethod
    def excess(self, t: ArrayLike) -> Array:
        """E[max(T − t, 0)], the integral of S from t onwards, for t ≥ 0."""

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        """Draw `size` waiting times. `rng` is a generator or a seed."""

    @property
    @abstractmethod
    def knots(self) -> Array:
        """Rising times that cut the support into panels on which the density is smooth.

        They start at 0, hold every breakpoint, and end at q or where the law has faded away.
        """

    @property
    def gauss_points(self) -> int:
        """Gauss points a panel that integrate f or S, times a quadratic, to rounding."""
        return 10

    @property
    def breakpoints(self) -> Array:
        """Rising times in (0, q) at which the density jumps or has a corner.

        The density at a breakpoint is the limit from the right, and one float earlier it is
        the limit from the left.
        """
        return np.empty(0)

    @property
    def atom(self) -> float:
        """P(T = q)."""
        return 0.0

    @property
    def atoms(self) -> tuple[Array, Array]:
        """The rising times at which T has a chance of its own, and those chances.

        `density` leaves them out. Each is a knot, and also a breakpoint if it lies in (0, q).
        """
        count = int(self.atom > 0)
        return np.full(count, self.q), np.full(count, self.atom)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about how this law was made. Solutions repeat it."""
        return ()

    @property
    def observed(self) -> bool:
        """Whether the law comes from observed reds, so that a real red may outlast it."""
        return False

    @property
    def resolved_until(self) -> float:
        """Time after which underflow or rounding has taken the density's relative accuracy."""
        return self.q

    @property
    def mean(self) -> float:
        """E[T]."""
        return float(self.excess(0.0))

    @abstractmethod
    def __str__(self) -> str:
        """One short line for tables and figure labels."""
