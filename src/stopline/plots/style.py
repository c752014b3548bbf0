"""What all figures share: the phases' colours, safe labels, and figures that need no display."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stopline.files.output import printable
from stopline.problem import Problem
from stopline.solution import KINDS

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
PHASE_COLOURS = {
    "alpha": "#009E73",
    "vmax": "#E69F00",
    "el": "#0072B2",
    "beta": "#D55E00",
    "stop": "#CC79A7",
}
INK, FAINT, WATER = "#333333", "#999999", "#DCEEF9"


def safe(text: object, most: int = 70) -> str:
    """`text` as a label of at most `most` characters, which Matplotlib will not read as maths."""
    label = printable(str(text))
    if len(label) > most:
        label = label[: most - 1] + "…"
    # A legend would drop a label that starts with an underscore.
    return (" " * label.startswith("_") + label).replace("$", r"\$")


def car_text(p: Problem) -> str:
    """A problem's numbers, in the paper's symbols."""
    return (
        f"d = {p.distance:g}, v0 = {p.v0:g}, v_max = {p.v_max:g}, α = {p.alpha:g}, β = {p.beta:g}"
    )


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8.0, 4.5), **options: Any
) -> tuple[Figure, Any]:
    """Like ``pyplot.subplots``, but with no window and no change to the user's back end."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def axes_or_new(ax: Axes | None) -> Axes:
    """`ax`, or the axes of a new figure."""
    return new_figure()[1] if ax is None else ax


def phase_handles(kinds: Iterable[str]) -> list[Line2D]:
    """Legend entries for these kinds of phase, in their usual order."""
    present = set(kinds)
    return [
        Line2D([], [], color=PHASE_COLOURS[kind], linewidth=2.5, label=kind)
        for kind in KINDS
        if kind in present
    ]
