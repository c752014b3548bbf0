"""A solver in a process of its own, so that whatever it does is only a result."""

import importlib
import importlib.util
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any, Self

from stopline.errors import InvalidProblem, SolveError
from stopline.feedback import rollout
from stopline.judge.assessment import Assessment
from stopline.judge.profiles import Samples, refuse_policy, samples, turns_out_a_policy
from stopline.laws import Uniform
from stopline.problem import Problem
from stopline.runtime.tracebacks import error_text
from stopline.runtime.watchdog import POSIX
from stopline.runtime.worker import Worker, WorkerError
from stopline.studies.suite.catalogue import DT

Solver = Callable[[Problem], Any]

# Seconds for a process to start and import a solver, which may load a large library.
LOADING = 300.0
# Seconds, beyond the time limit, to sample a function that a solver returns.
SAMPLING = 10.0
# A process's first call also pays for imports and compiling, so it is not timed. Its problem is
# nobody's case, or a solver that caches its answers would seem to take no time.
WARM_UP = Problem(law=Uniform(37.3), distance=137.0, v0=11.3, v_max=14.7, alpha=1.9, beta=3.7)


@dataclass(frozen=True)
class Attempt:
    """A trajectory, or else the `status` and the `reason` of a failure.

    `dt` is the step at which the trajectory was driven, if the solver gave a policy.
    """

    seconds: float | None = None
    trajectory: Samples | None = None
    status: str = ""
    reason: str = ""
    dt: float | None = None


@dataclass(frozen=True)
class SolverFile:
    """A function in a Python file or a module, which only the worker imports."""

    source: str
    function: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """From ``FILE.py:FUNCTION`` or ``MODULE:FUNCTION``."""
        source, _, function = text.rpartition(":")
        if not (source and all(map(str.isidentifier, function.split(".")))):
            raise InvalidProblem(
                f"{text} is neither FILE.py:FUNCTION, as in mine.py:solve, nor a folder"
            )
        if source.endswith(".py") and not Path(source).is_file():
            raise InvalidProblem(f"there is no file {source}")
        return cls(source, function)

    def load(self) -> Solver:
        """Run the file, and find the function in it."""
        path = Path(self.source).resolve()
        if path.suffix == ".py":
            sys.path.insert(0, str(path.parent))  # as for a script, which may import its neighbours
            name = f"_{path.stem}" if path.stem in sys.modules else path.stem
            spec: Any = importlib.util.spec_from_file_location(name, path)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            sys.path.append("")
            module = importlib.import_module(self.source)
        return require_solver(reduce(getattr, self.function.split("."), module))


def require_solver(solver: Any) -> Solver:
    """Return the argument if it can be a function of a problem, or raise."""
    if not callable(solver):
        raise InvalidProblem(
            f"the solver must be a function of a Problem, not {type(solver).__name__}"
        )
    remedy = (
        "enter a function of the problem that returns the policy, or one that returns "
        "stopline.rollout(problem, policy) for a step of your own"
    )
    refuse_policy(solver, "a Problem", remedy)
    return solver


class Caller:
    """Calls a solver on named problems, and keeps its last answer until that is sampled."""

    def __init__(self, solver: Solver | SolverFile, problems: Mapping[str, Problem]) -> None:
        self.solver = solver.load() if isinstance(solver, SolverFile) else solver
        self.problems = problems
        self.answer: Any = None

    def solve(self, name: str | None) -> Attempt:
        """Time one call, with the drive if it gives a policy. With no name, it is the warm-up."""
        problem = WARM_UP if name is None else self.problems[name]
        dt = None
        began = time.perf_counter()
        try:
            self.answer = self.solver(problem)
            if turns_out_a_policy(self.answer):
                dt = DT
                self.answer = rollout(problem, self.answer, dt, shield=True)
        except (Exception, SystemExit) as error:  # a solver may raise anything
            return Attempt(time.perf_counter() - began, None, "error", error_text(error), dt)
        return Attempt(time.perf_counter() - began, dt=dt)

    def sample(self, name: str) -> Attempt:
        """The last answer as arrays, since a function may not be able to leave its process."""
        answer = self.answer
        if isinstance(answer, Assessment):  # only its trajectory counts, and is judged afresh
            answer = (answer.t, answer.v)
        try:
            return Attempt(trajectory=samples(self.problems[name], answer))
        except Exception as error:
            reason = str(error) if isinstance(error, InvalidProblem) else error_text(error)
            return Attempt(status="invalid", reason=reason)


class Entrant:
    """Runs a solver under a time limit, in a worker that is replaced when it hangs or dies.

    With no `time_limit`, the solver runs in this process.
    """

    def __init__(
        self, solver: Solver | SolverFile, problems: Mapping[str, Problem], time_limit: float | None
    ) -> None:
        self._solver = solver
        self._problems = dict(problems)
        self._limit = time_limit
        self._worker: Worker | None = None
        self._local = Caller(solver, problems) if time_limit is None else None
        self._survives_warm_up = True

    def close(self) -> None:
        """End the worker."""
        if self._worker:
            self._worker.close()
        self._worker = None

    def attempt(self, name: str) -> Attempt:
        """Solve one problem."""
        if self._survives_warm_up and not (self._worker or self._local):
            self._call(Caller.solve, None)
            self._survives_warm_up = self._worker is not None
        solved = self._call(Caller.solve, name)
        if solved.status:
            return solved
        sampled = self._call(Caller.sample, name, SAMPLING)
        return replace(sampled, seconds=solved.seconds, dt=solved.dt)

    def _call(self, step: Callable[..., Attempt], name: str | None, extra: float = 0.0) -> Attempt:
        if self._limit is None:
            return step(self._local, name)
        worker = self._worker or self._start()
        try:
            return worker.call(self._limit + extra, _step, step, name)
        except TimeoutError:
            failure = Attempt(self._limit, None, "timeout", f"no answer in {self._limit:g} s")
        except WorkerError as error:
            failure = Attempt(None, None, "crash", str(error))
        self.close()
        return failure

    def _start(self) -> Worker:
        """A new interpreter if the solver can be sent to one, and else a copy of this process.

        The copy comes second because libraries with threads may hang in it.
        """
        from joblib import wrap_non_picklable_objects  # slow to import

        solver = self._solver
        parts = (solver, self._problems)
        try:
            self._worker = Worker()
            self._worker.call(LOADING, _install, wrap_non_picklable_objects(parts, False))
            return self._worker
        except Exception as error:  # pickling may raise anything
            self.close()
            cause = str(error) if isinstance(error, WorkerError) else error_text(error)
        if isinstance(solver, SolverFile):
            raise InvalidProblem(f"cannot load {solver.source}:{solver.function}: {cause}")
        if not POSIX:
            raise SolveError(
                f"the solver cannot be sent to another process ({cause}). "
                "With time_limit=None it runs in this one"
            )
        _install(parts)
        self._worker = Worker(fork=True)
        _held.clear()
        return self._worker


# The caller of the worker that this module is imported in.
_held: list[Caller] = []


def _install(parts: Any) -> None:
    _held[:] = [Caller(*parts)]


def _step(step: Callable[..., Attempt], name: str | None) -> Attempt:
    return step(_held[0], name)
