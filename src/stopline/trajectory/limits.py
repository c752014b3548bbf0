"""The check of a trajectory against the car's limits and the line, for solvers and users alike.

The limits are those under "The problem" in docs/method.md, and those of a car beyond the paper's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from stopline.display.units import Sentence
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory.piecewise import Trajectory

# A stretch beyond a limit is trimmed of the ends that hold this share of its breach.
FRINGE = 1e-3
# The time at rest after a trajectory gets this many cells, so that a sudden stop shows as a bend.
CELLS_AT_REST = 64


@dataclass(frozen=True)
class Violation:
    """The worst breach of one limit.

    Attributes
    ----------
    limit : str
        ``"v0"``, ``"v_max"``, ``"reverse"`` (a speed below 0), ``"alpha"``, ``"alpha_at_v_max"``,
        ``"beta"``, ``"beta_at_v_max"``, ``"jerk"``, ``"distance"`` (the line is crossed while the
        light may be red), ``"safe"`` (it is crossed later), ``"start"`` (the first time is not 0),
        ``"end"`` (it ends in motion too early) or ``"finite"`` (a speed is NaN or infinite).
    size : float
        How far the limit is passed, in its own unit. Braking at 5 with β = 4 has size 1. For
        a jerk it is the least excess that would explain the bend.
    time : float
        When the breach begins. For a speed or a jerk, when it is greatest.
    share : float
        What the tolerance applies to: the speed that the breach is worth, over the top speed, or
        the overshoot, over the distance.
    message : str
    """

    limit: str
    size: float
    time: float
    share: float
    message: str

    def __post_init__(self) -> None:
        for name in ("size", "time", "share"):
            object.__setattr__(self, name, float(getattr(self, name)))

    def __str__(self) -> str:
        return self.message


def violations(
    problem: Problem, line: Trajectory, slack: float, *, between_nodes: bool = True
) -> list[Violation]:
    """The worst breach of each limit whose `share` is above `slack`, in order of time.

    The speeds must be finite. Two speeds at one time are a change in no time. Unless
    `between_nodes`, the limits on acceleration and jerk may be kept by any curve through the nodes.
    """
    chords = line
    if between_nodes and (line.curved or problem.speeding.fade or problem.stopping.fade):
        chords = line.chords(problem)
    # The checks of the bends and of the distance take one speed for each time, and none below 0,
    # so that reversing wins no distance back.
    forwards = line
    if not line.curved and (problem.jerk or line.v.min() < 0):
        forwards = Trajectory.through(line.t, line.v.clip(0.0))

    found = [
        *_speed_breaches(problem, chords, slack),
        _rate_breach(problem, chords, slack, braking=False),
        _rate_breach(problem, chords, slack, braking=True),
        _jerk_breach(problem, forwards, between_nodes),
        _line_breach(problem, forwards, slack),
    ]
    serious = [breach for breach in found if breach is not None and breach.share > slack]
    return sorted(serious, key=lambda breach: breach.time)


def speed_scale(problem: Problem) -> float:
    """The speed of which breaches are shares."""
    return problem.top_speed or problem.v_max


def lead(values: Array) -> Array:
    """How far each value is above the least so far."""
    return values - np.minimum.accumulate(values)


def levelled(problem: Problem, v: Array, change: float, back: bool = False) -> Array:
    """The transformed speed u = log(1 + change · v) / change or, if `back`, its inverse.

    A limit |v′| ≤ c (1 + change · v), which depends on speed, becomes the constant limit |u′| ≤ c.
    """
    if not change:
        return v
    if back:
        return np.expm1(change * v) / change
    return np.log1p(change * v.clip(0, problem.v_max)) / change


def with_rest(problem: Problem, line: Trajectory) -> Trajectory:
    """The trajectory, and a while at rest after it, in which a jerk limit still holds."""
    last = line.t[-1]
    time_to_release_brakes = problem.beta / problem.speeding.jerk
    end = max(min(last + time_to_release_brakes, problem.red_until), last)
    later = np.setdiff1d(np.linspace(last, end, CELLS_AT_REST + 1), last)
    zeros = np.zeros(len(later))
    ends = None
    if line.ends is not None:
        ends = np.append(line.first, zeros), np.append(line.last, zeros)
    return Trajectory(np.append(line.t, later), np.append(line.v, zeros), ends)


def valleys(t: Array, v: Array, jerk: float) -> Array:
    """The least that must be added to each speed so that v″ ≤ jerk. Times rise strictly.

    That holds if v − jerk t²/2 is concave, and the slopes of its concave hull are the falling
    sequence that fits its own slopes best.
    """
    if len(t) < 3:
        return np.zeros(len(t))
    widths = np.diff(t)
    slopes = np.diff(v) / widths - jerk * (t[:-1] + t[1:]) / 2
    hull_slopes = isotonic_regression(slopes, weights=widths, increasing=False).x
    below_hull = np.append(0.0, np.cumsum((hull_slopes - slopes) * widths))
    return np.maximum(below_hull, 0.0)


def _speed_breaches(problem: Problem, line: Trajectory, slack: float) -> Iterator[Violation]:
    """A first speed other than v0, the highest above v_max, and the lowest below 0."""
    v = line.v
    scale = speed_scale(problem)

    def breach(limit: str, node: int, words: str, bound: float) -> Violation:
        size = abs(v[node] - bound)
        text = "has speed {:speed.9} at t = {:.6g}, {} {:speed.9}"
        message = Sentence.of(text, v[node], line.t[node], words, bound)
        return Violation(limit, size, line.t[node], size / scale, message)

    if abs(v[0] - problem.v0) > slack * scale:
        yield breach("v0", 0, "and must start at v0 =", problem.v0)
    if v.max() - problem.v_max > slack * scale:
        yield breach("v_max", int(v.argmax()), "above v_max =", problem.v_max)
    if -v.min() > slack * scale:
        yield breach("reverse", int(v.argmin()), "below", 0.0)


def _rate_breach(
    problem: Problem, line: Trajectory, slack: float, *, braking: bool
) -> Violation | None:
    """The stretch that gains most speed beyond α or, if `braking`, that sheds most beyond β.

    Single steps would not do: rounding makes their slopes wild when they are short.
    """
    t, v = line.t, line.v
    scale = speed_scale(problem)
    with np.errstate(all="ignore"):  # a change in no time has an infinite slope
        slopes = line.slopes
    # At the speed v, the limit is at_rest · (1 + change · v).
    if braking:
        at_rest = problem.beta
        change = problem.stopping.fade / problem.beta
        steepest = -slopes.min(initial=0.0)
    else:
        at_rest = problem.alpha
        change = -problem.speeding.fade / problem.alpha
        steepest = slopes.max(initial=0.0)
    if not change and steepest <= at_rest + slack * scale / (t[-1] or 1.0):
        return None  # this spares a solver's million cells the search

    u = levelled(problem, v, change)
    excess = lead((-u if braking else u) - at_rest * t)
    most = excess.max()
    if most <= 0:
        return None
    last = int(np.argmax(excess >= most * (1 - FRINGE)))
    first = int(np.flatnonzero(excess[:last] <= most * FRINGE)[-1])

    factor = max(1 + change * (v[first] + v[last]) / 2, 0.0)
    allowed = at_rest * factor
    if t[last] > t[first]:
        rate = abs(v[last] - v[first]) / (t[last] - t[first])
        how: str = Sentence.of("at {:acceleration.7}", rate)
    else:
        rate = np.inf
        how = "in no time"
    name = "beta" if braking else "alpha"
    if change:
        name += "_at_v_max"
    verb = "brakes" if braking else "accelerates"
    text = "{} {} from t = {:.6g} to {:.6g}, beyond the {:acceleration.7} that {} allows"
    message = Sentence.of(text, verb, how, t[first], t[last], allowed, name)
    return Violation(name, rate - allowed, t[first], most * factor / scale, message)


def _jerk_breach(problem: Problem, line: Trajectory, between_nodes: bool) -> Violation | None:
    """The worst breach of the jerk limit, measured in speed.

    That is how far the speed lies from a curve with |v″| ≤ jerk, or from the speeds that such a
    curve can reach if it starts with the acceleration a0.
    """
    jerk = problem.jerk
    if jerk is None or len(line.t) < 2:
        return None
    line = with_rest(problem, line)
    if between_nodes:
        line = line.chords(problem)
    t, v = line.t, line.v
    off_from_start = np.abs(v - v[0] - problem.a0 * t) - jerk * t**2 / 2
    off = np.max([valleys(t, v, jerk), valleys(t, -v, jerk), off_from_start], axis=0)
    worst = int(off.argmax())
    if off[worst] <= 0:
        return None

    text = "changes its acceleration at {:jerk.3} or more around t = {:.6g}, "
    text += "beyond jerk = {:jerk.6}"
    if off[worst] == off_from_start[worst]:
        text += ", from its start at a0 = {:acceleration.6}"
        width = 2 * t[worst]  # the start is the middle of a bend, of which this is one half
    else:
        legal = t[off <= FRINGE * off[worst]]
        bend_starts = legal[legal < t[worst]].max(initial=0.0)
        bend_ends = legal[legal > t[worst]].min(initial=t[-1])
        width = bend_ends - bend_starts
    # An excess of jerk that lasts for this width takes the speed off by at most excess · width²/8.
    excess = 8 * off[worst] / width**2
    message = Sentence.of(text, jerk + excess, t[worst], jerk, problem.a0)
    return Violation("jerk", excess, t[worst], off[worst] / speed_scale(problem), message)


def _line_breach(problem: Problem, line: Trajectory, slack: float) -> Violation | None:
    """How far the car gets past the line while it must allow for a red."""
    line = line.until(problem.red_until)
    scale = problem.distance or problem.v_max**2 / problem.beta
    if not line.curved:
        # Two dot products are much quicker than the running sum of the positions.
        covered = (line.widths @ line.v[1:] + line.widths @ line.v[:-1]) / 2
        if covered - problem.distance <= slack * scale:
            return None
    past = line.x[-1] - problem.distance
    if past <= 0:
        return None

    time, speed = _crossing(line, problem.distance)
    if problem.safe and time >= problem.law.q * (1 - FRINGE):
        limit = "safe"
        why = "though a safe plan must be able to stop should the red last"
    else:
        limit = "distance"
        why = "while the light may still be red"
    text = "crosses the line at t = {:.6g} at speed {:speed.3}, {}, "
    text += "and is {:length.3} past it at t = {:.6g}"
    message = Sentence.of(text, time, speed, why, past, line.t[-1])
    return Violation(limit, past, time, past / scale, message)


def _crossing(line: Trajectory, distance: float) -> tuple[float, float]:
    """The time and the speed at which the car passes a distance, along that cell's chord."""
    cell = np.searchsorted(line.x, distance, "right") - 1
    to_go = distance - line.x[cell]
    first_speed = line.v[cell]
    a = (line.v[cell + 1] - first_speed) / line.widths[cell]
    speed = np.sqrt(max(first_speed**2 + 2 * a * to_go, 0.0))
    mean_speed = (first_speed + speed) / 2
    seconds = to_go / mean_speed if mean_speed else 0.0
    return min(line.t[cell] + seconds, line.t[cell + 1]), speed
