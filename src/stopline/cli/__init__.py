"""The ``stopline`` command. Each subcommand has a module of its own."""

import os
import pkgutil
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from stopline.cli import commands
from stopline.cli.options import guarded, launch, new_app

# The order in which a new user needs them. Any other command comes after these.
ORDER = (
    *("solve", "compare", "examples", "validate"),
    *("converge", "sweep", "diagram", "score", "bench", "export"),
)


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
_found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
for name in sorted(_found, key=lambda name: (*ORDER, name).index(name)):
    app.command()(guarded(getattr(import_module(f"{commands.__name__}.{name}"), name)))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"stopline {metadata.version('stopline')}")
        raise typer.Exit


@app.callback()
def _stopline(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """The fastest way through a traffic light whose remaining red time is random."""


def main() -> None:
    """Run the command line."""
    # Figures only go to files, whatever display or back end the environment names.
    os.environ["MPLBACKEND"] = "agg"
    launch(app, "stopline")
