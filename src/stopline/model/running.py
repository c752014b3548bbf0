"""Hand a CVXPY problem to a solver, check the curve that comes back, and make it a Solution."""

import warnings
from typing import Any

import numpy as np

from stopline.caveats import caveats
from stopline.discrete.backends import cvxpy_qp, versions
from stopline.errors import InvalidProblem, SolveError
from stopline.model.curve import Curve
from stopline.model.evaluation import evaluate_curve
from stopline.model.phases import read_phases
from stopline.problem import Problem
from stopline.solution import Solution

# No polishing follows here, so each solver must come all the way by itself.
OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {
        **dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-12),
        # What Clarabel calls inaccurate, when it stalls on the way, must still be good enough.
        **dict.fromkeys(["reduced_tol_gap_abs", "reduced_tol_gap_rel", "reduced_tol_feas"], 1e-7),
        # The default swamps the weights of small cells, and Clarabel then stalls.
        "static_regularization_constant": 1e-11,
    },
    "osqp": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 400_000},
    "piqp": {"eps_abs": 1e-10, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-11},
    "scs": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 400_000},
}
# Where the limits leave almost no room, Clarabel can lose its way in the last digits.
SECOND_TRY = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-9) | {
    "static_regularization_constant": 1e-8
}
# An answer may pass a limit by this share of the top speed or the distance: half of what `score`
# lets pass.
SLACK = 5e-8
# Speeds within this share of the top speed from a wall of the tank are on it.
ON_WALL = 1e-9


NOT_UNIQUE = (
    "The paper's assumptions do not hold: the density is not positive and non-increasing. Where it "
    "is next to nothing other speeds may be as good, tol does not apply, and a phase el means only "
    "that no limit binds."
)


class NoPlan(SolveError):
    """The solver has shown that the constraints cannot all be met."""


def solver_name(solver: object) -> str:
    """The CVXPY solver for a user's `solver` argument."""
    name = solver.lower() if isinstance(solver, str) else solver
    if name == "auto":
        return "clarabel"
    if name not in cvxpy_qp.installed():
        raise InvalidProblem(
            f"the solver {solver!r} is unknown, not installed or not a CVXPY solver for QPs; "
            f"the choices here are: {', '.join(['auto', *cvxpy_qp.installed()])}"
        )
    return str(name)


def run(program: Any, solver: str) -> None:
    """Solve a CVXPY problem, so that its variables have values, or raise."""
    options = cvxpy_qp.tuned_options(solver) | OPTIONS.get(solver, {})
    try:
        _run(program, solver, options)
    except SolveError:
        if solver != "clarabel":
            raise
        _run(program, solver, options | SECOND_TRY)


def _run(program: Any, solver: str, options: dict[str, Any]) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of inaccuracy, which is judged below
            cvxpy_qp.compiled(program, solver, options)()
    except SolveError as error:
        raise SolveError(f"{solver} stopped without an answer. {_remedy(solver)}") from error
    if program.status.startswith("infeasible"):
        raise NoPlan(f"{solver} found no plan within the limits on this grid. Try more cells")
    if program.status.startswith("unbounded"):
        raise InvalidProblem("the added cost has no minimum: it falls without end")
    nearly = solver == "clarabel" and program.status == "optimal_inaccurate"
    if program.status != "optimal" and not nearly:
        raise SolveError(f"{solver} did not converge (status {program.status}). {_remedy(solver)}")


def on_walls(problem: Problem, t: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The speeds, with those that miss a wall of the tank by a solver's rounding put on it."""
    near, top, floor = ON_WALL * problem.top_speed, problem.fastest(t), problem.slowest(t)
    if problem.distance <= problem.shortest_distance:
        return floor
    v = np.where(v >= top - near, top, v)
    return np.where(v <= floor + near, floor, v)


def verify(problem: Problem, curve: Curve, solver: str) -> None:
    """Raise unless the curve keeps every limit of the car."""
    p, c, h = problem, curve, curve.widths
    allowed, middles = p.alpha - p.speeding.fade * c.v, c.v[:-1] + c.first * h / 2
    slopes, bend = np.diff(c.v) / h, np.abs(c.last - c.first) - p.speeding.jerk * h
    covered = c.position(np.array([min(c.t[-1], p.red_until)]))[0]
    # Each excess is a speed: the most that the breach gains in one cell, or in all of them.
    excess = {
        "the start at v0": abs(c.v[0] - p.v0),
        "the range of speeds": np.abs(np.append(c.v, middles) - p.v_max / 2).max() - p.v_max / 2,
        "alpha": np.maximum(np.maximum(c.first - allowed[:-1], c.last - allowed[1:]), 0.0) @ h,
        "beta": np.maximum(-np.minimum(c.first, c.last) - p.beta, 0.0) @ h,
        "jerk": max((bend * h).max(), np.abs((slopes - (c.first + c.last) / 2) * h).max()),
        "the stop line": (covered / p.distance - 1) * p.top_speed if p.distance else c.v.max(),
    }
    for limit, speed in excess.items():
        if not speed <= SLACK * p.top_speed:
            raise SolveError(f"the answer of {solver} does not keep to {limit}. {_remedy(solver)}")


def as_solution(
    problem: Problem, curve: Curve, solver: str, notes: list[str], blur: float = 0.0, **fields: Any
) -> Solution:
    """The public result for a verified curve, whose delay and loss are computed afresh."""
    delay, loss = evaluate_curve(problem, curve)
    curve.t.flags.writeable = False
    return Solution(
        problem=problem,
        _trajectory=curve,
        phases=read_phases(problem, curve, blur),
        expected_delay=delay,
        delay_bounds=(0.0, delay),
        _braking_loss=loss,
        solver=solver,
        notes=(*caveats(problem, curve), *notes, *[NOT_UNIQUE] * (not problem.law.non_increasing)),
        grid=curve.t,
        versions=dict(versions(solver)),
        **fields,
    )


def _remedy(solver: str) -> str:
    return f"Try {'the solver clarabel, or ' * (solver != 'clarabel')}another number of cells"
