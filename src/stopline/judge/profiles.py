"""Any form of speed profile, as a `Trajectory` that is not yet checked against any limit."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from stopline.errors import InvalidProblem
from stopline.judge import tracing
from stopline.laws.fitting.user_function import Function
from stopline.laws.tabulated import column, require_rising
from stopline.problem import Problem
from stopline.quantities.checks import Array, in_seconds
from stopline.solution import Solution
from stopline.trajectory import Trajectory

# Smooth profiles need about 100,000 samples. Far more means that the function is noisy.
MOST_SAMPLES = 2_000_000
# `assess` reports on a noisy function too, so it need not try as hard.
ENOUGH_SAMPLES = 100_000

NOISY = "The function is noisy, or bends very often, so it was scored on {:,} samples."


@dataclass(frozen=True, eq=False)
class Samples:
    """A trajectory as it was given, and notes on how it was read.

    Its `origin` is ``"points"`` (a user's, which may be samples of a curve), ``"function"``
    (followed closely) or ``"exact"`` (a `Trajectory` already). `rough_from` is the time from which
    straight lines could not follow a function.
    """

    line: Trajectory
    origin: Literal["points", "function", "exact"]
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
        end = tracing.end_of_data(problem, speed)
        if end is None:
            raise
    held = trace(problem, lambda t: speed(np.minimum(t, end)), lenient=True)
    note = f"The function fails after t = {end:.6g}, so the trajectory is taken to end there."
    return replace(held, line=held.line.until(end), notes=(*held.notes, note))


def trace(problem: Problem, velocity: Any, lenient: bool = False) -> Samples:
    """The profile for as long as the plan must allow for a red.

    If `lenient`, it may start late, and a noisy function gets fewer samples.
    """
    if isinstance(velocity, Solution):
        if not isinstance(velocity._trajectory, Trajectory):
            return _from_exact_solution(problem, velocity)
        velocity = velocity._trajectory
    if callable(velocity):
        return _from_function(problem, velocity, ENOUGH_SAMPLES if lenient else MOST_SAMPLES)

    if isinstance(velocity, Trajectory):
        t, v = _checked_arrays(velocity.t, velocity.v)
        ends = velocity.ends if velocity.curved else None
        given = Samples(Trajectory(t, v, ends), "exact")
    else:
        t, v = _checked_arrays(*_times_and_speeds(velocity))
        given = Samples(Trajectory(t, v), "points")

    may_start_late = lenient and t[0] < problem.red_until
    if t[0] != 0 and not may_start_late:
        raise InvalidProblem(f"the profile must start at t = 0, not at t = {t[0]:g}")
    return replace(given, line=given.line.until(problem.red_until))


def is_policy(function: Any) -> bool:
    """Whether this is a function that takes the three arguments of a policy, and not just one."""
    return callable(function) and _takes(function, 3) and not _takes(function, 1)


def turns_out_a_policy(function: Any) -> bool:
    """`is_policy`, also for a function of ``*args``, such as a network. That is called once."""
    if not (callable(function) and _takes(function, 3)):
        return False
    if not _takes(function, 1):
        return True
    try:
        function(0.0)
    except TypeError:
        return True
    except Exception:  # it takes a time, and its fault is reported when it is sampled
        return False
    return False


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


def _from_exact_solution(problem: Problem, solution: Solution) -> Samples:
    end = min(problem.red_until, solution.end_time)
    corners = np.minimum([phase.start for phase in solution.phases], end)
    t = np.union1d(np.linspace(0.0, end, tracing.FIRST_CELLS + 1), corners)
    return _followed(problem, solution.velocity, t, MOST_SAMPLES)


def _from_function(problem: Problem, function: Callable[..., Any], most_samples: int) -> Samples:
    refuse_policy(function, "the time", "pass what stopline.rollout(problem, policy) returns")
    speed = Function(function, "the velocity").raw
    return _followed(problem, speed, tracing.first_times(problem, speed), most_samples)


def _followed(problem: Problem, speed: tracing.Speed, t: Array, most_samples: int) -> Samples:
    line, rough_from = tracing.follow(problem, speed, t, most_samples)
    if rough_from is None:
        return Samples(line, "function")
    return Samples(line, "function", (NOISY.format(len(line.t)),), rough_from)


def _times_and_speeds(velocity: Any) -> tuple[Any, Any]:
    """The two sequences in a table with columns t and v, in rows of (t, v), or in a pair."""
    with suppress(LookupError, TypeError, ValueError):
        return velocity["t"], velocity["v"]
    # Text and other tables can be unpacked too, into letters and the names of columns.
    if not isinstance(velocity, str) and not hasattr(velocity, "keys"):
        with suppress(TypeError, ValueError):
            times, speeds = zip(*velocity, strict=True) if _is_rows(velocity) else velocity
            return times, speeds
    raise InvalidProblem(
        "velocity must be a function of t, a pair of arrays (t, v), rows of (t, v), a table "
        "with columns named t and v, a Solution or a rollout, "
        f"not this {type(velocity).__name__}"
    )


def _is_rows(velocity: Any) -> bool:
    """Whether these are rows of two numbers. Two such rows count as the pair (t, v)."""
    try:
        shape = np.shape(velocity)
    except (TypeError, ValueError):  # the parts have different lengths
        return False
    return len(shape) == 2 and shape[1] == 2 and shape[0] != 2


def _checked_arrays(times: Any, speeds: Any) -> tuple[Array, Array]:
    """Rising times, and as many speeds. A speed may be NaN, which is a breach and no error."""
    t = column("t", in_seconds(times))
    v = _plain_numbers(speeds)
    if len(t) != len(v) or len(t) == 0:
        raise InvalidProblem(f"the profile has {len(t)} times and {len(v)} speeds")
    require_rising(t)
    return t, v


def _plain_numbers(speeds: Any) -> Array:
    """The speeds as a flat array, with NaN for those that are masked."""
    with suppress(TypeError, ValueError):
        # NumPy would make real numbers of complex ones (c), time differences (m) and dates (M).
        if np.asarray(speeds).dtype.kind not in "cmM":
            return np.ma.filled(np.ma.asarray(speeds, dtype=float), np.nan).ravel()
    raise InvalidProblem("v must be a sequence of plain numbers")
