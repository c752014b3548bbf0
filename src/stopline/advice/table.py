"""The table of phases, with long runs of short phases folded into one row each."""

from itertools import groupby
from typing import Any

import numpy as np

from stopline.advice.words import phase_words, switch_text
from stopline.display.units import PLAIN, SI, Unit, Units, rounded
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


def phase_rows(
    solution: Solution, *, fold: bool = True, units: Units = PLAIN
) -> list[dict[str, Any]]:
    """Rows with the times, speeds and position of each phase, and any dip or peak within it.

    On a grid the switch velocity is text, since only some of its digits are known.
    """
    phases, words = solution.phases, phase_words(solution)
    groups = folded(solution) if fold else [range(i, i + 1) for i in range(len(phases))]
    reached = solution.position([min(phase.end, solution.end_time) for phase in phases])
    speeds: list[float | str | None] = [phase.v_start / units.speed.size for phase in phases]
    speeds.append(phases[-1].v_end / units.speed.size)
    if (switch := solution._switch_phase) and solution.grid is not None:
        speeds[phases.index(switch)] = switch_text(solution, Unit("", units.speed.size))
    v, x = (f" ({unit.name})" * (units not in (PLAIN, SI)) for unit in (units.speed, units.length))
    rows = []
    for group in groups:
        first, last = phases[group[0]], phases[group[-1]]
        if len(group) == 1:
            number, name = f"{group.stop}", f"{words[first.kind]} ({first.kind})"
        else:
            kinds = ", ".join(dict.fromkeys(phases[i].kind for i in group))
            number, name = f"{group.start + 1}-{group.stop}", f"{len(group):,} short ({kinds})"
        row: dict[str, Any] = {"#": number, "phase": name, "start": first.start, "end": last.end}
        row |= {f"v start{v}": speeds[group.start], f"v end{v}": speeds[group.stop]}
        row[f"x end{x}"] = reached[group[-1]] / units.length.size
        if len(group) > 1 or first.kind in ("el", "jerk"):  # any other only cuts a corner
            turns = _turns(solution, first.start, min(last.end, solution.end_time), units.speed)
            row |= {"within": turns} if turns else {}
        rows.append(row)
    return rows


def _turns(solution: Solution, start: float, end: float, unit: Unit) -> str:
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
            found.append(f"{name} {rounded(sign * u[sunk].min() / unit.size)}")
    return ", ".join(found)
