"""The arguments of `sweep` as a grid, with everything checked before any point is solved."""

import inspect
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from stopline.checks import LARGEST, in_seconds, positive, require_one_grid, whole
from stopline.discrete import tolerances
from stopline.errors import InvalidProblem
from stopline.problem import CAR, EXTENSIONS, ROUNDING, Problem
from stopline.studies.sweep.points import AXES, OPTIONAL, RESULTS, Grid, LawCase

# The table is held in memory, at about 2 kB a row.
MOST_POINTS = 250_000
# The solvers that need no CVXPY. They take finer grids, and only the paper's car.
OWN_SOLVERS = {"pava", "chain", "exact"}


def check_size(lengths: Iterable[int]) -> None:
    """Raise if axes of these lengths make too many points."""
    if (count := math.prod(lengths)) > MOST_POINTS:
        raise InvalidProblem(
            f"the sweep has {count:,} points, and the limit is {MOST_POINTS:,}: "
            "take fewer values, or split it into several sweeps"
        )


def build_grid(values: Mapping[str, Any], problem: Problem | None = None) -> Grid:
    """The grid for `sweep`'s arguments. Raises on a mistake that spoils every point."""
    values = _values_of(problem) | dict(values)
    law = values.pop("law", None)
    arguments = {name: values.pop(name) for name in [*values] if _is_for(law, name)}
    if shadowed := arguments.keys() & _values_of(problem):
        raise InvalidProblem(
            f"{shadowed.pop()} is both a field of the problem and a parameter of the function "
            "given as law: rename that parameter"
        )
    if unknown := [name for name in values if name not in (*AXES, "elapsed")]:
        known = ("law", "elapsed", *AXES)
        close = get_close_matches(unknown[0], (*known, "jobs", "scheduler", "store"), n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}"
        raise InvalidProblem(f"sweep has no parameter {unknown[0]!r}. {advice}")
    given = {"solver": "auto"} | {name: x for name, x in values.items() if x is not None}
    if missing := ["law"] * (law is None) + [name for name in CAR if name not in given]:
        raise InvalidProblem(f"the sweep needs a value for {', '.join(missing)}")
    require_one_grid(given.get("cells"), given.get("tol"))
    axes = {
        name: _axis(name, given[name]) if name in given else [None]
        for name in AXES
        if name in given or name not in OPTIONAL
    }
    waits = _axis("elapsed", in_seconds(given["elapsed"])) if "elapsed" in given else []
    points_each = math.prod(map(len, axes.values())) * max(len(waits), 1)
    laws = list(_law_cases(law, arguments, points_each))
    if waits:
        laws = [_after(case, wait) for case in laws for wait in waits]
    grid = Grid(laws, axes)
    grid.check_solvers()
    _check_some_law_is_valid(grid)
    _check_some_value_is_valid(axes)
    return grid


def _values_of(problem: Problem | None) -> dict[str, Any]:
    return {} if problem is None else problem.to_dict() | {"law": problem.law}


def _is_for(law: Any, name: str) -> bool:
    """Whether a keyword is an argument of the function given as law, and no axis of our own."""
    if not callable(law) or name not in (*OPTIONAL, "elapsed"):
        return callable(law) and name not in AXES
    parameters = inspect.signature(law).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return name in parameters or (takes_any and name == "elapsed")


def _listed(name: str, value: Any) -> list[Any]:
    if isinstance(value, Mapping | set | frozenset):
        raise InvalidProblem(f"{name} must be a value or a list, not a {type(value).__name__}")
    one = isinstance(value, str) or not np.iterable(value)
    items = [value] if one else list(itertools.islice(value, MOST_POINTS + 1))
    if not 0 < len(items) <= MOST_POINTS:
        raise InvalidProblem(f"{name} must have between 1 and {MOST_POINTS:,} values")
    return list(map(_plain, items))


def _plain(x: Any) -> Any:
    """NumPy's values as Python's. A time difference would become its count of nanoseconds."""
    return x.tolist() if isinstance(x, np.generic | np.ndarray) and x.dtype.kind != "m" else x


def is_finite_number(x: Any) -> bool:
    """Whether `x` is a number of a size that a problem can hold, and no true or false."""
    real = isinstance(x, numbers.Real) and not isinstance(x, bool | np.timedelta64)
    return real and -LARGEST <= x <= LARGEST


def _axis(name: str, value: Any) -> list[Any]:
    return [_axis_value(name, x) for x in _listed(name, value)]


def _axis_value(name: str, x: Any) -> Any:
    if name == "solver":
        if not isinstance(x, str):
            raise InvalidProblem(f"solver must be a name, not {x!r}")
        return x.lower()
    if name == "safe":
        if not isinstance(x, bool):
            raise InvalidProblem(f"safe must be true or false, not {x!r}")
        return x
    if name in OPTIONAL and (x is None or (name == "jerk" and x == math.inf)):
        return OPTIONAL[name]
    if not is_finite_number(x):
        raise InvalidProblem(f"each value of {name} must be a finite number, not {x!r}")
    if name == "cells" and x % 1:
        raise InvalidProblem(f"cells must be a whole number, not {x!r}")
    return int(x) if name == "cells" else float(x)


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
            columns = {name: _plain(in_seconds(x)) for name, x in arguments.items()}
            yield LawCase.made(partial(law, **arguments), columns)
        return
    named = isinstance(law, Mapping)
    items = _listed("law", law.values() if named else law)
    check_size([points_each, len(items)])
    for columns, item in zip(
        [{"law": str(name)} for name in law] if named else [{}] * len(items), items, strict=True
    ):
        yield item if isinstance(item, LawCase) else LawCase.of(item, columns)


def _after(case: LawCase, wait: float) -> LawCase:
    columns = case.columns | {"elapsed": wait}
    if case.law is None:
        return replace(case, columns=columns)
    if columns["law"] == str(case.law):  # it has no name from the user, so it gets the new law's
        del columns["law"]
    return LawCase.made(partial(case.law.after, wait), columns)


def _check_some_law_is_valid(grid: Grid) -> None:
    laws = [case.law for case in grid.laws if case.law is not None]
    if not laws and (error := grid.laws[0].error):
        raise error
    if set(grid.axes["solver"]) <= {"pava", "exact"} and not any(x.non_increasing for x in laws):
        raise InvalidProblem(
            f"pava and exact need a density that is positive and non-increasing from t = 0, and "
            f"{laws[0]} is not one: use the solver auto or chain"
        )


def _check_some_value_is_valid(axes: Mapping[str, list[Any]]) -> None:
    solvers = set(axes["solver"])
    for name in CAR:
        _check_some(partial(positive, name, or_zero=name in ("v0", "distance")), axes[name])
    if (v0 := min(axes["v0"])) > (v_max := max(axes["v_max"])) * (1 + ROUNDING):
        raise InvalidProblem(f"v0 = {v0:.15g} is above v_max = {v_max:.15g}")
    for name, unset in EXTENSIONS.items():
        if unset not in axes.get(name, [unset]):
            _check_some(partial(positive, name), axes[name])
            if solvers <= OWN_SOLVERS:
                raise InvalidProblem(
                    f"the solver {' or '.join(sorted(solvers))} is for the paper's car, and "
                    f"cannot take {name}: use the solver auto"
                )
    if axes["cells"] != [None]:
        most = tolerances.MOST_CELLS["pava" if solvers & OWN_SOLVERS else "cvxpy"]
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
