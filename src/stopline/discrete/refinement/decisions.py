"""What a solved grid calls for. See "9. Refine" in docs/method.md.

`decide` asks these questions in turn, and the first "no" gives the marks for the next grid:

1. Is the horizon late enough?
2. Is the grid fine enough for its estimates to be believed?
3. Are the speeds within `tol`?
4. Is the switch velocity?
5. Are the delay bounds close?

Nothing here changes its arguments. All that is carried from grid to grid is in `Progress`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.bounds import DualityGap
from stopline.discrete.estimates import Errors, Inferred, Measured
from stopline.discrete.grid import longer_horizon
from stopline.discrete.grid_solution import GridSolution
from stopline.discrete.pipeline import Pipeline
from stopline.discrete.refinement import marks
from stopline.discrete.refinement.marks import Marks
from stopline.problem import Problem

# A measured error is believed once every cell is within this factor of the target.
NEAR_IF_MEASURED = 3
# An inferred one is believed only after all cells have been halved. Within this factor of the
# target, one grid can do both that and the last local cuts.
NEAR_BEFORE_HALVING = 20
# Cuts have not helped if the worst cell's error has changed by less than this share.
NO_CHANGE = 0.01
# A grid *stalls* if its estimates are believed and still miss `tol`. Then the target is divided by
# 4, as halving the cells would do, at most this many times.
LOWERING = 4
MOST_STALLS = 4
# If α is more than this many times β, the brakes and not the engine set the scale of a delay.
STRONG_ENGINE = 5


@dataclass(frozen=True)
class Goals:
    """What refinement is to reach.

    `aim` is `tol`, or the least error that can be verified if that is more. `duality_gap` is the
    width of the delay bounds, in seconds.
    """

    tol: float
    aim: float
    duality_gap: float

    @classmethod
    def of(cls, problem: Problem, tol: float) -> "Goals":
        """The goals for a user's `tol`."""
        time_scale = problem.v_max / min(problem.alpha, STRONG_ENGINE * problem.beta)
        share = max(tolerances.BOUNDS_SHARE * tol, tolerances.CLOSEST_BOUNDS)
        return cls(tol, max(tol, tolerances.FINEST_TOL), share * time_scale)


@dataclass(frozen=True, eq=False)
class Accurate:
    """A solution whose speeds are within `tol`. It came from the last of so many `grids`."""

    errors: Errors
    duality_gap: DualityGap
    grids: int


@dataclass(frozen=True, eq=False)
class Progress:
    """What refinement carries from one grid to the next.

    Attributes
    ----------
    target
        The error in speed that one cell may cause.
    worst
        The most that one cell caused on the last grid.
    stalls
        How often the target has been lowered.
    halved, halvings
        The last solution whose cells were all halved, and how many such there have been.
    accurate
        The accurate solutions so far. Grids after the first of them serve only the switch and the
        bounds, so if one of those fails there is still an answer.
    """

    target: float
    worst: float = np.inf
    stalls: int = 0
    halved: GridSolution | None = None
    halvings: int = 0
    accurate: tuple[Accurate, ...] = ()


class Decision(NamedTuple):
    """The `marks` for the next grid, or None if this one is the answer, and the new `progress`."""

    marks: Marks | None
    progress: Progress


def decide(
    run: Pipeline, goals: Goals, progress: Progress, errors: Measured | Inferred
) -> Decision:
    """What to do after the latest grid of `run`, which has these `errors`."""
    solution = errors.solution
    if not solution.horizon_holds:
        horizon = longer_horizon(solution.problem, solution.qp.t)
        return Decision(marks.to_horizon(solution.line.t, horizon), replace(progress, halved=None))

    local_cuts = _cuts_while_coarse(goals, progress, errors)
    progress = replace(progress, worst=errors.local.max())
    if local_cuts is not None:
        return Decision(local_cuts, progress)
    if isinstance(errors, Inferred) and progress.halved is None:
        return _cut_throughout(run, goals, progress, errors)

    if errors.speed <= goals.tol:
        return _after_accurate_speeds(run, goals, progress, errors)
    if errors.speed <= goals.aim:  # `tol` is below what can be verified, so no cut helps
        return Decision(marks.unchanged(solution.line.t), progress)
    if isinstance(errors, Measured):  # inferred errors fall by the next halving anyway
        progress = _stalled(progress)
    return _cut_throughout(run, goals, progress, errors)


def _cuts_while_coarse(
    goals: Goals, progress: Progress, errors: Measured | Inferred
) -> Marks | None:
    """Marks for the cells that miss the target, or None if they are near enough to it."""
    if isinstance(errors, Measured):
        near = NEAR_IF_MEASURED
    elif progress.halved is None:
        near = NEAR_BEFORE_HALVING
    else:
        near = 1
    worst = errors.local.max()
    if worst <= near * progress.target:
        return None

    if isinstance(errors, Measured):
        cuts = marks.at_corners(errors, progress.target, goals.duality_gap)
    else:
        cuts = marks.towards_kinks(errors, progress.target)
    # Where rounding lets no cut help, a cell may miss its share of `tol`, but not `tol` itself.
    adds_no_node = len(cuts.grid) == len(errors.solution.line.t)
    did_not_help = abs(progress.worst / worst - 1) < NO_CHANGE
    within_tol = worst < goals.aim * errors.solution.problem.v_max
    if (adds_no_node or did_not_help) and within_tol:
        return None
    return cuts


def _after_accurate_speeds(
    run: Pipeline, goals: Goals, progress: Progress, errors: Measured | Inferred
) -> Decision:
    """Keep this solution, and go on if the switch or the bounds need a finer grid."""
    latest = Accurate(errors, run.duality_gap(errors.solution), len(run.history))
    progress = replace(progress, accurate=(*progress.accurate, latest))
    # A switch that is no corner has no velocity to converge to.
    switch_needs_more = errors.switch > goals.aim and errors.switch_is_corner
    if switch_needs_more and progress.stalls != MOST_STALLS:
        return _cut_throughout(run, goals, _stalled(progress), errors)
    return Decision(_cuts_for_bounds(goals, progress.accurate[0], latest), progress)


def _stalled(progress: Progress) -> Progress:
    return replace(progress, stalls=progress.stalls + 1, target=progress.target / LOWERING)


def _cut_throughout(
    run: Pipeline, goals: Goals, progress: Progress, errors: Measured | Inferred
) -> Decision:
    """Cut for the target and the bounds. If the errors are inferred, halve every cell as well.

    No cell's own error shows the shift of a whole phase. The change on halving them all does.
    """
    if isinstance(errors, Measured):
        return Decision(marks.at_corners(errors, progress.target, goals.duality_gap), progress)
    solution = errors.solution
    terms = run.duality_gap(solution).cells
    parts = marks.parts_for_duality_gap(terms, goals.duality_gap, least_parts=2)
    parts[: solution.qp.first] = 1  # the presolve has settled these cells
    cuts = marks.towards_kinks(errors, progress.target, parts)
    return Decision(cuts, replace(progress, halved=solution, halvings=progress.halvings + 1))


def _cuts_for_bounds(goals: Goals, first: Accurate, latest: Accurate) -> Marks | None:
    """None if the delay bounds are close, or if closing them is not worth the cells."""
    if latest.duality_gap.total <= goals.duality_gap:
        return None
    solution = latest.errors.solution
    parts = marks.parts_for_duality_gap(latest.duality_gap.cells, goals.duality_gap)
    parts[: max(solution.qp.first - 1, 0)] = 1  # the presolve has settled these cells
    grown = tolerances.GROWTH_FOR_BOUNDS * len(first.duality_gap.cells)
    if parts.sum() > np.clip(grown, *tolerances.CELLS_FOR_BOUNDS):
        return None
    return Marks(solution.line.t, parts)
