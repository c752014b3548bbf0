"""``stopline sweep``."""

import sys
from dataclasses import replace
from pathlib import Path

from stopline.cli.command import Given, Outputs, command
from stopline.cli.program import warn
from stopline.cli.progress import ProgressBar
from stopline.display.records import Page
from stopline.errors import StoplineError
from stopline.files.output import animation_format, is_stream, printable
from stopline.studies.sweep.arguments import build_grid
from stopline.studies.sweep.journal import SweepFile
from stopline.studies.sweep.running import solve_grid
from stopline.studies.sweep.scenario import not_ended, sweep_values


@command
def sweep(
    given: Given, outputs: Outputs, jobs: int | None, scheduler: str | None, animate: Path | None
) -> None:
    """Solve a grid of problems. A table in an ordinary file is written by its journal."""
    csv = outputs.csv
    store = SweepFile(csv) if csv is not None and not is_stream(csv) else None
    outputs.check(store.journal if store else None, animate)
    if animate is not None:
        animation_format(animate)
    values = sweep_values(given.settings, given.readings)
    with given.explaining_units():
        grid = build_grid(values)
    spared = " or ".join(not_ended(given.settings))
    if spared:
        warn(
            f"beside a density, until ends that law alone, and not {spared}. "
            "To end every law, sweep the density apart."
        )
    drawn = outputs.plot or animate
    if drawn:
        # The flags begin with those of --vary, and the settings with the scenario's keys.
        grid = replace(grid, order=(*given.flags, *given.settings))
        grid = grid.for_drawing(animated=animate is not None)
    if jobs is None:  # plans that were solved elsewhere would have to be solved again to be drawn
        jobs = 1 if scheduler is not None or drawn else -1
    bar = ProgressBar("Solving")
    try:
        with bar:
            rows = solve_grid(grid, jobs, scheduler, store, bar)
    except (KeyboardInterrupt, StoplineError):
        if store and bar.done:
            kept = f"{bar.done:,} points are kept in {printable(str(store.journal))}"
            print(f"{kept}. The same command resumes.", file=sys.stderr)
        raise
    if animate is not None:
        rows._animate(animate, given.units)
    facts = rows._facts(given.units) | {"Solved earlier": bar.earlier or None, "Table": csv}
    table: Page = [] if csv else [rows._table(given.units), ""]
    page: Page = [*given.to_page(), *table, facts]
    replace(outputs, csv=None if store else csv).write(rows, page, units=given.units)
