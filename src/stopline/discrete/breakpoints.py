"""The times at which a grid needs a node, and the law on either side of its nodes."""

from dataclasses import dataclass

import numpy as np

from stopline.checks import Array
from stopline.problem import Problem

# Times that differ by less than this share are one time, apart from rounding.
SLIVER = 1e-12


def shortest_cell(problem: Problem) -> float:
    """The time in which no limit can change the speed by more than rounding."""
    return SLIVER * problem.top_speed / (problem.alpha + problem.beta)


@dataclass(frozen=True, eq=False)
class Breaks:
    """A law's breakpoints, of which those that differ only by rounding are one.

    Each of `times` is the last of such a cluster, and `since` holds the first. So no grid has a
    cell too narrow for any limit to show in it.
    """

    times: Array
    since: Array

    @classmethod
    def of(cls, problem: Problem) -> "Breaks":
        """The breaks of a problem's law, and q if the plan runs on past it."""
        p, t = problem, problem.law.breakpoints
        if p.law.q < p.red_until:
            t = np.append(t, p.law.q)
        if not len(t):
            return cls(t, t)
        apart = np.diff(t) > np.maximum(SLIVER * t[1:], shortest_cell(p))
        return cls(t[np.append(apart, True)], t[np.append(True, apart)])

    def just_before(self, t: Array) -> Array:
        """The times at which the law has its limits from the left, for rising times `t`."""
        before = np.nextafter(t, 0)
        if len(t) and len(merged := np.flatnonzero(self.since < self.times)):
            at = np.minimum(t.searchsorted(self.times[merged]), len(t) - 1)
            found = t[at] == self.times[merged]
            before[at[found]] = np.nextafter(self.since[merged[found]], 0)
        return before
