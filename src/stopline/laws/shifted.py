"""Any law, moved in time: what is left after a wait, and the wait with a reaction time added."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.laws.base import Derived, Law, described
from stopline.laws.mixture import Mixture
from stopline.laws.piecewise import merge_atoms
from stopline.laws.probing import density_falls, knots_after
from stopline.laws.tabulated import atomic, polygon
from stopline.quantities.checks import Array, as_times

# A smaller chance has lost digits to underflow.
LEAST_CHANCE = 1e-290
# Beside a time s > 0, floats cannot follow an unbounded density. It is held level for this share
# of s, which moves no green by more than that, and leaves the rest accurate to as small a share.
LEVEL_SHARE = 2.0**-26


class Shifted(Derived):
    """T − s, where T follows `whole`. Only T > s counts, which has the given `chance`."""

    non_increasing = False
    _whole: Law
    _s: float
    _chance: float
    _marks: Array  # the breakpoints and q
    _spans: tuple[Array, Array]  # the first and last times of `whole` between each two marks

    def __init__(self, whole: Law, s: float, chance: float, label: str) -> None:
        times, masses = map(np.asarray, whole.atoms)
        marks = np.union1d(np.append(whole.breakpoints, [0.0, whole.q]), times)
        marks = marks[marks > s]
        self._set(
            q=whole.q - s,
            label=label,
            notes=whole.notes,
            observed=whole.observed,
            gauss_points=whole.gauss_points,
            resolved_until=whole.resolved_until - s,
            unbounded_at=tuple(t - s for t in whole.unbounded_at if t >= s),
            _whole=whole,
            _s=s,
            _chance=chance,
            _knots=np.union1d(0.0, knots_after(whole, s, chance) - s),
            _atoms=merge_atoms(times[times > s] - s, masses[times > s] / chance),
            _breaks=np.unique(marks - s)[:-1],
            _marks=marks - s,
            _spans=(np.append(max(s, 0.0), marks), np.append(np.nextafter(marks, 0), whole.q)),
        )

    def _whole_time(self, t: Array) -> Array:
        """t + s, which rounding must not take across a breakpoint unless t has crossed it."""
        span = self._marks.searchsorted(t, side="right") if len(self._breaks) else 0
        first, last = self._spans
        return np.minimum(np.maximum(t + self._s, first[span]), last[span])

    def _share(self, function: str, t: Array) -> Array:
        """The whole law's `function` at t + s, over the chance that T > s."""
        values = getattr(self._whole, function)(self._whole_time(t))
        values = np.where(t >= self.q, 0.0, values)
        values /= self._chance
        return values

    def density(self, t: ArrayLike) -> Array:
        t = as_times(t)
        values = self._share("density", t)
        values[t < max(-self._s, 0.0)] = 0.0
        return values[()]

    def survival(self, t: ArrayLike) -> Array:
        t = as_times(t)
        values = self._share("survival", t)
        values[t < -self._s] = 1.0
        return np.minimum(values, 1.0)

    def excess(self, t: ArrayLike) -> Array:
        t = as_times(t)
        return self._share("excess", t) + np.maximum(-self._s - t, 0.0)

    def _identity(self) -> tuple[Any, ...]:
        return self._whole, self._s


class Waited(Shifted):
    """T − s given T > s."""

    def __init__(self, whole: Law, s: float) -> None:
        chance = float(whole.survival(np.asarray(s)))
        if s >= whole.resolved_until or not chance > LEAST_CHANCE:
            raise InvalidProblem(
                f"a red that lasts {s:g} s is too unlikely under {whole}: its chance, "
                f"{chance:.1e}, is lost to underflow or rounding"
            )
        super().__init__(whole, s, chance, str(whole))
        self._set(non_increasing=whole.non_increasing or density_falls(self))

    def _after(self, s: float) -> Law:
        # Starting again from the whole law keeps a long series of waits from nesting.
        return continued(self, Waited(self._whole, float(self._whole_time(np.asarray(s)))), s)


class Delayed(Shifted):
    """T + lag, where T follows `whole`."""

    _undelayed: Law

    def __init__(self, whole: Law, lag: float) -> None:
        if isinstance(whole, Delayed):  # levelling must suit the whole of the delay
            lag = lag - whole._s
            whole = whole._undelayed
        if whole.q > 0 and lag * LEVEL_SHARE > whole.mean:
            raise InvalidProblem(
                f"beside a reaction time of {lag:g} s, {whole} is lost in rounding"
            )
        level = (lag + lag * LEVEL_SHARE) - lag  # rounded so that lag + level is a float
        near = _levelled(whole, level) if 0 in whole.unbounded_at else whole
        super().__init__(near, -lag, 1.0, f"{whole} delayed by {lag:g} s")
        self._set(_undelayed=whole)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return self._undelayed.sample(size, rng) - self._s

    def _after(self, s: float) -> Law:
        left = -self._s - s
        return self._undelayed.delayed(left) if left > 0 else self._undelayed.after(-left)


def _levelled(law: Law, width: float) -> Law:
    """`law` with its density replaced by its mean on [0, width)."""
    times, masses = law.atoms
    early = times <= width
    later = float(law.survival(width))
    level = polygon(np.array([0.0, width]), np.ones(1), np.ones(1), "level")
    parts = [level, Shifted(Waited(law, width), -width, 1.0, "rest")]
    weights = [max(1 - later - masses[early].sum(), 0.0), later]
    if early.any():
        parts.append(atomic(times[early], masses[early], "atoms"))
        weights.append(masses[early].sum())
    return described(Mixture(parts, weights), unbounded_at=law.unbounded_at)


def continued(law: Law, rest: Law, s: float) -> Law:
    """`rest`, described as what is left of `law` after `s`. Waits add up, for a short label."""
    label = str(law)
    if isinstance(law, Derived) and law.waited:
        label = law.label
        s = law.waited + s
    return described(rest, label=label, waited=s, notes=law.notes, observed=law.observed)
