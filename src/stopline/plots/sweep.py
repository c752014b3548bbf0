"""Pictures of the plans for several values of one input: a figure, and the tank as a film."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import animation, colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from stopline.advice.words import switch_margin
from stopline.display.units import PLAIN, Units
from stopline.files.output import PathLike, animation_format, write_bytes
from stopline.plots import style, timeline
from stopline.plots.legends import add_legend
from stopline.plots.water import draw_plan, draw_tank
from stopline.solution import Solution

Solutions = Sequence[Solution | None]

# More plans than this are told apart by a colour bar, if their values are numbers.
MOST_IN_LEGEND = 7
# Values that span this ratio, and are mostly small, go on a logarithmic axis.
WIDE_RATIO = 30
# Viridis without its yellow, which is faint on white.
COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
# An axis of results spans at least a fifth of this share of their size.
LEAST_RANGE = 0.1
FILM_SECONDS, FILM_DPI = 5, 100
# Matplotlib's page loads its buttons' icons from the network. These characters replace them.
BUTTONS = {
    **{"minus": "−", "plus": "+", "pause": "❙❙", "play": "▶", "play fa-flip-horizontal": "◀"},
    **{"fast-backward": "|◀◀", "step-backward": "|◀", "step-forward": "▶|", "fast-forward": "▶▶|"},
}
PAGE = '<!DOCTYPE html>\n<meta charset="utf-8">\n<title>stopline</title>\n'


def sweep_figure(
    key: str,
    values: Sequence[Any],
    solutions: Solutions,
    units: Units = PLAIN,
    *,
    shown: bool = False,
) -> Figure:
    """The plans over each other, and the delay and the switch velocity against the values.

    `key` names the input that took the `values`. A solution is None where there is no plan, but
    not all are. A bar shows how far a switch velocity may be off.
    """
    solved = list(filter(None, solutions))
    figure, _ = style.new_figure(size=(9, 4.2), shown=shown)
    figure.clear()
    axes = figure.subplot_mosaic([["plans", "delay"], ["plans", "switch"]], width_ratios=[5, 3])
    numeric = all(map(style.is_number, values))
    x = np.array(values if numeric else range(len(values)), dtype=float)
    wide = numeric and 0 < WIDE_RATIO * x.min() <= x.max() and np.median(x) < x.max() / 4
    scale = ScalarMappable((LogNorm if wide else Normalize)(x.min(), x.max()), COLOURS)
    colours = scale.to_rgba(x)

    end = timeline.width(*solutions)
    # Plans often coincide. Each that the legend names is thinner than the last, so none is hidden.
    widths = np.linspace(1.2 + 0.5 * (len(x) - 1) * (len(x) <= MOST_IN_LEGEND), 1.2, len(x))
    for value, solution, colour, width in zip(values, solutions, colours, widths, strict=True):
        if solution is not None:
            name = style.input_text(key, value, units)
            draw_plan(axes["plans"], solution, units, end, color=colour, lw=width, label=name)
    handles = axes["plans"].get_legend_handles_labels()[0]
    if numeric and len(solved) > MOST_IN_LEGEND:
        bar, handles = figure.colorbar(scale, ax=axes["plans"], location="top", aspect=40), []
        style.label_axis(bar.ax.xaxis, key, units)
    if switches := any(solution.switch_velocity is not None for solution in solved):
        handles += axes["plans"].plot([], [], "ko", mfc="white", markersize=4.5, label="switch")
    add_legend(axes["plans"], handles)

    margins = np.array([switch_margin(s) * s.problem.v_max if s else 0.0 for s in solutions])
    for name, attribute, off in (
        ("delay", "expected_delay", 0),
        ("switch", "switch_velocity", margins),
    ):
        ax = axes[name]
        y = np.array([s and getattr(s, attribute) for s in solutions], dtype=float)
        if numeric:
            ax.plot(np.sort(x), y[x.argsort()], color=style.FAINT, linewidth=1)
        ax.scatter(x, y, 18, colours, zorder=3, clip_on=False)
        ax.vlines(x, y - off, y + off, color=colours, linewidth=1)
        ax.update_datalim(np.column_stack([x, x]), updatey=False)
        ax.set_xscale("log" if wide else "linear")
        if np.isfinite(y).any():
            low, high = np.nanmin(y - off), np.nanmax(y + off)
            room = max(high - low, LEAST_RANGE * high) / 10  # rounding must not look like a change
            ax.set_ylim(max(low - room, 0), high + room or 1)
        ax.ticklabel_format(axis="y", useOffset=False)
        style.label_axis(ax.yaxis, name, units)
    _label_values(axes["switch"], key, values, numeric, units)
    axes["delay"].sharex(axes["switch"])
    axes["delay"].tick_params(labelbottom=False)
    if not switches:
        _say(axes["switch"], "no plan switches from\neasing off to full braking")
        axes["switch"].set_yticks([])
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)
    title = _shared(key, solved, units)
    if missing := len(values) - len(solved):
        title += f"\n{missing} of the {len(values)} values gave no plan"
    figure.suptitle(title, fontsize="medium", wrap=True)
    return figure


def write_animation(
    path: PathLike,
    key: str,
    values: Sequence[Any],
    solutions: Solutions,
    units: Units = PLAIN,
) -> None:
    """Write the tank for each value in turn, as a GIF or as one page with a slider."""
    solved, ending = list(filter(None, solutions)), animation_format(path)
    end = timeline.width(*solved)
    top = max(float(np.max(s.problem.fastest([0, end]))) for s in solved)
    figure, ax = style.new_figure(size=(7, 3.8))
    # The axes stay put while the legend changes.
    figure.set_layout_engine("none")
    ax.set_position((0.1, 0.13, 0.62, 0.67))
    figure.suptitle(_shared(key, solved, units), fontsize="medium", wrap=True)
    rate = int(np.clip(len(values) / FILM_SECONDS, 1, 25))
    writer: animation.AbstractMovieWriter = animation.PillowWriter(rate)
    if ending == "html":
        writer = animation.HTMLWriter(rate, embed_frames=True, embed_limit=np.inf)

    with tempfile.TemporaryDirectory() as folder:
        with writer.saving(figure, film := Path(folder, f"film.{ending}"), FILM_DPI):
            for value, solution in zip(values, solutions, strict=True):
                ax.clear()
                text = style.input_text(key, value, units)
                if solution is None:
                    style.label_axes(ax, "t", "v", units)
                    _say(ax, "no plan")
                else:
                    add_legend(ax, draw_tank(ax, solution, None, units, end), "beside")
                    delay = style.unit_of("t", units).text(solution.expected_delay, 4)
                    text += f":  expected delay {delay}"
                ax.set(xlim=timeline.limits(0, end), ylim=(-0.03 * top, 1.04 * top))
                ax.set_title(text, loc="left", fontsize="medium")
                writer.grab_frame()
        data = film.read_bytes()
    write_bytes(path, data if ending == "gif" else _offline(data.decode()).encode())


def _shared(key: str, solved: Sequence[Solution], units: Units) -> str:
    """The numbers that all these problems share, under their law or the ends of its range."""
    first, last = solved[0].problem, solved[-1].problem
    laws = " to ".join(dict.fromkeys(style.safe(p.law, 50) for p in (first, last)))
    car = style.car_text(first, units, without=[key])
    return car if key == "law" else f"{laws}\n{car}"


def _label_values(ax: Axes, key: str, values: Sequence[Any], numeric: bool, units: Units) -> None:
    style.label_axis(ax.xaxis, key, units)
    if not numeric:
        names = [style.value_text(key, value, units, most=24) for value in values]
        ax.set_xticks(range(len(values)), names, rotation=30, ha="right", fontsize="small")


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", color=style.INK, transform=ax.transAxes)


def _offline(fragment: str) -> str:
    """Matplotlib's player as a whole page that loads nothing."""
    fragment = re.sub(r"<link[^>]*>", "", fragment)
    icon = r'<i class="fa fa-([^"]*)"></i>'
    return PAGE + re.sub(icon, lambda found: BUTTONS.get(found[1], found[1]), fragment)
