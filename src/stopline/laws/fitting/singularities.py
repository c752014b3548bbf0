"""Finding the very place where a function jumps, has a corner or blows up."""

import math

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.fitting.user_function import UNCERTAIN, Function, refuse
from stopline.laws.quadrature import gauss
from stopline.quantities.checks import Array, Mask

EPS = float(np.finfo(float).eps)
# Each zoom looks at this many cells, and keeps the four under the largest fourth difference.
CELLS = 64
# A fourth difference gathers up to 16 roundings of the values.
BLUR = 16 * EPS
# In halvings of the time at which the bulk of the mass lies: where growth towards 0 is looked for,
# where an unbounded density is levelled, and from where on a fault may be that of rounding.
GROWTH_DEPTH, LEVEL_DEPTH, FAULT_DEPTH = 88, 64, 17
# So many doublings after a formula such as 1 − exp(−t) has lost all its digits, it has ten again.
RECOVERY = 33


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits in [low, high]: users' breaks lie at round times."""
    for digits in range(16):
        for near in ((low + high) / 2, low):
            if low <= (rounded := float(f"{near:.{digits}e}")) <= high:
                return rounded
    return float(high)


def crossing(f: Function, low: float, high: float, level: float) -> tuple[float, float]:
    """Adjacent floats in [low, high] between which f falls to `level` or below."""
    while np.nextafter(low, high) < high:
        t = np.linspace(low, high, 4 * CELLS)
        above = np.flatnonzero(f(t[1:-1]) > level)
        last = above[-1] + 1 if above.size else 0
        low, high = t[last], t[last + 1]
    return float(low), float(high)


def interior(a: Array, b: Array) -> tuple[Array, Array]:
    """The first and last times to try in [a, b): f may jump at an end, or be 0/0 near zero."""
    return np.where(a > 0, np.nextafter(a, b), b / 256), np.maximum(np.nextafter(b, a), a)


def locate(f: Function, starts: Array, ends: Array) -> Array:
    """The least smooth point of each interval: NaN if that is at an end, or there is none."""
    low, high = interior(starts, ends)
    found = np.full(len(low), np.nan)
    active, zooms = np.arange(len(low)), 0
    while active.size:
        a, b, rows = low[active], high[active], np.arange(active.size)
        t = a[:, None] + (b - a)[:, None] * np.linspace(0, 1, CELLS + 1)
        t[:, -1] = b
        values = f(t)
        rough = np.abs(np.diff(values, 4))
        worst, steps = rough.argmax(axis=1), np.abs(np.diff(values))
        # Rounding the times blurs the values too.
        noise = BLUR * (values.max(axis=1) + np.median(steps, axis=1) * CELLS * b / (b - a))
        clear = rough[rows, worst] > noise
        finest = b - a <= CELLS * np.spacing(a)
        for row in np.flatnonzero((finest | ~clear) & (zooms > 0)):
            k = steps[row].argmax()
            jump = finest[row] and steps[row, k] > steps[row].sum() / 2
            if jump:
                found[active[row]] = roundest(t[row, k], t[row, k + 1])
            else:
                found[active[row]] = _corner(t[row], values[row], noise[row])
        low[active], high[active] = t[rows, worst], t[rows, worst + 4]
        inside = (worst > 0) & (worst < CELLS - 4) if zooms == 0 else True
        active, zooms = active[clear & ~finest & inside], zooms + 1
    return np.where((starts < found) & (found < ends), found, np.nan)


def _corner(t: Array, values: Array, noise: float) -> float:
    """The roundest time at which the values are, within noise, furthest from their chord."""
    bulge = np.abs(values - np.interp(t, t[[0, -1]], values[[0, -1]]))
    near = t[bulge >= bulge.max() - noise / 2]
    return roundest(near[0], near[-1])


def require_bounded(f: Function, points: Array, q: float, smallest: float) -> None:
    """Refuse a density that rises as much with each step towards one of `points` as the last."""
    distances = np.maximum(np.spacing(points), smallest)[:, None] * 2.0 ** np.arange(12, 25)
    for t in (points[:, None] - distances, points[:, None] + distances):
        inside = (t[:, -1] > 0) & (t[:, -1] < q)
        if (growing := grows(f(t[inside]), 1e-3)).any():
            refuse(points[inside][growing][0], math.inf)


def grows(values: Array, least: float) -> Mask:
    """For rows of values at 13 doubling distances from a point: whether they grow without end."""
    near, middle, far = values[:, ::6].T
    growing = (middle - far > least * middle) & (near - middle > 0.95 * (middle - far))
    return growing & np.all(np.diff(values) < 0, axis=1)


def level_start(f: Function, bulk: float) -> None:
    """If `f` is unbounded at 0, replace it by its mean for a first instant, far before `bulk`.

    That keeps its integral, and moves no green by more than the rounding of `bulk`. Every later
    step then has a bounded density, and knots that crowd towards 0 for its Gauss rules.
    """
    t = np.ldexp(bulk, -np.arange(int(math.log2(bulk)) + 960))  # down to near underflow
    values = f.raw(t[: GROWTH_DEPTH + 1])
    depth = _sound_depth(values)
    if depth < FAULT_DEPTH or not grows(values[None, depth : depth - 13 : -1], 1e-7)[0]:
        return
    values = f.raw(t)
    depth = max(_sound_depth(values), FAULT_DEPTH)
    last = min(LEVEL_DEPTH, depth)
    ends = t[last - 3 : depth]
    means = gauss(f.raw, ends / 2, ends, 10) / (ends / 2)
    # The masses of still earlier octaves are taken to go on as a geometric series.
    before, ratio = means[-2:] / means[-3:-1] / 2
    if not ratio < 1 - 1e-9 and not abs(ratio - before) > 1e-3 * ratio:
        raise InvalidProblem(
            f"the density is not integrable at t = 0: it grows like t^-{1 + math.log2(ratio):.3g}, "
            "and must grow more slowly than 1/t"
        )
    shares = means * (ends / 2 / t[last])
    mass = values[:depth] @ t[:depth] / 2  # the whole is no less
    if shares[-1] * t[last] * abs(ratio - before) > UNCERTAIN * mass * (1 - ratio) ** 3:
        if depth < LEVEL_DEPTH:  # cancellation cut the octaves short
            refuse(0.0, math.inf)
        raise InvalidProblem("at t = 0 the density's integral diverges, or converges too slowly")
    f.level_until, f.level = float(t[last]), shares[3:].sum() + shares[-1] * ratio / (1 - ratio)


def _sound_depth(values: Array) -> int:
    """The last of the values at ever earlier times that is clear of overflow and cancellation."""
    spoilt = np.flatnonzero(~((values > 0) & (values < math.inf))[FAULT_DEPTH:])
    return FAULT_DEPTH + int(spoilt[0]) - RECOVERY if spoilt.size else len(values) - 1
