"""How far two solutions of one problem are apart, and whether that is within their accuracy."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.facts import HasFacts
from stopline.judge.phase_matching import RESOLVED_CELLS as RESOLVED_CELLS
from stopline.judge.phase_matching import unmatched
from stopline.judge.reference import decided, require_same_problem
from stopline.problem import Problem
from stopline.solution import Solution

# Accuracy of an exact solution: as a share of v_max, and of the delay.
EXACT_ACCURACY = 1e-9
# Speeds further apart than this share of v_max are visibly different, whatever a grid excuses.
VISIBLE = 1e-2
# Grids that excuse this share of v_max would pass almost any answer.
VACUOUS = 0.5
# An estimate of an error is no bound, so it is widened.
ESTIMATE_ALLOWANCE = 3


@dataclass(frozen=True)
class Comparison(HasFacts):
    """The differences between two solutions.

    Attributes
    ----------
    velocity_error, velocity_error_l2 : float
        Greatest and root-mean-square difference in speed while either car moves, over v_max.
        Times at which other speeds are as good, as in a gap of the law, are left out.
    velocity_tolerance : float
        What the solutions promise together: `tol`, or on a fixed grid (α + β) h / v_max.
    delay_error : float
        First expected delay minus second, in seconds.
    same_pattern : bool
        Whether the patterns are equal, down to the shortest phase.
    switch_time_error : float or None
        Greatest difference between switch times, if the patterns are equal.
    switch_velocity_error : float or None
        Absolute difference in v_c, if both have one.
    disagreements : tuple of str
        Each difference that the solutions' accuracy does not explain.
    inconclusive_reason : str or None
        Why finding no such difference proves little here.
    """

    velocity_error: float
    velocity_error_l2: float
    velocity_tolerance: float
    delay_error: float
    same_pattern: bool
    switch_time_error: float | None
    switch_velocity_error: float | None
    disagreements: tuple[str, ...]
    inconclusive_reason: str | None = None

    @property
    def agrees(self) -> bool:
        """Whether speeds, delays and every phase that the grid resolves agree."""
        return not self.disagreements

    @property
    def inconclusive(self) -> bool:
        """Whether the two agree only as far as a grid can tell that is too coarse to tell."""
        return self.inconclusive_reason is not None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.inconclusive:
            return f"inconclusive: {self.inconclusive_reason}"
        return "the two agree" if self.agrees else "the two DISAGREE"

    def facts(self) -> dict[str, str]:
        """The verdict and the differences, for people."""
        allowed = f"at most {self.velocity_tolerance:.2e} is allowed"
        errors = {
            "Delay error": self.delay_error,
            "Switch time error": self.switch_time_error,
            "Switch velocity error": self.switch_velocity_error,
        }
        return {
            "Verdict": "\n".join([self.verdict, *self.disagreements]),
            "Velocity error": f"{self.velocity_error:.2e} of v_max ({allowed})",
            **{name: f"{error:.2e}" for name, error in errors.items() if error is not None},
            "Same pattern": "yes" if self.same_pattern else "no",
        }

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data for JSON."""
        verdict = {"agrees": self.agrees, "inconclusive": self.inconclusive}
        return asdict(self) | {"disagreements": list(self.disagreements)} | verdict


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
    error, tolerance = float(apart.max()), _accuracy(first) + _accuracy(second)
    found = []
    if not error <= tolerance:
        found.append(
            f"the speeds differ by {error:.2e} of v_max at t = {t[apart.argmax()]:.6g}, "
            f"and {tolerance:.2e} is allowed"
        )
    for one, other in ((first, second), (second, first)):
        found += delay_disagreements(one, other) + _cost_disagreements(one, other)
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
        inconclusive_reason=None if found else _too_coarse(first, second, error),
    )


def delay_disagreements(one: Solution, other: Solution) -> list[str]:
    """A sentence if the delay of `one` is below the lower bound of `other`, and else none."""
    least = other.delay_bounds[0]
    if one.delay_bounds[1] >= least * (1 - EXACT_ACCURACY):
        return []
    return [
        f"the delay from {one.solver}, {one.expected_delay:.10g}, is below the least "
        f"possible according to {other.solver}, {least:.10g}"
    ]


def _cost_disagreements(one: Solution, other: Solution) -> list[str]:
    """The same for cars whose bounds say little, so that the estimates of the errors must do."""
    if one.cost_error_estimate is None or other.cost_error_estimate is None:
        return []
    allowed = ESTIMATE_ALLOWANCE * (one.cost_error_estimate + other.cost_error_estimate)
    if one.expected_cost >= other.expected_cost * (1 - EXACT_ACCURACY) - allowed:
        return []
    return [
        f"the costs, {one.expected_cost:.10g} and {other.expected_cost:.10g}, differ by more "
        f"than the {allowed:.2e} that their estimated errors explain"
    ]


def _too_coarse(first: Solution, second: Solution, error: float) -> str | None:
    """Why the lack of a disagreement proves little, if it does."""
    p, (finer, coarser) = first.problem, sorted((first, second), key=_accuracy)
    allowed = _accuracy(finer) + _accuracy(coarser)
    delays = abs(first.expected_delay - second.expected_delay)
    if error > VISIBLE:
        seen = f"the speeds differ by {error:.1%} of v_max"
    elif delays > VISIBLE * p.v_max / p.alpha:
        seen = f"the delays differ by {delays:.3g} s"
    elif _accuracy(finer) > VISIBLE:
        seen = "neither solution is fine enough to test the other"
    elif allowed >= VACUOUS:
        seen = "almost any answer would pass"
    else:
        return None
    remedy = "a smaller tol" if coarser.tol else "more cells, or a tol"
    return (
        f"{seen}. With {coarser.cells:,} cells, speeds may differ by {allowed:.1%} of v_max, "
        f"which is too coarse to tell. Use {remedy}"
    )


def grid_accuracy(p: Problem, grid: Array) -> float:
    """The error in speed, over v_max, that a fixed grid explains."""
    # A kink can be misplaced by a cell, and the slopes on its two sides differ by α + β at most.
    return (p.alpha + p.beta) * float(np.diff(grid).max()) / p.v_max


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


def _accuracy(solution: Solution) -> float:
    """The error in speed, over v_max, that a solution may have."""
    if solution.grid is None:
        return EXACT_ACCURACY
    if solution.tol is not None:
        return solution.tol
    return grid_accuracy(solution.problem, solution.grid)
