"""The plot functions for users. Each draws into `ax`, or else into a new figure."""

from matplotlib.axes import Axes

from stopline.display.units import PLAIN
from stopline.plots import style
from stopline.plots.figures import PANELS
from stopline.plots.legends import add_legend
from stopline.solution import Solution


def plot_tank(solution: Solution, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw the tank picture of a solution, and return the axes.

    The walls are the limits on speed, the water's area is the distance covered, and the isobars
    are the curves v_max + (αS − μ)/f, dashed for the solution's own μ. `Solution.plot` draws the
    same picture, and can add a title, units and further panels.

    >>> import stopline as sl
    >>> car = dict(distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> plot_tank(sl.solve_exact(sl.Problem(law=sl.Uniform(60), **car))).get_ylabel()
    'speed $v$'
    """
    return _plot("tank", solution, None, ax, legend)


def plot_comparison(qp: Solution, exact: Solution, ax: Axes | None = None) -> Axes:
    """Draw the QP's speed over the tank picture of the exact solution, and return the axes."""
    return _plot("tank", exact, qp, ax)


def plot_error(qp: Solution, exact: Solution, ax: Axes | None = None) -> Axes:
    """Draw the envelope of (QP − exact)/v_max against time, and return the axes."""
    return _plot("error", exact, qp, ax)


def plot_density(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the law of the time until green over the plan's time, and return the axes."""
    return _plot("density", solution, None, ax)


def plot_acceleration(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the acceleration against time, and return the axes."""
    return _plot("acceleration", solution, None, ax)


def plot_distance(solution: Solution, ax: Axes | None = None) -> Axes:
    """Draw the speed against the distance covered, and return the axes."""
    return _plot("distance", solution, None, ax)


def _plot(
    name: str, solution: Solution, qp: Solution | None, ax: Axes | None, legend: bool = True
) -> Axes:
    axes = style.axes_or_new(ax)
    handles = PANELS[name][0](axes, solution, qp, PLAIN)
    add_legend(axes, handles, legend and ("beside" if ax is None else "inside"))
    return axes
