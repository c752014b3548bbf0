"""The refinement loop: solve, estimate, refine."""

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.grid import first_grid, with_nodes
from stopline.discrete.phases import GridSolution
from stopline.discrete.refine import halving, local_errors, refined
from stopline.discrete.run import Run
from stopline.errors import SolveError
from stopline.solution import Solution


def solve_to_tolerance(run: Run, tol: float) -> Solution:
    """Refine until the estimate of max |v − v*| / v_max is within `tol`.

    Cells are refined until each one's own error is small. That cannot see a shift of a whole
    phase, so all cells are then halved, and the change is added to the estimate.
    """
    p = run.problem
    most_cells = tolerances.MOST_REFINED_CELLS[run.backend.family]
    target = tolerances.LOCAL_SHARE * tol * p.top_speed
    gap_goal = max(tolerances.GAP_SHARE * tol, tolerances.FINEST_GAP) * p.v_max / p.alpha
    solution = run.solve_to_horizon(lambda horizon: first_grid(p, horizon, tol))
    previous = solution
    unhalved: GridSolution | None = None
    while True:
        errors = local_errors(p, solution)
        line = solution.line
        change = np.abs(line.v - (unhalved or previous).line.velocity(line.t))
        local = errors.size.max()
        error = local + change.max(where=errors.decided, initial=0.0)
        estimate = float(error + tolerances.STATIONARITY * p.top_speed) / p.v_max
        run.record_estimate(estimate)
        if not run.horizon_holds(solution):
            more = np.linspace(line.t[-1], run.longer_horizon(solution), 17)
            grid, unhalved = with_nodes(np.append(line.t, more[-1]), more, 0.0), None
        elif local > target * (1 if unhalved else tolerances.NEARLY):
            grid = refined(solution, errors, target)
        else:
            gaps = run.gaps(solution)
            if unhalved and estimate <= tol and gaps.sum() <= gap_goal:
                return run.result(solution, gaps, tol)
            parts = halving(solution, gaps, gap_goal)
            grid, unhalved = refined(solution, errors, target, parts), solution

        if limit := _limit_reached(len(line.t) - 1, len(grid) - 1, most_cells, len(run.history)):
            raise SolveError(
                f"cannot reach tol = {tol:g} within {limit}: the error estimate reached "
                f"{estimate:.1e} on {len(line.t) - 1:,} cells, with the delay known to "
                f"{run.gaps(solution).sum():.1e}. Try {run.backend.other_solvers(('pava',))}"
                "a larger tol or a fixed number of cells"
            )
        previous, solution = solution, run.solve_grid(grid)


def _limit_reached(cells: int, next_cells: int, most_cells: int, grids: int) -> str | None:
    if next_cells > most_cells:
        return f"the limit of {most_cells:,} cells"
    if grids >= tolerances.MOST_GRIDS:
        return f"the limit of {tolerances.MOST_GRIDS} grids"
    if next_cells == cells:
        return "what floating point can resolve"
    return None
