"""A nearly legal trajectory, moved within every limit, so that its breaches gain it nothing."""

import numpy as np
from scipy.optimize import brentq

from stopline.judge.completion import braked, within_speeds
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory, late_braking
from stopline.trajectory.limits import lead, levelled, valleys, with_rest
from stopline.trajectory.piecewise import fine_times

# The step is halved this often towards an atom, which leaves a thousandth of its error there.
HALVINGS = 10
# The latest time to brake is found to this share of the trajectory's length, which is rounding.
TIME_ROUNDING = 1e-15


def repairs(p: Problem, line: Trajectory) -> list[Trajectory]:
    """One or two legal trajectories of straight lines, near this completed one.

    A legal trajectory keeps its shape, but is resampled if it or one of the limits is curved.

    There are two ways to take back an overshoot of the stop line, and either may cost less.
    """
    stop = _braking_at_once(p)
    line = _within_rates(p, line, stop)
    if line.x[-1] <= p.distance:
        return [line]

    # The first way is cheaper if the car must be fast at an atom, and the second at a far light.
    found = [_mixed_with_stop(p, line, stop)]
    if not p.jerk:
        latest = _latest_braking(p, line)
        if latest > 0:
            found.append(within_speeds(p, braked(p, line.until(latest))))
    return found


def _braking_at_once(p: Problem) -> Trajectory:
    """The slowest legal plan, in straight lines."""
    stop = late_braking(p, 0.0)
    return stop.chords(p) if stop.curved else Trajectory(stop.t, stop.v)


def _within_rates(p: Problem, line: Trajectory, stop: Trajectory) -> Trajectory:
    """The trajectory from v0, with its speeds moved within the limits on acceleration and jerk."""
    line = within_speeds(p, line)
    t = _times_to_repair(p, line)
    v = line.velocity(t).clip(0.0, p.v_max)
    v[0] = p.v0
    if p.jerk:
        v = np.minimum(v, p.v0 + p.a0 * t + p.jerk * t**2 / 2)
    v = _reachable(p, t, v)
    v = _sheddable(p, t, v)
    v = np.maximum(v, stop.velocity(t))
    if p.jerk:
        # Filling the valleys and then shaving the peaks keeps every limit that held before.
        v += valleys(t, v, p.jerk)
        v -= valleys(t, -v, p.jerk)
    repaired = Trajectory(t, v.clip(0.0, p.v_max))
    return within_speeds(p, braked(p, repaired))


def _times_to_repair(p: Problem, line: Trajectory) -> Array:
    """The trajectory's own times, or more if it or a limit is curved."""
    if p.jerk:
        end = with_rest(p, line).t[-1]
        return _closer_at_atoms(p, fine_times(p, end))
    if line.curved or p.speeding.fade or p.stopping.fade:
        return line.chords(p).t
    return line.t


def _reachable(p: Problem, t: Array, v: Array) -> Array:
    """Lower each speed that full throttle from some earlier one would not reach."""
    change = -p.speeding.fade / p.alpha
    # The limit is v′ ≤ α (1 + change · v). For u = log(1 + change · v) / change, it is u′ ≤ α.
    u = levelled(p, v, change)
    # So u − αt must never rise. The excess is how far it is above its least value so far.
    excess = lead(u - p.alpha * t)
    return np.minimum(v, levelled(p, u - excess, change, back=True))


def _sheddable(p: Problem, t: Array, v: Array) -> Array:
    """Lower each speed from which full braking would not get down to some later one."""
    change = p.stopping.fade / p.beta
    u = levelled(p, v, change)
    # Backwards in time, the limit on braking is one on acceleration.
    excess = lead((u + p.beta * t)[::-1])[::-1]
    return np.minimum(v, levelled(p, u - excess, change, back=True))


def _closer_at_atoms(p: Problem, t: Array) -> Array:
    """More times around each atom, where the cost depends on the acceleration at one instant."""
    atom_times, _ = p.law.atoms
    step = t[1]
    offsets = step * 0.5 ** np.arange(1, HALVINGS + 1)
    near = np.add.outer(atom_times, np.append(offsets, -offsets))
    return np.union1d(t, near[(near > 0) & (near < t[-1])])


def _mixed_with_stop(p: Problem, line: Trajectory, stop: Trajectory) -> Trajectory:
    """The mix of a trajectory and braking at once that ends on the stop line.

    The limits are convex, so a mix of speeds that keep them keeps them too.
    """
    overshoot = line.x[-1] - p.distance
    share = overshoot / max(line.x[-1] - stop.x[-1], overshoot)
    t = line.t if p.jerk else np.union1d(line.t, stop.t)
    return Trajectory(t, (1 - share) * line.velocity(t) + share * stop.velocity(t))


def _latest_braking(p: Problem, line: Trajectory) -> float:
    """The last moment of this trajectory at which full braking keeps the car behind the line."""

    def overshoot(time: float) -> float:
        at = np.array([time])
        stopping = p.stopping.lag_until(line.velocity(at)[0], 0.0, p.red_until - time)
        return float(line.position(at)[0] + stopping - p.distance)

    end = float(line.t[-1])
    if overshoot(0.0) >= 0:
        return 0.0
    if overshoot(end) <= 0:
        return end
    return float(brentq(overshoot, 0.0, end, xtol=TIME_ROUNDING * end))
