"""What a release offers: its names, arguments, attributes, flags and output keys, as plain data.

It uses only what is promised, so it can describe the latest release too. See README.md.
"""

import csv
import dataclasses
import inspect
import json
import runpy
import sys
import tempfile
from argparse import ArgumentParser
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from unittest import mock

import typer
from scipy.io import loadmat
from typer.main import get_command
from typer.testing import CliRunner

import stopline
from stopline.cli import app

# Promised by docs/api.md, beside the names of stopline.__all__.
ELSEWHERE = {
    "stopline.files.readers": ["read_red_times", "read_density_table", "read_file"],
    "stopline.files.reading": ["ReadingWarning"],
    "stopline.plots.tank": [
        *("plot_tank", "plot_comparison", "plot_error"),
        *("plot_density", "plot_acceleration", "plot_distance"),
    ],
}
PROBLEM = "--exponential 0.2 --alpha 2 --beta 4 --v-max 15 --v0 12 --distance 100"
# A run that needs a problem and names none gets PROBLEM. FILES is a folder with these files.
FILES = {"reds.csv": "red\n40\n50\n", "uniform.csv": "t,v\n0,12\n1,0\n"}
RUNS = (
    "solve --solver pava",
    "solve --exact",
    "compare --solver pava",
    "validate --solver pava",
    "converge --solver pava --max-cells 80",
    "sweep --solver exact --jobs 1",
    "diagram --solver exact --resolution 2 --jobs 1",
    "solve --exact --red-times FILES/reds.csv --alpha 2 --beta 4 --v-max 15 --v0 9 --distance 90m",
    "score FILES/uniform.csv",
    "bench FILES --cases uniform --alone",
)


def public_objects():
    modules = {"stopline": stopline.__all__} | ELSEWHERE
    return [f"{module}.{name}" for module, names in modules.items() for name in names]


def describe(path):
    """A function's arguments, or a class's arguments, bases and attributes."""
    module, name = path.rsplit(".", 1)
    thing = getattr(import_module(module), name)
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)}
    bases = [base.__name__ for base in thing.__mro__[1:]]
    if issubclass(thing, Exception):
        return {"bases": bases}
    names = {*dir(thing), *(n for base in thing.__mro__ for n in inspect.get_annotations(base))}
    if thing is stopline.SweepFile:
        names |= set(vars(thing("a.csv")))
    names = sorted(name for name in names if not name.startswith("_"))
    methods = [name for name in names if inspect.isfunction(getattr(thing, name, None))]
    return {
        "arguments": arguments(thing),
        "bases": [base for base in bases if base in stopline.__all__],
        "attributes": names,
        "methods": {name: arguments(getattr(thing, name)) for name in methods},
        "abstract": sorted(getattr(thing, "__abstractmethods__", ())),
        "dataclass": dataclasses.is_dataclass(thing),
    }


def arguments(function):
    """For each argument: how it is passed, its place if it has one, and its default."""
    found = {}
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        how = p.kind.description if p.kind >= p.VAR_POSITIONAL else f"{p.kind.description} {place}"
        required = p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        default = "none" if p.default is p.empty else repr(p.default)
        found[p.name] = f"{how}, {'required' if required else f'default {default}'}"
    return found


def flags(command):
    """For each flag, and each argument by its place: how many values it takes."""
    found, place = {}, 0
    for p in command.params:
        takes = f"takes {0 if getattr(p, 'is_flag', False) else p.nargs}"
        names = [*p.opts, *p.secondary_opts]
        if p.param_type_name == "argument":
            names, place = [f"argument {place}"], place + 1
        found |= dict.fromkeys(names, takes + ", required" * p.required)
    return found


@cache
def command_flags():
    group = get_command(app)
    return {"": flags(group)} | {name: flags(one) for name, one in group.commands.items()}


def script_flags(path):
    """The flags of a script, which is stopped just before it would read them."""
    with (
        mock.patch.object(typer.Typer, "__call__", autospec=True) as start,
        mock.patch.object(ArgumentParser, "parse_args", autospec=True) as parse,
        suppress(StopIteration),
    ):
        parse.side_effect = StopIteration
        runpy.run_path(str(path), run_name="__main__")
    if parse.called:
        actions = parse.call_args.args[0]._actions
        return {flag: f"takes {int(a.nargs != 0)}" for a in actions for flag in a.option_strings}
    return flags(get_command(start.call_args.args[0]))


def invoke(*words):
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def keys(value, above=""):
    """Every key of some JSON, with the keys above it."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, above)}
    if not isinstance(value, dict):
        return set()
    return {k for key, item in value.items() for k in (above + key, *keys(item, f"{above}{key}."))}


def outputs(run, folder):
    """The JSON keys and CSV columns of a command."""
    for name, text in FILES.items():
        Path(folder, name).write_text(text)
    words = [word.replace("FILES", str(folder)) for word in run.split()]
    words += PROBLEM.split() * (words[0] != "bench" and "--alpha" not in words)
    if words[0] == "score":
        return {"json": sorted(keys(json.loads(invoke(*words, "--json"))))}
    table = Path(folder, "table.csv")
    printed = invoke(*words, "--json", "--csv", table)
    columns = next(csv.reader(table.read_text("utf-8").splitlines()))
    return {"json": sorted(keys(json.loads(printed))), "csv": sorted(columns)}


def returned():
    """The attributes of what functions return, where its class is not exported."""
    car = {"distance": 100, "v0": 12, "v_max": 15, "alpha": 2, "beta": 4}
    problem = stopline.Problem(law=stopline.Exponential(0.2), **car)
    diagram = stopline.phase_diagram(problem, resolution=2, solver="exact")
    things = {
        "converge": stopline.converge(problem, solver="pava", max_cells=80),
        "phase_diagram": diagram,
        "phase_diagram.points": diagram.points[0],
        "suite": stopline.suite("uniform"),
        "benchmark": stopline.benchmark(stopline.solve_exact, "uniform", time_limit=None),
        "sweep": stopline.sweep(problem, solver="exact"),
        "Model": stopline.Model(problem, cells=10),
    }
    return {name: [a for a in dir(thing) if a[0] != "_"] for name, thing in things.items()}


def read_mat(path):
    return {name: x for name, x in loadmat(path, squeeze_me=True).items() if name[0] != "_"}


def survey(benchmarks):
    scripts, runs = sorted(benchmarks.glob("[!_]*.py")), {}
    for run in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            runs[run] = outputs(run, folder)
    return {
        "python": {path: describe(path) for path in public_objects()},
        "commands": command_flags(),
        "scripts": {path.name: script_flags(path) for path in scripts},
        "outputs": runs,
        "returned": returned(),
    }


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    print(json.dumps(survey(Path(sys.argv[1])), indent=1))
