"""The exact solver: the paper's closed forms where they apply, and ironing elsewhere."""

import time
from dataclasses import replace

import numpy as np
import scipy

from stopline.errors import InvalidProblem
from stopline.exact import closed_forms, ironing
from stopline.exact.memoryless import exponential_rate
from stopline.exact.path import Path
from stopline.laws import Exponential, Uniform
from stopline.laws.probing import why_not_covered
from stopline.problem import Problem, require_papers_car, require_problem, unhindered
from stopline.solution import Solution
from stopline.solution.caveats import caveats


def solve_exact(problem: Problem) -> Solution:
    """Solve a problem without a grid.

    Uniform and Exponential laws use the paper's closed forms. Any other non-increasing density
    is ironed: Euler–Lagrange arcs and braking segments, joined by root finding.

    Raises
    ------
    InvalidProblem
        If the density rises somewhere or has a gap. `solve` handles those.
    SolveError
        If the light is too far for floating point.

    Examples
    --------
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> exact = solve_exact(paper)
    >>> exact.pattern, round(exact.switch_velocity, 5)
    (('vmax', 'el', 'beta', 'stop'), 86.94452)
    """
    began = time.perf_counter()
    path = _optimal_path(require_problem(problem))
    delay = path.expected_delay()
    lower_bound = delay
    notes = caveats(problem, path)
    # The closed form for an Exponential law holds however far the light is. Ironing gives way to
    # late braking once the law has faded, and that plan is not proved to be the best.
    if not isinstance(problem.law, Exponential) and unhindered.surely_green(problem):
        lower_bound = 0.0
        notes = (*notes, unhindered.NOTE)
    return Solution(
        problem=problem,
        _trajectory=path,
        phases=path.phases(),
        expected_delay=delay,
        delay_bounds=(lower_bound, delay),
        multiplier=path.multiplier,
        solver="exact",
        guarantee="exact",
        notes=notes,
        versions={"numpy": np.__version__, "scipy": scipy.__version__},
        timings={"total": time.perf_counter() - began},
    )


def critical_velocity(problem: Problem) -> float | None:
    """The paper's v_c: the speed at which an Exponential law's optimum starts full braking.

    It depends on the rate, v_max, α and β alone, so it exists whether or not the trajectory from
    this v0 and distance switches. A value above v_max means that the car never eases off first.
    None means that there is no such speed: the law is not exponential, or the brakes are so
    strong that β ≥ α + rate · v_max. It does not matter how an exponential law was made: SciPy's
    ``expon`` or the formula ``exp(-t/10)`` will do. For other laws, see `switching_curve`.

    Examples
    --------
    >>> near = Problem(law=Exponential(0.1), distance=10, v0=5, v_max=200, alpha=6, beta=20)
    >>> round(critical_velocity(near), 5), solve_exact(near).switch_velocity
    (86.94452, None)
    """
    require_papers_car(require_problem(problem), "critical_velocity")
    rate = exponential_rate(problem.law)
    if rate is None:
        return None
    v_c = closed_forms.critical_velocity(problem, rate)
    return v_c if v_c > 0 else None


def _optimal_path(problem: Problem) -> Path:
    law = problem.law
    require_papers_car(problem, "the exact solver")
    if not law.non_increasing:
        raise InvalidProblem(
            f"there is no exact solver for {law}: it needs a density that is positive and "
            f"non-increasing from t = 0, but {why_not_covered(law)}. Use solve with the solver "
            "auto or chain, which handle any law and bound their own error"
        )
    if isinstance(law, Uniform):
        # The paper's solution is the safe one too if it is at rest by q.
        unsafe = replace(problem, safe=False)
        path = closed_forms.uniform_path(unsafe, law.q)
        if not problem.safe:
            return path
        if path.rests:
            return path.for_problem(problem)
    if isinstance(law, Exponential):
        return closed_forms.exponential_path(problem, law.rate)
    return ironing.ironed_path(problem)
