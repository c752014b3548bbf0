"""A phase diagram: patterns in colour over the (d, v0) plane, under the paper's boundaries."""

from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from stopline.advice.words import EASING_WORDS, PHASE_WORDS
from stopline.plots.style import INK, PALETTE, add_legend, new_figure, safe
from stopline.studies.diagram.record import PhaseDiagram, car_words, rows, with_status

# The shared palette without its black, which the boundaries need, then more for rarer patterns.
REGION_COLOURS = (
    *(colour for colour in PALETTE if colour != "#000000"),
    *(to_hex(colormaps["tab20b"](i)) for i in (0, 12, 4, 16, 8, 2, 14, 6, 19, 11)),
)
SIZE = (8, 6.5)
LINE_STYLES = ("-", "--", "-.", ":")


def diagram_figure(diagram: PhaseDiagram, *, mark: bool = True, si: bool = False) -> Figure:
    """The diagram alone in a figure, with room for its legend."""
    figure, ax = new_figure(size=SIZE)
    _draw(ax, diagram, mark, si)
    _legend_below(ax)
    return figure


def plot_phase_diagram(
    diagram: PhaseDiagram, ax: Axes | None = None, *, mark: bool = True, si: bool = False
) -> Axes:
    """Draw the diagram. In axes that are not our own, the legend stays inside."""
    axes = new_figure(size=SIZE, shown=True)[1] if ax is None else ax
    _draw(axes, diagram, mark, si)
    if ax is None:
        _legend_below(axes)
    else:
        add_legend(ax, ax.get_legend_handles_labels()[0], beside=False)
    return axes


def _legend_below(ax: Axes) -> None:
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, frameon=False, fontsize=8)


def _draw(ax: Axes, diagram: PhaseDiagram, mark: bool, si: bool) -> None:
    """Colour each point by its pattern or, if there are too many, by its number of phases."""
    patterns, problem = list(diagram.patterns), diagram.problem
    if len(patterns) <= len(REGION_COLOURS):
        _colour_by_pattern(ax, diagram, patterns)
    else:
        _colour_by_length(ax, diagram)
    for curve, style in zip(diagram._boundaries, cycle(LINE_STYLES)):
        v0 = np.linspace(*curve.speeds, 200)
        label = curve.name + ("" if curve.printed else " (not in the paper)")
        ax.plot(curve.distance(v0), v0, style, color="black", linewidth=1.4, label=label)
    for points, marker, label in (
        (diagram.disagreements, "x", "disagrees with the boundaries"),
        (with_status(diagram, "failed"), "+", "not solved"),
    ):
        if points:
            d, v = [p.distance for p in points], [p.v0 for p in points]
            ax.plot(d, v, marker, color="black", markersize=5, label=f"{label} ({len(points)})")
    if mark and problem.distance <= diagram.distances[-1]:
        star: dict[str, Any] = {
            "markersize": 14,
            "markerfacecolor": "white",
            "clip_on": False,
            "zorder": 3,
        }
        ax.plot([problem.distance], [problem.v0], "*", color="black", label="your problem", **star)
    half_d, half_v = diagram.distances[0] / 2, diagram.speeds[1] / 2
    ax.set_xlim(half_d, diagram.distances[-1] + half_d)
    ax.set_ylim(-half_v, diagram.speeds[-1] + half_v)
    ax.set(
        xlabel="distance to the light, d" + " (m)" * si, ylabel="initial speed, v0" + " (m/s)" * si
    )
    ax.set_title(f"{safe(problem.law)}\n{', '.join(car_words(problem))}", fontsize="medium")
    if with_status(diagram, "infeasible"):
        ax.fill([], [], facecolor="white", edgecolor=INK, linewidth=0.5, label="cannot stop")


def _colour_by_pattern(ax: Axes, diagram: PhaseDiagram, patterns: list[tuple[str, ...]]) -> None:
    index = {pattern: i for i, pattern in enumerate(patterns)}
    values = [[index.get(point.pattern, np.nan) for point in row] for row in rows(diagram)]
    colours, top = ListedColormap(REGION_COLOURS), len(REGION_COLOURS) - 0.5
    ax.pcolormesh(
        diagram.distances, diagram.speeds, values, cmap=colours, vmin=-0.5, vmax=top, alpha=0.7
    )
    p = diagram.problem
    only_slows = p.law.non_increasing and not p.extensions
    words = EASING_WORDS if only_slows else PHASE_WORDS
    for pattern, colour in zip(patterns, REGION_COLOURS, strict=False):
        told = ", ".join(words[kind] for kind in pattern)
        label = fill(told, 62, max_lines=2, placeholder=f" … ({len(pattern)} phases)")
        ax.fill([], [], color=colour, alpha=0.7, linewidth=0, label=label)


def _colour_by_length(ax: Axes, diagram: PhaseDiagram) -> None:
    table, d, v0 = rows(diagram), diagram.distances, diagram.speeds
    lengths = np.array([[len(point.pattern) or np.nan for point in row] for row in table])
    mesh = ax.pcolormesh(d, v0, lengths, cmap="viridis_r", alpha=0.7)
    ax.figure.colorbar(mesh, ax=ax, label="number of phases", ticks=MaxNLocator(integer=True))
    for label, holds, style in (
        ("starts with full braking", lambda pattern: pattern[:1] == ("beta",), "--"),
        ("reaches v_max", lambda pattern: "vmax" in pattern, "-"),
    ):
        inside = np.array([[holds(p.pattern) if p.pattern else np.nan for p in r] for r in table])
        if np.nanmin(inside) < np.nanmax(inside):
            ax.contour(d, v0, inside, [0.5], colors=INK, linestyles=style, linewidths=1)
            ax.plot([], [], style, color=INK, linewidth=1, label=f"edge of: {label}")
