"""What both kinds of estimate give, and the rules that they share.

See "9. Refine" in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.corners import Located
from stopline.discrete.grid_solution import WEAK, GridSolution
from stopline.discrete.phases import EL
from stopline.problem import Problem
from stopline.quantities.checks import Array, Mask
from stopline.trajectory import Trajectory

# A cell is narrow if it is this many times narrower than the mean of its arc.
NARROW = 4


@dataclass(frozen=True, eq=False)
class Errors:
    """The estimated errors of a solution.

    `speed` is the greatest error in speed, over v_max. `local` is the error in speed that each cell
    between `edges` causes. It falls as the square of the width, unless the cell holds a corner.
    """

    solution: GridSolution
    located: Located | None
    speed: float
    edges: Array
    local: Array

    @property
    def switch_is_corner(self) -> bool:
        """False if the switch lies in a gap of the law, where the plan eases into full braking."""
        solution = self.solution
        if solution.problem.law.non_increasing or solution.switch is None:
            return True
        node = solution.line.t.searchsorted(solution.switch.start)
        beside = solution.strength.take([node - 1, node], mode="clip")
        return bool((beside >= WEAK).any())

    @property
    def switch(self) -> float:
        """The error in the switch velocity, over v_max.

        If the deceleration jumps by Δa at the switch, an error in speed moves it β/Δa times as far.
        Nor is it known better than to the change in speed across its cell.
        """
        solution = self.solution
        if solution.switch is None:
            return 0.0
        beta = solution.problem.beta
        line = solution.line
        cell = max(int(line.t.searchsorted(solution.switch.start)) - 1, 0)
        # That cell's own slope is a mix of both sides, so Δa is read from the one before.
        easing = cell - 1 if cell > 0 and solution.kinds[cell - 1] == EL else cell
        jump = min(line.slopes[easing] + beta, beta)
        jump = max(jump, self.speed * beta)  # so that the shift counts for v_max at most
        return float(beta * max(self.speed / jump, line.widths[cell] / solution.problem.v_max))


def relative_error(problem: Problem, grid_error: float) -> float:
    """The grid's error in speed, and that which a verified answer may have, over v_max."""
    return (grid_error + tolerances.STATIONARITY * problem.top_speed) / problem.v_max


def chord_errors(line: Trajectory, smooth: Mask) -> Array:
    """How far each cell may be from a curve through the nodes of the `smooth` cells.

    That is twice the distance h² |v″| / 8 between a parabola and its chord.
    """
    turns = np.zeros(len(line.t))
    turns[1:-1] = np.where(smooth[1:] & smooth[:-1], np.abs(np.diff(line.slopes)), 0.0)
    return np.maximum(turns[:-1], turns[1:]) * line.widths / 4


def width_discount(widths: Array, mean: Array) -> Array:
    """A factor below 1 for narrow cells, as in a spike, which add little error to ∫ P dt."""
    return np.minimum(NARROW * widths / mean, 1.0)
