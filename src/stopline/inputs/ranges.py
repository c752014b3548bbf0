"""Several values for one key: the lists and ranges of a sweep, and the limit on its size."""

import math
from collections.abc import Iterable
from decimal import Decimal, localcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

from stopline.errors import InvalidProblem
from stopline.files.reading import FILE_OPTIONS
from stopline.inputs.quantities import (
    RANGE_PARTS,
    checked,
    is_list,
    is_no_limit,
    is_number,
    is_quantity,
)
from stopline.inputs.scenario import build_law
from stopline.inputs.table import CAR, LAWS, dimension, entry_of, flag
from stopline.quantities import units
from stopline.quantities.checks import LARGEST, whole

# A sweep's table is held in memory, at about 2 kB a row.
MOST_POINTS = 250_000
RANGE_FORMS = (
    "{from = 10, to = 50, step = 5}, {from = 10, to = 50, count = 9} "
    "or {from = 1, to = 100, count = 3, log = true}"
)
# Ranges are worked out in decimal, so that 0.1 + 0.2 is 0.3, on every machine alike.
DIGITS = 15


def check_size(lengths: Iterable[int]) -> None:
    """Raise if axes of these lengths make too many points."""
    count = math.prod(lengths)
    if count > MOST_POINTS:
        raise InvalidProblem(
            f"the sweep has {count:,} points, and the limit is {MOST_POINTS:,}: "
            "take fewer values, or split it into several sweeps"
        )


def finite(key: str, value: Any) -> Any:
    """Return one value of a key, or raise if its type is wrong or a journal could not hold it."""
    checked(key, value)
    items = value if isinstance(value, list) else [value]
    if is_no_limit(key, value) or all(abs(x) <= LARGEST for x in items if is_number(x)):
        return value
    message = f"each value of {key} must be a finite number, not {value!r}"
    if math.inf in items and key in LAWS:
        try:
            build_law({key: value})
        except InvalidProblem as error:  # which says what to give instead
            message += f": {error}"
    elif math.inf in items and key in CAR:
        message += ". For next to no limit, give a large one, such as 1e6"
    raise InvalidProblem(message)


def values_of(key: str, value: Any) -> list[Any]:
    """Each value that a scenario or --vary gives a key, with ranges written out.

    >>> values_of("v0", [1, {"from": 0.1, "to": 0.3, "step": 0.1}]), values_of("window", [15, 25])
    ([1, 0.1, 0.2, 0.3], [[15, 25]])
    """
    values: list[Any] = []
    for item in _items(key, value):
        if isinstance(item, dict) and _takes_ranges(key):
            values += _range(key, item)
        else:
            values.append(finite(key, item))
        check_size([len(values)])
    if not values:
        raise InvalidProblem(f"{key} is an empty list")
    return values


def _items(key: str, value: Any) -> list[Any]:
    """The values and ranges in `value`. For a key such as `window`, a flat list is one value."""
    if not isinstance(value, list):
        return [value]
    if is_list(key) and not any(isinstance(item, list) for item in value):
        return [value]
    return value


def _takes_ranges(key: str) -> bool:
    if key in FILE_OPTIONS:  # a column may be named by its number
        return True
    return not is_list(key) and entry_of(key).kind not in (bool, Path, str)


def _range(key: str, written: dict[str, Any]) -> list[Any]:
    """The values of a range in one of the `RANGE_FORMS`."""
    spec = {name.strip().lower(): value for name, value in written.items()}
    log = spec.pop("log", False)
    by_count = set(spec) == {"from", "to", "count"} and isinstance(log, bool)
    by_step = set(spec) == {"from", "to", "step"} and log is False
    if not (by_count or by_step):
        raise InvalidProblem(f"the range of {key}, {written}, must be like {RANGE_FORMS}")
    parts: dict[str, Any] = {
        name: _exact(key, name, spec[name]) for name in RANGE_PARTS if name in spec
    }
    # 10 km/h is no decimal of metres a second, so with units only fractions land on the end.
    in_fractions = not log and any(is_quantity(spec[name]) for name in parts)
    if not in_fractions:
        parts = {name: Decimal(repr(float(x))) for name, x in parts.items()}

    with localcontext(prec=2 * DIGITS):
        if by_step:
            exact = _stepped(key, parts, spec)
        else:
            exact = _counted(key, parts["from"], parts["to"], spec["count"], log)
    values = [float(x if in_fractions else f"{x:.{DIGITS}g}") for x in exact]
    if by_count:
        values[0] = float(parts["from"])
        values[-1] = float(parts["to"])
    if entry_of(key).kind in (int, str):
        return list(dict.fromkeys(map(round, values)))
    return values


def _stepped(key: str, parts: dict[str, Any], written: dict[str, Any]) -> list[Any]:
    """The values from one end of a range, in steps, as far as the other end."""
    span = parts["to"] - parts["from"]
    step = parts["step"]
    if not step or span / step < 0:
        raise InvalidProblem(
            f"in the range of {key}, a step of {written['step']} never gets from "
            f"{written['from']} to {written['to']}"
        )
    count = int(span / step) + 1
    check_size([count])
    return [parts["from"] + n * step for n in range(count)]


def _counted(key: str, first: Any, last: Any, count: Any, log: bool) -> list[Any]:
    """`count` values from `first` to `last`, with equal differences or, if `log`, equal ratios."""
    if log and min(first, last) <= 0:
        raise InvalidProblem(f"the logarithmic range of {key} needs positive ends")
    count = whole(f"count in the range of {key}", count, 2, MOST_POINTS)
    if log:
        ratio = (last / first) ** (1 / Decimal(count - 1))
        return [first * ratio**n for n in range(count)]
    step = (last - first) / (count - 1)
    return [first + n * step for n in range(count)]


def _exact(key: str, name: str, value: Any) -> Fraction:
    """One part of a range, in SI and with no rounding."""
    measure = dimension(key)
    if measure and is_quantity(value):
        return units.exactly(value, measure, flag(key))
    if not (is_number(value) and abs(value) <= LARGEST):
        raise InvalidProblem(f"in the range of {key}, {name} must be a number, not {value!r}")
    return Fraction(repr(value))
