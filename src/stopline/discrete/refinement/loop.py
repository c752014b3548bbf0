"""The loop: solve, estimate, mark, refine. See "9. Refine" in docs/method.md."""

from stopline.discrete import tolerances
from stopline.discrete.corners import locate
from stopline.discrete.estimates import Errors, Inferred, Measured, infer_errors, measure_errors
from stopline.discrete.grid import first_grid
from stopline.discrete.grid_solution import GridSolution
from stopline.discrete.pipeline import Pipeline
from stopline.discrete.refinement.decisions import MOST_STALLS, Accurate, Goals, Progress, decide
from stopline.errors import SolveError
from stopline.quantities.checks import Array
from stopline.solution import Solution

# Where the density rises from nothing, rounding moves the gentlest plan in the gap before it, on
# any grid. Other speeds there are as good, so they are held to `tol` only for this many halvings.
HALVINGS_FOR_GAPS = 1
UNRESOLVED = (
    "The last switch from easing off to full braking could not be resolved to tol. That does not "
    "affect the error estimate of the speeds."
)


class OutOfReach(SolveError):
    """The next grid would be beyond a limit."""


def solve_to_tolerance(run: Pipeline, tol: float) -> Solution:
    """Refine until the speeds and the switch velocity are within `tol` · v_max, by estimate."""
    goals = Goals.of(run.problem, tol)
    try:
        return _result(run, tol, _refine(run, goals, locating=True))
    except OutOfReach:
        restart_code = "out_of_reach"
    except SolveError:
        restart_code = "solver_failed"
    # Located corners ask for very short cells at once. Closing in on the corners step by step takes
    # more grids, but may still succeed.
    first_of_restart = len(run.history)
    answer = _refine(run, goals, locating=False)
    run.amend(first_of_restart, restart_code=restart_code)
    return _result(run, tol, answer)


def _refine(run: Pipeline, goals: Goals, locating: bool) -> Accurate:
    """The last accurate solution, from a first grid on. Corners are located only if `locating`."""
    problem = run.problem
    grids_before = len(run.history)
    progress = Progress(target=tolerances.LOCAL_SHARE * goals.aim * problem.top_speed)
    solution = run.solve_to_horizon(lambda horizon: first_grid(problem, horizon, goals.aim))
    errors = None
    try:
        while True:
            errors = _estimate(solution, errors, goals, progress, locating)
            run.amend(-1, error_estimate=errors.speed)
            marks, progress = decide(run, goals, progress, errors)
            if marks is None:
                break
            limit = _limit_reached(run, progress, solution, marks.grid, grids_before)
            if limit is not None:
                raise _out_of_reach(run, goals, errors, limit)
            solution = run.solve_grid(marks.grid)
    except OutOfReach:
        if not progress.accurate:
            raise
    except SolveError:
        # While there is still the other way to try, it may close the switch and the bounds too.
        if locating or not progress.accurate:
            raise
    return progress.accurate[-1]


def _estimate(
    solution: GridSolution, before: Errors | None, goals: Goals, progress: Progress, locating: bool
) -> Measured | Inferred:
    """The errors: measured if the corners can be located, and otherwise inferred.

    `before` has the errors of the grid before, if there was one.
    """
    located = None
    if locating and solution.horizon_holds:
        precision = tolerances.CORNER_SHARE * goals.aim * solution.problem.top_speed
        located = locate(solution, precision, before.located if before else None)
    if located and located.optimal:
        return measure_errors(solution, located)

    if progress.halved is not None:
        coarser = progress.halved
    elif before is not None:
        coarser = before.solution
    else:
        coarser = solution
    return infer_errors(solution, located, coarser, progress.halvings <= HALVINGS_FOR_GAPS)


def _limit_reached(
    run: Pipeline, progress: Progress, solution: GridSolution, grid: Array, grids_before: int
) -> str | None:
    """The limit that forbids going on from `solution` to `grid`, in words, or None."""
    # The back end can change from one grid to the next, and its limit with it.
    most_cells = tolerances.MOST_REFINED_CELLS[run.backend.family]
    if len(grid) - 1 > most_cells:
        return f"the limit of {most_cells:,} cells"
    if len(run.history) - grids_before >= tolerances.MOST_GRIDS:
        return f"the limit of {tolerances.MOST_GRIDS} grids"
    if len(grid) == len(solution.line.t) or progress.stalls > MOST_STALLS:
        return "what floating point can resolve"
    return None


def _out_of_reach(run: Pipeline, goals: Goals, errors: Errors, limit: str) -> OutOfReach:
    cells = len(errors.solution.line.t) - 1
    duality_gap = run.duality_gap(errors.solution).total
    return OutOfReach(
        f"cannot reach tol = {goals.tol:g} within {limit}: the error estimate reached "
        f"{errors.speed:.1e} on {cells:,} cells, with the delay known to {duality_gap:.1e}. "
        f"Try {run.backend.other_solvers(('chain',))}a larger tol or a fixed number of cells"
    )


def _result(run: Pipeline, tol: float, answer: Accurate) -> Solution:
    """The public result. Its history ends with the answer's grid."""
    del run.history[answer.grids :]
    switch_error = answer.errors.switch
    return run.result(
        answer.errors.solution,
        answer.duality_gap,
        tol,
        # An error as great as v_max says nothing of the switch velocity.
        switch_error=switch_error if switch_error < 1 else None,
        notes=[UNRESOLVED] if switch_error > tol else [],
    )
