"""The ``stopline`` command. Each subcommand has a module of its own."""

import pkgutil
from importlib import import_module, metadata
from typing import Annotated

import typer

from stopline.cli import commands
from stopline.cli.options import guarded, launch, new_app

app = new_app(no_args_is_help=True)
for name in (module.name for module in pkgutil.iter_modules(commands.__path__)):
    app.command()(guarded(getattr(import_module(f"{commands.__name__}.{name}"), name)))


def _show_version(wanted: bool) -> None:
    if wanted:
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
    launch(app, "stopline")
