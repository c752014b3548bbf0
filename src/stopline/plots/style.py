"""What all figures share: the phases' colours, safe labels, legends, and new figures."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stopline.advice.words import PHASE_WORDS
from stopline.checks import Array
from stopline.files.output import printable
from stopline.problem import Problem

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
PHASE_COLOURS = {
    "alpha": "#009E73",
    "vmax": "#E69F00",
    "el": "#0072B2",
    "beta": "#D55E00",
    "stop": "#CC79A7",
    "coast": "#56B4E9",
    "jerk": "#000000",
}
INK, FAINT, WATER = "#333333", "#999999", "#DCEEF9"
# Each axis's label, and its unit if the numbers are known to be in metres and seconds.
QUANTITIES = {
    "t": ("time t", "s"),
    "x": ("distance x", "m"),
    "v": ("speed v", "m/s"),
    "a": ("acceleration", "m/s²"),
    "-a": ("deceleration", "m/s²"),
    "f": ("density f", "1/s"),
}
# In points: the legend's usual font, and its height per entry and width per letter in that unit.
LEGEND_FONT, ENTRY_HEIGHT, LETTER_WIDTH = 8.5, 1.5, 0.6
CORNERS = {"lower left": (0, 0), "upper right": (1, 1), "upper left": (0, 1), "lower right": (1, 0)}


def safe(text: object, most: int = 70) -> str:
    """`text` as a label of at most `most` characters, which Matplotlib will not read as maths."""
    line = printable(str(text))
    if len(line) > most:
        line = line[: most - 1] + "…"
    # A legend would drop a label that starts with an underscore.
    return (" " * line.startswith("_") + line).replace("$", r"\$")


def label(quantity: str, si: bool = False) -> str:
    """The label of an axis that shows one of `QUANTITIES`."""
    name, unit = QUANTITIES[quantity]
    return f"{name} ({unit})" if si else name


def car_text(p: Problem) -> str:
    """A problem's numbers, in the paper's symbols."""
    numbers = {"d": p.distance, "v0": p.v0, "v_max": p.v_max, "α": p.alpha, "β": p.beta}
    given = [f"{name} = {value:g}" for name, value in (numbers | p.extensions).items()]
    return ", ".join(given + ["safe"] * p.safe)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (8.0, 4.5),
    *,
    shown: bool = False,
    **options: Any,
) -> tuple[Figure, Any]:
    """Like ``pyplot.subplots``, but with no window and no need of a back end.

    A figure that is to be `shown` belongs to pyplot, so ``pyplot.show()`` and notebooks show it.
    """
    figure = None
    if shown:
        from matplotlib import pyplot

        # If the back end cannot start here, the figure can still be saved.
        with suppress(ImportError, RuntimeError):
            figure = pyplot.figure(figsize=size, layout="constrained")
    figure = figure or Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure that ``pyplot.show()`` shows."""
    return new_figure(shown=True)[1] if ax is None else ax


def phase_handles(kinds: Iterable[str], words: Mapping[str, str] = PHASE_WORDS) -> list[Line2D]:
    """Legend entries for these kinds of phase, in words and in their usual order."""
    present = set(kinds)
    return [
        Line2D([], [], color=PHASE_COLOURS[kind], linewidth=2.5, label=text)
        for kind, text in words.items()
        if kind in present
    ]


def add_legend(ax: Axes, handles: Sequence[Artist], *, beside: bool) -> None:
    """A legend `beside` axes of our own figure, or else inside them, and small enough to fit."""
    if not handles:
        return
    if beside:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        ax.legend(handles=handles, frameon=False, fontsize=LEGEND_FONT, **place)
        return
    lines = [line for handle in handles for line in str(handle.get_label()).split("\n")]
    needs = np.array([LETTER_WIDTH * (max(map(len, lines)) + 7), ENTRY_HEIGHT * (len(lines) + 1)])
    room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    # Part of the room is kept free, since the axes may yet shrink when their figure is laid out.
    size = min(LEGEND_FONT, *(0.75 * room / needs))
    corner = _emptiest_corner(ax, size * needs / room)
    ax.legend(handles=handles, loc=corner, fontsize=size, edgecolor="none", framealpha=0.85)


def _emptiest_corner(ax: Axes, box: Array) -> Any:
    """Where a box of this share of the axes hides least of the plan.

    Matplotlib's own "best" place avoids the isobars, and does not see the plan's coloured line.
    """
    plans = [one for one in ax.collections if isinstance(one, LineCollection)]
    if not plans:
        return "best"
    points = np.vstack([part for plan in plans for part in plan.get_segments() if len(part)])
    points = ax.transLimits.transform(points)
    # The stretch at rest runs along the axis, clear of any legend.
    points = points[points[:, 1] > 0.04]

    def hidden(corner: str) -> int:
        low = np.array(CORNERS[corner]) * (1 - box)
        return int(((low <= points) & (points <= low + box)).all(axis=1).sum())

    return min(CORNERS, key=hidden)
