"""The report's figures. An entrant has the same colour and marker in all of them."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from stopline.plots.style import FAINT, INK, PALETTE, new_figure
from toolkits_study.field import ENTRANTS, TARGET, Entrant
from toolkits_study.judging import Optimum, sample
from toolkits_study.runs import Run
from toolkits_study.standings import runs_of, shown_run

LOOKS = {
    "YAPSS": (PALETTE[1], "s"),
    "YAPSS (tight)": ("#8C510A", "h"),
    "YAPSS (phases)": (PALETTE[2], "^"),
    "YAPSS (phases and isobar)": (PALETTE[5], "v"),
    "dymos": (INK, "D"),
    "rockit": (PALETTE[3], "P"),
    "GEKKO": (PALETTE[4], "<"),
    "MAPTOR": ("#882255", ">"),
    "stopline": (PALETTE[0], "o"),
    "stopline (chain)": ("#332288", "X"),
}
# Smaller errors are drawn at this one. Below it lie only our exact answers under a Uniform law.
LEAST_SHOWN = 1e-9


def work_precision_figure(runs: Sequence[Run], cases: Sequence[str]) -> Figure:
    """Error against time, in one panel for each case."""
    columns = min(len(cases), 2)
    rows = ceil(len(cases) / columns)
    size = (10, 1 + 2.9 * rows)
    figure, axes = new_figure(rows, columns, size, squeeze=False, sharex=True, sharey=True)
    for case, ax in zip(cases, axes.flat, strict=False):
        ax.axhline(TARGET, color=FAINT, linewidth=0.8, linestyle=":")
        for entrant in ENTRANTS:
            own = runs_of(runs, entrant, case)
            seconds = [run.seconds for run in own]
            errors = [max(run.verdict.error, LEAST_SHOWN) for run in own]
            ax.plot(seconds, errors, **_style(entrant))
        ax.set(xscale="log", yscale="log", title=case)
    for ax in axes[-1]:
        ax.set_xlabel("processor time (s)")
    for ax in axes[:, 0]:
        ax.set_ylabel(r"$\max\,|v - v^*| \,/\, v_\mathrm{max}$")
    handles = [Line2D([], [], **_style(entrant)) for entrant in ENTRANTS if runs_of(runs, entrant)]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    return figure


def controls_figure(
    runs: Sequence[Run], entrants: Sequence[Entrant], optima: Mapping[str, Optimum]
) -> Figure:
    """Each entrant's control over the exact one: a row for each entrant, a column for each case."""
    size = (10, 0.7 + 1.35 * len(entrants))
    figure, axes = new_figure(
        len(entrants), len(optima), size, squeeze=False, sharex="col", sharey="col"
    )
    for entrant, row in zip(entrants, axes, strict=True):
        for (case, optimum), ax in zip(optima.items(), row, strict=True):
            run = shown_run(runs, entrant, case)
            if run is None:
                ax.set_title(f"{entrant.name}: no answer", loc="left", fontsize=9)
            else:
                plot_control(run, optimum, _style(entrant)["color"], ax)
        row[0].set_ylabel(r"$a \,/\, \beta$")
    for case, ax in zip(optima, axes[-1], strict=True):
        ax.set_xlabel(f"time (s) in the case “{case}”")
    return figure


def plot_control(run: Run, optimum: Optimum, colour: str, ax: Axes) -> None:
    """A run's own control, over the exact one in grey. A dotted line marks the switch."""
    assert run.answer is not None
    form = optimum.form
    t = optimum.times()
    ax.plot(t * form.time_unit, optimum.control(t), color="#CCCCCC", linewidth=4)
    own = sample(run.answer, optimum)
    ax.plot(own.t * form.time_unit, own.a, color=colour, linewidth=0.9)
    switch = optimum.switch()
    if switch is not None:
        ax.axvline(switch.time * form.time_unit, color=FAINT, linewidth=0.8, linestyle=":")
    end = np.minimum(1.25 * optimum.solution.end_time, form.horizon * form.time_unit)
    ax.set(xlim=(0, end), ylim=(-form.beta - 0.35, form.alpha + 0.35))
    title = f"{run.entrant}: error {run.verdict.error:.1e}, chatter {run.verdict.chatter:.1f}"
    ax.set_title(title, loc="left", fontsize=9)


def _style(entrant: Entrant) -> dict[str, Any]:
    colour, marker = LOOKS[entrant.name]
    # Told the phases, more points need not take longer or do better, so a line would mislead.
    line = "none" if entrant.group == "told the phases" else "-"
    look = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1, "linestyle": line}
    return look | {"label": entrant.name}
