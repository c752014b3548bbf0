"""The law of a forecast that gives the earliest, the latest and perhaps the likeliest green."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array, duration
from stopline.errors import InvalidProblem
from stopline.laws.base import ROUNDING, Law
from stopline.laws.builtin import Countdown
from stopline.laws.tabulated import polygon


@dataclass(frozen=True)
class Window(Law):
    """Green comes between `earliest` and `latest` seconds from now.

    The density is uniform, or a triangle with its peak at `likely`. That shape is an assumption:
    a signal's broadcast gives these times, but no law. A window of no width is a countdown.

    Examples
    --------
    >>> Window(15, 25).mean
    20.0
    >>> round(Window(12, 45, likely=24).mean, 9)
    27.0
    """

    earliest: float
    latest: float
    likely: float | None = None

    if TYPE_CHECKING:

        @property
        def _shape(self) -> Law: ...

    def __post_init__(self) -> None:
        first = duration("earliest", self.earliest, or_zero=True)
        last = duration("latest", self.latest)
        slack = ROUNDING * last
        if first > last + slack:
            raise InvalidProblem(f"earliest = {first:.15g} is after latest = {last:.15g}")
        first = last if first >= last - slack else first
        peak = None if self.likely is None else duration("likely", self.likely, or_zero=True)
        if peak is not None:
            if not first - slack <= peak <= last + slack:
                raise InvalidProblem(
                    f"likely = {peak:.15g} is outside the window, {first:.15g} to {last:.15g}"
                )
            peak = first if peak <= first + slack else last if peak >= last - slack else peak
        shape = _shape_of(first, last, peak)
        vars(self).update(earliest=first, latest=last, likely=peak, _shape=shape)
        vars(self).update(q=last, non_increasing=shape.non_increasing)

    def density(self, t: ArrayLike) -> Array:
        return self._shape.density(t)

    def survival(self, t: ArrayLike) -> Array:
        return self._shape.survival(t)

    def excess(self, t: ArrayLike) -> Array:
        return self._shape.excess(t)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return self._shape.sample(size, rng)

    @property
    def knots(self) -> Array:
        return self._shape.knots

    @property
    def breakpoints(self) -> Array:
        return self._shape.breakpoints

    @property
    def gauss_points(self) -> int:
        return self._shape.gauss_points

    @property
    def atom(self) -> float:
        return self._shape.atom

    def _after(self, s: float) -> Law:
        if self.likely is not None and self.earliest < s < self.likely:  # no triangle is left
            return super()._after(s)
        likely = None if self.likely is None else max(self.likely - s, 0.0)
        return Window(max(self.earliest - s, 0.0), self.latest - s, likely)

    def __str__(self) -> str:
        likely = "" if self.likely is None else f", likely={self.likely:g}"
        return f"Window({self.earliest:g}, {self.latest:g}{likely})"


def _shape_of(first: float, last: float, peak: float | None) -> Law:
    if first == last:
        return Countdown(last)
    edges = np.unique([first, last] if peak is None else [first, peak, last])
    heights = np.ones(2) if peak is None else (edges == peak).astype(float)
    return polygon(edges, heights[:-1], heights[1:], "window")
