"""Figures for real signals: how each driver approaches, and what the optimum saves."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from real_signals_study import drivers
from real_signals_study.ages import RAW, SMOOTHED, aged_plan
from real_signals_study.gains import Variation
from real_signals_study.trials import HELD_OUT, IN_SAMPLE, at_signal
from stopline.plots.style import FAINT, INK, PALETTE, WATER, new_figure, safe
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.trajectory import Trajectory

DRIVER_STYLES: dict[str, dict[str, Any]] = {
    drivers.LATE: {"color": PALETTE[1], "linewidth": 1.2},
    drivers.GENTLE: {"color": FAINT, "linewidth": 1.2, "linestyle": "--"},
    drivers.SAFE: {"color": PALETTE[0], "linewidth": 2.4, "label": "safe optimum, age unknown"},
    RAW: {"color": INK, "linewidth": 0.9, "label": "knows the age, raw reds"},
    SMOOTHED: {"color": PALETTE[2], "linewidth": 2.4, "label": "knows the age, smoothed reds"},
}
SAMPLE_STYLES: dict[str, Literal["-", "--"]] = {IN_SAMPLE: "-", HELD_OUT: "--"}
PARAMETER_LABELS = {
    "distance": "distance (m)",
    "alpha": "α (m/s²)",
    "beta": "β (m/s²)",
    "v_max": r"$v_\mathrm{max}$, with $v_0$ (m/s)",
    "v0": "$v_0$ (m/s)",
}
# Gains are drawn on a log scale above this many seconds, and linearly below, to show losses too.
LINEAR_BELOW = 0.01


def plans_figure(signals: Mapping[str, tuple[Array, float]], car: Mapping[str, Any]) -> Figure:
    """A row for each signal's reds and kernel: the plans without the red's age, and with it."""
    size = (10.0, 0.8 + 2.3 * len(signals))
    figure, axes = new_figure(len(signals), 2, size, squeeze=False, sharey=True)
    for (left, right), (name, (reds, smooth)) in zip(axes, signals.items(), strict=True):
        problem = at_signal(reds, car)
        plans = drivers.plans(problem)
        age = max(round(float(np.median(reds)) - 1.5 * problem.distance / problem.v_max), 0)
        aged = {
            key: aged_plan(problem, reds, age, s) for key, s in ((RAW, None), (SMOOTHED, smooth))
        }
        until = 1.4 * plans[drivers.SAFE].t[-1]
        _draw(
            left, {key: plans[key] for key in (drivers.LATE, drivers.GENTLE, drivers.SAFE)}, until
        )
        _draw(right, {drivers.LATE: plans[drivers.LATE], **aged}, 2 * until)
        greens = reds[reds > age] - age
        marks = {"color": PALETTE[2], "label": "an observed green"}
        right.plot(greens, np.full(len(greens), 1.08 * problem.v_max), "|", **marks)
        left.set_title(f"{safe(name, 30)}: the red's age is unknown", fontsize=10, loc="left")
        right.set_title(f"The red began {age} s ago", fontsize=10, loc="left")
        left.set(ylabel="speed (m/s)", ylim=(-0.02 * problem.v_max, 1.14 * problem.v_max))
    for ax in axes[-1]:
        ax.set_xlabel("time for which the light stays red (s)")
    entries = {line.get_label(): line for ax in axes[0] for line in ax.lines}
    figure.legend(handles=entries.values(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw(ax: Axes, plans: Mapping[str, Solution | Trajectory], until: float) -> None:
    t = np.linspace(0.0, until, 1500)
    for name, plan in plans.items():
        look: dict[str, Any] = {"label": name} | DRIVER_STYLES[name]
        ax.plot(t, plan.velocity(t), **look)
    ax.set_xlim(0, until)


def gains_figure(found: Sequence[Variation], car: Mapping[str, float]) -> Figure:
    """The gain over each ordinary driver (rows) against each parameter (columns)."""
    signals = dict.fromkeys(each.signal for each in found)
    colours = {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(signals)}
    figure, axes = new_figure(2, len(PARAMETER_LABELS), (12.0, 6.0), sharex="col", sharey=True)
    curves: dict[tuple[str, str, str], list[Variation]] = {}
    for each in found:
        curves.setdefault((each.parameter, each.signal, each.sample), []).append(each)
    columns = dict(zip(PARAMETER_LABELS, axes.T, strict=True))
    for (parameter, signal, sample), curve in curves.items():
        values = [each.value for each in curve]
        saved = np.array([(each.gain.over_late, each.gain.over_gentle) for each in curve])
        for ax, seconds in zip(columns[parameter], saved.T, strict=True):
            ax.plot(values, seconds, SAMPLE_STYLES[sample], color=colours[signal], marker=".")
    for parameter, (top, bottom) in columns.items():
        for ax in (top, bottom):
            ax.axvline(car[parameter], color=FAINT, linewidth=0.8)
            ax.grid(axis="y", color=WATER)
        bottom.set_xlabel(PARAMETER_LABELS[parameter])
        if parameter in ("distance", "alpha"):
            bottom.set_xscale("log")
            bottom.set_xticks(car[parameter] * 2.0 ** np.arange(-2, 3))
            bottom.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            bottom.xaxis.set_minor_formatter(NullFormatter())
    first = axes[0, 0]
    first.set_yscale("symlog", linthresh=LINEAR_BELOW)
    drawn = [0.0, *(seconds for each in found for seconds in astuple(each.gain))]
    first.set_ylim(1.5 * min(drawn) - LINEAR_BELOW / 10, 1.5 * max(drawn) + LINEAR_BELOW)
    first.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    for ax, name in zip(axes[:, 0], (drivers.LATE, drivers.GENTLE), strict=True):
        ax.set_ylabel(f"gain over {name} (s)")
    handles = [Line2D([], [], color=colour, label=safe(s, 30)) for s, colour in colours.items()]
    handles += [Line2D([], [], color=INK, linestyle=s, label=n) for n, s in SAMPLE_STYLES.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure
