"""The picture of an assessment: a trajectory beside the optimum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopline.display.units import PLAIN, Unit, Units
from stopline.judge.assessment import Assessment
from stopline.plots import style
from stopline.plots.style import FAINT, INK, PALETTE
from stopline.quantities.checks import LARGEST, Array
from stopline.trajectory import Trajectory, Violation

YOURS = PALETTE[0]
BROKEN = PALETTE[1]
# One marker for each limit that a trajectory can break at once.
MARKERS = "XoDs^v<>Pph"
# The picture runs this many times as long as either car moves.
MARGIN = 1.05
# A slow car is shown for at most this many times as long as the optimum moves.
LONGEST = 3.0
# The optimum is drawn through this many even times, besides its switches.
EVEN_TIMES = 1001


def assessment_figure(report: Assessment, units: Units = PLAIN) -> Figure:
    """Speed above, and position below."""
    figure, (above, below) = style.new_figure(2, 1, (8.0, 6.5), sharex=True)
    plot_speeds(report, above, units).set_xlabel("")
    _plot_positions(report, below, units)
    return figure


def plot_speeds(report: Assessment, ax: Axes | None = None, units: Units = PLAIN) -> Axes:
    """Draw both speeds, and mark the time of each violation."""
    ax = style.axes_or_new(ax)
    p = report.reference.problem
    times, line = _shown(report)
    ax.axhline(p.v_max, color=FAINT, linewidth=1)
    ax.plot(line.t, line.v, color=YOURS, linewidth=2, label="trajectory")
    ax.plot(times, report.reference.velocity(times), color=INK, linestyle="--", label="optimum")
    for violation, marker in zip(report.violations, MARKERS, strict=False):
        ax.plot(
            violation.time,
            np.interp(violation.time, line.t, line.v),
            marker,
            color=BROKEN,
            markersize=10,
            fillstyle="none",
            label=_label(violation, units),
            clip_on=False,
        )

    verdict = f"Legal, with a regret of {report.regret:.3g} s" if report.legal else "Not legal"
    ax.set_title(f"{verdict}\n{style.safe(p.law)}\n{style.car_text(p, units)}", fontsize="medium")
    style.label_axes(ax, "t", "v", units)
    ax.set_xlim(0, times[-1])
    ax.legend(frameon=False)
    return ax


def _plot_positions(report: Assessment, ax: Axes, units: Units) -> None:
    times, line = _shown(report)
    line = Trajectory.through(line.t, line.v)
    positions = line.position(times) if len(line.t) > 1 else np.zeros(len(times))
    ax.axhline(report.reference.problem.distance, color=FAINT, linewidth=1, label="stop line")
    ax.plot(times, report.reference.position(times), color=INK, linestyle="--", zorder=3)
    ax.plot(times, positions, color=YOURS)
    for violation in report.violations:
        ax.axvline(violation.time, color=BROKEN, linestyle=":")
    style.label_axes(ax, "t", "x", units)
    ax.legend(frameon=False, loc="lower right")


def _label(violation: Violation, units: Units) -> str:
    size = _unit(violation.limit, units).text(violation.size)
    return f"{violation.limit} broken by {style.safe(size)} at $t$ = {violation.time:.3g}"


def _unit(limit: str, units: Units) -> Unit:
    """The unit of a violation's size."""
    if limit in ("alpha", "alpha_at_v_max", "beta", "beta_at_v_max"):
        return units.acceleration
    if limit in ("distance", "safe"):
        return units.length
    if limit == "jerk":
        return units.jerk
    if limit == "start":
        return Unit("s")
    return units.speed


def _shown(report: Assessment) -> tuple[Array, Trajectory]:
    """The times at which to draw the optimum, and the trajectory's finite samples until then."""
    best = report.reference
    finite = np.abs(report.v) <= LARGEST
    if finite.any():
        line = Trajectory(report.t[finite], report.v[finite])
    else:
        line = Trajectory(np.zeros(1), np.zeros(1))

    optimum_rests = best.end_time or best.problem.law.mean  # the latter if it never moves
    yours_rests = min(line.t[line.rest], LONGEST * optimum_rests)
    breach_times = [violation.time for violation in report.violations]
    end = MARGIN * max(optimum_rests, yours_rests, *breach_times)
    end = min(end, best.problem.red_until)
    end = max(end, line.t[0])

    switches = [phase.start for phase in best.phases]
    return np.union1d(np.linspace(0.0, end, EVEN_TIMES), switches), line.until(end)
