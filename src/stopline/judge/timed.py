"""One timed solve, held against a reference."""

import time
from dataclasses import dataclass

from stopline.errors import SolveError
from stopline.judge.comparison import Comparison, compare
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solving import solve


@dataclass(frozen=True)
class TimedSolve:
    """A `solution`, or else the `failure`. `seconds` leaves out the comparison."""

    seconds: float
    solution: Solution | None = None
    comparison: Comparison | None = None
    failure: str | None = None


def timed_solve(
    problem: Problem,
    reference: Solution | None,
    *,
    cells: int | None = None,
    tol: float | None = None,
    solver: str = "auto",
) -> TimedSolve:
    """Solve once, and compare with `reference` if there is one. A refusal is a result too."""
    began = time.perf_counter()
    try:
        solution = solve(problem, cells=cells, tol=tol, solver=solver)
    except SolveError as error:
        return TimedSolve(time.perf_counter() - began, failure=str(error))
    seconds = time.perf_counter() - began
    comparison = None if reference is None else compare(solution, reference)
    return TimedSolve(seconds, solution, comparison)
