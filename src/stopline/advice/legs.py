"""A plan cut into the few legs that a driver would be told.

Legs are read from the speed itself. The phases only say where a limit binds, since one phase
may fall and rise again, and a hundred may make up one slowing down.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stopline.advice.words import AT_REST, SLIGHT
from stopline.problem import ROUNDING, Problem
from stopline.quantities.checks import Array, Mask
from stopline.solution import Solution
from stopline.trajectory.stretches import run_edges

# A driver cannot take in more legs than this.
MOST_LEGS = 8
# If a plan has more, it keeps at most so many at its start and at its end. One leg tells the rest.
FIRST_LEGS = 3
LAST_LEGS = 2
# A plan with no grid is sampled at this many times in each phase.
POINTS_ON_AN_ARC = 17
# Whatever lasts this share of the whole motion is told, however little the speed changes.
LASTING = 0.05
# A phase at a limit is a leg of its own if it makes this share of a rise or fall in speed.
NOTABLE = 0.2
# A phase of steady speed is told if it lasts this share of the time in which the speed changes.
LASTING_HOLD = LASTING / 5
# A leg that turns back by more than this many slight changes neither rises nor falls: it varies.
MOST_TURNING_BACK = 3
# A stretch is at its limit if it falls short of it by no more than this many slight changes.
MOST_SHORTFALL = 2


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
    plan = _sampled(solution)
    if len(plan.t) == 1:
        return []
    # Try ever coarser cuts: at turns and at limits, at turns alone, and at the outer turns alone.
    turns = plan.turns()
    cuts = [cut for first, last in pairwise(turns) for cut in plan.cuts_at_limits(first, last)]
    cuts.append(len(plan.t) - 1)
    if len(cuts) - 1 > MOST_LEGS:
        cuts = turns
    if len(cuts) - 1 > MOST_LEGS:
        from_start = plan.while_notable(turns[: FIRST_LEGS + 1])
        from_end = plan.while_notable(turns[::-1][: LAST_LEGS + 1])
        cuts = from_start + from_end[::-1]
    return [plan.leg(first, last) for first, last in pairwise(cuts)]


def _sampled(solution: Solution) -> "_Samples":
    """The plan at its switches, and at its nodes or else along its arcs."""
    starts = np.array([phase.start for phase in solution.phases])
    corners = np.union1d(starts, solution.end_time)
    between = solution.grid
    if between is None:
        between = np.linspace(corners[:-1], corners[1:], POINTS_ON_AN_ARC)[1:-1].ravel()
    t = np.union1d(corners, between)
    v = solution.velocity(t)
    slight = SLIGHT * float(v.max())

    # A grid rounds off a corner within a cell, and the phases know its speed. If the grid is so
    # coarse that the two differ visibly, it is the grid's speed that the car drives.
    switches = t.searchsorted(starts)
    sharp = np.array([phase.v_start for phase in solution.phases])
    v[switches] = np.where(np.abs(v[switches] - sharp) <= slight, sharp, v[switches])

    last = t.searchsorted(solution.end_time)
    if v[last] > 0:  # on a coarse grid, the car comes to rest at the next node
        last += 1
    t = t[: last + 1]
    v = v[: last + 1]
    apart = np.diff(t, append=np.inf) > ROUNDING * t[-1]  # or there is no slope between two times
    t = t[apart]
    v = v[apart]

    phase_of_step = starts.searchsorted((t[:-1] + t[1:]) / 2, "right") - 1
    return _Samples(solution.problem, t, v, np.array(solution.pattern)[phase_of_step], slight)


@dataclass(frozen=True, eq=False)
class _Samples:
    """Samples of a plan, with the `kind` of phase of each step between two of them.

    A *cut* is the index of a sample at which one leg ends and the next begins. A change of speed up
    to `slight` is not told.
    """

    problem: Problem
    t: Array
    v: Array
    kind: np.ndarray
    slight: float

    def turns(self) -> list[int]:
        """The cuts where the speed changes between rising, falling and steady, and both ends."""
        t, v = self.t, self.v
        steady = np.isin(self.kind, ("vmax", "coast", "stop"))
        # A step is level if its slope, kept up for the whole plan, would make a slight change.
        level = np.abs(np.diff(v)) * t[-1] <= self.slight * np.diff(t)
        directions = np.where(level, 0, np.sign(np.diff(v)))
        time_changing = float(np.diff(t)[~level].sum())

        cuts = {0, len(t) - 1}
        told = None  # the direction of the last run of steps that was worth telling
        told_until = 0
        for first, last in pairwise(run_edges(directions)):
            if level[first] and steady[first:last].any():
                long_enough = LASTING_HOLD * time_changing
            else:
                long_enough = LASTING * t[-1]
            if t[last] - t[first] >= long_enough or abs(v[last] - v[first]) > self.slight:
                direction = directions[first]
            elif abs(v[last] - v[told_until]) > self.slight:  # slight changes have added up
                direction = np.sign(v[last] - v[told_until])
            else:
                continue
            if told is not None and told != direction:
                cuts.add(self._turn(told_until, first, told, direction))
            told = direction
            told_until = last
        return sorted(cuts)

    def while_notable(self, cuts: list[int]) -> list[int]:
        """These cuts, up to the first leg that is both brief and small."""
        lasting = np.abs(np.diff(self.t[cuts])) >= LASTING * self.t[-1]
        large = np.abs(np.diff(self.v[cuts])) >= NOTABLE * self.v.max()
        notable_legs = int((lasting | large).cumprod().sum())
        return cuts[: notable_legs + 1]

    def cuts_at_limits(self, first: int, last: int) -> list[int]:
        """The starts of the legs of one rise or fall: notable phases at a limit, and the rest."""
        v = self.v
        notable = NOTABLE * abs(v[last] - v[first])
        candidates = []
        for start, end in pairwise(first + run_edges(self._at_limit(first, last))):
            if self._at_limit(start, end).all() and abs(v[end] - v[start]) >= notable:
                candidates += [int(start), int(end)]
        cuts = [first]
        for cut in candidates:
            since_last_cut = abs(v[cut] - v[cuts[-1]])
            until_end = abs(v[last] - v[cut])
            if min(since_last_cut, until_end) > self.slight:
                cuts.append(cut)
        return cuts

    def leg(self, first: int, last: int) -> Leg:
        """What the car does between two cuts."""
        t = self.t[first : last + 1]
        v = self.v[first : last + 1]
        changes = np.abs(np.diff(v))
        at_limit = self._at_limit(first, last)
        change_below_limit = changes[~at_limit].sum()
        time_below_limit = np.diff(t)[~at_limit].sum()
        full = bool(
            at_limit.any()
            and change_below_limit <= MOST_SHORTFALL * self.slight
            and time_below_limit <= LASTING * np.ptp(t)
        )
        runs_at_limit = int(at_limit[run_edges(at_limit)[:-1]].sum())
        change_off_ramps = changes[self.kind[first:last] != "jerk"].sum()
        return Leg(
            manner=self._manner(v),
            start=t[0],
            end=t[-1],
            v_start=v[0],
            v_end=v[-1],
            lowest=v.min(),
            highest=v.max(),
            full=full,
            bursts=0 if full else runs_at_limit,
            easy=not at_limit.any() and change_off_ramps > np.ptp(v) / 2,
        )

    def _manner(self, v: Array) -> str:
        """What these speeds do, as a whole."""
        top_speed = self.slight / SLIGHT
        if v.max() <= AT_REST * top_speed:
            return "wait"
        if np.ptp(v) <= self.slight:
            return "hold"
        rising = v[-1] > v[0]
        progress = v if rising else -v
        turning_back = (np.maximum.accumulate(progress) - progress).max()
        if turning_back > MOST_TURNING_BACK * self.slight:
            return "vary"
        return "rise" if rising else "fall"

    def _turn(self, first: int, last: int, before: float, after: float) -> int:
        """The cut between two directions, within the slight changes from `first` to `last`."""
        if before == 0:
            return first
        if after == 0:
            return last
        return first + int(np.argmax(before * self.v[first : last + 1]))  # the peak or the dip

    def _at_limit(self, first: int, last: int) -> Mask:
        """For each step, whether it is part of a full throttle or braking, with its ramps."""
        limit = "alpha" if self.v[last] > self.v[first] else "beta"
        kind = self.kind[first:last]
        at_limit = np.isin(kind, (limit, "jerk"))
        if not self.problem._acceleration_varies:  # a coarse cell may miss its phase's rate
            possible = getattr(self.problem, limit) * np.diff(self.t[first : last + 1])
            actual = np.abs(np.diff(self.v[first : last + 1]))
            at_limit &= possible - actual <= MOST_SHORTFALL * self.slight
        for start, end in pairwise(run_edges(at_limit)):
            if limit not in kind[start:end]:  # ramps that never reach the limit
                at_limit[start:end] = False
        return at_limit
