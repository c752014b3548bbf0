"""The table of phases, with long runs of short phases folded into one row each."""

from itertools import pairwise
from typing import Any

import numpy as np

from stopline.advice.words import phase_words, switch_text
from stopline.display.units import PLAIN, SI, Unit, Units, rounded
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.trajectory.stretches import run_edges

# A plan with more phases than this is folded,
MOST_ROWS = 8
# until its table has no more rows than this.
MOST_FOLDED_ROWS = 6
# Folding fewer phases than this would save too little.
SHORTEST_RUN = 3
# A phase is short below this share of the time in which the speed changes.
SHORT = 0.1
# That share grows by this factor, for as long as there are too many rows.
GROWTH = 1.5
# A dip or a peak is shown from this share of the top speed: less is the error of a usual grid.
VISIBLE = 1e-3


def folded(solution: Solution) -> list[range]:
    """The indices of the phases in each row. The last phase keeps a row of its own."""
    phases = solution.phases
    rows = _a_row_each(range(len(phases)))
    if len(rows) <= MOST_ROWS:
        return rows
    changing = [phase for phase in phases if phase.kind not in ("vmax", "coast", "stop")]
    short = SHORT * (sum(phase.duration for phase in changing) or solution.end_time)
    while len(rows) > MOST_FOLDED_ROWS:
        foldable = [phase.duration <= short for phase in phases[:-1]] + [False]
        rows = []
        for start, end in pairwise(run_edges(np.array(foldable))):
            run = range(start, end)
            if foldable[start] and len(run) >= SHORTEST_RUN:
                rows.append(run)
            else:
                rows += _a_row_each(run)
        short *= GROWTH
    return rows


def _a_row_each(phases: range) -> list[range]:
    return [range(i, i + 1) for i in phases]


def phase_rows(
    solution: Solution, *, fold: bool = True, units: Units = PLAIN
) -> list[dict[str, Any]]:
    """Rows with the times, speeds and position of each phase, and any dip or peak within it.

    On a grid the switch velocity is text, since only some of its digits are known.
    """
    phases = solution.phases
    groups = folded(solution) if fold else _a_row_each(range(len(phases)))
    words = phase_words(solution)
    speeds = _speeds_between_phases(solution, units.speed)
    positions = solution.position([min(phase.end, solution.end_time) for phase in phases])
    speed_unit = length_unit = ""
    if units not in (PLAIN, SI):
        speed_unit = f" ({units.speed.name})"
        length_unit = f" ({units.length.name})"

    rows = []
    for group in groups:
        first = phases[group[0]]
        last = phases[group[-1]]
        if len(group) == 1:
            number = f"{group.stop}"
            name = f"{words[first.kind]} ({first.kind})"
        else:
            kinds = ", ".join(dict.fromkeys(phases[i].kind for i in group))
            number = f"{group.start + 1}-{group.stop}"
            name = f"{len(group):,} short ({kinds})"
        row = {
            "#": number,
            "phase": name,
            "start": first.start,
            "end": last.end,
            f"v start{speed_unit}": speeds[group.start],
            f"v end{speed_unit}": speeds[group.stop],
            f"x end{length_unit}": positions[group[-1]] / units.length.size,
        }
        if len(group) > 1 or first.kind in ("el", "jerk"):  # any other only cuts a corner
            turns = _turns(solution, first.start, min(last.end, solution.end_time), units.speed)
            if turns:
                row["within"] = turns
        rows.append(row)
    return rows


def _speeds_between_phases(solution: Solution, unit: Unit) -> list[float | str | None]:
    """The speed at the start of each phase and at the end of the last, in this unit."""
    phases = solution.phases
    speeds: list[float | str | None] = [phase.v_start / unit.size for phase in phases]
    speeds.append(phases[-1].v_end / unit.size)
    switch = solution._switch_phase
    if switch is not None and solution.grid is not None:
        speeds[phases.index(switch)] = switch_text(solution, Unit("", unit.size))
    return speeds


def _turns(solution: Solution, start: float, end: float, unit: Unit) -> str:
    """The lowest dip and the highest peak between two times.

    `speed_ranges` would miss a dip in a phase that ends slower still. Only a plan on a grid has
    any, since the exact solver's arcs always fall.
    """
    grid = solution.grid
    if grid is None:
        return ""
    nodes = grid[grid.searchsorted(start) : grid.searchsorted(end)]
    v = solution.velocity([start, *nodes, end])
    visible = VISIBLE * solution.problem.top_speed
    dips = v[_depths(v) > visible]
    peaks = v[_depths(-v) > visible]
    found = []
    if len(dips):
        found.append(f"dip to {rounded(dips.min() / unit.size)}")
    if len(peaks):
        found.append(f"peak {rounded(peaks.max() / unit.size)}")
    return ", ".join(found)


def _depths(values: Array) -> Array:
    """How far each value is below both an earlier and a later one."""
    highest_before = np.maximum.accumulate(values)
    highest_after = np.maximum.accumulate(values[::-1])[::-1]
    return np.minimum(highest_before, highest_after) - values
