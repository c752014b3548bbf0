"""The expected delay of any way of driving, once it is shown to be legal."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem, SolveError
from stopline.judge.breaches import Breach, examine
from stopline.judge.completion import within_speeds
from stopline.judge.profiles import trace
from stopline.problem import Problem, require_problem
from stopline.solution import Solution
from stopline.trajectory import Trajectory, expected_delay
from stopline.trajectory.limits import speed_scale

Velocity = Callable[[Any], Any] | tuple[ArrayLike, ArrayLike] | Solution | Trajectory

# A limit may be passed by this share of the top speed or of the distance, so that a profile which
# runs along a limit is not refused for its rounding, or for the error of tracing it.
SLACK = 1e-7
# Times made by summing steps can miss q by this share, and have still reached it.
SAME_TIME = 1e-10
# Samples of a curve along these limits have chords that break them. Up to this share of the top
# speed, what sampling explains is forgiven. For `alpha_at_v_max` that is all of it, since a chord
# is never faster than the full throttle that it samples, and so gains nothing.
MOST_FORGIVEN = {"jerk": 1e-3, "alpha_at_v_max": 1.0, "beta_at_v_max": 1e-3}
# A profile that ends on the line has ended just before the stop that we add crosses it. So an end
# is reported in place of any breach that is less than this share of its time earlier.
END_FIRST = 1e-3


def score(problem: Problem, velocity: Velocity) -> float:
    """Expected delay in seconds of a car that follows `velocity` until the light turns green.

    Parameters
    ----------
    problem : Problem
    velocity : function, pair of arrays, Solution, or what `rollout` returns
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
    return expected_delay(problem, legal_trajectory(require_problem(problem), velocity))


def legal_trajectory(problem: Problem, velocity: Velocity) -> Trajectory:
    """The profile as a `Trajectory`. Raises for the earliest of its violations."""
    given = trace(problem, velocity)
    line, breaches = examine(problem, given)
    refused = [breach for breach in breaches if _is_refused(problem, breach)]
    if refused:
        earliest = min(refused, key=_time_for_ordering).violation
        message = f"the profile {earliest}"
        if earliest.limit == "end":
            message += ": continue it until the car is at rest or the light is surely green"
        raise InvalidProblem(message)

    if given.rough_from is not None:  # a broken limit was the more useful thing to report
        raise SolveError(
            f"the velocity is too rough to follow with {len(given.t):,} samples, from t = "
            f"{given.rough_from:.6g} on. If it is noisy or in single precision, pass arrays (t, v)"
        )
    assert line is not None
    return within_speeds(problem, line)


def _is_refused(p: Problem, breach: Breach) -> bool:
    violation = breach.violation
    if violation.limit == "end":  # unlike `assess`, this does not make up a missing last step
        still_moves = violation.size > SLACK * speed_scale(p)
        return still_moves and violation.time < p.law.q * (1 - SAME_TIME)
    forgiven = min(breach.sampling, MOST_FORGIVEN.get(violation.limit, 0.0))
    return violation.share > SLACK + forgiven


def _time_for_ordering(breach: Breach) -> float:
    violation = breach.violation
    if violation.limit == "end":
        return violation.time * (1 - END_FIRST)
    return violation.time
