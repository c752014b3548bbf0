"""One solver on one problem: timed in a process of its own, and judged by its raw speeds."""

import atexit
import math
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from statistics import median

import numpy as np

import stopline as sl
from solvers_study.entrants import Attempt, Entrant, attempt
from solvers_study.interfaces import CLAIMS
from solvers_study.memory import peak_megabytes
from solvers_study.referee import referee
from stopline.runtime.worker import Worker, WorkerError

# A first, tiny solve loads libraries and compiled code. It may have to compile them.
WARM_UP_CELLS, WARM_UP_SECONDS = 40, 120.0
# Imported once, by the server that forks the workers, so that a new worker is cheap.
PRELOADED = ["cvxpy", "casadi", "numba"]


@dataclass(frozen=True)
class Rules:
    """A run is killed after `time_limit` seconds, and repeated until `enough` have been spent.

    `plain` asks for the problem as first written down. A `hasty` worker is a copy of this process:
    it starts at once, but its memory says little.
    """

    time_limit: float = 3.0
    repeats: int = 5
    enough: float = 0.4
    plain: bool = False
    hasty: bool = False


@dataclass(frozen=True)
class Result:
    """One entrant on one problem and grid.

    `outcome` is "right", "wrong", "failed" (no answer), "time limit", "not run" (after a time-out
    on fewer cells) or "skipped" (not installed). `Verdict` explains the errors and regrets, and
    `grid_error` is the error of the grid's true optimum. Seconds are medians. `megabytes` is the
    rise in the process's peak memory.
    """

    problem: str
    cells: int
    solver: str
    outcome: str
    status: str = ""
    false_claim: bool = False
    legal: bool | None = None
    error: float = np.nan
    grid_error: float = np.nan
    excess: float = np.nan
    regret: float = np.nan
    excess_regret: float = np.nan
    build_seconds: float = np.nan
    solve_seconds: float = np.nan
    repeats: int = 0
    megabytes: float = np.nan


def play(
    entrant: Entrant, name: str, problem: sl.Problem, sizes: Sequence[int], rules: Rules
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
        series = entrant, problem, [blank.cells for blank in blanks[len(results) :]], rules
        here = rules.hasty or sys.platform != "linux"
        measured, failure = _series(*series) if here else _server().call(math.inf, _series, *series)
        for runs, used in measured:
            blank = replace(blanks[len(results)], megabytes=used)
            results.append(_scored(blank, problem, runs, rules))
        if isinstance(failure, TimeoutError):
            results.append(replace(blanks[len(results)], outcome="time limit"))
            break
        if failure:
            results.append(replace(blanks[len(results)], outcome="failed", status=str(failure)))
    return results + blanks[len(results) :]


@cache
def _server() -> Worker:
    """A process that has only imported the libraries, so that a copy of it is clean and cheap."""
    server = Worker()
    atexit.register(server.close)
    server.call(WARM_UP_SECONDS, _preload)
    return server


def _preload() -> None:
    for name in filter(find_spec, PRELOADED):
        import_module(name)


def _series(
    entrant: Entrant, problem: sl.Problem, sizes: Sequence[int], rules: Rules
) -> tuple[list[tuple[list[Attempt], float]], Exception | None]:
    """The runs and megabytes at each size, in a copy of this process, and what ended them early."""
    measured: list[tuple[list[Attempt], float]] = []
    try:
        with Worker(fork=sys.platform == "linux") as worker:
            worker.call(WARM_UP_SECONDS, _warm_up, entrant)
            idle = worker.call(WARM_UP_SECONDS, peak_megabytes)
            for cells in sizes:
                match = attempt, entrant, problem, cells, rules.plain
                runs = [worker.call(rules.time_limit, *match)]
                # Later runs would add what the allocator has kept.
                used = worker.call(WARM_UP_SECONDS, peak_megabytes) - idle
                while len(runs) < rules.repeats and (
                    sum(run.build_seconds + run.solve_seconds for run in runs) < rules.enough
                ):
                    runs.append(worker.call(rules.time_limit, *match))
                measured.append((runs, used))
    except (TimeoutError, WorkerError) as failure:
        return measured, failure
    return measured, None


def _warm_up(entrant: Entrant) -> None:
    easy = sl.Problem(law=sl.Uniform(30), distance=100, v0=12, v_max=15, alpha=2, beta=4)
    attempt(entrant, easy, WARM_UP_CELLS)


def _scored(blank: Result, problem: sl.Problem, runs: Sequence[Attempt], rules: Rules) -> Result:
    last, judge = runs[-1], referee(problem, blank.cells, rules.plain)
    figures = asdict(judge.verdict(last.speeds))
    right = figures.pop("right")
    return replace(
        blank,
        outcome="right" if right else "wrong" if np.isfinite(figures["regret"]) else "failed",
        status=last.status,
        false_claim=last.status in CLAIMS and not right,
        grid_error=judge.grid_error,
        build_seconds=median(run.build_seconds for run in runs),
        solve_seconds=median(run.solve_seconds for run in runs),
        repeats=len(runs),
        **figures,
    )
