"""The table of phases, with long runs of short phases folded into one row each."""

from itertools import groupby
from typing import Any

import numpy as np

from stopline.advice.words import phase_words, rounded
from stopline.solution import Solution

MOST_ROWS = 12
SHORTEST_RUN = 3
# A phase is short below this share of the time in which the speed changes.
SHORT = 0.1
# A dip or a peak is shown from this share of the top speed: less is the error of a usual grid.
VISIBLE = 1e-3


def folded(solution: Solution) -> list[range]:
    """The indices of the phases in each row. The last change of speed keeps a row of its own."""
    phases = solution.phases
    rows = [range(i, i + 1) for i in range(len(phases))]
    changing = [i for i, p in enumerate(phases) if p.kind not in ("vmax", "coast", "stop")]
    short = SHORT * (sum(phases[i].duration for i in changing) or solution.end_time)
    last = max([len(phases) - 2, *changing])
    while len(rows) > MOST_ROWS:
        rows, foldable = [], [i < last and p.duration <= short for i, p in enumerate(phases)]
        for fold, group in groupby(range(len(phases)), foldable.__getitem__):
            run = list(group)
            if fold and len(run) >= SHORTEST_RUN:
                rows.append(range(run[0], run[-1] + 1))
            else:
                rows += [range(i, i + 1) for i in run]
        short *= 1.5
    return rows


def phase_rows(solution: Solution, *, fold: bool = True) -> list[dict[str, Any]]:
    """Rows with the times, speeds and position of each phase, and any dip or peak within it."""
    phases, words = solution.phases, phase_words(solution)
    groups = folded(solution) if fold else [range(i, i + 1) for i in range(len(phases))]
    reached = solution.position([min(phase.end, solution.end_time) for phase in phases])
    rows = []
    for group in groups:
        first, last = phases[group[0]], phases[group[-1]]
        if len(group) == 1:
            number, name = f"{group.stop}", f"{words[first.kind]} ({first.kind})"
        else:
            kinds = ", ".join(dict.fromkeys(phases[i].kind for i in group))
            number, name = f"{group.start + 1}-{group.stop}", f"{len(group):,} short ({kinds})"
        row: dict[str, Any] = {"#": number, "phase": name, "start": first.start, "end": last.end}
        row |= {"v start": first.v_start, "v end": last.v_end, "x end": reached[group[-1]]}
        turns = _turns(solution, first.start, min(last.end, solution.end_time))
        rows.append(row | ({"within": turns} if turns else {}))
    return rows


def _turns(solution: Solution, start: float, end: float) -> str:
    """The lowest dip and the highest peak between two times.

    `speed_ranges` would miss a dip in a phase that ends slower still. Only a plan on a grid has
    any, since the exact solver's arcs always fall.
    """
    if (grid := solution.grid) is None:
        return ""
    v = solution.velocity([start, *grid[slice(*grid.searchsorted([start, end]))], end])
    found = []
    for sign, name in ((1, "dip to"), (-1, "peak")):
        u = sign * v
        rim = np.minimum(np.maximum.accumulate(u), np.maximum.accumulate(u[::-1])[::-1])
        if (sunk := rim - u > VISIBLE * solution.problem.top_speed).any():
            found.append(f"{name} {rounded(sign * u[sunk].min())}")
    return ", ".join(found)
