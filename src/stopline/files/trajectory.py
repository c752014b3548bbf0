"""A trajectory as rows of a table."""

import numpy as np

from stopline.checks import Array
from stopline.solution import Solution

POINTS = 1001
# An EL arc is the only curved phase, and for a far light it is a tiny share of the whole.
POINTS_ON_AN_ARC = 21
# Regular times this close to a phase boundary, as a share of the whole, would only repeat it.
SAME_TIME = 1e-12


def sample_times(solution: Solution) -> Array:
    """Rising times that show the whole trajectory: every phase boundary, and regular ones."""
    end, q = solution.end_time, solution.problem.law.q
    regular = [np.linspace(0.0, end, POINTS)] + [
        np.linspace(phase.start, phase.end, POINTS_ON_AN_ARC)
        for phase in solution.phases
        if phase.kind == "el" and phase.duration < end * POINTS_ON_AN_ARC / POINTS
    ]
    boundaries = np.unique([*(p.start for p in solution.phases), end, q if q < np.inf else end])
    t = np.concatenate(regular)
    before, after = (np.searchsorted(boundaries, t + side * SAME_TIME * end) for side in (-1, 1))
    return np.union1d(t[before == after], boundaries)


def trajectory_rows(solution: Solution, t: Array) -> list[dict[str, float | str]]:
    """Rows of t, x, v, a and phase. At a switch, a and the phase are those that begin there."""
    phase = np.searchsorted([p.start for p in solution.phases], t, side="right") - 1
    columns = {
        "t": t.tolist(),
        "x": solution.position(t).tolist(),
        "v": solution.velocity(t).tolist(),
        "a": (solution.acceleration(t) + 0.0).tolist(),
        "phase": np.array(solution.pattern)[phase].tolist(),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
