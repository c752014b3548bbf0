"""Runs of neighbouring nodes or cells, such as the cells of one phase, and sums over them."""

import numpy as np
from numpy.typing import NDArray

from stopline.quantities.checks import Array, Mask


class Runs:
    """The runs of a sequence in which item i goes with item i + 1 wherever ``joined[i]``.

    Run k holds the items ``starts[k]:ends[k]``.

    >>> runs = Runs(np.array([True, False, True, True]))
    >>> runs.starts, runs.ends
    (array([0, 2]), array([2, 5]))
    """

    def __init__(self, joined: Mask) -> None:
        padded = np.zeros(len(joined) + 2, bool)
        padded[1:-1] = joined
        edges = (~padded).nonzero()[0]
        self.starts = edges[:-1]
        self.ends = edges[1:]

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
        sums = values.cumsum(dtype=np.longdouble)
        before_run = (sums - values)[self.starts]
        return sums - self.spread(before_run)
