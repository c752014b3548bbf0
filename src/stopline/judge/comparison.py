"""How far two solutions of one problem are apart, and whether that is within their accuracy."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.problem import Problem
from stopline.solution import Phase, Solution

# A grid cannot be expected to show a phase shorter than this many of its cells.
RESOLVED_CELLS = 4
# Accuracy of an exact solution: as a share of v_max, and of the delay.
EXACT_ACCURACY = 1e-9


@dataclass(frozen=True)
class Comparison:
    """The differences between two solutions.

    Attributes
    ----------
    velocity_error, velocity_error_l2 : float
        Greatest and root-mean-square difference in speed while either car moves, over v_max.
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
    """

    velocity_error: float
    velocity_error_l2: float
    velocity_tolerance: float
    delay_error: float
    same_pattern: bool
    switch_time_error: float | None
    switch_velocity_error: float | None
    disagreements: tuple[str, ...]

    @property
    def agrees(self) -> bool:
        """Whether speeds, delays and every phase that the grid resolves agree."""
        return not self.disagreements

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data for JSON."""
        return asdict(self) | {"disagreements": list(self.disagreements), "agrees": self.agrees}


def compare(first: Solution, second: Solution) -> Comparison:
    """Compare two solutions of one problem, usually the QP's and the exact one.

    Examples
    --------
    >>> from stopline import Problem, Uniform, solve, solve_exact
    >>> problem = Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> compare(solve(problem), solve_exact(problem)).agrees
    True
    """
    _require_comparable(first, second)
    t = _sample_times(first, second)
    apart = np.abs(first.velocity(t) - second.velocity(t)) / first.problem.v_max
    error, tolerance = float(apart.max()), _accuracy(first) + _accuracy(second)
    found = []
    if not error <= tolerance:
        found.append(
            f"the speeds differ by {error:.2e} of v_max at t = {t[apart.argmax()]:.6g}, "
            f"and {tolerance:.2e} is allowed"
        )
    for one, other in ((first, second), (second, first)):
        found += delay_disagreements(one, other)
        if missing := _unmatched(one, other, tolerance):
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


def grid_accuracy(p: Problem, grid: Array) -> float:
    """The error in speed, over v_max, that a fixed grid explains."""
    # A kink can be misplaced by a cell, and the slopes on its two sides differ by α + β at most.
    return (p.alpha + p.beta) * float(np.diff(grid).max()) / p.v_max


def _require_comparable(first: Solution, second: Solution) -> None:
    if not (isinstance(first, Solution) and isinstance(second, Solution)):
        raise InvalidProblem("compare takes two solutions, from solve or solve_exact")
    q, other_q = first.problem.law.q, second.problem.law.q
    if not np.isclose(q, other_q, rtol=1e-12, atol=0):
        raise InvalidProblem(f"cannot compare solutions whose laws end at {q:g} and at {other_q:g}")


def _sample_times(first: Solution, second: Solution) -> Array:
    """Every node, cell midpoint and switch, as the error peaks there, and an even sample."""
    end = max(first.end_time, second.end_time) or min(first.problem.law.q, 1.0)
    times = [np.linspace(0.0, end, 2001)]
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


def _unmatched(one: Solution, other: Solution, tolerance: float) -> Phase | None:
    """A phase of `one`, long enough for both grids to show, that `other` lacks at that time."""
    p = one.problem
    starts = np.array([phase.start for phase in other.phases])
    # In less time than this, no choice of phase can change the speed by the tolerance.
    shortest = RESOLVED_CELLS * tolerance * p.v_max / (p.alpha + p.beta)
    for phase in one.phases:
        if phase.duration <= max(shortest, *(_blur(s, phase) for s in (one, other))):
            continue
        since, until = np.searchsorted(starts, [phase.start, phase.end])
        meanwhile = other.phases[max(since - 1, 0) : until]
        if not any(
            _kind(p, phase) == _kind(p, theirs) or phase.kind == theirs.kind for theirs in meanwhile
        ):
            return phase
    return None


def _kind(p: Problem, phase: Phase) -> str:
    """An isobar that falls at β throughout, as where f is flat and α = β, is full braking too."""
    fall = phase.v_start - phase.v_end
    return (
        "beta"
        if phase.kind == "el" and fall >= p.beta * phase.duration * (1 - 1e-6)
        else phase.kind
    )


def _blur(solution: Solution, phase: Phase) -> float:
    """The length below which this solution's grid cannot resolve the phase."""
    if (grid := solution.grid) is None:
        return 0.0
    since, until = np.searchsorted(grid, [phase.start, phase.end])
    return RESOLVED_CELLS * float(np.diff(grid[max(since - 1, 0) : until + 1]).max(initial=0.0))
