"""The conditions under which joblib's loky can start a worker process for us."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# What is changed below belongs to the whole process, so threads must take turns.
_lock = threading.Lock()


def _free_the_lock() -> None:
    """A forked worker is born while the lock is held, and may want workers of its own."""
    if _lock.locked():
        _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_the_lock)


@contextmanager
def starting_workers() -> Iterator[None]:
    """Start processes within this block."""
    with _lock, _children_allowed(), _working_folder_ignored(), _ctrl_c_held():
        yield


@contextmanager
def _children_allowed() -> Iterator[None]:
    """A daemon, such as a worker of Dask, may have no children that could outlive it. Ours end."""
    this = multiprocessing.current_process()
    was_daemon = this.daemon
    this.daemon = False
    try:
        yield
    finally:
        this.daemon = was_daemon


@contextmanager
def _working_folder_ignored() -> Iterator[None]:
    """loky runs ``python -m``, so a user's ``signal.py`` would replace Python's own."""
    if "PYTHONSAFEPATH" in os.environ:
        yield
        return
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        del os.environ["PYTHONSAFEPATH"]


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Processes started meanwhile never see Ctrl-C, which a solver would report as a failure."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting a tracker lifts the block, so they must run already.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
