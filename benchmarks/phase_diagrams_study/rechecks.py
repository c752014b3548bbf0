"""A sample of a diagram's points, solved again by another solver."""

from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from stopline import Problem, SolveError, compare, solve
from stopline.judge.comparison import delay_disagreements
from stopline.problem.unhindered import surely_green
from stopline.studies.diagram.record import PhaseDiagram, Point, problem_at, with_status


@dataclass(frozen=True)
class Recheck:
    """A point solved again. `fault` is a difference that the solvers' accuracy does not explain."""

    point: Point
    same_pattern: bool
    velocity_error: float
    fault: str | None


def recheck(
    diagram: PhaseDiagram, solver: str, size: int, seed: int = 0, jobs: int = 1
) -> list[Recheck]:
    """Solve a seeded sample of the points again, with a solver's name or ``"exact"``."""
    points = with_status(diagram, "ok")
    sample = [points[i] for i in np.random.default_rng(seed).permutation(len(points))[:size]]
    again = delayed(_recheck)
    return Parallel(jobs)(again(problem_at(diagram, p), p, diagram.solver, solver) for p in sample)


def _recheck(problem: Problem, point: Point, first: str, second: str) -> Recheck:
    try:
        other = solve(problem, solver=second)
    except SolveError as error:
        return Recheck(point, False, np.nan, str(error))
    found = solve(problem, solver=first)
    comparison = compare(found, other)
    faults = comparison.disagreements
    if not problem.law.non_increasing or surely_green(problem):  # then only the delays are fixed
        faults = (*delay_disagreements(found, other), *delay_disagreements(other, found))
    same = other.pattern == point.pattern
    return Recheck(point, same, comparison.velocity_error, "; ".join(faults) or None)
