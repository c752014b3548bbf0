"""The law of a light that follows one of several laws, each with a known chance."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.laws.base import Derived, Law
from stopline.laws.fitting.fitter import LABEL_LENGTH, SMALLEST_RESOLVED
from stopline.laws.piecewise import merge_atoms
from stopline.laws.probing import density_falls
from stopline.laws.tabulated import shares
from stopline.quantities.checks import Array, as_times


class Mixture(Derived):
    """T follows one of several `laws`, which may have atoms, densities or both.

    Parameters
    ----------
    laws : sequence of Law
    weights : array_like, optional
        The chance of each law, up to a factor. They are equal by default.

    Examples
    --------
    A red that ends in a window, or else at its maximum of 40 s:

    >>> from stopline import Countdown, Window
    >>> Mixture([Window(10, 30), Countdown(40)], weights=[3, 1]).mean
    25.0
    """

    _parts: tuple[tuple[float, Law], ...]

    def __init__(self, laws: Iterable[Law], weights: ArrayLike | None = None) -> None:
        given = _checked(laws)
        chances = shares(weights, len(given), "laws").tolist()
        parts = tuple((chance, law) for chance, law in zip(chances, given, strict=True) if chance)
        kept = [law for _, law in parts]
        self._set(
            q=float(max(law.q for law in kept)),
            label=_label(parts),
            notes=tuple(dict.fromkeys(note for law in kept for note in law.notes)),
            observed=any(law.observed for law in kept),
            gauss_points=max(law.gauss_points for law in kept),
            unbounded_at=tuple(sorted({t for law in kept for t in law.unbounded_at})),
            _parts=parts,
        )
        self._merge_times(kept)
        self._merge_reactions(kept)
        # These two evaluate the mixture, so they come last.
        self._set(resolved_until=min(self._outweighs_until(*part) for part in parts))
        self._set(non_increasing=all(law.non_increasing for law in kept) or density_falls(self))

    def _merge_times(self, laws: list[Law]) -> None:
        """Set the atoms, breakpoints and knots. Where a part ends, the whole has a breakpoint."""
        times, masses = merge_atoms(
            np.concatenate([law.atoms[0] for law in laws]),
            np.concatenate([chance * np.asarray(law.atoms[1]) for chance, law in self._parts]),
        )
        marks = np.concatenate([times, *(np.append(law.breakpoints, law.q) for law in laws)])
        # A part that is green at once has one tiny panel, needed only if there is no other.
        with_panels = [law for law in laws if law.q > 0] or laws
        knots = np.unique(np.concatenate([marks, *(law.knots for law in with_panels)]))
        self._set(
            _atoms=(times, masses),
            _breaks=np.unique(marks[(marks > 0) & (marks < self.q)]),
            _knots=knots[knots < math.inf],
        )

    def _merge_reactions(self, laws: list[Law]) -> None:
        reactions = tuple(pair for law in laws for pair in law.reactions)
        times = {time for time, _ in reactions}
        if len(times) == 1:
            self._set(_reaction_time=times.pop())
        else:
            self._set(_unequal_reactions=reactions)

    def _outweighs_until(self, chance: float, law: Law) -> float:
        """Until when the whole is greater than the tail in which this part has lost accuracy."""
        if law.resolved_until >= law.q:
            return self.q
        lost = max(chance * float(law.survival(law.resolved_until)), SMALLEST_RESOLVED)
        if self.survival(self._knots[-2]) > lost and self._knots[-1] == self.q:
            return self.q
        greater = self.survival(np.nextafter(self._knots, 0)) > lost
        return float(self._knots[greater].max(initial=law.resolved_until))

    def _sum(self, function: str, t: Array) -> Array:
        # A user's law need not be defined after its own end.
        terms = (
            chance * np.where(t >= law.q, 0.0, getattr(law, function)(np.minimum(t, law.q)))
            for chance, law in self._parts
        )
        return sum(terms, np.zeros(t.shape))

    def density(self, t: ArrayLike) -> Array:
        return self._sum("density", as_times(t))

    def survival(self, t: ArrayLike) -> Array:
        t = as_times(t)
        # Dividing by the sum of the weights, as it is rounded, makes S start at exactly 1.
        total = 0.0
        for chance, _ in self._parts:
            total += chance
        return self._sum("survival", t) / total

    def excess(self, t: ArrayLike) -> Array:
        return self._sum("excess", as_times(t))

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        rng = np.random.default_rng(rng)
        counts = rng.multinomial(size, [chance for chance, _ in self._parts])
        draws = [law.sample(int(n), rng) for n, (_, law) in zip(counts, self._parts, strict=True)]
        return rng.permutation(np.concatenate(draws))

    def _identity(self) -> tuple[Any, ...]:
        return self._parts


def _checked(laws: Iterable[Law]) -> list[Law]:
    if not isinstance(laws, Iterable):
        raise InvalidProblem(f"a mixture takes a list of laws, not {type(laws).__name__}")
    given = list(laws)
    for index, law in enumerate(given):
        if not isinstance(law, Law):
            raise InvalidProblem(
                f"laws[{index}] must be a stopline law, not {type(law).__name__}: "
                "use Countdown for one time, and from_scipy for a SciPy distribution"
            )
    return given


def _label(parts: tuple[tuple[float, Law], ...]) -> str:
    label = " + ".join(f"{chance:.3g} × {_bracketed(law)}" for chance, law in parts)
    return label if len(label) <= LABEL_LENGTH else f"mixture of {len(parts):,} laws"


def _bracketed(law: Law) -> str:
    """The label, in brackets unless it is one call such as ``Window(5, 20)``."""
    return str(law) if re.fullmatch(r"\w+\([^()]*\)", str(law)) else f"({law})"
