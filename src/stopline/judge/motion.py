"""Operations on speeds joined by straight lines: braking, smoothing and the distance covered."""

import numpy as np
from scipy.optimize import isotonic_regression

from stopline.checks import Array
from stopline.polyline import Polyline
from stopline.problem import Problem

# Curves are drawn in steps that change the speed by this share at most, within these counts.
CURVE_STEP, CURVE_CELLS = 2e-3, (2048, 200_000)
# The acceleration at an end is read over this share of a full stop, which rounding cannot upset.
END_WINDOW = 1e-2


def as_line(t: Array, v: Array) -> Polyline:
    """Samples as a polyline. Of several speeds at one time, the first counts."""
    distinct = np.append(True, np.diff(t) > 0)
    return Polyline(t[distinct], v[distinct])


def until(end: float, t: Array, v: Array) -> tuple[Array, Array]:
    """Drop what comes after `end`."""
    if t[-1] <= end:
        return t, v
    kept = int(np.searchsorted(t, end)) + 1
    last = np.interp(end, t[kept - 2 : kept], v[kept - 2 : kept])
    return np.append(t[: kept - 1], end), np.append(v[: kept - 1], last)


def while_moving(t: Array, v: Array) -> tuple[Array, Array]:
    """Drop the samples after the one from which the car rests for good."""
    kept = int(np.flatnonzero(v).max(initial=0)) + 2
    return t[:kept], v[:kept]


def fine_times(problem: Problem, end: float) -> Array:
    """Equal steps from 0 to `end`, short enough for straight lines to stand for a curve."""
    step = CURVE_STEP * problem.v_max / max(problem.alpha, problem.beta)
    return np.linspace(0.0, end, int(np.clip(end / step, *CURVE_CELLS)) + 1)


def final_slope(problem: Problem, t: Array, v: Array) -> float:
    """The acceleration at the last time, within the car's limits."""
    if t[-1] == 0:
        return 0.0
    window = min(max(t[-1] - t[-2], END_WINDOW * problem.v_max / problem.beta), t[-1] / 2)
    last, before, earlier = np.interp(t[-1] - window * np.arange(3), t, v)
    slope = (3 * last - 4 * before + earlier) / (2 * window)
    return float(np.clip(slope, -problem.beta, problem.alpha))


def braked(problem: Problem, t: Array, v: Array) -> tuple[Array, Array]:
    """These samples, and then the hardest braking until the car rests or must have had a green."""
    p, speed = problem, float(v[-1])
    if speed <= 0 or t[-1] >= p.red_until:
        return t, v
    if p.jerk is None:
        s, speeds = np.array([0.0, speed / p.beta]), np.array([speed, 0.0])
    else:
        slope = final_slope(p, t, v)
        turn = (slope + p.beta) / p.jerk
        s = fine_times(p, 2 * turn + speed / p.beta + p.beta / p.jerk)
        turning = np.minimum(s, turn)
        speeds = speed + turning * (slope - p.jerk * turning / 2) - p.beta * (s - turning)
        speeds = np.maximum(speeds, 0.0)
        s, speeds = while_moving(s, speeds + valleys(s, speeds, p.jerk))
    return until(p.red_until, np.append(t, t[-1] + s[1:]), np.append(v, speeds[1:]))


def with_rest(problem: Problem, t: Array, v: Array) -> tuple[Array, Array]:
    """These samples, and a while at rest, in which a jerk limit still holds."""
    assert problem.jerk is not None
    end = min(t[-1] + problem.beta / problem.jerk, problem.red_until)
    if end <= t[-1]:
        return t, v
    return np.append(t, np.linspace(t[-1], end, 65)[1:]), np.append(v, np.zeros(64))


def valleys(t: Array, v: Array, jerk: float) -> Array:
    """The least that must be added to each speed so that v″ ≤ jerk. Times rise strictly.

    That holds if v − jerk t²/2 is concave, and the slopes of its concave hull are the falling
    sequence that fits its own slopes best.
    """
    if len(t) < 3:
        return np.zeros(len(t))
    widths = np.diff(t)
    slopes = np.diff(v) / widths - jerk * (t[:-1] + t[1:]) / 2
    hull = isotonic_regression(slopes, weights=widths, increasing=False).x
    return np.maximum(np.append(0.0, np.cumsum((hull - slopes) * widths)), 0.0)


def throttle_speed(problem: Problem, v: Array) -> Array:
    """Speeds on a scale on which full throttle gains α a second, even if acceleration fades."""
    fade = problem.speeding.fade / problem.alpha
    return -np.log1p(-fade * np.clip(v, 0.0, problem.v_max)) / fade if fade else v


def plain_speed(problem: Problem, u: Array) -> Array:
    """The inverse of `throttle_speed`."""
    fade = problem.speeding.fade / problem.alpha
    return -np.expm1(-fade * u) / fade if fade else u


def crossing(line: Polyline, distance: float) -> tuple[float, float]:
    """The time and the speed at which a car that goes further than `distance` passes it."""
    i = np.searchsorted(line.x, distance, "right") - 1
    left, v = distance - line.x[i], line.v[i]
    there = float(np.sqrt(max(v**2 + 2 * line.slopes[i] * left, 0.0)))
    return float(line.t[i] + (2 * left / (v + there) if left else 0.0)), there
