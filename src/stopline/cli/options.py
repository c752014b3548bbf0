"""The flags that commands and benchmark scripts share, and their one error handler."""

import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stopline.errors import InvalidProblem, StoplineError
from stopline.files.output import check_outputs, figure_format, printable
from stopline.files.scenario import build_problem, flag, input_files, override, read_scenario

if TYPE_CHECKING:
    from stopline.problem import Problem

Command = Callable[..., Any]

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    """One flag or argument, as `with_parameters` takes it."""
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _group(panel: str, **flags: tuple[type, str, str]) -> list[inspect.Parameter]:
    group = []
    for key, (kind, metavar, text) in flags.items():
        name = f"{flag(key)}/--no-{key}" if kind is bool else flag(key)
        option = typer.Option(
            name, metavar=metavar or None, help=text, rich_help_panel=panel, show_default=False
        )
        group.append(parameter(key, Annotated[kind | None, option]))
    return group


_ScenarioFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="SCENARIO.toml",
        help="A file with the flags' names as keys. Flags override it.",
        show_default=False,
    ),
]
SCENARIO = [parameter("scenario", _ScenarioFile)]
CAR = _group(
    "The car (any consistent units)",
    alpha=(float, "A", "Greatest acceleration."),
    beta=(float, "B", "Greatest braking, as a positive number."),
    v_max=(float, "V", "Speed limit."),
    v0=(float, "V", "Speed now."),
    distance=(float, "D", "Distance to the stop line."),
)
LAW = _group(
    "The law of the time until green (give one)",
    uniform=(float, "Q", "Uniform between 0 and Q."),
    exponential=(float, "RATE", "Exponential, with mean 1/RATE."),
    countdown=(float, "T", "Known to be T."),
    scipy=(str, "NAME(...)", 'A SciPy distribution, such as "lomax(c=2.5, scale=20)".'),
    density=(str, "FORMULA", 'A density in t, such as "exp(-t**2/50)". It is normalised for you.'),
    until=(float, "Q", "Where the density of --density ends. By default it never does."),
    density_table=(Path, "FILE", "A table of times and densities, joined by straight lines."),
    steps=(bool, "", "Hold each density of --density-table until the next time."),
    red_times=(Path, "FILE", "Observed lengths of whole reds."),
    column=(str, "NAME", "The file's column of red times or densities, by name or number."),
)
SOLVER = _group(
    "The QP",
    solver=(str, "NAME", "auto (the default), pava, or any installed CVXPY QP solver."),
)
GRID = _group(
    "The QP",
    cells=(int, "N", "Solve on one uniform grid of N cells."),
    tol=(float, "X", "Refine the grid until the speed is within X times v_max (default 1e-4)."),
)

JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON object only.", rich_help_panel="Output")
]
CsvFlag = Annotated[
    Path | None,
    typer.Option("--csv", metavar="FILE", help="Write a CSV table.", rich_help_panel="Output"),
]
PlotFlag = Annotated[
    Path | None,
    typer.Option(
        "--plot", metavar="FILE", help="Write a figure: .png, .pdf, .svg.", rich_help_panel="Output"
    ),
]


@dataclass(frozen=True)
class Given:
    """What the user gave: `settings` is the scenario overridden by `flags`.

    `inputs` holds the scenario's file and every data file that it or a flag names.
    """

    settings: dict[str, Any]
    flags: dict[str, Any]
    scenario: Path | None
    inputs: list[Path]

    @functools.cached_property
    def problem(self) -> "Problem":
        """The problem that the settings describe."""
        return build_problem(self.settings)

    @property
    def in_si(self) -> bool:
        """Whether the numbers are known to be in metres and seconds."""
        return False

    def show(self) -> None:
        """Print what was understood: the law and the car."""
        from stopline.cli.terminal import print_facts

        print_facts(self.problem.facts())
        print()

    def to_dict(self) -> dict[str, Any]:
        """The keys that every command adds to its JSON, on what was understood."""
        return {}

    def check_outputs(self, *paths: Path | None, plot: Path | None = None) -> None:
        """Raise now, before any work, if an output cannot be written or would replace an input."""
        check_outputs([*paths, plot], self.inputs)
        if plot is not None:
            figure_format(plot)


def with_parameters(
    function: Command, name: str, shared: Iterable[inspect.Parameter], build: Command
) -> Command:
    """Show Typer the `shared` parameters in place of `name`, which gets ``build(**shared)``."""
    shared = list(shared)
    own = inspect.signature(function, eval_str=True).parameters.values()
    parameters = shared + [p.replace(kind=p.KEYWORD_ONLY) for p in own if p.name != name]

    @functools.wraps(function)
    def command(**values: Any) -> Any:
        built = build(**{p.name: values.pop(p.name) for p in shared})
        return function(**values, **{name: built})

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def takes(*groups: list[inspect.Parameter]) -> Callable[[Command], Command]:
    """Give a command these groups of flags. It receives them as its parameter `given`.

    >>> from stopline.files.scenario import build_law
    >>> @takes(SCENARIO, LAW)
    ... def mean(given: Given, json: JsonFlag = False) -> None:
    ...     print(build_law(given.settings).mean)
    """
    shared = [p for group in groups for p in group]
    return lambda function: with_parameters(function, "given", shared, _gather)


def _gather(scenario: Path | None = None, **values: Any) -> Given:
    flags = {key: value for key, value in values.items() if value is not None}
    written = read_scenario(scenario) if scenario else {}
    inputs = input_files(written) + input_files(flags) + ([scenario] if scenario else [])
    return Given(override(written, flags), flags, scenario, inputs)


def guarded(function: Command) -> Command:
    """Turn stopline's errors and Ctrl-C into a message on standard error and an exit code."""

    @functools.wraps(function)
    def command(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except StoplineError as error:
            message = f"Error: {error}"
            code = BAD_INPUT if isinstance(error, InvalidProblem) else FAILED
        except MemoryError:
            message, code = "Error: out of memory. Try fewer cells or a smaller file", FAILED
        except KeyboardInterrupt:
            message, code = "Interrupted", INTERRUPTED
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)
        raise typer.Exit(code)

    return command


def new_app(**options: Any) -> typer.Typer:
    """A Typer application with the project's settings."""
    return typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        **options,
    )


def launch(app: typer.Typer, name: str | None = None) -> None:
    """Run `app` as the program, whatever characters the terminal lacks."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    app(prog_name=name, windows_expand_args=False)  # a formula's * is no wildcard
