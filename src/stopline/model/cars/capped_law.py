"""The law as the solver sees it. On a far light, its early part is capped.

The moments that decide a far light can weigh 1e-200 of the first ones, and no solver sees both.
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
    """S is capped at `level`, which it reaches at `time`.

    `deciding` is the capped S at the latest braking time, where the plan is decided.
    """

    law: Law
    level: float
    time: float
    deciding: float

    @classmethod
    def of(cls, problem: Problem, headroom: float) -> "CappedLaw":
        """The cap at this multiple of S at the latest braking time, unless that is above 1."""
        law = problem.law
        red = float(law.survival(problem.latest_braking_time))
        level = min(headroom * red, 1.0)
        time = float(time_of_survival(law, np.array([level]))[0]) if level < 1 else 0.0
        return cls(law, level, time, red / level)

    def points(self, grid: Array) -> Points:
        """Points and weights for the capped law."""
        at = Points.of(self.law, grid, np.array([self.time]))
        if self.level == 1:
            return at
        late = at.t > self.time
        red = at.red / np.where(late, self.level, self.law.survival(at.t).clip(self.level))
        # An atom that straddles the level keeps its part below it.
        rest = max(1 - float(self.law.survival(self.time)) / self.level, 0.0)
        return Points(
            np.append(at.t, self.time),
            np.append(at.cell, np.clip(grid.searchsorted(self.time) - 1, 0, len(grid) - 2)),
            np.append(at.chance * late / self.level, rest),
            np.append(red, 0.0),
        )
