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
# A depth counts halvings of the time at which the bulk of the mass lies.
# Growth towards 0 is looked for at this depth.
GROWTH_DEPTH = 88
# An unbounded density is held level from this depth on, which is below the rounding of that time.
LEVEL_DEPTH = 64
# From this depth on, a value that is zero or not finite may be the work of rounding.
FAULT_DEPTH = 17
# Growth is judged from the values at this many doubling distances from a point.
DOUBLINGS = 13
# So many doublings after a formula such as 1 − exp(−t) has lost all its digits, it has ten again.
RECOVERY = 33


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits in [low, high]: users' breaks lie at round times."""
    for digits in range(16):
        for near in ((low + high) / 2, low):
            rounded = float(f"{near:.{digits}e}")
            if low <= rounded <= high:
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
    active = np.arange(len(low))
    is_first_zoom = True
    while active.size:
        a, b = low[active], high[active]
        rows = np.arange(active.size)
        t = a[:, None] + (b - a)[:, None] * np.linspace(0, 1, CELLS + 1)
        t[:, -1] = b
        values = f(t)
        roughness = np.abs(np.diff(values, 4))
        roughest = roughness.argmax(axis=1)
        steps = np.abs(np.diff(values))
        # Rounding the times blurs the values too.
        noise = BLUR * (values.max(axis=1) + np.median(steps, axis=1) * CELLS * b / (b - a))
        is_above_noise = roughness[rows, roughest] > noise
        is_finest = b - a <= CELLS * np.spacing(a)
        goes_on = is_above_noise & ~is_finest

        if is_first_zoom:
            goes_on &= (roughest > 0) & (roughest < CELLS - 4)  # or else it is at an end
        else:
            for row in np.flatnonzero(~goes_on):
                k = steps[row].argmax()
                is_jump = is_finest[row] and steps[row, k] > steps[row].sum() / 2
                if is_jump:
                    found[active[row]] = roundest(t[row, k], t[row, k + 1])
                else:
                    found[active[row]] = _corner(t[row], values[row], noise[row])
        low[active] = t[rows, roughest]
        high[active] = t[rows, roughest + 4]
        active = active[goes_on]
        is_first_zoom = False
    return np.where((starts < found) & (found < ends), found, np.nan)


def _corner(t: Array, values: Array, noise: float) -> float:
    """The roundest time at which the values are, within noise, furthest from their chord."""
    bulge = np.abs(values - np.interp(t, t[[0, -1]], values[[0, -1]]))
    near = t[bulge >= bulge.max() - noise / 2]
    return roundest(near[0], near[-1])


def require_bounded(f: Function, points: Array, q: float, smallest: float) -> None:
    """Refuse a density that rises as much with each step towards one of `points` as the last."""
    distances = np.maximum(np.spacing(points), smallest)[:, None] * 2.0 ** np.arange(
        12, 12 + DOUBLINGS
    )
    for t in (points[:, None] - distances, points[:, None] + distances):
        inside = (t[:, -1] > 0) & (t[:, -1] < q)
        growing = grows(f(t[inside]), least=1e-3)
        if growing.any():
            refuse(points[inside][growing][0], math.inf)


def grows(values: Array, least: float) -> Mask:
    """For rows of values at `DOUBLINGS` distances from a point: whether they grow without end.

    They must rise towards it by more than the share `least`, and at a pace that does not slow.
    """
    near, middle, far = values[:, :: DOUBLINGS // 2].T
    growing = (middle - far > least * middle) & (near - middle > 0.95 * (middle - far))
    return growing & np.all(np.diff(values) < 0, axis=1)


def level_start(f: Function, bulk: float) -> None:
    """If `f` is unbounded at 0, replace it by its mean for a first instant, far before `bulk`.

    That keeps its integral, and moves no green by more than the rounding of `bulk`. Every later
    step then has a bounded density, and knots that crowd towards 0 for its Gauss rules.
    """
    t = np.ldexp(bulk, -np.arange(int(math.log2(bulk)) + 960))  # halvings, down to near underflow
    if not _grows_towards_zero(f.raw(t[: GROWTH_DEPTH + 1])):
        return
    values = f.raw(t)
    depth = max(_sound_depth(values), FAULT_DEPTH)
    level_depth = min(LEVEL_DEPTH, depth)
    level_until = t[level_depth]

    # The mean of f on each octave. Three later ones are there in case there are no earlier ones.
    octave_ends = t[level_depth - 3 : depth]
    means = gauss(f.raw, octave_ends / 2, octave_ends, 10) / (octave_ends / 2)
    # The masses of still earlier octaves are taken to go on as a geometric series.
    previous_ratio, ratio = means[-2:] / means[-3:-1] / 2
    drift = abs(ratio - previous_ratio)
    converges = ratio < 1 - 1e-9
    is_drifting = drift > 1e-3 * ratio
    if not converges and not is_drifting:
        raise InvalidProblem(
            f"the density is not integrable at t = 0: it grows like t^-{1 + math.log2(ratio):.3g}, "
            "and must grow more slowly than 1/t"
        )
    # What each octave adds to the mean of f before `level_until`.
    shares = means * (octave_ends / 2 / level_until)
    least_mass = values[:depth] @ t[:depth] / 2
    if shares[-1] * level_until * drift > UNCERTAIN * least_mass * (1 - ratio) ** 3:
        if depth < LEVEL_DEPTH:  # cancellation cut the octaves short
            refuse(0.0, math.inf)
        raise InvalidProblem("at t = 0 the density's integral diverges, or converges too slowly")
    f.level_until = float(level_until)
    f.level = shares[3:].sum() + shares[-1] * ratio / (1 - ratio)


def _grows_towards_zero(values: Array) -> bool:
    """Whether the values at ever earlier times are still growing where they can last be trusted."""
    depth = _sound_depth(values)
    if depth < FAULT_DEPTH:
        return False
    earliest_first = values[None, depth : depth - DOUBLINGS : -1]
    return bool(grows(earliest_first, least=1e-7)[0])


def _sound_depth(values: Array) -> int:
    """The last of the values at ever earlier times that is clear of overflow and cancellation."""
    spoilt = np.flatnonzero(~((values > 0) & (values < math.inf))[FAULT_DEPTH:])
    return FAULT_DEPTH + int(spoilt[0]) - RECOVERY if spoilt.size else len(values) - 1
