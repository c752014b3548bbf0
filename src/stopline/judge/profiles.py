"""Any form of speed profile, as a `Trajectory` that is not yet checked against any limit."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.fitting.user_function import Function
from stopline.laws.tabulated import column, require_rising
from stopline.problem import Problem
from stopline.quantities.checks import LARGEST, Array, in_seconds
from stopline.solution import Solution
from stopline.trajectory import Trajectory
from stopline.trajectory.limits import speed_scale

# A function is followed to this share of v_max: far below what `score` forgives at a limit.
TRACE_TOL = 1e-9
# Below this share of v_max, a bend may be no more than rounding.
BEND_ROUNDING = 1e-14
# Equal cells laid over the approach, and over each doubling of time after it, before refining.
FIRST_CELLS, LATER_CELLS = 4096, 256
# Off centre and irrational, so that no symmetric or periodic bend hides from both.
PROBES = np.array([[(3 - math.sqrt(5)) / 2], [math.sqrt(0.5)]])
# An endless red is followed until it is this unlikely. With a finite mean that takes at most
# 40 doublings; the rest are for a car that only tends to rest.
FADED_RED, MOST_DOUBLINGS = 1e-12, 80
# Smooth profiles need about 100,000 samples. Far more means that the function is noisy.
MOST_SAMPLES = 2_000_000
# `assess` reports on a noisy function too, so it need not try as hard.
ENOUGH_SAMPLES = 100_000
JUST_AFTER = 1 + 1e-6
# A function whose last speed is below this share of v_max has come to rest.
AT_REST = 1e-7
# A car that has gone this many times the distance has run the red, and need not be followed on.
FAR_PAST = 2
NOISY = "The function is noisy, or bends very often, so it was scored on {:,} samples."


@dataclass(frozen=True, eq=False)
class Samples:
    """A trajectory as it was given, and notes on how it was read.

    Its `origin` is ``"points"`` (a user's, which may be samples of a curve), ``"function"``
    (followed closely) or ``"exact"`` (a `Trajectory` already). `rough_from` is the time from which
    straight lines could not follow a function.
    """

    line: Trajectory
    origin: str
    notes: tuple[str, ...] = ()
    rough_from: float | None = None

    @property
    def t(self) -> Array:
        return self.line.t

    @property
    def v(self) -> Array:
        return self.line.v


def samples(problem: Problem, trajectory: Any) -> Samples:
    """Like `trace`, but it takes a function that ends, and a late first time."""
    try:
        return trace(problem, trajectory, lenient=True)
    except InvalidProblem:
        if not callable(trajectory):
            raise
        speed = Function(trajectory, "the velocity").raw
        if (end := _end_of_data(problem, speed)) is None:
            raise
    held = trace(problem, lambda t: speed(np.minimum(t, end)), lenient=True)
    note = f"The function fails after t = {end:.6g}, so the trajectory is taken to end there."
    return replace(held, line=held.line.until(end), notes=(*held.notes, note))


def trace(problem: Problem, velocity: Any, lenient: bool = False) -> Samples:
    """The profile for as long as the plan must allow for a red."""
    q, most = problem.red_until, ENOUGH_SAMPLES if lenient else MOST_SAMPLES
    if isinstance(velocity, Solution):
        if not isinstance(velocity._trajectory, Trajectory):
            end = min(q, velocity.end_time)
            corners = np.minimum([phase.start for phase in velocity.phases], end)
            t = np.union1d(np.linspace(0.0, end, FIRST_CELLS + 1), corners)
            return _refined(problem, velocity.velocity, t, MOST_SAMPLES)
        velocity = velocity._trajectory
    if callable(velocity):
        refuse_policy(velocity, "the time", "pass what stopline.rollout(problem, policy) returns")
        speed = Function(velocity, "the velocity").raw
        return _refined(problem, speed, _first_times(problem, speed), most)
    exact = isinstance(velocity, Trajectory)
    t, v = _pair((velocity.t, velocity.v) if exact else velocity)
    if t[0] != 0 and not (lenient and t[0] < q):
        raise InvalidProblem(f"the profile must start at t = 0, not at t = {t[0]:g}")
    ends = velocity.ends if exact and velocity.curved else None
    return Samples(Trajectory(t, v, ends).until(q), "exact" if exact else "points")


def is_policy(function: Any) -> bool:
    """Whether this is a function that takes the three arguments of a policy, and not just one."""
    return callable(function) and _takes(function, 3) and not _takes(function, 1)


def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):  # the second is for a function with no known signature
        return False
    return True


def refuse_policy(function: Callable[..., Any], argument: str, remedy: str) -> None:
    """Raise if a function that should take one `argument` has the three of a policy."""
    if is_policy(function):
        raise InvalidProblem(
            "this function takes three arguments, as a policy(t, distance, v) does, and not just "
            f"{argument}. To drive it, {remedy}"
        )


def _pair(velocity: Any) -> tuple[Array, Array]:
    with suppress(LookupError, TypeError, ValueError):  # any table that has these columns
        velocity = velocity["t"], velocity["v"]
    with suppress(TypeError, ValueError):
        if np.shape(velocity)[1:] == (2,) and len(velocity) != 2 and not hasattr(velocity, "keys"):
            velocity = tuple(zip(*velocity, strict=True))
    try:
        if isinstance(velocity, str) or hasattr(velocity, "keys"):
            raise TypeError
        times, speeds = velocity
    except (TypeError, ValueError):
        raise InvalidProblem(
            "velocity must be a function of t, a pair of arrays (t, v), rows of (t, v), a table "
            "with columns named t and v, a Solution or a rollout, "
            f"not this {type(velocity).__name__}"
        ) from None
    t = column("t", in_seconds(times))
    try:
        if np.asarray(speeds).dtype.kind in "cmM":  # NumPy would make numbers of these
            raise TypeError
        v: Array = np.ma.filled(np.ma.asarray(speeds, dtype=float), np.nan).ravel()
    except (TypeError, ValueError):
        raise InvalidProblem("v must be a sequence of plain numbers") from None
    if len(t) != len(v) or not len(t):
        raise InvalidProblem(f"the profile has {len(t)} times and {len(v)} speeds")
    require_rising(t)
    return t, v


def _end_of_data(p: Problem, speed: Callable[[Array], Array]) -> float | None:
    """The time after which a function fails, as an interpolator does beyond its data.

    None unless the car is at rest by then, or the red is over.
    """

    def works(t: float) -> bool:
        with suppress(InvalidProblem):
            return speed(np.array([t])).size == 1
        return False

    early, late = 0.0, p.law.mean
    while late < LARGEST and works(late):
        early, late = late, 2 * late
    while early < (middle := (early + late) / 2) < late and late > BEND_ROUNDING * p.law.mean:
        early, late = (middle, late) if works(middle) else (early, middle)
    if not early or works(late):
        return None
    done = early >= p.law.q or abs(speed(np.array([early]))[0]) <= AT_REST * p.v_max
    return early if done else None


def _first_times(p: Problem, speed: Callable[[Array], Array]) -> Array:
    """A grid to the end of the red or, if none, to when it has faded and the verdict is clear."""
    last = _last_time(p, speed)
    top = speed_scale(p)
    end = min(last, p.distance / top + top / p.alpha + top / p.beta)
    parts = [np.linspace(0.0, end, FIRST_CELLS + 1)]
    while end < last:
        if math.isinf(last) and p.law.survival(end) <= FADED_RED:
            creeping = speed(np.array([end]))[0] * end > TRACE_TOL * p.distance
            if not creeping or len(parts) > MOST_DOUBLINGS or _far_past(p, speed, parts):
                break
        start, end = end, min(2 * end, last)
        parts.append(np.linspace(start, end, LATER_CELLS + 1))
    return np.unique(np.concatenate(parts))


def _far_past(p: Problem, speed: Callable[[Array], Array], parts: list[Array]) -> bool:
    """Whether the car is so far past the line that following it further tells nothing."""
    t = np.concatenate(parts)
    return bool(np.trapezoid(speed(t).clip(0.0, p.v_max), t) > FAR_PAST * p.distance)


def _last_time(problem: Problem, speed: Callable[[Array], Array]) -> float:
    """How far to follow a function. One that is undefined after q leaves the car to brake there."""
    q = problem.law.q
    if q < problem.red_until:
        with suppress(InvalidProblem):
            if np.isfinite(speed(np.array([q * JUST_AFTER]))).all():
                return math.inf
    return q


def _refined(problem: Problem, speed: Callable[[Array], Array], t: Array, most: int) -> Samples:
    """Cut cells in three until the function lies on each chord."""
    p, v = problem, speed(t)
    # What follows a speed far outside the limits cannot change the verdict.
    for i in np.flatnonzero(~(np.abs(v) <= 2 * p.v_max))[:1]:
        t, v = t[: i + 1], v[: i + 1]
    top = speed_scale(p)
    narrowest = TRACE_TOL * top / max(p.alpha, p.beta)  # no legal bend fits in less
    unsure = np.arange(len(t) - 1)
    while len(unsure):
        if len(t) > most:
            return Samples(Trajectory(t, v), "function", (NOISY.format(len(t)),), t[unsure[0]])
        left, right = t[unsure], t[unsure + 1]
        at = left + PROBES * (right - left)
        found = speed(at)
        ends = np.clip(v[[unsure, unsure + 1]], -LARGEST, LARGEST)
        miss = np.abs(found - ends[0] - PROBES * (ends[1] - ends[0])).max(axis=0)
        # Late errors in speed last long, so they are held to a share of the distance instead.
        allowed = np.maximum(TRACE_TOL * np.minimum(top, p.distance / right), BEND_ROUNDING * top)
        bent = (miss > allowed) & (right - left > np.maximum(narrowest, BEND_ROUNDING * right))
        where = np.repeat(unsure[bent] + 1, 2)
        t = np.insert(t, where, at[:, bent].T.ravel())
        v = np.insert(v, where, found[:, bent].T.ravel())
        unsure = ((unsure[bent] + 2 * np.arange(bent.sum()))[:, None] + np.arange(3)).ravel()
    return Samples(Trajectory(t, v), "function")
