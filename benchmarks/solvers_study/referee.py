"""Whether a solver's raw speeds are right. Every figure comes from `sl.assess`."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import stopline as sl
from solvers_study.programs import shared_grid
from stopline.discrete.backends import Backend
from stopline.discrete.pipeline import Pipeline
from stopline.judge.comparison import grid_accuracy
from stopline.judge.reference import best_known
from stopline.quantities.checks import Array

# A right answer is this near to its grid's optimum: in speed over v_max, and in seconds of delay.
TOLERANCE = 1e-4
# The plain model has other weights than our QP, so on a coarse grid its optimum differs a little.
PLAIN_TOLERANCE = 1e-2


@dataclass(frozen=True)
class Verdict:
    """How one answer stands.

    `error` (max |v − v*| / v_max) and `regret` (seconds) are against the true optimum. `excess`
    and `excess_regret` are against the optimum on this grid. Errors in speed are NaN where the
    optimum is not unique.
    """

    right: bool
    legal: bool
    error: float
    regret: float
    excess: float
    excess_regret: float


class Referee:
    """Judges speeds on the shared grid, or on that of the `plain` model."""

    def __init__(self, problem: sl.Problem, cells: int, plain: bool = False) -> None:
        self._problem, self._tolerance = problem, PLAIN_TOLERANCE if plain else TOLERANCE
        self._grid = sl.Model(problem, cells).t if plain else shared_grid(problem, cells)
        run = Pipeline(problem, Backend.named("chain", problem.law))
        found = run.solve_grid(np.array(self._grid))
        self._best = run.result(found, run.duality_gap(found))
        own = sl.assess(problem, (self._grid, found.line.v), reference=optimum(problem))
        self.grid_error, self._grid_regret = _or_nan(own.velocity_error), own.regret
        # A kink misplaced by a cell explains no more than this, and a wrong QP must not pass.
        if not own.legal or self.grid_error > grid_accuracy(problem, self._grid):
            raise sl.SolveError(f"the optimum on {cells:,} cells is not that of the problem")

    def verdict(self, speeds: Array) -> Verdict:
        """Assess raw speeds at the nodes."""
        p, line = self._problem, (self._grid, speeds)
        true = sl.assess(p, line, reference=optimum(p))
        error, excess = _or_nan(true.velocity_error), np.nan
        if true.velocity_error is not None:
            excess = _or_nan(sl.assess(p, line, reference=self._best).velocity_error)
        lost = true.regret - self._grid_regret
        right = true.legal and lost <= self._tolerance and not excess > self._tolerance
        return Verdict(bool(right), true.legal, error, true.regret, excess, lost)


# Each is needed for every entrant.
optimum, referee = cache(best_known), cache(Referee)


def _or_nan(value: float | None) -> float:
    return np.nan if value is None else value
