"""Printing for people. Nothing printed here is read as Rich markup."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from rich import box, table
from rich.console import Console
from rich.text import Text

from stopline.display.records import Page, Rows, Table
from stopline.files.output import cell_text, columns_of, is_numeric, printable

# A pipe has no width, and a wrapped row would be hard to search.
PIPE_WIDTH = 250


def print_page(page: Page) -> None:
    """Print lines, facts and tables, in order."""
    for part in page:
        if isinstance(part, str):
            print(printable(part))
        elif isinstance(part, Table):
            print_table(*part)
        else:
            print_facts(part)


def print_table(rows: Rows, columns: Sequence[str] | None = None, digits: int = 6) -> None:
    """Print rows as a table, with numbers to `digits` significant digits."""
    columns = columns_of(rows) if columns is None else columns
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        numeric = is_numeric(rows, name)
        grid.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(cell_text(row.get(name), digits)) for name in columns))
    _print(grid)


def print_facts(facts: Mapping[str, Any]) -> None:
    """Print names and values in two columns, leaving out values that are None."""
    grid = table.Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for name, value in facts.items():
        if value is not None:
            lines = value.split("\n") if isinstance(value, str) else [value]
            grid.add_row(Text(name), Text("\n".join(map(cell_text, lines))))
    _print(grid)


def _print(grid: table.Table) -> None:
    console = Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    with console.capture() as capture:
        console.print(grid)
    print(*(line.rstrip() for line in capture.get().splitlines()), sep="\n")
