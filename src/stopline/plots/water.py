"""The paper's tank: its walls, and the water whose surface is the plan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stopline.advice.words import phase_words
from stopline.plots import style, timeline
from stopline.plots.isobars import draw_isobars
from stopline.solution import Solution


def draw_tank(ax: Axes, solution: Solution, qp: Solution | None, si: bool) -> list[Line2D]:
    """Draw the tank, with `qp` over it if there is one, and return the entries for a legend."""
    end = timeline.width(solution, qp)
    handles = _draw(ax, solution, qp, 0.0, end)
    ax.set(xlabel=style.label("t", si), ylabel=style.label("v", si))
    if narrow := timeline.narrow_end(solution, end):
        _draw(enlarged(ax), solution, qp, *narrow)
    return style.phase_handles(solution.pattern, phase_words(solution)) + handles


def enlarged(ax: Axes) -> Axes:
    """An inset for the end of a plan, over the long stretch at the limit before it."""
    inset = ax.inset_axes((0.36, 0.17, 0.44, 0.62))
    inset.tick_params(labelsize="x-small")
    inset.locator_params(nbins=4)
    inset.ticklabel_format(useOffset=False)
    inset.set_title("the end, enlarged", fontsize="small", pad=3)
    return inset


def _draw(
    ax: Axes, solution: Solution, qp: Solution | None, start: float, end: float
) -> list[Line2D]:
    p, t = solution.problem, timeline.times(solution, start, end)
    v, top, floor = solution.velocity(t), p.fastest(t), p.slowest(t)
    ax.fill_between(t, v, color=style.WATER, linewidth=0)
    walls = np.column_stack([np.r_[t[::-1], t], np.r_[top[::-1], floor]])
    if start > 0:
        walls = np.insert(walls, len(t), np.nan, axis=0)  # no wall on the left of an inset
    if end == p.red_until:
        walls = np.vstack([walls, walls[0]])
    handles = ax.plot(*walls.T, color=style.INK, linewidth=1.1, label="tank walls")
    handles += draw_isobars(ax, solution, t, v)
    handles += timeline.mark_end_of_law(ax, solution, end)
    timeline.draw_phases(ax, solution, t, t, v, 3)
    if qp is not None:
        t = timeline.times(qp, start, end)
        handles += ax.plot(t, qp.velocity(t), "k:", lw=1.3, zorder=4, label=timeline.name_of(qp))
    if (switch := timeline.switch_time(solution)) is not None:
        handles += timeline.mark_switch(ax, solution, switch)
    ax.set(xlim=timeline.limits(start, end), ylim=(-0.03 * top[-1], 1.04 * top[-1]))
    return handles
