"""Legends that stay readable, and keep clear of the plan, in axes of any size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from stopline.errors import InvalidProblem
from stopline.quantities.checks import Array

# In points: the legend's usual font, and its height per entry and width per letter in that unit.
FONT, ENTRY_HEIGHT, LETTER_WIDTH = 8.5, 1.5, 0.6
# The least font, in points, that journals commonly accept.
READABLE_FONT = 7
# A legend inside its axes takes at most this share of their width or height, since they may yet
# shrink when the figure is laid out. Above the second share it leaves out the `SCENERY`.
MOST_ROOM, AMPLE_ROOM = 0.75, 0.45
# The gid of what explains a picture, but is not its subject.
SCENERY = "scenery"
# A figure narrower than this many inches, such as one column of a journal, has no room beside it.
NARROW = 5.0
CORNERS = {"lower left": (0, 0), "upper right": (1, 1), "upper left": (0, 1), "lower right": (1, 0)}
PLACES = ("inside", "beside", "below")
BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}


def checked_legend(legend: object) -> bool | str:
    """A user's choice of legend: one of `PLACES`, or whether to have one."""
    if isinstance(legend, bool | np.bool_) or legend is None:
        return bool(legend)
    if legend not in PLACES:
        places = ", ".join(map(repr, PLACES))
        raise InvalidProblem(f"legend must be True, False, or one of {places}; it is {legend!r}")
    return str(legend)


def add_legend(ax: Axes, handles: Sequence[Artist], place: bool | str = "inside") -> None:
    """A legend at one of the `PLACES`. True is beside the axes, if the figure has room there."""
    if not (handles and place):
        return
    if place is True:
        place = "beside" if ax.figure.bbox.width / ax.figure.dpi >= NARROW else "inside"
    if place == "beside":
        ax.legend(handles=handles, fontsize=FONT, frameon=False, **BESIDE)
        return
    room = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    if (AMPLE_ROOM * room < READABLE_FONT * _size(handles)).any():
        handles = [one for one in handles if one.get_gid() != SCENERY] or handles
    needs = _size(handles)
    font = np.clip(min(AMPLE_ROOM * room / needs), READABLE_FONT, FONT)
    if place == "below":
        # It may be a little wider than the axes, and `needs` errs on the wide side.
        columns = max(1, int(1.3 * room[0] / (font * needs[0])))
        # The axis's own numbers and label take this many points.
        below = BELOW | {"borderaxespad": 34 / font, "ncols": columns}
        ax.legend(handles=handles, fontsize=font, frameon=False, **below)
    else:
        font = min(font, *(MOST_ROOM * room / needs))
        corner = _emptiest_corner(ax, font * needs / room)
        ax.legend(handles=handles, loc=corner, fontsize=font, edgecolor="none", framealpha=0.85)


def _size(handles: Sequence[Artist]) -> Array:
    """About the width and the height of a legend with one column, in units of its font."""
    lines = [line for one in handles for line in str(one.get_label()).replace("$", "").split("\n")]
    return np.array([LETTER_WIDTH * (max(map(len, lines)) + 6), ENTRY_HEIGHT * (len(lines) + 1)])


def _emptiest_corner(ax: Axes, box: Array) -> Any:
    """Where a box of this share of the axes hides least of the plan.

    Matplotlib's own "best" place avoids the isobars, and does not see the plan's coloured line.
    """
    plans = [one for one in ax.collections if isinstance(one, LineCollection)]
    if not plans:
        return "best"
    points = np.vstack([part for plan in plans for part in plan.get_segments() if len(part)])
    points = ax.transLimits.transform(points)
    # The stretch at rest runs along the axis, clear of any legend.
    points = points[points[:, 1] > 0.04]

    def hidden(corner: str) -> int:
        low = np.array(CORNERS[corner]) * (1 - box)
        return int(((low <= points) & (points <= low + box)).all(axis=1).sum())

    return min(CORNERS, key=hidden)
