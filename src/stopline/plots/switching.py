"""The switching curve as a line, for the tank and for the curve's own figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from stopline.exact.switching import latest_traceable, steps_of, trace, with_breaks
from stopline.plots.legends import SCENERY
from stopline.solution import Solution

# A purple that colour-blind readers can tell from the colours of the phases.
COLOUR = "#5D3A9B"
# In the tank it is a thin line behind the plan.
IN_TANK: dict[str, Any] = {"linewidth": 1.1, "zorder": 2.5, "gid": SCENERY}
# These rounds of search find the ends of the branches as closely as a picture can show them.
ROUNDS = 3
# Each step of the density has a branch. More than these would be a blur, and slow to trace.
MOST_STEPS = 120


def draw_curve(ax: Axes, t: ArrayLike, v: ArrayLike, **look: Any) -> list[Line2D]:
    """Draw a switching curve, whose branches are set apart by NaN."""
    usual: dict[str, Any] = {"color": COLOUR, "label": "switching curve", "zorder": 4}
    return ax.plot(t, v, **usual | look)


def draw_curve_in_tank(ax: Axes, solution: Solution, end: float) -> list[Line2D]:
    """Draw the curve up to the time `end`, behind the plan, and return the entries for a legend.

    It explains only the optimum for the paper's car under a non-increasing density.
    """
    p = solution.problem
    if p.extensions or solution.guarantee not in ("exact", "bounded") or not p.law.non_increasing:
        return []
    if np.count_nonzero(steps_of(p) <= end + p.v_max / p.alpha) > MOST_STEPS:
        return []
    branches = trace(p, min(end, latest_traceable(p)), ROUNDS).branches
    t = with_breaks([branch.t for branch in branches])
    v = with_breaks([branch.v for branch in branches])
    if not (v <= p.fastest(end)).any():
        return []
    return draw_curve(ax, t, v, **IN_TANK)
