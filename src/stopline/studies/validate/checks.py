"""Hold the QP and the exact solver against each other, and both against a stated pattern."""

from dataclasses import dataclass, field, replace

import numpy as np

from stopline.errors import InvalidProblem, SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import Comparison
from stopline.judge.phase_matching import RESOLVED_CELLS
from stopline.judge.reference import second_opinion
from stopline.judge.timed import timed_solve
from stopline.problem import Problem, require_papers_car
from stopline.solution import Solution
from stopline.solving import solve

# The fixed grid, unless a case needs more to show its shortest phase.
CELLS = 400

SAME_SOLVER = (
    "auto handed the grid over to {solver}, which is also the reference, so that solver was only "
    "held against itself"
)


@dataclass(frozen=True)
class Case:
    """A problem, the pattern that it is there to cover if any, and its two grids.

    A case `on_boundary` lies between two patterns, where some phase has exactly no length. A grid
    may show that phase as a sliver of a few cells; anywhere else the pattern must match in full.
    """

    name: str
    problem: Problem
    pattern: tuple[str, ...] | None = None
    cells: int = CELLS
    on_boundary: bool = False
    tol: float | None = None
    regime: str | None = None

    @property
    def caveat(self) -> str | None:
        """Why agreement proves less than usual, if it does."""
        if self.problem.law.non_increasing:
            return None
        return (
            "This law has no exact solver, so the reference is a second QP solver. Both solve the "
            "same kind of QP, which this check therefore does not test. Speeds are compared only "
            "at times when the light can turn green, since elsewhere they may not be unique."
        )


@dataclass(frozen=True)
class Check:
    """One case on one grid, ``"fixed"`` or ``"adaptive"``. It has passed if it has no `faults`."""

    case: Case
    grid: str
    faults: tuple[str, ...]
    qp: Solution | None = field(default=None, repr=False)
    reference: Solution | None = field(default=None, repr=False)
    comparison: Comparison | None = None
    seconds: float | None = None


def cross_validate(case: Case, solver: str = "auto") -> tuple[Check, Check]:
    """Solve a case on its fixed grid and adaptively. A failed solve is a fault like any other.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=40, v0=15, v_max=15, alpha=2, beta=4)
    >>> [check.faults for check in cross_validate(Case("near", problem, ("beta", "el", "stop")))]
    [(), ()]
    """
    require_papers_car(case.problem, "the cross-validation")
    if solver.lower() == "exact":
        raise InvalidProblem(
            "the exact solver is the reference, and would agree with itself: name a QP solver"
        )
    try:
        reference = _reference(case.problem, solver)
    except SolveError as error:
        faults = (f"no reference: {error}",)
        return Check(case, "fixed", faults), Check(case, "adaptive", faults)
    return _check(case, "fixed", reference, solver), _check(case, "adaptive", reference, solver)


def _reference(problem: Problem, solver: str) -> Solution:
    if problem.law.non_increasing:
        return solve_exact(problem)
    if solver.lower() == "chain":  # it would agree with itself
        return solve(problem, solver="clarabel")
    return second_opinion(problem)


def _check(case: Case, grid: str, reference: Solution, solver: str) -> Check:
    if grid == "fixed":
        timed = timed_solve(case.problem, reference, cells=case.cells, solver=solver)
    else:
        timed = timed_solve(case.problem, reference, tol=case.tol, solver=solver)
    qp = timed.solution
    comparison = timed.comparison
    if qp is None or comparison is None:
        faults = (f"no answer: {timed.failure}",)
        return Check(case, grid, faults, reference=reference, seconds=timed.seconds)

    if comparison.agrees and qp.solver == reference.solver:
        comparison = replace(comparison, inconclusive_reason=SAME_SOLVER.format(solver=qp.solver))
    found = (*comparison.disagreements, *_misses(reference, case), *_misses(qp, case))
    return Check(case, grid, found, qp, reference, comparison, timed.seconds)


def _misses(solution: Solution, case: Case) -> list[str]:
    """A sentence if the solution lacks the case's stated pattern, and else none."""
    if case.pattern is None or case.pattern == solution.pattern:
        return []
    if case.on_boundary and _without_slivers(solution) == case.pattern:
        return []
    found = ", ".join(solution.pattern)
    stated = ", ".join(case.pattern)
    return [f"{solution.solver} gives the pattern {found}, not {stated}"]


def _without_slivers(solution: Solution) -> tuple[str, ...]:
    """The pattern, less the phases that are too short for the solution's grid to resolve."""
    if solution.grid is None:
        return solution.pattern
    kinds = []
    for phase in solution.phases:
        first, last = np.searchsorted(solution.grid, [phase.start, phase.end])
        if last - first > RESOLVED_CELLS or phase.kind == "stop":  # a stop outlasts the grid
            kinds.append(phase.kind)
    return tuple(kinds)
