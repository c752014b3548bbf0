"""A trajectory as rows of a table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.errors import StoplineError
from stopline.quantities.checks import Array
from stopline.solution import Solution

if TYPE_CHECKING:
    from pandas import DataFrame

POINTS = 1001
# For a far light a curved phase is a tiny share of the whole, so it gets points of its own.
POINTS_ON_AN_ARC = 21
# Regular times this close to a phase boundary, as a share of the whole, would only repeat it.
SAME_TIME = 1e-12


class MissingPackage(StoplineError, ImportError):
    """An optional package is not installed."""


def sample_times(solution: Solution) -> Array:
    """Rising times that show the whole trajectory: every phase boundary, and regular ones."""
    end = solution.end_time
    q = solution.problem.law.q
    curved = ["el", "jerk"]
    if solution.problem.alpha_at_v_max:
        curved.append("alpha")
    if solution.problem.beta_at_v_max:
        curved.append("beta")
    regular = [np.linspace(0.0, end, POINTS)] + [
        np.linspace(phase.start, phase.end, POINTS_ON_AN_ARC)
        for phase in solution.phases
        if phase.kind in curved and phase.duration < end * POINTS_ON_AN_ARC / POINTS
    ]
    boundaries = np.unique(
        [*(each.start for each in solution.phases), end, q if q < np.inf else end]
    )
    t = np.concatenate(regular)
    before = np.searchsorted(boundaries, t - SAME_TIME * end)
    after = np.searchsorted(boundaries, t + SAME_TIME * end)
    return np.union1d(t[before == after], boundaries)


def trajectory_rows(solution: Solution, t: Array | None) -> list[dict[str, float | str]]:
    """Rows of t, x, v, a and phase. At a switch, a and the phase are those that begin there."""
    columns = _columns(solution, t)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def trajectory_frame(solution: Solution, t: Array | None) -> "DataFrame":
    """The same rows as a pandas table."""
    try:
        import pandas
    except ImportError:
        raise MissingPackage(
            "to_frame needs pandas: pip install pandas. Without it, velocity(t), position(t) and "
            "acceleration(t) give arrays"
        ) from None
    return pandas.DataFrame(_columns(solution, t))


def _columns(solution: Solution, t: Array | None) -> dict[str, list[Any]]:
    t = sample_times(solution) if t is None else t
    phase = np.searchsorted([p.start for p in solution.phases], t, side="right") - 1
    return {
        "t": t.tolist(),
        "x": solution.position(t).tolist(),
        "v": solution.velocity(t).tolist(),
        "a": (solution.acceleration(t) + 0.0).tolist(),
        "phase": np.array(solution.pattern)[phase].tolist(),
    }
