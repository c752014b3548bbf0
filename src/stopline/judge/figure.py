"""The picture of an assessment: a trajectory beside the optimum."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stopline.display.units import PLAIN, Unit, Units
from stopline.judge.assessment import Assessment
from stopline.plots import style
from stopline.plots.style import FAINT, INK, PALETTE
from stopline.quantities.checks import LARGEST, Array
from stopline.trajectory import Trajectory

YOURS, BROKEN = PALETTE[:2]
# The picture runs this much longer than the optimum moves, and up to the second for a slow car.
MARGIN, LONGEST = 1.05, 3.0


def assessment_figure(report: Assessment, units: Units = PLAIN) -> Figure:
    """Speed above, and position below."""
    figure, (above, below) = style.new_figure(2, 1, (8.0, 6.5), sharex=True)
    plot_speeds(report, above, units).set_xlabel("")
    p, (times, t, v) = report.reference.problem, _curves(report)
    line = Trajectory.through(t, v)
    below.axhline(p.distance, color=FAINT, linewidth=1, label="stop line")
    below.plot(times, report.reference.position(times), color=INK, linestyle="--", zorder=3)
    below.plot(times, line.position(times) if len(line.t) > 1 else 0 * times, color=YOURS)
    for violation in report.violations:
        below.axvline(violation.time, color=BROKEN, linestyle=":")
    style.label_axes(below, "t", "x", units)
    below.legend(frameon=False, loc="lower right")
    return figure


def plot_speeds(report: Assessment, ax: Axes | None = None, units: Units = PLAIN) -> Axes:
    """Draw both speeds, and mark the time of each violation."""
    ax, p, (times, t, v) = style.axes_or_new(ax), report.reference.problem, _curves(report)
    ax.axhline(p.v_max, color=FAINT, linewidth=1)
    ax.plot(t, v, color=YOURS, linewidth=2, label="trajectory")
    ax.plot(times, report.reference.velocity(times), color=INK, linestyle="--", label="optimum")
    for violation, marker in zip(report.violations, "XoDs^v<>Pph", strict=False):
        size = _unit(violation.limit, units).text(violation.size)
        label = f"{violation.limit} broken by {style.safe(size)} at $t$ = {violation.time:.3g}"
        at = violation.time, np.interp(violation.time, t, v)
        ax.plot(
            *at, marker, color=BROKEN, markersize=10, fillstyle="none", label=label, clip_on=False
        )
    verdict = f"Legal, with a regret of {report.regret:.3g} s" if report.legal else "Not legal"
    ax.set_title(f"{verdict}\n{style.safe(p.law)}\n{style.car_text(p, units)}", fontsize="medium")
    style.label_axes(ax, "t", "v", units)
    ax.set_xlim(0, times[-1])
    ax.legend(frameon=False)
    return ax


def _unit(limit: str, units: Units) -> Unit:
    """The unit of a violation's size."""
    if limit.startswith(("alpha", "beta")):
        return units.acceleration
    others = {
        "distance": units.length,
        "safe": units.length,
        "jerk": units.jerk,
        "start": Unit("s"),
    }
    return others.get(limit, units.speed)


def _curves(report: Assessment) -> tuple[Array, Array, Array]:
    """The times to show, and the finite samples among them."""
    best, finite = report.reference, np.abs(report.v) <= LARGEST
    t, v = (report.t[finite], report.v[finite]) if finite.any() else (np.zeros(1), np.zeros(1))
    line, moving = Trajectory(t, v), best.end_time or best.problem.law.mean
    ends = [moving, min(t[line.rest], LONGEST * moving)]
    end = MARGIN * max(*ends, *(violation.time for violation in report.violations))
    end = max(min(end, best.problem.red_until), t[0])
    starts = [phase.start for phase in best.phases]
    line = line.until(end)
    return np.union1d(np.linspace(0.0, end, 1001), starts), line.t, line.v
