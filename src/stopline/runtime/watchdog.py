"""Make sure that a worker process ends when its parent does, however the parent ends.

The worker holds one end of a pipe, its *lifeline*, and the parent holds the other. The system
closes the parent's end even if the parent is killed outright. A watchdog then kills the worker.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
from functools import cache
from typing import Any

POSIX = os.name == "posix"
# The watchdog is a process, since a thread cannot run while compiled code holds the GIL. It waits
# until the worker has ended, or nobody holds the other end of its standard input.
_WATCHDOG = """
import os, select, signal, sys
worker = int(sys.argv[1])
lifeline = select.poll()
lifeline.register(0, select.POLLHUP)
while os.getppid() == worker and not lifeline.poll(200):
    pass
if os.getppid() == worker:
    os.kill(worker, signal.SIGKILL)
os.killpg(worker, signal.SIGKILL)
"""


def end_with(lifeline: Any) -> None:
    """Have this process killed, with any group that it leads, when a pipe loses its other end."""
    if not POSIX:
        return
    watchdog = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(os.getpid())],
        stdin=lifeline,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    atexit.register(watchdog.poll)  # a Popen that is dropped while it runs gives a warning


def lifeline() -> Any:
    """A pipe whose other end is this process's, to send to joblib's workers for `end_with`."""
    reader, _ = _pipe_of(os.getpid())
    return reader


@cache
def _pipe_of(process: int) -> tuple[Any, Any]:
    return multiprocessing.Pipe(duplex=False)
