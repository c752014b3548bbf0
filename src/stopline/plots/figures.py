"""Whole figures: the tank, with the panels that were asked for."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopline.errors import InvalidProblem
from stopline.plots import panels as draw
from stopline.plots import style
from stopline.plots.choice import Panels, chosen_panels
from stopline.plots.water import draw_tank
from stopline.solution import Solution

Drawing = Callable[[Axes, Solution, Solution | None, bool], Sequence[Artist]]

# From top to bottom, with heights in inches. All but the last share the axis of time.
PANELS: dict[str, tuple[Drawing, float]] = {
    "density": (draw.draw_density, 1.3),
    "tank": (draw_tank, 3.3),
    "acceleration": (draw.draw_acceleration, 1.8),
    "deceleration": (partial(draw.draw_acceleration, sign=-1), 2.2),
    "error": (draw.draw_error, 1.4),
    "distance": (draw.draw_distance, 2.4),
}
WIDTH, MARGINS = 8.5, 1.0


def tank_figure(solution: Solution, panels: Panels = None, *, si: bool = False) -> Figure:
    """The tank picture and its `panels` as a figure of its own, titled with the problem."""
    return _figure(solution, None, _with_default(solution, panels), si)[0]


def comparison_figure(
    qp: Solution, exact: Solution, panels: Panels = None, *, si: bool = False
) -> Figure:
    """The QP over the exact solution: speed, deceleration, the error, and any other `panels`."""
    names = {"deceleration", "error", *chosen_panels(panels)} - {"acceleration"}
    return _figure(exact, qp, names, si)[0]


def plot_solution(solution: Solution, ax: Axes | None, panels: Panels, si: bool) -> Axes:
    """What `Solution.plot` does."""
    if ax is None:
        return _figure(solution, None, _with_default(solution, panels), si, shown=True)[1]
    if chosen_panels(panels):
        raise InvalidProblem("panels need a figure of their own: give ax or panels, not both")
    style.add_legend(ax, draw_tank(ax, solution, None, si), beside=False)
    return ax


def _with_default(solution: Solution, panels: Panels) -> set[str]:
    if panels is None and solution.problem.extensions:
        return {"acceleration"}
    return chosen_panels(panels)


def _figure(
    solution: Solution, qp: Solution | None, wanted: set[str], si: bool, shown: bool = False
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
        style.add_legend(ax, PANELS[name][0](ax, solution, qp, si), beside=True)
    *upper, lowest = (ax for name, ax in axes.items() if name != "distance")
    for ax in upper:
        ax.sharex(lowest)
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
    figure.align_ylabels(list(axes.values()))
    p, delay = solution.problem, f"expected delay {solution.expected_delay:.4g}{' s' * si}"
    if p.energy_price:
        delay += f", cost {solution.expected_cost:.4g}{' s' * si}"
    figure.suptitle(f"{style.safe(p.law)}: {delay}\n{style.car_text(p)}", fontsize="medium")
    return figure, axes["tank"]
