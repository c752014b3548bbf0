"""The ``stopline`` command: the table of its subcommands and their flags.

The work of each is the function NAME of ``commands/NAME.py``. That module is imported only when
it runs, so no help text waits for a numerical library.
"""

import os
from functools import partial
from importlib import import_module, metadata
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from stopline.cli import flags
from stopline.cli.flags import GRID, QP, SOLVER, TOL, argument, option, switch
from stopline.cli.program import guarded, launch, new_app
from stopline.inputs.table import FURTHEST, UP_TO


class _Overview(TyperGroup):
    """The list of commands in plain text, since loading Rich would take a third of the time."""

    def __init__(self, **settings: Any) -> None:
        settings["rich_markup_mode"] = None
        super().__init__(**settings)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows = [(name, one.get_short_help_str(200)) for name, one in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(rows)


app = new_app(
    cls=_Overview,
    no_args_is_help=True,
    epilog="Start with `stopline solve --help`, which lists the flags for a car and a light.",
)


def _add(name: str, text: str, parameters: list[Parameter]) -> None:
    def run(**values: Any) -> None:
        getattr(import_module(f"stopline.cli.commands.{name}"), name)(**values)

    app.command(name, help=text)(guarded(flags.signed(run, parameters)))


_output = partial(option, panel="Output")
PROBLEM = [*flags.SCENARIO, *flags.CAR, *flags.LAW]
SOLVED = [*PROBLEM, *SOLVER, *GRID]
JSON = switch("--json", "Print one JSON object only.", "Output")
CSV = _output("--csv", Path, "FILE", "Write a CSV table.")
PLOT = _output("--plot", Path, "FILE", "Write a figure: .png, .pdf, .svg.")
OUTPUTS = [JSON, CSV, PLOT]
PLAN = [
    _output("--panels", list[str], "NAMES", "Add density, acceleration, distance, all or none."),
    switch("--all-phases", "Give every phase a row.", "Output"),
]
EXACT = switch("--exact", "The analytical solver, with no grid. The same as --solver exact.", QP)
JOBS = option("--jobs", int, "N", "Processes to use. By default, one a core.")
SLACK = option("--tol", float, "X", "The share by which a limit may be passed.", 1e-3)

# In the order in which a new user needs them.
_add(
    "solve",
    "Find how to drive while the light is red, and the delay to expect.",
    [*SOLVED, EXACT, *OUTPUTS, *PLAN],
)
_add(
    "compare",
    "Solve on a grid and exactly, and check that the two agree.\n\n"
    "Where no exact solver applies, the second opinion comes from the solver chain.",
    [*SOLVED, *OUTPUTS, *PLAN],
)
_add(
    "curve",
    "Find where plans switch from easing off to full braking: the paper's v_c for your density.\n\n"
    "It needs a law whose density never rises, --alpha, --beta and --v-max. The curve is checked "
    "against the QP from several starts, and from --v0 and --distance if you give both. The exit "
    "code is 1 if a plan's switch misses the curve.",
    [
        *flags.group("Options", {"up_to": UP_TO}),
        option("--points", int, "N", "Points along the curve (default 200).", 200),
        *SOLVED,
        *OUTPUTS,
    ],
)
_add(
    "examples",
    "Write the example scenarios and their data into a folder. Nothing is overwritten.",
    [argument("folder", Path, "DIR", "Where to write. It is made if needed.")],
)
_add(
    "validate",
    "Check the QP against the exact solver, on the built-in cases or on your own problem.\n\n"
    "Each is solved on a fixed grid and on a refined one. The exit code is 1 on a disagreement.",
    [*SOLVED, switch("--quick", "Run only the first built-in case of each regime."), JSON, CSV],
)
_add(
    "converge",
    "Measure the error against the number of cells, and advise on a grid.",
    [
        *(*PROBLEM, *SOLVER, *TOL, *OUTPUTS),
        option("--max-cells", int, "N", "Largest uniform grid to try (default 4000).", panel=QP),
    ],
)
_VARY = "Try these values of a key or of a name in the law, or KEY=FROM:TO:STEP."
_add(
    "sweep",
    "Solve every combination of some values, from --vary or a scenario's lists and ranges.",
    [
        option("--vary", list[str], "KEY=A,B,C", _VARY),
        *(*SOLVED, JOBS, JSON, PLOT),
        option("--scheduler", str, "ADDRESS", "Use this running Dask cluster instead."),
        _output("--csv", Path, "FILE", "Write the table, and FILE.journal to resume from."),
        _output("--animate", Path, "FILE", "Write the plans as an animation: .html or .gif."),
    ],
)
_add(
    "diagram",
    "Map the pattern of the best plan over every speed and distance at the start.\n\n"
    "It needs a law, --alpha, --beta and --v-max. With --v0 and --distance, that start is marked.",
    [
        option("--resolution", int, "N", "Steps along each axis. By default, 10 to 40."),
        *flags.group("Options", {"furthest": FURTHEST}),
        *(*SOLVED, JOBS, *OUTPUTS),
    ],
)
_add(
    "score",
    "Measure your own trajectory against the optimum, and list the limits that it breaks.",
    [
        argument("trajectory", Path, "TRAJECTORY", "A table of times t and speeds v."),
        option("--case", str, "NAME", "Take the problem from the suite instead."),
        option("--columns", str, "T,V", "The columns of times and speeds, by name or number."),
        switch("--require-legal", "Exit with 1 if the trajectory is not legal."),
        *(*PROBLEM, SLACK, JSON, PLOT),
    ],
)
_ENTRANTS = (
    "A solver or controller, or a folder of trajectories named CASE.csv. "
    "Give several to compare them."
)
_CASES = (
    "Names, grades, tracks, patterns or the set feedback, as in easy,jerk,signal_*. "
    "By default, the whole suite."
)
_BESIDE = (
    "What to run beside yours, in place of chain,auto: those, pava, exact, the baselines "
    "late_braking, constant, idm, mpc and optimal_policy, or baselines for all five."
)
_add(
    "bench",
    "Score your own solver on the suite, beside stopline's.",
    [
        argument("entrants", list[str], "FILE.py:FUNCTION|FOLDER", _ENTRANTS),
        option("--cases --case", list[str], "NAMES", _CASES),
        option("--time-limit", float, "S", "Seconds for each case.", 60.0),
        option("--beside", list[str], "NAMES", _BESIDE),
        switch("--alone", "Leave out stopline's own solvers."),
        *(SLACK, *OUTPUTS),
        _output("--out", Path, "DIR", "Write a report with every table and file."),
    ],
)
_add(
    "export",
    "Write the QP and its verified optimum, as a test case for other solvers.",
    [*SOLVED, _output("--out", Path, "FILE.mat", "The file to write.", flags.REQUIRED)],
)
_add(
    "suite",
    "List the benchmark's problems, or write them as plain files for other languages.",
    [argument("folder", Path, "DIR", "Write the problems and their optima here.", None)],
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stopline {metadata.version('stopline')}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_show_version, help="Print the version.")


@app.callback()
def _stopline(version: Annotated[bool, _VERSION] = False) -> None:
    """The fastest way through a traffic light whose remaining red time is random."""


def main() -> None:
    """Run the command line."""
    # Figures only go to files, whatever display or back end the environment names.
    os.environ["MPLBACKEND"] = "agg"
    launch(app, "stopline")
