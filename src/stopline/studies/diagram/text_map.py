"""A phase diagram in letters, for a terminal."""

from string import ascii_uppercase

import numpy as np

from stopline.advice.words import pattern_text
from stopline.display.units import PLAIN, Units
from stopline.studies.diagram.record import PhaseDiagram, rows

MOST_ROWS, MOST_COLUMNS, MOST_PATTERNS = 21, 60, 12
SIGNS = {"infeasible": (".", "cannot stop"), "failed": ("?", "not solved"), "ok": ("*", "others")}


def text_map(diagram: PhaseDiagram, units: Units = PLAIN) -> list[str]:
    """The lines of a map with one letter a point, or a sample of the points, and of its key."""
    letters = dict(zip(diagram.patterns, ascii_uppercase[:MOST_PATTERNS], strict=False))
    table, columns = rows(diagram), _sample(len(diagram.distances), MOST_COLUMNS)
    width = MOST_COLUMNS // len(columns)
    lines = [f"{units.speed.named('v0,').rstrip(','):>9}"]
    for row in (table[i] for i in _sample(len(table), MOST_ROWS)[::-1]):
        signs = [letters.get(row[i].pattern) or SIGNS[row[i].status][0] for i in columns]
        lines.append(
            f"{row[0].v0 / units.speed.size:9.4g} |{''.join(sign * width for sign in signs)}"
        )
    first, last = (units.length.text(diagram.distances[i], 4) for i in (0, -1))
    middle = "distance".center(width * len(columns) - len(first) - len(last))
    lines += [f"{'':11}{first}{middle}{last}", ""]
    for pattern, letter in letters.items():
        lines.append(f"{letter} {diagram.patterns[pattern]:7,}  {pattern_text(pattern)}")
    for status, (sign, meaning) in SIGNS.items():
        if count := sum(p.status == status and p.pattern not in letters for p in diagram.points):
            lines.append(f"{sign} {count:7,}  {meaning}")
    return lines


def _sample(count: int, most: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()
