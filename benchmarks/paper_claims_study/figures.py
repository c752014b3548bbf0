"""The paper's two figures on the Exponential law's switch velocity."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from paper_claims_study.claims.curves import CostCurve, SwitchCurve
from stopline.plots.style import FAINT, INK, PALETTE, axes_or_new


def plot_cost(curve: CostCurve, until: float = np.inf, ax: Axes | None = None) -> Axes:
    """The expected cost against the switch velocity, up to the speed `until`."""
    ax = axes_or_new(ax)
    shown = curve.speeds <= until
    ax.plot(curve.speeds[shown], curve.costs[shown], color=PALETTE[0], label="expected cost")
    ax.axvspan(0, curve.v_beta, color=FAINT, alpha=0.2, lw=0, label="below v_β: brakes beyond β")
    lowest = np.interp(curve.v_c, curve.speeds, curve.costs)
    ax.plot(curve.v_c, lowest, "o", color=PALETTE[1], label=f"the QP's v_c = {curve.v_c:.2f}")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="switch velocity", ylabel="S, in seconds", xlim=(0, curve.speeds[shown][-1]))
    return ax


def plot_switch_function(family: Sequence[SwitchCurve], ax: Axes | None = None) -> Axes:
    """𝓕 against the speed for each v_β, with the QP's switch velocities on the axis."""
    ax = axes_or_new(ax)
    ax.axhline(0, color=FAINT, linewidth=0.8)
    for curve, colour in zip(family, PALETTE, strict=False):
        ax.plot(curve.speeds, curve.values, color=colour, label=f"v_β = {curve.v_beta:g}")
    v_c = np.array([curve.v_c for curve in family])
    ax.plot(v_c, 0 * v_c, "o", color=INK, fillstyle="none", label="the QP's v_c")
    height = 1.3 * max(curve.values.max() for curve in family)
    ax.set(xlabel="v", ylabel=r"$\mathcal{F}(v)$", ylim=(-height, height))
    ax.set_xlim(0, 1.3 * np.nanmax(v_c))
    ax.legend(loc="upper right", frameon=False)
    return ax
