"""The figures of controllers.py."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm
from matplotlib.figure import Figure

import stopline as sl
from stopline.plots.style import FAINT, INK, PALETTE, PHASE_COLOURS, car_text, new_figure
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory, late_braking


def plane_figure(
    plans: Sequence[sl.Solution], v_c: float, distances: Array, speeds: Array, actions: Array
) -> Figure:
    """The best action at each state, the QP's plans from several starts, and v_c."""
    p, (figure, ax) = plans[0].problem, new_figure(size=(8.0, 5.2))
    colours = [PHASE_COLOURS["beta"], "#F2F2F2", PHASE_COLOURS["alpha"]]
    shades = LinearSegmentedColormap.from_list("action", colours)
    norm = TwoSlopeNorm(0, -p.beta, p.alpha)
    mesh = ax.pcolormesh(distances, speeds, actions, cmap=shades, norm=norm)
    bar = figure.colorbar(mesh, label="best acceleration")
    bar.set_ticks([-p.beta, 0, p.alpha], labels=[r"$-\beta$, brakes", "0", r"$\alpha$, throttle"])
    for i, plan in enumerate(plans):
        t = np.linspace(0, plan.end_time, 1000)
        left = plan.problem.distance - plan.position(t)
        label = None if i else "plans of the QP, each from a dot"
        ax.plot(left, plan.velocity(t), "-o", color=INK, markevery=[0], label=label, clip_on=False)
    label = f"$v_c$ = {v_c:.1f}, the paper's speed of the switch to full braking"
    ax.axhline(v_c, color=PALETTE[0], ls="--", label=label)
    ax.fill_betweenx(speeds, 0, speeds**2 / (2 * p.beta), color="white")
    ax.plot(speeds**2 / (2 * p.beta), speeds, color=FAINT, lw=1, zorder=1.5)
    ax.text(0.03, 0.9, "cannot stop", transform=ax.transAxes, color=INK)
    ax.set(xlabel="distance left to the line", ylabel="speed $v$")
    ax.set(xlim=(0, distances[-1]), ylim=(0, p.v_max))
    ax.set_title(f"{p.law}, {car_text(p, without=('distance', 'v0'))}", fontsize=10, pad=10)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def learner_figure(
    optima: Mapping[str, sl.Solution], learnt: Mapping[str, Sequence[Trajectory]]
) -> Figure:
    """For each case, the speed of each seed's policy beside the optimum's and late braking's."""
    figure, axes = new_figure(1, len(learnt), (11.0, 3.8), sharey=True, squeeze=False)
    for ax, (case, paths) in zip(axes[0], learnt.items(), strict=True):
        best, p = optima[case], optima[case].problem
        t = np.linspace(0, min(1.1 * best.end_time, p.law.q), 1000)
        ax.plot(t, best.velocity(t), color=INK, lw=2.5, label="optimum")
        ax.plot(t, late_braking(p).velocity(t), "--", color=FAINT, lw=2.5, label="late braking")
        for seed, path in enumerate(paths):
            ax.plot(t, path.velocity(t), color=PALETTE[seed], lw=1.2, label=f"PPO, seed {seed}")
        ax.set(xlabel="time $t$ (s)", title=case)
    axes[0, 0].set_ylabel("speed $v$ (m/s)")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    return figure
