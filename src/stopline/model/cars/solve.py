"""From the problem of a further car to its `Solution`, to a tolerance or on equal cells."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from stopline.discrete.backends import KERNELS, versions
from stopline.discrete.grid import cut
from stopline.discrete.tolerances import DEFAULT_TOL
from stopline.errors import SolveError
from stopline.model import programs
from stopline.model.cars import grids, refinement
from stopline.model.cars.refinement import Candidate
from stopline.model.cars.switch import with_located_switch
from stopline.problem import Problem, require_papers_car, require_resolved, unhindered
from stopline.quantities.checks import require_one_grid, tolerance, whole
from stopline.solution import Solution, solution_of
from stopline.trajectory import late_braking

MOST_CELLS = 50_000
# Unless a `tol` was asked for, refinement ends at about this many cells, and says so.
USUAL_CELLS = 4000
# A light within this share of the shortest distance leaves a solver no room. Nor does one that a
# spline can stop for only on more than this many cells.
NO_ROOM, MOST_CELLS_TO_STOP = 1e-8, 1000
# The tolerance of the plan that sets a fixed grid's horizon, and against which its error is taken.
GUIDE_TOL = 1e-3
# A hair from the line, a solver can fail. Unless a `tol` was asked for, braking at once then stands
# in for its answer, if that is surely within this share of v_max.
HAIR_TOL = 1e-2
# A plan that needs no QP has this many nodes in each of its pieces, for those who sample it.
PLAIN_PIECES = 256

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
    p, began = problem, time.perf_counter()
    require_one_grid(cells, tol)
    if isinstance(solver, str) and solver.lower() in KERNELS:
        require_papers_car(p, f"the solver {solver.lower()}")
    name, goal = programs.solver_name(solver), DEFAULT_TOL if tol is None else tolerance(tol)
    count = None if cells is None else whole("cells", cells, 2, MOST_CELLS)
    solution = _without_qp(p, name, min(goal, DEFAULT_TOL), FORCED)
    if solution is None:
        require_resolved(p)
        try:
            if count is not None:
                solution = _on_equal_cells(p, count, name)
            else:
                solution = _to_tolerance(p, goal, name, insist=tol is not None)
        except SolveError:
            solution = _without_qp(p, name, HAIR_TOL if tol is None else goal, TOO_NEAR)
            if solution is None:
                raise
    timings, used = {"total": time.perf_counter() - began}, dict(versions(name))
    return replace(solution, tol=None if count else goal, timings=timings, versions=used)


def _without_qp(p: Problem, solver: str, tol: float, note: str) -> Solution | None:
    """The plan, if the car must brake at once, or need not brake while a red is still likely."""
    room, far = max(p.distance - p.shortest_distance, 0.0), unhindered.surely_green(p)
    spare = math.sqrt(2 * p.alpha * room)  # the most speed that the room could buy
    tight = (
        room <= NO_ROOM * p.shortest_distance
        or spare <= tol * min(p.v_max, p.alpha * p.law.mean)
        or grids.cells_to_stop(p) > MOST_CELLS_TO_STOP
    )
    if not (tight or far or p.latest_braking_time >= p.law.q):
        return None
    braking = 0.0 if tight else p.latest_braking_time
    curve = late_braking(p, braking)
    bent = (curve.first != curve.last) & (curve.widths > curve.t[-1] / PLAIN_PIECES**2)
    pieces = np.where(bent, np.ceil(PLAIN_PIECES * np.abs(curve.first - curve.last) / p.alpha), 1)
    return solution_of(
        p,
        curve,
        solver=solver,
        notes=[unhindered.NOTE if far else note],
        multiplier=float(p.alpha * p.law.survival(braking) + p.v_max * p.law.density(braking)),
        guarantee="estimated",
        cost_error_estimate=tight * spare / p.alpha,
        error_estimate=None if far else tight * spare / p.v_max,
        grid=cut(curve.t, pieces.clip(1, PLAIN_PIECES).astype(int)),
    )


def _to_tolerance(p: Problem, tol: float, solver: str, insist: bool) -> Solution:
    candidate = refinement.refined(p, tol, solver, MOST_CELLS // 2 if insist else USUAL_CELLS)
    if insist and candidate.speed_change > tol:
        raise SolveError(
            f"tol = {tol:g} is out of reach for this car: on {candidate.history[-1].cells:,} cells "
            f"the speeds still move by {candidate.speed_change:.1e} of v_max. Try a larger tol"
        )
    speed, cost = candidate.speed_error, refinement.cost_error(p, candidate)
    notes = [ROUGH.format(speed=speed, cost=cost)] * (speed > tol)
    solution = _result(
        p, candidate, solver, notes, tol, error_estimate=speed, cost_error_estimate=cost
    )
    return with_located_switch(solution, tol)


def _on_equal_cells(p: Problem, cells: int, solver: str) -> Solution:
    guide = refinement.refined(p, GUIDE_TOL, solver, USUAL_CELLS)
    grid = grids.equal_grid(p, guide.plan.curve, cells)
    candidate = refinement.on_grid(
        p, guide.cap, grid, guide.plan.curve, solver, refinement.LEAST_GAIN
    )
    solution, other = (_result(p, each, solver, [], 0.0) for each in (candidate, guide))
    error = abs(solution.expected_cost - other.expected_cost) + refinement.cost_error(p, guide)
    return replace(solution, cost_error_estimate=error)


def _result(
    p: Problem, candidate: Candidate, solver: str, notes: list[str], tol: float, **fields: Any
) -> Solution:
    plan, t = candidate.plan, candidate.plan.curve.t
    curve = plan.curve.until(p.law.q)
    if p.safe and curve.t[-1] == p.law.q:
        curve = curve.then_stopping(p)
    return solution_of(
        p,
        curve,
        solver=solver,
        notes=[
            BEST_FOUND if p.energy_price else ESTIMATED,
            *notes,
            *[UNSETTLED] * (not plan.settled),
        ],
        blur=tol * p.top_speed,
        remedy=programs.remedy(solver),
        multiplier=plan.multiplier,
        guarantee="best found" if p.energy_price else "estimated",
        history=candidate.history,
        grid=t[t <= p.red_until],
        **fields,
    )
