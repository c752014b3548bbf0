"""One law's optimum, with every check that the law allows."""

from dataclasses import dataclass

from stopline.errors import SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import compare
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solving import solve


@dataclass(frozen=True)
class Exhibit:
    """A named problem and the QP's answer, which is None if the solve failed.

    `velocity_error` is max |v − v*| / v_max against the exact solver, where the law has one.
    """

    name: str
    problem: Problem
    solution: Solution | None
    velocity_error: float | None
    faults: tuple[str, ...]


def exhibit(name: str, problem: Problem, solver: str = "auto") -> Exhibit:
    """Solve a problem, and compare with the exact solver if the density is non-increasing.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> exhibit("flat", problem).velocity_error < 1e-4
    True
    """
    solution = None
    try:
        solution = solve(problem, solver=solver)
        if not problem.law.non_increasing:
            return Exhibit(name, problem, solution, None, ())
        comparison = compare(solution, solve_exact(problem))
    except SolveError as error:
        return Exhibit(name, problem, solution, None, (str(error),))
    return Exhibit(name, problem, solution, comparison.velocity_error, comparison.disagreements)
