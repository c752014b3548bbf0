"""The points of a sweep, and how one becomes a row."""

import itertools
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from stopline.discrete.backends import Backend
from stopline.errors import InfeasibleProblem, InvalidProblem, StoplineError
from stopline.exact import solve_exact
from stopline.laws import Law, Uniform
from stopline.problem import CAR, EXTENSIONS, Problem
from stopline.solving import solve

Row = dict[str, Any]

# These axes are in a grid only if they were given. Each has the value that changes nothing.
OPTIONAL: dict[str, Any] = {"safe": False, **EXTENSIONS}
AXES = (*CAR, *OPTIONAL, "solver", "cells", "tol")
STATUSES = ("ok", "infeasible", "invalid", "failed")
# Results that release 0.1.0 lacked. They come last, so that its columns keep their places.
LATER_RESULTS = ("braking_loss", "expected_cost")
RESULTS = (
    *("status", "pattern", "expected_delay", "delay_lower", "delay_upper", "switch_velocity"),
    *("end_time", "multiplier", "assumptions_hold", "solver_used", "cells_used", "error_estimate"),
    *("seconds", "message", *LATER_RESULTS),
)


@dataclass(frozen=True, eq=False)
class LawCase:
    """One law of a sweep, or the `error` in making it, and the `columns` that describe it.

    `source` is plain data that fixes the law, if it was made from such data.
    """

    columns: Row
    law: Law | None
    error: StoplineError | None = None
    source: Row | None = None

    @classmethod
    def made(cls, make: Callable[[], Any], columns: Row, source: Row | None = None) -> "LawCase":
        """The case that `make` gives."""
        try:
            law = make()
        except StoplineError as error:
            return cls({"law": None} | columns, None, error, source)
        return cls.of(law, columns, source)

    @classmethod
    def of(cls, law: object, columns: Row, source: Row | None = None) -> "LawCase":
        """The case of a law that is made already."""
        if not isinstance(law, Law):
            raise InvalidProblem(f"law must be a stopline law, not {type(law).__name__}")
        return cls({"law": str(law)} | columns, law, None, source)


@dataclass(frozen=True, eq=False)
class Grid:
    """Every combination of a law and one value from each axis. The last axis varies fastest."""

    laws: list[LawCase]
    axes: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(self.laws) * math.prod(map(len, self.axes.values()))

    def rows(self, results: Mapping[int, Row]) -> list[Row]:
        """The table, given the result of every point."""
        blank = dict.fromkeys(name for case in self.laws for name in case.columns)
        return [
            blank
            | case.columns
            | dict(zip(self.axes, values, strict=True))
            | {name: results[point].get(name) for name in RESULTS}
            for point, (case, *values) in enumerate(
                itertools.product(self.laws, *self.axes.values())
            )
        ]

    def at(self, point: int) -> tuple[LawCase, Row]:
        """A point's law, and its value on each axis."""
        rest, values = point, {}
        for name, axis in reversed(self.axes.items()):
            rest, place = divmod(rest, len(axis))
            values[name] = axis[place]
        return self.laws[rest], values

    def solve(self, point: int) -> tuple[int, Row]:
        """A point's number and its result, which may be a failure."""
        (case, values), began = self.at(point), time.perf_counter()
        try:
            result = _failure(case.error) if case.law is None else _solved(case.law, **values)
        except Exception as error:  # whatever one point does, the others must go on
            result = _failure(error)
        return point, result | {"seconds": round(time.perf_counter() - began, 6)}

    def check_solvers(self) -> None:
        """Raise unless every solver is installed here."""
        for name in set(self.axes["solver"]) - {"exact"}:
            try:
                Backend.named(name, Uniform(1))
            except InvalidProblem as error:
                raise InvalidProblem(f"{error}. A sweep also takes exact") from None


def _solved(law: Law, solver: str, cells: int | None, tol: float | None, **car: Any) -> Row:
    problem = Problem(law=law, **car)
    exact = solver == "exact"
    s = solve_exact(problem) if exact else solve(problem, solver=solver, cells=cells, tol=tol)
    figures = {
        "expected_delay": s.expected_delay,
        "delay_lower": s.delay_bounds[0],
        "delay_upper": s.delay_bounds[1],
        "switch_velocity": s.switch_velocity,
        "end_time": s.end_time,
        "multiplier": s.multiplier,
        "error_estimate": s.error_estimate,
        "braking_loss": s.braking_loss,
        "expected_cost": s.expected_cost,
    }
    return {
        "status": "ok",
        "pattern": ", ".join(s.pattern),
        **{name: float(x) for name, x in figures.items() if x is not None and math.isfinite(x)},
        "assumptions_hold": bool(s.assumptions_hold),
        "solver_used": s.solver,
        "cells_used": s.cells,
        "message": " ".join(s.notes) or None,
    }


def _failure(error: Exception | None) -> Row:
    if isinstance(error, InvalidProblem):
        status = "infeasible" if isinstance(error, InfeasibleProblem) else "invalid"
        return {"status": status, "message": str(error)}
    kind = "" if isinstance(error, StoplineError) else f"{type(error).__name__}: "
    return {"status": "failed", "message": f"{kind}{error}"}
