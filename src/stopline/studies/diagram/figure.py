"""A phase diagram: patterns in colour over the (d, v0) plane, under the paper's boundaries."""

import zlib
from string import ascii_uppercase
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, hsv_to_rgb, to_rgb
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from stopline.advice.words import EASING_WORDS, PHASE_WORDS
from stopline.display.units import Units
from stopline.plots import style
from stopline.plots.legends import add_legend
from stopline.plots.style import INK, PALETTE
from stopline.quantities.checks import Array
from stopline.studies.diagram.record import PhaseDiagram, rows, with_status
from stopline.studies.paper import Order

# The paper's patterns take their hue from how they start, and their depth from how they stop.
HUES = {
    ("alpha",): PALETTE[0],
    ("alpha", "vmax"): PALETTE[1],
    ("beta",): PALETTE[3],
    ("vmax",): PALETTE[4],
    (): PALETTE[2],
}
DEPTHS = {("el",): 0.18, ("el", "stop"): 0.4, ("el", "beta", "stop"): 0.65, ("beta", "stop"): 0.95}
PAPER_COLOURS = {
    start + descent: 1 - depth * (1 - np.array(to_rgb(hue)))
    for start, hue in HUES.items()
    for descent, depth in DEPTHS.items()
}
# More patterns than this are coloured by their number of phases.
MOST_PATTERNS = 17
SIZE = (7, 6)
# A legend with lines of this many letters fits one column of a journal.
LINE_LENGTH = 50
LINE_STYLES = ("-", "--", "-.", ":")


def pattern_colour(pattern: Order) -> Array:
    """A pattern's colour in every diagram. One that the paper lacks takes it from its name."""
    if pattern in PAPER_COLOURS:
        return PAPER_COLOURS[pattern]
    hue, depth, light, _ = np.array(list(zlib.crc32(",".join(pattern).encode()).to_bytes(4))) / 255
    return hsv_to_rgb([hue, 0.25 + 0.45 * depth, 0.65 + 0.3 * light])


def plot_diagram(
    diagram: PhaseDiagram, ax: Axes | None, mark: bool, units: Units, shown: bool = True
) -> Any:
    """Draw the diagram, and return the axes. In a user's own, the legend stays inside."""
    figure, ax = style.new_figure(size=SIZE, shown=shown) if ax is None else (None, ax)
    _draw(ax, diagram, mark, units)
    if figure:
        figure.keep_legend(ax, ax.get_legend_handles_labels()[0], "below")
    else:
        add_legend(ax, ax.get_legend_handles_labels()[0])
    return ax


def _draw(ax: Axes, diagram: PhaseDiagram, mark: bool, units: Units) -> None:
    """Colour each point by its pattern or, if there are too many, by its number of phases."""
    patterns, problem = list(diagram.patterns), diagram.problem
    if len(patterns) <= MOST_PATTERNS:
        _colour_by_pattern(ax, diagram, patterns)
    else:
        _colour_by_length(ax, diagram)
    half_d, half_v = diagram.distances[0] / 2, diagram.speeds[1] / 2
    nearest, furthest = half_d, diagram.distances[-1] + half_d
    for curve, line in zip(diagram._boundaries, LINE_STYLES, strict=False):
        d = curve.distance(v0 := np.linspace(*curve.speeds, 200))
        label = _with_symbols(curve.name) + ("" if curve.printed else " (not in the paper)")
        if ((nearest < d) & (d < furthest)).any():
            ax.plot(d, v0, line, color="black", linewidth=1.4, label=label)
    for points, marker, label in (
        (diagram.disagreements, "x", "disagrees with the boundaries"),
        (with_status(diagram, "failed"), "+", "not solved"),
    ):
        if points:
            d, v = [p.distance for p in points], [p.v0 for p in points]
            ax.plot(d, v, marker, color="black", markersize=5, label=f"{label} ({len(points)})")
    if mark and nearest <= problem.distance <= furthest:
        start = problem.distance, problem.v0
        ax.plot(*start, "k*", ms=14, mfc="white", clip_on=False, zorder=3, label="your problem")
    ax.set(xlim=(nearest, furthest), ylim=(-half_v, diagram.speeds[-1] + half_v))
    style.label_axes(ax, "distance", "v0", units)
    car = style.car_text(problem, units, without=("distance", "v0"))
    ax.set_title(f"{style.safe(problem.law)}\n{car}", fontsize="medium", wrap=True)
    if with_status(diagram, "infeasible"):
        ax.fill([], [], facecolor="white", edgecolor=INK, linewidth=0.5, label="cannot stop")


def _with_symbols(text: str) -> str:
    return text.replace("v_max", style.SYMBOLS["v_max"][1]).replace("v_c", "$v_c$")


def _colour_by_pattern(ax: Axes, diagram: PhaseDiagram, patterns: list[Order]) -> None:
    """Each region also gets the letter that the terminal's map gives it, for printing in grey."""
    index = {pattern: i for i, pattern in enumerate(patterns)}
    values = np.array([[index.get(p.pattern, np.nan) for p in row] for row in rows(diagram)])
    colours = [pattern_colour(pattern) for pattern in patterns]
    palette, last = ListedColormap(colours or ["white"]), len(colours) - 0.5
    ax.pcolormesh(diagram.distances, diagram.speeds, values, cmap=palette, vmin=-0.5, vmax=last)
    p = diagram.problem
    words = EASING_WORDS if p.law.non_increasing and not p.extensions else PHASE_WORDS
    for i, (pattern, letter) in enumerate(zip(patterns, ascii_uppercase, strict=False)):
        told = f"{letter}: {', '.join(words[kind] for kind in pattern)}"
        label = fill(told, LINE_LENGTH, max_lines=3, placeholder=f" … ({len(pattern)} phases)")
        ax.fill([], [], color=colours[i], linewidth=0, label=label)
        depth = distance_transform_edt(np.pad(values == i, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        row, column = deepest[len(deepest) // 2]
        ax.text(diagram.distances[column], diagram.speeds[row], letter, ha="center", va="center")


def _colour_by_length(ax: Axes, diagram: PhaseDiagram) -> None:
    table, d, v0 = rows(diagram), diagram.distances, diagram.speeds
    lengths = np.array([[len(point.pattern) or np.nan for point in row] for row in table])
    mesh = ax.pcolormesh(d, v0, lengths, cmap="viridis_r", alpha=0.7)
    ax.figure.colorbar(mesh, ax=ax, label="number of phases", ticks=MaxNLocator(integer=True))
    for label, holds, line in (
        ("starts with full braking", lambda pattern: pattern[:1] == ("beta",), "--"),
        (_with_symbols("reaches v_max"), lambda pattern: "vmax" in pattern, "-"),
    ):
        inside = np.array([[holds(p.pattern) if p.pattern else np.nan for p in r] for r in table])
        if np.nanmin(inside) < np.nanmax(inside):
            ax.contour(d, v0, inside, [0.5], colors=INK, linestyles=line, linewidths=1)
            ax.plot([], [], line, color=INK, linewidth=1, label=f"edge of: {label}")
