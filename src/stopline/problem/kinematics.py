"""The quickest way to make a change of speed, under limits on acceleration and jerk.

Let r be the change that *remains*, and a = −r′ the *rate* at which it is made. A car that speeds up
has r = v_max − v, and one that stops has r = v. So one set of formulas gives both the run-up after
the green and the shortest stop. They bring r and a to zero in the least time, subject to

    a ≤ limit + fade · r    and    |a′| ≤ jerk.

At every moment one of the two holds as an equality. A stretch at the jerk limit is a *ramp*, along
which r + a²/2 jerk is constant if a rises, and r − a²/2 jerk if it falls. The *lag* is ∫ r dt.
These cars are those of "Cars beyond the paper's" in docs/method.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stopline.quantities.checks import Array, Mask

# Below this |z|, (z − log(1 + z)) / z² loses more digits than its series does.
SERIES_BELOW = 1e-3
# The sign of a′ on each of the five stages of the way. The middle one follows the limit on a.
JERK_SIGNS = (1, -1, 0, 1, -1)
ON_LIMIT, LAST_RAMP = 2, 4


class _State(NamedTuple):
    remaining: float
    rate: float


_NEVER = _State(math.inf, math.inf)


class _FirstRamp(NamedTuple):
    """The first stage, on which the rate rises to a `peak`, with the change `left` to make."""

    origin: Array  # what remains where this ramp, carried on if need be, has the rate 0
    peak: Array
    left: Array
    meets_limit: Mask  # or else the last ramp follows at once


@dataclass(frozen=True)
class Closing:
    """The quickest way to r = a = 0 from any state. It has five stages, some of them empty.

    0. The rate rises to a peak, at the jerk limit.
    1. It falls at the jerk limit, if the limit on the rate will soon fall faster than that.
    2. It follows the limit on the rate.
    3. It rises at the jerk limit, if the limit on the rate rises faster than that (`fade` < 0).
    4. It falls at the jerk limit, and reaches zero together with r.
    """

    limit: float
    fade: float = 0.0
    jerk: float = math.inf

    def limit_at(self, remaining: ArrayLike) -> Array:
        """The limit on the rate, when these changes remain."""
        return self.limit + self.fade * np.asarray(remaining, dtype=float)

    def viable_rate(self, remaining: float) -> float:
        """The greatest rate from which the way keeps its limits to the end."""
        if remaining <= 0:
            return 0.0
        steepest = self._steepest
        square_on_last_ramp = 2 * self.jerk * remaining
        if remaining > steepest.remaining:
            square_on_stage_1 = steepest.rate**2 + 2 * self.jerk * (remaining - steepest.remaining)
            return math.sqrt(min(square_on_stage_1, square_on_last_ramp))
        return min(float(self.limit_at(remaining)), math.sqrt(square_on_last_ramp))

    def lag(self, remaining: ArrayLike, rate: ArrayLike = 0.0) -> Array:
        """∫ r dt to the end: the distance D(v, a) lost after a green, or the stopping distance."""
        r, a = self._stages(remaining, rate)
        lag = self._lag_along_limit(r[ON_LIMIT]) - self._lag_along_limit(r[ON_LIMIT + 1])
        if math.isinf(self.jerk):  # the ramps take no time
            return lag
        for stage, sign in enumerate(JERK_SIGNS):
            if stage == ON_LIMIT:
                continue
            rise = a[stage + 1] - a[stage]
            seconds = sign * rise / self.jerk
            # On a ramp r is a parabola, for which the trapezoid rule's end correction is exact.
            mean = (r[stage] + r[stage + 1]) / 2 + rise * seconds / 12
            lag = lag + seconds * mean
        return lag

    def lag_until(self, remaining: float, rate: float, t: float) -> float:
        """∫ r dt over the first `t` seconds."""
        later = self.state(remaining, rate, t)
        return float(self.lag(remaining, rate) - self.lag(*later))

    def derivatives(self, remaining: Array, rate: Array, least: float) -> tuple[Array, ...]:
        """∂lag/∂r, ∂lag/∂a, and the Hessian of `lag` as a completed square, for fade ≥ 0.

        The square's three coefficients are `curve` = ∂²lag/∂r², `skew`, and the remainder, `rest`.

        The second differential is curve (dr + skew da)² + rest da². Under a jerk limit the curve
        is infinite at r = 0, so in the Hessian r counts as no less than `least`.
        """
        jerk = self.jerk
        ramp = self._first_ramp(remaining, rate)
        time_at_peak_rate = np.zeros_like(ramp.left)
        np.divide(ramp.left, ramp.peak, out=time_at_peak_rate, where=ramp.peak > 0)
        # The derivative of the lag from the ramp's origin, in what remains there.
        by_origin = ramp.peak / jerk + time_at_peak_rate
        by_remaining = by_origin - rate / jerk
        by_rate = (by_origin * rate - ramp.origin) / jerk - rate**2 / (2 * jerk**2)

        _, peak, left, meets_limit = self._first_ramp(np.maximum(remaining, least), rate)
        peak_on_limit = meets_limit & (peak <= self._steepest.rate)
        peak_by_origin = np.where(
            peak_on_limit, self.fade / (1 + self.fade * peak / jerk), jerk / (2 * peak)
        )
        curve = 1 / peak - left * peak_by_origin / peak**2
        skew = (rate - 1 / curve) / jerk
        rest = (peak / jerk + left / peak) / jerk - 1 / (jerk**2 * curve)
        return by_remaining, by_rate, curve, skew, np.maximum(rest, 0.0)

    def corners(self, remaining: float, rate: float = 0.0) -> Array:
        """When each stage ends. The limit is followed from the second time to the third."""
        r, a = self._stages(remaining, rate)
        seconds = np.diff(a) * JERK_SIGNS / self.jerk
        if r[ON_LIMIT] > r[ON_LIMIT + 1]:
            at_last_rate = (r[ON_LIMIT] - r[ON_LIMIT + 1]) / a[ON_LIMIT + 1]
            if self.fade:  # along the limit, a′ = −fade · a
                seconds[ON_LIMIT] = math.log1p(self.fade * at_last_rate) / self.fade
            else:
                seconds[ON_LIMIT] = at_last_rate
        return np.cumsum(np.maximum(seconds, 0.0))

    def state(self, remaining: float, rate: float, t: ArrayLike) -> tuple[Array, Array]:
        """What remains, and the rate, just after times `t`."""
        t = np.asarray(t, dtype=float)
        ends = self.corners(remaining, rate)
        starts = [0.0, *ends]
        jerk = self.jerk if math.isfinite(self.jerk) else 0.0  # ramps of no length change nothing
        r = np.full(t.shape, remaining)
        a = np.full(t.shape, rate)
        for stage in range(LAST_RAMP):
            seconds = np.clip(t, starts[stage], ends[stage]) - starts[stage]
            if stage != ON_LIMIT:
                rise = JERK_SIGNS[stage] * jerk * seconds
                r = r - seconds * (a + rise / 2)
                a = a + rise
            elif ends[stage] > starts[stage]:
                r = self._along_limit(r, seconds)
                a = np.where(t >= starts[stage], self.limit_at(r), a)
        # The last ramp is timed from its end, so that r and a reach exactly zero.
        to_go = np.maximum(ends[LAST_RAMP] - t, 0.0)
        on_last_ramp = t >= starts[LAST_RAMP]
        r = np.where(on_last_ramp, jerk * to_go**2 / 2, r)
        a = np.where(on_last_ramp, jerk * to_go, a)
        return r, a

    @cached_property
    def _steepest(self) -> _State:
        """The state on the limit above which it falls faster than the jerk allows."""
        if self.fade <= 0 or math.isinf(self.jerk):
            return _NEVER
        rate = self.jerk / self.fade
        if rate <= 2 * self.limit:  # the last ramp is below the limit all along
            return _NEVER
        return _State((rate - self.limit) / self.fade, rate)

    @cached_property
    def _last_corners(self) -> tuple[_State, _State]:
        """The state in which the way leaves the limit, and that in which the last ramp starts."""
        jerk = self.jerk
        # The last ramp, r = a²/2 jerk, meets the limit at the root of a quadratic in a.
        discriminant = 1 - 2 * self.fade * self.limit / jerk
        if discriminant <= 0:
            return _NEVER, _NEVER
        rate = 2 * self.limit / (1 + discriminant**0.5)
        if -self.fade * rate <= jerk:
            on_both = _State(rate**2 / (2 * jerk), rate)
            return on_both, on_both
        # Before that, the limit starts to rise faster than the jerk allows: stage 3 is not empty.
        rate = jerk / -self.fade
        leaving = _State((rate - self.limit) / self.fade, rate)
        top = math.sqrt(jerk * leaving.remaining + rate**2 / 2)
        return leaving, _State(top**2 / (2 * jerk), top)

    def _first_ramp(self, remaining: ArrayLike, rate: ArrayLike) -> _FirstRamp:
        """Stage 0, from each of these states."""
        jerk = self.jerk
        origin = np.asarray(remaining, dtype=float) + np.square(rate) / (2 * jerk)
        origin = np.maximum(origin, 0.0)
        allowed = self.limit_at(origin)
        if math.isinf(jerk):
            return _FirstRamp(origin, allowed, origin, np.full(origin.shape, True))

        # The ramp, r = origin − a²/2 jerk, meets the limit at the root of a quadratic in a.
        discriminant = np.maximum(1 + 2 * self.fade * allowed / jerk, 0.0)
        peak = 2 * allowed / (1 + np.sqrt(discriminant))
        steepest = self._steepest
        if math.isfinite(steepest.rate):  # above that rate, the ramp ends where it meets stage 1
            room = np.maximum(jerk * (origin - steepest.remaining), 0.0)
            peak = np.where(peak > steepest.rate, np.sqrt(room + steepest.rate**2 / 2), peak)

        leaving, top = self._last_corners
        meets_limit = jerk * origin >= top.rate**2
        if self.fade < 0:  # a faster car is past the state in which the limit is left
            meets_limit = meets_limit & np.less_equal(rate, leaving.rate)
        peak = np.where(meets_limit, peak, np.sqrt(jerk * origin))
        return _FirstRamp(origin, peak, origin - peak**2 / (2 * jerk), meets_limit)

    def _stages(self, remaining: ArrayLike, rate: ArrayLike) -> tuple[list[Array], list[Array]]:
        """r and a at the start of each of the five stages, and at the end of the last."""
        ramp = self._first_ramp(remaining, rate)
        leaving, top = self._last_corners
        joining = (
            np.minimum(ramp.left, self._steepest.remaining),
            np.minimum(ramp.peak, self._steepest.rate),
        )
        zero = np.zeros_like(ramp.peak)
        r = [ramp.origin - np.square(rate) / (2 * self.jerk), ramp.left]
        a = [zero + np.asarray(rate, dtype=float), ramp.peak]
        # If the way never meets the limit, stages 1 to 3 are empty.
        for r_there, a_there in (joining, leaving, top):
            r.append(np.where(ramp.meets_limit, r_there, ramp.left))
            a.append(np.where(ramp.meets_limit, a_there, ramp.peak))
        return [*r, zero], [*a, zero]

    def _along_limit(self, remaining: Array, seconds: Array) -> Array:
        """What remains after following the limit for so long."""
        if not self.fade:
            return remaining - self.limit * seconds
        return remaining - self.limit_at(remaining) * (-np.expm1(-self.fade * seconds) / self.fade)

    def _lag_along_limit(self, remaining: Array) -> Array:
        """∫ r / (limit + fade · r) dr from 0 to `remaining`."""
        z = self.fade * remaining / self.limit
        small = np.abs(z) < SERIES_BELOW
        series = 1 / 2 - z * (1 / 3 - z * (1 / 4 - z / 5))
        z = np.where(small, 1.0, z)  # any value that the closed form can divide by
        closed_form = (z - np.log1p(z)) / z**2
        return remaining**2 / self.limit * np.where(small, series, closed_form)
