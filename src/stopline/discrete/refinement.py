"""The refinement loop: solve, estimate, mark, refine."""

from contextlib import suppress

import numpy as np

from stopline.discrete import marking, tolerances
from stopline.discrete.bounds import Gaps
from stopline.discrete.corners import locate
from stopline.discrete.estimates import Errors, Inferred, Measured
from stopline.discrete.grid import first_grid
from stopline.discrete.marking import Marks
from stopline.discrete.phases import GridSolution
from stopline.discrete.pipeline import Pipeline
from stopline.errors import SolveError
from stopline.quantities.checks import Array
from stopline.solution import Solution

# A measured error counts once every cell is within this factor of the target. An inferred one needs
# all cells halved, and within this factor the last local step and that halving go together.
NEAR_IF_MEASURED, NEAR_BEFORE_HALVING = 3, 20
# A grid stalls if its cells are that near and it still misses `tol`. Then the target is lowered as
# far as halving them would, at most this many times.
LOWERING, MOST_STALLS = 4, 4
# Where the density rises from nothing, rounding moves the gentlest plan in the gap before it, on
# any grid. Other speeds there are as good, so they are held to `tol` only for this many halvings.
HALVINGS_FOR_GAPS = 1
UNRESOLVED = (
    "The last switch from easing off to full braking could not be resolved to tol: the jump in "
    "deceleration there is too small, or the phase too short. The speeds are within tol."
)


class OutOfReach(SolveError):
    """The next grid would be beyond a limit."""


def solve_to_tolerance(run: Pipeline, tol: float) -> Solution:
    """Refine until the speeds and the switch velocity are within `tol` · v_max, by estimate."""
    # Located corners ask for very short cells at once. If that defeats the solver, or leads to a
    # limit, the slower way that closes in on them step by step may still succeed.
    with suppress(SolveError):
        return Adaptation(run, tol, locating=True).loop()
    return Adaptation(run, tol, locating=False).loop()


class Adaptation:
    """One run of the loop, with its goals and what it remembers from grid to grid.

    `target` is the error in speed that one cell may cause, and `worst` the most that one did on the
    last grid. `halved` is the last solution whose cells were all halved. `accurate` has the errors,
    the gaps and the place in the history of each grid whose speeds are within `tol`. Finer ones
    serve only the switch and the bounds, so their failure need not be the solve's.
    """

    def __init__(self, run: Pipeline, tol: float, locating: bool) -> None:
        p, self.run, self.tol, self.locating = run.problem, run, tol, locating
        self.aim = max(tol, tolerances.FINEST_TOL)
        self.target = tolerances.LOCAL_SHARE * self.aim * p.top_speed
        # With a far stronger engine than brakes, the brakes set the scale of a delay.
        run_up = p.v_max / min(p.alpha, 5 * p.beta)
        self.gap_goal = max(tolerances.GAP_SHARE * tol, tolerances.FINEST_GAP) * run_up
        self.stalls, self.halvings, self.worst = 0, 0, np.inf
        self.last_grid = len(run.history) + tolerances.MOST_GRIDS
        self.halved: GridSolution | None = None
        self.accurate: list[tuple[Errors, Gaps, int]] = []

    def loop(self) -> Solution:
        """Solve, estimate, mark and refine, until nothing is marked."""
        run = self.run
        solution = run.solve_to_horizon(lambda end: first_grid(run.problem, end, self.aim))
        errors = self.estimate(solution, None)
        try:
            while marks := self.mark(errors):
                solution = run.solve_grid(self.refine(solution, marks))
                errors = self.estimate(solution, errors)
        except SolveError as failure:
            another_way = self.locating and not isinstance(failure, OutOfReach)
            if another_way or not self.accurate:
                raise
        return self._result(*self.accurate[-1])

    def estimate(self, solution: GridSolution, before: Errors | None) -> Measured | Inferred:
        """The errors: measured if the corners can be located, and otherwise inferred."""
        located = None
        if self.locating and solution.horizon_holds:
            precision = tolerances.CORNER_SHARE * self.aim * solution.problem.top_speed
            located = locate(solution, precision, before.located if before else None)
        errors: Measured | Inferred
        if located and located.optimal:
            errors = Measured(solution, located)
        else:
            coarser = self.halved or (before.solution if before else solution)
            errors = Inferred(solution, located, coarser, self.halvings <= HALVINGS_FOR_GAPS)
        self.run.record_estimate(errors.speed)
        return errors

    def mark(self, errors: Measured | Inferred) -> Marks | None:
        """Where the next grid needs more nodes, or None if this one is the answer."""
        run, solution, t = self.run, errors.solution, errors.solution.line.t
        if not solution.horizon_holds:
            self.halved = None
            return marking.to_horizon(t, run.longer_horizon(solution))
        if marks := self._until_estimates_count(errors):
            return marks
        if accurate := errors.speed <= self.tol:
            self.accurate.append((errors, gaps := run.gaps(solution), len(run.history)))
            if errors.switch <= self.aim or not errors.is_corner or self.stalls == MOST_STALLS:
                return self._to_close_bounds(solution, gaps)
        elif errors.speed <= self.aim:  # tol is below what can be verified, so no cut helps
            return Marks(t, np.ones(len(t) - 1))
        if accurate or isinstance(errors, Measured):
            self.stalls, self.target = self.stalls + 1, self.target / LOWERING
        return self._to_target(errors, halving=True)

    def refine(self, solution: GridSolution, marks: Marks) -> Array:
        """The next grid, unless it is beyond a limit."""
        run, cells = self.run, len(solution.line.t) - 1
        if len(marks.grid) - 1 > (most := tolerances.MOST_REFINED_CELLS[run.backend.family]):
            limit = f"the limit of {most:,} cells"
        elif len(run.history) >= self.last_grid:
            limit = f"the limit of {tolerances.MOST_GRIDS} grids"
        elif len(marks.grid) - 1 == cells or self.stalls > MOST_STALLS:
            limit = "what floating point can resolve"
        else:
            return marks.grid
        raise OutOfReach(
            f"cannot reach tol = {self.tol:g} within {limit}: the error estimate reached "
            f"{run.history[-1].error_estimate:.1e} on {cells:,} cells, with the delay known to "
            f"{run.gaps(solution).cells.sum():.1e}. Try {run.backend.other_solvers(('chain',))}"
            "a larger tol or a fixed number of cells"
        )

    def _result(self, errors: Errors, gaps: Gaps, grids: int) -> Solution:
        del self.run.history[grids:]
        switch = errors.switch
        notes = [UNRESOLVED] if switch > self.tol else []
        known = switch if switch < 1 else None
        return self.run.result(errors.solution, gaps, self.tol, known, notes)

    def _until_estimates_count(self, errors: Measured | Inferred) -> Marks | None:
        """None if the grid is fine enough for its estimates to be believed."""
        measured, solution = isinstance(errors, Measured), errors.solution
        near = NEAR_IF_MEASURED if measured else 1 if self.halved else NEAR_BEFORE_HALVING
        before, self.worst = self.worst, errors.size.max()
        if self.worst > near * self.target:
            marks = self._to_target(errors)
            # Where rounding lets no cut help, cells may miss their share, but not `tol` itself.
            stuck = len(marks.grid) == len(solution.line.t) or 0.99 < before / self.worst < 1.01
            if not stuck or self.worst >= self.aim * solution.problem.v_max:
                return marks
        return None if measured or self.halved else self._to_target(errors, halving=True)

    def _to_target(self, errors: Measured | Inferred, halving: bool = False) -> Marks:
        """Marks for the target. With `halving`, inferred errors get every cell cut as well."""
        if isinstance(errors, Measured):
            return marking.at_corners(errors, self.target, self.gap_goal)
        if not halving:
            return marking.towards_kinks(errors, self.target)
        # No cell's own error shows the shift of a whole phase. The change on halving them all does.
        solution = self.halved = errors.solution
        self.halvings += 1
        parts = marking.parts_for_gap(self.run.gaps(solution).cells, self.gap_goal, least=2)
        parts[: solution.qp.first] = 1  # the presolve has settled these
        return marking.towards_kinks(errors, self.target, parts)

    def _to_close_bounds(self, solution: GridSolution, gaps: Gaps) -> Marks | None:
        """None if the delay bounds are close, or closing them is not worth the cells."""
        if gaps.cells.sum() <= self.gap_goal:
            return None
        parts = marking.parts_for_gap(gaps.cells, self.gap_goal)
        parts[: max(solution.qp.first - 1, 0)] = 1
        most = np.clip(10 * len(self.accurate[0][1].cells), *tolerances.CELLS_FOR_GAP)
        return Marks(solution.line.t, parts) if parts.sum() <= most else None
