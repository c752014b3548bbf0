"""The ``stopline`` command. Each subcommand has a module of its own."""

from importlib import metadata
from typing import Annotated

import typer

from stopline.cli import compare, converge, export, solve, sweep
from stopline.cli.options import guarded, launch, new_app

app = new_app(no_args_is_help=True)
for command in (solve.solve, compare.compare, converge.converge, sweep.sweep, export.export):
    app.command()(guarded(command))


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
