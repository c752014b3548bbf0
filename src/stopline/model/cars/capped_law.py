"""The law as the solver sees it. On a far light, its early part is capped.

S can be 1e-200 when the car must slow down for a far light. No solver weighs that against S = 1.
So S is replaced by min(S, level) / level. The true cost is `level` times the capped one, plus a
part that depends only on the plan before S falls to `level`, and that full throttle minimises.
A plan that is optimal under the cap, and at full throttle until then, is thus truly optimal.
"""

from dataclasses import dataclass

import numpy as np

from stopline.laws import Law
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Points


@dataclass(frozen=True)
class CappedLaw:
    """A law whose S is capped at `level`, which it reaches at `time`. A level of 1 is no cap.

    `deciding` is the capped S at the latest braking time, where the plan is decided.
    """

    law: Law
    level: float
    time: float
    deciding: float

    @classmethod
    def of(cls, problem: Problem, headroom: float) -> "CappedLaw":
        """The cap at `headroom` times S at the latest braking time, unless that is above 1."""
        law = problem.law
        red_when_braking = float(law.survival(problem.latest_braking_time))
        level = headroom * red_when_braking
        if level >= 1:
            return cls(law, level=1.0, time=0.0, deciding=red_when_braking)
        time = float(time_of_survival(law, np.array([level]))[0])
        return cls(law, level, time, deciding=red_when_braking / level)

    def points(self, grid: Array) -> Points:
        """Quadrature points on a grid, with the weights of the capped law."""
        points = Points.of(self.law, grid, np.array([self.time]))
        if self.level == 1:
            return points

        # Before `time`, the capped S is 1 and no green can come. After it, S and f are scaled.
        late = points.t > self.time
        divisor = np.where(late, self.level, self.law.survival(points.t).clip(self.level))
        red = points.red / divisor
        chance = np.where(late, points.chance / self.level, 0.0)

        # An atom at `time` takes S from above the level to below it. It keeps the part below.
        atom = max(1 - float(self.law.survival(self.time)) / self.level, 0.0)
        atom_cell = np.clip(grid.searchsorted(self.time) - 1, 0, len(grid) - 2)
        return Points(
            t=np.append(points.t, self.time),
            cell=np.append(points.cell, atom_cell),
            chance=np.append(chance, atom),
            red=np.append(red, 0.0),
        )
