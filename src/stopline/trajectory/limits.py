"""The check of a trajectory against the car's limits and the line, for solvers and users alike."""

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
    p = problem
    fine = between_nodes and (line.curved or p.speeding.fade or p.stopping.fade)
    chords = line.chords(p) if fine else line
    found = [*_speeds(p, chords, slack), *_rates(p, chords, slack)]
    if not line.curved and (p.jerk or line.v.min() < 0):  # reversing wins no distance back
        line = Trajectory.through(line.t, line.v.clip(0.0))
    found += [*_jerks(p, line, between_nodes), *_overshoot(p, line, slack)]
    return sorted((each for each in found if each.share > slack), key=lambda each: each.time)


def speed_scale(problem: Problem) -> float:
    """The speed of which breaches are shares."""
    return problem.top_speed or problem.v_max


def lead(values: Array) -> Array:
    """How far each value is above the least so far."""
    return values - np.minimum.accumulate(values)


def levelled(problem: Problem, v: Array, change: float, back: bool = False) -> Array:
    """Speeds on a scale on which a limit that goes as 1 + `change` v is constant, or `back`."""
    if not change:
        return v
    return (np.expm1(change * v) if back else np.log1p(change * v.clip(0, problem.v_max))) / change


def with_rest(problem: Problem, line: Trajectory) -> Trajectory:
    """The trajectory, and a while at rest after it, in which a jerk limit still holds."""
    last = line.t[-1]
    end = min(last + problem.beta / problem.speeding.jerk, problem.red_until)
    t = np.setdiff1d(np.linspace(last, max(end, last), 65), last)
    ends = line.ends and (np.append(line.first, 0 * t), np.append(line.last, 0 * t))
    return Trajectory(np.append(line.t, t), np.append(line.v, 0 * t), ends)


def valleys(t: Array, v: Array, jerk: float) -> Array:
    """The least that must be added to each speed so that v″ ≤ jerk. Times rise strictly.

    That holds if v − jerk t²/2 is concave, and the slopes of its concave hull are the falling
    sequence that fits its own slopes best.
    """
    if len(t) < 3:
        return np.zeros(len(t))
    widths = np.diff(t)
    slopes = np.diff(v) / widths - jerk * (t[:-1] + t[1:]) / 2
    hull = isotonic_regression(slopes, weights=widths, increasing=False).x
    return np.maximum(np.append(0.0, np.cumsum((hull - slopes) * widths)), 0.0)


def _speeds(p: Problem, line: Trajectory, slack: float) -> Iterator[Violation]:
    t, v, scale, top, low = line.t, line.v, speed_scale(p), line.v.argmax(), line.v.argmin()
    for limit, i, over, bound, value in (
        ("v0", 0, abs(v[0] - p.v0), "and must start at v0 =", p.v0),
        ("v_max", top, v[top] - p.v_max, "above v_max =", p.v_max),
        ("reverse", low, -v[low], "below", 0.0),
    ):
        if over > slack * scale:
            text = "has speed {:speed.9} at t = {:.6g}, {} {:speed.9}"
            message = Sentence.of(text, v[i], t[i], bound, value)
            yield Violation(limit, over, t[i], over / scale, message)


def _rates(p: Problem, line: Trajectory, slack: float) -> Iterator[Violation]:
    """The stretch that gains most speed beyond α, and the one that sheds most beyond β.

    Single steps would not do: rounding makes their slopes wild when they are short.
    """
    t, v, scale = line.t, line.v, speed_scale(p)
    with np.errstate(all="ignore"):
        steepest = line.slopes.max(initial=0.0), -line.slopes.min(initial=0.0)
    for limit, verb, sign, at_rest, change, slope in (
        ("alpha", "accelerates", 1, p.alpha, -p.speeding.fade / p.alpha, steepest[0]),
        ("beta", "brakes", -1, p.beta, p.stopping.fade / p.beta, steepest[1]),
    ):
        if not change and slope <= at_rest + slack * scale / (t[-1] or 1.0):
            continue  # this spares a solver's million cells the search
        gained = lead(sign * levelled(p, v, change) - at_rest * t)
        if (most := gained.max()) <= 0:
            continue
        last = int(np.argmax(gained >= most * (1 - FRINGE)))
        first = int(np.flatnonzero(gained[:last] <= most * FRINGE)[-1])
        factor, span = max(1 + change * (v[first] + v[last]) / 2, 0.0), t[last] - t[first]
        rate, allowed = abs(v[last] - v[first]) / span if span else np.inf, at_rest * factor
        name = limit + "_at_v_max" * bool(change)
        how = Sentence.of("at {:acceleration.7}", rate) if span else "in no time"
        text = "{} {} from t = {:.6g} to {:.6g}, beyond the {:acceleration.7} that {} allows"
        message = Sentence.of(text, verb, how, t[first], t[last], allowed, name)
        yield Violation(name, rate - allowed, t[first], most * factor / scale, message)


def _jerks(p: Problem, line: Trajectory, between_nodes: bool) -> Iterator[Violation]:
    """The sharpest bend, by how far its speed is from a curve within the limit, from a0."""
    if p.jerk is None or len(line.t) < 2:
        return
    line = with_rest(p, line).chords(p) if between_nodes else with_rest(p, line)
    t, v = line.t, line.v
    sudden_start = np.abs(v - v[0] - p.a0 * t) - p.jerk * t**2 / 2
    gap = np.max([valleys(t, v, p.jerk), valleys(t, -v, p.jerk), sudden_start], axis=0)
    if gap[i := int(gap.argmax())] <= 0:
        return
    clear, at_start = t[gap <= FRINGE * gap[i]], bool(gap[i] == sudden_start[i])
    span = clear[clear > t[i]].min(initial=t[-1]) - clear[clear < t[i]].max(initial=0.0)
    size = 8 * gap[i] / (2 * t[i] if at_start else span) ** 2
    text = (
        "changes its acceleration at {:jerk.3} or more around t = {:.6g}, beyond jerk = {:jerk.6}"
    )
    text += ", from its start at a0 = {:acceleration.6}" * at_start
    message = Sentence.of(text, p.jerk + size, t[i], p.jerk, p.a0)
    yield Violation("jerk", size, t[i], gap[i] / speed_scale(p), message)


def _overshoot(p: Problem, line: Trajectory, slack: float) -> Iterator[Violation]:
    line, scale = line.until(p.red_until), p.distance or p.v_max**2 / p.beta
    # Two dot products are much quicker than the running sum of the positions.
    under_chords = (line.widths @ line.v[1:] + line.widths @ line.v[:-1]) / 2
    short = not line.curved and under_chords - p.distance <= slack * scale
    if short or (past := line.x[-1] - p.distance) <= 0:
        return
    i = np.searchsorted(line.x, p.distance, "right") - 1
    left, v = p.distance - line.x[i], line.v[i]
    speed = np.sqrt(max(v**2 + 2 * (line.v[i + 1] - v) / line.widths[i] * left, 0.0))
    time = min(line.t[i] + (2 * left / (v + speed) if left and v + speed else 0.0), line.t[i + 1])
    limit, why = "distance", "while the light may still be red"
    if p.safe and time >= p.law.q * (1 - FRINGE):
        limit, why = "safe", "though a safe plan must be able to stop should the red last"
    text = "crosses the line at t = {:.6g} at speed {:speed.3}, {}, and is {:length.3} past it at "
    message = Sentence.of(text + "t = {:.6g}", time, speed, why, past, line.t[-1])
    yield Violation(limit, past, time, past / scale, message)
