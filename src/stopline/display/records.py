"""What a result offers, so that one function can write it as JSON, CSV, a figure and text.

A record has `to_dict` for --json, `to_rows` for --csv and `to_figure` for --plot, as far as its
command has those flags. What people read is a `Page`.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

# A row is a mapping from the name of a column to its value.
Rows = Sequence[Mapping[str, Any]]


class Table(NamedTuple):
    """Rows for people: these `columns` (by default all), with `digits` significant digits."""

    rows: Rows
    columns: Sequence[str] | None = None
    digits: int = 6


# What people read, in order: lines of text ("" is a blank one), names with their values, tables.
Page = Iterable[str | Mapping[str, Any] | Table]
