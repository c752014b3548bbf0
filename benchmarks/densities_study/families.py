"""The switching curves of the usual families of laws."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from _cases import SIGNALS
from stopline.exact.switching import steps_of
from stopline.plots import style
from stopline.plots.switching import draw_curve
from stopline.studies.curve.record import SwitchingCurve

# Each entry is a scenario without a car.
FAMILIES: dict[str, dict[str, Any]] = {
    "Exponential": {"exponential": 0.2},
    "Lomax": {"scipy": "lomax(6, scale=15)"},
    "Weibull, shape 0.8": {"scipy": "weibull_min(0.8, scale=3)"},
    "Gamma, shape 0.5": {"scipy": "gamma(0.5, scale=6)"},
    "Two Exponentials": {"density": "exp(-t/3) + 0.1*exp(-t/6)"},
    "Half-normal": {"scipy": "halfnorm(scale=10)"},
    "Half-logistic": {"scipy": "halflogistic(scale=4)"},
    "Gompertz": {"scipy": "gompertz(1, scale=15)"},
    "Half-Student, 8 degrees": {"density": "(1 + (t/6)^2/8)^-4.5"},
    "Triangular": {"density": "20 - t", "until": 20},
    "Truncated Exponential": {"density": "exp(-t/5)", "until": 15},
    "Uniform": {"uniform": 40},
    "Uniform, with a safe plan": {"uniform": 40, "safe": True},
    "One step": {"density": "3 if t < 14 else 1", "until": 60},
    "Oregon signal 1136, phase 6": {"red_times": SIGNALS / "oregon_1136_phase6.csv"},
}
TREND_WORDS = {
    "constant": "is constant",
    "rises": "rises",
    "falls": "falls",
    "both": "both rises and falls",
    "never": "never occurs",
}
COLUMNS = 3
# The rate of decay is sampled at this many times, and counts as constant within this share.
SAMPLES = 200
SAME_RATE = 1e-6


def decay_trend(curve: SwitchingCurve) -> str | None:
    """How the density's rate of decay, −f′/f, changes over the curve's time.

    It is None for a law that ends or has a step, where that rate does not tell the whole story.
    """
    law = curve.problem.law
    if math.isfinite(law.q) or len(steps_of(curve.problem)):
        return None
    t = np.linspace(0.0, curve.until, SAMPLES + 1)[1:]
    rate = -np.diff(np.log(law.density(t)))
    changes = np.diff(rate) / rate.max()
    rises = bool((changes > SAME_RATE).any())
    falls = bool((changes < -SAME_RATE).any())
    if rises and falls:
        return "both"
    if rises:
        return "rises"
    return "falls" if falls else "constant"


def curves_figure(curves: Mapping[str, SwitchingCurve]) -> Figure:
    """A panel for each named curve."""
    columns = min(len(curves), COLUMNS)
    rows = math.ceil(len(curves) / columns)
    size = (max(3.2 * columns, 6.0), max(2.2 * rows, 3.5))
    figure, axes = style.new_figure(rows, columns, size, squeeze=False)
    for (name, curve), ax in zip(curves.items(), axes.flat, strict=False):
        draw_curve(ax, curve.t, curve.v)
        v_max = curve.problem.v_max
        ax.axhline(v_max, color=style.FAINT, linewidth=0.6)
        ax.set(xlim=(0, 1.02 * curve.until), ylim=(0, 1.05 * v_max))
        ax.set_title(f"{style.safe(name, 40)}\n{TREND_WORDS[curve.trend]}", fontsize="small")
        style.label_axes(ax, "t", "v")
    for ax in axes.flat[len(curves) :]:
        ax.set_axis_off()
    return figure
