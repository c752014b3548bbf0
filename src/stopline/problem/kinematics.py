"""The quickest way to close a gap in speed, under limits on acceleration and jerk.

The gap is v_max − v for a car that speeds up, and v itself for one that stops, so one set of
formulas gives both the run-up after the green and the shortest stop.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array

# Below this, (z − log(1 + z)) / z² loses more digits than its series does.
SERIES = 1e-3


@dataclass(frozen=True)
class Closing:
    """A gap g in speed shrinks at a rate a ≤ `limit` + `fade` g, and |a′| ≤ `jerk`.

    The quickest way raises a at the jerk limit to a peak, follows the limit on a, and lowers a at
    the jerk limit so that it ends together with the gap. Where a fading limit would fall faster
    than the jerk allows, a falls at the jerk limit instead.
    """

    limit: float
    fade: float = 0.0
    jerk: float = math.inf

    def lag(self, gap: ArrayLike, a: ArrayLike = 0.0) -> Array:
        """The integral of the gap until it is closed: D(v, a), or the stopping distance."""
        j, a = self.jerk, np.asarray(a, dtype=float)
        widest, peak, left = self._peak(gap, a)
        ramp = widest * (peak - a) / j - (peak**3 - a**3) / (6 * j**2)
        return ramp + self._lag_from_peak(peak, left)

    def derivatives(self, gap: Array, a: Array, least: float) -> tuple[Array, ...]:
        """The gradient of `lag` in (gap, a), and its Hessian as (curve, skew, rest).

        The second differential is curve (dg + skew da)² + rest da². Under a jerk limit the curve
        is infinite where the gap closes, so gaps below `least` count as `least` in the Hessian.
        """
        j = self.jerk
        widest, peak, left = self._peak(gap, a)
        slope = peak / j + np.divide(left, peak, out=np.zeros_like(left), where=peak > 0)
        by_gap, by_a = slope - a / j, (slope * a - widest) / j - a**2 / (2 * j**2)
        _, peak, left = self._peak(np.maximum(gap, least), a)
        low, high = self._followed
        follows = (low <= peak) & (peak <= high)
        rise = np.where(follows, self.fade / (1 + self.fade * peak / j), j / (2 * peak))
        curve = 1 / peak - left * rise / peak**2
        rest = (peak / j + left / peak) / j - 1 / (j**2 * curve)
        return by_gap, by_a, curve, (a - 1 / curve) / j, np.maximum(rest, 0.0)

    def corners(self, gap: float, a: float = 0.0) -> Array:
        """When the peak is reached, the limit is met, the limit is left, and the gap is closed."""
        _, peak, left = map(float, self._peak(gap, a))
        low, high = self._followed
        along = 0.0
        if peak >= low:
            along = (min(left, self._gap_at(high)) - low**2 / (2 * self.jerk)) / low
            along = math.log1p(self.fade * along) / self.fade if self.fade else along
        ramps = np.maximum([peak - a, peak - high, min(peak, low)], 0.0) / self.jerk
        return np.cumsum([ramps[0], ramps[1], max(along, 0.0), ramps[2]])

    def state(self, gap: float, a: float, t: ArrayLike) -> tuple[Array, Array]:
        """The gap and the rate a just after times `t`, on the quickest way from (gap, a)."""
        t, j, k = np.asarray(t, dtype=float), self.jerk, self.fade
        at_peak, meets, leaves, closed = self.corners(gap, a)
        gaps, rates = np.full(t.shape, gap), np.full(t.shape, a)
        if math.isfinite(j):
            for start, end, sign in ((0.0, at_peak, 1), (at_peak, meets, -1)):
                s = np.clip(t, start, end) - start
                gaps, rates = gaps - s * (rates + sign * j * s / 2), rates + sign * j * s
        s = np.clip(t, meets, leaves) - meets
        gaps = gaps - (self.limit + k * gaps) * (-np.expm1(-k * s) / k if k else s)
        rates = np.where(t >= meets, self.limit + k * gaps, rates)
        s = np.maximum(closed - t, 0.0)
        last = j * s if math.isfinite(j) else np.zeros(t.shape)
        return np.where(t >= leaves, last * s / 2, gaps), np.where(t >= leaves, last, rates)

    def lag_until(self, gap: float, a: float, t: float) -> float:
        """The integral of the gap over the first `t` seconds."""
        return float(self.lag(gap, a) - self.lag(*self.state(gap, a, t)))

    @cached_property
    def _followed(self) -> tuple[float, float]:
        """The range of rates over which the quickest way follows the limit on a."""
        room = 1 - 2 * self.fade * self.limit / self.jerk
        if room <= 0:
            return math.inf, math.inf
        return 2 * self.limit / (1 + room**0.5), self.jerk / self.fade if self.fade else math.inf

    def _gap_at(self, rate: float) -> float:
        return (rate - self.limit) / self.fade if self.fade else math.inf

    def _peak(self, gap: ArrayLike, a: ArrayLike) -> tuple[Array, Array, Array]:
        """The gap at which the first ramp has a = 0, its peak rate, and the gap left by then."""
        j, (low, high) = self.jerk, self._followed
        widest = np.maximum(np.asarray(gap, dtype=float) + np.square(a) / (2 * j), 0.0)
        allowed = self.limit + self.fade * widest
        peak = 2 * allowed / (1 + np.sqrt(1 + 2 * self.fade * allowed / j))
        if math.isfinite(high):
            early = np.sqrt(np.maximum(j * (widest - self._gap_at(high)), 0.0) + high**2 / 2)
            peak = np.where(peak > high, early, peak)
        if math.isfinite(j):
            peak = np.where(j * widest < low**2, np.sqrt(j * widest), peak)
        return widest, peak, widest - peak**2 / (2 * j)

    def _lag_from_peak(self, peak: Array, left: Array) -> Array:
        j, (low, high) = self.jerk, self._followed
        lag = np.minimum(peak, low) ** 3 / (6 * j**2)
        if math.isfinite(low):
            least = low**2 / (2 * j)
            lag = lag + self._along(np.clip(left, least, self._gap_at(high))) - self._along(least)
        if math.isfinite(high):
            top = np.maximum(peak, high)
            lag += (self._gap_at(high) - high**2 / (2 * j)) * (top - high) / j
            lag += (top**3 - high**3) / (6 * j**2)
        return lag

    def _along(self, gap: Array | float) -> Array:
        """∫ g / (limit + fade g) dg from 0 to `gap`."""
        z = np.asarray(self.fade * gap / self.limit)
        small, large = np.minimum(z, SERIES), np.maximum(z, SERIES)
        series = 1 / 2 - small * (1 / 3 - small * (1 / 4 - small / 5))
        share = np.where(z < SERIES, series, (large - np.log1p(large)) / large**2)
        return gap**2 / self.limit * share
