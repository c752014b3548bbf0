"""Each limit that a trajectory breaks: by how much, when, and whether sampling explains it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stopline.checks import Array
from stopline.judge import motion
from stopline.polyline import Polyline
from stopline.problem import Problem

# Fewer points than this are the corners of a plan, and not samples of a curve.
FEWEST_SAMPLES = 8
# Below this share, a breach is the rounding of floating point.
ROUNDING = 1e-12
# A stretch beyond a limit is trimmed of the ends that hold this share of its breach.
FRINGE = 1e-3
# A car that has gone this many times the distance has run the red, and need not be followed on.
FAR_PAST = 2


@dataclass(frozen=True)
class Violation:
    """The worst breach of one limit.

    Attributes
    ----------
    limit : str
        ``"v0"``, ``"v_max"``, ``"reverse"`` (a speed below 0), ``"alpha"``, ``"alpha_at_v_max"``,
        ``"beta"``, ``"jerk"``, ``"distance"`` (the line is crossed while the light may be red),
        ``"safe"`` (it is crossed later), ``"start"`` (the first time is not 0), ``"end"`` (the
        trajectory ends in motion too early) or ``"finite"`` (a speed is NaN or infinite).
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


# A breach, and how much of its share may come from joining samples by straight lines.
Breach = tuple[Violation, float]


def speed_scale(problem: Problem) -> float:
    """The speed of which breaches are shares."""
    return problem.top_speed or problem.v_max


def completed(problem: Problem, t: Array, v: Array) -> tuple[Array, Array, list[Breach]]:
    """Samples that run from t = 0 until rest or the end of the red, and what was missing."""
    p, found = problem, []
    step = _step(t, v)
    if t[0] > 0:
        share = t[0] * max(p.alpha, p.beta) / speed_scale(p)
        late = Violation("start", t[0], 0.0, share, f"starts at t = {t[0]:.6g}, and not at 0")
        found.append((late, 0.0))
        t, v = np.append(0.0, t), np.append(p.v0, v)
    end, speed, left = t[-1], v[-1], p.law.q - t[-1]
    if speed > 0 and left > 0:
        missing = min(left, speed / p.beta)
        message = f"ends at t = {end:.6g} at speed {speed:.6g}, while the light may still be red"
        # A sampler such as numpy.arange stops up to one step short, and that step is added here.
        share = 0.0 if missing <= step * (1 + FRINGE) else missing * p.beta / speed_scale(p)
        if np.trapezoid(v.clip(0.0), t) <= FAR_PAST * p.distance:
            found.append((Violation("end", speed, end, share, message), 0.0))
        if left == missing or left <= step * (1 + FRINGE):
            last = np.clip(speed + motion.final_slope(p, t, v) * left, 0.0, p.v_max)
            last = min(last, speed + left * (p.alpha - p.speeding.fade * last))
            t, v = np.append(t, p.law.q), np.append(v, last)
    return *motion.while_moving(*motion.braked(p, t, v)), found


def breaches(problem: Problem, t: Array, v: Array) -> list[Breach]:
    """Every breach of completed samples, however small."""
    line = motion.as_line(t, np.clip(v, 0.0, None))
    found = [(violation, 0.0) for violation in (*_speeds(problem, t, v), *rates(problem, t, v))]
    found += [*jerks(problem, line), *_overshoot(problem, line)]
    return [breach for breach in found if breach[0].share > ROUNDING]


def _step(t: Array, v: Array) -> float:
    """The usual time between samples, or 0 if these are too few to be samples."""
    if len(t) < FEWEST_SAMPLES:
        return 0.0
    return float(np.median(np.diff(motion.while_moving(t, v)[0])))


def _speeds(p: Problem, t: Array, v: Array) -> Iterator[Violation]:
    for limit, over, bound in (
        ("v0", np.abs(v[:1] - p.v0), f"and must start at v0 = {p.v0:.9g}"),
        ("v_max", v - p.v_max, f"above v_max = {p.v_max:.9g}"),
        ("reverse", -v, "below 0"),
    ):
        i = over.argmax()
        message = f"has speed {v[i]:.9g} at t = {t[i]:.6g}, {bound}"
        yield Violation(limit, over[i], t[i], over[i] / speed_scale(p), message)


def rates(p: Problem, t: Array, v: Array) -> Iterator[Violation]:
    """The stretch that gains most speed beyond α, and the one that sheds most beyond β.

    Single steps would not do: rounding makes their slopes wild when they are short.
    """
    throttle = "alpha_at_v_max" if p.speeding.fade else "alpha"
    for limit, verb, ahead in (
        (throttle, "accelerates", motion.throttle_speed(p, v) - p.alpha * t),
        ("beta", "brakes", -v - p.beta * t),
    ):
        gained = ahead - np.minimum.accumulate(ahead)
        if (most := gained.max()) <= 0:
            continue
        last = int(np.argmax(gained >= most * (1 - FRINGE)))
        first = int(np.flatnonzero(gained[:last] <= most * FRINGE)[-1])
        allowed = p.beta if limit == "beta" else p.alpha
        if limit == "alpha_at_v_max":
            allowed -= p.speeding.fade * (v[first] + v[last]) / 2
            most *= max(allowed, 0.0) / p.alpha
        span = t[last] - t[first]
        rate = abs(v[last] - v[first]) / span if span else np.inf
        message = (
            f"{verb} {f'at {rate:.6g}' if span else 'in no time'} from t = {t[first]:.6g} to "
            f"{t[last]:.6g}, beyond the {allowed:.6g} that {limit} allows"
        )
        yield Violation(limit, rate - allowed, t[first], most / speed_scale(p), message)


def jerks(p: Problem, line: Polyline) -> Iterator[Breach]:
    """The sharpest bend of the straight lines. Sampling explains what the points alone lack."""
    if p.jerk is None or len(line.t) < 2:
        return
    t, v = motion.with_rest(p, line.t, line.v)
    fine = motion.as_line(*_merged(t, v, motion.fine_times(p, t[-1])))
    gap = _bends(fine.t, fine.v, p.jerk)
    i = int(gap.argmax())
    if gap[i] <= 0:
        return
    clear = np.concatenate([[0], np.flatnonzero(gap <= FRINGE * gap[i]), [len(gap) - 1]])
    span = fine.t[clear[clear >= i].min()] - fine.t[clear[clear <= i].max()]
    size, share = 8 * gap[i] / span**2, gap[i] / speed_scale(p)
    message = (
        f"changes its acceleration at {p.jerk + size:.3g} or more around t = {fine.t[i]:.6g}, "
        f"beyond jerk = {p.jerk:.6g}"
    )
    explained = share - _bends(t, v, p.jerk).max() / speed_scale(p)
    sampled = len(line.t) >= FEWEST_SAMPLES
    yield Violation("jerk", size, fine.t[i], share, message), max(explained, 0.0) * sampled


def _merged(t: Array, v: Array, more: Array) -> tuple[Array, Array]:
    times = np.union1d(t, more)
    return times, np.interp(times, t, v)


def _bends(t: Array, v: Array, jerk: float) -> Array:
    """How far each speed is from a curve within the jerk limit that starts with a = 0."""
    sudden_start = np.abs(v - v[0]) - jerk * t**2 / 2
    return np.max([motion.valleys(t, v, jerk), motion.valleys(t, -v, jerk), sudden_start], axis=0)


def why_not_to_cross(p: Problem, time: float) -> tuple[str, str]:
    """The limit that crossing the line at this time breaks, and the reason in words."""
    if p.safe and time >= p.law.q * (1 - FRINGE):
        return "safe", "though a safe plan must be able to stop should the red last"
    return "distance", "while the light may still be red"


def _overshoot(p: Problem, line: Polyline) -> Iterator[Breach]:
    if (past := line.x[-1] - p.distance) <= 0:
        return
    time, speed = motion.crossing(line, p.distance)
    limit, why = why_not_to_cross(p, time)
    message = (
        f"crosses the line at t = {time:.6g} at speed {speed:.3g}, {why}, "
        f"and is {past:.3g} past it at t = {line.t[-1]:.6g}"
    )
    scale = p.distance or p.v_max**2 / p.beta
    yield Violation(limit, past, time, past / scale, message), _cut_corners(p, line) / scale


def _cut_corners(p: Problem, line: Polyline) -> float:
    """The most distance that straight lines are likely to have added to the curve they sample."""
    # A corner within a step h, where the slope rises by Δ, adds Δ h²/8 at most.
    slopes = line.slopes.clip(-p.beta, p.alpha)
    after = 0.0 if line.v[-1] == 0 else slopes[-1]
    rises = np.maximum(np.diff(slopes, prepend=slopes[0], append=after), 0.0)
    turn = rises[:-1] + rises[1:]
    if line.v[-1] == 0:
        turn[-1] = p.beta
    # No curve within the limits sags further below a chord than this.
    room = 4 * (p.alpha - slopes) * (slopes + p.beta) / (p.alpha + p.beta)
    widths = np.minimum(line.widths, np.median(line.widths) * (len(line.t) >= FEWEST_SAMPLES))
    return float(np.minimum(turn, room) @ widths**2 / 8)
