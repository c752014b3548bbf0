"""The figure of a sweep: its plans, and their delays and switch velocities against an input."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stopline.advice.words import switch_margin
from stopline.display.units import PLAIN, Units
from stopline.inputs.table import BASELINE_INPUTS, INPUTS
from stopline.plots import style, timeline
from stopline.plots.legends import add_legend
from stopline.plots.water import draw_plan
from stopline.quantities.checks import Array, Indices
from stopline.solution import Solution

Solutions = Sequence[Solution | None]

# More values than this are told apart by a colour bar, if they are numbers.
MOST_IN_LEGEND = 7
# Values that span this ratio, and are mostly small, go on a logarithmic axis.
WIDE_RATIO = 30
# Viridis without its yellow, which is faint on white.
COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
# An axis of results spans at least a fifth of this share of their size.
LEAST_RANGE = 0.1
# Lines often coincide. Each that the legend names is thinner than the last, so none is hidden.
THINNEST = 1.2
WIDTH_STEP = 0.5


class _Input(NamedTuple):
    """An input that varies.

    It has these `distinct` values, each at one of the `places` on an axis. `at_point` says which of
    them each point has.
    """

    key: str
    distinct: list[Any]
    at_point: Indices
    places: Array
    is_numeric: bool

    @classmethod
    def of(cls, key: str, values: Sequence[Any]) -> "_Input":
        by_text = {str(value): value for value in values}  # a value may be a list
        distinct = list(by_text.values())
        at_point = np.array([list(by_text).index(str(value)) for value in values])
        is_numeric = all(map(style.is_number, distinct))
        places = np.array(distinct if is_numeric else range(len(distinct)), dtype=float)
        return cls(key, distinct, at_point, places, is_numeric)

    @property
    def is_logarithmic(self) -> bool:
        least, greatest = self.places.min(), self.places.max()
        is_wide = self.is_numeric and 0 < WIDE_RATIO * least <= greatest
        return bool(is_wide and np.median(self.places) < greatest / 4)

    def colour_scale(self) -> ScalarMappable:
        norm = LogNorm if self.is_logarithmic else Normalize
        return ScalarMappable(norm(self.places.min(), self.places.max()), COLOURS)

    def colours(self) -> Array:
        """The colour of each distinct value."""
        return np.asarray(self.colour_scale().to_rgba(self.places))

    def widths(self) -> Array:
        """The width of the line for each distinct value."""
        count = len(self.distinct)
        if count > MOST_IN_LEGEND:
            return np.full(count, THINNEST)
        return THINNEST + WIDTH_STEP * np.arange(count)[::-1]


def sweep_figure(
    key: str,
    values: Sequence[Any],
    solutions: Solutions,
    units: Units = PLAIN,
    *,
    shown: bool = False,
    second: tuple[str, Sequence[Any]] | None = None,
) -> Figure:
    """The plans over each other, and the delay and the switch velocity against the values.

    `key` names the input that took the `values`, one for each solution. `second` is the same for
    another input, each of whose values gets a colour and a line. A solution is None where there is
    no plan, but not all are. A bar shows how far a switch velocity may be off.
    """
    along = _Input.of(key, values)
    lines = _Input.of(*second) if second else None
    figure, _ = style.new_figure(size=(9, 4.9), shown=shown)
    figure.clear()
    axes = figure.subplot_mosaic([["plans", "delay"], ["plans", "switch"]], width_ratios=[5, 3])
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)

    delays = np.array([s.expected_delay if s else None for s in solutions], dtype=float)
    switches = np.array([s.switch_velocity if s else None for s in solutions], dtype=float)
    margins = np.array([switch_margin(s) * s.problem.v_max if s else 0.0 for s in solutions])
    has_switch = bool(np.isfinite(switches).any())
    _draw_plans(axes["plans"], solutions, lines or along, units)
    _add_key(axes["plans"], solutions, lines or along, has_switch, units)
    _draw_results(axes["delay"], along, lines, delays, np.zeros(len(delays)))
    _draw_results(axes["switch"], along, lines, switches, margins)

    style.label_axis(axes["delay"].yaxis, "delay", units)
    style.label_axis(axes["switch"].yaxis, "switch", units)
    _label_input(axes["switch"].xaxis, key, units)
    if not along.is_numeric:
        names = [_value_text(key, value, units, most=24) for value in along.distinct]
        axes["switch"].set_xticks(along.places, names, rotation=30, ha="right", fontsize="small")
    axes["delay"].sharex(axes["switch"])
    axes["delay"].tick_params(labelbottom=False)
    if not has_switch:
        say(axes["switch"], "no plan switches from\neasing off to full braking")
        axes["switch"].set_yticks([])

    keys = [key, lines.key] if lines else [key]
    if any(name in BASELINE_INPUTS for name in keys):
        axes["delay"].set_title("each delay has its own baseline", fontsize="small")
    figure.suptitle(_title(keys, solutions, units), fontsize="medium", wrap=True)
    return figure


def _draw_plans(ax: Axes, solutions: Solutions, coloured: _Input, units: Units) -> None:
    end = timeline.width(*solutions)
    colours = coloured.colours()
    widths = coloured.widths()
    if len(solutions) > len(coloured.distinct):  # each colour has many plans
        widths = widths * THINNEST / widths.max() + THINNEST / 4
    # A wider line goes under a thinner one.
    for point in np.argsort(coloured.at_point, kind="stable").tolist():
        solution = solutions[point]
        if solution is not None:
            which = coloured.at_point[point]
            draw_plan(ax, solution, units, end, color=colours[which], lw=widths[which])


def _add_key(
    ax: Axes, solutions: Solutions, coloured: _Input, has_switch: bool, units: Units
) -> None:
    """Say what the colours mean, by a legend or a colour bar."""
    drawn = np.unique(coloured.at_point[[solution is not None for solution in solutions]])
    handles = []
    if coloured.is_numeric and len(drawn) > MOST_IN_LEGEND:
        bar = ax.figure.colorbar(coloured.colour_scale(), ax=ax, location="top", aspect=40)
        _label_input(bar.ax.xaxis, coloured.key, units)
    else:
        colours = coloured.colours()
        widths = coloured.widths()
        for which in drawn:
            name = setting_text(coloured.key, coloured.distinct[which], units)
            handles.append(Line2D([], [], color=colours[which], lw=widths[which], label=name))
    if has_switch:
        handles += ax.plot([], [], "ko", mfc="white", markersize=4.5, label="switch")
    add_legend(ax, handles)


def _draw_results(ax: Axes, along: _Input, lines: _Input | None, y: Array, off: Array) -> None:
    """Draw the result `y` of each point against its value, with a bar of ± `off`."""
    x = along.places[along.at_point]
    by_x = np.argsort(x, kind="stable")
    if lines:
        for which, (colour, width) in enumerate(zip(lines.colours(), lines.widths(), strict=True)):
            points = by_x[lines.at_point[by_x] == which]
            ax.plot(x[points], y[points], color=colour, linewidth=width)
    elif along.is_numeric:
        ax.plot(x[by_x], y[by_x], color=style.FAINT, linewidth=1)
    coloured = lines or along
    colours = coloured.colours()[coloured.at_point]
    ax.scatter(x, y, 18, colours, zorder=3, clip_on=False)
    ax.vlines(x, y - off, y + off, color=colours, linewidth=1)

    ax.update_datalim(np.column_stack([x, x]), updatey=False)
    ax.set_xscale("log" if along.is_logarithmic else "linear")
    if np.isfinite(y).any():
        low = np.nanmin(y - off)
        high = np.nanmax(y + off)
        room = max(high - low, LEAST_RANGE * high) / 10  # rounding must not look like a change
        ax.set_ylim(max(low - room, 0), high + room or 1)
    ax.ticklabel_format(axis="y", useOffset=False)


def _title(keys: Collection[str], solutions: Solutions, units: Units) -> str:
    solved = list(filter(None, solutions))
    title = shared_text(keys, solved, units)
    missing = len(solutions) - len(solved)
    if missing:
        what = "values" if len(keys) == 1 else "pairs of values"
        title += f"\n{missing} of the {len(solutions)} {what} gave no plan"
    return title


def shared_text(keys: Collection[str], solved: Sequence[Solution], units: Units) -> str:
    """The numbers that all these problems share, under their law or the ends of its range."""
    first, last = solved[0].problem, solved[-1].problem
    laws = " to ".join(dict.fromkeys(style.safe(p.law, 50) for p in (first, last)))
    car = style.car_text(first, units, without=keys)
    return car if "law" in keys else f"{laws}\n{car}"


def _is_parameter(key: str) -> bool:
    """Whether the user chose this name. It has no unit, even if it is a, v or x."""
    return key != "law" and key not in INPUTS


def _label_input(axis: Axis, key: str, units: Units) -> None:
    if _is_parameter(key):
        axis.set_label_text(style.safe(key))
    else:
        style.label_axis(axis, key, units)


def _value_text(key: str, value: Any, units: Units, most: int = 50) -> str:
    if _is_parameter(key):
        return style.value_text("parameter", value, PLAIN, most)
    return style.value_text(key, value, units, most)


def setting_text(key: str, value: Any, units: Units) -> str:
    """The name of an input or of a law's parameter, and its value."""
    if _is_parameter(key):
        return f"{style.safe(key)} = {_value_text(key, value, units)}"
    return style.input_text(key, value, units)


def say(ax: Axes, text: str) -> None:
    """Write in the middle of axes that have nothing to show."""
    ax.text(0.5, 0.5, text, ha="center", va="center", color=style.INK, transform=ax.transAxes)
