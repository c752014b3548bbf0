"""``stopline sweep``."""

import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from stopline.cli import options
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.errors import SolveError
from stopline.files.output import json_text, printable

SHOWN = ("status", "pattern", "expected_delay", "switch_velocity")

JobsFlag = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", help="Processes to use. By default, one a core."),
]
SchedulerFlag = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use this running Dask cluster instead."),
]
ResultsFlag = Annotated[
    Path | None,
    typer.Option(
        "--csv",
        metavar="FILE",
        help="Write the table, and FILE.journal, from which the same command resumes.",
        rich_help_panel="Output",
    ),
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def sweep(
    given: Given,
    jobs: JobsFlag = None,
    scheduler: SchedulerFlag = None,
    json: options.JsonFlag = False,
    csv: ResultsFlag = None,
) -> None:
    """Solve every combination of a scenario's values, which may be lists or ranges.

    A range is {from = 10, to = 50, step = 5}, or {from = 1, to = 100, count = 9} with an optional
    log = true. The solver may also be exact.
    """
    from stopline.cli.terminal import print_facts, print_table
    from stopline.studies import sweep as study
    from stopline.studies.sweep.journal import SweepFile
    from stopline.studies.sweep.points import RESULTS
    from stopline.studies.sweep.scenario import sweep_values

    store = SweepFile(csv) if csv is not None else None
    given.check_outputs(csv, store.journal if store else None)
    values = sweep_values(given.settings)
    if jobs is None:
        jobs = -1 if scheduler is None else 1
    with _Progress() as progress:
        try:
            rows = study.sweep(
                jobs=jobs, scheduler=scheduler, store=store, progress=progress, **values
            )
        except (KeyboardInterrupt, SolveError):
            progress.close()
            if store and progress.done:
                kept = f"{progress.done:,} points are kept in {printable(str(store.journal))}"
                print(f"{kept}. The same command resumes.", file=sys.stderr)
            raise
    if json:
        print(json_text({"rows": rows}))
        return
    if csv is None:
        inputs = [name for name in rows[0] if name not in RESULTS]
        varied = [name for name in inputs if any(row[name] != rows[0][name] for row in rows)]
        print_table(rows, [*varied, *SHOWN])
        print()
    print_facts(_summary(rows) | {"Solved earlier": progress.earlier or None, "Table": csv})


def _summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    from stopline.studies.sweep.points import STATUSES

    counts = Counter(row["status"] for row in rows)
    facts = {"Points": ", ".join(f"{counts[s]:,} {s}" for s in STATUSES if counts[s])}
    for status in STATUSES[1:]:
        if counts[status]:
            facts[f"First {status}"] = next(r["message"] for r in rows if r["status"] == status)
    return facts


class _Progress(ExitStack):
    """Counts the points that are done, and shows a bar if standard error is a terminal."""

    done = 0
    earlier: int | None = None
    bar: Any = None

    def __call__(self, done: int, total: int) -> None:
        self.done = done
        if self.earlier is None:
            self.earlier = done
            if done < total and sys.stderr.isatty():
                self._start(total)
        elif self.bar is not None:
            self.bar.update(self.task, completed=done)

    def _start(self, total: int) -> None:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        self.bar = Progress(*columns, console=Console(stderr=True), transient=True)
        self.task = self.bar.add_task("Solving", total=total, completed=self.done)
        self.enter_context(self.bar)
