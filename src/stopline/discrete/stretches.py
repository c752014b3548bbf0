"""Runs of neighbouring nodes or cells that belong together."""

import numpy as np
from numpy.typing import NDArray

from stopline.checks import Array, Mask


class Runs:
    """The runs of a sequence in which item i goes with item i + 1 wherever ``joined[i]``."""

    def __init__(self, joined: Mask) -> None:
        edges = np.concatenate(([0], np.flatnonzero(~joined) + 1, [len(joined) + 1]))
        self.starts, self.ends = edges[:-1], edges[1:]

    def sums(self, values: Array) -> Array:
        """The sum over each run."""
        return np.add.reduceat(values, self.starts)

    def least(self, values: Array) -> Array:
        """The least value in each run."""
        return np.minimum.reduceat(values, self.starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each item the value of its run."""
        return values.repeat(self.ends - self.starts)

    def running(self, values: Array) -> NDArray[np.longdouble]:
        """Cumulative sums that start again in each run, in extended precision."""
        sums = np.cumsum(values, dtype=np.longdouble)
        return sums - self.spread((sums - values)[self.starts])
