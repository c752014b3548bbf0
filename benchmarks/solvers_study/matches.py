"""Solvers on the same problems, scored by their speeds against the exact solution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from solvers_study.entrants import CLAIMS, Attempt, Entrant, attempt, league_grid, node_speeds
from stopline.checks import Array
from stopline.discrete.backends import Backend
from stopline.discrete.qp import assemble
from stopline.discrete.tolerances import DEFAULT_TOL
from stopline.errors import SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import grid_accuracy
from stopline.laws import Uniform
from stopline.problem import Problem
from stopline.studies.league.worker import Worker, WorkerError, peak_megabytes

# A right answer adds at most this share of v_max to the grid's own error: solve's default tol.
TOLERANCE = DEFAULT_TOL
# A first, tiny solve loads libraries and compiled code. It may have to compile them.
WARM_UP_CELLS, WARM_UP_SECONDS = 40, 120.0


@dataclass(frozen=True)
class Rules:
    """A run is killed after `time_limit` seconds, and repeated until `enough` have been spent."""

    time_limit: float = 10.0
    repeats: int = 5
    enough: float = 1.5


@dataclass(frozen=True)
class Result:
    """One entrant on one problem and grid.

    `outcome` is "right", "wrong", "failed" (no answer), "time limit", "not run" (after a time-out
    on fewer cells) or "skipped" (not installed). `error` is max |v − v*| / v_max, `grid_error` is
    that of the grid's true optimum, and `excess` is the most by which the first exceeds the second
    at one time. Seconds are medians. `megabytes` is the rise in the process's peak memory.
    """

    problem: str
    cells: int
    solver: str
    outcome: str
    status: str = ""
    false_claim: bool = False
    error: float = np.nan
    grid_error: float = np.nan
    excess: float = np.nan
    build_seconds: float = np.nan
    solve_seconds: float = np.nan
    repeats: int = 0
    megabytes: float = np.nan


class Judge:
    """Measures speeds on the league's grid against the exact solution."""

    def __init__(self, problem: Problem, cells: int) -> None:
        p, exact = problem, solve_exact(problem)
        self._v_max, self._grid = p.v_max, league_grid(p, cells)
        # The error of a piecewise-linear speed peaks at nodes, in mid-cell and at the switches.
        middles = (self._grid[:-1] + self._grid[1:]) / 2
        self._t = np.concatenate([self._grid, middles, [phase.start for phase in exact.phases]])
        self._exact = exact.velocity(self._t)
        qp = assemble(p, self._grid)
        verified, _ = Backend.named("pava", p.law).solve(qp)
        own = self._errors(node_speeds(p, qp, verified.x))
        self.grid_error = float(own.max())
        # No more is excused than a kink misplaced by one cell explains, or a wrong QP would pass.
        self._excused = np.minimum(own, grid_accuracy(p, self._grid))

    def score(self, speeds: Array) -> tuple[float, float]:
        """The greatest error over v_max, and the greatest excess over the grid's own."""
        errors = self._errors(speeds)
        return float(errors.max()), float((errors - self._excused).max())

    def _errors(self, speeds: Array) -> Array:
        return np.abs(np.interp(self._t, self._grid, speeds) - self._exact) / self._v_max


def play(
    entrant: Entrant, name: str, problem: Problem, sizes: Sequence[int], rules: Rules
) -> list[Result]:
    """One entrant on one problem at each number of cells, in a process of its own.

    Sizes are taken in rising order, so that the process's peak memory is that of the latest.
    """
    blanks = [Result(name, cells, entrant.name, "not run") for cells in sorted(sizes)]
    if not entrant.installed:
        status = f"{entrant.package} is not installed"
        return [replace(blank, outcome="skipped", status=status) for blank in blanks]
    results: list[Result] = []
    while len(results) < len(blanks):
        try:
            for result in _series(entrant, problem, blanks[len(results) :], rules):
                results.append(result)
        except TimeoutError:
            results.append(replace(blanks[len(results)], outcome="time limit"))
            break
        except SolveError as error:
            if entrant.solver != "pava" and not isinstance(error, WorkerError):
                raise  # our reference failed, which is no fault of this peer
            results.append(replace(blanks[len(results)], outcome="failed", status=str(error)))
    return results + blanks[len(results) :]


def _series(
    entrant: Entrant, problem: Problem, blanks: Sequence[Result], rules: Rules
) -> Iterator[Result]:
    with Worker() as worker:
        worker.call(WARM_UP_SECONDS, _warm_up, entrant)
        idle = worker.call(WARM_UP_SECONDS, peak_megabytes)
        for blank in blanks:
            runs: list[Attempt] = []
            while len(runs) < rules.repeats and (
                sum(run.build_seconds + run.solve_seconds for run in runs) < rules.enough
            ):
                runs.append(worker.call(rules.time_limit, attempt, entrant, problem, blank.cells))
                if len(runs) == 1:  # later runs would add what the allocator has kept
                    used = worker.call(WARM_UP_SECONDS, peak_megabytes) - idle
            yield _scored(replace(blank, megabytes=used), Judge(problem, blank.cells), runs)


def _warm_up(entrant: Entrant) -> None:
    easy = Problem(law=Uniform(30), distance=100, v0=12, v_max=15, alpha=2, beta=4)
    attempt(entrant, easy, WARM_UP_CELLS)


def _scored(blank: Result, judge: Judge, runs: Sequence[Attempt]) -> Result:
    last = runs[-1]
    error, excess = judge.score(last.speeds)
    right = excess <= TOLERANCE
    return replace(
        blank,
        outcome="right" if right else "wrong" if np.isfinite(error) else "failed",
        status=last.status,
        false_claim=last.status in CLAIMS and not right,
        error=error,
        grid_error=judge.grid_error,
        excess=excess,
        build_seconds=median(run.build_seconds for run in runs),
        solve_seconds=median(run.solve_seconds for run in runs),
        repeats=len(runs),
    )
