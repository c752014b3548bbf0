"""The quickest way to close a gap in speed, under limits on acceleration and jerk.

This is time-optimal control: at every moment the jerk or the acceleration is at its limit.
The gap is v_max − v for a car that speeds up, and v itself for one that stops, so one set of
formulas gives both the run-up after the green and the shortest stop.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from stopline.quantities.checks import Array, Mask

# Below this |z|, (z − log(1 + z)) / z² loses more digits than its series does.
SERIES_BELOW = 1e-3


@dataclass(frozen=True)
class Closing:
    """A gap g in speed shrinks at a rate a ≤ `limit` + `fade` g, and |a′| ≤ `jerk`.

    The quickest way has five stages, some of them empty. At the jerk limit, a rises to a peak, and
    falls if the limit on a would fall faster than it can. It follows that limit. At the jerk limit
    again, it rises if the limit on a rises faster than it can (`fade` < 0), and falls so that it
    ends together with the gap.
    """

    limit: float
    fade: float = 0.0
    jerk: float = math.inf

    def limit_at(self, gap: ArrayLike) -> Array:
        """The limit on the rate at these gaps."""
        return self.limit + self.fade * np.asarray(gap, dtype=float)

    def viable_rate(self, gap: float) -> float:
        """The greatest rate at this gap from which the way keeps its limits to the end."""
        j, (steepest, its_gap) = self.jerk, self._meeting
        if gap > its_gap:
            return math.sqrt(min(steepest**2 + 2 * j * (gap - its_gap), 2 * j * gap))
        return min(float(self.limit_at(gap)), math.sqrt(2 * j * gap)) if gap > 0 else 0.0

    def lag(self, gap: ArrayLike, a: ArrayLike = 0.0) -> Array:
        """The integral of the gap until it is closed: D(v, a), or the stopping distance."""
        gaps, rates = self._stages(gap, a)
        lag = self._lag_along(gaps[2]) - self._lag_along(gaps[3])
        for i, sign in ((0, 1), (1, -1), (3, 1), (4, -1)) * math.isfinite(self.jerk):
            change = rates[i + 1] - rates[i]
            seconds = sign * change / self.jerk
            lag = lag + seconds * ((gaps[i] + gaps[i + 1]) / 2 + change * seconds / 12)
        return lag

    def lag_until(self, gap: float, a: float, t: float) -> float:
        """The integral of the gap over the first `t` seconds."""
        return float(self.lag(gap, a) - self.lag(*self.state(gap, a, t)))

    def derivatives(self, gap: Array, a: Array, least: float) -> tuple[Array, ...]:
        """The gradient of `lag` in (gap, a), and its Hessian as (curve, skew, rest), for fade ≥ 0.

        The second differential is curve (dg + skew da)² + rest da². Under a jerk limit the curve
        is infinite where the gap closes, so gaps below `least` count as `least` in the Hessian.
        """
        j = self.jerk
        widest, peak, left, _ = self._peak(gap, a)
        slope = peak / j + np.divide(left, peak, out=np.zeros_like(left), where=peak > 0)
        by_gap, by_a = slope - a / j, (slope * a - widest) / j - a**2 / (2 * j**2)
        _, peak, left, follows = self._peak(np.maximum(gap, least), a)
        on_limit = follows & (peak <= self._meeting[0])
        rise = np.where(on_limit, self.fade / (1 + self.fade * peak / j), j / (2 * peak))
        curve = 1 / peak - left * rise / peak**2
        rest = (peak / j + left / peak) / j - 1 / (j**2 * curve)
        return by_gap, by_a, curve, (a - 1 / curve) / j, np.maximum(rest, 0.0)

    def corners(self, gap: float, a: float = 0.0) -> Array:
        """When each stage ends. The limit is followed from the second time to the third."""
        gaps, rates = map(np.array, self._stages(gap, a))
        seconds = np.diff(rates) * [1, -1, 0, 1, -1] / self.jerk
        if gaps[2] > gaps[3]:
            steady = (gaps[2] - gaps[3]) / rates[3]
            seconds[2] = math.log1p(self.fade * steady) / self.fade if self.fade else steady
        return np.cumsum(np.maximum(seconds, 0.0))

    def state(self, gap: float, a: float, t: ArrayLike) -> tuple[Array, Array]:
        """The gap and the rate a just after times `t`, on the quickest way from (gap, a)."""
        t, k, ends = np.asarray(t, dtype=float), self.fade, self.corners(gap, a)
        j = self.jerk if math.isfinite(self.jerk) else 0.0  # or else the ramps take no time
        gaps, rates = np.full(t.shape, gap), np.full(t.shape, a)
        for start, end, sign in zip([0.0, *ends], ends, (1, -1, 0, 1), strict=False):
            s = np.clip(t, start, end) - start
            if sign:
                gaps, rates = gaps - s * (rates + sign * j * s / 2), rates + sign * j * s
            elif end > start:
                gaps = gaps - self.limit_at(gaps) * (-np.expm1(-k * s) / k if k else s)
                rates = np.where(t >= start, self.limit_at(gaps), rates)
        # The last ramp is timed from its end, so that the gap closes exactly.
        s, last = np.maximum(ends[4] - t, 0.0), t >= ends[3]
        return np.where(last, j * s**2 / 2, gaps), np.where(last, j * s, rates)

    @cached_property
    def _meeting(self) -> tuple[float, float]:
        """The rate and the gap above which the limit falls faster than the jerk allows."""
        rate = self.jerk / self.fade if self.fade > 0 else math.inf
        if math.isinf(rate) or rate <= 2 * self.limit:  # or the last ramp stays below the limit
            return math.inf, math.inf
        return rate, (rate - self.limit) / self.fade

    @cached_property
    def _leaving(self) -> tuple[float, float, float]:
        """The rate and the gap at which the limit is left, and the rate atop the last ramp."""
        j, room = self.jerk, 1 - 2 * self.fade * self.limit / self.jerk
        if room <= 0:
            return math.inf, math.inf, math.inf
        rate = 2 * self.limit / (1 + room**0.5)
        if -self.fade * rate <= j:
            return rate, rate**2 / (2 * j), rate
        rate = j / -self.fade
        gap = (rate - self.limit) / self.fade
        return rate, gap, math.sqrt(j * gap + rate**2 / 2)

    def _peak(self, gap: ArrayLike, a: ArrayLike) -> tuple[Array, Array, Array, Mask]:
        """The first ramp's gap at a = 0, its last rate and gap, and if the way meets the limit."""
        j, (steepest, its_gap), (leaves, _, top) = self.jerk, self._meeting, self._leaving
        widest = np.maximum(np.asarray(gap, dtype=float) + np.square(a) / (2 * j), 0.0)
        allowed = self.limit_at(widest)
        if math.isinf(j):
            return widest, allowed, widest, np.full(widest.shape, True)
        peak = 2 * allowed / (1 + np.sqrt(np.maximum(1 + 2 * self.fade * allowed / j, 0.0)))
        if math.isfinite(steepest):
            early = np.sqrt(np.maximum(j * (widest - its_gap), 0.0) + steepest**2 / 2)
            peak = np.where(peak > steepest, early, peak)
        follows = (j * widest >= top**2) & ((self.fade >= 0) | np.less_equal(a, leaves))
        peak = np.where(follows, peak, np.sqrt(j * widest))
        return widest, peak, widest - peak**2 / (2 * j), follows

    def _stages(self, gap: ArrayLike, a: ArrayLike) -> tuple[list[Array], list[Array]]:
        """The gaps and the rates at the start, and at the end of each stage."""
        j, (steepest, its_gap), (leaves, last_gap, top) = self.jerk, self._meeting, self._leaving
        widest, peak, left, follows = self._peak(gap, a)
        gaps = np.minimum(left, its_gap), last_gap, top**2 / (2 * j)
        rates = np.minimum(peak, steepest), leaves, top
        first, zero = widest - np.square(a) / (2 * j), np.zeros_like(peak)
        return (
            [first, left, *(np.where(follows, g, left) for g in gaps), zero],
            [
                zero + np.asarray(a, dtype=float),
                peak,
                *(np.where(follows, rate, peak) for rate in rates),
                zero,
            ],
        )

    def _lag_along(self, gap: Array) -> Array:
        """∫ g / (limit + fade g) dg from 0 to `gap`."""
        z = self.fade * gap / self.limit
        small = np.abs(z) < SERIES_BELOW
        series, z = 1 / 2 - z * (1 / 3 - z * (1 / 4 - z / 5)), np.where(small, 1.0, z)
        return gap**2 / self.limit * np.where(small, series, (z - np.log1p(z)) / z**2)
