"""The tank's isobars, v_max + (αS − μ)/f, and the water that darkens from one to the next.

Where the density jumps, so does every isobar. The lines break there, and the shades of the water
still show which belong together.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from stopline.plots import style, timeline
from stopline.plots.legends import SCENERY
from stopline.quantities.checks import Array
from stopline.solution import Solution

ISOBARS = 6
# Each isobar below the surface darkens the water under it by this much.
SHADE = 0.05
# A jump of less than this share of the tank's height is drawn as a corner, and not as a break.
SMALL_JUMP = 0.03
# The plan's thick line covers whatever is within this share of the tank's height.
COVERED = 0.05


def draw_isobars(ax: Axes, solution: Solution, t: Array, surface: Array) -> list[Line2D]:
    """Draw the isobars at the times `t`, and return the entries for a legend.

    They explain only the optimum of the paper's own problem, so other plans get none.
    """
    p = solution.problem
    if p.extensions or solution.guarantee not in ("exact", "bounded"):
        return []
    floor, top = p.slowest(t), p.fastest(t)
    red = np.where(t == p.law.q, np.nextafter(t, 0.0), t)
    f, pull = p.law.density(red), p.alpha * p.law.survival(red)
    if not (f > 0).any():
        return []
    at_jump = np.isin(t[1:], p.law.breakpoints)

    def speeds(mu: float) -> Array:
        # Where the light cannot turn green, the pressure does not depend on the speed.
        with np.errstate(all="ignore"):
            return np.clip(
                np.where(f > 0, p.v_max + (pull - mu) / f, np.nan), -p.v_max, 2 * p.v_max
            )

    def line(v: Array, name: str, **look: Any) -> list[Line2D]:
        inside = (floor < v) & (v < top)
        if not inside.any():
            return []
        # One sample beyond each end, moved onto the wall, takes the line right up to it.
        near = np.convolve(inside, np.ones(3), "same") > 0
        shown = np.where(near, np.clip(v, floor, top), np.nan)
        breaks = 1 + np.flatnonzero(at_jump & (np.abs(np.diff(shown)) > SMALL_JUMP * top.max()))
        broken = np.insert(t, breaks, t[breaks]), np.insert(shown, breaks, np.nan)
        return ax.plot(*broken, label=name, gid=SCENERY, **look)

    handles: list[Line2D] = []
    for mu in _levels(solution, t[f > 0][0], red[f > 0][-1]):
        v = speeds(mu)
        if mu > solution.multiplier:
            deep = np.clip(np.nan_to_num(v), 0.0, surface)
            ax.fill_between(t, deep, color=style.PALETTE[0], alpha=SHADE, linewidth=0)
        drawn = line(v, "isobars", color=style.FAINT, linewidth=0.6)
        handles = handles or drawn
    own = speeds(solution.multiplier)
    drawn = line(own, "isobar at the surface", color=style.INK, lw=0.9, ls="--")
    apart = np.abs(own - surface)[(floor < own) & (own < top)]
    return handles + drawn * bool((apart > COVERED * top.max()).any())


def _levels(solution: Solution, start: float, end: float) -> Array:
    """Values of μ whose isobars cut the tank into equal areas."""
    p = solution.problem
    t, v = np.linspace(start, end, 200), np.linspace(0.0, p.fastest(end), 100)[:, None]
    t = t[timeline.clear_of_poles(p.law, t)]
    f = p.law.density(t)
    mu = p.alpha * p.law.survival(t) + f * (p.v_max - v)
    inside = mu[(p.slowest(t) <= v) & (v <= p.fastest(t)) & (f > 0)]
    return np.quantile(inside, np.arange(1, ISOBARS + 1) / (ISOBARS + 1)) if inside.size else inside
