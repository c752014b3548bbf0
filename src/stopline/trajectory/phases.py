"""The phases of a trajectory, and where within a cell one switches to the next.

Here a *switch* is any change of phase. The one that gives the switch velocity is the `last_switch`.
A cell that holds a switch cuts its corner. The switch is placed where the lines through the
neighbouring cells cross, as under "Read the phases" in docs/method.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory.piecewise import Trajectory
from stopline.trajectory.stretches import FITTED_CELLS, Stretches

KINDS = ("alpha", "vmax", "el", "beta", "stop")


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


def read_phases(problem: Problem, line: Trajectory, stretches: Stretches) -> tuple[Phase, ...]:
    """The phases of these stretches, and a stop after the last node if it may still be red."""
    switch_times, switch_speeds = _switches(problem, line, stretches)
    kinds = np.append(stretches.kinds, "stop")
    starts = np.concatenate([[0.0], switch_times, line.t[-1:]])
    ends = np.concatenate([starts[1:], [problem.red_until]])
    speeds = np.concatenate([line.v[:1], switch_speeds, [0.0]]).clip(0.0, problem.v_max)

    lasting = ends > starts
    names = kinds[lasting].tolist()
    final_speed = 0.0 if names[-1] == "stop" else float(line.v[-1])
    return join_phases(problem, names, starts[lasting], speeds[lasting], final_speed)


def join_phases(
    problem: Problem, kinds: Sequence[str], starts: Array, speeds: Array, final_speed: float
) -> tuple[Phase, ...]:
    """Phases that cover [0, q), from the start of each stretch. Neighbours of one kind merge."""
    switches = [i for i in range(1, len(kinds)) if kinds[i] != kinds[i - 1]]
    names = [kinds[i] for i in [0, *switches]]
    t = [0.0, *starts[switches].tolist(), problem.red_until]
    v = [problem.v0, *speeds[switches].tolist(), final_speed]
    return tuple(Phase(name, t[n], t[n + 1], v[n], v[n + 1]) for n, name in enumerate(names))


def last_switch(phases: Sequence[Phase]) -> Phase | None:
    """The last phase of full braking that follows easing off, or None if there is none."""
    for phase, previous in pairwise(reversed(phases)):
        if phase.kind == "beta" and previous.kind == "el":
            return phase
    return None


def _switches(problem: Problem, line: Trajectory, stretches: Stretches) -> tuple[Array, Array]:
    """The time and the speed of the switch between each two stretches."""
    t, v = line.t, line.v
    # Each switch lies between two nodes: the last of one stretch, and the first of the next.
    before = stretches.ends[:-1]
    after = stretches.starts[1:]
    early = t[before]
    late = t[after]
    slope_before = line.last.take(before - 1, mode="clip")
    slope_after = line.first.take(after, mode="clip")

    # Under a jerk limit the slope does not jump, except at the end of a fitted arc.
    jump = np.zeros(len(before)) if problem.jerk else slope_before - slope_after
    if stretches.fitted is not None:
        for i in np.flatnonzero(stretches.fitted[:-1]):
            middle = (early[i] + late[i]) / 2
            jump[i] = _slope_carried_on(line, before[i], middle) - slope_after[i]

    # At the early node, the later line is this far above the earlier. Parallel lines never cross,
    # so their switch is put half way.
    apart = v[after] - v[before] - slope_after * (late - early)
    until_crossing = np.divide(apart, jump, out=(late - early) / 2, where=jump != 0)
    times = (early + until_crossing).clip(early, late)

    kind_before = stretches.kinds[:-1]
    kind_after = stretches.kinds[1:]
    if problem.jerk:
        speeds = line.velocity(times)
    else:  # an el arc is curved, so the speed is read from the other side
        from_before = v[before] + slope_before * (times - early)
        from_after = v[after] + slope_after * (times - late)
        speeds = np.where(kind_after == "el", from_before, from_after)
    speeds[(kind_before == "stop") | (kind_after == "stop")] = 0.0
    speeds[(kind_before == "vmax") | (kind_after == "vmax")] = problem.v_max
    return times, speeds


def _slope_carried_on(line: Trajectory, last_node: int, t: float) -> float:
    """The slope at time `t` of a parabola through the cells that end at this node."""
    nodes = slice(last_node - FITTED_CELLS, last_node + 1)
    parabola = np.polynomial.Polynomial.fit(line.t[nodes], line.v[nodes], 2)
    return float(parabola.deriv()(t))
