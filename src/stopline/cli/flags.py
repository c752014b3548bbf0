"""Flags as the parameters that Typer reads, and the groups of them that programs share."""

import inspect
from collections.abc import Iterable, Mapping
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer

from stopline.cli.program import Command
from stopline.files.reading import FILE_OPTIONS
from stopline.inputs import table

REQUIRED = Parameter.empty


def parameter(name: str, annotation: Any, default: Any = None) -> Parameter:
    """One flag or argument, as `signed` takes it."""
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def option(
    names: str, kind: Any, metavar: str, text: str, default: Any = None, panel: str | None = None
) -> Parameter:
    """A flag with these `names`, separated by spaces. It is listed in the help's `panel`."""
    shown = isinstance(default, float)
    info = typer.Option(
        *names.split(), metavar=metavar, help=text, rich_help_panel=panel, show_default=shown
    )
    name = names.split()[0].split("/")[0].lstrip("-").replace("-", "_")
    return parameter(name, Annotated[kind | None, info], default)


def switch(name: str, text: str, panel: str | None = None) -> Parameter:
    """A flag that takes no value."""
    return option(name, bool, "", text, False, panel)


def argument(name: str, kind: Any, metavar: str, text: str, default: Any = REQUIRED) -> Parameter:
    """A word that is known by its place."""
    info = typer.Argument(metavar=metavar, help=text, show_default=False)
    return parameter(name, Annotated[kind | None, info], default)


def group(panel: str, entries: Mapping[str, table.Input]) -> list[Parameter]:
    """The flags for some entries of the table of inputs."""
    flags = []
    for key, entry in entries.items():
        kind: Any = entry.kind
        if table.dimension(key) or entry.size != 1:  # units and lists arrive as text
            kind = tuple[str, str] if entry.size == 2 else str
        names = table.flag(key) + f"/{table.flag(f'no_{key}')}" * (kind is bool)
        flags.append(option(names, kind, entry.metavar, entry.help, panel=panel))
    return flags


def signed(command: Command, parameters: Iterable[Parameter]) -> Command:
    """`command`, which takes any keywords, made to show Typer these `parameters`."""
    by_name = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
    command.__signature__ = inspect.Signature(by_name)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in by_name}
    return command


_SCENARIO = "A file with the flags' names as keys. Flags override it."
SCENARIO = [argument("scenario", Path, "SCENARIO.toml", _SCENARIO, None)]
CAR = group(
    'The car (in any consistent units, or with units such as "50 km/h")',
    table.CAR | table.CAR_OPTIONS,
)
LAW = [
    *group("The law of the time until green (give one)", table.LAWS),
    *group("More about the law", {k: x for k, x in table.DETAILS.items() if k not in FILE_OPTIONS}),
    *group("How to read a data file", {key: table.DETAILS[key] for key in FILE_OPTIONS}),
]
QP = "The QP"
_SOLVING = group(QP, table.SOLVING)
SOLVER, GRID = _SOLVING[:1], _SOLVING[1:]
_ADVISE = "Advise on the cells for an error of X times v_max (default 1e-4)."
TOL = [option("--tol", float, "X", _ADVISE, panel=QP)]
