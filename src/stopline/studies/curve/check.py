"""The check of a switching curve: the switches of the QP's plans must lie on it.

The curve has a part in choosing the starts, but the QP sees only the problems.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np

from stopline.advice.words import switch_margin
from stopline.errors import SolveError
from stopline.exact.ironing import distance_for_price
from stopline.exact.switching import AT_A_BOUND, duration_of
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solving import solve
from stopline.studies.curve.record import SwitchingCurve
from stopline.studies.progress import Progress, tracked
from stopline.trajectory import last_switch

# A curve of this many points is so fine that its spacing hides no miss that a figure could show.
CHECKED_POINTS = 2000
# If every switch may be further off than this, the QP's grid is too coarse to confirm the curve.
TOO_COARSE = 0.05
# Starts that are aimed at points of the curve test where it lies.
AIMED_STARTS = 6
# Starts that are chosen without it test whether a part of it is missing.
BLIND_STARTS = 4
# The blind starts reach as far as full throttle goes before the chance of a red is down to this.
BLIND_CHANCE = 0.02
# The starts take these shares of their range of speeds, in turn.
SPEED_SHARES = (0.3, 1.0, 0.6)


@dataclass(frozen=True)
class Landing:
    """Where the plan from one `start` switches, and how far that is from the curve.

    `miss` and `allowed` are distances in the plane of t and v, with speeds over v_max and times
    over the curve's duration. The `outcome` is ``"on_curve"``, ``"missed"``, ``"no_switch"``,
    ``"at_a_bound"`` (so near rest or v_max that there may be no switch), ``"after_until"`` (later
    than the curve was traced) or ``"not_solved"``, with a `message`.
    """

    start: Problem
    outcome: str
    plan: Solution | None = None
    t: float | None = None
    v: float | None = None
    miss: float | None = None
    allowed: float | None = None
    message: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The landing as plain data. With no curve at all, a miss has no size."""
        return {
            "v0": self.start.v0,
            "distance": self.start.distance,
            "outcome": self.outcome,
            "t": self.t,
            "v": self.v,
            "miss": None if self.miss == math.inf else self.miss,
            "allowed": self.allowed,
            "message": self.message,
        }


def check(
    curve: SwitchingCurve, starts: list[Problem], progress: Progress = None, **how: Any
) -> list[Landing]:
    """Solve from each start, with these arguments for `solve`, and find where the plan switches."""
    landings = []
    for start in tracked(starts, progress):
        try:
            landings.append(landing_of(curve, solve(start, **how)))
        except SolveError as error:
            landings.append(Landing(start, "not_solved", message=str(error)))
    return landings


def landing_of(curve: SwitchingCurve, plan: Solution) -> Landing:
    """How far a plan's switch is from the curve.

    It may be off by the plan's own estimate of its error, and by the spacing of the curve's points.
    """
    switch = last_switch(plan.phases)
    if switch is None:
        return Landing(plan.problem, "no_switch", plan)
    t = switch.start
    v = switch.v_start
    if t > curve.until:
        return Landing(plan.problem, "after_until", plan, t, v)

    miss, spacing = _distance_and_spacing(curve, t, v)
    estimate = switch_margin(plan)
    allowed = estimate + spacing
    if miss <= allowed:
        return Landing(plan.problem, "on_curve", plan, t, v, miss, allowed)
    share_of_v_max = v / plan.problem.v_max
    if min(share_of_v_max, 1 - share_of_v_max) <= estimate + AT_A_BOUND:
        return Landing(plan.problem, "at_a_bound", plan, t, v)
    return Landing(plan.problem, "missed", plan, t, v, miss, allowed)


def outcome_of(curve: SwitchingCurve, landings: list[Landing]) -> str:
    """The whole check: ``"agree"``, ``"disagree"`` or ``"inconclusive"``."""
    outcomes = {landing.outcome for landing in landings}
    if "missed" in outcomes:
        return "disagree"
    if curve.trend == "never":
        return "agree" if "no_switch" in outcomes else "inconclusive"
    allowed = [landing.allowed for landing in landings if landing.allowed is not None]
    return "agree" if min(allowed, default=math.inf) <= TOO_COARSE else "inconclusive"


def starts_for(curve: SwitchingCurve) -> list[Problem]:
    """Problems with the curve's law and car, from several speeds and distances."""
    starts = [*_aimed_starts(curve), *_blind_starts(curve)]
    return sorted(starts, key=lambda start: start.distance)


def _distance_and_spacing(curve: SwitchingCurve, t: float, v: float) -> tuple[float, float]:
    """The distance from (t, v) to the curve's chords, and the length of the longest chord."""
    if curve.trend == "never":
        return math.inf, 0.0
    # Complex numbers stand for points of the scaled plane, whose origin is (t, v).
    duration = duration_of(curve.problem, curve.t[~np.isnan(curve.t)])
    points = (curve.t - t) / duration + 1j * (curve.v - v) / curve.problem.v_max
    chords = np.diff(points)
    joined = np.abs(chords) > 0
    starts = points[:-1][joined]
    chords = chords[joined]
    share_along = np.clip((-starts / chords).real, 0.0, 1.0)
    candidates = np.append(points, starts + share_along * chords)
    return float(np.nanmin(np.abs(candidates))), float(np.abs(chords).max(initial=0.0))


def _aimed_starts(curve: SwitchingCurve) -> Iterator[Problem]:
    """Starts whose plans should switch at points that are evenly spread along the curve."""
    p = curve.problem
    points = curve.to_rows()
    if not points:
        return
    middles = (np.arange(AIMED_STARTS) + 0.5) / AIMED_STARTS
    chosen = np.unique((middles * len(points)).astype(int))
    for index, share in zip(chosen, cycle(SPEED_SHARES)):
        point = points[index]
        # Only from these speeds can the car get to the point, at full throttle or full braking.
        slowest = max(point["v"] - p.alpha * point["t"], 0.0)
        fastest = min(point["v"] + p.beta * point["t"] / 2, p.v_max)
        car = _from_speed(p, slowest + share * (fastest - slowest))
        distance = distance_for_price(car, point["multiplier"])
        yield replace(car, distance=max(distance, car.shortest_distance))


def _blind_starts(curve: SwitchingCurve) -> Iterator[Problem]:
    p = curve.problem
    likely_green = float(time_of_survival(p.law, np.array([BLIND_CHANCE]))[0])
    times = min(likely_green, curve.until) * (np.arange(BLIND_STARTS) + 0.5) / BLIND_STARTS
    for t, share in zip(times, cycle(SPEED_SHARES)):
        car = _from_speed(p, share * p.v_max)
        full_throttle = t * (car.v0 + float(car.fastest(t))) / 2
        yield replace(car, distance=max(full_throttle, 1.1 * car.shortest_distance))


def _from_speed(problem: Problem, v0: float) -> Problem:
    """The problem from another speed, at a distance from which any speed can stop."""
    return replace(problem, v0=v0, distance=problem.v_max**2 / problem.beta)
