"""Printing for people. Nothing printed here is read as Rich markup.

Every command imports this module at the start, so it loads what it needs only when it prints.
"""

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.table import Table

    from stopline.files.output import Rows

# A pipe has no width, and a wrapped row would be hard to search.
PIPE_WIDTH = 250


def print_table(rows: "Rows", columns: Sequence[str] | None = None, digits: int = 6) -> None:
    """Print rows as a table, with numbers to `digits` significant digits."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from stopline.files.output import cell_text, columns_of, is_numeric

    columns = columns_of(rows) if columns is None else columns
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        table.add_column(
            Text(name), justify="right" if is_numeric(rows, name) else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(cell_text(row.get(name), digits)) for name in columns))
    _print(table)


def print_facts(facts: Mapping[str, Any]) -> None:
    """Print names and values in two columns, leaving out values that are None."""
    from rich.table import Table
    from rich.text import Text

    from stopline.files.output import cell_text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in facts.items():
        if value is not None:
            lines = value.split("\n") if isinstance(value, str) else [value]
            table.add_row(Text(name), Text("\n".join(map(cell_text, lines))))
    _print(table)


def _print(table: "Table") -> None:
    from rich.console import Console

    console = Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    with console.capture() as capture:
        console.print(table)
    print(*(line.rstrip() for line in capture.get().splitlines()), sep="\n")
