"""The limits that a user's trajectory breaks, and how much of each breach sampling may explain.

The check itself is `trajectory.violations`, as for a solver's answer.
"""

import math
from typing import NamedTuple

import numpy as np

from stopline.judge.completion import completed, within_speeds
from stopline.judge.profiles import Samples
from stopline.problem import Problem
from stopline.quantities.checks import LARGEST
from stopline.trajectory import Trajectory, Violation, violations

# Fewer points than this are the corners of a plan, and not samples of a curve.
FEWEST_SAMPLES = 8
# Steps that differ by less than this share are one step, but for the rounding of their times.
SAME_STEP = 1e-3
# Below this share, a breach is the rounding of floating point.
BREACH_ROUNDING = 1e-12
# The limits that a car breaks by going too far.
STOP_LINE = ("distance", "safe")


class Breach(NamedTuple):
    """A violation, and how much of its share may come from joining samples by straight lines."""

    violation: Violation
    sampling: float = 0.0


def examine(p: Problem, given: Samples) -> tuple[Trajectory | None, list[Breach]]:
    """The completed trajectory (None unless it is finite), and every breach, however small."""
    finite = np.abs(given.v) <= LARGEST
    if not finite.all():
        first_bad = int(np.argmin(finite))
        return None, [Breach(each) for each in _violations_until(p, given, first_bad)]

    step = _usual_step(given)
    line, missing = completed(p, given.line, step * (1 + SAME_STEP))
    found = violations(p, line, BREACH_ROUNDING)
    breaches = [Breach(each) for each in missing]
    if step and found:
        breaches += _with_sampling(p, line, found, step)
    else:
        breaches += [Breach(each) for each in found]
    return line, breaches


def _violations_until(p: Problem, given: Samples, first_bad: int) -> list[Violation]:
    """The violation of a speed that is not finite, and those of the samples before it."""
    time = given.t[first_bad]
    message = f"has no finite speed at t = {time:.6g}: it is {given.v[first_bad]:g}"
    found = [Violation("finite", math.inf, time, math.inf, message)]
    if first_bad > 0 and given.t[0] == 0:
        before = Trajectory(given.t[:first_bad], given.v[:first_bad])
        # Cut short, it seems to stop dead, which is no breach of the jerk limit.
        found += [each for each in violations(p, before, BREACH_ROUNDING) if each.limit != "jerk"]
    return found


def _usual_step(given: Samples) -> float:
    """The usual time between samples, or 0 if these points are no samples of a curve."""
    if given.origin == "exact" or len(given.t) < FEWEST_SAMPLES:
        return 0.0
    steps = np.diff(given.t)
    moving_steps = max(given.line.rest, 1)
    step = float(np.median(steps[:moving_steps]))
    # Points at rest count only if they keep the same step, or any corners could be padded out.
    if moving_steps + 1 >= FEWEST_SAMPLES or np.ptp(steps) <= SAME_STEP * step:
        return step
    return 0.0


def _with_sampling(
    p: Problem, line: Trajectory, found: list[Violation], step: float
) -> list[Breach]:
    """Each violation, with the part of its share that a curve through the samples could avoid."""
    at_nodes = violations(p, line, 0.0, between_nodes=False)
    unavoidable = {each.limit: each.share for each in at_nodes}
    breaches = []
    for each in found:
        if each.limit in STOP_LINE:
            added = _distance_added_by_chords(p, within_speeds(p, line), step)
            sampling = added * each.share / each.size
        else:
            sampling = max(each.share - unavoidable.get(each.limit, 0.0), 0.0)
        breaches.append(Breach(each, sampling))
    return breaches


def _distance_added_by_chords(p: Problem, line: Trajectory, step: float) -> float:
    """The most distance that straight lines are likely to have added to the curve they sample.

    A corner within a step h, where the slope rises by Δ, adds Δ h²/8 at most.
    """
    beta = p.hardest_braking
    slopes = line.slopes.clip(-beta, p.alpha)
    ends_at_rest = line.v[-1] == 0
    rises_at_nodes = np.maximum(np.diff(slopes, prepend=slopes[0], append=slopes[-1]), 0.0)
    rises = rises_at_nodes[:-1] + rises_at_nodes[1:]
    if ends_at_rest:  # the last cell may hide full braking, and then rest
        rises[-1] = beta
    # No curve within the limits sags further below a chord than a corner with this Δ does.
    greatest_rises = 4 * (p.alpha - slopes) * (slopes + beta) / (p.alpha + beta)
    widths = np.minimum(line.widths, step)
    return float(np.minimum(rises, greatest_rises) @ widths**2 / 8)
