"""``stopline examples``."""

import shlex
from pathlib import Path

from stopline.cli.terminal import print_page
from stopline.display.records import Table
from stopline.files.examples import write_examples


def examples(folder: Path) -> None:
    """Write the examples, and say how to try one."""
    rows = [{"file": path, "outcome": outcome} for path, outcome in write_examples(folder).items()]
    source = f"The source and licence of the red times: {folder / 'signals' / 'README.md'}"
    first = shlex.quote(str(folder / "scenarios" / "paper.toml"))
    print_page([Table(rows), source, f"Try: stopline solve {first}"])
