"""A benchmark's two plots. A solver has the same colour and marker in both."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stopline.errors import InvalidProblem
from stopline.plots.legends import add_legend
from stopline.plots.style import FAINT, PALETTE, axes_or_new, new_figure, safe
from stopline.studies.suite.ladder import TARGETS, reached
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import DECIMALS, Row

# Smaller regrets are drawn here, since a logarithmic axis has no zero.
FLOOR = 10.0**-DECIMALS
# A solver that was not timed is drawn at this share of the width of the axes.
RIGHT_EDGE = 0.98
TO_BEAT = {"color": FAINT, "ls": "--", "lw": 2.5, "zorder": 3}


def plot_both(results: Results, shown: bool) -> Axes:
    """A figure with the scores on the left. Returns the axes on the right."""
    _, (left, right) = new_figure(1, 2, (11.0, 5.5), shown=shown)
    plot_scores(results, left)
    return plot_regret(results, right)


def plot_scores(results: Results, ax: Axes | None = None, track: str | None = None) -> Axes:
    """The share reached of each rung of the ladder. A line's mean height is its score."""
    entrants = results.by_solver(track)
    if not entrants:
        raise InvalidProblem(f"there are no rows on the track {track}")
    ax = axes_or_new(ax)
    for name, style in _styles(results).items():
        if name in entrants:
            _plot_shares(ax, name, entrants[name], style)
    _plot_shares(ax, "to beat: late braking", results.baseline(track), TO_BEAT)
    ax.set(xscale="log", xlim=(1.5 * TARGETS[0], TARGETS[-1] / 1.5), ylim=(-0.03, 1.03))
    ax.set(xlabel=r"target on regret / ($v_{\max} / 2\alpha$)", ylabel="share of targets reached")
    top = ax.secondary_xaxis("top", functions=(lambda x: np.abs(x) ** 0.5, np.square))
    top.set_xlabel(r"target on speed error / $v_{\max}$")
    add_legend(ax, ax.get_legend_handles_labels()[0], "below")
    return ax


def _plot_shares(ax: Axes, name: str, rows: list[Row], style: dict[str, Any]) -> None:
    shares = np.mean([reached(row) for row in rows], axis=0)
    ax.plot(TARGETS, shares, label=f"{safe(name, 30)} ({shares.mean():.2f})", **style)


def plot_regret(results: Results, ax: Axes) -> Axes:
    """A point for each legal answer. A solver that was not timed is a column at the right edge."""
    ax.set(xscale="log", yscale="log", xlabel="seconds to solve")
    ax.set_ylabel(f"regret (s), drawn at {FLOOR:g} if less")
    entrants = results.by_solver()
    for name, style in _styles(results).items():
        rows = [row for row in entrants[name] if row["legal"]]
        label = f"{safe(name, 30)}: {len(rows)} of {len(entrants[name])} legal"
        seconds = [row["seconds"] for row in rows]
        if None in seconds:
            seconds = [RIGHT_EDGE] * len(rows)
            label += ", not timed"
            style["transform"] = ax.get_yaxis_transform()
        regrets = np.maximum([row["regret"] for row in rows], FLOOR)
        ax.plot(seconds, regrets, label=label, ls="", alpha=0.7, **style)
    if not any(row["legal"] and row["seconds"] for row in results):
        ax.set_xlim(1e-3, 1)
    worst = max((row["regret"] for row in results if row["legal"]), default=0.0)
    ax.set_ylim(FLOOR / 3, 3 * max(worst, 1.0))
    add_legend(ax, ax.get_legend_handles_labels()[0], "below")
    return ax


def _styles(results: Results) -> dict[str, dict[str, Any]]:
    looks = zip(results.standings(), cycle(PALETTE), cycle("os^DvPX"), strict=False)
    return {row["solver"]: {"color": c, "marker": m, "ms": 4} for row, c, m in looks}
