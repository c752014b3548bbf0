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
from stopline.inputs.table import CAR, INPUTS, LAWS, dimension, flag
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
    if (count := math.prod(lengths)) > MOST_POINTS:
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
    several = isinstance(value, list)
    if several and is_list(key):
        several = any(isinstance(item, list) for item in value)
    values: list[Any] = []
    # A column may be named by its number.
    takes_ranges = key in FILE_OPTIONS or not (
        is_list(key) or INPUTS[key].kind in (bool, Path, str)
    )
    for item in value if several else [value]:
        is_range = isinstance(item, dict) and takes_ranges
        values += _range(key, item) if is_range else [finite(key, item)]
        check_size([len(values)])
    if not values:
        raise InvalidProblem(f"{key} is an empty list")
    return values


def _range(key: str, written: dict[str, Any]) -> list[Any]:
    spec = {name.strip().lower(): value for name, value in written.items()}
    log = spec.pop("log", False)
    forms = [{"from", "to", "count"}] + [{"from", "to", "step"}] * (log is False)
    if set(spec) not in forms or not isinstance(log, bool):
        raise InvalidProblem(f"the range of {key}, {written}, must be like {RANGE_FORMS}")
    parts: dict[str, Any] = {
        name: _exact(key, name, spec[name]) for name in RANGE_PARTS if name in spec
    }
    # 10 km/h is no decimal of metres a second, so with units only fractions land on the end.
    in_fractions = not log and any(is_quantity(spec[name]) for name in parts)
    if not in_fractions:
        parts = {name: Decimal(repr(float(x))) for name, x in parts.items()}
    first, last = parts["from"], parts["to"]
    if log and min(first, last) <= 0:
        raise InvalidProblem(f"the logarithmic range of {key} needs positive ends")
    with localcontext(prec=2 * DIGITS):
        if "step" in spec:
            step = parts["step"]
            if not step or (last - first) / step < 0:
                raise InvalidProblem(
                    f"in the range of {key}, a step of {spec['step']} never gets from "
                    f"{spec['from']} to {spec['to']}"
                )
            count = int((last - first) / step) + 1
            check_size([count])
        else:
            count = whole(f"count in the range of {key}", spec["count"], 2, MOST_POINTS)
            step = (
                (last / first) ** (1 / Decimal(count - 1)) if log else (last - first) / (count - 1)
            )
        exact = [first * step**n if log else first + n * step for n in range(count)]
    values = [float(x if in_fractions else f"{x:.{DIGITS}g}") for x in exact]
    if "count" in spec:
        values[0], values[-1] = float(first), float(last)
    is_whole = INPUTS[key].kind in (int, str)
    return list(dict.fromkeys(map(round, values))) if is_whole else values


def _exact(key: str, name: str, value: Any) -> Fraction:
    if (measure := dimension(key)) and is_quantity(value):
        return units.exactly(value, measure, flag(key))
    if not (is_number(value) and abs(value) <= LARGEST):
        raise InvalidProblem(f"in the range of {key}, {name} must be a number, not {value!r}")
    return Fraction(repr(value))
