"""How far two solutions of one problem are apart, and whether that is within their accuracy."""

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.judge.comparison.accuracy import (
    EXACT_ACCURACY,
    accuracy,
    cost_disagreements,
    delay_disagreements,
    grid_accuracy,
    why_inconclusive,
)
from stopline.judge.comparison.phases import RESOLVED_CELLS, unmatched
from stopline.judge.comparison.record import Comparison
from stopline.judge.reference import decided, require_same_problem
from stopline.solution import Solution

__all__ = [
    "EXACT_ACCURACY",
    "RESOLVED_CELLS",
    "Comparison",
    "compare",
    "delay_disagreements",
    "grid_accuracy",
]


def compare(first: Solution, second: Solution) -> Comparison:
    """Compare two solutions of one problem, usually the QP's and the exact one.

    Raises
    ------
    InvalidProblem
        If the problems differ. Equal laws are one law, however they were built.

    Examples
    --------
    >>> from stopline import Problem, Uniform, solve, solve_exact
    >>> problem = Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> compare(solve(problem), solve_exact(problem)).agrees
    True
    >>> compare(solve(problem, cells=4), solve_exact(problem)).inconclusive
    True
    """
    _require_comparable(first, second)
    t = _sample_times(first, second)
    apart = np.abs(first.velocity(t) - second.velocity(t)) / first.problem.v_max
    apart *= decided(first.problem, t)
    error, tolerance = float(apart.max()), accuracy(first) + accuracy(second)
    found = []
    if not error <= tolerance:
        found.append(
            f"the speeds differ by {error:.2e} of v_max at t = {t[apart.argmax()]:.6g}, "
            f"and {tolerance:.2e} is allowed"
        )
    for one, other in ((first, second), (second, first)):
        found += delay_disagreements(one, other) + cost_disagreements(one, other)
        if missing := unmatched(one, other, tolerance):
            found.append(
                f"{one.solver} has the phase {missing.kind} from t = {missing.start:.6g} to "
                f"{missing.end:.6g}, and {other.solver} has not"
            )
    same = first.pattern == second.pattern
    shifts = [abs(a.start - b.start) for a, b in zip(first.phases, second.phases, strict=False)]
    v_c, other_v_c = first.switch_velocity, second.switch_velocity
    return Comparison(
        velocity_error=error,
        velocity_error_l2=float(np.sqrt(np.trapezoid(apart**2, t) / t[-1])),
        velocity_tolerance=tolerance,
        delay_error=first.expected_delay - second.expected_delay,
        same_pattern=same,
        switch_time_error=max(shifts) if same else None,
        switch_velocity_error=None if v_c is None or other_v_c is None else abs(v_c - other_v_c),
        disagreements=tuple(found),
        inconclusive_reason=None if found else why_inconclusive(first, second, error),
    )


def _require_comparable(first: Solution, second: Solution) -> None:
    if not (isinstance(first, Solution) and isinstance(second, Solution)):
        raise InvalidProblem("compare takes two solutions, from solve or solve_exact")
    require_same_problem(
        first.problem, second.problem, "cannot compare solutions of different problems"
    )


def _sample_times(first: Solution, second: Solution) -> Array:
    """Every node, cell midpoint and switch, as the error peaks there, and an even sample."""
    end = max(first.end_time, second.end_time) or min(first.problem.law.q, 1.0)
    end = min(end, first.problem.red_until, second.problem.red_until)
    times = [np.linspace(0.0, end, 2001), first.problem.law.atoms[0]]
    for solution in (first, second):
        times.append(np.array([phase.start for phase in solution.phases]))
        if (grid := solution.grid) is not None:
            times += [grid, (grid[:-1] + grid[1:]) / 2]
    return np.unique(np.minimum(np.concatenate(times), end))
