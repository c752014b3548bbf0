import multiprocessing
import os
import signal
import subprocess
import sys
import time

import pytest

from stopline import Countdown, InvalidProblem
from stopline.runtime.tracebacks import error_text
from stopline.runtime.watchdog import POSIX
from stopline.runtime.worker import Worker, WorkerError

posix = pytest.mark.skipif(not POSIX, reason="needs POSIX signals")
# Each process below inherits the parent's standard error, which so closes when the last has ended.
STUCK = """
import re, subprocess, sys
child = subprocess.Popen([sys.executable, "-Sc", "import time; time.sleep(60)"])
print("stuck", file=sys.stderr, flush=True)
re.match("(a+)+$", "a" * 31 + "b")  # holds the GIL for minutes
"""
PARENT = """
import signal, sys
from stopline.runtime.worker import Worker
signal.signal(signal.SIGINT, signal.default_int_handler)  # a test runner may ignore these two
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with Worker(fork=sys.argv[1] == "copy") as worker:
    worker.call(600, exec, sys.argv[2], {})
"""


@pytest.fixture(params=[False, pytest.param(True, marks=posix)], ids=["new", "copy"])
def worker(request):
    with Worker(fork=request.param) as worker:
        yield worker


def test_a_worker_is_silent_and_survives_an_error(worker, capfd):
    assert worker.call(60, os.write, 1, b"noise") == 5
    with pytest.raises(WorkerError, match=r"^ValueError: invalid literal"):
        worker.call(60, int, "x")
    assert worker.call(float("inf"), os.getpid) != os.getpid()
    assert capfd.readouterr() == ("", "")


def test_a_worker_is_killed_at_the_time_limit(worker):
    with pytest.raises(TimeoutError):
        worker.call(0.05, time.sleep, 600)
    with pytest.raises(WorkerError, match="died in an earlier call"):
        worker.call(60, abs, -1)


def test_a_crash_is_an_error_that_may_pass(worker):
    with pytest.raises(WorkerError, match="exit code 3") as caught:
        worker.call(60, os._exit, 3)
    assert caught.value.transient


def test_a_file_in_the_working_folder_does_not_replace_a_library(tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit(9)")
    script = "from stopline.runtime.worker import Worker; print(Worker().call(60, abs, -1))"
    command = [sys.executable, "-P", "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("1\n", "")


def test_a_worker_may_have_a_worker(worker):
    script = "from stopline.runtime.worker import Worker; assert Worker().call(60, abs, -1) == 1"
    assert worker.call(60, exec, script, {}) is None


def test_a_daemon_such_as_a_worker_of_dask_may_have_a_worker(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with Worker() as worker:
        assert worker.call(60, abs, -1) == 1


@posix
@pytest.mark.parametrize(
    ("kind", "how"), [("new", "SIGTERM"), ("copy", "SIGHUP"), ("new", "SIGKILL"), ("new", "SIGINT")]
)
def test_a_worker_that_holds_the_gil_ends_with_its_parent_and_so_do_its_children(kind, how):
    number = getattr(signal, how)
    command = [sys.executable, "-c", PARENT, kind, STUCK]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline() == b"stuck\n"
        parent.send_signal(number)
        parent.communicate(timeout=20)
    assert parent.returncode == -number


def test_an_error_inside_our_dataclass_is_placed_in_the_users_file():
    with pytest.raises(InvalidProblem) as caught:
        Countdown(-1)
    assert "(test_worker.py, line" in error_text(caught.value)
