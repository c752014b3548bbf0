"""Times and memory of whole calls, for ratios that are measured in one run."""

import pickle
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import isotonic_regression

import stopline as sl
from solvers_study.entrants import IPOPT
from solvers_study.matches import Result, Rules, play
from solvers_study.programs import shared_grid
from solvers_study.referee import Referee, optimum
from stopline.discrete.backends import kernel
from stopline.discrete.qp import QP, assemble
from stopline.quantities.checks import Array

# Within a round, a quick call is repeated for this many seconds.
BURST = 0.05
_LONE_SOLVE = """
import pickle, sys, stopline
sys.path.append(sys.argv[1])
from solvers_study.memory import peak_megabytes
problem, cells, solver = pickle.load(sys.stdin.buffer)
stopline.solve(problem, cells=cells, solver=solver)
print(peak_megabytes())
"""


@dataclass(frozen=True)
class Cost:
    """What one of our solvers costs on one uniform grid.

    Seconds are for the whole `solve` call and for its QP alone. `megabytes` is the most that the
    whole call has allocated at one time. `right` says whether `compare` finds the answer within
    the grid's error of the optimum.
    """

    cells: int
    call_seconds: float
    qp_seconds: float
    megabytes: float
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


def costs(problem: sl.Problem, solver: str, sizes: Sequence[int], rounds: int) -> list[Cost]:
    """Time and memory of pava or chain on each of these numbers of cells."""
    calls: list[Callable[[], object]] = []
    rest = []
    for cells in sizes:
        whole = partial(sl.solve, problem, cells=cells, solver=solver)
        right = sl.compare(whole(), optimum(problem)).agrees
        rest.append((allocated_megabytes(whole), right))
        calls += [whole, partial(kernel(solver), _qp(problem, cells))]
    seconds = np.reshape(median_seconds(*calls, rounds=rounds), (-1, 2)).tolist()
    return [Cost(n, s[0], s[1], *r) for n, s, r in zip(sizes, seconds, rest, strict=True)]


def isotonic_passes(problem: sl.Problem, cells: int, rounds: int) -> float:
    """pava's time over SciPy's for the one regression at the optimal multiplier, without walls."""
    qp = _qp(problem, cells)
    ours = partial(kernel("pava"), qp)
    free = 1 - (qp.linear + ours().nu * qp.measure)[1:] / qp.weight[1:]
    floor = partial(isotonic_regression, free + np.cumsum(qp.fall), weights=qp.weight[1:])
    slow, fast = median_seconds(ours, floor, rounds=rounds)
    return slow / fast


def _qp(problem: sl.Problem, cells: int) -> QP:
    return assemble(problem, shared_grid(problem, cells))


def plain_clarabel(problem: sl.Problem, cells: int) -> tuple[Array, Array]:
    """Times and unchecked speeds from Clarabel, at its defaults, on the plain model."""
    model = sl.Model(problem, cells, horizon=shared_grid(problem, cells)[-1])
    model.program().solve(solver="CLARABEL")
    return model.t, np.asarray(model.v.value)


def start_up_seconds(rounds: int) -> list[float]:
    """The times of ``stopline --help`` and of an import of NumPy, each in a new process."""
    commands = [["-m", "stopline", "--help"], ["-c", "import numpy"]]
    run = partial(subprocess.run, capture_output=True, check=True)
    return median_seconds(*(partial(run, [sys.executable, *c]) for c in commands), rounds=rounds)


def allocated_megabytes(call: Callable[[], object]) -> float:
    """The peak of what Python, NumPy and Numba allocate during a call, in units of 10⁶ bytes."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def process_megabytes(problem: sl.Problem, solver: str, cells: int | None = None) -> float:
    """Peak resident memory of a new Python process that imports stopline and solves once."""
    given = pickle.dumps((problem, cells, solver))
    command = [sys.executable, "-c", _LONE_SOLVE, str(Path(__file__).parents[1])]
    done = subprocess.run(command, input=given, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise sl.SolveError(f"the process that was to measure the peak of memory failed: {cause}")
    return float(done.stdout)


def grids_within(problem: sl.Problem, tol: float, most_cells: int) -> Iterator[int]:
    """Every number of cells, in rising order, whose uniform grid has its optimum within `tol`.

    The error does not fall steadily: a grid is lucky when nodes fall near the kinks.
    """
    exact = optimum(problem)
    kinks = np.array([phase.start for phase in exact.phases[1:]])
    speeds = np.array([phase.v_start for phase in exact.phases[1:]])
    horizon = shared_grid(problem, 2)[-1]
    sizes = np.arange(2, most_cells + 1)
    if not len(problem.law.breakpoints):  # which would move nodes
        # A line within tol of v* at both ends of a cell is within tol of the chord between them.
        width = horizon / sizes[:, None]
        share = kinks / width % 1
        left, right = kinks - share * width, np.minimum(kinks + (1 - share) * width, horizon)
        chord = (1 - share) * exact.velocity(np.maximum(left, 0)) + share * exact.velocity(right)
        sizes = sizes[(np.abs(chord - speeds) <= 2 * tol * problem.v_max).all(axis=1)]
    return (cells for cells in sizes.tolist() if Referee(problem, cells).grid_error <= tol)


def ipopt_until(
    problem: sl.Problem, tol: float, most_cells: int, seconds: float, rules: Rules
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
        raise sl.SolveError(f"no uniform grid of up to {most_cells:,} cells is within {tol:g}")
    return tried
