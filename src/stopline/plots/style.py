"""What all figures share: the phases' colours, safe labels, units on axes, and new figures."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator, FuncFormatter

from stopline.advice.words import PHASE_WORDS
from stopline.display.units import PLAIN, Unit, Units
from stopline.files.output import printable
from stopline.inputs.table import dimension
from stopline.plots.legends import add_legend
from stopline.problem import Problem
from stopline.quantities.units import ACCELERATION, LENGTH, RATE, SPEED, TIME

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
# What an axis can show, besides the inputs.
QUANTITIES = {
    "t": ("time $t$", TIME),
    "x": ("distance $x$", LENGTH),
    "v": ("speed $v$", SPEED),
    "a": ("acceleration", ACCELERATION),
    "-a": ("deceleration", ACCELERATION),
    "f": ("density $f$", RATE),
    "delay": ("expected delay", TIME),
    "switch": ("switch velocity", SPEED),
}
# The inputs that have a symbol, with their names on an axis.
SYMBOLS = {
    "distance": ("distance to the light", "$d$"),
    "v0": ("initial speed", "$v_0$"),
    "v_max": ("speed limit", r"$v_\mathrm{max}$"),
    "alpha": ("greatest acceleration", r"$\alpha$"),
    "beta": ("greatest braking", r"$\beta$"),
    "a0": ("initial acceleration", "$a_0$"),
    "alpha_at_v_max": ("greatest acceleration at the limit", r"$\alpha(v_\mathrm{max})$"),
    "beta_at_v_max": ("greatest braking at the limit", r"$\beta(v_\mathrm{max})$"),
    "exponential": ("rate of the Exponential law", r"$\lambda$"),
    "uniform": ("end of the Uniform law", "$q$"),
}
# Publishers refuse Matplotlib's default, Type 3. Type 42 embeds the TrueType fonts themselves.
REAL_FONTS: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}


class PrintableFigure(Figure):
    """A figure that is saved with real fonts, and whose legends follow a change of its size."""

    _legends: tuple[Callable[[], None], ...] = ()

    def keep_legend(self, ax: Axes, handles: Sequence[Artist], place: bool | str) -> None:
        self._legends += (partial(add_legend, ax, handles, place),)
        self._legends[-1]()

    def set_size_inches(self, *args: Any, **kwargs: Any) -> None:
        before = self.get_size_inches()
        super().set_size_inches(*args, **kwargs)
        # Matplotlib also sets the same size again, which must not undo a user's own legend.
        if (self.get_size_inches() != before).any():
            for place_legend in self._legends:
                place_legend()

    def savefig(self, fname: Any, **kwargs: Any) -> None:
        # PdfPages embeds its fonts when it is closed, as rcParams then says. A page that was
        # encoded for another type of font would be garbled, so its pages follow rcParams too.
        fonts = {} if isinstance(fname, PdfPages) else REAL_FONTS
        with rc_context(fonts):
            super().savefig(fname, **kwargs)


class _RoundIn(AutoLocator):
    """Ticks at the values that are round numbers in a unit."""

    def __init__(self, unit: Unit) -> None:
        super().__init__()
        self.size = unit.size

    def tick_values(self, vmin: float, vmax: float) -> Any:
        return [x * self.size for x in super().tick_values(vmin / self.size, vmax / self.size)]


def safe(text: object, most: int = 70) -> str:
    """`text` as a label of at most `most` characters, which Matplotlib will not read as maths."""
    line = printable(str(text))
    if len(line) > most:
        line = line[: most - 1] + "…"
    # A legend would drop a label that starts with an underscore.
    return (" " * line.startswith("_") + line).replace("$", r"\$")


def safe_lines(text: object) -> str:
    """A user's title, whole and line by line, which Matplotlib will not read as maths."""
    return "\n".join(safe(line, len(line) * 10 + 1) for line in str(text).splitlines())


def is_number(value: object) -> bool:
    """Whether a value has a place on an axis of numbers."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def unit_of(key: str, units: Units) -> Unit:
    """The unit in which to show one of the `QUANTITIES`, or an input."""
    return units.of(QUANTITIES[key][1] if key in QUANTITIES else dimension(key))


def label_axis(axis: Axis, key: str, units: Units = PLAIN) -> None:
    """Name an axis after one of the `QUANTITIES`, or an input, and number it in its unit."""
    name = QUANTITIES[key][0] if key in QUANTITIES else " ".join(SYMBOLS.get(key, [_in_words(key)]))
    unit = unit_of(key, units)
    axis.set_label_text(f"{name} ({safe(unit.name)})" if unit.name else name)
    number_axis(axis, unit)


def number_axis(axis: Axis, unit: Unit) -> None:
    """Put an axis's ticks in a unit. What is drawn stays in the problem's own."""
    if unit.size != 1:
        axis.set_major_locator(_RoundIn(unit))
        numbers = FuncFormatter(lambda x, _: f"{x / unit.size + 0.0:.10g}".replace("-", "−"))
        axis.set_major_formatter(numbers)


def label_axes(ax: Axes, x: str, y: str, units: Units = PLAIN) -> None:
    """`label_axis` for both axes."""
    label_axis(ax.xaxis, x, units)
    label_axis(ax.yaxis, y, units)


def value_text(key: str, value: Any, units: Units, most: int = 50) -> str:
    """An input's value, in its unit if it is a number."""
    if not is_number(value):
        return safe(value, most)
    return safe(re.sub("^-", "−", unit_of(key, units).text(value, 4)), most)


def _in_words(key: str) -> str:
    return safe(key.replace("_", " "))


def input_text(key: str, value: Any, units: Units) -> str:
    """An input's symbol or name, and its value."""
    if key == "law":
        return value_text(key, value, units)
    name = SYMBOLS[key][1] if key in SYMBOLS else _in_words(key)
    # A line may be wrapped at plain spaces, which must not part a value from its name.
    return f"{name} = {value_text(key, value, units)}".replace(" ", "\N{NO-BREAK SPACE}")


def car_text(p: Problem, units: Units = PLAIN, without: Collection[str] = ()) -> str:
    """A problem's numbers, in the paper's symbols."""
    given = {key: value for key, value in p.to_dict().items() if key not in ("law", *without)}
    return ", ".join(
        key if value is True else input_text(key, value, units) for key, value in given.items()
    )


def new_figure(
    rows: int = 1,
    columns: int = 1,
    size: tuple[float, float] = (8.0, 4.5),
    *,
    shown: bool = False,
    **options: Any,
) -> tuple[PrintableFigure, Any]:
    """Like ``pyplot.subplots``, but with no window and no need of a back end.

    A figure that is to be `shown` belongs to pyplot, so ``pyplot.show()`` and notebooks show it.
    """
    figure: Any = None
    if shown:
        from matplotlib import pyplot

        # If the back end cannot start here, the figure can still be saved.
        with suppress(ImportError, RuntimeError):
            figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=PrintableFigure)
    figure = figure or PrintableFigure(figsize=size, layout="constrained")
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
