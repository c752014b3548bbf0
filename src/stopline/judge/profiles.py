"""Any form of speed profile, as speeds at times that straight lines join faithfully."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stopline.checks import LARGEST, Array
from stopline.errors import InvalidProblem, SolveError
from stopline.laws.fitting.user_function import Function
from stopline.laws.tabulated import column, require_rising
from stopline.problem import Problem
from stopline.solution import Solution

# A function is followed to this share of v_max: far below what `score` forgives at a limit.
TRACE_TOL = 1e-9
# Below this share of v_max, a bend may be no more than rounding.
ROUNDING = 1e-14
# Equal cells laid over the approach, and over each doubling of time after it, before refining.
FIRST_CELLS, LATER_CELLS = 4096, 256
# Off centre and irrational, so that no symmetric or periodic bend hides from both.
PROBES = np.array([[(3 - math.sqrt(5)) / 2], [math.sqrt(0.5)]])
# An endless red is followed until it is this unlikely. With a finite mean that takes at most
# 40 doublings; the rest are for a car that only tends to rest.
FADED, MOST_DOUBLINGS = 1e-12, 80
# Smooth profiles need about 100,000 samples. Far more means that the function is noisy.
MOST_SAMPLES = 2_000_000


class Rough(SolveError):
    """Straight lines could not follow a function. `samples` holds what was seen of it."""

    samples: tuple[Array, Array]


def trace(problem: Problem, velocity: Any) -> tuple[Array, Array]:
    """Times from 0 to q at most, and speeds, which are not yet checked against any limit."""
    q = problem.law.q
    if isinstance(velocity, Solution):
        if velocity.grid is not None:
            return _until(q, velocity.grid, velocity.velocity(velocity.grid))
        end, starts = min(q, velocity.end_time), [phase.start for phase in velocity.phases]
        t = np.union1d(np.linspace(0.0, end, FIRST_CELLS + 1), np.minimum(starts, end))
        return _refined(problem, velocity.velocity, t)
    if callable(velocity):
        speed = Function(velocity, "the velocity").raw
        return _refined(problem, speed, _first_times(problem, speed))
    return _until(q, *_pair(velocity))


def _pair(velocity: Any) -> tuple[Array, Array]:
    try:
        times, speeds = velocity
    except (TypeError, ValueError):
        raise InvalidProblem(
            "velocity must be a function of t, a pair of arrays (t, v) or a Solution, "
            f"not this {type(velocity).__name__}"
        ) from None
    t = column("t", times)
    try:
        v: Array = np.ma.filled(np.ma.asarray(speeds, dtype=float), np.nan).ravel()
    except (TypeError, ValueError):
        raise InvalidProblem("v must be a sequence of plain numbers") from None
    if len(t) != len(v) or not len(t):
        raise InvalidProblem(f"the profile has {len(t)} times and {len(v)} speeds")
    if t[0] != 0:
        raise InvalidProblem(f"the profile must start at t = 0, not at t = {t[0]:g}")
    require_rising(t)
    return t, v


def _until(q: float, t: Array, v: Array) -> tuple[Array, Array]:
    """Drop what comes after q, when the light is surely green."""
    if t[-1] <= q:
        return t, v
    kept = int(np.searchsorted(t, q)) + 1
    last = np.interp(q, t[kept - 2 : kept], v[kept - 2 : kept])
    return np.append(t[: kept - 1], q), np.append(v[: kept - 1], last)


def _first_times(problem: Problem, speed: Callable[[Array], Array]) -> Array:
    """A grid to q or, if there is none, to when the red has faded and the car is at rest."""
    p, law = problem, problem.law
    end = min(law.q, p.distance / p.top_speed + p.top_speed / p.alpha + p.top_speed / p.beta)
    parts = [np.linspace(0.0, end, FIRST_CELLS + 1)]
    while end < law.q:
        if math.isinf(law.q) and law.survival(end) <= FADED:
            creeping = speed(np.array([end]))[0] * end > TRACE_TOL * p.distance
            if not creeping or len(parts) > MOST_DOUBLINGS:
                break
        start, end = end, min(2 * end, law.q)
        parts.append(np.linspace(start, end, LATER_CELLS + 1))
    return np.unique(np.concatenate(parts))


def _refined(problem: Problem, speed: Callable[[Array], Array], t: Array) -> tuple[Array, Array]:
    """Cut cells in three until the function lies on each chord."""
    p, v = problem, speed(t)
    # What follows a speed far outside the limits cannot change the verdict.
    for i in np.flatnonzero(~(np.abs(v) <= 2 * p.v_max))[:1]:
        t, v = t[: i + 1], v[: i + 1]
    narrowest = TRACE_TOL * p.top_speed / max(p.alpha, p.beta)  # no legal bend fits in less
    unsure = np.arange(len(t) - 1)
    while len(unsure):
        if len(t) > MOST_SAMPLES:
            error = Rough(
                f"the velocity is too rough to follow with {MOST_SAMPLES:,} samples, from t = "
                f"{t[unsure[0]]:.6g} on. If it is noisy or in single precision, pass arrays (t, v)"
            )
            error.samples = t, v
            raise error
        left, right = t[unsure], t[unsure + 1]
        at = left + PROBES * (right - left)
        found = speed(at)
        ends = np.clip(v[[unsure, unsure + 1]], -LARGEST, LARGEST)
        miss = np.abs(found - ends[0] - PROBES * (ends[1] - ends[0])).max(axis=0)
        # Late errors in speed last long, so they are held to a share of the distance instead.
        allowed = np.maximum(
            TRACE_TOL * np.minimum(p.top_speed, p.distance / right), ROUNDING * p.top_speed
        )
        bent = (miss > allowed) & (right - left > np.maximum(narrowest, ROUNDING * right))
        where = np.repeat(unsure[bent] + 1, 2)
        t = np.insert(t, where, at[:, bent].T.ravel())
        v = np.insert(v, where, found[:, bent].T.ravel())
        unsure = ((unsure[bent] + 2 * np.arange(bent.sum()))[:, None] + np.arange(3)).ravel()
    return t, v
