"""Complete a user's trajectory, and tell which of its breaches sampling may explain.

The check itself is `trajectory.violations`, as for a solver's answer.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stopline.display.units import Sentence
from stopline.judge.profiles import FAR_PAST, Samples
from stopline.problem import Problem
from stopline.quantities.checks import LARGEST
from stopline.trajectory import Trajectory, Violation, standing, violations
from stopline.trajectory.limits import speed_scale

# Fewer points than this are the corners of a plan, and not samples of a curve.
FEWEST_SAMPLES = 8
# Steps that differ by less than this share are one step, but for the rounding of their times.
SAME_STEP = 1e-3
# Below this share, a breach is the rounding of floating point.
BREACH_ROUNDING = 1e-12
# The acceleration at an end is read over this share of a full stop, which rounding cannot upset.
END_WINDOW = 1e-2
STEP_ERROR = (
    "{}. That is about the error of one step of {:.3g} s: samples are joined by straight lines, "
    "which cover another distance than Euler steps do. Advance the position by the mean of a "
    "step's two speeds, or let stopline.rollout drive your policy"
)


class Breach(NamedTuple):
    """A violation, and how much of its share may come from joining samples by straight lines."""

    violation: Violation
    sampling: float = 0.0


def examine(problem: Problem, given: Samples) -> tuple[Trajectory | None, list[Breach]]:
    """The completed trajectory (None unless it is finite), and every breach, however small."""
    p, t, v = problem, given.t, given.v
    defined = int((np.abs(v) <= LARGEST).cumprod().sum())
    if defined < len(t):
        message = f"has no finite speed at t = {t[defined]:.6g}: it is {v[defined]:g}"
        found = [Violation("finite", math.inf, t[defined], math.inf, message)]
        if defined and t[0] == 0:
            found += violations(p, Trajectory(t[:defined], v[:defined]), BREACH_ROUNDING)
        # Cut short, it seems to stop dead, which is no breach of its own.
        return None, [Breach(each) for each in found if each.limit != "jerk"]
    step = _step(given)
    line, missing = _completed(p, given.line, step)
    found = violations(p, line, BREACH_ROUNDING)
    if not (step and found):
        return line, [Breach(each) for each in missing + found]
    at_nodes = {each.limit: each.share for each in violations(p, line, 0.0, between_nodes=False)}
    breaches = [Breach(each) for each in missing]
    for each in found:
        sampling = max(each.share - at_nodes.get(each.limit, 0.0), 0.0)
        if each.limit in ("distance", "safe"):
            sampling = _cut_corners(p, within_speeds(p, line), step) * each.share / each.size
            if given.origin == "points" and each.size <= step * v.max():
                each = replace(each, message=Sentence.of(STEP_ERROR, each.message, step))
        breaches.append(Breach(each, sampling))
    return line, breaches


def within_speeds(problem: Problem, line: Trajectory) -> Trajectory:
    """The trajectory with one speed from 0 to v_max at each time, so that it has a cost."""
    if not line.curved:
        line = Trajectory.through(line.t, line.v.clip(0.0, problem.v_max))
    return line if len(line.t) > 1 else standing(problem)


def braked(problem: Problem, line: Trajectory) -> Trajectory:
    """The trajectory, and then the quickest stop, until the car rests or must have had a green."""
    p, t, v = problem, line.t, line.v
    if v[-1] <= 0 or t[-1] >= p.red_until:
        return line
    if line.curved:
        return line.then_stopping(p).until(p.red_until)
    speed = v[-1:].clip(max=p.v_max)
    stop = Trajectory(np.zeros(1), speed).then_stopping(p, _final_acceleration(p, line))
    stop = stop.chords(p) if stop.curved else stop
    later, speeds = v[-1] / speed * stop.t[1:], v[-1] / speed * stop.v[1:]  # stretched, if too fast
    return Trajectory(np.append(t, t[-1] + later), np.append(v, speeds)).until(p.red_until)


def _step(given: Samples) -> float:
    """The usual time between samples, or 0 if these points are no samples of a curve."""
    steps, moving = np.diff(given.t), max(given.line.rest, 1)
    if given.origin == "exact" or len(given.t) < FEWEST_SAMPLES:
        return 0.0
    step = float(np.median(steps[:moving]))
    # Points at rest count only if they keep the same step, or any corners could be padded out.
    return step if moving + 1 >= FEWEST_SAMPLES or np.ptp(steps) <= SAME_STEP * step else 0.0


def _completed(p: Problem, line: Trajectory, step: float) -> tuple[Trajectory, list[Violation]]:
    """The trajectory from t = 0 until rest or the end of the red, and what was missing."""
    t, v, found, step = line.t, line.v, [], step * (1 + SAME_STEP)
    if t[0] > 0:
        share = t[0] * max(p.alpha, p.beta) / speed_scale(p)
        found.append(
            Violation("start", t[0], 0.0, share, f"starts at t = {t[0]:.6g}, and not at 0")
        )
        line = Trajectory(t := np.append(0.0, t), v := np.append(p.v0, v))
    end, speed, left = t[-1], v[-1], p.law.q - t[-1]
    if speed > 0 and left > 0:
        missing = min(left, speed / p.beta)
        text = "ends at t = {:.6g} at speed {:speed.6}, while the light may still be red"
        # A sampler such as numpy.arange stops up to one step short, and that step is added here.
        share = 0.0 if missing <= step else missing * p.beta / speed_scale(p)
        if np.trapezoid(v.clip(0.0), t) <= FAR_PAST * p.distance:
            found.append(Violation("end", speed, end, share, Sentence.of(text, end, speed)))
        if (left == missing or left <= step) and not line.curved:
            last = np.clip(speed + _final_acceleration(p, line) * left, 0.0, p.v_max)
            least, greatest = p.acceleration_limits(last)
            last = np.clip(last, speed + left * least, speed + left * greatest)
            line = Trajectory(np.append(t, p.law.q), np.append(v, last))
    line = braked(p, line)
    if line.curved:
        return line, found
    return Trajectory(line.t[: line.rest + 1], line.v[: line.rest + 1]), found


def _final_acceleration(p: Problem, line: Trajectory) -> float:
    """The acceleration at the last of some samples, within what the car can level off from."""
    if (end := line.t[-1]) == 0:
        return p.a0
    window = min(max(end - line.t[-2], END_WINDOW * p.v_max / p.beta), end / 2)
    last, before, earlier = line.velocity(end - window * np.arange(3))
    least, greatest = -p.stopping.viable_rate(last), p.speeding.viable_rate(p.v_max - last)
    return float(np.clip((3 * last - 4 * before + earlier) / (2 * window), least, greatest))


def _cut_corners(p: Problem, line: Trajectory, step: float) -> float:
    """The most distance that straight lines are likely to have added to the curve they sample."""
    # A corner within a step h, where the slope rises by Δ, adds Δ h²/8 at most.
    beta = p.hardest_braking
    slopes = line.slopes.clip(-beta, p.alpha)
    after = 0.0 if line.v[-1] == 0 else slopes[-1]
    rises = np.maximum(np.diff(slopes, prepend=slopes[0], append=after), 0.0)
    turn = rises[:-1] + rises[1:]
    if line.v[-1] == 0:
        turn[-1] = beta
    # No curve within the limits sags further below a chord than this.
    room = 4 * (p.alpha - slopes) * (slopes + beta) / (p.alpha + beta)
    return float(np.minimum(turn, room) @ np.minimum(line.widths, step) ** 2 / 8)
