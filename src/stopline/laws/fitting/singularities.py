"""Finding the very place where a function jumps, has a corner or blows up."""

import math

import numpy as np

from stopline.checks import Array
from stopline.laws.fitting.user_function import Function, refuse

EPS = float(np.finfo(float).eps)
# Each zoom looks at this many cells, and keeps the four under the largest fourth difference.
CELLS = 64
# A fourth difference gathers up to 16 roundings of the values.
BLUR = 16 * EPS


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
        values = f(t[inside])
        near, middle, far = values[:, ::6].T
        growing = (middle - far > 1e-3 * middle) & (near - middle > 0.95 * (middle - far))
        growing &= np.all(np.diff(values) < 0, axis=1)
        if growing.any():
            refuse(points[inside][growing][0], math.inf)
