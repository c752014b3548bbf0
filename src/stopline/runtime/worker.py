"""A process that runs calls under a time limit, can be killed in one, and never outlives us.

It is a plain subprocess: `multiprocessing` would import the user's script again, and refuses to
start from a worker of Dask.
"""

import atexit
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

from stopline.errors import SolveError

POSIX = os.name == "posix"
# -P and the parent's own path make the worker import what the parent would, whatever the folder.
_START = f"""
import sys
sys.path[:], sys.argv[1:] = sys.argv[1:], []
from {__name__} import _serve
_serve(0, 1)
"""
# The watchdog is a process, since a thread cannot run while compiled code holds the GIL. It waits
# until the worker has ended, or nobody holds the other end of its standard input.
_WATCHDOG = """
import os, select, signal, sys
worker, lifeline = int(sys.argv[1]), select.poll()
lifeline.register(0, select.POLLHUP)
while os.getppid() == worker and not lifeline.poll(200):
    pass
if os.getppid() == worker:
    os.kill(worker, signal.SIGKILL)
os.killpg(worker, signal.SIGKILL)
"""


class WorkerError(SolveError):
    """A call in a worker raised, or its process died."""


class Worker:
    """A new interpreter, which is killed with its children when the ``with`` block ends.

    With `fork` it is a copy of this process instead, with everything that it holds.
    """

    def __init__(self, *, fork: bool = False) -> None:
        (calls, send), (receive, replies) = os.pipe(), os.pipe()
        self._send, self._receive = os.fdopen(send, "wb"), os.fdopen(receive, "rb")
        self._exit_code: int | None = None
        try:
            if fork:
                self._pid = os.fork() or self._serve_as_a_copy(calls, replies)
                self._wait = lambda: os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
            else:
                command = [sys.executable, "-P", "-c", _START, *map(str, sys.path)]
                new = subprocess.Popen(command, stdin=calls, stdout=replies, start_new_session=True)
                self._pid, self._wait = new.pid, new.wait
        finally:
            os.close(calls)
            os.close(replies)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill the process, and whatever it has started."""
        if self._exit_code is None:
            self._kill()
            self._exit_code = self._wait()
            with suppress(OSError), self._receive:  # a call may be left half sent
                self._send.close()

    def call(self, seconds: float, function: Callable[..., Any], *args: Any) -> Any:
        """``function(*args)`` in the worker.

        Raises TimeoutError after `seconds`, and kills the worker. Raises WorkerError if the
        function raises, or the process dies.
        """
        if self._exit_code is not None:
            raise WorkerError("the process died in an earlier call", transient=True)
        request, late = pickle.dumps((function, args)), threading.Event()
        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), self._kill, [late])
        timer.start()
        try:
            _write(self._send, request)
            reply = pickle.load(self._receive)
        except (OSError, EOFError, pickle.UnpicklingError):
            reply = None
        finally:
            timer.cancel()
            timer.join()
        if reply is None or late.is_set():
            self.close()
            code = self._exit_code or 0
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            died = WorkerError(f"the process died with {how}", transient=True)
            raise TimeoutError if late.is_set() else died
        result, failure = pickle.loads(reply)
        if failure:
            raise failure
        return result

    def _kill(self, tell: threading.Event | None = None) -> None:
        if tell:
            tell.set()
        with suppress(OSError):
            os.kill(self._pid, signal.SIGKILL if POSIX else signal.SIGTERM)
        with suppress(OSError, AttributeError):  # Windows has no groups
            os.killpg(self._pid, signal.SIGKILL)

    def _serve_as_a_copy(self, calls: int, replies: int) -> int:
        try:
            os.setsid()
            self._send.close()
            self._receive.close()
            _serve(calls, replies)
        finally:
            os._exit(1)  # the copy must never return to the code that called for it


def _serve(call_pipe: int, reply_pipe: int) -> None:
    calls, replies = os.fdopen(os.dup(call_pipe), "rb"), os.fdopen(os.dup(reply_pipe), "wb")
    # Some solvers print whatever they are told, and that must stay out of the replies.
    sys.stdout = open(os.devnull, "r+", encoding="utf-8")  # noqa: SIM115 (open to the end)
    for descriptor in {0, 1, call_pipe, reply_pipe}:
        os.dup2(sys.stdout.fileno(), descriptor)
    end_with(calls)
    if POSIX:  # a copy that kept this end open would hide our death
        os.register_at_fork(after_in_child=replies.close)
    with suppress(EOFError, OSError):
        while True:
            request = pickle.load(calls)
            try:
                function, args = pickle.loads(request)
                reply = pickle.dumps((function(*args), None))
            except SolveError as error:
                reply = pickle.dumps((None, WorkerError(str(error), transient=error.transient)))
            except BaseException as error:  # a user's code may raise anything
                reply = pickle.dumps((None, WorkerError(error_text(error), transient=True)))
            _write(replies, reply)


def _write(pipe: Any, message: bytes) -> None:
    pickle.dump(message, pipe)  # as plain bytes, so that a bad message leaves the pipe in step
    pipe.flush()


def end_with(lifeline: Any) -> None:
    """Have this process killed, with any group that it leads, when a pipe loses its writer."""
    if POSIX:
        command = [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(os.getpid())]
        silent: dict[str, Any] = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
        watchdog = subprocess.Popen(command, stdin=lifeline, start_new_session=True, **silent)
        atexit.register(watchdog.poll)  # a Popen that is dropped while it runs gives a warning


def lifeline() -> Any:
    """A pipe whose writer is this process, to send to joblib's workers for `end_with`."""
    return _pipe_of(os.getpid())[0]


@cache
def _pipe_of(process: int) -> tuple[Any, Any]:
    return multiprocessing.Pipe(duplex=False)


def error_text(error: BaseException) -> str:
    """An exception's type and message, and the last line of a user's code that it came through."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    ours, libraries = str(Path(__file__).parents[1]) + os.sep, sysconfig.get_path("stdlib")
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if not f.filename.startswith((ours, "<frozen"))]
    theirs = [f for f in theirs if (f.filename, f.name) != ("<string>", "__init__")]  # a dataclass
    theirs = [f for f in theirs if "-packages" in f.filename or libraries not in f.filename]
    own = [f for f in theirs if "-packages" not in f.filename] or theirs[:1]
    return f"{text} ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else text
