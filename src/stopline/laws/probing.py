"""What can be found out about any law by evaluating it: its quantiles, and whether it falls."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from stopline.quantities.checks import Array

if TYPE_CHECKING:
    from stopline.laws.base import Law

# Values that differ by less than this share are one value, computed in two ways.
ROUNDING = 1e-12
# A density that rises by a smaller share may be constant, but for its last digits.
LEAST_RISE = 2e-15
# Later than any wait, and far enough from overflow for a law to be evaluated there.
NEVER = 1e150
# Where a panel is probed, as shares of its width. They crowd towards its ends.
SHARES = (1 - np.cos(np.linspace(0, np.pi, 33)[1:-1])) / 2
# A rise may be over long before the first of those, if the law starts just ahead of a peak.
FIRST_SHARES = 2.0 ** np.arange(-40, 0, 0.25)
# A law has faded away once S is below this.
FADED = 1e-20
# Further panels, in widths of the last one, for a law whose knots stop before it has faded.
FURTHER = np.cumsum(1.05 ** np.arange(1000))


def time_of_survival(law: Law, level: Array) -> Array:
    """The first time at which S(t) ≤ level, to the float, so that atoms are hit exactly."""
    knots = np.append(law.knots, min(law.q, NEVER))
    panel = np.minimum(np.searchsorted(-law.survival(knots), -level), len(knots) - 1)
    return first_time_below(law.survival, level, knots[np.maximum(panel - 1, 0)], knots[panel])


def first_time_below(
    falling: Callable[[Array], Array], level: Array, start: Array, end: Array
) -> Array:
    """The first float in (start, end] at which a function has fallen to each level."""
    # Positive floats are ordered like their bits, so 63 halvings are enough at any scale.
    low, high = start.view(np.int64), end.view(np.int64)
    while np.any(high - low > 1):
        middle = low + (high - low) // 2
        red = falling(middle.view(float)) > level
        low, high = np.where(red, middle, low), np.where(red, high, middle)
    return high.view(float)


def knots_after(law: Law, s: float, chance: float) -> Array:
    """The knots after `s`, up to q or to where the law has faded against that `chance`."""
    knots = np.asarray(law.knots, dtype=float)
    if knots[-1] < law.q and law.survival(knots[-1:])[0] > FADED * chance:
        further = max(knots[-1], s) + (knots[-1] - knots[-2]) * FURTHER
        further = np.minimum(further, law.q)
        count = np.count_nonzero(law.survival(further) > FADED * chance)
        knots = np.append(knots, further[: count + 1])
    return knots[(knots > s) & (knots < math.inf)]


def density_falls(law: Law, error: float = ROUNDING) -> bool:
    """Whether a law has no atom, and a density that is positive and non-increasing to an error."""
    if len(law.atoms[0]):
        return False
    if not _falls_at(law, _probes(law, SHARES[:0]), error):  # settles most cases, at little cost
        return False
    start, end = law.knots[:-1], law.knots[1:]
    middles = (start + end)[end <= law.resolved_until] / 2
    return _falls_at(law, _probes(law, SHARES), error) and bool(np.all(law.density(middles) > 0))


def why_not_covered(law: Law) -> str:
    """A clause that says why the paper's assumption fails for this law, or "" if it holds."""
    if law.non_increasing:
        return ""
    times, masses = law.atoms
    if len(times):
        likeliest = f"t = {times[np.argmax(masses)]:.4g} with a chance of {max(masses):.3g}"
        others = ", and other times too have a chance of their own" * (len(times) > 1)
        return f"the light turns green at exactly {likeliest}{others}"
    t = _probes(law, SHARES[:: 1 + len(law.knots) // 1000])
    t = t[t <= law.resolved_until]
    f = law.density(t)
    lowest = np.minimum.accumulate(f)
    rise = np.where(f > lowest * (1 + LEAST_RISE), f - lowest, 0.0)
    if not rise.any():
        return "the law does not declare its density non-increasing"
    # Name the climb to the highest peak, from the last probe on the floor of the valley before it.
    peak = int(np.argmax(rise >= rise.max() * (1 - ROUNDING)))
    noise = ROUNDING * f[peak]
    valley = np.flatnonzero(np.diff(f[:peak]) < -noise).max(initial=-1) + 1
    foot = np.flatnonzero(f[:peak] <= f[valley] + noise)[-1]
    start, end = _turn(law, t, foot, -1), _turn(law, t, peak, 1)
    zeros = t[valley:peak][f[valley:peak] == 0]
    if start in law.breakpoints and len(zeros) and zeros[0] < start * (1 - ROUNDING):
        return f"the light cannot turn green {_from_to(zeros[0], start)}"
    # A smooth rise with no fall before it began at 0, though rounding hides its first steps.
    if start < ROUNDING * end or not (valley or start in law.breakpoints):
        start = 0.0
    if start == end:
        return f"the density jumps up at t = {start:.4g}"
    return f"the density rises {_from_to(start, end)}"


def _from_to(start: float, end: float) -> str:
    """Two times, with enough digits to tell them apart."""
    digits = next((n for n in range(4, 17) if f"{start:.{n}g}" != f"{end:.{n}g}"), 17)
    return f"from t = {start:.{digits}g} to {end:.{digits}g}"


def _turn(law: Law, t: Array, i: int, sign: int) -> float:
    """When sign · f is greatest around the probe t[i]: at a breakpoint or an end, if it is one."""
    marks = np.append(law.breakpoints, [0.0, law.q])
    for mark in marks[np.abs(marks - t[i]) <= ROUNDING * t[i]]:
        return float(mark)
    for _zoom in range(2):
        t = np.linspace(t[max(i - 1, 0)], t[min(i + 1, len(t) - 1)], 201)
        i = int(np.argmax(sign * law.density(t)))
    return float(t[i])


def _probes(law: Law, shares: Array) -> Array:
    """Rising times at both ends of each panel, and at these shares of it."""
    start, end = law.knots[:-1], law.knots[1:]
    within = start[:, None] + (end - start)[:, None] * shares
    return np.sort(
        np.concatenate([start, np.nextafter(end, 0), within.ravel(), end[0] * FIRST_SHARES])
    )


def _falls_at(law: Law, t: Array, error: float) -> bool:
    f = law.density(t)
    # Where accuracy is lost, only a rise above the last accurate value is a real one.
    if (lost := t > law.resolved_until).any():
        f = np.where(lost, np.maximum(f, f[~lost][-1]), f)
    return bool(f[0] > 0 and np.all(f <= np.minimum.accumulate(f) * (1 + error)))
