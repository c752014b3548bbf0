"""The expected delay of any way of driving, once it is shown to be legal."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import LARGEST, Array
from stopline.errors import InvalidProblem
from stopline.judge import limits, motion
from stopline.judge.profiles import Rough, trace
from stopline.model.evaluation import evaluate
from stopline.polyline import Polyline, standing
from stopline.problem import Problem, require_problem
from stopline.solution import Solution

Velocity = Callable[[Any], Any] | tuple[ArrayLike, ArrayLike] | Solution

# A limit may be passed by this share of v_max or of the distance, so that a profile which runs
# along a limit is not refused for its rounding, or for the error of tracing it.
SLACK = 1e-7
# Times made by summing steps can miss q by this share, and have still reached it.
SAME_TIME = 1e-10
# An overshoot below this share of the distance may come from joining samples by straight lines.
NARROWLY = 1e-3


def score(problem: Problem, velocity: Velocity) -> float:
    """Expected delay in seconds of a car that follows `velocity` until the light turns green.

    Parameters
    ----------
    problem : Problem
    velocity : function, pair of arrays, or Solution
        A scalar or vectorised function of t; times from 0 and speeds, which straight lines join;
        or a solution, perhaps for another law. If the last speed is zero, the car stays at rest.
        For a `safe` problem, a profile that ends in motion at q or later goes on at full braking.

    Raises
    ------
    InvalidProblem
        If the profile does not start at v0, breaks a limit, crosses the line, or ends in motion,
        while the light may be red. The message names the time and the limit. `assess` reports
        on such a profile instead, and forgives rounding.
    SolveError
        If a function is too noisy to follow.

    Notes
    -----
    Arrays are scored to rounding. A function is sampled until straight lines follow it to
    1e-9 v_max, which leaves an error of about 1e-9 (E[T] + v_max / α) at most. Sampling can
    miss a feature that lasts under 1/10,000 of the approach, or, later, 1/500 of the time so far.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=150, v0=15, v_max=15, alpha=2, beta=4)
    >>> round(score(problem, lambda t: max(15 - 0.75 * t, 0)), 6)
    24.027778
    >>> round(score(problem, ([0, 20], [15, 0])), 6)
    24.027778
    """
    line = legal_polyline(require_problem(problem), velocity)
    return costs(problem, line).delay if problem.extensions else line.expected_delay(problem)


class Costs(NamedTuple):
    """The expected delay, the braking loss, and their sum at the problem's price of energy."""

    delay: float
    loss: float
    cost: float


def costs(problem: Problem, line: Polyline) -> Costs:
    """What it costs to follow these straight lines, with any car."""
    delay, loss = evaluate(problem, line.t, line.v)
    return Costs(delay, loss, delay + problem.energy_price * loss)


def legal_polyline(problem: Problem, velocity: Velocity) -> Polyline:
    """The profile as straight lines. Raises for the earliest of its faults."""
    try:
        return _checked(problem, *trace(problem, velocity))
    except Rough as rough:
        _checked(problem, *rough.samples)  # a broken limit is the more useful thing to report
        raise


def _checked(problem: Problem, t: Array, v: Array) -> Polyline:
    defined = int((np.abs(v) <= LARGEST).cumprod().sum())
    faults = [(time, f"has no finite speed at t = {time:.6g}") for time in t[defined:][:1]]
    if not defined:
        raise InvalidProblem(f"the profile {faults[0][1]}")
    t, v = t[:defined], v[:defined]
    faults += _speed_faults(problem, t, v)
    if t[-1] < problem.law.q * (1 - SAME_TIME) and v[-1] > SLACK * problem.top_speed:
        unfinished = (
            f"ends at t = {t[-1]:.6g} at speed {v[-1]:.6g}, while the light may still be red: "
            "continue it until the car is at rest or the light is surely green"
        )
        faults.append((np.inf, unfinished))
    elif problem.safe and t[-1] >= problem.law.q * (1 - SAME_TIME):
        t, v = motion.braked(problem, t, v)
    line = motion.as_line(t, np.clip(v, 0.0, problem.v_max))
    if faults := [*faults, *_further_faults(problem, line), *_crossing(problem, line)]:
        raise InvalidProblem(f"the profile {min(faults, key=lambda fault: fault[0])[1]}")
    return line if len(line.t) > 1 else standing(problem)


def _speed_faults(problem: Problem, t: Array, v: Array) -> Iterator[tuple[float, str]]:
    """The first breach of each limit on speed and on its change, with its time."""
    p, slack = problem, SLACK * problem.top_speed
    if abs(v[0] - p.v0) > slack:
        yield -1.0, f"has speed {v[0]:.9g} at t = 0, and must start at v0 = {p.v0:.9g}"
        return
    for over, limit in ((v - p.v_max, f"rises above v_max = {p.v_max:g}"), (-v, "falls below 0")):
        for i in np.flatnonzero(over > slack)[:1]:
            time = np.interp(0.0, over[i - 1 : i + 1], t[i - 1 : i + 1])
            yield time, f"{limit} at t = {time:.6g}"
    for sign, verb, name in ((1, "accelerates", "alpha"), (-1, "brakes", "beta")):
        most, change, widths = getattr(p, name), sign * np.diff(v), np.diff(t)
        # Summed over cells, since fine sampling splits a breach into parts below the slack.
        gained = np.append(0.0, np.cumsum(np.maximum(change - most * widths, -2 * slack)))
        for i in np.flatnonzero(gained - np.minimum.accumulate(gained) > slack)[:1] - 1:
            rate = f"at {change[i] / widths[i]:.9g}" if widths[i] else "in no time"
            yield t[i], f"{verb} {rate} at t = {t[i]:.6g}, beyond {name} = {most:.9g}"


def _further_faults(problem: Problem, line: Polyline) -> Iterator[tuple[float, str]]:
    """The worst breach of each limit that the paper's car does not have."""
    for found in limits.rates(problem, line.t, line.v):
        if found.limit == "alpha_at_v_max" and found.share > SLACK:
            yield found.time, found.message
    for found, sampling in limits.jerks(problem, line):
        if found.share > SLACK + min(sampling, NARROWLY):
            yield found.time, found.message


def _crossing(problem: Problem, line: Polyline) -> Iterator[tuple[float, str]]:
    d = problem.distance
    if line.x[-1] > d * (1 + SLACK):
        time, speed = motion.crossing(line, d)
        past = line.x[-1] - d
        hint = f". It ends only {past:.2g} past it: a sampled curve may need more points"
        yield (
            time,
            f"crosses the line (distance = {d:g}) at t = {time:.6g} at speed {speed:.3g}, "
            f"{limits.why_not_to_cross(problem, time)[1]}{hint if past < NARROWLY * d else ''}",
        )
