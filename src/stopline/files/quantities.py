"""Which flags and scenario keys take a unit, and their values in metres and seconds."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from stopline import units
from stopline.errors import InvalidProblem

DIMENSIONS = {
    **dict.fromkeys(["distance", "furthest"], units.LENGTH),
    **dict.fromkeys(["v0", "v_max"], units.SPEED),
    **dict.fromkeys(["alpha", "beta", "alpha_at_v_max"], units.ACCELERATION),
    "jerk": units.JERK,
    "energy_price": units.ENERGY_PRICE,
    "exponential": units.RATE,
    **dict.fromkeys(["uniform", "countdown", "window", "likely", "discrete"], units.TIME),
    **dict.fromkeys(["until", "elapsed", "smooth"], units.TIME),
}
# One value of each of these keys is a list of numbers.
LIST_KEYS = ("window", "discrete", "weights")
# The parts of a sweep's range that have the key's dimension.
RANGE_PARTS = ("from", "to", "step")
MOST_SHOWN = 8


def flag(key: str) -> str:
    """The command-line flag for a key."""
    return "--" + key.replace("_", "-")


def is_quantity(value: Any) -> bool:
    """Whether `value` is text that claims to have a unit."""
    return isinstance(value, str) and not units.is_bare(value)


def from_text(key: str, value: Any) -> Any:
    """A flag's or a scenario's value, with bare numbers as numbers and lists as lists.

    >>> from_text("v0", "12"), from_text("discrete", "15, 1 min")
    (12.0, [15.0, '1 min'])
    """
    if key in LIST_KEYS and isinstance(value, str):
        value = _items(key, value)
    if key not in (*DIMENSIONS, *LIST_KEYS):
        return value
    return _mapped(lambda text: text if is_quantity(text) else float(text), value, ranges=True)


def _items(key: str, text: str) -> list[str]:
    if "," not in text and all(map(units.is_bare, text.split())):
        return text.split()
    items = [item.strip() for item in text.split(",")]
    tight = re.search(r"\d,\d", text)
    if tight and (", " in text or any(map(is_quantity, items))):
        raise InvalidProblem(
            f"in {flag(key)} {text[:80]!r}, a comma may be a decimal mark: write decimals with a "
            "point, and a space after each comma between numbers"
        )
    return items


def to_si(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings` with each value that has a unit in metres and seconds, in lists too.

    Ranges are left as written, so that a sweep can step through them without rounding.

    >>> to_si({"v0": [5, "36 km/h"], "solver": "pava"})
    {'v0': [5, 10.0], 'solver': 'pava'}
    """
    return {key: _converted(key, x) if key in DIMENSIONS else x for key, x in settings.items()}


def _converted(key: str, value: Any, ranges: bool = False) -> Any:
    def convert(text: str) -> Any:
        return units.to_si(text, DIMENSIONS[key], flag(key)) if is_quantity(text) else text

    return _mapped(convert, value, ranges)


def _mapped(change: Callable[[str], Any], value: Any, ranges: bool, depth: int = 2) -> Any:
    """`value` with each text changed, as deep as a sweep's list of lists."""
    if isinstance(value, list | tuple) and depth:
        return [_mapped(change, item, ranges, depth - 1) for item in value]
    if isinstance(value, dict) and ranges:
        return {
            part: _mapped(change, x, False, 0) if part.strip().lower() in RANGE_PARTS else x
            for part, x in value.items()
        }
    return change(value) if isinstance(value, str) else value


def has_units(settings: Mapping[str, Any]) -> bool:
    """Whether any value has a unit, which makes every bare number SI."""
    return any(is_quantity(x) for key in DIMENSIONS for x in _leaves(settings.get(key)))


def _leaves(value: Any) -> Iterator[Any]:
    waiting = [value]
    while waiting:
        if isinstance(item := waiting.pop(), list | dict):
            waiting += item.values() if isinstance(item, dict) else item
        else:
            yield item


def understood(written: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each key with a dimension: what was `given`, its `value` in SI, and that `unit`."""
    return {
        key: {"given": written[key], "value": _converted(key, written[key], True), "unit": unit.si}
        for key, unit in DIMENSIONS.items()
        if key in written
    }


def understood_text(written: Mapping[str, Any]) -> dict[str, str]:
    """The same for people, by key.

    >>> understood_text({"v0": 12, "v_max": "54 km/h"})
    {'v0': '12 m/s', 'v_max': '54 km/h = 15 m/s'}
    """
    return {
        key: _text(entry["given"], entry["value"], entry["unit"].replace("1/", "/"))
        for key, entry in understood(written).items()
    }


def _text(given: Any, value: Any, unit: str) -> str:
    if isinstance(given, list):
        items = [_text(*pair, unit) for pair in zip(given[:MOST_SHOWN], value, strict=False)]
        return f"[{', '.join(items + ['...'] * (len(given) > MOST_SHOWN))}]"
    if isinstance(given, dict):
        return ", ".join(
            f"{part} {_text(x, value[part], unit) if part.strip().lower() in RANGE_PARTS else x}"
            for part, x in given.items()
        )
    si = f"{value:g} {unit}" if isinstance(value, float) else f"{value} {unit}"
    return f"{given.strip()} = {si}" if is_quantity(given) and given.strip() != si else si
