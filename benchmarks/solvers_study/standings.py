"""The comparison's results summed up: counts, shifted geometric means and performance profiles."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers_study.matches import Result
from stopline.quantities.checks import Array

# Seconds added before the logarithm. The customary 10 s would hide every difference here.
SHIFT = 1e-3


@dataclass(frozen=True)
class Standing:
    """One solver over all its runs. The means charge the time limit for any answer not right."""

    solver: str
    runs: int
    right: int
    wrong: int
    false_claims: int
    failed: int
    out_of_time: int
    solve_seconds: float
    total_seconds: float


def shifted_geometric_mean(seconds: ArrayLike) -> float:
    """exp(mean(log(seconds + SHIFT))) − SHIFT.

    >>> round(shifted_geometric_mean([0.0, 0.003]), 9)
    0.001
    """
    return float(np.exp(np.log(np.add(seconds, SHIFT)).mean()) - SHIFT)


def by_solver(results: Sequence[Result]) -> dict[str, list[Result]]:
    """The results of each solver that is installed, in order."""
    groups: dict[str, list[Result]] = {}
    for result in results:
        if result.outcome != "skipped":
            groups.setdefault(result.solver, []).append(result)
    return groups


def standings(results: Sequence[Result], time_limit: float) -> list[Standing]:
    """One line for each installed solver, the lowest mean solve time first."""
    table = []
    for solver, runs in by_solver(results).items():
        count = [run.outcome for run in runs].count
        solve = np.array([_seconds_if_right(run) for run in runs])
        total = solve + [run.build_seconds for run in runs]
        means = (shifted_geometric_mean(np.fmin(part, time_limit)) for part in (solve, total))
        claims, late = sum(run.false_claim for run in runs), count("time limit") + count("not run")
        counts = len(runs), count("right"), count("wrong"), claims, count("failed"), late
        table.append(Standing(solver, *counts, *means))
    return sorted(table, key=lambda standing: standing.solve_seconds)


def performance_ratios(results: Sequence[Result]) -> dict[str, Array]:
    """For each solver, its solve times over the best right one's, sorted; inf where not right."""
    best: dict[tuple[str, int], float] = {}
    for run in results:
        if run.outcome == "right":
            key = run.problem, run.cells
            best[key] = min(best.get(key, np.inf), run.solve_seconds)
    return {
        solver: np.sort([_seconds_if_right(r) / best.get((r.problem, r.cells), 1.0) for r in runs])
        for solver, runs in by_solver(results).items()
    }


def _seconds_if_right(run: Result) -> float:
    return run.solve_seconds if run.outcome == "right" else np.inf


def leads(results: Sequence[Result], solver: str, rivals: Sequence[str]) -> dict[str, float]:
    """By problem, the fastest right rival's solve time over this solver's, where both are right."""
    right = [run for run in results if run.outcome == "right"]
    found = {}
    for own in (run for run in right if run.solver == solver):
        same = [r for r in right if (r.problem, r.cells) == (own.problem, own.cells)]
        if seconds := [r.solve_seconds for r in same if r.solver in rivals]:
            found[own.problem] = min(seconds) / own.solve_seconds
    return found


def in_words(ratios: Collection[float]) -> str:
    """The range of some ratios.

    >>> in_words([400, 1.52]), in_words([12.3])
    ('1.5 to 400 times', '12 times')
    """
    ends = (f"{end:,.{int(end < 10)}f}" for end in (min(ratios), max(ratios)))
    return " to ".join(dict.fromkeys(ends)) + " times"
