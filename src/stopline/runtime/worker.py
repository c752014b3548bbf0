"""A process that runs calls under a time limit, can be killed in one, and never outlives us.

The process and its pipe come from loky, which unlike `multiprocessing` does not import the user's
script again. loky's pool is not used: it replaces a worker whose memory has grown by 300 MB, and
a solver under test would lose the answer that it holds.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from stopline.errors import SolveError
from stopline.runtime.starting import starting_workers
from stopline.runtime.tracebacks import error_text
from stopline.runtime.watchdog import POSIX, end_with

# A pipe cannot be asked to wait for ever, so a long wait is made of spells of this many seconds.
LONGEST_SPELL = 3600.0


class WorkerError(SolveError):
    """A call in a worker raised, or its process died."""


class Worker:
    """A new interpreter, which is killed with its children when the ``with`` block ends.

    With `fork` it is a copy of this process instead, with everything that it holds.
    """

    def __init__(self, *, fork: bool = False) -> None:
        from joblib.externals.loky.backend import get_context  # slow to import

        context: Any = multiprocessing.get_context("fork") if fork else get_context("loky")
        self._pipe, their_end = context.Pipe()
        inherited_end = self._pipe if fork else None
        self._process = context.Process(target=_serve, args=(their_end, inherited_end), daemon=True)
        with their_end, starting_workers():
            self._process.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill the process, and whatever it has started."""
        if self._pipe.closed:
            return
        with suppress(OSError):
            os.kill(self._process.pid, signal.SIGKILL if POSIX else signal.SIGTERM)
            if POSIX:
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.join()
        self._pipe.close()

    def call(self, seconds: float, function: Callable[..., Any], *args: Any) -> Any:
        """``function(*args)`` in the worker.

        Raises TimeoutError after `seconds`, and kills the worker. Raises WorkerError if the
        function raises, or the process dies.
        """
        if self._pipe.closed:
            raise WorkerError("the process died in an earlier call", transient=True)
        request = pickle.dumps((function, args))
        try:
            self._pipe.send_bytes(request)
            reply = self._pipe.recv_bytes() if self._replies_within(seconds) else None
        except (OSError, EOFError):
            self.close()
            raise WorkerError(self._cause_of_death(), transient=True) from None
        if reply is None:
            self.close()
            raise TimeoutError
        result, failure = pickle.loads(reply)
        if failure:
            raise failure
        return result

    def _replies_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not self._pipe.poll(min(deadline - time.monotonic(), LONGEST_SPELL)):
            if time.monotonic() >= deadline:
                return False
        return True

    def _cause_of_death(self) -> str:
        code = self._process.exitcode
        if code < 0:
            return f"the process died with signal {-code}"
        return f"the process died with exit code {code}"


def _serve(pipe: Any, parents_end: Any) -> None:
    """The worker's whole life: answer calls until the pipe closes."""
    if parents_end is not None:  # held open here, it would hide the parent's death
        parents_end.close()
    if POSIX:
        os.setsid()  # so that whatever a call starts can be killed as one group
    multiprocessing.current_process().daemon = False  # a call may start processes of its own
    os.environ.pop("PYTHONSAFEPATH", None)  # that was meant for this process's start alone
    end_with(pipe)
    _discard_output()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_reply(pipe.recv_bytes()))


def _discard_output() -> None:
    """Some solvers print whatever they are told, which would spoil a command's own output."""
    sys.stdout = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115 (open to the end)
    os.dup2(sys.stdout.fileno(), 1)


def _reply(request: bytes) -> bytes:
    """The pair of a call's result and its failure, of which one is None."""
    try:
        function, args = pickle.loads(request)
        return pickle.dumps((function(*args), None))
    except SolveError as error:
        failure = WorkerError(str(error), transient=error.transient)
    except BaseException as error:  # a user's code may raise anything
        failure = WorkerError(error_text(error), transient=True)
    return pickle.dumps((None, failure))
