"""Among equally good plans, the one with the least ∫a².

In a gap of the law, the delay depends only on the speeds at the gap's ends and the distance covered
in it. If that distance is not the most or the least possible, many plans share it. The gentlest has
an acceleration that changes at a constant rate, except where a limit holds it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from stopline.discrete import tolerances
from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array


def gentlest(qp: QP, answer: Answer) -> Answer:
    """An answer as good as this one, and the same whichever solver gave it."""
    x = answer.x.copy()
    for part in indifferent_stretches(qp, answer.x, answer.nu):
        t = qp.t[part] - qp.t[part.start]
        x[part] = _gentle(t, x[part], qp.measure[part][1:-1], qp.alpha, qp.beta)
    return replace(answer, x=qp.braked(x.clip(qp.low, qp.high)))


def indifferent_stretches(qp: QP, x: Array, nu: float) -> Iterator[slice]:
    """The runs of nodes on whose speeds the cost does not depend, each with a node at both ends."""
    if qp.flat < tolerances.INDIFFERENT:
        return
    loose = qp.weight <= tolerances.INDIFFERENT * qp.measure
    loose[0] = loose[qp.green :] = False
    nodes = np.flatnonzero(loose)
    gradient = qp.weight[nodes] * (x[nodes] - 1) + qp.linear[nodes] + nu * qp.measure[nodes]
    nodes = nodes[np.abs(gradient) <= qp.flat * qp.measure[nodes]]
    if len(nodes):
        runs = Runs(np.diff(nodes) == 1)
        for first, last in zip(nodes[runs.starts], nodes[runs.ends - 1], strict=True):
            yield slice(first - 1, last + 2)


def _gentle(t: Array, x: Array, measure: Array, alpha: float, beta: float) -> Array:
    """The gentlest speeds in [0, 1] with the ends and the distance of `x`."""
    chord = x[0] + (x[-1] - x[0]) * (t / t[-1])
    extra = float((measure * (x - chord)[1:-1]).sum())
    if extra < 0:  # a dip is a hump upside down
        return 1 - _hump(t, 1 - x, 1 - chord, measure, -extra, beta, alpha)
    return _hump(t, x, chord, measure, extra, alpha, beta)


def _hump(
    t: Array, x: Array, chord: Array, measure: Array, extra: float, alpha: float, beta: float
) -> Array:
    """The gentlest speeds below 1 that cover `extra` more distance than their chord."""
    span, first, last = float(t[-1]), float(x[0]), float(x[-1])

    def surplus(speeds: Array) -> float:
        return float((measure * (speeds - chord)[1:-1]).sum()) - extra

    arch = t * (span - t) / 2
    bend = extra / float(measure @ arch[1:-1])
    slope, parabola = (last - first) / span, chord + bend * arch
    if bend * span / 2 <= min(alpha - slope, beta + slope) and parabola.max() <= 1:
        return parabola

    def bent(exponent: float) -> Array:
        return _clipped_parabola(t, first, last, bend * math.exp(exponent), alpha, beta)

    # Limits only take distance away, so the parabola's own bend is too little.
    roof = np.minimum(np.minimum(first + alpha * t, last + beta * (span - t)), 1.0)
    if not (bend > 0 and surplus(roof) > tolerances.SPEED_ROUNDING * float(measure.sum())):
        return x
    low, high = -1e-3, 1.0
    while surplus(bent(high)) < 0:
        if high > 50:
            return x
        low, high = high, 2 * high
    if surplus(bent(low)) >= 0:  # a coarse grid's nodes can miss the part that is cut off
        low = -50.0
    return bent(brentq(lambda exponent: surplus(bent(exponent)), low, high, xtol=1e-15))


def _clipped_parabola(
    t: Array, first: float, last: float, bend: float, alpha: float, beta: float
) -> Array:
    """Speeds whose slope falls at the rate `bend`, within its limits, and is 0 on the bound."""
    span = float(t[-1])

    def time_to_bound(gap: float, limit: float) -> float:
        turning = limit / bend
        return (
            math.sqrt(2 * gap / bend) if 2 * gap <= limit * turning else gap / limit + turning / 2
        )

    def below_bound(before: Array, limit: float) -> Array:
        turning = before.clip(0.0, limit / bend)
        return bend * turning * (before - turning / 2)

    arrives, leaves = time_to_bound(1 - first, alpha), span - time_to_bound(1 - last, beta)
    if arrives <= leaves:
        return 1 - below_bound(arrives - t, alpha) - below_bound(t - leaves, beta)

    def turn(slope: float) -> tuple[float, float, float]:
        """The start, length and first slope of the parabola, if its line has `slope` at t = 0."""
        start, end = (min(max((slope - a) / bend, 0.0), span) for a in (alpha, -beta))
        return start, end - start, min(slope, alpha)

    def miss(slope: float) -> float:
        start, length, steep = turn(slope)
        gain = alpha * start + length * (steep - bend * length / 2) - beta * (span - start - length)
        return first + gain - last

    flattest, steepest = -beta, alpha + bend * span
    if miss(flattest) >= 0 or miss(steepest) <= 0:
        return first + (last - first) * (t / span)
    start, length, steep = turn(brentq(miss, flattest, steepest, xtol=1e-300, rtol=1e-15))
    turning = (t - start).clip(0.0, length)
    gain = alpha * np.minimum(t, start) + turning * (steep - bend * turning / 2)
    return first + gain - beta * np.maximum(t - start - length, 0.0)
