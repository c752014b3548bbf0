"""Phases: which limit a trajectory follows, and where within a cell it switches to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

import numpy as np

from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory.piecewise import Trajectory

KINDS = ("alpha", "vmax", "el", "beta", "stop")
# An interior-point answer stops short of its limits. It has reached a bound on speed within this
# share of the top speed, and a limit on acceleration or jerk within this share of that limit.
AT_BOUND, AT_LIMIT = 1e-6, 2e-3
# A switch between two nodes leaves at most this many cells that reach no limit.
BLURRED_CELLS = 2
# An arc is carried on to its switch by a parabola through this many of its last cells.
FITTED_CELLS = 6


@dataclass(frozen=True)
class Phase:
    """A stretch of one kind of driving, with its times and the speeds at its ends.

    `kind` is ``"alpha"`` (full acceleration), ``"vmax"`` (at the limit), ``"el"`` (along an
    Euler–Lagrange curve), ``"beta"`` (full braking) or ``"stop"``. Cars beyond the paper's also
    have ``"coast"`` (a steady speed below the limit) and ``"jerk"`` (at the jerk limit). The last
    phase ends at q, which may be infinite, or never if the problem is `safe`.
    """

    kind: str
    start: float
    end: float
    v_start: float
    v_end: float

    @property
    def duration(self) -> float:
        """Length of the phase in seconds."""
        return self.end - self.start


@dataclass(frozen=True, eq=False)
class Stretches:
    """For each phase, its kind and the nodes between which no switch disturbs its cells.

    The end of a `fitted` arc is carried on by a parabola, and any other by its last cell.
    """

    kinds: np.ndarray
    starts: Indices
    ends: Indices
    fitted: Mask | None = None

    @classmethod
    def at_limits(cls, problem: Problem, line: Trajectory, blur: float = 0.0) -> "Stretches":
        """Read from the limits that are reached. What matters less than the speed `blur` is lost.

        A solver that has multipliers knows better, and makes its own stretches.
        """
        p, cells = problem, _limits_reached(problem, line)
        edges = run_edges(cells)
        starts, ends = edges[:-1], edges[1:]
        span, free = line.t[ends] - line.t[starts], cells[starts] == "el"
        few, swing = ends - starts <= BLURRED_CELLS, span * (p.alpha + p.beta)
        blurred = free & (few | (swing < 20 * blur))
        blurred |= np.minimum(swing, span**2 * p.speeding.jerk) < blur
        if blur:  # on a refined grid a real pulse has many cells: this is ringing beside a corner
            blurred |= np.pad(free, 1)[:-2] & np.pad(free, 1)[2:] & few
        blurred[span.argmax()] &= not blurred.all()
        kinds, starts, ends = (each[~blurred] for each in (cells[starts], starts, ends))
        arcs = (kinds == "el") & (ends - starts > 2 * BLURRED_CELLS + FITTED_CELLS)
        if p.jerk:  # only a switch straight into full braking can still be a corner
            arcs &= np.append(kinds[1:] == "beta", False)
        spoilt = arcs * (1 + (blur > 0))  # an arc's outer cells are bent by the switch next to them
        return cls(kinds, starts + spoilt * (not p.jerk), ends - spoilt, arcs)


def read_phases(problem: Problem, line: Trajectory, stretches: Stretches) -> tuple[Phase, ...]:
    """The phases, with each switch where the tangents of its two stretches cross."""
    p, t, v, kinds = problem, line.t, line.v, stretches.kinds
    before, after = stretches.ends[:-1], stretches.starts[1:]
    fitted = np.zeros(len(before), bool) if stretches.fitted is None else stretches.fitted[:-1]
    early, late = t[before], t[after]
    leaving = line.last.take(before - 1, mode="clip")
    entering = line.first.take(after, mode="clip")
    bend = leaving - entering
    for i in fitted.nonzero()[0]:
        near = slice(before[i] - FITTED_CELLS, before[i] + 1)
        arc = np.polynomial.Polynomial.fit(t[near], v[near], 2)
        bend[i] = arc.deriv()((early[i] + late[i]) / 2) - entering[i]
    if p.jerk:
        bend *= fitted
    rise = v[after] - v[before] - entering * (late - early)
    times = early + np.divide(rise, bend, out=(late - early) / 2, where=bend != 0)
    times = times.clip(early, late)
    if p.jerk:
        speeds = line.velocity(times)
    else:  # the cell that holds a switch cuts its corner, so the speed is read from a straight side
        from_before = v[before] + leaving * (times - early)
        speeds = np.where(kinds[1:] == "el", from_before, v[after] + entering * (times - late))
    for kind, speed in (("stop", 0.0), ("vmax", p.v_max)):
        speeds[(kinds[:-1] == kind) | (kinds[1:] == kind)] = speed
    # After its last node the car stands, if the light may still be red.
    times, speeds = np.concatenate([[0.0], times, t[-1:]]), np.concatenate([v[:1], speeds, [0.0]])
    lasting = np.concatenate((times[1:], [p.red_until])) > times
    names = list(compress([*kinds.tolist(), "stop"], lasting))
    final = 0.0 if names[-1] == "stop" else float(v[-1])
    return join_phases(p, names, times[lasting], speeds[lasting].clip(0.0, p.v_max), final)


def join_phases(
    problem: Problem, kinds: Sequence[str], starts: Array, speeds: Array, final_speed: float
) -> tuple[Phase, ...]:
    """Phases that cover [0, q), from the start of each stretch. Neighbours of one kind merge."""
    first = [i for i, kind in enumerate(kinds) if i == 0 or kind != kinds[i - 1]]
    t = [0.0, *starts[first[1:]].tolist(), problem.red_until]
    v = [problem.v0, *speeds[first[1:]].tolist(), final_speed]
    return tuple(Phase(kinds[i], t[n], t[n + 1], v[n], v[n + 1]) for n, i in enumerate(first))


def last_switch(phases: Sequence[Phase]) -> Phase | None:
    """The last phase of full braking that follows easing off, or None if there is none."""
    pairs = pairwise(reversed(phases))
    return next((b for b, a in pairs if (a.kind, b.kind) == ("el", "beta")), None)


def run_edges(values: np.ndarray) -> Indices:
    """Where each run of equal values starts, and where the last ends."""
    return np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]])


def _limits_reached(p: Problem, line: Trajectory) -> np.ndarray:
    v, first, last, near = line.v, line.first, line.last, AT_BOUND * p.top_speed
    steady = np.maximum(np.abs(first), np.abs(last)) <= AT_LIMIT * min(p.alpha, p.beta) / 10
    least, greatest = (1 - AT_LIMIT) * np.array(p.acceleration_limits(v))
    reached = {
        "jerk": np.abs(last - first) >= (1 - AT_LIMIT) * p.speeding.jerk * line.widths,
        "stop": np.maximum(v[:-1], v[1:]) <= near,
        "vmax": np.minimum(v[:-1], v[1:]) >= p.v_max - near,
        "alpha": np.minimum(first, last) >= greatest[1:],
        "beta": (first + last) / 2 <= np.maximum(least[:-1], least[1:]),
        "coast": steady & (p.energy_price > 0),
    }
    return np.select(list(reached.values()), list(reached), "el")
