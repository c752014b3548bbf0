"""A process that runs calls under a time limit, and can be killed in the middle of one."""

import multiprocessing
import os
import re
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from stopline.errors import SolveError

# Imported once, by the server that forks the workers, so that a new worker is cheap.
PRELOADED = ["cvxpy", "casadi", "solvers_study.entrants"]


class WorkerError(SolveError):
    """A call in a worker raised, or its process died."""


class Worker:
    """A new process, which is killed when the ``with`` block ends."""

    def __init__(self) -> None:
        context: Any = multiprocessing.get_context(
            "forkserver" if sys.platform == "linux" else "spawn"
        )
        context.set_forkserver_preload(PRELOADED)
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self._process.start()
        theirs.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def call(self, limit: float, function: Callable[..., Any], *args: Any) -> Any:
        """``function(*args)`` in the worker.

        Raises
        ------
        TimeoutError
            After `limit` seconds. The worker is killed.
        WorkerError
            If the function raises, or the process dies.
        """
        try:
            self._pipe.send((function, args))
            if not self._pipe.poll(limit):
                self._process.kill()
                raise TimeoutError
            result, failure = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise WorkerError("the process died") from None
        if failure:
            raise WorkerError(failure)
        return result


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C, and kills us
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some solvers print whatever they are told
    with suppress(EOFError, ConnectionError):
        while True:
            function, args = pipe.recv()
            try:
                pipe.send((function(*args), None))
            except Exception as error:  # a peer may raise anything, and that is its result
                pipe.send((None, type(error).__name__))


def peak_megabytes() -> float:
    """The most resident memory that this process has had, in units of 10⁶ bytes; NaN on Windows."""
    if sys.platform == "win32":
        return float("nan")
    # On Linux, getrusage would count the peak of the parent too.
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
