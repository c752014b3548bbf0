"""A phase diagram: patterns in colour over the (d, v0) plane, under the paper's boundaries."""

import zlib
from collections.abc import Callable, Sequence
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
from stopline.quantities.checks import Array, Mask
from stopline.studies.diagram.record import Disagreement, PhaseDiagram, Point, with_status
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
    checksum = zlib.crc32(",".join(pattern).encode())
    hue, saturation, brightness, _ = (byte / 255 for byte in checksum.to_bytes(4))
    # Neither grey nor dark, so that black lines and letters show on it.
    return hsv_to_rgb([hue, 0.25 + 0.45 * saturation, 0.65 + 0.3 * brightness])


def plot_diagram(
    diagram: PhaseDiagram, ax: Axes | None, mark: bool, units: Units, shown: bool = True
) -> Any:
    """Draw the diagram, and return the axes. In a user's own, the legend stays inside."""
    figure = None
    if ax is None:
        figure, ax = style.new_figure(size=SIZE, shown=shown)
    _draw(ax, diagram, mark, units)
    handles, _ = ax.get_legend_handles_labels()
    if figure is None:
        add_legend(ax, handles)
    else:
        figure.keep_legend(ax, handles, "below")
    return ax


def _draw(ax: Axes, diagram: PhaseDiagram, mark: bool, units: Units) -> None:
    """Colour each point by its pattern or, if there are too many, by its number of phases."""
    problem = diagram.problem
    if len(diagram.patterns) <= MOST_PATTERNS:
        _colour_by_pattern(ax, diagram)
    else:
        _colour_by_length(ax, diagram)

    # Each point is the middle of a cell, so the axes reach half a step further.
    half_distance = diagram.distances[0] / 2
    half_speed = diagram.speeds[1] / 2
    nearest = half_distance
    furthest = diagram.distances[-1] + half_distance
    _draw_boundaries(ax, diagram, nearest, furthest)
    _mark_points(ax, diagram.disagreements, "x", "disagrees with the boundaries")
    _mark_points(ax, with_status(diagram, "failed"), "+", "not solved")
    if mark and nearest <= problem.distance <= furthest:
        start = problem.distance, problem.v0
        ax.plot(*start, "k*", ms=14, mfc="white", clip_on=False, zorder=3, label="your problem")
    if with_status(diagram, "infeasible"):  # an empty patch, for the legend
        ax.fill([], [], facecolor="white", edgecolor=INK, linewidth=0.5, label="cannot stop")

    ax.set(xlim=(nearest, furthest), ylim=(-half_speed, diagram.speeds[-1] + half_speed))
    style.label_axes(ax, "distance", "v0", units)
    car = style.car_text(problem, units, without=("distance", "v0"))
    ax.set_title(f"{style.safe(problem.law)}\n{car}", fontsize="medium", wrap=True)


def _draw_boundaries(ax: Axes, diagram: PhaseDiagram, nearest: float, furthest: float) -> None:
    """Draw those of the paper's boundaries that pass between two distances."""
    for curve, line_style in zip(diagram._boundaries, LINE_STYLES, strict=False):
        v0 = np.linspace(*curve.speeds, 200)
        distance = curve.distance(v0)
        label = _with_symbols(curve.name)
        if not curve.printed:
            label += " (not in the paper)"
        if ((nearest < distance) & (distance < furthest)).any():
            ax.plot(distance, v0, line_style, color="black", linewidth=1.4, label=label)


def _mark_points(ax: Axes, points: Sequence[Point | Disagreement], marker: str, label: str) -> None:
    if not points:
        return
    distances = [point.distance for point in points]
    speeds = [point.v0 for point in points]
    ax.plot(
        distances, speeds, marker, color="black", markersize=5, label=f"{label} ({len(points)})"
    )


def _with_symbols(text: str) -> str:
    return text.replace("v_max", style.SYMBOLS["v_max"][1]).replace("v_c", "$v_c$")


def _table(diagram: PhaseDiagram, value_of: Callable[[Order], float]) -> Array:
    """A value for each point's pattern, in one row for each speed. NaN where there is none."""
    values = [value_of(point.pattern) if point.pattern else np.nan for point in diagram.points]
    return np.array(values, dtype=float).reshape(len(diagram.speeds), len(diagram.distances))


def _colour_by_pattern(ax: Axes, diagram: PhaseDiagram) -> None:
    """Each region also gets the letter that the terminal's map gives it, for printing in grey."""
    patterns = list(diagram.patterns)
    indices = _table(diagram, patterns.index)
    colours = [pattern_colour(pattern) for pattern in patterns]
    palette = ListedColormap(colours or ["white"])
    last = len(colours) - 0.5
    ax.pcolormesh(diagram.distances, diagram.speeds, indices, cmap=palette, vmin=-0.5, vmax=last)

    p = diagram.problem
    words = EASING_WORDS if p.law.non_increasing and not p.extensions else PHASE_WORDS
    for i, pattern in enumerate(patterns):
        letter = ascii_uppercase[i]
        told = f"{letter}: {', '.join(words[kind] for kind in pattern)}"
        label = fill(told, LINE_LENGTH, max_lines=3, placeholder=f" … ({len(pattern)} phases)")
        ax.fill([], [], color=colours[i], linewidth=0, label=label)  # for the legend
        row, column = _innermost(indices == i)
        ax.text(diagram.distances[column], diagram.speeds[row], letter, ha="center", va="center")


def _innermost(region: Mask) -> tuple[int, int]:
    """The row and the column of a region's point that is furthest from its edge."""
    depth = distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    deepest = np.argwhere(depth == depth.max())
    row, column = deepest[len(deepest) // 2]
    return row, column


def _colour_by_length(ax: Axes, diagram: PhaseDiagram) -> None:
    lengths = _table(diagram, len)
    mesh = ax.pcolormesh(diagram.distances, diagram.speeds, lengths, cmap="viridis_r", alpha=0.7)
    ax.figure.colorbar(mesh, ax=ax, label="number of phases", ticks=MaxNLocator(integer=True))

    brakes_first = _table(diagram, lambda pattern: pattern[0] == "beta")
    reaches_v_max = _table(diagram, lambda pattern: "vmax" in pattern)
    _draw_edge(ax, diagram, brakes_first, "--", "starts with full braking")
    _draw_edge(ax, diagram, reaches_v_max, "-", _with_symbols("reaches v_max"))


def _draw_edge(ax: Axes, diagram: PhaseDiagram, inside: Array, line_style: str, name: str) -> None:
    """Draw the edge of the region in which `inside` is 1, if it has one."""
    if np.nanmin(inside) == np.nanmax(inside):
        return
    axes = diagram.distances, diagram.speeds
    ax.contour(*axes, inside, [0.5], colors=INK, linestyles=line_style, linewidths=1)
    ax.plot([], [], line_style, color=INK, linewidth=1, label=f"edge of: {name}")  # for the legend
