"""The user's choices of columns and rows, and the refusal that asks for one."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.reading import FILE_OPTIONS, MOST_NAMES, Reading
from stopline.files.tables import time_units
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.columns import Filter, Ledger, Table
from stopline.files.tables.dates import DATE_ORDERS
from stopline.files.tables.time_units import TimeUnit
from stopline.files.tables.vocabulary import DEVICES, PHASES

MARKS = {"point": ".", "dot": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True)
class Choices:
    """The options of `FILE_OPTIONS`, checked."""

    column: str | None = None
    phase: str | None = None
    device: str | None = None
    where: str | None = None
    sheet: str | None = None
    start_column: str | None = None
    end_column: str | None = None
    count_column: str | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    decimal: str | None = None
    date_order: str | None = None
    states: str | Mapping[Any, str] | None = None
    censored_column: str | None = None


def checked(key: str, options: Mapping[str, Any]) -> Choices:
    """The options that a user gave for a file of the law `key`. None stands for not given."""
    given: dict[str, Any] = {}
    allowed = [name for name, option in FILE_OPTIONS.items() if key in option.laws]
    for name, value in options.items():
        if name not in allowed and (value is not None or name not in FILE_OPTIONS):
            raise InvalidProblem(f"{key} has no option {name!r}, only {', '.join(allowed)}")
        if name == "states" and isinstance(value, Mapping):
            given[name] = value
        elif isinstance(value, bool) or not isinstance(value, str | int | np.integer | None):
            raise InvalidProblem(f"{name} must be a name or a number, not {value!r}")
        elif value is not None:
            given[name] = str(value).strip()
    parsers: dict[str, tuple[Callable[[str], Any], str]] = {
        "time_unit": (time_units.parse, 's, ms, ds, min, h, days, mm:ss, hh:mm or like "0.04 s"'),
        "decimal": (MARKS.get, "point or comma"),
        "date_order": (lambda text: text if text in DATE_ORDERS else None, "dmy, mdy or ymd"),
    }
    for name in given.keys() & parsers.keys():
        text = given[name]
        parse, wanted = parsers[name]
        given[name] = parse(text.lower())
        if given[name] is None:
            raise InvalidProblem(f"--{name.replace('_', '-')} must be {wanted}, not {quoted(text)}")
    return Choices(**given)


def asked_column(table: Table, asked: str, flag: str = "--column") -> int:
    """The one column that the user names with `flag`."""
    found = table.matching(asked)
    if len(found) > 1:
        ask(table, f"{len(found)} columns are named {quoted(asked)}", flag)
    if not found:
        close = difflib.get_close_matches(asked, table.layout.names or [], 1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        ask(table, f"there is no column {quoted(asked)}{hint}", flag)
    return found[0]


def ask(
    table: Table, cause: str, flag: str = "--column", among: Sequence[int] | None = None
) -> NoReturn:
    """Refuse, and list the columns that `flag` can choose from: by default, all."""
    layout = table.layout
    texts = layout.names or layout.sample[0].cells
    listed = ", ".join(
        f"{i + 1} = {quoted(texts[i])}" for i in (among or table.indices)[:MOST_NAMES]
    )
    by = "name or number" if layout.names else "number"
    table.source.refuse_layout(
        layout.sample[0].line, f"{cause}. Choose with {flag}, by {by}: {listed}"
    )


def row_filters(
    table: Table, choices: Choices, columns: Mapping[str, int] | None = None
) -> list[Filter]:
    """The rows that --device, --phase and --where ask for. `columns` may place the first two."""
    filters = []
    labels = (("device", choices.device, DEVICES), ("phase", choices.phase, PHASES))
    for name, value, headers in labels:
        if value is not None:
            found = [columns[name]] if columns and name in columns else table.named(headers)
            if len(found) != 1:
                cause = f"--{name} needs a controller log, or one column named {name}"
                ask(table, cause, "--where NAME=VALUE or --column")
            filters.append(Filter(name, found[0], value))
    if choices.where is None:
        return filters
    for condition in re.split(r",(?=[^,=]+=)", choices.where):
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InvalidProblem(f"--where must be like state=red, not {quoted(condition)}")
        index = asked_column(table, name, "--where")
        filters.append(Filter(table.name(index), index, value))
    return filters


def record(
    table: Table,
    used: Mapping[str, int],
    filters: Sequence[Filter],
    ledger: Ledger,
    notes: Sequence[str],
    **rest: Any,
) -> Reading:
    """The `Reading` of a table, of which the columns in `used` and in `filters` were read."""
    source = table.source
    used = dict(used) | {f.name: f.column for f in filters if f.column not in used.values()}
    chosen = {} if source.sheet is None else {"sheet": source.sheet}
    return Reading(
        path=source.name,
        columns={purpose: table.name(index) for purpose, index in used.items()},
        ignored=tuple(table.name(i) for i in table.indices if i not in used.values()),
        skipped=ledger.entries(),
        chosen=chosen | {each.name: each.value for each in filters},
        notes=(*ledger.notes, *notes),
        **rest,
    )
