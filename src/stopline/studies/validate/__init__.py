"""Hold the QP and the exact solver against each other, and both against a stated pattern."""

from dataclasses import dataclass, field

import numpy as np

from stopline.errors import SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import RESOLVED_CELLS, Comparison, compare
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solving import solve


@dataclass(frozen=True)
class Case:
    """A problem, the pattern that it is there to cover, and the size of its fixed grid.

    A case `on_boundary` lies between two patterns, where some phase has exactly no length. A grid
    may show that phase as a sliver of a few cells; anywhere else the pattern must match in full.
    """

    name: str
    problem: Problem
    pattern: tuple[str, ...]
    cells: int = 400
    on_boundary: bool = False


@dataclass(frozen=True)
class Check:
    """One case on one grid, ``"fixed"`` or ``"adaptive"``. It has passed if it has no `faults`."""

    case: Case
    grid: str
    faults: tuple[str, ...]
    qp: Solution | None = field(default=None, repr=False)
    exact: Solution | None = field(default=None, repr=False)
    comparison: Comparison | None = None


def cross_validate(case: Case, solver: str = "auto") -> tuple[Check, Check]:
    """Solve a case on its fixed grid and adaptively. A failed solve is a fault like any other.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=40, v0=15, v_max=15, alpha=2, beta=4)
    >>> [check.faults for check in cross_validate(Case("near", problem, ("beta", "el", "stop")))]
    [(), ()]
    """
    return _check(case, "fixed", case.cells, solver), _check(case, "adaptive", None, solver)


def _check(case: Case, grid: str, cells: int | None, solver: str) -> Check:
    try:
        exact = solve_exact(case.problem)
        qp = solve(case.problem, cells=cells, solver=solver)
    except SolveError as error:
        return Check(case, grid, (f"no answer: {error}",))
    comparison = compare(qp, exact)
    misses = [
        f"{s.solver} gives the pattern {', '.join(s.pattern)}, not {', '.join(case.pattern)}"
        for s in (exact, qp)
        if case.pattern != s.pattern and not (case.on_boundary and _only_slivers_differ(s, case))
    ]
    return Check(case, grid, (*comparison.disagreements, *misses), qp, exact, comparison)


def _only_slivers_differ(solution: Solution, case: Case) -> bool:
    if solution.grid is None:
        return False
    inside = np.diff(np.searchsorted(solution.grid, [(p.start, p.end) for p in solution.phases]))
    lasting = (inside.ravel() > RESOLVED_CELLS) | (np.array(solution.pattern) == "stop")
    return tuple(np.array(solution.pattern)[lasting]) == case.pattern
