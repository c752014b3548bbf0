"""The notes that a plan gets, whichever solver made it."""

from functools import lru_cache

import numpy as np

from stopline.display.notes import LongNote
from stopline.display.units import Sentence
from stopline.laws import Law
from stopline.laws.base import Derived
from stopline.laws.probing import why_not_covered
from stopline.problem import Problem
from stopline.solution.green import latest_green, reaction_times
from stopline.trajectory import Motion

# A stop within this share of the distance is at the line, apart from a solver's error.
STOPS_WITHIN = 1e-6
NOT_COVERED = (
    "The paper's assumptions do not hold: {}. The optimum may not be unique. Where the density is "
    "next to nothing, other speeds may be as good, tol does not apply, and a phase el means only "
    "that no limit binds."
)
NOT_COVERED_BRIEFLY = (
    "The paper's assumptions do not hold for this law, so the optimum may not be unique."
)
UNBOUNDED = (
    "The density is unbounded at t = {}, and the paper assumes a bounded one. The solvers do not "
    "need that, but the paper's theorems on the pattern of phases are not proved for this law."
)
UNSAFE = (
    "This plan is not safe. It counts on a green by t = {:.4g}, when the longest observed red "
    "ends, and {} at speed {:speed.3}, too near the line to stop. A longer red would be run. "
    "Use --safe (safe=True in Python) for a plan that can always stop."
)
# Probing a law can be a fifth of a quick solve, and a sweep asks about one law again and again.
# Only our own laws are known to be immutable.
_why_not_covered = lru_cache(maxsize=2)(why_not_covered)


def can_stop(problem: Problem, x: float, v: float, a: float = 0.0) -> bool:
    """Whether a car at this position, speed and acceleration can stop before the line."""
    return bool(x + problem.stopping.lag(v, -a) <= problem.distance * (1 + STOPS_WITHIN))


def could_always_stop(problem: Problem, plan: Motion) -> bool:
    """Whether the plan could still stop at the line, should the red outlast the law."""
    if np.isinf(problem.red_until):
        return True
    end = np.array([problem.law.q])
    return can_stop(
        problem, plan.position(end)[0], plan.velocity(end)[0], plan.acceleration(end)[0]
    )


def caveats(problem: Problem, plan: Motion, bounded: bool = True) -> tuple[str, ...]:
    """The law's own notes, whether a longer red would be run, and what the paper does not cover."""
    law = problem.law
    notes = [law.notes] if isinstance(law.notes, str) else list(law.notes)
    if law.observed and not could_always_stop(problem, plan):
        notes.append(_unsafe(law, plan))
    why = _why_not_covered(law) if isinstance(law, Derived) else why_not_covered(law)
    if why:
        notes.append(_not_covered(law, why, bounded))
    if law.unbounded_at:
        notes.append(UNBOUNDED.format(" and ".join(f"{t:.4g}" for t in law.unbounded_at)))
    return tuple(notes)


def _unsafe(law: Law, plan: Motion) -> Sentence:
    green = latest_green(law)
    when = "is then" if green == law.q else "after the reaction time is"
    return Sentence.of(UNSAFE, green, when, plan.velocity(np.array([law.q]))[0])


def _not_covered(law: Law, why: str, bounded: bool) -> LongNote:
    if any(reaction_times(law)):
        why = f"with the reaction time counted as red, {why}"
    text = NOT_COVERED.format(why)
    if bounded:
        text += " The delay bounds hold."
    return LongNote.of(text, brief=NOT_COVERED_BRIEFLY)
