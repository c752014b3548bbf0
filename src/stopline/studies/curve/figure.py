"""The picture of a switching curve, alone or with the plans that were checked against it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopline.advice.words import EASING_WORDS
from stopline.display.units import Units
from stopline.plots import style, timeline
from stopline.plots.legends import add_legend
from stopline.plots.switching import draw_curve
from stopline.studies.curve.check import Landing
from stopline.studies.curve.record import SwitchingCurve

SIZE = (8.0, 4.5)
# The axis of time goes on for this share beyond the last thing that is drawn.
MARGIN = 0.05
# The plans are thinner than in a tank, since there are many of them.
PLAN_WIDTH = 1.4


def plot_curve(curve: SwitchingCurve, ax: Axes | None, units: Units) -> Axes:
    """What `SwitchingCurve.plot` does. The user's own axes keep their limits and their title."""
    if ax is None:
        return _figure(curve, [], units, shown=True)[1]
    draw_curve(ax, curve.t, curve.v, color=None, label=style.safe(curve.problem.law))
    style.label_axes(ax, "t", "v", units)
    return ax


def curve_figure(curve: SwitchingCurve, landings: Sequence[Landing], units: Units) -> Figure:
    """The curve with the QP's plans, in a figure that no window shows."""
    return _figure(curve, landings, units, shown=False)[0]


def _figure(
    curve: SwitchingCurve, landings: Sequence[Landing], units: Units, shown: bool
) -> tuple[Figure, Axes]:
    p = curve.problem
    figure, ax = style.new_figure(size=SIZE, shown=shown)
    drawn = _worth_drawing(landings)
    handles = _draw_plans(ax, drawn)
    handles += _mark_switches(ax, drawn)
    if curve.trend == "never":
        ax.text(0.99, 0.99, "no switch", ha="right", va="top", transform=ax.transAxes)
    else:
        handles = [*draw_curve(ax, curve.t, curve.v, linewidth=2.0), *handles]

    plans_end = [landing.plan.end_time for landing in drawn if landing.plan is not None]
    end = np.nanmax([*curve.t, *plans_end, 0.0]) or curve.until
    ax.axhline(p.v_max, color=style.FAINT, linewidth=0.6, zorder=1)
    ax.set_xlim(timeline.limits(0.0, (1 + MARGIN) * end))
    ax.set_ylim(-0.03 * p.v_max, 1.08 * p.v_max)
    style.label_axes(ax, "t", "v", units)
    if drawn:
        add_legend(ax, handles, "beside")
    car = style.car_text(p, units, without=("v0", "distance"))
    figure.suptitle(f"Switching curve of {style.safe(p.law)}\n{car}", fontsize="medium", wrap=True)
    return figure, ax


def _worth_drawing(landings: Sequence[Landing]) -> list[Landing]:
    """The plans that were compared with the curve, or all of them if none was."""
    compared = [landing for landing in landings if landing.miss is not None]
    return compared or [landing for landing in landings if landing.plan is not None]


def _draw_plans(ax: Axes, landings: Sequence[Landing]) -> list[Artist]:
    kinds: set[str] = set()
    for plan in (landing.plan for landing in landings if landing.plan is not None):
        t = timeline.times(plan, 0.0, plan.end_time)
        timeline.draw_phases(ax, plan, t, t, plan.velocity(t), PLAN_WIDTH)
        kinds.update(plan.pattern)
    return list(style.phase_handles(kinds - {"stop"}, EASING_WORDS))


def _mark_switches(ax: Axes, landings: Sequence[Landing]) -> list[Artist]:
    marks = {
        "on_curve": ("o", "white", "switch of a QP plan"),
        "missed": ("X", style.PALETTE[7], "switch off the curve"),
    }
    handles: list[Artist] = []
    for outcome, (marker, filling, label) in marks.items():
        points = [(landing.t, landing.v) for landing in landings if landing.outcome == outcome]
        if points:
            t, v = np.array(points).T
            handles += ax.plot(t, v, marker, color="black", mfc=filling, zorder=5, label=label)
    return handles
