"""The law of a light that turns green at one of a few known times."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array, as_times, positive
from stopline.errors import InvalidProblem
from stopline.laws.base import Law
from stopline.laws.derived import Derived
from stopline.laws.piecewise import sum_from_tail
from stopline.laws.tabulated import column, shares

# A label lists this many times at most.
LISTED = 4


def merge_atoms(times: Array, masses: Array) -> tuple[Array, Array]:
    """The distinct times that have mass, rising, and the mass of each."""
    distinct, which = np.unique(times[masses > 0], return_inverse=True)
    return distinct, np.bincount(which, masses[masses > 0]).astype(float)


class Atoms(Derived):
    """Rising times `t` with `masses` that add up to 1. In a mixture, all may be at time 0."""

    non_increasing = False
    _times: Array
    _masses: Array
    _survival: Array  # just before each time, and after the last
    _excess: Array  # at each time

    def __init__(self, t: Array, masses: Array) -> None:
        survival = np.minimum(sum_from_tail(np.append(masses, 0.0)), 1.0)
        survival[0] = 1.0
        self._set(
            q=float(t[-1]),
            label=_label(t, masses),
            _times=t,
            _masses=masses,
            _atoms=(t, masses),
            _knots=np.union1d(0.0, t),
            _breaks=t[:-1][t[:-1] > 0],
            _survival=survival,
            _excess=sum_from_tail(np.append(survival[1:-1] * np.diff(t), 0.0)),
        )

    def density(self, t: ArrayLike) -> Array:
        return np.zeros(as_times(t).shape)

    def survival(self, t: ArrayLike) -> Array:
        return self._survival[self._times.searchsorted(as_times(t), side="right")]

    def excess(self, t: ArrayLike) -> Array:
        now = np.minimum(as_times(t), self._times[-1])
        following = self._times[:-1].searchsorted(now, side="right")
        return self._excess[following] + self._survival[following] * (self._times[following] - now)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return np.random.default_rng(rng).choice(self._times, size, p=self._masses)

    @property
    def gauss_points(self) -> int:
        return 2

    def _identity(self) -> tuple[Any, ...]:
        return self._times.tobytes(), self._masses.tobytes()


class Discrete(Atoms):
    """The light turns green at one of these `times`, in seconds from now.

    Parameters
    ----------
    times : array_like
        In any order. A time given twice has both its weights, and 0 means green at once.
    weights : array_like, optional
        The chance of each time, up to a factor. They are equal by default.

    Examples
    --------
    >>> Discrete([15, 25], weights=[3, 1]).mean
    17.5
    """

    def __init__(self, times: ArrayLike, weights: ArrayLike | None = None) -> None:
        given = column("times", times)
        t, masses = merge_atoms(given, shares(weights, len(given), "times"))
        if t[-1] == 0:
            raise InvalidProblem("there is no time above zero: the light is green already")
        positive("the last time", t[-1])
        super().__init__(t, masses)

    def _after(self, s: float) -> Law:
        later = self._times > s
        law = Discrete(self._times[later] - s, self._masses[later])
        # A label of our own making lists the times, and any other says where they came from.
        return law if self.label == _label(self._times, self._masses) else self._continued(law, s)


class Unending(Discrete):
    """The first of endlessly many atoms. The rest have too little mass to be told from zero."""

    _resolved: float

    def __init__(self, times: Array, weights: Array, resolved: float) -> None:
        super().__init__(times, weights)
        self._set(q=math.inf, _breaks=self._knots[1:], _resolved=resolved)

    @property
    def resolved_until(self) -> float:
        return self._resolved

    def _after(self, s: float) -> Law:
        return Law._after(self, s)


def _label(times: Array, masses: Array) -> str:
    if len(times) > LISTED:
        return f"Discrete({len(times):,} times from {times[0]:g} to {times[-1]:g})"
    listed = ", ".join(f"{each:g}" for each in times)
    weights = ", ".join(f"{each:.3g}" for each in masses)
    return (
        f"Discrete([{listed}], weights=[{weights}])" if np.ptp(masses) else f"Discrete([{listed}])"
    )
