"""Times and memory of whole calls, for ratios that are measured in one run."""

import pickle
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

from solvers_study.entrants import IPOPT, league_grid
from solvers_study.matches import Judge, Result, Rules, play
from stopline.discrete.backends import pava
from stopline.discrete.qp import assemble
from stopline.errors import SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import compare
from stopline.problem import Problem
from stopline.solving import solve

# Within a round, a quick call is repeated for this many seconds.
BURST = 0.05
_LONE_SOLVE = """
import pickle, sys, stopline
from stopline.studies.league.worker import peak_megabytes
problem, cells = pickle.load(sys.stdin.buffer)
stopline.solve(problem, cells=cells, solver="pava")
print(peak_megabytes())
"""


@dataclass(frozen=True)
class Cost:
    """What pava costs on one uniform grid.

    Seconds are for the whole `solve` call, for its QP alone, and for one pass of SciPy's isotonic
    regression. `megabytes` is the most that the whole call has allocated at one time. `error` is
    max |v − v*| / v_max, and `right` says whether `compare` finds it within the grid's error.
    """

    cells: int
    call_seconds: float
    qp_seconds: float
    isotonic_seconds: float
    megabytes: float
    error: float
    right: bool


def median_seconds(*calls: Callable[[], object], rounds: int) -> list[float]:
    """The median time of each call. They take turns, so that a busy spell slows all alike."""
    samples: list[list[float]] = [[] for _ in calls]
    for _ in range(rounds):
        for call, seconds in zip(calls, samples, strict=True):
            until = time.perf_counter() + BURST
            while (began := time.perf_counter()) < until:
                call()
                seconds.append(time.perf_counter() - began)
    return [float(np.median(seconds)) for seconds in samples]


def costs(problem: Problem, sizes: Sequence[int], rounds: int) -> list[Cost]:
    """Time and memory of pava on each of these numbers of cells."""
    calls: list[Callable[[], object]] = []
    rest = []
    for cells in sizes:
        whole = partial(solve, problem, cells=cells, solver="pava")
        comparison = compare(whole(), solve_exact(problem))
        rest.append((allocated_megabytes(whole), comparison.velocity_error, comparison.agrees))
        # The regression that pava solves at the optimal multiplier, without the walls.
        qp = assemble(problem, league_grid(problem, cells))
        free = 1 - (qp.linear + pava.run(qp).nu * qp.measure)[1:] / qp.weight[1:]
        floor = partial(isotonic_regression, free + np.cumsum(qp.fall), weights=qp.weight[1:])
        calls += [whole, partial(pava.run, qp), floor]
    seconds = np.reshape(median_seconds(*calls, rounds=rounds), (-1, 3)).tolist()
    return [Cost(n, s[0], s[1], s[2], *r) for n, s, r in zip(sizes, seconds, rest, strict=True)]


def allocated_megabytes(call: Callable[[], object]) -> float:
    """The peak of what Python, NumPy and Numba allocate during a call, in units of 10⁶ bytes."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def process_megabytes(problem: Problem, cells: int) -> float:
    """Peak resident memory of a new Python process that imports stopline and solves with pava."""
    given = pickle.dumps((problem, cells))
    done = subprocess.run([sys.executable, "-c", _LONE_SOLVE], input=given, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise SolveError(f"the process that solved {cells:,} cells failed: {cause}")
    return float(done.stdout)


def grids_within(problem: Problem, tol: float, most_cells: int) -> Iterator[int]:
    """Every number of cells, in rising order, whose uniform grid has its optimum within `tol`.

    The error does not fall steadily: a grid is lucky when nodes fall near the kinks.
    """
    exact = solve_exact(problem)
    kinks = np.array([phase.start for phase in exact.phases[1:]])
    speeds = np.array([phase.v_start for phase in exact.phases[1:]])
    horizon = league_grid(problem, 2)[-1]
    sizes = np.arange(2, most_cells + 1)
    if not len(problem.law.breakpoints):  # which would move nodes
        # A line within tol of v* at both ends of a cell is within tol of the chord between them.
        width = horizon / sizes[:, None]
        share = kinks / width % 1
        left, right = kinks - share * width, np.minimum(kinks + (1 - share) * width, horizon)
        chord = (1 - share) * exact.velocity(np.maximum(left, 0)) + share * exact.velocity(right)
        sizes = sizes[(np.abs(chord - speeds) <= 2 * tol * problem.v_max).all(axis=1)]
    return (cells for cells in sizes.tolist() if Judge(problem, cells).grid_error <= tol)


def ipopt_until(
    problem: Problem, tol: float, most_cells: int, seconds: float, rules: Rules
) -> list[Result]:
    """IPOPT on each grid that could be within `tol`, until it is or `seconds` have passed."""
    tried: list[Result] = []
    until = time.perf_counter() + seconds
    for cells in grids_within(problem, tol, most_cells):
        tried += play(IPOPT, "", problem, [cells], rules)
        last = tried[-1]
        if not last.error > tol or time.perf_counter() > until:
            break
    if not tried:
        raise SolveError(f"no uniform grid of up to {most_cells:,} cells is within {tol:g}")
    return tried
