"""The times at which a law is not smooth, and at which a grid should therefore have nodes.

"1. Transcribe" in docs/method.md says how the QP treats them.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete.grid.nodes import is_among
from stopline.discrete.tolerances import TINY
from stopline.problem import Problem
from stopline.quantities.checks import Array

# Times that differ by less than this share are one time, apart from rounding.
SLIVER = 1e-12
# The importance of an atom, besides its mass. That of a jump of the density is at most 1.
ATOM_IMPORTANCE = 2


def shortest_cell(problem: Problem) -> float:
    """The time in which no limit can change the speed by more than rounding."""
    return SLIVER * problem.top_speed / (problem.alpha + problem.beta)


@dataclass(frozen=True, eq=False)
class Breaks:
    """A law's breakpoints, of which those that differ only by rounding are merged into one.

    Each of `times` is the last of such a cluster, and `since` holds the first. So no grid has a
    cell too narrow for any limit to show in it.
    """

    times: Array
    since: Array

    @classmethod
    def of(cls, problem: Problem) -> "Breaks":
        """The breaks of a problem's law, and q if the plan runs on past it."""
        t = problem.law.breakpoints
        if problem.law.q < problem.red_until:
            t = np.append(t, problem.law.q)
        if not len(t):
            return cls(t, t)
        apart = np.diff(t) > np.maximum(SLIVER * t[1:], shortest_cell(problem))
        return cls(times=t[np.append(apart, True)], since=t[np.append(True, apart)])

    def just_before(self, t: Array) -> Array:
        """The times at which the law has its limits from the left at `t`."""
        before = np.nextafter(t, 0)
        clusters = self.since < self.times
        if clusters.any():
            on_cluster = is_among(t, self.times[clusters])
            cluster_starts = self.since[self.times.searchsorted(t[on_cluster])]
            before[on_cluster] = np.nextafter(cluster_starts, 0)
        return before


def ranked_breaks(problem: Problem, start: float, end: float) -> tuple[Array, Array]:
    """The breaks between two times, and the importance of a node on each.

    The importance is the relative jump of the density. An atom counts for more than any such jump,
    and the end of the law for more than any atom.
    """
    law = problem.law
    breaks = Breaks.of(problem)
    times = breaks.times[(breaks.times > start) & (breaks.times < end)]
    if not len(times):
        return times, np.empty(0)
    before = law.density(breaks.just_before(times))
    after = law.density(times)
    greater = np.maximum(before, after)
    importance = np.abs(after - before) / np.maximum(greater, TINY)

    atoms, masses = law.atoms
    inside = (atoms > start) & (atoms <= times[-1])
    np.add.at(importance, times.searchsorted(atoms[inside]), ATOM_IMPORTANCE + masses[inside])
    importance[times == law.q] = np.inf
    return times, importance
