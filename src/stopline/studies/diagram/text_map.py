"""A phase diagram in letters, for a terminal."""

from collections import Counter
from string import ascii_uppercase

import numpy as np

from stopline.advice.words import pattern_text
from stopline.display.units import PLAIN, Units
from stopline.studies.diagram.record import PhaseDiagram, Point, rows
from stopline.studies.paper import Order

# The map fits a terminal of 80 by 24 characters.
MOST_ROWS = 21
MOST_COLUMNS = 60
# The commonest patterns get a letter each.
MOST_PATTERNS = 12
# Any other point gets the sign of its status.
SIGNS = {"infeasible": ".", "failed": "?", "ok": "*"}
MEANINGS = {"infeasible": "cannot stop", "failed": "not solved", "ok": "others"}


def text_map(diagram: PhaseDiagram, units: Units = PLAIN) -> list[str]:
    """The lines of a map with one letter a point, or a sample of the points, and of its key."""
    letters = dict(zip(diagram.patterns, ascii_uppercase[:MOST_PATTERNS], strict=False))
    table = rows(diagram)
    columns = _sample(len(diagram.distances), MOST_COLUMNS)
    width = MOST_COLUMNS // len(columns)  # of one point

    heading = units.speed.named("v0,").rstrip(",")
    lines = [f"{heading:>9}"]
    for i in reversed(_sample(len(table), MOST_ROWS)):
        row = table[i]
        signs = "".join(_sign(row[column], letters) * width for column in columns)
        lines.append(f"{row[0].v0 / units.speed.size:9.4g} |{signs}")

    nearest = units.length.text(diagram.distances[0], 4)
    furthest = units.length.text(diagram.distances[-1], 4)
    middle = "distance".center(width * len(columns) - len(nearest) - len(furthest))
    lines.append(f"{'':11}{nearest}{middle}{furthest}")
    return [*lines, "", *_key(diagram, letters)]


def _sign(point: Point, letters: dict[Order, str]) -> str:
    return letters.get(point.pattern, SIGNS[point.status])


def _key(diagram: PhaseDiagram, letters: dict[Order, str]) -> list[str]:
    """A line for each letter and sign in use, with its number of points and its meaning."""
    lines = []
    for pattern, letter in letters.items():
        lines.append(f"{letter} {diagram.patterns[pattern]:7,}  {pattern_text(pattern)}")
    unlettered = Counter(point.status for point in diagram.points if point.pattern not in letters)
    for status, sign in SIGNS.items():
        if unlettered[status]:
            lines.append(f"{sign} {unlettered[status]:7,}  {MEANINGS[status]}")
    return lines


def _sample(count: int, most: int) -> list[int]:
    """At most so many of ``range(count)``, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
