"""The flags that commands and benchmark scripts share, and their one error handler."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from stopline.cli.given import Given
from stopline.cli.streams import OutputLost, protect_streams
from stopline.errors import InvalidProblem, StoplineError
from stopline.files.output import printable
from stopline.files.quantities import DIMENSIONS, flag, from_text, to_si
from stopline.files.reading import FILE_OPTIONS

# Our programs only write figures to files, and Matplotlib cannot even be imported if this names a
# back end that is missing. A script may import it before it calls anything here.
if "MPLBACKEND" in os.environ:
    os.environ["MPLBACKEND"] = "agg"

Command = Callable[..., Any]

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    """One flag or argument, as `with_parameters` takes it."""
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _group(panel: str, **flags: tuple[Any, str, str]) -> list[inspect.Parameter]:
    group = []
    for key, (kind, metavar, text) in flags.items():
        name = f"{flag(key)}/{flag(f'no_{key}')}" if kind is bool else flag(key)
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
# A number that may have a unit arrives as text.
CAR = _group(
    'The car (in any consistent units, or with units such as "50 km/h")',
    alpha=(str, "A", "Greatest acceleration."),
    beta=(str, "B", "Greatest braking, as a positive number."),
    v_max=(str, "V", "Speed limit."),
    v0=(str, "V", "Speed now."),
    distance=(str, "D", "Distance to the stop line."),
    safe=(bool, "", "Stay able to stop, should the red outlast the law."),
    jerk=(str, "J", "Greatest rate of change of the acceleration."),
    alpha_at_v_max=(str, "A", "The greatest acceleration fades from alpha at rest to this."),
    energy_price=(str, "W", "The delay that one J/kg of energy lost in the brakes is worth."),
)
LAW = [
    *_group(
        "The law of the time until green (give one)",
        uniform=(str, "Q", "Uniform between 0 and Q."),
        exponential=(str, "RATE", "Exponential, with mean 1/RATE."),
        countdown=(str, "T", "Known to be T."),
        window=(tuple[str, str], "EARLIEST LATEST", "A forecast: uniform between two times."),
        discrete=(str, "TIMES", 'One of these times, such as "15, 25".'),
        scipy=(str, "NAME(...)", 'A SciPy distribution, such as "lomax(c=2.5, scale=20)".'),
        density=(str, "FORMULA", 'A density in t, such as "exp(-t**2/50)". It is normalised.'),
        density_table=(Path, "FILE", "A table of times and densities, joined by straight lines."),
        red_times=(Path, "FILE", "Observed reds: lengths, starts and ends, or a controller's log."),
    ),
    *_group(
        "More about the law",
        elapsed=(
            str,
            "S",
            "With --red-times, the red began S ago. With another law, S has passed on its clock "
            "and the light is still red.",
        ),
        smooth=(str, "S", "Blur each red of --red-times by a normal kernel of this deviation."),
        likely=(str, "T", "Make --window a triangle with its peak at T."),
        weights=(str, "WEIGHTS", 'How likely each time of --discrete is, such as "1, 3".'),
        until=(str, "Q", "Where the density of --density ends. By default it never does."),
        steps=(bool, "", "Hold each density of --density-table until the next time."),
    ),
    *_group(
        "How to read the law's file",
        **{key: (option.kind, option.metavar, option.help) for key, option in FILE_OPTIONS.items()},
    ),
]
SOLVER = _group(
    "The QP",
    solver=(str, "NAME", "auto (the default), chain, pava, exact, or a CVXPY solver of QPs."),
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


def with_parameters(
    function: Command, name: str, shared: Iterable[inspect.Parameter], build: Command
) -> Command:
    """Show Typer the `shared` parameters in place of `name`, which gets ``build(**shared)``."""
    shared = list(shared)
    own = inspect.signature(function, eval_str=True).parameters.values()

    @functools.wraps(function)
    def command(**values: Any) -> Any:
        built = build(**{p.name: values.pop(p.name) for p in shared})
        return function(**values, **{name: built})

    return _signed(command, shared + [p for p in own if p.name != name])


def takes(*groups: list[inspect.Parameter]) -> Callable[[Command], Command]:
    """Give a command these groups of flags. It receives them as its parameter `given`.

    A flag of the command's own takes a unit too, if `DIMENSIONS` has its name. If the command
    does not say how units and files were read, that is printed after it.

    >>> from stopline.files.scenario import build_law
    >>> @takes(SCENARIO, LAW)
    ... def mean(given: Given, json: JsonFlag = False) -> None:
    ...     print(build_law(given.settings).mean)
    """
    shared = [p for group in groups for p in group]

    def decorate(function: Command) -> Command:
        own = inspect.signature(function, eval_str=True).parameters
        measured = [name for name in own if name in DIMENSIONS]

        @functools.wraps(function)
        def command(**values: Any) -> Any:
            texts = {name: values[name] for name in measured if values[name] is not None}
            given = Given.gathered({p.name: values.pop(p.name) for p in shared}, texts)
            values |= to_si({name: from_text(name, text) for name, text in texts.items()})
            result = function(given=given, **values)
            if not values.get("json"):
                given.show_untold()
            return result

        rest = [_as_text(p) if p.name in measured else p for p in own.values() if p.name != "given"]
        return _signed(command, [*shared, *rest])

    return decorate


def _as_text(number: inspect.Parameter) -> inspect.Parameter:
    return number.replace(annotation=Annotated[str | None, number.annotation.__metadata__[0]])


def _signed(command: Command, parameters: list[inspect.Parameter]) -> Command:
    by_name = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
    command.__signature__ = inspect.Signature(by_name)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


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
    """Run `app` as the program, whatever becomes of its output."""
    protect_streams()
    try:
        try:
            app(prog_name=name, windows_expand_args=False)  # a formula's * is no wildcard
        finally:
            sys.stdout.flush()
    except OutputLost as lost:
        sys.stdout = sys.__stdout__  # which Python can flush on its way out
        if lost.reader_left:  # as in `stopline ... | head`, where a message would be noise
            sys.exit(FAILED)
        print(f"Error: {lost}", file=sys.stderr)
        sys.exit(BAD_INPUT)
