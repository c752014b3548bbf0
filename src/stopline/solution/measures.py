"""Figures that are worked out from a finished plan."""

from typing import TYPE_CHECKING

import numpy as np

from stopline.checks import Array, Indices
from stopline.laws.quadrature import integrate
from stopline.solution.parts import Trajectory

if TYPE_CHECKING:
    from stopline.solution import Solution

# Without a grid, the phases are cut into about this many pieces for an integral.
PIECES = 4096


def braking_loss(solution: "Solution", motion: Trajectory) -> float:
    """∫ S max(−v v′, 0) dt."""
    law, t = solution.problem.law, _corners(solution)
    if solution.grid is None:
        t = np.unique(np.linspace(t[:-1], t[1:], max(2, PIECES // len(t))))

    def power(t: Array, _: Indices) -> Array:
        s = t.ravel()
        lost = np.maximum(-motion.velocity(s) * motion.acceleration(s), 0.0)
        return law.survival(t) * lost.reshape(t.shape)

    return float(integrate(law, power, t[:-1], t[1:]).sum())


def speed_ranges(solution: "Solution") -> tuple[tuple[float, float], ...]:
    """The lowest and highest speed in each phase."""
    t = _corners(solution)
    v = solution.velocity(t)
    ranges = []
    for phase in solution.phases:
        inside = v[t.searchsorted(phase.start, "right") : t.searchsorted(phase.end)]
        ends = [phase.v_start, phase.v_end]
        speeds = np.append(inside, ends) if phase.kind in ("el", "jerk") else np.array(ends)
        ranges.append((float(speeds.min()), float(speeds.max())))
    return tuple(ranges)


def _corners(solution: "Solution") -> Array:
    """The grid, or else the starts of the phases and the end of the motion."""
    if solution.grid is not None:
        return solution.grid
    return np.union1d([phase.start for phase in solution.phases], solution.end_time)
