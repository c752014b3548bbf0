"""What a solver builds a solution from: its motion, its phases and the grids on the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from stopline.checks import Array
from stopline.problem import Problem

KINDS = ("alpha", "vmax", "el", "beta", "stop")


class Trajectory(Protocol):
    """Motion on red, for one-dimensional arrays of times in [0, q]."""

    def velocity(self, t: Array) -> Array: ...

    def position(self, t: Array) -> Array: ...

    def acceleration(self, t: Array) -> Array: ...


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


@dataclass(frozen=True)
class Refinement:
    """One grid on the way to an answer.

    `error_estimate` is the estimate of max |v − v*| / v_max on that grid (None on a fixed grid).
    `correction` is how far, as a share of v_max, the solver's raw answer lay from the verified one.
    `hand_over` says why ``"auto"`` left another solver for this one, on the grid where it did.
    """

    cells: int
    solver: str
    error_estimate: float | None
    correction: float
    seconds: float
    hand_over: str | None = None


def join_phases(
    problem: Problem, kinds: Sequence[str], starts: Array, speeds: Array, final_speed: float
) -> tuple[Phase, ...]:
    """Phases that cover [0, q), from the start of each stretch. Neighbours of one kind merge."""
    first = [i for i, kind in enumerate(kinds) if i == 0 or kind != kinds[i - 1]]
    t = [0.0, *starts[first[1:]].tolist(), problem.red_until]
    v = [problem.v0, *speeds[first[1:]].tolist(), final_speed]
    return tuple(Phase(kinds[i], t[n], t[n + 1], v[n], v[n + 1]) for n, i in enumerate(first))
