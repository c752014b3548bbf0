"""A plan cut into the few legs that a driver would be told.

Legs are read from the speed itself. The phases only say where a limit binds, since one phase
may fall and rise again, and a hundred may make up one slowing down.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stopline.advice.words import SLIGHT
from stopline.quantities.checks import Mask
from stopline.solution import Solution
from stopline.trajectory.stretches import run_edges

MOST_LEGS = 8
POINTS_ON_AN_ARC = 17
# Whatever lasts this share of the whole motion is told, however little the speed changes.
LASTING = 0.05
# A phase at a limit is a leg of its own if it makes this share of a rise or fall in speed.
NOTABLE = 0.2


@dataclass(frozen=True)
class Leg:
    """A stretch of driving.

    `manner` is ``"hold"``, ``"wait"``, ``"rise"``, ``"fall"`` or ``"vary"``. `full` says that the
    speed changes as fast as the car allows. Otherwise it does so in `bursts` separate phases.
    `easy` says that no limit binds for most of the change.
    """

    manner: str
    start: float
    end: float
    v_start: float
    v_end: float
    lowest: float
    highest: float
    full: bool
    bursts: int
    easy: bool


def legs(solution: Solution) -> list[Leg]:
    """The legs until the car rests for good or the light must be green."""
    plan = _Plan(solution)
    if len(plan.t) == 1:
        return []
    cuts = [cut for first, last in pairwise(plan.turns()) for cut in plan.limits(first, last)]
    cuts.append(len(plan.t) - 1)
    if len(cuts) - 1 > MOST_LEGS:
        cuts = plan.turns()
    if len(cuts) - 1 > MOST_LEGS:
        head, tail = plan.while_notable(cuts[:4]), plan.while_notable(cuts[:-4:-1])
        cuts = head + tail[::-1]
    return [plan.leg(first, last) for first, last in pairwise(cuts)]


class _Plan:
    """Samples of a plan. Legs begin and end at the indices of samples."""

    def __init__(self, solution: Solution) -> None:
        self.problem, grid = solution.problem, solution.grid
        starts = np.array([phase.start for phase in solution.phases])
        corners = np.union1d(starts, solution.end_time)
        between = np.linspace(corners[:-1], corners[1:], POINTS_ON_AN_ARC)[1:-1].ravel()
        t = np.union1d(corners, between if grid is None else grid)
        v = solution.velocity(t)
        self.slight = SLIGHT * float(v.max())
        # A grid rounds off a corner within a cell, and the phases know its speed. If the grid is
        # so coarse that the two differ visibly, it is the grid's speed that the car drives.
        at, sharp = t.searchsorted(starts), np.array([phase.v_start for phase in solution.phases])
        v[at] = np.where(np.abs(v[at] - sharp) <= self.slight, sharp, v[at])
        last = t.searchsorted(solution.end_time)
        t, v = (values[: last + 1 + (v[last] > 0)] for values in (t, v))
        # Times a rounding apart have no slope between them.
        apart = np.diff(t, append=np.inf) > 1e-12 * t[-1]
        self.t, self.v = t[apart], v[apart]
        phase = starts.searchsorted((self.t[:-1] + self.t[1:]) / 2, "right") - 1
        self.kind = np.array(solution.pattern)[phase]

    def turns(self) -> list[int]:
        """Where the speed changes between rising, falling and steady, but for slight changes."""
        t, v, end = self.t, self.v, self.t[-1]
        steady = np.isin(self.kind, ("vmax", "coast", "stop"))
        level = np.abs(np.diff(v)) * end <= self.slight * np.diff(t)
        way = np.where(level, 0, np.sign(np.diff(v)))
        brief = LASTING * float(np.diff(t)[~level].sum()) / 5
        cuts, since = [0], 0
        ways: list[float] = []
        for first, last in pairwise(run_edges(way)):
            enough = brief if level[first] and steady[first:last].any() else LASTING * end
            if t[last] - t[first] >= enough or abs(v[last] - v[first]) > self.slight:
                now = way[first]
            elif abs(v[last] - v[since]) > self.slight:  # slight changes have added up
                now = np.sign(v[last] - v[since])
            else:
                continue
            if ways and ways[-1] != now:
                cuts.append(self._turn(since, first, ways[-1], now))
            ways.append(now)
            since = last
        return sorted({*cuts, len(t) - 1})

    def while_notable(self, cuts: list[int]) -> list[int]:
        """These cuts, up to the first leg that is both brief and small."""
        lasting = np.abs(np.diff(self.t[cuts])) >= LASTING * self.t[-1]
        large = np.abs(np.diff(self.v[cuts])) >= NOTABLE * self.v.max()
        return cuts[: 1 + int((lasting | large).cumprod().sum())]

    def _turn(self, first: int, last: int, before: float, after: float) -> int:
        """Where one way ends and the next begins, within the slight changes between them."""
        if before and after:
            return first + int(np.argmax(before * self.v[first : last + 1]))
        return last if before else first

    def limits(self, first: int, last: int) -> list[int]:
        """The starts of the legs of one rise or fall: notable phases at a limit, and the rest."""
        change, cuts = self.v[last] - self.v[first], [first]
        for i, j in pairwise(first + run_edges(self._at_limit(first, last))):
            if self._at_limit(i, j).all() and abs(self.v[j] - self.v[i]) >= NOTABLE * abs(change):
                cuts += [int(i), int(j)]
        kept = [first]
        for cut in cuts:
            if np.abs(self.v[[kept[-1], last]] - self.v[cut]).min() > self.slight:
                kept.append(cut)
        return kept

    def _at_limit(self, first: int, last: int) -> Mask:
        """For each step, whether it is part of a full throttle or braking, with its ramps."""
        limit = "alpha" if self.v[last] > self.v[first] else "beta"
        kind = self.kind[first:last]
        hard, p = np.isin(kind, (limit, "jerk")), self.problem
        if not (p.jerk or p.alpha_at_v_max or p.beta_at_v_max):  # a coarse cell may miss its rate
            t, v = self.t[first : last + 1], self.v[first : last + 1]
            hard &= getattr(p, limit) * np.diff(t) - np.abs(np.diff(v)) <= 2 * self.slight
        for i, j in pairwise(run_edges(hard)):
            hard[i:j] &= limit in kind[i:j]
        return hard

    def leg(self, first: int, last: int) -> Leg:
        """What the car does between two samples."""
        t, v = self.t[first : last + 1], self.v[first : last + 1]
        rising, slack = v[-1] > v[0], 3 * self.slight
        onward = v if rising else -v
        if v.max() <= self.slight / 10:
            manner = "wait"
        elif np.ptp(v) <= self.slight:
            manner = "hold"
        elif (np.maximum.accumulate(onward) - onward).max() > slack:
            manner = "vary"
        else:
            manner = "rise" if rising else "fall"
        hard = self._at_limit(first, last)
        gentle = np.abs(np.diff(v))[~hard].sum() > 2 * self.slight
        full = bool(hard.any() and not gentle and np.diff(t)[~hard].sum() <= LASTING * np.ptp(t))
        bursts = 0 if full else int(hard[run_edges(hard)[:-1]].sum())
        free = np.abs(np.diff(v))[self.kind[first:last] != "jerk"].sum()
        easy = not hard.any() and 2 * free > np.ptp(v)
        return Leg(manner, t[0], t[-1], v[0], v[-1], v.min(), v.max(), full, bursts, easy)
