"""The points of a sweep, and how one becomes a row."""

import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from stopline.advice.words import switch_margin
from stopline.discrete.backends import Backend
from stopline.display.notes import briefly
from stopline.errors import InfeasibleProblem, InvalidProblem, StoplineError
from stopline.exact import solve_exact
from stopline.inputs.table import CAR, CAR_OPTIONS, INPUTS, LAWS, SOLVING
from stopline.laws import Law, Uniform
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.solving import solve

Row = dict[str, Any]

# These axes are in a grid only if they were given. Each has the value that changes nothing.
OPTIONAL: dict[str, Any] = {key: getattr(Problem, key) for key in CAR_OPTIONS}
AXES = (*CAR, *OPTIONAL, *SOLVING)
STATUSES = ("ok", "infeasible", "invalid", "failed")
# The results that 0.2.0 and 0.3.0 added. They come last, so that older columns keep their places.
LATER_RESULTS = ("braking_loss", "expected_cost", "switch_error_estimate")
RESULTS = (
    *("status", "pattern", "expected_delay", "delay_lower", "delay_upper", "switch_velocity"),
    *("end_time", "multiplier", "assumptions_hold", "solver_used", "cells_used", "error_estimate"),
    *("seconds", "message", *LATER_RESULTS),
)
# The numbers that a row takes from its solution, under the same names.
FIGURES = ("expected_delay", "switch_velocity", "end_time", "multiplier", "error_estimate")
# A solver cut off by its time limit, of a minute or more, may fail in any way.
LONG_SECONDS = 55
# A picture holds every plan in memory, and an animation has a frame for each.
MOST_DRAWN = 500


@dataclass(frozen=True, eq=False)
class LawCase:
    """One law of a sweep, or the `error` in making it, and the `columns` that describe it.

    `source` is plain data that fixes the law, if it was made from such data. `unaltered` names
    the law as it was before the sweep's `until`, `elapsed` or `reaction_time` changed it.
    """

    columns: Row
    law: Law | None
    error: StoplineError | None = None
    source: Row | None = None
    unaltered: str | None = None

    @classmethod
    def made(cls, make: Callable[[], Any], columns: Row, source: Row | None = None) -> "LawCase":
        """The case that `make` gives."""
        try:
            law = make()
        except StoplineError as error:
            return cls({"law": None} | columns, None, error, source)
        if not isinstance(law, Law):
            raise InvalidProblem(f"law must be a stopline law, not {type(law).__name__}")
        return cls({"law": str(law)} | columns, law, None, source)


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of a law and one value from each axis. The last axis varies fastest.

    `order` has the names of inputs as the user gave them, which decides what a figure puts on its
    axis. If it has `plans`, the solutions that this process finds are kept there, by point.
    """

    laws: list[LawCase]
    axes: dict[str, list[Any]]
    order: tuple[str, ...] = ()
    plans: dict[int, Solution] | None = None

    def __len__(self) -> int:
        return len(self.laws) * math.prod(map(len, self.axes.values()))

    def rows(self, results: Mapping[int, Row]) -> list[Row]:
        """The table, given the result of every point."""
        # Laws of different kinds have different columns, and every row has them all.
        blank = dict.fromkeys(name for case in self.laws for name in case.columns)
        rows = []
        for point, (case, *values) in enumerate(itertools.product(self.laws, *self.axes.values())):
            inputs = blank | case.columns | dict(zip(self.axes, values, strict=True))
            rows.append(inputs | {name: results[point].get(name) for name in RESULTS})
        return rows

    def at(self, point: int) -> tuple[LawCase, Row]:
        """A point's law, and its value on each axis."""
        rest = point
        values = {}
        for name, axis in reversed(self.axes.items()):
            rest, place = divmod(rest, len(axis))
            values[name] = axis[place]
        return self.laws[rest], values

    def varied(self) -> dict[str, list[Any]]:
        """The things that vary, in the user's `order`, with their value at each point.

        Laws of one kind go by their parameters, and any others by their names.
        """
        by_law = _law_parameters(self.laws)
        told_apart = math.prod(map(_count_distinct, by_law.values()))
        if told_apart < len(self.laws):
            by_law["law"] = [_name(case, unaltered=bool(by_law)) for case in self.laws]
        points_each = len(self) // len(self.laws)
        varied = {name: [x for x in xs for _ in range(points_each)] for name, xs in by_law.items()}
        for name, axis in self.axes.items():
            if len(axis) > 1:
                varied[name] = [self.at(point)[1][name] for point in range(len(self))]
        names = sorted(varied, key=self._place_in_order)
        return {name: [as_given(name, x) for x in varied[name]] for name in names}

    def _place_in_order(self, name: str) -> int:
        """Where the user named this input. Laws of several kinds stand where the first one does."""
        for place, given in enumerate(self.order):
            if given == name or (name == "law" and given in LAWS):
                return place
        return len(self.order)

    def for_drawing(self, animated: bool = False) -> "Grid":
        """The grid with `plans`. Raises unless a figure, or an animation, can show its points."""
        if len(self) > MOST_DRAWN:
            raise InvalidProblem(f"at most {MOST_DRAWN} points can be drawn, not {len(self):,}")
        varied = self.varied()
        if animated:
            most = 1
            rule = "to animate a sweep, exactly one thing must vary"
        else:
            most = 2
            rule = "to draw a sweep, one or two things must vary"
        if not varied:
            raise InvalidProblem(f"{rule}, and nothing does")
        if len(varied) > most:
            raise InvalidProblem(f"{rule}, and {' and '.join(varied)} do: fix the others")
        return replace(self, plans=self.plans or {})

    def solve(self, point: int) -> tuple[int, Row]:
        """A point's number and its result, which may be a failure."""
        case, values = self.at(point)
        if case.law is None:
            return point, _failure(case.error, 0.0) | {"seconds": 0.0}
        began = time.perf_counter()
        try:
            solution = _solution(case.law, **values)
            result = _result(solution)
            if self.plans is not None:
                self.plans[point] = solution
        except Exception as error:  # whatever one point does, the others must go on
            result = _failure(error, time.perf_counter() - began)
        return point, result | {"seconds": round(time.perf_counter() - began, 6)}

    def refusal(self, point: int) -> InvalidProblem | None:
        """The error that refuses a point's car. Unlike a stored message, it can change units."""
        case, values = self.at(point)
        car = {name: x for name, x in values.items() if name not in SOLVING}
        try:
            if case.law is not None:
                Problem(law=case.law, **car)
        except InvalidProblem as error:
            return error
        return None

    def check_solvers(self) -> None:
        """Raise unless every solver is installed here."""
        for name in set(self.axes["solver"]) - {"exact"}:
            try:
                Backend.named(name, Uniform(1))
            except InvalidProblem as error:
                raise InvalidProblem(f"{error}. A sweep also takes exact") from None


def _law_parameters(laws: list[LawCase]) -> dict[str, list[Any]]:
    """The columns in which laws of one kind differ, with each law's value. Others have none."""
    names = laws[0].columns.keys()
    if any(case.columns.keys() != names for case in laws):
        return {}
    columns = {name: [case.columns[name] for case in laws] for name in names if name != "law"}
    return {name: values for name, values in columns.items() if _count_distinct(values) > 1}


def _name(case: LawCase, unaltered: bool) -> str:
    """The name of a law, or of the `unaltered` one if what alters it is shown apart."""
    if unaltered and case.unaltered:
        return case.unaltered
    return case.columns["law"] or "no valid law"


def _count_distinct(values: list[Any]) -> int:
    return len(set(map(str, values)))  # as text, since a value may be a list


def require_free_names(parameters: Iterable[str]) -> None:
    """Raise if the column of one of a law's `parameters` would take the place of another."""
    for name in parameters:
        if name in ("law", *RESULTS, "switch_margin"):
            raise InvalidProblem(
                f"{name} is a column of results: rename that parameter, for example to {name}_1"
            )


def as_given(name: str, value: Any) -> Any:
    """A row's value for people, who lift a limit with inf where a `Problem` has None."""
    return math.inf if value is None and name in INPUTS and INPUTS[name].unbounded else value


def _solution(law: Law, solver: str, cells: int | None, tol: float | None, **car: Any) -> Solution:
    problem = Problem(law=law, **car)
    if solver == "exact":
        return solve_exact(problem)
    return solve(problem, solver=solver, cells=cells, tol=tol)


def _result(s: Solution) -> Row:
    figures = {name: getattr(s, name) for name in (*FIGURES, *LATER_RESULTS)}
    figures["delay_lower"], figures["delay_upper"] = s.delay_bounds
    return {
        "status": "ok",
        "pattern": ", ".join(s.pattern),
        **{name: float(x) for name, x in figures.items() if x is not None and math.isfinite(x)},
        "assumptions_hold": bool(s.assumptions_hold),
        "solver_used": s.solver,
        "cells_used": s.cells,
        "message": " ".join(briefly(s.notes)) or None,
        "switch_margin": switch_margin(s),  # for the printed table, and no column
    }


def _failure(error: BaseException | None, seconds: float) -> Row:
    """The result of a point with no answer. It is `transient` if another run may find one."""
    if isinstance(error, InvalidProblem):
        status = "infeasible" if isinstance(error, InfeasibleProblem) else "invalid"
        return {"status": status, "message": str(error), "transient": False}
    ours = isinstance(error, StoplineError)
    message = str(error) if ours else f"{type(error).__name__}: {error}"
    transient = not ours or seconds > LONG_SECONDS
    while error is not None and not transient:
        transient = getattr(error, "transient", False)
        error = error.__cause__
    return {"status": "failed", "message": message, "transient": transient}
