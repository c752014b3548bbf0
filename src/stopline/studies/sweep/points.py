"""The points of a sweep: what is checked before any is solved, and how one becomes a row."""

import inspect
import itertools
import math
import numbers
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from stopline.checks import LARGEST, positive, require_one_grid, whole
from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.errors import InfeasibleProblem, InvalidProblem, StoplineError
from stopline.exact import solve_exact
from stopline.laws import Law, Uniform
from stopline.problem import CAR, Problem
from stopline.solving import solve

Row = dict[str, Any]

# The table is held in memory, at about 2 kB a row.
MOST_POINTS = 250_000
AXES = (*CAR, "solver", "cells", "tol")
STATUSES = ("ok", "infeasible", "invalid", "failed")
RESULTS = (
    *("status", "pattern", "expected_delay", "delay_lower", "delay_upper", "switch_velocity"),
    *("end_time", "multiplier", "assumptions_hold", "solver_used", "cells_used", "error_estimate"),
    *("seconds", "message"),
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

    def solve(self, point: int) -> tuple[int, Row]:
        """A point's number and its result, which may be a failure."""
        rest, values = point, {}
        for name, axis in reversed(self.axes.items()):
            rest, place = divmod(rest, len(axis))
            values[name] = axis[place]
        case, began = self.laws[rest], time.perf_counter()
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


def check_size(lengths: Iterable[int]) -> None:
    """Raise if axes of these lengths make too many points."""
    if (count := math.prod(lengths)) > MOST_POINTS:
        raise InvalidProblem(
            f"the sweep has {count:,} points, and the limit is {MOST_POINTS:,}: "
            "take fewer values, or split it into several sweeps"
        )


def build_grid(values: Mapping[str, Any]) -> Grid:
    """The grid for `sweep`'s keyword arguments. Raises on a mistake that spoils every point."""
    law = values.get("law")
    extra = {name: value for name, value in values.items() if name not in ("law", *AXES)}
    if extra and not callable(law):
        name = next(iter(extra))
        close = get_close_matches(name, ("law", *AXES, "jobs", "scheduler", "store"), n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"It takes law, {', '.join(AXES)}"
        raise InvalidProblem(f"sweep has no parameter {name!r}. {advice}")
    if missing := [name for name in ("law", *CAR) if values.get(name) is None]:
        raise InvalidProblem(f"the sweep needs a value for {', '.join(missing)}")
    require_one_grid(values.get("cells"), values.get("tol"))
    given = {"solver": "auto"} | {name: x for name, x in values.items() if x is not None}
    axes = {name: _axis(name, given[name]) if name in given else [None] for name in AXES}
    grid = Grid(list(_law_cases(law, extra, math.prod(map(len, axes.values())))), axes)
    grid.check_solvers()
    _check_some_point_is_valid(grid)
    return grid


def _listed(name: str, value: Any) -> list[Any]:
    if isinstance(value, Mapping | set | frozenset):
        raise InvalidProblem(f"{name} must be a value or a list, not a {type(value).__name__}")
    one = isinstance(value, str) or not np.iterable(value)
    items = [value] if one else list(itertools.islice(value, MOST_POINTS + 1))
    if not 0 < len(items) <= MOST_POINTS:
        raise InvalidProblem(f"{name} must have between 1 and {MOST_POINTS:,} values")
    return [x.tolist() if isinstance(x, np.generic | np.ndarray) else x for x in items]


def is_finite_number(x: Any) -> bool:
    """Whether `x` is a number of a size that a problem can hold, and no true or false."""
    real = isinstance(x, numbers.Real) and not isinstance(x, bool)
    return real and -LARGEST <= x <= LARGEST


def _axis(name: str, value: Any) -> list[Any]:
    items = _listed(name, value)
    if name == "solver":
        if wrong := [x for x in items if not isinstance(x, str)]:
            raise InvalidProblem(f"solver must be a name, not {wrong[0]!r}")
        return [x.lower() for x in items]
    for x in items:
        if not is_finite_number(x):
            raise InvalidProblem(f"each value of {name} must be a finite number, not {x!r}")
        if name == "cells" and x % 1:
            raise InvalidProblem(f"cells must be a whole number, not {x!r}")
    return list(map(int if name == "cells" else float, items))


def _law_cases(law: Any, extra: Mapping[str, Any], points_each: int) -> Iterator[LawCase]:
    if callable(law):
        lists = {name: _listed(name, value) for name, value in extra.items()}
        check_size([points_each, *map(len, lists.values())])
        if taken := lists.keys() & RESULTS:
            raise InvalidProblem(f"{taken.pop()} is a column of results: rename that parameter")
        try:
            inspect.signature(law).bind(**lists)
        except TypeError as error:
            raise InvalidProblem(f"the function given as law cannot be called: {error}") from None
        for chosen in itertools.product(*lists.values()):
            arguments = dict(zip(lists, chosen, strict=True))
            yield LawCase.made(partial(law, **arguments), arguments)
        return
    named = isinstance(law, Mapping)
    items = _listed("law", law.values() if named else law)
    check_size([points_each, len(items)])
    for columns, item in zip(
        [{"law": str(name)} for name in law] if named else [{}] * len(items), items, strict=True
    ):
        yield item if isinstance(item, LawCase) else LawCase.of(item, columns)


def _check_some_point_is_valid(grid: Grid) -> None:
    axes, solvers = grid.axes, set(grid.axes["solver"])
    laws = [case.law for case in grid.laws if case.law is not None]
    if not laws and (error := grid.laws[0].error):
        raise error
    if solvers <= {"pava", "exact"} and not any(law.non_increasing for law in laws):
        raise InvalidProblem(
            f"pava and exact need a density that is positive and non-increasing from t = 0, and "
            f"{laws[0]} is not one: use the solver auto"
        )
    for name in CAR:
        _check_some(partial(positive, name, or_zero=name == "v0"), axes[name])
    if (v0 := min(axes["v0"])) > (v_max := max(axes["v_max"])):
        raise InvalidProblem(f"v0 = {v0:.15g} is above v_max = {v_max:.15g}")
    if axes["cells"] != [None]:
        most = tolerances.MOST_CELLS["pava" if solvers & {"pava", "exact"} else "cvxpy"]
        _check_some(partial(whole, "cells", least=2, most=most), axes["cells"])
    if axes["tol"] != [None] and not any(0 < tol < 1 for tol in axes["tol"]):
        raise InvalidProblem(f"tol is a share of v_max, between 0 and 1, not {axes['tol'][0]:g}")


def _check_some(check: Callable[[Any], object], values: list[Any]) -> None:
    """Raise the first value's error if no value passes."""
    for value in values[1:]:
        try:
            check(value)
        except InvalidProblem:
            continue
        return
    check(values[0])
