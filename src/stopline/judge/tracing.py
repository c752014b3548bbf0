"""Samples of a user's function of time, so close that straight lines can stand for it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stopline.errors import InvalidProblem
from stopline.problem import Problem
from stopline.quantities.checks import LARGEST, Array
from stopline.trajectory import Trajectory
from stopline.trajectory.limits import speed_scale

Speed = Callable[[Array], Array]

# A function is followed to this share of the top speed: far below what `score` forgives at a limit.
TRACE_TOL = 1e-9
# Below this share, a difference in speed or in time may be no more than rounding.
ROUNDING = 1e-14
# Before refining, equal cells are laid over the approach, and over each doubling of time after it.
FIRST_CELLS = 4096
LATER_CELLS = 256
# Each cell is probed at these shares of its width. They are off centre and irrational, so that no
# symmetric or periodic bend hides from both.
PROBES = np.array([[(3 - math.sqrt(5)) / 2], [math.sqrt(0.5)]])
# An endless red is followed until it is this unlikely.
FADED_RED = 1e-12
# With a finite mean that takes at most 40 doublings. The rest are for a car that creeps on.
MOST_DOUBLINGS = 80
# A function is tried at this multiple of q, to see whether it goes on after the law.
JUST_AFTER = 1 + 1e-6
# A function whose last speed is below this share of v_max has come to rest.
AT_REST = 1e-7
# A car that has gone this many times the distance has run the red, and need not be followed on.
FAR_PAST = 2
# What follows a speed of this many times v_max cannot change the verdict.
FAR_TOO_FAST = 2


class Traced(NamedTuple):
    """Straight lines along a function, and the time from which they fail to follow it, if any."""

    line: Trajectory
    rough_from: float | None = None


def first_times(p: Problem, speed: Speed) -> Array:
    """A grid to the end of the red or, if none, to when it has faded and the verdict is clear."""
    last = _last_time(p, speed)
    top = speed_scale(p)
    approach = p.distance / top + top / p.alpha + top / p.beta
    end = min(last, approach)
    parts = [np.linspace(0.0, end, FIRST_CELLS + 1)]
    while end < last:
        if math.isinf(last) and _seen_enough(p, speed, parts):
            break
        start = end
        end = min(2 * start, last)
        parts.append(np.linspace(start, end, LATER_CELLS + 1))
    return np.unique(np.concatenate(parts))


def follow(p: Problem, speed: Speed, t: Array, most_samples: int) -> Traced:
    """Sample at times `t`, and cut cells in three until the function lies on each chord."""
    v = speed(t)
    wild = np.flatnonzero(~(np.abs(v) <= FAR_TOO_FAST * p.v_max))  # NaN counts too
    if len(wild):
        t = t[: wild[0] + 1]
        v = v[: wild[0] + 1]

    unsure = np.arange(len(t) - 1)  # the cells that have not been probed
    while len(unsure):
        if len(t) > most_samples:
            return Traced(Trajectory(t, v), rough_from=t[unsure[0]])
        start = t[unsure]
        end = t[unsure + 1]
        probe_times = start + PROBES * (end - start)
        probe_speeds = speed(probe_times)

        first = v[unsure].clip(-LARGEST, LARGEST)
        last = v[unsure + 1].clip(-LARGEST, LARGEST)
        off_chord = np.abs(probe_speeds - first - PROBES * (last - first)).max(axis=0)
        bent = (off_chord > _allowed_error(p, end)) & (end - start > _narrowest_cell(p, end))

        # The probes of the bent cells become nodes.
        cells = unsure[bent]
        places = np.repeat(cells + 1, 2)
        t = np.insert(t, places, probe_times[:, bent].T.ravel())
        v = np.insert(v, places, probe_speeds[:, bent].T.ravel())
        # Each cut has moved all later cells on by two.
        first_pieces = cells + 2 * np.arange(len(cells))
        unsure = (first_pieces[:, None] + np.arange(3)).ravel()
    return Traced(Trajectory(t, v))


def end_of_data(p: Problem, speed: Speed) -> float | None:
    """The time after which a function fails, as an interpolator does beyond its data.

    None unless the car is at rest by then, or the red is over.
    """
    # Bracket that time by doubling, and then bisect.
    early = 0.0
    late = p.law.mean
    while late < LARGEST and _is_defined(speed, late):
        early = late
        late *= 2
    while late > ROUNDING * p.law.mean:
        middle = (early + late) / 2
        if not early < middle < late:
            break
        if _is_defined(speed, middle):
            early = middle
        else:
            late = middle

    if early == 0 or _is_defined(speed, late):  # it fails always, or never
        return None
    if early >= p.law.q or abs(speed(np.array([early]))[0]) <= AT_REST * p.v_max:
        return early
    return None


def _is_defined(speed: Speed, t: float) -> bool:
    try:
        speed(np.array([t]))
    except InvalidProblem:
        return False
    return True


def _last_time(p: Problem, speed: Speed) -> float:
    """How far to follow a function. One that is undefined after q leaves the car to brake there."""
    q = p.law.q
    if q == p.red_until:
        return q
    try:
        after_q = speed(np.array([q * JUST_AFTER]))
    except InvalidProblem:
        return q
    return math.inf if np.isfinite(after_q).all() else q


def _seen_enough(p: Problem, speed: Speed, parts: list[Array]) -> bool:
    """Whether following the function after the times in `parts` cannot change the verdict."""
    end = parts[-1][-1]
    if p.law.survival(end) > FADED_RED:
        return False
    creeping = speed(np.array([end]))[0] * end > TRACE_TOL * p.distance
    if not creeping or len(parts) > MOST_DOUBLINGS:
        return True
    t = np.concatenate(parts)
    covered = np.trapezoid(speed(t).clip(0.0, p.v_max), t)
    return bool(covered > FAR_PAST * p.distance)


def _allowed_error(p: Problem, t: Array) -> Array:
    """How far the function may be from a chord at times `t`."""
    top = speed_scale(p)
    # Late errors in speed last long, so they are held to a share of the distance instead.
    scale = np.minimum(top, p.distance / t)
    return np.maximum(TRACE_TOL * scale, ROUNDING * top)


def _narrowest_cell(p: Problem, t: Array) -> Array:
    """The width at times `t` below which no legal bend fits in a cell, or rounding hides it."""
    no_legal_bend = TRACE_TOL * speed_scale(p) / max(p.alpha, p.beta)
    return np.maximum(no_legal_bend, ROUNDING * t)
