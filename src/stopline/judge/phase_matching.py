"""Whether one solution has a phase that another solution of the same problem lacks."""

import numpy as np

from stopline.judge.reference import decided
from stopline.problem import Problem
from stopline.solution import Phase, Solution

# A grid cannot be expected to show a phase shorter than this many of its cells.
RESOLVED_CELLS = 4
# A phase is tried at this many inner times, to see whether the delay fixes the speed throughout.
PROBES = 64
# A fall within this share of full braking differs from it by a solver's error alone.
SAME_SLOPE = 1e-6


def unmatched_phase(one: Solution, other: Solution, tolerance: float) -> Phase | None:
    """A phase of `one`, long enough for both grids to show, that `other` lacks at that time.

    `tolerance` is how far their speeds may differ, as a share of v_max.
    """
    p = one.problem
    # In less time than this, no choice of phase can change the speed by much of the tolerance.
    shortest = RESOLVED_CELLS * tolerance * p.v_max / (p.alpha + p.hardest_braking)
    other_starts = np.array([phase.start for phase in other.phases])
    for phase in one.phases:
        unresolved = RESOLVED_CELLS * max(_widest_cell(one, phase), _widest_cell(other, phase))
        if phase.duration <= max(shortest, unresolved) or not _is_decided(p, phase):
            continue
        first, last = np.searchsorted(other_starts, [phase.start, phase.end])
        meanwhile = other.phases[max(first - 1, 0) : last]
        if not any(_are_alike(one, phase, other, theirs) for theirs in meanwhile):
            return phase
    return None


def _is_decided(p: Problem, phase: Phase) -> bool:
    """Whether every optimum has this phase. After q, a safe plan has no choice."""
    # The last phase may never end. The law's last knot is then a time by which it has faded.
    end = min(phase.end, p.law.q, phase.start + p.law.knots[-1])
    start = min(phase.start, end)
    inside = np.linspace(start, end, PROBES + 2)[1:-1].clip(max=end)
    return bool(decided(p, inside).all())


def _are_alike(one: Solution, ours: Phase, other: Solution, theirs: Phase) -> bool:
    return ours.kind == theirs.kind or _true_kind(one, ours) == _true_kind(other, theirs)


def _true_kind(solution: Solution, phase: Phase) -> str:
    """An isobar that falls at β throughout, as where f is flat and α = β, is full braking too."""
    if phase.kind != "el":
        return phase.kind
    # The cells at its ends also hold a part of its neighbours, and so fall more gently.
    margin = min(_widest_cell(solution, phase), phase.duration / 3)
    start = phase.start + margin
    end = phase.end - margin
    fall = solution.velocity(start) - solution.velocity(end)
    problem = solution.problem
    distance = solution.position(end) - solution.position(start)
    # The limit on braking is β + fade · v.
    full_braking = problem.beta * (end - start) + problem.stopping.fade * distance
    return "beta" if fall >= full_braking * (1 - SAME_SLOPE) else "el"


def _widest_cell(solution: Solution, phase: Phase) -> float:
    """The widest cell of this solution's grid during a phase, or 0 if it has no grid."""
    grid = solution.grid
    if grid is None:
        return 0.0
    first, last = np.searchsorted(grid, [phase.start, phase.end])
    nodes = grid[max(first - 1, 0) : last + 1]
    return float(np.diff(nodes).max(initial=0.0))
