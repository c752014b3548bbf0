"""Scenarios: a problem and how to solve it, as a dictionary with the flags' names as keys.

Reading and overriding leave units, lists and ranges as they are, so that a sweep can use
them. The ``build_...`` functions and `solve_options` take one point.
"""

import difflib
import math
import os
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stopline.errors import InvalidProblem
from stopline.files.output import PathLike
from stopline.files.quantities import flag, from_text, to_si
from stopline.files.reading import FILE_OPTIONS, Reading

if TYPE_CHECKING:
    from stopline.laws import Law
    from stopline.problem import Problem

Settings = Mapping[str, Any]
# What was read from each data file, by the law's key, the path and the options.
Readings = dict[str, Reading]

CAR_KEYS = ("alpha", "beta", "v_max", "v0", "distance")
OPTIONAL_CAR_KEYS = ("safe", "jerk", "alpha_at_v_max", "energy_price")
FILE_KEYS = ("density_table", "red_times")
# A sweep's rows follow the order of the laws and of their details, so stored journals rely on both.
LAW_KEYS = (
    *("uniform", "exponential", "countdown", "window", "discrete", "scipy", "density"),
    *FILE_KEYS,
)
# Each of these keys means something only beside certain laws.
LAW_DETAILS = {
    "until": ("density",),
    "likely": ("window",),
    "weights": ("discrete",),
    **{key: option.laws for key, option in FILE_OPTIONS.items()},
    "steps": ("density_table",),
    "smooth": ("red_times",),
    "elapsed": LAW_KEYS,
}
SOLVE_KEYS = ("solver", "cells", "tol")
KEYS = (*CAR_KEYS, *OPTIONAL_CAR_KEYS, *LAW_KEYS, *LAW_DETAILS, *SOLVE_KEYS)

# The paper's and the library's names, which spelling alone would not lead to the right key.
OTHER_NAMES = {"d": "distance", "q": "uniform", "rate": "exponential", "lambda": "exponential"}
FLAGS_ONLY = ("json", "csv", "plot", "exact", "panels", "all_phases")
MOST_MEGABYTES = 1


def read_scenario(path: PathLike) -> dict[str, Any]:
    """Read a TOML scenario. Keys come back as in `KEYS`, and files as paths that open from here."""
    from stopline.files.decoding import read_text

    text = read_text(path, MOST_MEGABYTES)
    # Text pasted from a page or a document has no-break spaces, which TOML forbids around a key.
    text = re.sub(r"(?m)^[^\"'\n]*", lambda part: part[0].replace("\xa0", " "), text)
    try:
        written = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InvalidProblem(f"{path} is not valid TOML: {error}{_advice(error, text)}") from None
    settings: dict[str, Any] = {}
    for name, value in written.items():
        key = name.strip().lower().lstrip("-").replace("-", "_")
        if key not in KEYS:
            raise InvalidProblem(f"{path}: unknown key {name!r}. {_suggestion(key, value)}")
        if key in settings:
            raise InvalidProblem(f"{path}: {key} is given twice, in different spellings")
        value = from_text(key, value)
        settings[key] = _beside(Path(path).parent, value) if key in FILE_KEYS else value
    return settings


def _advice(error: Exception, text: str) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.rstrip("\n").split("\n")[int(found[1]) - 1 if found else -1 :][:1]
    if not line:
        return ""
    if "\\" in line[0]:
        cure = "Write a path with / between its parts"
    elif re.search(r"[“”„‘’]", line[0]):
        cure = 'Use straight quotes, "like these"'
    elif re.search(r"=\s*[\d.]+\s*[^\W\d]", line[0]):
        cure = 'Put a number with a unit in quotes, like "50 km/h"'
    else:
        cure = 'Write one key = value a line, numbers like 0.5, and text "in quotes"'
    return f". The line is {line[0][:80]!r}. {cure}"


def _suggestion(key: str, value: Any) -> str:
    if key in FLAGS_ONLY:
        return f"Give it on the command line, as {flag(key)}"
    if close := OTHER_NAMES.get(key) or "".join(difflib.get_close_matches(key, KEYS, n=1)):
        return f"Did you mean {close!r}?"
    sections = "A scenario has no [sections]. " * isinstance(value, dict)
    return f"{sections}The keys are {', '.join(KEYS)}"


def _beside(folder: Path, value: Any) -> Any:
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
    replaced: set[str] = set()
    if not flags.keys().isdisjoint(LAW_KEYS):
        replaced |= {*LAW_KEYS, *LAW_DETAILS}
    if "cells" in flags or "tol" in flags:
        replaced |= {"cells", "tol"}
    return {key: value for key, value in scenario.items() if key not in replaced} | dict(flags)


def input_files(settings: Settings) -> list[Path]:
    """The data files that `settings` names."""
    values = [settings[key] for key in FILE_KEYS if key in settings]
    named = [item for value in values for item in (value if isinstance(value, list) else [value])]
    return [Path(item) for item in named if isinstance(item, str | os.PathLike)]


def has_law(settings: Settings) -> bool:
    """Whether `settings` says anything about a law."""
    return any(key in settings for key in (*LAW_KEYS, *LAW_DETAILS))


def require(settings: Settings, keys: Collection[str] = CAR_KEYS) -> str:
    """Check that `settings` holds `keys` and exactly one law, and return that law's key."""
    given = [key for key in LAW_KEYS if key in settings]
    missing = [flag(key) for key in keys if key not in settings]
    if not given:
        missing.append(f"a law (one of {', '.join(map(flag, LAW_KEYS))})")
    if missing:
        raise InvalidProblem(f"missing from the flags and the scenario: {', '.join(missing)}")
    if len(given) > 1:
        raise InvalidProblem(f"give one law, not {' and '.join(map(flag, given))}")
    for detail in LAW_DETAILS:
        if settings.get(detail, False) is not False:
            require_owner(detail, given)
    return given[0]


def require_owner(detail: str, given: Sequence[str]) -> None:
    """Raise unless one of the laws that were `given` takes this detail."""
    if set(owners := LAW_DETAILS[detail]).isdisjoint(given):
        raise InvalidProblem(
            f"{flag(detail)} goes with {' or '.join(map(flag, owners))}, not with {flag(given[0])}"
        )


def build_law(settings: Settings, readings: Readings | None = None) -> "Law":
    """The one law that `settings` names. `readings` is as for `read_data`.

    >>> build_law({"uniform": "1 min"})
    Uniform(q=60.0)
    """
    from stopline import checks, laws

    key, settings = require(settings, keys=()), to_si(settings)
    if key == "red_times":
        known = {name: settings[name] for name in ("elapsed", "smooth") if name in settings}
        return laws.from_red_times(*read_data(key, settings, readings).values, **known)
    law = _table_law(settings, readings) if key == "density_table" else _named_law(key, settings)
    if "elapsed" not in settings:
        return law
    return law.after(checks.duration("elapsed", settings["elapsed"], or_zero=True))


def _named_law(key: str, settings: Settings) -> "Law":
    from stopline import laws

    value = settings[key]
    if key == "density":
        return laws.from_formula(_text(settings, key), q=settings.get("until", math.inf))
    if key == "scipy":
        from stopline.laws.scipy_spec import parse_scipy

        return laws.from_scipy(parse_scipy(_text(settings, key)))
    if key == "window":
        if len(ends := _numbers(settings, key)) != 2:
            raise InvalidProblem(f"window must be two times, like [15, 25], not {value!r}")
        return laws.Window(ends[0], ends[1], likely=settings.get("likely"))
    if key == "discrete":
        weights = _numbers(settings, "weights") if "weights" in settings else None
        return laws.Discrete(_numbers(settings, key), weights=weights)
    if key == "uniform":
        return laws.Uniform(value)
    return laws.Exponential(value) if key == "exponential" else laws.Countdown(value)


def _table_law(settings: Settings, readings: Readings | None) -> "Law":
    from stopline.laws import from_table

    if not isinstance(steps := settings.get("steps", False), bool):
        raise InvalidProblem(f"steps must be true or false, not {steps!r}")
    t, f = read_data("density_table", settings, readings).values
    try:
        return from_table(t, f, kind="steps" if steps else "linear")
    except InvalidProblem as error:
        raise InvalidProblem(f"{settings['density_table']}: {error}") from None


def read_data(key: str, settings: Settings, readings: Readings | None = None) -> Reading:
    """Read the file of the law `key`, unless `readings` has it already, and add it to them."""
    from stopline.files.readers import read_file

    if not isinstance(path := settings[key], str | os.PathLike):
        raise InvalidProblem(f"{key} must be the name of a file, in quotes, not {path!r}")
    options = {name: settings[name] for name in FILE_OPTIONS if name in settings}
    readings = {} if readings is None else readings
    if (asked := repr((key, os.fspath(path), options))) not in readings:
        readings[asked] = read_file(key, path, **options)
    return readings[asked]


def _numbers(settings: Settings, key: str) -> list[float]:
    values = settings[key]
    if not isinstance(values, list) or any(type(x) not in (int, float) for x in values):
        raise InvalidProblem(f"{flag(key)} must be a list of numbers, not {values!r}")
    return values


def _text(settings: Settings, key: str) -> str:
    if not isinstance(settings[key], str):
        raise InvalidProblem(f"{key} must be text, in quotes, not {settings[key]!r}")
    return settings[key]


def build_problem(settings: Settings, readings: Readings | None = None) -> "Problem":
    """The problem that `settings` describes. `readings` is as for `read_data`."""
    from stopline.problem import Problem

    require(settings)
    car = to_si({key: settings[key] for key in (*CAR_KEYS, *OPTIONAL_CAR_KEYS) if key in settings})
    if car.get("jerk") == math.inf:  # TOML and flags have no None
        del car["jerk"]
    return Problem(law=build_law(settings, readings), **car)


def solve_options(settings: Settings) -> dict[str, Any]:
    """The keyword arguments for `stopline.solve` that `settings` holds."""
    if "cells" in settings and "tol" in settings:
        raise InvalidProblem("give --cells (a fixed grid) or --tol (a refined one), not both")
    if "solver" in settings:
        _text(settings, "solver")
    return {key: settings[key] for key in SOLVE_KEYS if key in settings}
