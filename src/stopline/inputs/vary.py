"""``--vary KEY=A,B,C`` and ``--vary KEY=FROM:TO:STEP``, as a scenario's lists and ranges."""

import os
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from stopline.errors import InvalidProblem
from stopline.inputs.quantities import RANGE_PARTS, from_text, is_list, to_si
from stopline.inputs.scenario import Settings, known_key
from stopline.inputs.table import INPUTS, as_key, dimension, entry_of, flag
from stopline.quantities import units

FORMS = "KEY=A,B,C or KEY=FROM:TO:STEP, such as beta=3,4,5 or distance=100:300:50"
SWITCH = {"true": True, "false": False}


def varies_a_key(text: str) -> bool:
    """Whether this --vary names a key, and not a parameter that only the law can vouch for."""
    return as_key(text.partition("=")[0]) in INPUTS


def read_vary(
    texts: list[str], flagged: Collection[str] = (), law: Settings | None = None
) -> dict[str, list[Any]]:
    """The values of each key, or parameter of the `law`, in the order of the `texts`.

    A key that is `flagged` has a value of its own, and cannot vary.

    >>> read_vary(["v0=0,36 km/h", "cells=10:30:10"])
    {'v0': [0.0, '36 km/h'], 'cells': [{'from': 10, 'to': 30, 'step': 10}]}
    """
    varied: dict[str, list[Any]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        items = _split(values)
        if not all(items):
            raise InvalidProblem(f"--vary takes {FORMS}, not {text!r}")
        key = known_key(name, "--vary", [law or {}])
        if key in varied or key in flagged:
            other = "another --vary" if key in varied else flag(key)
            raise InvalidProblem(f"{key} is given by --vary and by {other}: list it in one --vary")
        if entry_of(key).kind not in (str, Path, bool):
            _require_clear(key, values, items)
        varied[key] = [_item(key, item) for item in items]
    return varied


def _split(text: str) -> list[str]:
    """The parts between commas. A comma in brackets, as in a formula, belongs to its part."""
    items = [""]
    open_brackets = 0
    for letter in text:
        if letter in "([":
            open_brackets += 1
        elif letter in ")]":
            open_brackets -= 1
        if letter == "," and open_brackets <= 0:
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items]


def _numbers(key: str, item: str) -> list[str]:
    """The numbers in a list such as "15 s 25 s" or "[15, 25]", or in a range, with their units."""
    if is_list(key):
        return re.split(r",\s*|\s+(?=[-+.\d])", item.strip("[ ]"))
    return item.split(":")


def _require_clear(key: str, text: str, items: list[str]) -> None:
    """Refuse commas as in "1,5, 2,5" or "1,000", and "30,40 km/h", whose 30 would be in m/s."""
    like_thousands = re.search(r"\d,0\d", text)
    commas_of_two_kinds = re.search(r"\d,\d", text) and re.search(r"\d, ", text)
    if like_thousands or commas_of_two_kinds:
        raise InvalidProblem(
            f"in --vary {key}={text}, a comma may be a decimal mark, or part thousands: write "
            "decimals with a point, 1000 with no comma, and a space after every comma or none"
        )
    words = [word for item in items for word in _numbers(key, item)]
    bare = [word for word in words if units.is_bare(word) and 0 < abs(float(word)) < float("inf")]
    if dimension(key) and bare and not all(map(units.is_bare, words)):
        to_si({key: words})  # what is no unit at all is named as such
        raise InvalidProblem(
            f"in --vary {key}={text}, {bare[0].strip()} has no unit: give each number its own"
        )


def _item(key: str, text: str) -> Any:
    """One value or range, as a scenario would hold it."""
    kind = entry_of(key).kind
    if is_list(key):
        return from_text(key, _numbers(key, text))
    if kind is Path:  # a shell leaves a ~ as it is in the middle of a word
        return Path(os.path.expanduser(text))
    if kind is bool:
        return SWITCH.get(text.lower(), text)
    if kind is str:
        return text
    return _range(key, text) if ":" in text else _number(key, text)


def _range(key: str, text: str) -> dict[str, Any]:
    parts = _numbers(key, text)
    if len(parts) != len(RANGE_PARTS):
        raise InvalidProblem(f"a range of {key} is FROM:TO:STEP, not {text!r}")
    written = {name: _number(key, part) for name, part in zip(RANGE_PARTS, parts, strict=True)}
    first, last, step = to_si({key: list(written.values())})[key]
    if abs(step) > abs(last - first) * (1 + 1e-9):  # as when the step comes second, in MATLAB's way
        raise InvalidProblem(f"in {key}={text}, the step is longer than the range: write {FORMS}")
    return written


def _number(key: str, text: str) -> Any:
    if dimension(key):
        return from_text(key, text)
    if not units.is_bare(text):
        raise InvalidProblem(f"each value of {key} must be a number, not {text!r}")
    return int(text) if text.strip().isdecimal() else float(text)
