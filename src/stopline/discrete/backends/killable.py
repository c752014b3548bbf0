"""One call in a process of its own, so that Ctrl-C can stop compiled code that never listens.

This is a plain subprocess: `multiprocessing` would import the user's script again, and refuses to
start from the workers of a sweep.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from stopline.errors import SolveError

T = TypeVar("T")


def in_a_process(function: Callable[..., T], *args: Any, seconds: float) -> T:
    """``function(*args)``, in a process that is killed on Ctrl-C or after `seconds`."""
    # -P keeps the working folder off the path: the child imports what this process would.
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    try:
        child = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment, **pipes)
    except (OSError, TypeError):  # no process can be started, and a slow Ctrl-C is the lesser evil
        return function(*args)
    assert child.stdin and child.stdout
    deadline = threading.Timer(seconds, child.kill)
    try:
        deadline.start()
        child.stdin.write(pickle.dumps((function, args)))
        child.stdin.flush()
        result, failure = pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        raise SolveError(
            f"its process ran out of memory, was killed, or took more than {seconds:g} s"
        ) from None
    finally:
        deadline.cancel()
        child.kill()
        child.communicate()
    if failure:
        raise failure
    return result


def serve() -> None:
    """Answer the one call that arrives on standard input."""
    function, args = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(2, 1)  # whatever a solver prints must stay out of the reply
        try:
            pickle.dump((function(*args), None), reply)
        except SolveError as failure:
            pickle.dump((None, failure), reply)


def _exit_with_parent() -> None:
    os.read(0, 1)  # the parent sends nothing more, so this returns when its end of the pipe closes
    os._exit(1)
