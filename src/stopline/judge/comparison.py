"""How far two solutions of one problem are apart, and whether that is within their accuracy."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.units import PLAIN, Sentence, Units
from stopline.errors import InvalidProblem
from stopline.judge.phase_matching import unmatched_phase
from stopline.judge.reference import decided, require_same_problem
from stopline.problem import Problem
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import Array
from stopline.solution import Solution

# Accuracy of an exact solution: as a share of v_max, and of the delay.
EXACT_ACCURACY = 1e-9
# Speeds further apart than this share of v_max are visibly different, whatever a grid excuses.
VISIBLE = 1e-2
# Grids that excuse this share of v_max would pass almost any answer.
VACUOUS = 0.5
# An estimate of an error is no bound, so it is widened.
ESTIMATE_ALLOWANCE = 3
# The speeds are compared at this many even times, besides the nodes and the switches.
EVEN_TIMES = 2001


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
        Greatest difference between the times at which any phase starts, if the patterns are equal.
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
        facts["Same pattern"] = "yes" if self.same_pattern else "no"
        return facts

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data for JSON."""
        data = asdict(self)
        data["disagreements"] = list(self.disagreements)
        data["agrees"] = self.agrees
        data["inconclusive"] = self.inconclusive
        return data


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
    apart = np.where(decided(p, t), apart, 0.0)
    error = float(apart.max())
    tolerance = accuracy(first) + accuracy(second)
    switch_tolerance = _switch_tolerance(first, second)

    found = []
    if not error <= tolerance:  # NaN is a disagreement too
        found.append(
            f"the speeds differ by {error:.2e} of v_max at t = {t[apart.argmax()]:.6g}, "
            f"and {tolerance:.2e} is allowed"
        )
    for one, other in ((first, second), (second, first)):
        found += delay_disagreements(one, other)
        found += _cost_disagreements(one, other)
        found += _phase_disagreements(one, other, tolerance)
    found += _switch_disagreements(first, second, switch_tolerance)

    return Comparison(
        velocity_error=error,
        velocity_error_l2=float(np.sqrt(np.trapezoid(apart**2, t) / t[-1])),
        velocity_tolerance=tolerance,
        delay_error=first.expected_delay - second.expected_delay,
        same_pattern=first.pattern == second.pattern,
        switch_time_error=_switch_time_error(first, second),
        switch_velocity_error=_switch_velocity_error(first, second),
        disagreements=tuple(found),
        inconclusive_reason=None if found else _why_inconclusive(first, second, error),
        switch_tolerance=switch_tolerance,
    )


def accuracy(solution: Solution) -> float:
    """The error in speed, over v_max, that a solution may have."""
    if solution.grid is None:
        return EXACT_ACCURACY
    if solution.tol is not None:
        return solution.tol
    return grid_accuracy(solution.problem, solution.grid)


def grid_accuracy(p: Problem, grid: Array) -> float:
    """The error in speed, over v_max, that a fixed grid explains."""
    # A kink can be misplaced by a cell, and the slopes on its two sides differ by α + β at most.
    return (p.alpha + p.hardest_braking) * float(np.diff(grid).max()) / p.v_max


def _sample_times(first: Solution, second: Solution) -> Array:
    """Every node, cell midpoint and switch, as the error peaks there, and an even sample."""
    p = first.problem
    end = max(first.end_time, second.end_time)
    if end == 0:  # neither car moves, and any stretch of time shows that
        end = min(p.law.q, 1.0)
    end = min(end, p.red_until, second.problem.red_until)

    atom_times, _ = p.law.atoms
    times = [np.linspace(0.0, end, EVEN_TIMES), atom_times]
    for solution in (first, second):
        times.append(np.array([phase.start for phase in solution.phases]))
        grid = solution.grid
        if grid is not None:
            times += [grid, (grid[:-1] + grid[1:]) / 2]
    return np.unique(np.minimum(np.concatenate(times), end))


def _switch_time_error(first: Solution, second: Solution) -> float | None:
    if first.pattern != second.pattern:
        return None
    pairs = zip(first.phases, second.phases, strict=True)
    return max(abs(one.start - other.start) for one, other in pairs)


def _switch_velocity_error(first: Solution, second: Solution) -> float | None:
    if first.switch_velocity is None or second.switch_velocity is None:
        return None
    return abs(first.switch_velocity - second.switch_velocity)


def _switch_tolerance(first: Solution, second: Solution) -> float | None:
    """By how much of v_max the switch velocities may differ. None if that is not known."""
    one = first._switch_phase
    other = second._switch_phase
    # A last switch that one of them lacks is judged as a phase.
    if one is None or other is None:
        return None
    overlap = min(one.end, other.end) - max(one.start, other.start)
    if overlap <= 0:
        return None
    if not decided(first.problem, np.array([one.start, other.start])).all():
        return None

    allowed = 0.0
    for solution in (first, second):
        if solution.grid is not None and solution.switch_error_estimate is None:
            return None
        allowed += max(solution.switch_error_estimate or 0.0, solution.tol or EXACT_ACCURACY)
    return allowed


def delay_disagreements(one: Solution, other: Solution) -> list[str]:
    """A sentence if the delay of `one` is below the lower bound of `other`, and else none."""
    _, upper = one.delay_bounds
    lower, _ = other.delay_bounds
    if upper >= lower * (1 - EXACT_ACCURACY):
        return []
    return [
        f"the delay from {one.solver}, {one.expected_delay:.10g}, is below the least "
        f"possible according to {other.solver}, {lower:.10g}"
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


def _phase_disagreements(one: Solution, other: Solution, tolerance: float) -> list[str]:
    """A sentence if `one` has a phase that `other` lacks, and else none."""
    phase = unmatched_phase(one, other, tolerance)
    if phase is None:
        return []
    return [
        f"{one.solver} has the phase {phase.kind} from t = {phase.start:.6g} to "
        f"{phase.end:.6g}, and {other.solver} has not"
    ]


def _switch_disagreements(first: Solution, second: Solution, allowed: float | None) -> list[str]:
    """A sentence if the switch velocities differ by more than `allowed` of v_max, and else none."""
    v_max = first.problem.v_max
    error = _switch_velocity_error(first, second)
    if error is None or allowed is None or error <= allowed * v_max:
        return []
    text = (
        "the switch velocities, {:speed.6} and {:speed.6}, differ by {:.2e} of v_max, and "
        "{:.2e} is allowed"
    )
    share = error / v_max
    return [Sentence.of(text, first.switch_velocity, second.switch_velocity, share, allowed)]


def _why_inconclusive(first: Solution, second: Solution, error: float) -> str | None:
    """Why the lack of a disagreement proves little, if it does."""
    p = first.problem
    if surely_green(p):
        return (
            "the light is all but surely green before the car must brake. No QP is then solved, "
            "so the delays agree, but the ways of slowing down are not compared"
        )

    finer, coarser = sorted((first, second), key=accuracy)
    allowed = accuracy(finer) + accuracy(coarser)
    delay_error = abs(first.expected_delay - second.expected_delay)
    if error > VISIBLE:
        seen = f"the speeds differ by {error:.1%} of v_max"
    elif delay_error > VISIBLE * p.v_max / p.alpha:
        seen = f"the delays differ by {delay_error:.3g} s"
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
