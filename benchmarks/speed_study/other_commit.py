"""This checkout against another commit, which is taken out of git's history."""

import io
import json
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import stopline as sl
from _cases import ROAD, SIGNALS
from _common import Report
from speed_study.measurements import BURST
from stopline.files.readers import read_red_times
from stopline.studies.paper import EXAMPLE

# Seconds for which the real signal has been red.
AGE = 10
# Both commits must find this nearly the same delay, in seconds.
SAME_DELAY = 1e-4
# Answers each line of its input with a median time, and uses only what every release offers.
_TIMER = """
import json, statistics, sys, time
sys.path.insert(0, sys.argv[1])
import stopline as sl
assert sl.__file__.startswith(sys.argv[1]), sl.__file__
for line in sys.stdin:
    (maker, data, details), car, options, burst = json.loads(line)
    seconds = []
    while not seconds or sum(seconds) < burst:
        problem = sl.Problem(law=getattr(sl, maker)(data, **details), **car)
        began = time.process_time()
        solution = sl.solve(problem, **options)
        seconds.append(time.process_time() - began)
    print(json.dumps([statistics.median(seconds), solution.cells, solution.expected_delay]))
"""
Timer = Callable[[Any], list[float]]


def against_commit(report: Report, commit: str, rounds: int) -> None:
    """Small and large solves, then and now."""
    cases = _cases()
    if report.quick:
        cases = {"paper, default": cases["paper, default"]}
    with TemporaryDirectory() as folder:
        extract(commit, Path(folder))
        with timer(Path(folder, "src")) as then, timer(Path(sl.__file__).parents[1]) as now:
            rows = [_row(case, task, then, now, rounds) for case, task in cases.items()]
    for row in rows:
        if abs(row["delay_now"] - row["delay_then"]) > SAME_DELAY:
            report.fail(f"the commits disagree on the delay for {row['case']}")
    ratios = [row["now / then"] for row in rows]
    report.finding(
        f"A solve takes {min(ratios):.2f} to {max(ratios):.2f} times as long as at commit {commit}."
    )
    report.heading(f"Against commit {commit}")
    report.text(
        "That commit and this checkout take turns, each in a process of its own. Seconds are "
        "medians of processor time for solve, without imports and compiling. The real signal's "
        f"red began {AGE} s ago."
    )
    columns = ["case", "seconds_then", "seconds_now", "now / then", "cells_then", "cells_now"]
    report.table(rows, columns, digits=3)
    report.csv(rows, "commit")


def extract(commit: str, folder: Path) -> None:
    """Write that commit's src/ into `folder`."""
    clone = str(Path(__file__).parents[2])
    command = ["git", "-C", clone, "archive", "--end-of-options", commit, "src"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise sl.InvalidProblem(
            f"cannot get commit {commit}: --against needs git, and a clone whose history has it"
        ) from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


@contextmanager
def timer(source: Path) -> Iterator[Timer]:
    """A function from a task to its seconds, cells and delay, by the stopline in `source`."""
    command = [sys.executable, "-u", "-P", "-c", _TIMER, str(source)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def timed(task: Any) -> list[float]:
            assert process.stdin and process.stdout
            process.stdin.write(json.dumps([*task, BURST]).encode() + b"\n")
            process.stdin.flush()
            reply = process.stdout.readline()
            if not reply:
                raise sl.SolveError(f"the process that runs {source} has failed")
            return json.loads(reply)

        yield timed


def _cases() -> dict[str, Any]:
    """By name, each task: the law's maker with its arguments, the car, and the options of solve."""
    paper: Any = ("Exponential", 1 / EXAMPLE.law.mean, {})
    papers_car = {key: getattr(EXAMPLE, key) for key in ROAD}
    reds = read_red_times(SIGNALS / "oregon_1136_phase6.csv").tolist()
    signal = ("from_red_times", reds, {"elapsed": AGE})
    return {
        "paper, default": (paper, papers_car, {}),
        "paper, chain": (paper, papers_car, {"solver": "chain"}),
        "paper, exact": (paper, papers_car, {"solver": "exact"}),
        "real signal, default": (signal, ROAD, {}),
        "real signal, chain": (signal, ROAD, {"solver": "chain"}),
        "paper, default, 20,000 cells": (paper, papers_car, {"cells": 20_000}),
        "paper, pava, 200,000 cells": (paper, papers_car, {"solver": "pava", "cells": 200_000}),
        "real signal, chain, 200,000 cells": (signal, ROAD, {"solver": "chain", "cells": 200_000}),
    }


def _row(case: str, task: Any, then: Timer, now: Timer, rounds: int) -> dict[str, Any]:
    timers = {"then": then, "now": now}
    for timed in timers.values():
        timed(task)  # imports and compiling
    turns = [{when: timed(task) for when, timed in timers.items()} for _ in range(rounds)]
    row: dict[str, Any] = {"case": case}
    for when in timers:
        _, row[f"cells_{when}"], row[f"delay_{when}"] = turns[0][when]
        row[f"seconds_{when}"] = median(turn[when][0] for turn in turns)
    row["now / then"] = row["seconds_now"] / row["seconds_then"]
    return row
