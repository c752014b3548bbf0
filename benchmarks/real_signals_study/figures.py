"""Figures for real signals: how each driver approaches, and what the optimum saves."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from real_signals_study import drivers
from real_signals_study.gains import Variation
from real_signals_study.trials import HELD_OUT, IN_SAMPLE
from stopline.plots.style import FAINT, INK, PALETTE, WATER, axes_or_new, new_figure, safe
from stopline.problem import Problem

DRIVER_STYLES = {
    drivers.SAFE: (PALETTE[0], "-", 2.6),
    drivers.AS_UNIFORM: (PALETTE[2], "--", 1.3),
    drivers.AS_EXPONENTIAL: (PALETTE[3], ":", 1.8),
    drivers.LATE: (PALETTE[1], "-", 1.3),
    drivers.GENTLE: (PALETTE[4], "-.", 1.3),
}
SAMPLE_STYLES: dict[str, Literal["-", "--"]] = {IN_SAMPLE: "-", HELD_OUT: "--"}
PARAMETER_LABELS = {
    "distance": "distance (m)",
    "alpha": "α (m/s²)",
    "beta": "β (m/s²)",
    "v_max": "v_max, with v0 (m/s)",
    "v0": "v0 (m/s)",
}
# Gains are drawn on a log scale above this many seconds, and linearly below, to show losses too.
LINEAR_BELOW = 0.01


def plot_plans(problem: Problem, ax: Axes | None = None) -> Axes:
    """Each driver's speed while the light stays red, over the chance that it does."""
    ax, plans = axes_or_new(ax), drivers.plans(problem)
    t = np.linspace(0.0, 1.1 * max(plan.t[-1] for plan in plans.values()), 600)
    chance = problem.v_max * problem.law.survival(t)
    ax.fill_between(t, chance, color=WATER, label="v_max × chance of red")
    for name, (colour, style, width) in DRIVER_STYLES.items():
        ax.plot(t, plans[name].velocity(t), style, color=colour, linewidth=width, label=name)
    ax.set(xlabel="time (s)", xlim=(0, t[-1]), ylim=(0, 1.05 * problem.v_max))
    return ax


def plans_figure(problems: Mapping[str, Problem]) -> Figure:
    """One panel of `plot_plans` for each named problem, three to a row."""
    columns = min(len(problems), 3)
    rows = -(-len(problems) // columns)
    figure, axes = new_figure(rows, columns, (11.0, 0.6 + 3.0 * rows), squeeze=False)
    for ax, (name, problem) in zip(axes.flat, problems.items(), strict=False):
        plot_plans(problem, ax).set_title(safe(name, 36), fontsize=10)
    for ax in axes.flat[len(problems) :]:
        ax.remove()
    for ax in axes[:, 0]:
        ax.set_ylabel("speed (m/s)")
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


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
