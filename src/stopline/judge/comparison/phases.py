"""Whether one solution has a phase that another lacks, though its grid could show it."""

import numpy as np

from stopline.judge.reference import decided
from stopline.problem import Problem
from stopline.solution import Phase, Solution

# A grid cannot be expected to show a phase shorter than this many of its cells.
RESOLVED_CELLS = 4


def unmatched(one: Solution, other: Solution, tolerance: float) -> Phase | None:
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
