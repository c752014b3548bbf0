"""A scenario whose values may be lists and ranges, as the arguments of `sweep`."""

import math
import os
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from stopline.errors import InvalidProblem
from stopline.inputs import scenario
from stopline.inputs.parameters import TEXT_LAWS, parameters_of
from stopline.inputs.quantities import to_si
from stopline.inputs.ranges import DIGITS, check_size, values_of
from stopline.inputs.scenario import FILE_KEYS, Readings, Settings
from stopline.inputs.table import INPUTS, LAWS, details_of
from stopline.studies.sweep.arguments import ALTERING, combinations
from stopline.studies.sweep.journal import file_digest
from stopline.studies.sweep.points import AXES, LawCase, require_free_names

# The values of each key.
Lists = dict[str, list[Any]]


def sweep_values(settings: Settings, readings: Readings | None = None) -> dict[str, Any]:
    """The values for `sweep`, with each law built once. Several law keys add their laws up.

    Each file that is read is added to `readings`.
    """
    readings = {} if readings is None else readings
    lists = {key: values_of(key, value) for key, value in to_si(settings).items()}
    kinds = scenario.require({k: any(x is not False for x in xs) for k, xs in lists.items()})
    require_free_names(name for name in parameters_of(lists) if name in lists)
    families: list[Lists] = []
    for kind in kinds:
        family = {key: lists[key] for key in (kind, *details_of(kind)) if key in lists}
        if kind in not_ended(settings):
            del family["until"]
        families += _with_parameters(family, lists) if kind in TEXT_LAWS else [family]
    axes = {key: lists[key] for key in AXES if key in lists}
    laws = sum(math.prod(map(len, family.values())) for family in families)
    check_size([laws, *map(len, axes.values())])
    cases = [case for family in families for case in _law_cases(family, readings)]
    return {"law": cases, **axes}


def not_ended(settings: Settings) -> list[str]:
    """The laws that a sweep's `until` leaves as they are.

    Before 0.3.0 it went with a density only. So beside one it still ends no other law, or a stored
    sweep would change its meaning.
    """
    beside = settings.keys() >= {"density", "until"}
    return [kind for kind in LAWS if beside and kind in settings and kind != "density"]


def _with_parameters(family: Lists, lists: Lists) -> Iterator[Lists]:
    """A family for each text of a law, with the values of the parameters that this text has."""
    kind = next(iter(family))
    for text in family[kind]:
        names = parameters_of({kind: text})
        yield family | {kind: [text]} | {name: lists[name] for name in names if name in lists}


def _law_cases(family: Lists, readings: Readings) -> Iterator[LawCase]:
    """The law for each combination of a family's values. Its first key is the kind of law."""
    kind = next(iter(family))
    digest = cache(_digest)
    for settings in combinations(family):
        columns = {key: _flat(value) for key, value in settings.items()}
        # JSON has no infinity, which is the default of `until`.
        source = {key: x for key, x in settings.items() if key in INPUTS and x != math.inf}
        parameters = {name: x for name, x in settings.items() if name not in INPUTS}
        if parameters:
            source["parameters"] = parameters
        if kind in FILE_KEYS:
            # A file that gives no law is a mistake to put right, not a result.
            plain = {key: x for key, x in settings.items() if key not in (*ALTERING, "smooth")}
            scenario.build_law(plain, readings)
            columns[kind] = _short_name(settings[kind], family[kind])
            source[kind] = {"sha256": digest(settings[kind])}
        yield LawCase.made(partial(scenario.build_law, settings, readings), columns, source)


def _flat(value: Any) -> Any:
    return ", ".join(f"{x:.{DIGITS}g}" for x in value) if isinstance(value, list) else value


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
