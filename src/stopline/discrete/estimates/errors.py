"""What both kinds of estimate offer, and the rules that they share."""

from functools import cached_property

import numpy as np

from stopline.discrete.corners import Located
from stopline.discrete.phases import EL, WEAK, GridSolution
from stopline.quantities.checks import Array, Mask
from stopline.trajectory import Trajectory


class Errors:
    """The estimated errors of a solution.

    `speed` is the greatest, over v_max. `size` is the error in speed that each cell between `edges`
    causes. It falls as the square of the width, unless the cell holds a kink.
    """

    solution: GridSolution
    located: Located | None
    speed: float
    edges: Array
    size: Array

    @cached_property
    def is_corner(self) -> bool:
        """False if the switch lies in a slack gap, where the plan eases into full braking."""
        solution = self.solution
        if solution.problem.law.non_increasing or solution.switch is None:
            return True
        around = solution.line.t.searchsorted(solution.switch.start) + np.arange(-1, 1)
        return bool((solution.strength[0].take(around, mode="clip") >= WEAK).any())

    @property
    def switch(self) -> float:
        """The switch velocity's error over v_max: β / Δa times a speed's, or that of its cell."""
        if (found := self.solution.switch) is None:
            return 0.0
        p, line = self.solution.problem, self.solution.line
        cell = max(int(line.t.searchsorted(found.start)) - 1, 0)
        easing = cell - int(cell > 0 and self.solution.kinds[cell - 1] == EL)
        jump = max(min(line.slopes[easing] + p.beta, p.beta), self.speed * p.beta)
        return float(p.beta * max(self.speed / jump, line.widths[cell] / p.v_max))


def chord_errors(line: Trajectory, smooth: Mask) -> Array:
    """How far each cell may be from a curve through the nodes of the `smooth` cells."""
    turns = np.abs(np.diff(line.slopes, prepend=line.slopes[0], append=line.slopes[-1]))
    turns[1:-1] *= smooth[1:] & smooth[:-1]
    return np.maximum(turns[:-1], turns[1:]) * line.widths / 4


def narrowness(widths: Array, mean: Array) -> Array:
    """Cells far narrower than their arc's `mean`, as in a spike, add little error to its ∫ P dt."""
    return np.minimum(4 * widths / mean, 1.0)
