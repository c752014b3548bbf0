"""Whole figures: the tank, with the panels that were asked for."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopline.display.units import PLAIN, Units
from stopline.errors import InvalidProblem
from stopline.plots import panels as draw
from stopline.plots import style
from stopline.plots.choice import Panels, chosen_panels
from stopline.plots.legends import add_legend, checked_legend
from stopline.plots.water import draw_plan, draw_tank
from stopline.solution import Solution

Drawing = Callable[[Axes, Solution, Solution | None, Units], Sequence[Artist]]

# From top to bottom, with heights in inches. All but the last share the axis of time.
PANELS: dict[str, tuple[Drawing, float]] = {
    "density": (draw.draw_density, 1.2),
    "tank": (draw_tank, 2.9),
    "acceleration": (draw.draw_acceleration, 1.6),
    "deceleration": (partial(draw.draw_acceleration, sign=-1), 1.9),
    "error": (draw.draw_error, 1.3),
    "distance": (draw.draw_distance, 2.1),
}
# The full width of a journal's page, and the height of a title and an axis's label.
WIDTH, MARGINS = 7.0, 1.0


def tank_figure(solution: Solution, panels: Panels = None, *, units: Units = PLAIN) -> Figure:
    """The tank picture and its `panels` as a figure of its own, titled with the problem."""
    return _figure(solution, None, _with_default(solution, panels), units)[0]


def comparison_figure(
    qp: Solution, exact: Solution, panels: Panels = None, *, units: Units = PLAIN
) -> Figure:
    """The QP over the exact solution: speed, deceleration, the error, and any other `panels`."""
    names = {"deceleration", "error", *chosen_panels(panels)} - {"acceleration"}
    return _figure(exact, qp, names, units)[0]


def plot_solution(
    solution: Solution,
    ax: Axes | None,
    panels: Panels,
    units: Units,
    title: str | None,
    label: str | None,
    legend: bool | str,
) -> Axes:
    """What `Solution.plot` does."""
    legend = checked_legend(legend)
    if chosen_panels(panels) and (ax is not None or label is not None):
        other = "ax" if label is None else "label"
        raise InvalidProblem(f"panels need a figure of their own: give {other} or panels, not both")
    if ax is None and label is None:
        wanted = _with_default(solution, panels)
        return _figure(solution, None, wanted, units, title, legend, shown=True)[1]
    ax = style.axes_or_new(ax)
    if label is None:
        handles = draw_tank(ax, solution, None, units)
    else:
        draw_plan(ax, solution, units, label=style.safe(label))
        handles = ax.get_legend_handles_labels()[0]
    if title is not None:
        ax.set_title(style.safe_lines(title), fontsize="medium", wrap=True)
    add_legend(ax, handles, "inside" if legend is True else legend)
    return ax


def _with_default(solution: Solution, panels: Panels) -> set[str]:
    if panels is None and solution.problem.extensions:
        return {"acceleration"}
    return chosen_panels(panels)


def _figure(
    solution: Solution,
    qp: Solution | None,
    wanted: set[str],
    units: Units,
    title: str | None = None,
    legend: bool | str = True,
    shown: bool = False,
) -> tuple[Figure, Axes]:
    """The figure, and the tank's axes."""
    names = [name for name in PANELS if name in wanted | {"tank"}]
    heights = [PANELS[name][1] for name in names]
    size = (WIDTH, sum(heights) + MARGINS)
    figure, grid = style.new_figure(
        len(names), 1, size, shown=shown, squeeze=False, height_ratios=heights
    )
    axes = dict(zip(names, grid[:, 0], strict=True))
    for name, ax in axes.items():
        figure.keep_legend(ax, PANELS[name][0](ax, solution, qp, units), legend)
    *upper, lowest = (ax for name, ax in axes.items() if name != "distance")
    for ax in upper:
        ax.sharex(lowest)
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    figure.align_ylabels(list(axes.values()))
    text = _description(solution, units) if title is None else style.safe_lines(title)
    figure.suptitle(text, fontsize="medium", wrap=True)
    return figure, axes["tank"]


def _description(solution: Solution, units: Units) -> str:
    p, seconds = solution.problem, style.unit_of("t", units)
    delay = f"expected delay {seconds.text(solution.expected_delay, 4)}"
    if p.energy_price:
        delay += f", cost {seconds.text(solution.expected_cost, 4)}"
    return f"{style.safe(p.law)}: {delay}\n{style.car_text(p, units)}"
