"""The paper's tank picture: walls, isobars, and the water whose surface is the optimum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from stopline.checks import Array
from stopline.files.trajectory import sample_times
from stopline.plots import style
from stopline.problem import Problem
from stopline.solution import Solution

ISOBARS = 9
POINTS = 1200
# More corners than this cannot be told apart in a figure.
MOST_CORNERS = 4000
# If all the slowing down takes less than this share of the width, an inset shows it enlarged.
TOO_NARROW = 0.15


def plot_tank(solution: Solution, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Draw the tank picture of a solution, and return the axes.

    The walls are the limits on speed, the water's area is the distance covered, and the isobars
    are the curves v_max + (αS − μ)/f, dashed for the solution's own μ.

    >>> import stopline as sl
    >>> car = dict(distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> plot_tank(sl.solve_exact(sl.Problem(law=sl.Uniform(60), **car))).get_ylabel()
    'speed v'
    """
    return _picture(solution, None, ax, legend)


def plot_comparison(qp: Solution, exact: Solution, ax: Axes | None = None) -> Axes:
    """Draw the QP's speed over the tank picture of the exact solution, and return the axes."""
    return _picture(exact, qp, ax, legend=True)


def plot_error(qp: Solution, exact: Solution, ax: Axes | None = None) -> Axes:
    """Draw (QP − exact)/v_max against time, and return the axes."""
    ax = style.axes_or_new(ax)
    end = _width(exact, qp)
    t = np.union1d(_times(exact, 0.0, end), _times(qp, 0.0, end))
    t = np.union1d(t, (t[1:] + t[:-1]) / 2)  # on an arc, the error is greatest between nodes
    error = (qp.velocity(t) - exact.velocity(t)) / qp.problem.v_max
    ax.axhline(0.0, color=style.FAINT, linewidth=0.6)
    ax.plot(t, error, color=style.INK, linewidth=0.5)
    ax.ticklabel_format(axis="y", scilimits=(-2, 2), useMathText=True)
    ax.set(xlim=_limits(0.0, end), xlabel="time t", ylabel="(QP − exact) / v_max")
    return ax


def tank_figure(solution: Solution) -> Figure:
    """The tank picture as a figure of its own, titled with the problem."""
    figure, ax = style.new_figure()
    plot_tank(solution, ax).set_title(_title(solution), fontsize="medium")
    return figure


def comparison_figure(qp: Solution, exact: Solution) -> Figure:
    """The QP over the exact solution, with the error below."""
    figure, (top, bottom) = style.new_figure(2, size=(8, 6), sharex=True, height_ratios=(5, 2))
    plot_comparison(qp, exact, top).set_title(_title(exact), fontsize="medium")
    top.set_xlabel("")
    plot_error(qp, exact, bottom)
    return figure


def _title(solution: Solution) -> str:
    p = solution.problem
    return f"{style.safe(p.law)}\n{style.car_text(p)}: expected delay {solution.expected_delay:.4g}"


def _picture(solution: Solution, qp: Solution | None, ax: Axes | None, legend: bool) -> Axes:
    ax = style.axes_or_new(ax)
    end = _width(solution, qp)
    handles = _draw(ax, solution, qp, 0.0, end)
    ax.set(xlabel="time t", ylabel="speed v")
    leaves = max((p.end for p in solution.phases if p.kind == "vmax"), default=0.0)
    slowing = solution.end_time - leaves
    if 0 < slowing < TOO_NARROW * end:
        inset = ax.inset_axes((0.2, 0.17, 0.5, 0.62))
        last = min(solution.end_time + slowing / 5, solution.problem.law.q)
        _draw(inset, solution, qp, leaves - slowing / 3, last)
        inset.tick_params(labelsize="x-small")
        inset.locator_params(nbins=4)
        inset.set_title("the end, enlarged", fontsize="small", pad=3)
    if legend:
        ax.legend(
            handles=handles,
            frameon=False,
            fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
    return ax


def _width(solution: Solution, other: Solution | None) -> float:
    """Where the picture ends: at the wall t = q, unless that is long after the car has stopped."""
    end = max(s.end_time for s in (solution, other) if s is not None)
    q = solution.problem.law.q
    return q if q <= 1.5 * end else 1.15 * end


def _limits(start: float, end: float) -> tuple[float, float]:
    margin = (end - start) / 100
    return start - margin, end + margin


def _times(solution: Solution, start: float, end: float) -> Array:
    p = solution.problem
    jumps = p.law.breakpoints
    corners = [
        np.concatenate([jumps, np.nextafter(jumps, 0.0)]),
        np.empty(0) if solution.grid is None else solution.grid,
    ]
    inside = [t[(start <= t) & (t <= end)] for t in corners]
    t = np.concatenate(
        [
            np.linspace(start, end, POINTS),
            sample_times(solution),
            [p.time_to_v_max, p.v0 / p.beta],
            *(t[:: 1 + len(t) // MOST_CORNERS] for t in inside),
        ]
    )
    return np.unique(np.clip(t, start, end))


def _draw(
    ax: Axes, solution: Solution, qp: Solution | None, start: float, end: float
) -> list[Line2D]:
    p, t = solution.problem, _times(solution, start, end)
    v, top, floor = solution.velocity(t), p.fastest(t), p.slowest(t)
    ax.fill_between(t, v, color=style.WATER, linewidth=0)
    walls = np.column_stack([np.r_[t[::-1], t], np.r_[top[::-1], floor]])
    if start > 0:
        walls = np.insert(walls, len(t), np.nan, axis=0)  # no wall on the left of an inset
    if end == p.law.q:
        walls = np.vstack([walls, walls[0]])
    handles = style.phase_handles(solution.pattern)
    handles += ax.plot(*walls.T, color=style.INK, linewidth=1.1, label="tank")
    tank = Polygon(walls[~np.isnan(walls[:, 0])], transform=ax.transData)
    handles += _isobars(ax, solution, t, tank)

    cuts = np.searchsorted(t, [(phase.start, phase.end) for phase in solution.phases])
    surface = np.column_stack([t, v])
    ax.add_collection(
        LineCollection(
            [surface[first : last + 1] for first, last in cuts],
            colors=[style.PHASE_COLOURS[kind] for kind in solution.pattern],
            linewidths=3 if qp is not None or len(cuts) < 20 else 2,
            zorder=3,
        )
    )
    if qp is not None:
        t = _times(qp, start, end)
        label = f"QP, {qp.cells:,} cells" if qp.cells else "QP"
        handles += ax.plot(t, qp.velocity(t), "k:", linewidth=1.3, zorder=4, label=label)
    if (v_c := solution.switch_velocity) is not None:
        pairs = zip(solution.pattern, solution.phases[1:], strict=False)
        switch = max(b.start for kind, b in pairs if (kind, b.kind) == ("el", "beta"))
        handles += ax.plot(switch, v_c, "ko", mfc="white", zorder=5, label=f"v_c = {v_c:.5g}")
    ax.set(xlim=_limits(start, end), ylim=(-0.03 * top[-1], 1.04 * top[-1]))
    return handles


def _isobars(ax: Axes, solution: Solution, t: Array, tank: Polygon) -> list[Line2D]:
    p = solution.problem
    t = np.minimum(t, np.nextafter(p.law.q, 0.0))
    f, pull = p.law.density(t), p.alpha * p.law.survival(t)
    if not (f > 0).any():
        return []

    def curve(mu: float, **look: object) -> list[Line2D]:
        # Where the light cannot turn green, the pressure does not depend on the speed.
        with np.errstate(all="ignore"):
            v = np.where(f > 0, p.v_max + (pull - mu) / f, np.nan)
        (line,) = ax.plot(t, np.clip(v, -p.v_max, 2 * p.v_max), **look)  # type: ignore[arg-type]
        line.set_clip_path(tank)
        return [line] if ((v > p.slowest(t)) & (v < p.fastest(t))).any() else []

    levels = _levels(p, t[f > 0][0], t[f > 0][-1])
    others = [curve(mu, color=style.FAINT, linewidth=0.6, label="isobars") for mu in levels]
    own = curve(solution.multiplier, color=style.INK, lw=0.9, ls="--", label="isobar at μ")
    return next(filter(None, others), []) + own


def _levels(p: Problem, start: float, end: float) -> Array:
    """Values of μ whose isobars cut the tank into parts of equal area."""
    t, v = np.linspace(start, end, 200), np.linspace(0.0, p.fastest(end), 100)[:, None]
    f = p.law.density(t)
    mu = p.alpha * p.law.survival(t) + f * (p.v_max - v)
    inside = mu[(p.slowest(t) <= v) & (v <= p.fastest(t)) & (f > 0)]
    return np.quantile(inside, (np.arange(ISOBARS) + 0.5) / ISOBARS) if inside.size else inside
