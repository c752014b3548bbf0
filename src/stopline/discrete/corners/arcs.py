"""A plan as a sequence of bang, singular and boundary arcs."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from stopline.discrete.grid import Runs
from stopline.discrete.phases import ALPHA, BETA, EL, STOP, VMAX, GridSolution
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask

# One more kind of arc: a gap of the law in which the gradient is zero, so that any speed will do.
SLACK = STOP + 1
# Rounding of a time or a speed, as a share of the largest.
ARC_ROUNDING = 1e-11

# An arc's kind, and the time and the speed at which it starts.
Arc = tuple[int, float, float]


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
    def of(cls, p: Problem, arcs: Iterable[Arc], end: float, multiplier: float) -> "Arcs":
        """Neighbours of one kind merge, and arcs that end before they start are left out."""
        kept: list[Arc] = []
        for kind, start, speed in [*arcs, (-1, end, 0.0)]:
            if kept and (start < kept[-1][1] or kept[-1][:2] == (EL, start)):
                gone = kept.pop()
                if not kept:  # then the car sets off the other way
                    kept.append(_setting_off(p, gone[0] in (BETA, STOP)))
            if not kept or kind != kept[-1][0]:
                kept.append((kind, max(start, 0.0), speed))
        kinds, t, v = map(np.array, zip(*kept[:-1], strict=True))
        slopes = np.array([p.alpha, 0.0, 0.0, -p.beta, 0.0, 0.0])[kinds]
        levels = np.where(kinds == VMAX, p.v_max, (v - slopes * t) * (kinds != STOP))
        t = np.minimum(np.maximum.accumulate(np.concatenate((t, [end]))), end)
        movable = slopes != 0
        movable[0] = False
        return cls(kinds, kinds == EL, movable, slopes, levels, t, multiplier)

    @classmethod
    def shown_by(cls, solution: GridSolution, slack: Mask) -> "Arcs":
        """The arcs of the QP's active set. The cells that are `slack` make arcs of that kind.

        A cell that obeys no limit, between two nodes that do, cuts a corner off. That is put back.
        """
        p, line = solution.problem, solution.line
        t, v, slopes = line.t, line.v, line.slopes
        free, kinds = solution.free & ~on_atoms(p, t), np.where(slack, SLACK, solution.kinds)
        cuts = (kinds == EL) & ~free[:-1] & ~free[1:]
        cells = Runs((kinds[1:] == kinds[:-1]) & ~cuts[1:] & ~cuts[:-1]).starts
        arcs = [_setting_off(p, slopes[0] > slopes[1])] if kinds[0] == EL and not cuts[0] else []
        if not cuts.any():
            arcs += zip(kinds[cells].tolist(), t[cells].tolist(), v[cells].tolist(), strict=True)
            return cls.of(p, arcs, t[-1], solution.multiplier)
        # The gradient's sign says whether the corner is a valley or a peak. If it is near zero, the
        # slopes on both sides do, and between two arcs of one kind there is a short singular one.
        middles, room = (t[cells] + t[cells + 1]) / 2, (p.alpha + p.beta) * line.widths[cells]
        density = p.law.density(middles)
        gradients = solution.gradient(middles, (v[cells] + v[cells + 1]) / 2, density)
        near_zero = np.abs(gradients) < density * room
        for i, gradient, near in zip(cells.tolist(), gradients, near_zero, strict=True):
            before, after = max(i - 1, 0), min(i + 1, len(kinds) - 1)
            if cuts[i] and not (near and kinds[before] == kinds[after]):
                valley = (slopes[after] - slopes[before] if near else gradient) > 0
                arcs += _detour(p, t[i], v[i], t[i + 1], v[i + 1], valley)
            else:
                arcs.append((int(kinds[i]), t[i], v[i]))
        return cls.of(p, arcs, t[-1], solution.multiplier)

    @property
    def corners(self) -> Array:
        """The switching times. Corner i ends arc i."""
        return self.t[1:-1]

    @property
    def lengths(self) -> Array:
        """How long each arc lasts."""
        return self.t[1:] - self.t[:-1]

    @property
    def peaks(self) -> Mask:
        """The corners from full throttle into full braking."""
        return (self.kinds[:-1] == ALPHA) & (self.kinds[1:] == BETA)

    def including(self, p: Problem, new: Iterable[tuple[int, Arc]] = ()) -> "Arcs":
        """With each new arc after the start of the old one whose index it comes with."""
        starts, speeds = self.t[:-1], self.levels + self.slopes * self.t[:-1]
        old = enumerate(zip(self.kinds.tolist(), starts.tolist(), speeds.tolist(), strict=True))
        arcs = sorted([*old, *sorted(new, key=lambda pair: pair[1][1])], key=lambda pair: pair[0])
        return Arcs.of(p, [arc for _, arc in arcs], self.t[-1], self.multiplier)


def on_atoms(p: Problem, t: Array) -> Mask:
    """Which of the times are atoms of the law."""
    if not len(atoms := p.law.atoms[0]):
        return np.zeros(len(t), bool)
    return atoms.take(atoms.searchsorted(t), mode="clip") == t


def _setting_off(p: Problem, upwards: bool) -> Arc:
    kind = (ALPHA if p.v0 < p.v_max else VMAX) if upwards else (BETA if p.v0 else STOP)
    return kind, 0.0, p.v0


def _detour(p: Problem, t0: float, v0: float, t1: float, v1: float, valley: bool) -> list[Arc]:
    """The lowest or the highest legal way between two points."""
    out, back, bound = (-p.beta, p.alpha, 0.0) if valley else (p.alpha, -p.beta, p.v_max)
    turn = min(max(t0 + (v1 - v0 - back * (t1 - t0)) / (out - back), t0), t1)
    reach, leave = min(turn, t0 + (bound - v0) / out), max(turn, t1 - (v1 - bound) / back)
    kinds = (BETA, STOP, ALPHA) if valley else (ALPHA, VMAX, BETA)
    arcs = zip(kinds, (t0, reach, leave), (v0, bound, v1 - back * (t1 - leave)), strict=True)
    ends = reach, leave, t1
    return [arc for arc, end in zip(arcs, ends, strict=True) if end - arc[1] > ARC_ROUNDING * end]
