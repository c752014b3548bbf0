"""A nearly legal trajectory, moved within every limit, so that its breaches gain it nothing."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from stopline.checks import Array
from stopline.judge import motion
from stopline.polyline import Polyline
from stopline.problem import Problem

# How often the step is halved towards an atom.
HALVINGS = 10


def repairs(problem: Problem, t: Array, v: Array) -> Iterator[Polyline]:
    """Legal trajectories near these completed samples. A legal one comes back as it is."""
    p = problem
    line = _within_rates(p, motion.as_line(t, v))
    if line.x[-1] <= p.distance:
        yield line
        return
    # The first costs least if the car must be fast at an atom, and the second at a far light.
    yield _slowed(p, line)
    if p.jerk is None:
        yield _braked_in_time(p, line)


def _hardest_stop(p: Problem) -> Polyline:
    return Polyline(*motion.braked(p, np.zeros(1), np.full(1, p.v0)))


def _within_rates(p: Problem, line: Polyline) -> Polyline:
    """Lower each speed that is too high, or that could not be reached or shed in time."""
    stop = _hardest_stop(p)
    t, v = line.t, line.v
    if p.jerk is not None:
        t, v = motion.with_rest(p, t, v)
        t = _closer_at_atoms(p, motion.fine_times(p, t[-1]))
    elif p.alpha_at_v_max is not None:
        t = np.union1d(t, motion.fine_times(p, t[-1]))
    v = line.velocity(t).clip(0.0, p.v_max)
    v[0] = p.v0
    if p.jerk is not None:
        v = np.minimum(v, p.v0 + p.jerk * t**2 / 2)
    u = motion.throttle_speed(p, v)
    v = np.minimum(v, motion.plain_speed(p, u - _lead(u - p.alpha * t)))
    v = np.maximum(v - _lead((v + p.beta * t)[::-1])[::-1], stop.velocity(t))
    if p.jerk is not None:
        # Filling the valleys and then shaving the peaks keeps every limit that held before.
        v += motion.valleys(t, v, p.jerk)
        v -= motion.valleys(t, -v, p.jerk)
    return motion.as_line(*motion.braked(p, t, v.clip(0.0, p.v_max)))


def _closer_at_atoms(p: Problem, t: Array) -> Array:
    """More times around each atom, where the cost depends on the acceleration at one instant."""
    offsets = t[1] * 0.5 ** np.arange(1, HALVINGS + 1)
    near = np.add.outer(p.law.atoms[0], np.append(offsets, -offsets))
    return np.union1d(t, near[(near > 0) & (near < t[-1])])


def _lead(values: Array) -> Array:
    """How far each value is above the least so far."""
    return values - np.minimum.accumulate(values)


def _slowed(p: Problem, line: Polyline) -> Polyline:
    """The mix with the hardest stop that just reaches the line. Mixes of legal speeds are legal."""
    stop = _hardest_stop(p)
    weight = (line.x[-1] - p.distance) / max(line.x[-1] - stop.x[-1], line.x[-1] - p.distance)
    t = line.t if p.jerk is not None else np.union1d(line.t, stop.t)
    return Polyline(t, (1 - weight) * line.velocity(t) + weight * stop.velocity(t))


def _braked_in_time(p: Problem, line: Polyline) -> Polyline:
    """The same until the last moment at which full braking keeps the car behind the line."""

    def overshoot(time: float) -> float:
        at = np.array([time])
        speed = line.velocity(at)[0]
        braking = min(speed / p.beta, p.red_until - time)
        return float(line.position(at)[0] + braking * (speed - p.beta * braking / 2) - p.distance)

    if overshoot(0.0) >= 0:
        return _hardest_stop(p)
    end = line.t[-1]
    latest = brentq(overshoot, 0.0, end, xtol=1e-15 * end) if overshoot(end) > 0 else end
    if latest == 0:
        return _hardest_stop(p)
    return motion.as_line(*motion.braked(p, *motion.until(latest, line.t, line.v)))
