"""From the problem of a further car to its `Solution`, to a tolerance or on equal cells."""

import time
from dataclasses import replace

from stopline.discrete.backends import KERNELS, versions
from stopline.discrete.tolerances import DEFAULT_TOL
from stopline.errors import SolveError
from stopline.model import solvers
from stopline.model.cars import refinement
from stopline.model.cars.grids import equal_grid
from stopline.model.cars.refinement import Candidate, Goal
from stopline.model.cars.switch import with_located_switch
from stopline.model.cars.without_qp import solution_without_qp
from stopline.problem import Problem, require_papers_car, require_resolved
from stopline.quantities.checks import require_one_grid, tolerance, whole
from stopline.solution import Solution, solution_of

MOST_CELLS = 50_000
# Unless a `tol` was asked for, refinement ends at about this many cells, and says so.
USUAL_CELLS = 4000
# The tolerance of the plan that sets a fixed grid's horizon, and against which its error is taken.
GUIDE_TOL = 1e-3
# A hair from the line, a solver can fail. Unless a `tol` was asked for, braking at once then stands
# in for its answer, if that is surely within this share of v_max.
STAND_IN_TOL = 1e-2

ESTIMATED = (
    "This car's problem is convex, so the optimum is global. The error of the cost is estimated "
    "from a change of grid, and is no bound."
)
BEST_FOUND = (
    "With a price on energy the problem is not convex. This is the best plan found from several "
    "starts, and a better one may exist. The error estimates speak of the grid alone."
)
ROUGH = (
    "The speeds did not settle to tol: they may be off by {speed:.1e} of v_max, and the cost by "
    "{cost:.1e} s."
)
UNSETTLED = "The search was stopped while its steps still gained a little."
FORCED = "The limits leave the car no choice worth making, so the solver was not called."
TOO_NEAR = (
    "The solver could not resolve so little room before the line, so the car brakes at once. The "
    "error estimates say how much the room could have been worth."
)


def solve_further_car(
    problem: Problem, *, cells: int | None = None, tol: float | None = None, solver: str = "auto"
) -> Solution:
    """The checked answer for a car with an extension. `stopline.solve` describes the arguments."""
    began = time.perf_counter()
    require_one_grid(cells, tol)
    if isinstance(solver, str) and solver.lower() in KERNELS:
        require_papers_car(problem, f"the solver {solver.lower()}")
    name = solvers.solver_name(solver)
    if tol is not None:
        tol = tolerance(tol)
    if cells is not None:
        cells = whole("cells", cells, 2, MOST_CELLS)

    solution = _solution(problem, cells, tol, name)
    if cells is None and tol is None:
        tol = DEFAULT_TOL
    timings = {"total": time.perf_counter() - began}
    return replace(solution, tol=tol, timings=timings, versions=dict(versions(name)))


def _solution(p: Problem, cells: int | None, tol: float | None, solver: str) -> Solution:
    """The answer, by the first route that gives one. `cells` and `tol` are as the user gave."""
    forced_tol = DEFAULT_TOL if tol is None else min(tol, DEFAULT_TOL)
    forced = solution_without_qp(p, solver, forced_tol, FORCED)
    if forced is not None:
        return forced

    require_resolved(p)
    try:
        if cells is not None:
            return _on_equal_cells(p, cells, solver)
        return _to_tolerance(p, tol, solver)
    except SolveError:
        stand_in = solution_without_qp(p, solver, STAND_IN_TOL if tol is None else tol, TOO_NEAR)
        if stand_in is None:
            raise
        return stand_in


def _to_tolerance(p: Problem, tol: float | None, solver: str) -> Solution:
    """Refine the grid until the speeds settle.

    It is an error if the last grid still moved them by more than a user's `tol`. Any other miss of
    the tolerance gives a note.
    """
    if tol is None:
        goal = Goal(DEFAULT_TOL, solver, USUAL_CELLS)
    else:
        goal = Goal(tol, solver, MOST_CELLS // 2)
    candidate = refinement.refined(p, goal)
    if tol is not None and candidate.speed_change > tol:
        raise SolveError(
            f"tol = {tol:g} is out of reach for this car: on {candidate.history[-1].cells:,} cells "
            f"the speeds still move by {candidate.speed_change:.1e} of v_max. Try a larger tol"
        )

    speed_error = candidate.speed_error
    cost_error = refinement.cost_error(p, candidate)
    notes = []
    if speed_error > goal.tol:
        notes.append(ROUGH.format(speed=speed_error, cost=cost_error))
    solution = _checked(p, candidate, solver, notes, goal.tol)
    solution = replace(solution, error_estimate=speed_error, cost_error_estimate=cost_error)
    return with_located_switch(solution, goal.tol)


def _on_equal_cells(p: Problem, cells: int, solver: str) -> Solution:
    """Solve on equal cells. A refined plan, the guide, gives their end, the start and the error."""
    guide = refinement.refined(p, Goal(GUIDE_TOL, solver, USUAL_CELLS))
    start = guide.plan.curve
    grid = equal_grid(p, start, cells)
    candidate = refinement.on_grid(p, guide.cap, grid, start, solver, refinement.LEAST_GAIN)

    solution = _checked(p, candidate, solver, notes=[], tol=0.0)
    guides_solution = _checked(p, guide, solver, notes=[], tol=0.0)
    from_guide = abs(solution.expected_cost - guides_solution.expected_cost)
    return replace(solution, cost_error_estimate=from_guide + refinement.cost_error(p, guide))


def _checked(
    p: Problem, candidate: Candidate, solver: str, notes: list[str], tol: float
) -> Solution:
    """A candidate as a `Solution`, once it is shown to be legal. Its phases are read to `tol`."""
    plan = candidate.plan
    curve = plan.curve.until(p.law.q)
    if p.safe and curve.t[-1] == p.law.q:
        curve = curve.then_stopping(p)

    if p.energy_price:
        guarantee = "best found"
        notes = [BEST_FOUND, *notes]
    else:
        guarantee = "estimated"
        notes = [ESTIMATED, *notes]
    if not plan.settled:
        notes.append(UNSETTLED)

    nodes = plan.curve.t
    return solution_of(
        p,
        curve,
        solver=solver,
        notes=notes,
        blur=tol * p.top_speed,
        remedy=solvers.remedy(solver),
        multiplier=plan.multiplier,
        guarantee=guarantee,
        history=candidate.history,
        grid=nodes[nodes <= p.red_until],
    )
