"""Solving a sweep's points in this process, in joblib's workers or on a Dask cluster.

Each worker gets the grid and its laws once. After that, a task is only the numbers of its points.
"""

import functools
import logging
import pickle
import random
import time
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from importlib import metadata
from itertools import islice
from typing import Any

from stopline.errors import InvalidProblem, SolveError, StoplineError
from stopline.runtime.silence import warnings_ignored
from stopline.runtime.starting import starting_workers
from stopline.runtime.watchdog import end_with, lifeline
from stopline.studies.sweep.points import Grid, Row

Results = Generator[tuple[int, Row], None, None]

# Long beside the cost of sending a task, and short beside what an interruption may waste.
BATCH_SECONDS = 0.5
# How long a scheduler may take to answer.
CONNECT_SECONDS = 10
# How long it may then take to have a worker, since those may be waiting in a queue.
WORKER_SECONDS = 600
# How long a cluster may be left with no worker: enough for Dask to restart one that died.
RESTART_SECONDS = 15
# How often the sweep looks whether the cluster still has one.
POLL_SECONDS = 1.0

_grid: Grid  # in a joblib worker


def _mixed(points: list[int]) -> list[int]:
    """Batches are sized by the time that earlier ones took, so each needs a fair mix of points."""
    return random.Random(0).sample(points, len(points))


def on_this_machine(grid: Grid, points: list[int], jobs: int) -> Results:
    """Results as they come, from `jobs` processes (-1 for one a core)."""
    if jobs != 1:
        import joblib

        with joblib.parallel_config("loky"):
            jobs = min(joblib.effective_n_jobs(jobs), len(points))
    if jobs == 1:
        yield from map(grid.solve, points)
        return
    parallel = joblib.Parallel(
        jobs,
        backend="loky",
        return_as="generator_unordered",
        initializer=_start_worker,
        initargs=(grid, lifeline()),
    )
    results = None
    try:
        with starting_workers():
            results = parallel(joblib.delayed(_solve)(point) for point in _mixed(points))
        for result in results:  # noqa: UP028 (`yield from` would close it with a warning)
            yield result
    except BrokenExecutor as error:
        raise SolveError(
            "a worker process died, perhaps for lack of memory. Try fewer jobs or fewer cells"
        ) from error
    finally:
        if results is not None:
            with warnings_ignored():  # that unfinished tasks are dropped
                results.close()


def _start_worker(grid: Grid, line: Any) -> None:
    global _grid
    _grid = grid
    end_with(line)


def _solve(point: int) -> tuple[int, Row]:
    return _grid.solve(point)


def on_cluster(grid: Grid, points: list[int], address: str) -> Results:
    """Results as they come, from the Dask cluster whose scheduler is at `address`."""
    try:
        import distributed
    except ImportError:
        raise InvalidProblem(
            "a scheduler needs Dask, which is not installed: pip install distributed"
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a malformed address raises errors of many kinds
        raise InvalidProblem(f"no Dask scheduler answers at {address!r}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
        yield from _batches(client, grid, points)
    except StoplineError:
        raise
    except Exception as error:
        raise SolveError(
            f"the Dask cluster at {address!r} failed ({type(error).__name__}: {error}). Check "
            "that it is running, and has workers and this version of stopline"
        ) from error
    finally:
        # Dask logs a traceback if it is closed while it tries to reach a lost scheduler.
        with distributed.utils.silence_logging_cmgr(logging.CRITICAL):
            client.close()


def _batches(client: Any, grid: Grid, points: list[int]) -> Results:
    """Keep the cluster supplied with batches of points, and give the results as they come."""
    import cloudpickle

    # Unlike scattered data, the result of a task survives the loss of the workers that hold it.
    with warnings_ignored():  # that a large law makes a large task
        shared = client.submit(bytes, cloudpickle.dumps(grid), pure=False)
    task = _checked_task(metadata.version("stopline"))
    waiting = iter(_mixed(points))
    running: set[Any] = set()
    done = 0
    seconds_spent = 0.0
    last_had_worker = time.monotonic()
    while done < len(points):
        threads = sum(client.nthreads().values())
        if threads:
            last_had_worker = time.monotonic()
        elif time.monotonic() > last_had_worker + RESTART_SECONDS:
            raise SolveError(
                f"the Dask cluster lost its last worker, and none came in {RESTART_SECONDS:g} "
                "seconds. Start a worker, and run the sweep again"
            )
        slots = 2 * max(threads, 1)  # each thread has a batch at work, and the next at hand
        size = _batch_size(done, seconds_spent, most=len(points) / slots)
        while len(running) < slots:
            batch = tuple(islice(waiting, size))
            if not batch:
                break
            running.add(client.submit(task, shared, batch, pure=False))
        for point, result in _finished(client, running):
            done += 1
            seconds_spent += result["seconds"]
            yield point, result


def _batch_size(done: int, seconds_spent: float, most: float) -> int:
    """The points that take about `BATCH_SECONDS`, but no more than have been timed so far."""
    if not seconds_spent:
        return 1
    fitting = done * BATCH_SECONDS / seconds_spent
    return max(int(min(fitting, done, most)), 1)


def _finished(client: Any, running: set[Any]) -> Results:
    """Wait a moment, and give the results of the batches that end. They leave `running`."""
    import distributed

    with suppress(TimeoutError), client.as_current():
        distributed.wait(running, POLL_SECONDS, "FIRST_COMPLETED")
    for future in [future for future in running if future.done()]:
        try:
            results = future.result(POLL_SECONDS)
        except TimeoutError:  # its worker died before it handed the results over
            continue
        running.remove(future)
        if isinstance(results, str):
            raise InvalidProblem(results)
        yield from results


def _checked_task(version: str) -> Callable[[bytes, tuple[int, ...]], Any]:
    """The task for one batch. It gives the results, or the reason why its worker is unfit.

    A nested function travels whole, so the check runs even where stopline is old or missing.
    """

    def solve_batch(packed: bytes, points: tuple[int, ...]) -> Any:
        from importlib import import_module, metadata

        try:
            here = f"stopline {metadata.version('stopline')}"
        except metadata.PackageNotFoundError:
            here = "no stopline"
        if here != f"stopline {version}":
            return f"a worker of the cluster has {here}, and this machine has {version}"
        grid = import_module("stopline.studies.sweep.workers")._unpacked(packed)
        return grid if isinstance(grid, str) else [grid.solve(point) for point in points]

    return solve_batch


@functools.lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Grid | str:
    """The grid, or the reason why this worker cannot solve it."""
    grid: Grid = pickle.loads(packed)
    try:
        grid.check_solvers()
    except InvalidProblem as error:
        return f"on a worker of the cluster, {error}"
    return grid
