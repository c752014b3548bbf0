"""A plan as a sequence of arcs. See "8. Locate the corners" in docs/method.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stopline.discrete.phases import ALPHA, BETA, EL, STOP, VMAX
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask

# One more kind of arc, beside the kinds of cell.
SLACK = STOP + 1
# Rounding of a time or a speed, as a share of the largest.
ARC_ROUNDING = 1e-11
# From an array with a value for each arc, these take the arc before each corner and the one after.
BEFORE = slice(None, -1)
AFTER = slice(1, None)


class Arc(NamedTuple):
    """An arc's kind, the time at which it starts and, for a bang arc, its speed then."""

    kind: int
    start: float
    speed: float = 0.0


# A new arc, with the index of the old one in which it starts.
Insertion = tuple[int, Arc]


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arc i lasts from ``t[i]`` to ``t[i + 1]``. A straight one has v = level + slope · t.

    The speed on the `singular` ones follows from the `multiplier` μ. The `movable` ones are the
    bang arcs whose level is unknown: all but one that starts from v0.
    """

    kinds: Indices
    singular: Mask
    movable: Mask
    slopes: Array
    levels: Array
    t: Array
    multiplier: float

    @classmethod
    def of(cls, problem: Problem, arcs: Iterable[Arc], end: float, multiplier: float) -> "Arcs":
        """Neighbours of one kind merge, and arcs that end before they start are left out."""
        kinds, starts, speeds = map(np.array, zip(*_tidied(problem, arcs, end), strict=True))
        slope_of_kind = np.zeros(SLACK + 1)
        slope_of_kind[ALPHA] = problem.alpha
        slope_of_kind[BETA] = -problem.beta
        slopes = slope_of_kind[kinds]

        levels = speeds - slopes * starts
        levels[kinds == VMAX] = problem.v_max
        levels[kinds == STOP] = 0.0
        movable = slopes != 0
        movable[0] = False
        t = np.minimum(np.maximum.accumulate(np.concatenate((starts, [end]))), end)
        return cls(kinds, kinds == EL, movable, slopes, levels, t, multiplier)

    @property
    def corners(self) -> Array:
        """The switching times. Corner i ends arc i."""
        return self.t[1:-1]

    @property
    def lengths(self) -> Array:
        """How long each arc lasts."""
        return self.t[1:] - self.t[:-1]

    @property
    def in_order(self) -> bool:
        """Whether no arc ends before it starts."""
        return bool((self.t[1:] >= self.t[:-1]).all())

    @property
    def peaks(self) -> Mask:
        """The corners from full throttle into full braking."""
        return (self.kinds[BEFORE] == ALPHA) & (self.kinds[AFTER] == BETA)

    def including(self, problem: Problem, new: Iterable[Insertion] = ()) -> "Arcs":
        """These arcs with the `new` ones, tidied as by `of`."""
        starts = self.t[:-1]
        speeds = self.levels + self.slopes * starts
        old = map(Arc, self.kinds.tolist(), starts.tolist(), speeds.tolist())
        groups = [[arc] for arc in old]
        for index, arc in sorted(new, key=lambda insertion: insertion[1].start):
            groups[index].append(arc)
        arcs = [arc for group in groups for arc in group]
        return Arcs.of(problem, arcs, self.t[-1], self.multiplier)


def first_arc(problem: Problem, upwards: bool) -> Arc:
    """The arc along the upper or the lower bound from t = 0."""
    if upwards:
        kind = ALPHA if problem.v0 < problem.v_max else VMAX
    else:
        kind = BETA if problem.v0 > 0 else STOP
    return Arc(kind, 0.0, problem.v0)


def _tidied(problem: Problem, arcs: Iterable[Arc], end: float) -> list[Arc]:
    kept: list[Arc] = []
    for arc in arcs:
        _drop_if_over(problem, kept, arc.start)
        if kept and arc.kind == kept[-1].kind:
            continue
        kept.append(arc if arc.start >= 0 else arc._replace(start=0.0))
    _drop_if_over(problem, kept, end)
    return kept


def _drop_if_over(problem: Problem, kept: list[Arc], end: float) -> None:
    """Drop the last arc if it would `end` before it starts, or is singular and has no length.

    Any other arc of no length stays, since Newton's method can open it.
    """
    if not kept:
        return
    last = kept[-1]
    if end < last.start or (last.kind == EL and end == last.start):
        kept.pop()
        if not kept:  # the first arc is gone, so the car sets off the other way
            kept.append(first_arc(problem, upwards=last.kind in (BETA, STOP)))
