"""The panels beside the tank. Each draws into axes, and returns the entries for its legend."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from stopline.display.units import Units
from stopline.plots import style, timeline
from stopline.plots.water import enlarged
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import Array
from stopline.solution import Solution

# The error's envelope has at most this many steps.
ENVELOPE_STEPS = 120
# A cell longer than this share of the width is cut into steps, or one error would fill all of it.
LONG_CELL = 0.1
# A change of acceleration below this share of β is no jump that a figure can show.
VISIBLE_JUMP = 0.02
# The cell that holds a switch and its two neighbours, counted from the node after the switch.
BLURRED_CELLS = np.array([-2, -1, 0])


def draw_density(ax: Axes, solution: Solution, qp: Solution | None, units: Units) -> list[Artist]:
    """The law of the time until green. Atoms are stems, with a scale of their own."""
    law, end = solution.problem.law, timeline.width(solution, qp)
    knots = timeline.thinned(law.knots[law.knots <= end])
    t = np.union1d(timeline.times(solution, 0.0, end), [knots, np.nextafter(knots, 0.0)])
    f = law.density(t)
    ax.set_xlim(timeline.limits(0.0, end))
    style.label_axis(ax.xaxis, "t", units)
    when, chance = (values[law.atoms[0] <= end] for values in law.atoms)
    if f.any() or not len(when):
        ax.plot(t, f, color=style.INK, linewidth=1)
        ax.fill_between(t, f, color="#DDDDDD", linewidth=0)
        # A pole, or a spike that would flatten the rest, runs out of the frame.
        usual = f[(f > 0) & timeline.clear_of_poles(law, t)]
        top = min(usual.max(), 3 * np.quantile(usual, 0.98)) if usual.size else 1.0
        for pole in law.unbounded_at:
            ax.annotate(
                "unbounded", (pole, 1.25 * top), (8, -10), textcoords="offset points", size=8
            )
        ax.set_ylim(0, 1.25 * top)
        style.label_axis(ax.yaxis, "f", units)
    if len(when):
        scale = ax.twinx() if f.any() else ax
        scale.spines["top"].set_visible(False)
        scale.vlines(when, 0, chance, color=style.PALETTE[2], linewidth=1.2)
        scale.plot(when, chance, "o", markersize=4, color=style.PALETTE[2])
        scale.set_ylim(0, 1.25 * chance.max())
        scale.set_ylabel("chance of green", color=style.PALETTE[2])
    later = float(law.survival(end))
    if later >= 0.005:  # which is 1% once rounded
        note = f"still red at the right edge: {later:.0%}"
        ax.text(0.99, 0.99, note, ha="right", va="top", fontsize="small", transform=ax.transAxes)
    return []


def draw_acceleration(
    ax: Axes, solution: Solution, qp: Solution | None, units: Units, sign: int = 1
) -> list[Artist]:
    """The acceleration, or with the `sign` −1 the deceleration, where the jump at v_c is plain."""
    end = timeline.width(solution, qp)
    style.label_axes(ax, "t", "a" if sign > 0 else "-a", units)
    _acceleration(ax, solution, qp, sign, 0.0, end)
    detail = ax
    narrow = timeline.narrow_end(solution, end)
    if narrow:
        detail = enlarged(ax, units.acceleration)
        _acceleration(detail, solution, qp, sign, *narrow)
    _mark_jump(detail, solution, units, sign, *(narrow or (0.0, end)))
    return []


def _acceleration(
    ax: Axes, solution: Solution, qp: Solution | None, sign: int, start: float, end: float
) -> None:
    p, (t, a) = solution.problem, _steps(solution, start, end)
    ax.plot(t, sign * a, color=style.FAINT, linewidth=0.7)
    phase = np.searchsorted([phase.start for phase in solution.phases], t, "right") - 1
    cuts = np.flatnonzero(np.diff(phase)) + 1
    colours = [style.PHASE_COLOURS[solution.pattern[i]] for i in phase[np.append(0, cuts)]]
    parts = np.split(np.column_stack([t, sign * a]), cuts)
    ax.add_collection(LineCollection(parts, colors=colours, linewidths=3, zorder=3))
    if qp is not None:
        t = np.linspace(start, end, timeline.POINTS)
        theirs = qp.acceleration(t)
        ax.plot(t, sign * theirs, "k:", linewidth=1.1, zorder=4)
        a = np.append(a, theirs)
    timeline.mark_end_of_law(ax, solution, end)
    least, greatest = p.acceleration_limits(solution.velocity(t))
    limits = {r"$\beta$" if sign < 0 else r"$-\beta$": least}
    if a.max() > 1e-6 * p.alpha:
        limits[r"$\alpha$" if sign > 0 else r"$-\alpha$"] = greatest
    for name, limit in limits.items():
        ax.plot(t, sign * limit, color=style.FAINT, linewidth=0.6, linestyle="--")
        edge = ax.get_yaxis_transform()
        ax.text(1, sign * limit[-1], f" {name}", transform=edge, va="center", fontsize="small")
    shown = sign * np.concatenate([[0.0], *limits.values()])
    low, high = shown.min(), shown.max()
    ax.set(
        xlim=timeline.limits(start, end), ylim=(low - (high - low) / 12, high + (high - low) / 12)
    )


def _steps(solution: Solution, start: float, end: float) -> tuple[Array, Array]:
    """Times, with both sides of each switch, and the acceleration then."""
    switches = np.array([phase.start for phase in solution.phases[1:]])
    sides = np.append(switches, np.nextafter(switches, 0.0))
    t = np.union1d(np.linspace(start, np.nextafter(end, 0.0), timeline.POINTS), sides)
    t = t[(start <= t) & (t < end)]
    a = solution.acceleration(t)
    if solution.grid is not None and not solution.problem.jerk:
        # The cells at a switch have slopes between those on its two sides, which hides its jump.
        grid = solution.grid
        cell = np.clip(grid.searchsorted(t, "right") - 1, 0, len(grid) - 2)
        split = np.isin(cell, grid.searchsorted(switches)[:, None] + BLURRED_CELLS)
        phase = np.searchsorted(switches, t, "right")
        for i in np.unique(phase[split]):
            clean = np.flatnonzero((phase == i) & ~split)
            if clean.size:
                mixed = np.flatnonzero((phase == i) & split)
                a[mixed] = np.interp(t[mixed], t[clean], a[clean])
    return t, a


def _mark_jump(
    ax: Axes, solution: Solution, units: Units, sign: int, start: float, end: float
) -> None:
    """Point out the sudden change from easing off to full braking."""
    switch = timeline.switch_time(solution)
    if switch is None or switch <= start:
        return
    t, a = _steps(solution, start, end)
    braking = solution.problem.acceleration_limits(solution.velocity(switch))[0]
    before, after = sign * a[t.searchsorted(switch) - 1], sign * braking
    if abs(after - before) < VISIBLE_JUMP * solution.problem.beta:
        return
    ax.plot([switch] * 2, [before, after], "ko-", mfc="white", ms=5, lw=1.5, zorder=5)
    label = "jump at $v_c$" if timeline.has_v_c(solution) else "jump"
    if not solution.cells:  # a grid blurs the jump, so only an exact solution gives its size
        size = " to ".join(f"{a / units.acceleration.size:.3g}" for a in (before, after))
        label += f": {size}".replace("-", "−")
    side = -1 if switch > np.mean(ax.get_xlim()) else 1
    ax.annotate(
        label,
        (switch, (before + after) / 2),
        (12 * side, 0),
        textcoords="offset points",
        ha="right" if side < 0 else "left",
        va="center",
        fontsize="small",
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1},
        zorder=6,
    ).set_in_layout(False)


def draw_distance(ax: Axes, solution: Solution, qp: Solution | None, units: Units) -> list[Artist]:
    """The speed against the distance covered, with the speeds from which the car can stop."""
    p, t = solution.problem, timeline.times(solution, 0.0, timeline.width(solution, qp))
    timeline.draw_phases(ax, solution, t, solution.position(t), solution.velocity(t), 3)
    if qp is not None:
        ax.plot(qp.position(t), qp.velocity(t), "k:", linewidth=1.3, zorder=4)
    switch = timeline.switch_time(solution)
    if switch is not None:
        timeline.mark_switch(ax, solution, float(solution.position(switch)), units)
    rests = solution.position([phase.start for phase in solution.phases if phase.kind == "stop"])
    ax.plot(rests, 0 * rests, "o", color=style.PHASE_COLOURS["stop"], zorder=4)
    top = p.top_speed or p.v_max
    v = np.linspace(0.0, top, 200)
    handles: list[Artist] = [ax.axvline(p.distance, color=style.INK, label="stop line")]
    if not p.jerk:  # under a jerk limit that depends on the acceleration too
        last = p.distance - p.stopping.lag(v)
        handles += ax.plot(last, v, "--", color=style.FAINT, lw=1, label="last chance to stop")
    reach = p.distance or top**2 / (2 * p.beta)
    ax.set(xlim=(-0.02 * reach, 1.03 * reach), ylim=(-0.03 * top, 1.04 * top))
    style.label_axes(ax, "x", "v", units)
    return handles


def draw_error(ax: Axes, exact: Solution, qp: Solution | None, units: Units) -> list[Artist]:
    """The envelope of (QP − exact)/v_max: its least and greatest value over a few cells each."""
    assert qp is not None
    end = timeline.width(exact, qp)
    nodes = np.empty(0) if qp.grid is None else qp.grid[qp.grid < end]
    t = np.union1d(timeline.times(exact, 0.0, end), timeline.times(qp, 0.0, end))
    # On an arc, the error is greatest between the nodes.
    t = np.union1d(t, np.append(nodes, (nodes[1:] + nodes[:-1]) / 2))
    error = (qp.velocity(t) - exact.velocity(t)) / qp.problem.v_max
    edges = np.linspace(0.0, end, ENVELOPE_STEPS + 1)[:-1]
    if len(nodes):  # a step holds whole cells, or it would follow the error up and down in each
        cell = nodes.searchsorted(edges, "right") - 1
        short = np.diff(nodes, append=np.inf)[cell] <= LONG_CELL * end
        edges = np.where(short, nodes[cell], edges)
    first = np.unique(t.searchsorted(edges))
    steps = np.repeat(np.append(t[first], end), 2)[1:-1]
    low, high = (np.repeat(most.reduceat(error, first), 2) for most in (np.minimum, np.maximum))
    ax.axhline(0.0, color=style.FAINT, linewidth=0.6)
    ax.fill_between(steps, low, high, color="#CCCCCC", linewidth=0)
    outline = np.r_[steps, steps[::-1]], np.r_[low, high[::-1]]
    ax.plot(*outline, color=style.INK, linewidth=0.7)
    if surely_green(qp.problem):
        ax.margins(y=0.15)
        note = "surely green before braking: the slowing down is not compared"
        ax.text(0.01, 0.97, note, va="top", fontsize="small", transform=ax.transAxes)
    ax.ticklabel_format(axis="y", scilimits=(-2, 2), useMathText=True)
    ax.set_xlim(timeline.limits(0.0, end))
    style.label_axis(ax.xaxis, "t", units)
    ax.set_ylabel(f"QP − {style.safe(exact.solver)},\nover $v_\\mathrm{{max}}$")
    return []
