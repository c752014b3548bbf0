"""A nearly legal trajectory, moved within every limit, so that its breaches gain it nothing."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from stopline.judge.breaches import braked, within_speeds
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory, late_braking
from stopline.trajectory.limits import lead, levelled, valleys, with_rest
from stopline.trajectory.piecewise import fine_times

# How often the step is halved towards an atom.
HALVINGS = 10


def repairs(problem: Problem, line: Trajectory) -> Iterator[Trajectory]:
    """Legal straight lines near this completed trajectory. Legal ones come back as they are."""
    p, stop = problem, late_braking(problem, 0.0)
    stop = stop.chords(p) if stop.curved else Trajectory(stop.t, stop.v)
    line = _within_rates(p, line, stop)
    if (past := line.x[-1] - p.distance) <= 0:
        yield line
        return
    # Mixes of legal speeds are legal. This one costs least if the car must be fast at an atom,
    # and braking in time does at a far light.
    weight = past / max(line.x[-1] - stop.x[-1], past)
    t = line.t if p.jerk else np.union1d(line.t, stop.t)
    yield Trajectory(t, (1 - weight) * line.velocity(t) + weight * stop.velocity(t))
    if not p.jerk and (latest := _latest_braking(p, line)):
        yield within_speeds(p, braked(p, line.until(latest)))


def _within_rates(p: Problem, line: Trajectory, stop: Trajectory) -> Trajectory:
    """Lower each speed that is too high, or that could not be reached or shed in time."""
    line = within_speeds(p, line)
    if p.jerk:
        t = _closer_at_atoms(p, fine_times(p, with_rest(p, line).t[-1]))
    else:
        t = line.chords(p).t if line.curved or p.speeding.fade or p.stopping.fade else line.t
    v = line.velocity(t).clip(0.0, p.v_max)
    v[0] = p.v0
    if p.jerk:
        v = np.minimum(v, p.v0 + p.a0 * t + p.jerk * t**2 / 2)
    # Backwards in time, the limit on braking is one on acceleration.
    for order, limit, change in (
        (1, p.alpha, -p.speeding.fade / p.alpha),
        (-1, p.beta, p.stopping.fade / p.beta),
    ):
        u = levelled(p, v, change)
        u = u - lead((u - order * limit * t)[::order])[::order]
        v = np.minimum(v, levelled(p, u, change, back=True))
    v = np.maximum(v, stop.velocity(t))
    if p.jerk:
        # Filling the valleys and then shaving the peaks keeps every limit that held before.
        v += valleys(t, v, p.jerk)
        v -= valleys(t, -v, p.jerk)
    return within_speeds(p, braked(p, Trajectory(t, v.clip(0.0, p.v_max))))


def _closer_at_atoms(p: Problem, t: Array) -> Array:
    """More times around each atom, where the cost depends on the acceleration at one instant."""
    offsets = t[1] * 0.5 ** np.arange(1, HALVINGS + 1)
    near = np.add.outer(p.law.atoms[0], np.append(offsets, -offsets))
    return np.union1d(t, near[(near > 0) & (near < t[-1])])


def _latest_braking(p: Problem, line: Trajectory) -> float:
    """The last moment of this trajectory at which full braking keeps the car behind the line."""

    def overshoot(time: float) -> float:
        at = np.array([time])
        stopping = p.stopping.lag_until(line.velocity(at)[0], 0.0, p.red_until - time)
        return float(line.position(at)[0] + stopping - p.distance)

    if overshoot(0.0) >= 0:
        return 0.0
    end = float(line.t[-1])
    return float(brentq(overshoot, 0.0, end, xtol=1e-15 * end)) if overshoot(end) > 0 else end
