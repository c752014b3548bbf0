"""Errors against cells and against time, on logarithmic axes."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, StrMethodFormatter

from stopline.plots import style
from stopline.plots.legends import add_legend
from stopline.studies.converge.record import Convergence
from stopline.studies.converge.trials import GRIDS, MEASURES, points

TITLES = {
    "velocity_error": "Greatest error in speed / $v_\\mathrm{max}$",
    "velocity_error_l2": "RMS error in speed / $v_\\mathrm{max}$",
    "delay_error": "Error in the delay",
    "switch_time_error": "Error in the switch times",
    "switch_velocity_error": "Error in $v_c$ / $v_\\mathrm{max}$",
    "velocity_bound": "Bound on RMS speed error / $v_\\mathrm{max}$",
    "delay_gap": "Gap between the delay bounds",
}
AXES = {"cells": "cells", "seconds": "time to solve (s)"}
COLUMNS = 3
# The colour and the marker of each kind of grid.
COLOURS = {"uniform": style.PALETTE[0], "adaptive": style.PALETTE[1]}
MARKERS = {"uniform": "o", "adaptive": "s"}
# Where each order is written, and how it is aligned. The errors fall to the right, which leaves
# these two corners free.
ORDER_PLACES = {"uniform": (0.98, 0.92, "right"), "adaptive": (0.03, 0.08, "left")}


def plot_convergence(study: Convergence, measure: str, against: str, ax: Axes | None) -> Axes:
    """Draw one measure against ``"cells"`` or ``"seconds"``, and return the axes.

    An error at rounding level is drawn at that level, on a dotted line.
    """
    ax = style.axes_or_new(ax)
    _draw(ax, study, measure, against)
    ax.set_ylabel(TITLES[measure])
    add_legend(ax, ax.get_legend_handles_labels()[0])
    return ax


def convergence_figure(study: Convergence) -> Figure:
    """Every measure that the study has against cells, and the first against time as well."""
    shown = _panels(study)
    columns = 2 if len(shown) in (2, 4) else COLUMNS
    rows = math.ceil(len(shown) / columns)
    figure, axes = style.new_figure(rows, columns, (3.4 * columns, 2.8 * rows + 0.8), squeeze=False)
    entries: dict[object, Artist] = {}
    for ax, (measure, against) in zip(axes.flat, shown, strict=False):
        _draw(ax, study, measure, against)
        ax.set_title(TITLES[measure] if against == "cells" else "The same, by time", size="medium")
        entries |= {line.get_label(): line for line in ax.get_legend_handles_labels()[0]}
    for ax in axes.flat[len(shown) :]:
        ax.remove()
    if entries:
        note = "Lower is better. Order p: the error falls as 1 / cellsᵖ."
        handles = list(entries.values())
        figure.legend(
            handles=handles, loc="outside lower center", ncols=4, frameon=False, title=note
        )
    figure.suptitle(style.safe(study.problem.law))
    return figure


def _panels(study: Convergence) -> list[tuple[str, str]]:
    """The measure of each panel, and what it is drawn against."""
    measures = MEASURES[study.reference]
    known = [name for name in measures if _has_points(study, name)]
    first = known[0] if known else measures[0]
    return [(first, "cells"), (first, "seconds")] + [(name, "cells") for name in known[1:]]


def _has_points(study: Convergence, measure: str) -> bool:
    return any(points(study.trials, grid, measure) for grid in GRIDS)


def _draw(ax: Axes, study: Convergence, measure: str, against: str) -> None:
    ax.set(xscale="log", yscale="log", xlabel=AXES[against])
    if not _has_points(study, measure):
        ax.set(xlim=(1, 10), ylim=(1, 10))
        ax.set_axis_off()
        ax.text(0.5, 0.5, "nothing to measure", ha="center", transform=ax.transAxes)
        return

    rounding = study._shown(measure, study.rounding[measure])
    lowest = np.inf
    for grid in GRIDS:
        found = points(study.trials, grid, measure, against)
        if not found:
            continue
        x, errors = np.transpose(found)
        errors = study._shown(measure, errors)
        lowest = min(lowest, errors.min())
        ax.plot(
            x,
            np.maximum(errors, rounding),
            marker=MARKERS[grid],
            linestyle="-" if against == "cells" else "none",  # times need not rise with the cells
            markersize=4,
            linewidth=1.3,
            color=COLOURS[grid],
            label=f"{grid} grid",
        )
        order = study.orders[grid][measure]
        if against == "cells" and order is not None:
            across, up, side = ORDER_PLACES[grid]
            text = f"order {order:.1f}"
            ax.text(across, up, text, ha=side, color=COLOURS[grid], transform=ax.transAxes)

    if lowest <= rounding:
        ax.axhline(rounding, color=style.FAINT, linestyle=":", label="rounding level")
    if measure == study.advice.measure:
        ax.axhline(study.advice.tol, color=style.INK, ls="--", lw=0.8, label="tol asked for")
    _style_axes(ax, against)


def _style_axes(ax: Axes, against: str) -> None:
    ax.set_ymargin(0.15)
    ax.grid(color="#EEEEEE")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if against == "seconds" else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_minor_locator(NullLocator())
