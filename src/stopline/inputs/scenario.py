"""Scenarios: a problem and how to solve it, as a dictionary with the flags' names as keys.

Reading and overriding leave units, lists and ranges as they are, so that a sweep can use
them. The ``build_...`` functions and `solve_options` take one point.
"""

import difflib
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from stopline.errors import InvalidProblem
from stopline.files.decoding import read_text
from stopline.files.output import PathLike
from stopline.files.readers import read_file
from stopline.files.reading import FILE_OPTIONS, Reading
from stopline.inputs.parameters import (
    TEXT_LAWS,
    explain_not_a_parameter,
    parameters_of,
    with_values,
)
from stopline.inputs.quantities import checked, from_text, is_list, is_no_limit, to_si
from stopline.inputs.table import (
    CAR,
    CAR_OPTIONS,
    DETAILS,
    INPUTS,
    LAWS,
    SOLVING,
    as_key,
    details_of,
    flag,
)
from stopline.laws.base import NO_SHIFT, Law
from stopline.problem import Problem
from stopline.quantities.checks import duration, require_one_grid

Settings = Mapping[str, Any]
# What was read from each data file, by the law's key, the path and the options.
Readings = dict[str, Reading]

FILE_KEYS = tuple(key for key, law in LAWS.items() if law.kind is Path)
# The paper's and the library's names, which spelling alone would not lead to the right key.
OTHER_NAMES = {"d": "distance", "rate": "exponential", "lambda": "exponential"}
FLAGS_ONLY = ("json", "csv", "plot", "animate", "exact", "panels", "all_phases", "jobs")
MOST_MEGABYTES = 1


def read_scenario(path: PathLike, flags: Settings | None = None) -> dict[str, Any]:
    """Read a TOML scenario. Keys come back as in `INPUTS`, and paths open from here.

    It may also give values to the parameters of its own law, or of a law in `flags`.
    """
    text = read_text(path, MOST_MEGABYTES)
    # Text pasted from a page or a document has no-break spaces, which TOML forbids around a key.
    text = re.sub(r"(?m)^[^\"'\n]*", lambda part: part[0].replace("\xa0", " "), text)
    try:
        written = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidProblem(f"{path} is not valid TOML: {error}{_advice(error, text)}") from None
    own_laws = {as_key(name): value for name, value in written.items() if as_key(name) in LAWS}
    settings: dict[str, Any] = {}
    for name, value in written.items():
        key = known_key(name, str(path), [own_laws, flags or {}], isinstance(value, dict))
        if key in settings:
            raise InvalidProblem(f"{path}: {key} is given twice, in different spellings")
        if key == "states" and isinstance(value, dict):
            raise InvalidProblem(f'{path}: write states as one text, such as "0=red,1=green"')
        value = from_text(key, value)
        settings[key] = _beside(Path(path).parent, value) if key in FILE_KEYS else value
    return settings


def _advice(error: Exception, text: str) -> str:
    """The line at which TOML fails, and its likeliest cure, as the end of a message."""
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"at line (\d+)", str(error))
    number = int(found[1]) if found else len(lines)
    if number > len(lines):
        return ""
    line = lines[number - 1]
    if "\\" in line:
        cure = "Write a path with / between its parts"
    elif re.search(r"[“”„‘’]", line):
        cure = 'Use straight quotes, "like these"'
    elif re.search(r"=\s*[\d.]+\s*[^\W\d]", line):
        cure = 'Put a number with a unit in quotes, like "50 km/h"'
    else:
        cure = 'Write one key = value a line, numbers like 0.5, and text "in quotes"'
    return f". The line is {line[:80]!r}. {cure}"


def known_key(
    name: str, place: str, laws: Sequence[Settings] = (), is_section: bool = False
) -> str:
    """The key that `name` spells, or the parameter that it names in one of these `laws`.

    Raises, with the `place` where it stands, if it is neither.
    """
    if as_key(name) in INPUTS:
        return as_key(name)
    parameters = [parameter for settings in laws for parameter in parameters_of(settings)]
    identifier = unicodedata.normalize("NFKC", name.strip())  # as Python reads it in a formula
    if identifier in parameters:
        return identifier
    for settings in laws:
        explain_not_a_parameter(identifier, settings, place)

    cure = _nearest_key(as_key(name), parameters)
    if not cure:
        cure = f"The keys are {', '.join(INPUTS)}"
        if is_section:
            cure = f"A scenario has no [sections]. {cure}"
    if any(settings.keys() & TEXT_LAWS for settings in laws):
        has = f"only {', '.join(dict.fromkeys(parameters))}" if parameters else "none"
        cure = (
            f"It is no parameter of the law either, whose text names {has}. A parameter stands "
            f"where a number would, as k does in exp(-k*t) or lomax(c=k). {cure}"
        )
    raise InvalidProblem(f"{place}: unknown key {name!r}. {cure}")


def _nearest_key(key: str, parameters: list[str]) -> str:
    """A sentence on what an unknown key may have been meant for, or nothing."""
    if key in FLAGS_ONLY:
        return f"Give it on the command line, as {flag(key)}"
    if key == "q":
        return "Did you mean 'uniform', or 'until' for the end of another law?"
    if key in OTHER_NAMES:
        return f"Did you mean {OTHER_NAMES[key]!r}?"
    spellings = {name.lower(): name for name in (*INPUTS, *parameters)}
    close = difflib.get_close_matches(key, spellings, n=1)
    return f"Did you mean {spellings[close[0]]!r}?" if close else ""


def _beside(folder: Path, value: Any) -> Any:
    """The names of files in `value`, as paths from the scenario's folder."""
    if isinstance(value, list):
        return [_beside(folder, item) for item in value]
    if not isinstance(value, str):
        return value
    return folder / os.path.expanduser(value.replace("\\", "/"))


def override(scenario: Settings, flags: Settings) -> dict[str, Any]:
    """`scenario` under `flags`: a law replaces the whole law, and cells and tol each other.

    >>> override({"uniform": 60, "tol": 1e-6, "v0": 5}, {"countdown": 12, "cells": 100})
    {'v0': 5, 'countdown': 12, 'cells': 100}
    """
    replaced = {*LAWS, *DETAILS} if flags.keys() & LAWS else set()
    if "cells" in flags or "tol" in flags:
        replaced |= {"cells", "tol"}
    return {key: value for key, value in scenario.items() if key not in replaced} | dict(flags)


def lost_details(scenario: Settings, settings: Settings) -> list[str]:
    """The keys that a new law took with it from a scenario, although they would go with it too.

    >>> lost_details({"window": [1, 9], "likely": 2, "elapsed": 5}, {"uniform": 60})
    ['elapsed']
    """
    fitting = {key for law in _among(settings, LAWS) for key in details_of(law)}
    return [key for key in scenario if key in fitting and key not in settings]


def input_files(settings: Settings) -> list[Path]:
    """The data files that `settings` names."""
    values = _among(settings, FILE_KEYS).values()
    named = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return [Path(item) for item in named if isinstance(item, str | os.PathLike)]


def _among(settings: Settings, keys: Collection[str]) -> dict[str, Any]:
    return {key: settings[key] for key in keys if key in settings}


def _one_point(settings: Settings, keys: Collection[str]) -> dict[str, Any]:
    """The values of these keys, in SI. Each must be a single value of the right type."""
    chosen = to_si(_among(settings, keys))
    for key, value in chosen.items():
        if isinstance(value, list | dict) and not is_list(key):
            raise InvalidProblem(f"{key} has a list or a range of values: use stopline sweep")
    return {key: checked(key, value) for key, value in chosen.items()}


def require(settings: Settings, keys: Collection[str] = CAR) -> list[str]:
    """Check that `settings` holds `keys`, and a law for each detail. Returns the laws' keys."""
    missing = [flag(key) for key in keys if key not in settings]
    laws = list(_among(settings, LAWS))
    if not laws:
        missing.append(f"a law (one of {', '.join(map(flag, LAWS))})")
    if missing:
        raise InvalidProblem(f"missing from the flags and the scenario: {', '.join(missing)}")
    for key, value in _among(settings, DETAILS).items():
        if value is not False and not any(key in details_of(law) for law in laws):
            owners = " or ".join(map(flag, DETAILS[key].laws))
            raise InvalidProblem(f"{flag(key)} goes with {owners}, not with {flag(laws[0])}")
    return laws


def build_law(settings: Settings, readings: Readings | None = None) -> Law:
    """The one law that `settings` names. `readings` is as for `read_data`.

    >>> build_law({"uniform": "1 min"})
    Uniform(q=60.0)
    """
    key, *others = require(settings, keys=())
    if others:
        raise InvalidProblem(f"give one law, not {' and '.join(map(flag, [key, *others]))}")
    details = _one_point(settings, [key, *details_of(key)])
    value = details.pop(key)
    # The law's constructor takes some details as arguments. The others alter the finished law.
    arguments = {
        name: details.pop(name)
        for name in list(details)
        if key in DETAILS[name].laws and name not in FILE_OPTIONS
    }
    make = LAWS[key].make
    assert make is not None
    if key in TEXT_LAWS:
        value = with_values(key, value, settings)
    if key not in FILE_KEYS:
        return altered(make(value, **arguments), details)
    reading = read_data(key, settings, readings)
    if reading.censored is not None:
        arguments["censored"] = reading.censored
    try:
        law = make(reading.values, **arguments)
    except InvalidProblem as error:
        raise InvalidProblem(f"{value}: {error}") from None
    return altered(law, details)


def altered(law: Law, settings: Settings) -> Law:
    """`law` under the details that apply to any law, such as `elapsed`, in the table's order."""
    for key, detail in DETAILS.items():
        if detail.make and key in settings and not is_no_limit(key, settings[key]):
            law = detail.make(law, duration(key, settings[key], or_zero=True, if_infinite=NO_SHIFT))
    return law


def read_data(key: str, settings: Settings, readings: Readings | None = None) -> Reading:
    """Read the file of the law `key`, unless `readings` has it already, and add it to them."""
    path = settings[key]
    options = _among(settings, FILE_OPTIONS)
    readings = {} if readings is None else readings
    asked = repr((key, os.fspath(path), options))
    if asked not in readings:
        readings[asked] = read_file(key, path, **options)
    return readings[asked]


def build_problem(settings: Settings, readings: Readings | None = None) -> Problem:
    """The problem that `settings` describes. `readings` is as for `read_data`."""
    require(settings)
    car = _one_point(settings, [*CAR, *CAR_OPTIONS])
    car = {key: x for key, x in car.items() if not is_no_limit(key, x)}
    return Problem(law=build_law(settings, readings), **car)


def solve_options(settings: Settings, keys: Collection[str] = SOLVING) -> dict[str, Any]:
    """The keyword arguments for `stopline.solve` that `settings` holds, of these `keys`."""
    how = _one_point(settings, keys)
    require_one_grid(how.get("cells"), how.get("tol"))
    return how
