"""What the solvers need to know about the law of the waiting time T."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import FrozenInstanceError
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from stopline.display.facts import HasFacts
from stopline.errors import InvalidProblem
from stopline.laws.probing import ROUNDING, time_of_survival
from stopline.quantities.checks import Array, duration, in_seconds, positive

SomeLaw = TypeVar("SomeLaw", bound="Law")
# What to give in place of an infinite time that moves a law.
NO_SHIFT = "Give a number of seconds, or leave it out"


class Law(HasFacts, ABC):
    """The law of T, the time until the light turns green.

    Laws are immutable and can be pickled. Functions of time take and return arrays, and keep
    their *relative* accuracy far into the tail, because that is where a far light is decided.

    Attributes
    ----------
    q : float
        End of the support, ``inf`` if there is none. A density that underflows has not ended.
    non_increasing : bool
        Whether the density is positive and non-increasing on [0, q), as the paper assumes.
        A law with an atom is not.
    notes : tuple of str
        What a reader must know about how this law was made. Solutions repeat it.
    observed : bool
        Whether the law comes from observed reds, so that a real red may outlast it.
    """

    q: float
    non_increasing: bool
    notes: tuple[str, ...] = ()
    observed: bool = False
    _reaction_time: float = 0.0
    _unequal_reactions: tuple[tuple[float, "Law"], ...] = ()  # in a mixture whose parts differ

    @abstractmethod
    def density(self, t: ArrayLike) -> Array:
        """f(t): continuous from the right, and zero outside [0, q)."""

    @abstractmethod
    def survival(self, t: ArrayLike) -> Array:
        """S(t) = P(T > t)."""

    @abstractmethod
    def excess(self, t: ArrayLike) -> Array:
        """E[max(T − t, 0)], the integral of S from t onwards, for t ≥ 0."""

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        """Draw `size` waiting times. `rng` is a generator or a seed."""
        return time_of_survival(self, np.random.default_rng(rng).random(size))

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
        if type(self).atoms is Law.atoms:  # a subclass may define either of the two
            return 0.0
        times, masses = self.atoms
        return float(masses[-1]) if len(times) and times[-1] == self.q else 0.0

    @property
    def atoms(self) -> tuple[Array, Array]:
        """The rising times at which T has a chance of its own, and those chances.

        `density` leaves them out. Each is a knot, and also a breakpoint if it lies in (0, q).
        """
        if self.atom > 0:
            return np.array([self.q]), np.array([self.atom])
        return np.empty(0), np.empty(0)

    @property
    def resolved_until(self) -> float:
        """Time after which underflow or rounding has taken the density's relative accuracy."""
        return self.q

    @property
    def unbounded_at(self) -> tuple[float, ...]:
        """The times just after which the density is unbounded, which the paper rules out.

        `density` stays finite: for a first instant, the law holds it level at its mean.
        """
        return (0.0,) if np.isinf(self.density(np.zeros(1))).any() else ()

    @property
    def mean(self) -> float:
        """E[T]."""
        return float(self.excess(0.0))

    @property
    def reactions(self) -> tuple[tuple[float, "Law"], ...]:
        """Each reaction time that `delayed` put into this law, with the part that has it.

        There is one pair, with the law itself, unless the parts of a mixture differ in that time.
        """
        return self._unequal_reactions or ((self._reaction_time, self),)

    def _with_reactions(
        self, changed: "Law", change: Callable[["Law"], "Law"], added: float = 0.0
    ) -> "Law":
        """`changed`, which `change` made of this law, with our reaction times plus `added`."""
        if not self._unequal_reactions:
            reaction_time = self._reaction_time + added
            if changed._reaction_time == reaction_time:
                return changed
            return described(changed, _reaction_time=reaction_time)
        reactions = []
        for reaction_time, part in self._unequal_reactions:
            with suppress(InvalidProblem):  # the change leaves this part no chance
                reactions.append((reaction_time + added, change(part)))
        return described(changed, _unequal_reactions=tuple(reactions))

    def after(self, s: Any) -> "Law":
        """The law of what is left if the light is still red `s` seconds later: T − s given T > s.

        An `s` that misses an atom or a breakpoint only by rounding has reached it.

        Examples
        --------
        >>> from stopline import Uniform
        >>> print(Uniform(60).after(15))
        Uniform(q=45)
        """
        s = duration("the time waited", s, or_zero=True, if_infinite=NO_SHIFT)
        if s == 0 and 0 not in self.atoms[0]:
            return self
        s = self._reached(s)
        if s >= self.q:
            raise InvalidProblem(
                f"the light cannot still be red after {s:g} s: under {self} it is green "
                f"by t = {self.q:g}"
            )
        return self._with_reactions(self._after(s), lambda part: part.after(s))

    def _reached(self, t: float) -> float:
        """`t`, or the atom or breakpoint that it falls short of only by rounding."""
        marks = np.append(self.breakpoints, self.q)
        return float(marks[marks <= t + ROUNDING * max(t, self.mean)].max(initial=t))

    def _after(self, s: float) -> "Law":
        """`after`, for a checked `s` below q. Laws with a closed form replace it."""
        from stopline.laws.shifted import Waited, continued  # these modules build on this one

        return continued(self, Waited(self, s), s)

    def delayed(self, s: Any) -> "Law":
        """The law of T + s: the driver treats the light as red until `s` seconds after the green.

        Examples
        --------
        >>> from stopline import Exponential
        >>> Exponential(0.1).delayed(1.5).mean
        11.5
        """
        from stopline.laws.shifted import Delayed

        s = duration("the reaction time", s, or_zero=True, if_infinite=NO_SHIFT)
        if s == 0:
            return self
        return self._with_reactions(Delayed(self, s), lambda part: part.delayed(s), added=s)

    def until(self, q: Any) -> "Law":
        """The law of T given T ≤ q: the light is surely green within `q` seconds.

        A density with no mean is no law yet. Give `q` to the function that makes the law instead.

        Examples
        --------
        >>> from stopline import Discrete
        >>> Discrete([10, 20, 60]).until(30).mean
        15.0
        """
        q = self._reached(min(end_time(q), self.q))
        if q >= self.q:
            return self
        return self._with_reactions(self._until(q), lambda part: part.until(q))

    def _until(self, q: float) -> "Law":
        """`until`, for a checked `q` before the end. Laws with a closed form replace it."""
        from stopline.laws.fitting.fitter import truncated

        return truncated(self, q)

    def facts(self) -> dict[str, str]:
        """Names and values for people, the most important first."""
        early, median, late = time_of_survival(self, np.array([0.95, 0.5, 0.05]))
        masses = self.atoms[1]
        facts = {
            "Law": str(self),
            "Mean wait": f"{self.mean:.4g} s",
            "Median wait": f"{median:.4g} s",
            "5% to 95%": f"{early:.4g} to {late:.4g} s",
            "Longest wait": f"{self.q:.4g} s" if math.isfinite(self.q) else "no limit",
            "Non-increasing density": "yes" if self.non_increasing else "no",
        }
        if len(masses):
            facts["Atoms"] = f"{len(masses):,}, with {100 * masses.sum():.4g}% of the probability"
        return facts | ({"Notes": "\n".join(self.notes)} if self.notes else {})

    @abstractmethod
    def __str__(self) -> str:
        """One short line for tables and figure labels."""


class Derived(Law):
    """An immutable law with a label, which equals any law that was made in the same way.

    The law is what is left of the one that `label` names, once `waited` seconds have passed.
    """

    label: str
    waited: float = 0.0
    gauss_points: int = 10
    resolved_until: float = math.inf
    unbounded_at: tuple[float, ...] = ()
    _knots: Array
    _breaks: Array
    _atoms: tuple[Array, Array]

    @abstractmethod
    def _identity(self) -> tuple[Any, ...]:
        """The values that fix this law."""

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    @property
    def knots(self) -> Array:
        return _read_only(self._knots)

    @property
    def breakpoints(self) -> Array:
        return _read_only(self._breaks)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return _read_only(self._atoms[0]), _read_only(self._atoms[1])

    def __setattr__(self, name: str, value: object) -> None:
        if hasattr(self, name):  # a user's subclass of Uniform may add attributes of its own
            raise FrozenInstanceError(f"cannot assign to {name!r}: laws are immutable")
        self._set(**{name: value})

    def _key(self) -> tuple[Any, ...]:
        return type(self), str(self), self.notes, self.observed, self.q, self._identity()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derived) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash((self.label, self.q))

    def __str__(self) -> str:
        return f"{self.label} after {self.waited:g} s" if self.waited else self.label

    def __repr__(self) -> str:
        return f"<stopline law: {self}>"


def described(law: SomeLaw, **description: Any) -> SomeLaw:
    """A copy of a law that we built, with other attributes, such as `label` or `notes`."""
    twin = copy.copy(law)
    vars(twin).update(description)
    return twin


def end_time(q: Any) -> float:
    """A user's `q` in seconds: positive, or infinite for no end."""
    q = in_seconds(q, "q")
    return math.inf if isinstance(q, Real) and q == math.inf else positive("q", q)


def _read_only(array: Array) -> Array:
    """A view through which a law cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view
