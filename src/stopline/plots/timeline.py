"""The times that a picture of a plan shows, and its curves in the phases' colours."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from stopline.advice.words import switch_text
from stopline.display.units import Units
from stopline.exact import critical_velocity
from stopline.files.trajectory import sample_times
from stopline.laws import Law
from stopline.plots import style
from stopline.quantities.checks import Array, Mask
from stopline.solution import Solution

POINTS = 1200
# More corners than this cannot be told apart in a figure.
MOST_CORNERS = 4000
# If all the slowing down takes less than this share of the width, it is shown enlarged.
TOO_NARROW = 0.08
# No scale is taken from within this share of the width after a pole of the density.
NEAR_POLE = 0.02


def width(*solutions: Solution | None) -> float:
    """Where the picture ends: at q, unless the car stops long before then, or only afterwards."""

    def width_of(plan: Solution) -> float:
        law = plan.problem.law
        end = plan.end_time or min(law.q, 2 * law.mean)
        return law.q if end <= law.q <= 1.5 * end else 1.15 * end

    return max(width_of(plan) for plan in solutions if plan is not None)


def narrow_end(solution: Solution, end: float) -> tuple[float, float] | None:
    """The times around the slowing down, if a picture up to `end` is too wide to show it."""
    leaves = max((p.end for p in solution.phases if p.kind == "vmax"), default=0.0)
    slowing = solution.end_time - leaves
    if not (leaves and 0 < slowing < TOO_NARROW * end):
        return None
    return leaves - slowing / 3, min(solution.end_time + slowing / 5, solution.problem.red_until)


def limits(start: float, end: float) -> tuple[float, float]:
    """The limits of an axis, with a margin that keeps thick lines whole."""
    margin = (end - start) / 100
    return start - margin, end + margin


def times(solution: Solution, start: float, end: float) -> Array:
    """Times that show every corner of the plan and of the walls, and every jump of the density."""
    p = solution.problem
    jumps, grid = (
        thinned(t[(start <= t) & (t <= end)])
        for t in (p.law.breakpoints, np.empty(0) if solution.grid is None else solution.grid)
    )
    corners = [p.time_to_v_max, *p.stopping.corners(p.v0, -p.a0)]
    t = [np.linspace(start, end, POINTS), sample_times(solution), corners, grid]
    return np.unique(np.clip(np.concatenate([*t, jumps, np.nextafter(jumps, 0.0)]), start, end))


def thinned(t: Array) -> Array:
    """No more of these times than a figure can show."""
    return t[:: 1 + len(t) // MOST_CORNERS]


def clear_of_poles(law: Law, t: Array) -> Mask:
    """Which of these times are not just after one at which the density is unbounded."""
    since = t[:, None] - np.array(law.unbounded_at)
    return ~((since >= 0) & (since < NEAR_POLE * np.ptp(t))).any(axis=1)


def draw_phases(ax: Axes, solution: Solution, t: Array, x: Array, y: Array, thick: float) -> None:
    """Draw the curve (x, y), which is sampled at the times `t`, in the colour of each phase."""
    cuts = np.searchsorted(t, [(phase.start, phase.end) for phase in solution.phases])
    curve = np.column_stack([x, y])
    parts = [curve[first : last + 1] for first, last in cuts]
    colours = [style.PHASE_COLOURS[kind] for kind in solution.pattern]
    ax.add_collection(LineCollection(parts, colors=colours, linewidths=thick, zorder=3))


def switch_time(solution: Solution) -> float | None:
    """When the last switch from el to beta happens."""
    phase = solution._switch_phase
    return None if phase is None else phase.start


def has_v_c(solution: Solution) -> bool:
    """Whether the switch velocity is the paper's v_c, which is the same from every start."""
    problem = solution.problem
    return not problem.extensions and critical_velocity(problem) is not None


def mark_switch(ax: Axes, solution: Solution, where: float, units: Units) -> list[Line2D]:
    """Circle the switch velocity at this place on the horizontal axis."""
    speed = style.safe(switch_text(solution, units.speed))
    label = f"switch, $v_c$ = {speed}" if has_v_c(solution) else f"switch at {speed}"
    height = np.array([solution.switch_velocity])
    return ax.plot(where, height, "ko", mfc="white", zorder=5, label=label)


def mark_end_of_law(ax: Axes, solution: Solution, end: float) -> list[Line2D]:
    """Mark q, if a safe plan goes on beyond it."""
    q = solution.problem.law.q
    if q >= end:
        return []
    return [ax.axvline(q, color=style.INK, lw=0.9, ls="-.", label="latest green expected")]


def name_of(solution: Solution) -> str:
    """What a legend calls a solution that is drawn over another."""
    return f"QP, {solution.cells:,} cells" if solution.cells else style.safe(solution.solver)
