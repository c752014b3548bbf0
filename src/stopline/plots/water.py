"""The paper's tank: its walls, and the water whose surface is the plan."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stopline.advice.words import phase_words
from stopline.display.units import Unit, Units
from stopline.plots import style, timeline
from stopline.plots.isobars import draw_isobars
from stopline.plots.legends import SCENERY
from stopline.plots.switching import IN_TANK, draw_curve, draw_curve_in_tank
from stopline.solution import Solution

# A phase is too short to see if it spans less than this share of both the width and the height.
INVISIBLE = 0.004


def draw_tank(
    ax: Axes, solution: Solution, qp: Solution | None, units: Units, end: float | None = None
) -> list[Artist]:
    """Draw the tank, with `qp` over it if there is one, and return the entries for a legend."""
    end = end or timeline.width(solution, qp)
    handles = _draw(ax, solution, qp, units, 0.0, end)
    curve = draw_curve_in_tank(ax, solution, end)
    style.label_axes(ax, "t", "v", units)
    kinds = _visible_phases(solution, 0.0, end)
    narrow = timeline.narrow_end(solution, end)
    if narrow:
        inset = enlarged(ax, style.unit_of("v", units))
        _draw(inset, solution, qp, units, *narrow)
        for line in curve:
            draw_curve(inset, *line.get_data(), **IN_TANK)
        kinds |= _visible_phases(solution, *narrow)
    return [*style.phase_handles(kinds, phase_words(solution)), *handles, *curve]


def draw_plan(
    ax: Axes, solution: Solution, units: Units, end: float | None = None, **look: Any
) -> None:
    """Draw the speed alone, as one line among others, with a circle at its switch."""
    end = min(end or timeline.width(solution), solution.problem.red_until)
    t = timeline.times(solution, 0.0, end)
    (line,) = ax.plot(t, solution.velocity(t), **look)
    switch = timeline.switch_time(solution)
    if switch is not None:
        v_c = solution.velocity(switch)
        ax.plot(switch, v_c, "o", color=line.get_color(), mfc="white", markersize=4.5, zorder=3)
    style.label_axes(ax, "t", "v", units)


def enlarged(ax: Axes, unit: Unit) -> Axes:
    """An inset for the end of a plan, over the long stretch at the limit before it."""
    inset = ax.inset_axes((0.36, 0.17, 0.44, 0.62))
    inset.tick_params(labelsize="x-small")
    inset.ticklabel_format(useOffset=False)
    style.number_axis(inset.yaxis, unit)
    inset.locator_params(nbins=4)
    inset.set_title("the end, enlarged", fontsize="small", pad=3)
    return inset


def _visible_phases(solution: Solution, start: float, end: float) -> set[str]:
    least_time = INVISIBLE * (end - start)
    least_speed = INVISIBLE * solution.problem.top_speed
    kinds = set()
    for phase in solution.phases:
        shown = min(phase.end, end) - max(phase.start, start)
        if shown > 0 and (shown > least_time or abs(phase.v_end - phase.v_start) > least_speed):
            kinds.add(phase.kind)
    return kinds


def _draw(
    ax: Axes, solution: Solution, qp: Solution | None, units: Units, start: float, end: float
) -> list[Line2D]:
    p = solution.problem
    t = timeline.times(solution, start, min(end, p.red_until))
    v, top, floor = solution.velocity(t), p.fastest(t), p.slowest(t)
    ax.fill_between(t, v, color=style.WATER, linewidth=0)
    walls = np.column_stack([np.r_[t[::-1], t], np.r_[top[::-1], floor]])
    if start > 0:
        walls = np.insert(walls, len(t), np.nan, axis=0)  # no wall on the left of an inset
    if end >= p.red_until:
        walls = np.vstack([walls, walls[0]])
    handles = ax.plot(*walls.T, color=style.INK, linewidth=1.1, label="tank walls", gid=SCENERY)
    handles += draw_isobars(ax, solution, t, v)
    handles += timeline.mark_end_of_law(ax, solution, end)
    timeline.draw_phases(ax, solution, t, t, v, 3)
    if qp is not None:
        t = timeline.times(qp, start, end)
        handles += ax.plot(t, qp.velocity(t), "k:", lw=1.3, zorder=4, label=timeline.name_of(qp))
    switch = timeline.switch_time(solution)
    if switch is not None:
        handles += timeline.mark_switch(ax, solution, switch, units)
    ax.set(xlim=timeline.limits(start, end), ylim=(-0.03 * top.max(), 1.04 * top.max()))
    return handles
