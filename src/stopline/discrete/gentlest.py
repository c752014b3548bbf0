"""Among equally good plans, the one with the least ∫ v′² dt.

In a gap of the law, the delay depends only on the speeds at the gap's ends and the distance covered
in it. If that distance is not the most or the least possible, many plans share it. The gentlest has
an acceleration that changes at a constant rate, its *bend*, except where a limit holds it. See
"6. Choose among equal optima" in docs/method.md, where the bend is λ.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from stopline.discrete import tolerances
from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# The bend is sought within a factor of e to this power of the plain parabola's. Beyond that, the
# speeds are those of no bend or of the limits themselves, to rounding.
WIDEST_EXPONENT = 50.0
# The search begins a little below the plain parabola's bend, which rounding may make just enough.
FIRST_BRACKET = -1e-3, 1.0


def gentlest(qp: QP, answer: Answer) -> Answer:
    """An answer as good as this one, and the same whichever solver gave it."""
    x = answer.x.copy()
    for part in indifferent_stretches(qp, answer.x, answer.nu):
        stretch = _Stretch(qp.t[part] - qp.t[part.start], qp.measure[part][1:-1], qp.alpha, qp.beta)
        x[part] = _gentlest_speeds(stretch, x[part])
    return replace(answer, x=qp.braked(x.clip(qp.low, qp.high)))


def indifferent_stretches(qp: QP, x: Array, nu: float) -> Iterator[slice]:
    """The runs of nodes on whose speeds the cost does not depend, each with a node at both ends."""
    if qp.flat < tolerances.INDIFFERENT:  # a non-increasing density fixes every speed
        return
    indifferent = qp.weight <= tolerances.INDIFFERENT * qp.measure
    indifferent[0] = False
    indifferent[qp.green :] = False
    if not indifferent.any():
        return
    indifferent &= np.abs(qp.gradient(x, nu)) <= qp.flat * qp.measure
    nodes = np.flatnonzero(indifferent)
    if not len(nodes):
        return
    runs = Runs(np.diff(nodes) == 1)
    for first, last in zip(nodes[runs.starts], nodes[runs.ends - 1], strict=True):
        yield slice(first - 1, last + 2)


@dataclass(frozen=True)
class _Stretch:
    """Times from 0, the trapezoid weights of the nodes between the ends, and the slope's limits."""

    t: Array
    measure: Array
    alpha: float
    beta: float

    @property
    def span(self) -> float:
        return float(self.t[-1])

    def distance_between(self, upper: Array, lower: Array) -> float:
        """How much further the first speeds take the car than the second."""
        return float((self.measure * (upper - lower)[1:-1]).sum())


def _gentlest_speeds(stretch: _Stretch, x: Array) -> Array:
    """The gentlest speeds in [0, 1] with the ends and the distance of `x`."""
    chord = x[0] + (x[-1] - x[0]) * (stretch.t / stretch.span)
    extra = stretch.distance_between(x, chord)
    if extra >= 0:
        return _hump(stretch, x, chord, extra)
    # A dip is a hump upside down, with the two limits exchanged.
    mirrored = replace(stretch, alpha=stretch.beta, beta=stretch.alpha)
    return 1 - _hump(mirrored, 1 - x, 1 - chord, -extra)


def _hump(stretch: _Stretch, x: Array, chord: Array, extra: float) -> Array:
    """The gentlest speeds below 1 that cover `extra` more distance than their chord.

    It is `x` itself if the limits leave no other choice.
    """
    t = stretch.t
    first = float(x[0])
    last = float(x[-1])

    arch = t * (stretch.span - t) / 2
    plain_bend = extra / float(stretch.measure @ arch[1:-1])
    parabola = chord + plain_bend * arch
    slope = (last - first) / stretch.span
    spare_slope = min(stretch.alpha - slope, stretch.beta + slope)
    if plain_bend * stretch.span / 2 <= spare_slope and parabola.max() <= 1:
        return parabola

    def surplus(speeds: Array) -> float:
        return stretch.distance_between(speeds, chord) - extra

    rising = first + stretch.alpha * t
    falling = last + stretch.beta * (stretch.span - t)
    fastest = np.minimum(np.minimum(rising, falling), 1.0)
    rounding = tolerances.SPEED_ROUNDING * float(stretch.measure.sum())
    if not (plain_bend > 0 and surplus(fastest) > rounding):
        return x

    def bent(exponent: float) -> Array:
        return _clipped_parabola(stretch, first, last, plain_bend * math.exp(exponent))

    # Limits only take distance away, so the plain parabola's bend is too little.
    low, high = FIRST_BRACKET
    while surplus(bent(high)) < 0:
        if high > WIDEST_EXPONENT:
            return x
        low = high
        high *= 2
    if surplus(bent(low)) >= 0:  # a coarse grid's nodes can miss the part that is cut off
        low = -WIDEST_EXPONENT
    return bent(brentq(lambda exponent: surplus(bent(exponent)), low, high, xtol=1e-15))


def _clipped_parabola(stretch: _Stretch, first: float, last: float, bend: float) -> Array:
    """Speeds from `first` to `last` whose slope falls at the rate `bend`, within all limits."""
    reaches_top = _time_to_top(1 - first, stretch.alpha, bend)
    leaves_top = stretch.span - _time_to_top(1 - last, stretch.beta, bend)
    if reaches_top > leaves_top:
        return _below_the_top(stretch, first, last, bend)
    on_the_way_up = _deficit(reaches_top - stretch.t, stretch.alpha, bend)
    on_the_way_down = _deficit(stretch.t - leaves_top, stretch.beta, bend)
    return 1 - on_the_way_up - on_the_way_down


def _time_to_top(deficit: float, limit: float, bend: float) -> float:
    """How long it takes to gain `deficit` and end with slope 0, if the slope is at most `limit`."""
    turning = limit / bend
    if 2 * deficit <= limit * turning:
        return math.sqrt(2 * deficit / bend)
    return deficit / limit + turning / 2


def _deficit(time_to_top: Array, limit: float, bend: float) -> Array:
    """The inverse of `_time_to_top`. It is 0 for negative times."""
    turning = time_to_top.clip(0.0, limit / bend)
    return bend * turning * (time_to_top - turning / 2)


def _below_the_top(stretch: _Stretch, first: float, last: float, bend: float) -> Array:
    """Full throttle, a parabola and full braking, of which the first and last may be missing.

    The slope is a line that falls at the rate `bend`, clipped to its limits. That line's value at
    t = 0, its intercept, is chosen so that the speeds end at `last`.
    """
    t = stretch.t
    span = stretch.span
    alpha = stretch.alpha
    beta = stretch.beta

    def parabola(intercept: float) -> tuple[float, float, float]:
        """Its start, its length and its first slope."""
        start = min(max((intercept - alpha) / bend, 0.0), span)
        end = min(max((intercept + beta) / bend, 0.0), span)
        return start, end - start, min(intercept, alpha)

    def miss(intercept: float) -> float:
        start, length, slope = parabola(intercept)
        gain = alpha * start + length * (slope - bend * length / 2) - beta * (span - start - length)
        return first + gain - last

    all_braking = -beta
    all_throttle = alpha + bend * span
    if miss(all_braking) >= 0 or miss(all_throttle) <= 0:  # only a straight line joins the ends
        return first + (last - first) * (t / span)
    intercept = brentq(miss, all_braking, all_throttle, xtol=1e-300, rtol=1e-15)
    start, length, slope = parabola(intercept)
    turning = (t - start).clip(0.0, length)
    gain = alpha * np.minimum(t, start) + turning * (slope - bend * turning / 2)
    return first + gain - beta * np.maximum(t - start - length, 0.0)
