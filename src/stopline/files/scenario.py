"""Scenarios: a problem and how to solve it, as a dictionary with the flags' names as keys.

Reading and overriding leave the values as they are, so that a sweep can hold lists and ranges
in them. The ``build_...`` functions and `solve_options` take one point.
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

if TYPE_CHECKING:
    from stopline.laws import Law
    from stopline.problem import Problem

Settings = Mapping[str, Any]

CAR_KEYS = ("alpha", "beta", "v_max", "v0", "distance")
LAW_KEYS = ("uniform", "exponential", "countdown", "scipy", "density", "density_table", "red_times")
# Each of these keys means something only beside certain laws.
LAW_DETAILS = {
    "until": ("density",),
    "column": ("red_times", "density_table"),
    "steps": ("density_table",),
}
SOLVE_KEYS = ("solver", "cells", "tol")
FILE_KEYS = ("density_table", "red_times")
KEYS = (*CAR_KEYS, *LAW_KEYS, *LAW_DETAILS, *SOLVE_KEYS)

# The paper's and the library's names, which spelling alone would not lead to the right key.
OTHER_NAMES = {"d": "distance", "q": "uniform", "rate": "exponential", "lambda": "exponential"}
FLAGS_ONLY = ("json", "csv", "plot", "exact")
MOST_MEGABYTES = 1


def flag(key: str) -> str:
    """The command-line flag for a key."""
    return "--" + key.replace("_", "-")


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


def build_law(settings: Settings) -> "Law":
    """The one law that `settings` names.

    >>> build_law({"uniform": 60})
    Uniform(q=60.0)
    """
    from stopline import laws

    key = require(settings, keys=())
    value = settings[key]
    if key in FILE_KEYS:
        return _law_from_file(key, settings)
    if key == "density":
        return laws.from_formula(_text(settings, key), q=settings.get("until", math.inf))
    if key == "scipy":
        from stopline.laws.scipy_spec import parse_scipy

        return laws.from_scipy(parse_scipy(_text(settings, key)))
    if key == "uniform":
        return laws.Uniform(value)
    return laws.Exponential(value) if key == "exponential" else laws.Countdown(value)


def _law_from_file(key: str, settings: Settings) -> "Law":
    from stopline import laws
    from stopline.files.readers import read_density_table, read_red_times

    path, column, steps = settings[key], settings.get("column"), settings.get("steps", False)
    if not isinstance(path, str | os.PathLike):
        raise InvalidProblem(f"{key} must be the name of a file, in quotes, not {path!r}")
    if not isinstance(steps, bool):
        raise InvalidProblem(f"steps must be true or false, not {steps!r}")
    if key == "red_times":
        return laws.from_red_times(read_red_times(path, column))
    t, f = read_density_table(path, column)
    try:
        return laws.from_table(t, f, kind="steps" if steps else "linear")
    except InvalidProblem as error:
        raise InvalidProblem(f"{path}: {error}") from None


def _text(settings: Settings, key: str) -> str:
    if not isinstance(settings[key], str):
        raise InvalidProblem(f"{key} must be text, in quotes, not {settings[key]!r}")
    return settings[key]


def build_problem(settings: Settings) -> "Problem":
    """The problem that `settings` describes."""
    from stopline.problem import Problem

    require(settings)
    return Problem(law=build_law(settings), **{key: settings[key] for key in CAR_KEYS})


def solve_options(settings: Settings) -> dict[str, Any]:
    """The keyword arguments for `stopline.solve` that `settings` holds."""
    if "cells" in settings and "tol" in settings:
        raise InvalidProblem("give --cells (a fixed grid) or --tol (a refined one), not both")
    if "solver" in settings:
        _text(settings, "solver")
    return {key: settings[key] for key in SOLVE_KEYS if key in settings}
