"""Timing an entrant on each rung of its ladder, in a process that can be killed."""

import os
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from math import nan
from typing import Literal, Self

from stopline.runtime.silence import warnings_ignored
from stopline.runtime.worker import Worker, WorkerError
from toolkits_study.cases import CASES
from toolkits_study.field import TARGET, Entrant, as_answer
from toolkits_study.judging import Optimum, Verdict, judge
from toolkits_study.standard_form import Answer

# The time allowed for importing a toolkit and for its first solves, which may compile kernels.
WARM_UP_SECONDS = 300.0
# From this error, doubling a mesh once or twice may reach the target.
NEAR_TARGET = 4 * TARGET


@dataclass(frozen=True)
class Budget:
    """What every entrant may spend on a case."""

    # A run is killed after this many seconds on the clock.
    time_limit: float = 20.0
    # The next rung takes about three times as long, so a run this slow is the ladder's last. The
    # allowance is greater if the next rung may reach the target, and less once one has.
    last_rung: float = 3.0
    last_rung_near_target: float = 8.0
    last_rung_on_target: float = 1.0
    # A run is repeated until it has had this many tries, or this many seconds in all.
    repeats: int = 5
    repeat_seconds: float = 0.3

    def ends_ladder(self, run: "Run") -> bool:
        """Whether no higher rung is tried after this run."""
        if run.outcome == "timeout":
            return True
        if run.on_target:
            return run.seconds > self.last_rung_on_target
        if run.verdict.error <= NEAR_TARGET:
            return run.seconds > self.last_rung_near_target
        return run.seconds > self.last_rung


@dataclass(frozen=True)
class Run:
    """One entrant on one case with one setting. Only an outcome of "solved" is its own success."""

    entrant: str
    case: str
    setting: float
    outcome: Literal["solved", "not converged", "failed", "timeout"]
    seconds: float = nan
    verdict: Verdict = field(default_factory=Verdict)
    answer: Answer | None = None
    message: str = ""

    @property
    def on_target(self) -> bool:
        """Whether the speed is within the target, whatever the entrant says."""
        return self.verdict.error <= TARGET


def climb(entrant: Entrant, optima: Mapping[str, Optimum], budget: Budget) -> list[Run]:
    """The entrant's runs on each of these cases, up its ladder until the budget ends."""
    runs = []
    with Runner(entrant, budget) as runner:
        for case, optimum in optima.items():
            for setting in entrant.ladder:
                runs.append(runner.run(case, setting, optimum))
                if budget.ends_ladder(runs[-1]):
                    break
    return runs


class Runner:
    """An entrant's process, which is warmed up before its first run and after each death."""

    def __init__(self, entrant: Entrant, budget: Budget) -> None:
        self.entrant = entrant
        self.budget = budget
        self._worker: Worker | None = None
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Kill the process, and delete what it wrote."""
        self._worker = None
        self._resources.close()

    def run(self, case: str, setting: float, optimum: Optimum) -> Run:
        """Time one setting, and judge its answer."""
        name = self.entrant.name
        try:
            answer, seconds = self._best_time(case, setting)
        except TimeoutError:
            self.close()
            return Run(name, case, setting, "timeout")
        except WorkerError as error:
            self.close()
            return Run(name, case, setting, "failed", message=str(error))
        verdict = judge(answer, optimum)
        if answer.converged:
            return Run(name, case, setting, "solved", seconds, verdict, answer)
        return Run(name, case, setting, "not converged", seconds, verdict, answer)

    def _best_time(self, case: str, setting: float) -> tuple[Answer, float]:
        worker = self._worker or self._start()
        times: list[float] = []
        while len(times) < self.budget.repeats and sum(times) < self.budget.repeat_seconds:
            answer, seconds = worker.call(
                self.budget.time_limit, _timed, self.entrant, case, setting
            )
            times.append(seconds)
        return answer, min(times)

    def _start(self) -> Worker:
        folder = self._resources.enter_context(tempfile.TemporaryDirectory())
        self._worker = self._resources.enter_context(Worker())
        self._worker.call(WARM_UP_SECONDS, _warm_up, self.entrant, folder)
        return self._worker


def _warm_up(entrant: Entrant, folder: str) -> None:
    """Keep the process's files in `folder`, even if it is killed, and load its libraries."""
    os.chdir(folder)
    tempfile.tempdir = folder
    for case, setting in entrant.warm_ups():
        _timed(entrant, case, setting)


def _timed(entrant: Entrant, case: str, setting: float) -> tuple[Answer, float]:
    task = entrant.task(CASES[case], setting)
    with warnings_ignored():
        began = processor_time()
        result = task()
        seconds = processor_time() - began
    if entrant.group == "stopline":
        return as_answer(result), seconds
    return result, seconds


def processor_time() -> float:
    """Seconds used by this process and by its children, as GEKKO's solver is one."""
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system
