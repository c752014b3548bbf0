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
# With more panels than this, a message is based on fewer probes in each.
PANELS_FULLY_PROBED = 1000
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
    low = start.view(np.int64)
    high = end.view(np.int64)
    while np.any(high - low > 1):
        middle = low + (high - low) // 2
        still_above = falling(middle.view(float)) > level
        low = np.where(still_above, middle, low)
        high = np.where(still_above, high, middle)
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
    if not len(times):
        return _greatest_rise(law)
    likeliest = times[np.argmax(masses)]
    clause = (
        f"the light turns green at exactly t = {likeliest:.4g} with a chance of {max(masses):.3g}"
    )
    if len(times) > 1:
        clause += ", and other times too have a chance of their own"
    return clause


def _greatest_rise(law: Law) -> str:
    """A clause that names the density's greatest rise, or the gap before that rise."""
    stride = 1 + len(law.knots) // PANELS_FULLY_PROBED
    t = _probes(law, SHARES[::stride])
    t = t[t <= law.resolved_until]
    f = law.density(t)
    lowest_so_far = np.minimum.accumulate(f)
    rise = np.where(f > lowest_so_far * (1 + LEAST_RISE), f - lowest_so_far, 0.0)
    if not rise.any():
        return "the law does not declare its density non-increasing"

    # Three probes: the maximum, the end of the last fall before it, and the last at that height.
    peak = int(np.argmax(rise >= rise.max() * (1 - ROUNDING)))
    noise = ROUNDING * f[peak]
    fall_end = np.flatnonzero(np.diff(f[:peak]) < -noise).max(initial=-1) + 1
    rise_start = np.flatnonzero(f[:peak] <= f[fall_end] + noise)[-1]
    start = _turn(law, t, rise_start, sign=-1)
    end = _turn(law, t, peak, sign=1)

    at_breakpoint = start in law.breakpoints
    zeros = t[fall_end:peak][f[fall_end:peak] == 0]
    if at_breakpoint and len(zeros) and zeros[0] < start * (1 - ROUNDING):
        return f"the light cannot turn green {_from_to(zeros[0], start)}"
    # A smooth rise with no fall before it began at 0, though rounding hides its first steps.
    if start < ROUNDING * end or (fall_end == 0 and not at_breakpoint):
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
    near = marks[np.abs(marks - t[i]) <= ROUNDING * t[i]]
    if near.size:
        return float(near[0])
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
    lost = t > law.resolved_until
    if lost.any():
        f = np.where(lost, np.maximum(f, f[~lost][-1]), f)
    return bool(f[0] > 0 and np.all(f <= np.minimum.accumulate(f) * (1 + error)))
