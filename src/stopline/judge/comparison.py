"""How far two solutions of one problem are apart, and whether that is within their accuracy."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.units import PLAIN, Sentence, Units
from stopline.errors import InvalidProblem
from stopline.judge.reference import decided, require_same_problem
from stopline.problem import Problem
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import Array
from stopline.solution import Phase, Solution

# Accuracy of an exact solution: as a share of v_max, and of the delay.
EXACT_ACCURACY = 1e-9
# Speeds further apart than this share of v_max are visibly different, whatever a grid excuses.
VISIBLE = 1e-2
# Grids that excuse this share of v_max would pass almost any answer.
VACUOUS = 0.5
# An estimate of an error is no bound, so it is widened.
ESTIMATE_ALLOWANCE = 3
# A grid cannot be expected to show a phase shorter than this many of its cells.
RESOLVED_CELLS = 4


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
    switch_tolerance : float or None
        What they promise of v_c together, over v_max: each its `tol` or its
        `switch_error_estimate`, whichever is larger. None if the switch was not judged.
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
    switch_tolerance: float | None = None

    @property
    def agrees(self) -> bool:
        """Whether speeds, delays, the switch and every phase that the grid resolves agree."""
        return not self.disagreements

    @property
    def inconclusive(self) -> bool:
        """Whether agreement proves little, as on a grid that is too coarse to tell."""
        return self.inconclusive_reason is not None

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.inconclusive:
            return f"inconclusive: {self.inconclusive_reason}"
        return "the two agree" if self.agrees else "the two DISAGREE"

    def facts(self, *, units: Units = PLAIN) -> dict[str, str]:
        """The verdict and the differences, for people."""
        allowed = f"at most {self.velocity_tolerance:.2e} is allowed"
        facts = {
            "Verdict": "\n".join([self.verdict, *map(units.show, self.disagreements)]),
            "Velocity error": f"{self.velocity_error:.2e} of v_max ({allowed})",
            "Delay error": f"{self.delay_error:.2e}",
        }
        if self.switch_time_error is not None:
            facts["Switch time error"] = f"{self.switch_time_error:.2e}"
        if self.switch_velocity_error is not None:
            error = units.speed.named(f"{self.switch_velocity_error / units.speed.size:.2e}")
            if self.switch_tolerance is not None:
                error += f" (at most {self.switch_tolerance:.2e} of v_max is allowed)"
            facts["Switch velocity error"] = error
        return facts | {"Same pattern": "yes" if self.same_pattern else "no"}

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
    if not (isinstance(first, Solution) and isinstance(second, Solution)):
        raise InvalidProblem("compare takes two solutions, from solve or solve_exact")
    p = first.problem
    require_same_problem(p, second.problem, "cannot compare solutions of different problems")
    t = _sample_times(first, second)
    apart = np.abs(first.velocity(t) - second.velocity(t)) / p.v_max
    apart *= decided(p, t)
    error, tolerance = float(apart.max()), accuracy(first) + accuracy(second)
    found = []
    if not error <= tolerance:
        found.append(
            f"the speeds differ by {error:.2e} of v_max at t = {t[apart.argmax()]:.6g}, "
            f"and {tolerance:.2e} is allowed"
        )
    for one, other in ((first, second), (second, first)):
        found += delay_disagreements(one, other) + _cost_disagreements(one, other)
        if missing := _unmatched(one, other, tolerance):
            found.append(
                f"{one.solver} has the phase {missing.kind} from t = {missing.start:.6g} to "
                f"{missing.end:.6g}, and {other.solver} has not"
            )
    same = first.pattern == second.pattern
    shifts = [abs(a.start - b.start) for a, b in zip(first.phases, second.phases, strict=False)]
    v_c, other_v_c = first.switch_velocity, second.switch_velocity
    switch_error = None if v_c is None or other_v_c is None else abs(v_c - other_v_c)
    allowed = _switch_tolerance(first, second)
    if switch_error and allowed and switch_error > allowed * p.v_max:
        text = "the switch velocities, {:speed.6} and {:speed.6}, differ by {:.2e} of v_max, and "
        text += "{:.2e} is allowed"
        found.append(Sentence.of(text, v_c, other_v_c, switch_error / p.v_max, allowed))
    return Comparison(
        velocity_error=error,
        velocity_error_l2=float(np.sqrt(np.trapezoid(apart**2, t) / t[-1])),
        velocity_tolerance=tolerance,
        delay_error=first.expected_delay - second.expected_delay,
        same_pattern=same,
        switch_time_error=max(shifts) if same else None,
        switch_velocity_error=switch_error,
        disagreements=tuple(found),
        inconclusive_reason=None if found else _why_inconclusive(first, second, error),
        switch_tolerance=allowed,
    )


def _switch_tolerance(first: Solution, second: Solution) -> float | None:
    """By how much of v_max the switch velocities may differ. None if that is not known."""
    one, other = first._switch_phase, second._switch_phase
    if one is None or other is None or max(one.start, other.start) >= min(one.end, other.end):
        return None  # a last switch that one of them lacks is judged as a phase
    if not decided(first.problem, np.array([one.start, other.start])).all():
        return None
    allowed = 0.0
    for solution in (first, second):
        if solution.grid is not None and solution.switch_error_estimate is None:
            return None
        allowed += max(solution.switch_error_estimate or 0.0, solution.tol or EXACT_ACCURACY)
    return allowed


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


def accuracy(solution: Solution) -> float:
    """The error in speed, over v_max, that a solution may have."""
    if solution.grid is None:
        return EXACT_ACCURACY
    if solution.tol is not None:
        return solution.tol
    return grid_accuracy(solution.problem, solution.grid)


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


def _why_inconclusive(first: Solution, second: Solution, error: float) -> str | None:
    """Why the lack of a disagreement proves little, if it does."""
    p, (finer, coarser) = first.problem, sorted((first, second), key=accuracy)
    if surely_green(p):
        return (
            "the light is all but surely green before the car must brake. No QP is then solved, "
            "so the delays agree, but the ways of slowing down are not compared"
        )
    allowed = accuracy(finer) + accuracy(coarser)
    delays = abs(first.expected_delay - second.expected_delay)
    if error > VISIBLE:
        seen = f"the speeds differ by {error:.1%} of v_max"
    elif delays > VISIBLE * p.v_max / p.alpha:
        seen = f"the delays differ by {delays:.3g} s"
    elif accuracy(finer) > VISIBLE:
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
    return (p.alpha + p.hardest_braking) * float(np.diff(grid).max()) / p.v_max


def _unmatched(one: Solution, other: Solution, tolerance: float) -> Phase | None:
    """A phase of `one`, long enough for both grids to show, that `other` lacks at that time."""
    p = one.problem
    starts = np.array([phase.start for phase in other.phases])
    # In less time than this, no choice of phase can change the speed by the tolerance.
    shortest = RESOLVED_CELLS * tolerance * p.v_max / (p.alpha + p.hardest_braking)
    for phase in one.phases:
        if phase.duration <= max(shortest, *(_blur(s, phase) for s in (one, other))):
            continue
        since, until = np.searchsorted(starts, [phase.start, phase.end])
        meanwhile = other.phases[max(since - 1, 0) : until]
        if _is_decided(p, phase) and not any(
            phase.kind == theirs.kind or _kind(one, phase) == _kind(other, theirs)
            for theirs in meanwhile
        ):
            return phase
    return None


def _is_decided(p: Problem, phase: Phase) -> bool:
    """Whether every optimum has this phase. After q, a safe plan has no choice."""
    end = min(phase.end, p.law.q, phase.start + p.law.knots[-1])
    return bool(decided(p, np.linspace(min(phase.start, end), end, 66)[1:-1].clip(max=end)).all())


def _kind(solution: Solution, phase: Phase) -> str:
    """An isobar that falls at β throughout, as where f is flat and α = β, is full braking too."""
    if phase.kind != "el":
        return phase.kind
    # The cells at its ends also hold a part of its neighbours, and so fall more gently.
    cell = min(_blur(solution, phase) / RESOLVED_CELLS, phase.duration / 3)
    start, end = phase.start + cell, phase.end - cell
    fall = solution.velocity(start) - solution.velocity(end)
    return "beta" if fall >= solution.problem.beta * (end - start) * (1 - 1e-6) else "el"


def _blur(solution: Solution, phase: Phase) -> float:
    """The length below which this solution's grid cannot resolve the phase."""
    if (grid := solution.grid) is None:
        return 0.0
    since, until = np.searchsorted(grid, [phase.start, phase.end])
    return RESOLVED_CELLS * float(np.diff(grid[max(since - 1, 0) : until + 1]).max(initial=0.0))
