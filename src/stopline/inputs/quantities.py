"""The values of flags and scenario keys: their types, and their numbers in metres and seconds."""

import math
import numbers
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from stopline.display.units import SI, Unit, Units
from stopline.errors import InvalidProblem
from stopline.files.reading import FILE_OPTIONS
from stopline.inputs.table import ANY_NUMBER, INPUTS, dimension, entry_of, flag
from stopline.quantities import units

# The parts of a sweep's range that have the key's dimension.
RANGE_PARTS = ("from", "to", "step")
# The account of what was understood lists this many values of a key.
MOST_SHOWN = 8
# The dimensions that results are shown in, with their names in `Units`.
SHOWN = {units.LENGTH: "length", units.SPEED: "speed", units.ACCELERATION: "acceleration"}


def is_quantity(value: Any) -> bool:
    """Whether `value` is text that claims to have a unit."""
    return isinstance(value, str) and not units.is_bare(value)


def is_list(key: str) -> bool:
    """Whether one value of this key is a list of numbers."""
    return key in INPUTS and INPUTS[key].size != 1


def is_number(value: Any) -> bool:
    """Whether `value` is a number. Python counts true and false, and NumPy its time differences."""
    return isinstance(value, numbers.Real) and type(value).__name__ not in ("bool", "timedelta64")


def is_no_limit(key: str, value: Any) -> bool:
    """Whether `value` lifts a limit. That is inf, since TOML and flags have no None."""
    return entry_of(key).unbounded and value == math.inf


def checked(key: str, value: Any) -> Any:
    """Return one value of a key, in SI, or raise if its type is wrong."""
    fits, wanted = _type_check(key, value)
    if not fits:
        raise InvalidProblem(f"{key} must be {wanted}, not {value!r}")
    return value


def _type_check(key: str, value: Any) -> tuple[bool, str]:
    """Whether `value` has the type of this key, and that type in words."""
    entry = entry_of(key)
    if is_list(key):
        are_numbers = isinstance(value, list) and all(map(is_number, value))
        if entry.size == ANY_NUMBER:
            return are_numbers, "a list of numbers, like [15, 25]"
        fits = are_numbers and len(value) == entry.size
        return fits, f"a list of {entry.size} numbers, like [15, 25]"
    if entry.kind is bool:
        return isinstance(value, bool), "true or false"
    if key in FILE_OPTIONS:
        return type(value) in (str, int), "a name or a number"
    if entry.kind is Path:
        return isinstance(value, str | os.PathLike), "the name of a file, in quotes"
    if entry.kind is str:
        return isinstance(value, str), "text, in quotes"
    return is_number(value), "a number" if key in INPUTS else "a number, with no unit or quotes"


def from_text(key: str, value: Any) -> Any:
    """A flag's or a scenario's value, with bare numbers as numbers and lists as lists.

    >>> from_text("v0", "12"), from_text("discrete", "15, 1 min")
    (12.0, [15.0, '1 min'])
    """
    if is_list(key) and isinstance(value, str):
        value = _items(key, value)
    if not (dimension(key) or is_list(key)):
        return value
    return _mapped(lambda text: text if is_quantity(text) else float(text), value)


def _items(key: str, text: str) -> list[str]:
    """The numbers, with their units, in a text such as "15 25" or "15 s, 1 min"."""
    if "," not in text and all(map(units.is_bare, text.split())):
        return text.split()
    items = [item.strip() for item in text.split(",")]
    comma_between_digits = re.search(r"\d,\d", text)
    if comma_between_digits and (", " in text or any(map(is_quantity, items))):
        raise InvalidProblem(
            f"in {flag(key)} {text[:80]!r}, a comma may be a decimal mark: write decimals with a "
            "point, and a space after each comma between numbers"
        )
    return items


def to_si(settings: Mapping[str, Any], ranges: bool = False) -> dict[str, Any]:
    """`settings` with each value that has a unit in metres and seconds, in lists too.

    By default `ranges` are left as written, so that a sweep can step through them without rounding.

    >>> to_si({"v0": [5, "36 km/h"], "solver": "pava"})
    {'v0': [5, 10.0], 'solver': 'pava'}
    """
    converted = dict(settings)
    for key, value in settings.items():
        measure = dimension(key)
        if measure:
            convert = partial(units.to_si, dimension=measure, name=flag(key))
            converted[key] = _mapped(convert, value, ranges)
    return converted


def _mapped(change: Callable[[str], Any], value: Any, ranges: bool = True, depth: int = 2) -> Any:
    """`value` with each text changed, as deep as a sweep's list of lists."""
    if isinstance(value, str):
        return change(value)
    if isinstance(value, list | tuple) and depth > 0:
        return [_mapped(change, item, ranges, depth - 1) for item in value]
    if isinstance(value, dict) and ranges:
        return {
            part: change(x) if _has_dimension(part) and isinstance(x, str) else x
            for part, x in value.items()
        }
    return value


def _has_dimension(part: str) -> bool:
    """Whether this part of a range is measured in the key's unit, as `count` is not."""
    return part.strip().lower() in RANGE_PARTS


def with_units(settings: Mapping[str, Any]) -> Iterator[tuple[units.Dimension, str]]:
    """The numbers that were written with a unit. Any one makes every bare number SI."""
    for key, value in settings.items():
        measure = dimension(key)
        if measure:
            texts: list[str] = []
            _mapped(texts.append, value)
            yield from ((measure, text) for text in texts)


def shown_units(*written: Mapping[str, Any]) -> Units:
    """The first unit that was written for each kind of quantity, or else SI's.

    >>> shown_units({"v0": "30 mph", "v_max": "50 km/h", "beta": 4}).speed
    Unit(name='mph', size=0.44704)
    """
    first_text: dict[units.Dimension, str] = {}
    for settings in written:
        for measure, text in with_units(settings):
            first_text.setdefault(measure, text)
    chosen = {}
    for measure, kind in SHOWN.items():
        if measure in first_text:
            unit = Unit(*units.written_unit(first_text[measure], measure))
            if unit.size != 1:
                chosen[kind] = unit
    return replace(SI, **chosen)


def understood(written: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each key with a dimension: what was `given`, its `value` in SI, and that `unit`."""
    entries = {}
    for key, value in to_si(written, ranges=True).items():
        measure = dimension(key)
        if measure:
            entries[key] = {"given": written[key], "value": value, "unit": measure.si}
    return entries


def understood_text(written: Mapping[str, Any]) -> dict[str, str]:
    """The same for people, by key.

    >>> understood_text({"v0": 12, "v_max": "54 km/h"})
    {'v0': '12 m/s', 'v_max': '54 km/h = 15 m/s'}
    """
    return {
        key: _text(entry["given"], entry["value"], Unit(entry["unit"]))
        for key, entry in understood(written).items()
    }


def _text(given: Any, value: Any, unit: Unit) -> str:
    """A value, a list or a range as it was `given`, with its `value` in SI where that differs."""
    if isinstance(given, list):
        items = [_text(*pair, unit) for pair in zip(given[:MOST_SHOWN], value, strict=False)]
        if len(given) > MOST_SHOWN:
            items.append("...")
        return f"[{', '.join(items)}]"
    if isinstance(given, dict):
        return ", ".join(
            f"{part} {_text(x, value[part], unit) if _has_dimension(part) else x}"
            for part, x in given.items()
        )
    si = unit.named(f"{value:g}" if isinstance(value, float) else str(value))
    if is_quantity(given) and given.strip() != si:
        return f"{given.strip()} = {si}"
    return si
