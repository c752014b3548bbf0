"""Whether the switch speed is constant, rises or falls: as a code, and as a sentence."""

import math

import numpy as np

from stopline.display.units import Sentence
from stopline.exact import critical_velocity
from stopline.exact.switching import Branch
from stopline.problem import Problem

# A change of the switch speed by less than this share of v_max is none. The curve's own error is
# far smaller.
LEAST_CHANGE = 1e-6
# The end of a branch is known to about this share of v_max, so a slower end is called 0.
AT_REST = 1e-3
# If a curve begins with a level stretch of more than this share of its time, the sentence says so.
MOSTLY_LEVEL = 0.5


def trend_of(branches: list[Branch], v_max: float) -> str:
    """How the switch speed changes as the price falls, which it does as the light gets further."""
    if not branches:
        return "never"
    v = np.concatenate([branch.v for branch in branches])
    rises = (v - np.minimum.accumulate(v)).max() > LEAST_CHANGE * v_max
    falls = (np.maximum.accumulate(v) - v).max() > LEAST_CHANGE * v_max
    if rises and falls:
        return "both"
    if rises:
        return "rises"
    if falls:
        return "falls"
    return "constant"


def verdict_of(trend: str, branches: list[Branch], problem: Problem, until: float) -> Sentence:
    """The trend in one sentence, with the speeds that it runs between."""
    if trend == "never":
        return _why_never(problem, until)
    change = _change(trend, branches, problem.v_max)
    if until >= problem.law.q or critical_velocity(problem) is not None:
        return Sentence.of("The switch speed {}.", change)
    return Sentence.of("Up to t = {:.4g} s, the switch speed {}.", until, change)


def _change(trend: str, branches: list[Branch], v_max: float) -> Sentence:
    """What the switch speed does, as the predicate of a sentence."""
    t = np.concatenate([branch.t for branch in branches])
    v = np.concatenate([branch.v for branch in branches])
    if trend == "constant":
        return Sentence.of("is constant, at {:speed.6}", v[0])
    if trend == "both":
        template = "both rises and falls as the light gets further, between {} and {}"
        return Sentence.of(template, *_ends(v.min(), v.max(), v_max))

    first, last = _ends(v[0], v[-1], v_max)
    last_level = int(np.argmax(np.abs(v - v[0]) > LEAST_CHANGE * v_max)) - 1
    if t[last_level] - t[0] > MOSTLY_LEVEL * np.ptp(t):
        second_digit = 10.0 ** (math.floor(math.log10(t[last_level])) - 1)
        level_until = math.floor(t[last_level] / second_digit) * second_digit
        template = "stays at {:speed.5} until after t = {:.6g} s, and then {} to {}"
        return Sentence.of(template, v[0], level_until, trend, last)
    return Sentence.of("{} as the light gets further, from {} to {}", trend, first, last)


def _ends(first: float, last: float, v_max: float) -> list[Sentence]:
    """Two speeds in words, with just enough digits to tell them apart."""
    share_apart = abs(first - last) / max(first, last)
    digits = max(2, 1 + math.ceil(-math.log10(share_apart)))
    speeds = [0.0 if v < AT_REST * v_max else v for v in (first, last)]
    return [Sentence.of(f"about {{:speed.{digits}}}", v) for v in speeds]


def _why_never(problem: Problem, until: float) -> Sentence:
    if problem.beta <= problem.alpha:
        return Sentence.of(
            "A switch never occurs: with beta no greater than alpha, no plan eases off before it "
            "brakes fully."
        )
    reason = "no plan changes from easing off to full braking"
    if until >= problem.law.q:
        return Sentence.of("A switch never occurs: {}.", reason)
    return Sentence.of("A switch never occurs up to t = {:.4g} s: by then {}.", until, reason)
