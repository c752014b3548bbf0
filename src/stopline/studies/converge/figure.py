"""Errors against cells and against time, on logarithmic axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from stopline.plots import style
from stopline.studies.converge import GRIDS, MEASURES, Convergence, points

TITLES = {
    "velocity_error": "greatest speed error / v_max",
    "velocity_error_l2": "L2 speed error / v_max",
    "delay_error": "delay error",
    "switch_time_error": "switch time error",
    "switch_velocity_error": "v_c error",
    "velocity_bound": "bound on RMS speed error at green / v_max",
    "delay_gap": "gap between the delay bounds",
}


def plot_convergence(
    study: Convergence, measure: str, against: str = "cells", ax: Axes | None = None
) -> Axes:
    """Draw one measure against ``"cells"`` or ``"seconds"``, and return the axes.

    An error at rounding level is drawn at that level, on a dotted line.
    """
    ax, rounding = style.axes_or_new(ax), study.rounding[measure]
    ax.set(xscale="log", yscale="log", xlabel=against)
    lowest = np.inf
    for grid, colour, marker in zip(GRIDS, style.PALETTE, "os", strict=False):
        if found := points(study.trials, grid, measure, against):
            x, error = np.transpose(found)
            order, lowest = study.orders[grid][measure], min(lowest, error.min())
            label = grid if order is None else f"{grid}, order {order:.1f}"
            line = marker + "-" * (against == "cells")
            ax.plot(x, np.maximum(error, rounding), line, ms=4, lw=1, color=colour, label=label)
    if lowest <= rounding:
        ax.axhline(rounding, color=style.FAINT, linestyle=":")
    if lowest == np.inf:
        ax.set(xlim=(1, 10), ylim=(1, 10))
        ax.set_axis_off()
        ax.text(0.5, 0.5, "nothing to measure", ha="center", transform=ax.transAxes)
    elif against == "cells":
        ax.legend(frameon=False, fontsize="x-small")
        ax.set_ymargin(0.2)
    ax.xaxis.set_minor_formatter(NullFormatter())
    return ax


def convergence_figure(study: Convergence, title: str = "") -> Figure:
    """Every measure that the study has: against cells above, and against time below."""
    measures = MEASURES[study.reference]
    known = [m for m in measures if any(points(study.trials, grid, m) for grid in GRIDS)]
    shown = known or measures[:1]
    size = (max(2.7 * len(shown), 8.0), 5.6)
    figure, axes = style.new_figure(2, len(shown), size, squeeze=False, sharex="row", sharey="col")
    for measure, (top, bottom) in zip(shown, axes.T, strict=True):
        plot_convergence(study, measure, "cells", top).set_title(TITLES[measure], fontsize="medium")
        plot_convergence(study, measure, "seconds", bottom)
    figure.suptitle(style.safe(title), fontsize="medium")
    return figure
