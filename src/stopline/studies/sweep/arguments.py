"""The arguments of `sweep` as a grid, with everything checked before any point is solved."""

import inspect
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from stopline.discrete import tolerances
from stopline.errors import InfeasibleProblem, InvalidProblem
from stopline.inputs.quantities import is_no_limit, is_number
from stopline.inputs.ranges import MOST_POINTS, check_size, finite
from stopline.inputs.scenario import altered
from stopline.inputs.table import CAR, DETAILS
from stopline.laws import Law
from stopline.laws.probing import why_not_covered
from stopline.problem import EXTENSIONS, Problem
from stopline.quantities.checks import in_seconds, require_one_grid, tolerance, whole
from stopline.studies.sweep.points import AXES, OPTIONAL, Grid, LawCase, Row, require_free_names

# The solvers that need no CVXPY. They take finer grids, and only the paper's car.
OWN_SOLVERS = {"pava", "chain", "exact"}
# The details that go with any law.
ALTERING = tuple(key for key, detail in DETAILS.items() if detail.make)


def build_grid(values: Mapping[str, Any], problem: Problem | None = None) -> Grid:
    """The grid for `sweep`'s arguments. Raises on a mistake that spoils every point."""
    order = tuple(values)
    values = _values_of(problem) | dict(values)
    law = values.pop("law", None)
    arguments = {name: values.pop(name) for name in list(values) if _is_for(law, name)}
    shadowed = arguments.keys() & _values_of(problem)
    if shadowed:
        raise InvalidProblem(
            f"{shadowed.pop()} is both a field of the problem and a parameter of the function "
            "given as law: rename that parameter"
        )
    _require_known(values)
    given = {"solver": "auto"} | {name: x for name, x in values.items() if x is not None}
    _require_complete(law, given)

    axes = _axes(given)
    details = {name: _axis(name, in_seconds(given[name])) for name in ALTERING if name in given}
    for first, then in itertools.combinations(ALTERING, 2):
        if first in details and then in arguments:
            raise InvalidProblem(f"{first} applies before {then}: let the function take both")
    points_each = math.prod(map(len, (axes | details).values()))
    if callable(law):
        laws = _laws_from_function(law, arguments, points_each)
    else:
        laws = _listed_laws(law, points_each)
    if details:
        laws = [_altered(case, chosen) for case in laws for chosen in combinations(details)]

    grid = Grid(laws, axes, order)
    grid.check_solvers()
    _check_some_point_is_valid(grid)
    return grid


def _require_known(values: Mapping[str, Any]) -> None:
    known = ("law", *ALTERING, *AXES)
    for name in values:
        if name not in known:
            close = get_close_matches(name, (*known, "jobs", "scheduler", "store"), n=1)
            advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}"
            raise InvalidProblem(f"sweep has no parameter {name!r}. {advice}")


def _require_complete(law: Any, given: Mapping[str, Any]) -> None:
    missing = [name for name in CAR if name not in given]
    if law is None:
        missing.insert(0, "law")
    if missing:
        raise InvalidProblem(f"the sweep needs a value for {', '.join(missing)}")
    require_one_grid(given.get("cells"), given.get("tol"))


def _axes(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values on each axis. `cells` and `tol` are always axes, and None if not given."""
    axes = {}
    for name in AXES:
        if name in given:
            axes[name] = _axis(name, given[name])
        elif name not in OPTIONAL:
            axes[name] = [None]
    return axes


def combinations(lists: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    """Each choice of one value from every list. The last varies fastest."""
    return (dict(zip(lists, chosen, strict=True)) for chosen in itertools.product(*lists.values()))


def _values_of(problem: Problem | None) -> dict[str, Any]:
    return {} if problem is None else problem.to_dict() | {"law": problem.law}


def _is_for(law: Any, name: str) -> bool:
    """Whether a keyword is an argument of the function given as law, and no axis of our own."""
    if not callable(law):
        return False
    if name not in (*OPTIONAL, *ALTERING):
        return name not in AXES
    # These names are ours too, so the function gets them only if it asks for them.
    parameters = inspect.signature(law).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return name in parameters or (takes_any and name in ALTERING)


def _listed(name: str, value: Any) -> list[Any]:
    if isinstance(value, Mapping | set | frozenset):
        raise InvalidProblem(f"{name} must be a value or a list, not a {type(value).__name__}")
    is_single = isinstance(value, str) or not np.iterable(value)
    items = [value] if is_single else list(itertools.islice(value, MOST_POINTS + 1))
    if not 0 < len(items) <= MOST_POINTS:
        raise InvalidProblem(f"{name} must have between 1 and {MOST_POINTS:,} values")
    return list(map(_plain, items))


def _plain(x: Any) -> Any:
    """NumPy's values as Python's. A time difference would become its count of nanoseconds."""
    return x.tolist() if isinstance(x, np.generic | np.ndarray) and x.dtype.kind != "m" else x


def _axis(name: str, value: Any) -> list[Any]:
    return [_axis_value(name, x) for x in _listed(name, value)]


def _axis_value(name: str, x: Any) -> Any:
    if name in OPTIONAL and (x is None or is_no_limit(name, x)):
        return OPTIONAL[name]
    if not is_number(finite(name, x)):
        return x.lower() if name == "solver" else x
    if name == "cells" and x % 1:
        raise InvalidProblem(f"cells must be a whole number, not {x!r}")
    return int(x) if name == "cells" else float(x)


def _laws_from_function(
    function: Callable[..., Any], arguments: Mapping[str, Any], points_each: int
) -> list[LawCase]:
    """The law that `function` gives for each combination of its `arguments`."""
    lists = {name: _listed(name, value) for name, value in arguments.items()}
    check_size([points_each, *map(len, lists.values())])
    require_free_names(lists)
    try:
        inspect.signature(function).bind(**lists)
    except TypeError as error:
        raise InvalidProblem(f"the function given as law cannot be called: {error}") from None
    cases = []
    for chosen in combinations(lists):
        columns = {name: _plain(in_seconds(x)) for name, x in chosen.items()}
        cases.append(LawCase.made(partial(function, **chosen), columns))
    return cases


def _listed_laws(laws: Any, points_each: int) -> list[LawCase]:
    """The cases for one law, a list of laws, or a dictionary of named laws."""
    is_named = isinstance(laws, Mapping)
    items = _listed("law", laws.values() if is_named else laws)
    check_size([points_each, len(items)])
    if is_named:
        return [_as_case(item, {"law": str(name)}) for name, item in zip(laws, items, strict=True)]
    return [_as_case(item, {}) for item in items]


def _as_case(law: Any, columns: Row) -> LawCase:
    return law if isinstance(law, LawCase) else LawCase.made(lambda: law, columns)


def _altered(case: LawCase, details: dict[str, float]) -> LawCase:
    columns = case.columns | details
    if case.law is None:
        return replace(case, columns=columns)
    if columns["law"] == str(case.law):  # it has no name from the user, so it gets the new law's
        del columns["law"]
    made = LawCase.made(partial(altered, case.law, details), columns)
    return replace(made, unaltered=case.columns["law"])


def _check_some_point_is_valid(grid: Grid) -> None:
    """Raise the first point's error, if every point would be refused."""
    first = grid.laws[0].error
    for law in (case.law for case in grid.laws if case.law is not None):
        for values in combinations(grid.axes):
            try:
                return _check_point(law, **values)
            except InvalidProblem as error:
                first = first or error
    assert first is not None
    raise first


def _check_point(law: Law, solver: str, cells: int | None, tol: float | None, **car: Any) -> None:
    further = [name for name, unset in EXTENSIONS.items() if car.get(name, unset) != unset]
    with suppress(InfeasibleProblem):  # which is a result
        Problem(law=law, **car)
    if further and solver in OWN_SOLVERS:
        raise InvalidProblem(
            f"the solver {solver} is for the paper's car, and cannot take {further[0]}: "
            "use the solver auto"
        )
    if solver in ("pava", "exact") and not law.non_increasing:
        raise InvalidProblem(
            f"pava and exact cannot take {law}: they need a density that is positive and "
            f"non-increasing from t = 0, but {why_not_covered(law)}. Use the solver auto or chain"
        )
    if cells is not None:
        family = "pava" if solver in OWN_SOLVERS else "cvxpy"
        whole("cells", cells, 2, tolerances.MOST_CELLS[family])
    if tol is not None:
        tolerance(tol)
