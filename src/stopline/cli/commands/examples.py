"""``stopline examples``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[
    Path,
    typer.Argument(metavar="DIR", help="Where to write. It is made if needed.", show_default=False),
]


def examples(folder: Folder) -> None:
    """Write the example scenarios and their data into a folder. Nothing is overwritten."""
    from stopline.cli.terminal import print_table
    from stopline.files.examples import write_examples
    from stopline.files.output import printable

    outcomes = write_examples(folder)
    print_table([{"file": path, "outcome": outcome} for path, outcome in outcomes.items()])
    first = shlex.quote(str(folder / "scenarios" / "paper.toml"))
    print(printable(f"The source and licence of the red times: {folder / 'signals' / 'README.md'}"))
    print(printable(f"Try: stopline solve {first}"))
