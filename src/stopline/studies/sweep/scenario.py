"""A scenario whose values may be lists and ranges, as the arguments of `sweep`."""

import itertools
import math
import os
from collections.abc import Iterator
from decimal import Decimal, localcontext
from functools import partial
from pathlib import Path
from typing import Any

from stopline.checks import whole
from stopline.errors import InvalidProblem
from stopline.files import scenario
from stopline.files.scenario import FILE_KEYS, LAW_DETAILS, LAW_KEYS, Settings
from stopline.studies.sweep.journal import file_digest
from stopline.studies.sweep.points import AXES, MOST_POINTS, LawCase, check_size, is_finite_number

TEXT_KEYS = ("scipy", "density", "solver", *FILE_KEYS)
RANGE_FORMS = (
    "{from = 10, to = 50, step = 5}, {from = 10, to = 50, count = 9} "
    "or {from = 1, to = 100, count = 3, log = true}"
)
# Ranges are worked out in decimal, so that 0.1 + 0.2 is 0.3, on every machine alike.
DIGITS = 15


def sweep_values(settings: Settings) -> dict[str, Any]:
    """The values for `sweep`, with each law built once. Several law keys add their laws up."""
    lists = {key: _values(key, value) for key, value in settings.items()}
    kinds = [key for key in LAW_KEYS if key in lists]
    scenario.require({key: lists[key] for key in (*kinds[:1], *AXES) if key in lists})
    for detail in LAW_DETAILS:
        if lists.get(detail, [False]) != [False]:
            scenario.require_owner(detail, kinds)
    families = [
        {key: lists[key] for key in (kind, *_details(kind)) if key in lists} for kind in kinds
    ]
    axes = {key: lists[key] for key in AXES if key in lists}
    laws = sum(math.prod(map(len, family.values())) for family in families)
    check_size([laws, *map(len, axes.values())])
    return {"law": [case for family in families for case in _law_cases(family)], **axes}


def _details(kind: str) -> list[str]:
    return [detail for detail, owners in LAW_DETAILS.items() if kind in owners]


def _law_cases(family: dict[str, list[Any]]) -> Iterator[LawCase]:
    kind = next(iter(family))
    for chosen in itertools.product(*family.values()):
        settings = dict(zip(family, chosen, strict=True))
        make = partial(scenario.build_law, settings)
        if kind not in FILE_KEYS:
            # JSON has no infinity, which is the default of `until`.
            source = {key: value for key, value in settings.items() if value != math.inf}
            yield LawCase.made(make, settings, source)
            continue
        # A file that cannot be read is a mistake to put right, not a result.
        law, path = make(), settings[kind]
        columns = settings | {kind: _short_name(path, family[kind])}
        yield LawCase.of(law, columns, settings | {kind: {"sha256": _digest(path)}})


def _digest(path: Path) -> str:
    if not os.path.isfile(path):
        raise InvalidProblem(f"{path} must be an ordinary file, so that a sweep can read it again")
    return file_digest(path)


def _short_name(path: Path, among: list[Path]) -> str:
    """As much of a path as tells it from the others, wherever the sweep is run from."""
    own, *others = (Path(os.path.abspath(p)).parts for p in (path, *among))
    size = 1
    while any(other != own and other[-size:] == own[-size:] for other in others):
        size += 1
    return Path(*own[-size:]).as_posix()


def _values(key: str, value: Any) -> list[Any]:
    values: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        is_range = isinstance(item, dict) and key not in (*TEXT_KEYS, "steps")
        values += _range(key, item) if is_range else [_checked(key, item)]
        check_size([len(values)])
    if not values:
        raise InvalidProblem(f"{key} is an empty list")
    return values


def _checked(key: str, value: Any) -> Any:
    if key in TEXT_KEYS:
        fits, wanted = isinstance(value, str | Path), "text, in quotes"
    elif key == "steps":
        fits, wanted = isinstance(value, bool), "true or false"
    elif key == "column":
        fits, wanted = type(value) in (str, int), "a name or a number"
    else:
        fits = is_finite_number(value) or (key == "until" and value == math.inf)
        wanted = "a finite number, a list like [10, 20] or a range like "
        wanted += "{from = 10, to = 50, step = 5}"
    if not fits:
        raise InvalidProblem(f"{key} must be {wanted}, not {value!r}")
    return value


def _range(key: str, written: dict[str, Any]) -> list[Any]:
    spec = {name.strip().lower(): value for name, value in written.items()}
    log = spec.pop("log", False)
    forms = [{"from", "to", "count"}] + [{"from", "to", "step"}] * (log is False)
    if set(spec) not in forms or not isinstance(log, bool):
        raise InvalidProblem(f"the range of {key}, {written}, must be like {RANGE_FORMS}")
    for name, value in spec.items():
        if not is_finite_number(value):
            raise InvalidProblem(f"in the range of {key}, {name} must be a number, not {value!r}")
    with localcontext(prec=2 * DIGITS):
        first, last = Decimal(repr(spec["from"])), Decimal(repr(spec["to"]))
        if log and min(first, last) <= 0:
            raise InvalidProblem(f"the logarithmic range of {key} needs positive ends")
        if "step" in spec:
            step = Decimal(repr(spec["step"]))
            if not step or (last - first) / step < 0:
                raise InvalidProblem(
                    f"in the range of {key}, a step of {step} never gets from {first} to {last}"
                )
            count = int((last - first) / step) + 1
            check_size([count])
        else:
            count = whole(f"count in the range of {key}", spec["count"], 2, MOST_POINTS)
            steps = Decimal(count - 1)
            step = (last / first) ** (1 / steps) if log else (last - first) / steps
        exact = [first * step**n if log else first + n * step for n in range(count)]
    values = [float(f"{x:.{DIGITS}g}") for x in exact]
    if "count" in spec:
        values[0], values[-1] = float(first), float(last)
    return list(dict.fromkeys(map(round, values))) if key in ("cells", "column") else values
