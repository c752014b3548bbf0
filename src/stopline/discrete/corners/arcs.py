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
# The kind of a mark that follows the last arc, so that it is treated like any other.
AFTER_THE_END = -1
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


# An `Arc`, or its fields as a plain tuple, which is quicker where there are thousands.
Row = tuple[int, float, float]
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
    def of(cls, problem: Problem, arcs: Iterable[Row], end: float, multiplier: float) -> "Arcs":
        """Neighbours of one kind merge, and arcs that end before they start are left out."""
        kinds, starts, speeds = _tidied(problem, arcs, end)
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
        arcs = list(zip(self.kinds.tolist(), starts.tolist(), speeds.tolist(), strict=True))
        in_order = sorted(new, key=lambda insertion: (insertion[0], insertion[1].start))
        for index, arc in reversed(in_order):  # the last first, so that the indices stay true
            arcs.insert(index + 1, arc)
        return Arcs.of(problem, arcs, self.t[-1], self.multiplier)


def first_arc(problem: Problem, upwards: bool) -> Arc:
    """The arc along the upper or the lower bound from t = 0."""
    if upwards:
        kind = ALPHA if problem.v0 < problem.v_max else VMAX
    else:
        kind = BETA if problem.v0 > 0 else STOP
    return Arc(kind, 0.0, problem.v0)


def _tidied(problem: Problem, arcs: Iterable[Row], end: float) -> tuple[Indices, Array, Array]:
    """The kinds, starts and speeds of the arcs that stay.

    An arc goes if the next starts before it, or if it is singular and has no length. Any other arc
    of no length stays, since Newton's method can open it.
    """
    kinds: list[int] = []
    starts: list[float] = []
    speeds: list[float] = []
    for kind, start, speed in [*arcs, (AFTER_THE_END, end, 0.0)]:
        if kinds and (start < starts[-1] or (start == starts[-1] and kinds[-1] == EL)):
            if len(kinds) > 1:
                del kinds[-1], starts[-1], speeds[-1]
            else:  # the first arc is gone, so the car sets off the other way
                kinds[0], starts[0], speeds[0] = first_arc(problem, kinds[0] in (BETA, STOP))
        if not kinds or kind != kinds[-1]:
            kinds.append(kind)
            starts.append(start if start > 0 else 0.0)
            speeds.append(speed)
    return np.array(kinds[:-1]), np.array(starts[:-1]), np.array(speeds[:-1])
