"""``stopline sweep``."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer

from stopline.cli import options
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.progress import ProgressBar
from stopline.errors import StoplineError
from stopline.files.output import is_stream, json_text, printable, write_csv

SHOWN = ("status", "pattern", "expected_delay", "switch_velocity")
PRICED = ("braking_loss", "expected_cost")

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
    log = true. Values may have units, such as "30 km/h".
    """
    from stopline.advice.words import pattern_text
    from stopline.cli.terminal import print_facts, print_table
    from stopline.studies import sweep as study
    from stopline.studies.sweep.journal import SweepFile
    from stopline.studies.sweep.points import RESULTS
    from stopline.studies.sweep.scenario import sweep_values

    store = SweepFile(csv) if csv is not None and not is_stream(csv) else None
    given.check_outputs(csv, store.journal if store else None)
    values = sweep_values(given.settings, given.readings)
    if jobs is None:
        jobs = -1 if scheduler is None else 1
    with ProgressBar("Solving") as progress:
        try:
            with given.explaining_units():
                rows = study.sweep(
                    jobs=jobs, scheduler=scheduler, store=store, progress=progress, **values
                )
        except (KeyboardInterrupt, StoplineError):
            progress.close()
            if store and progress.done:
                kept = f"{progress.done:,} points are kept in {printable(str(store.journal))}"
                print(f"{kept}. The same command resumes.", file=sys.stderr)
            raise
    if csv is not None and store is None:
        write_csv(csv, rows)
    if json:
        print(json_text({"rows": rows} | given.to_dict(several=True)))
        return
    given.show_inputs()
    if csv is None:
        inputs = [name for name in rows[0] if name not in RESULTS]
        varied = [name for name in inputs if any(row[name] != rows[0][name] for row in rows)]
        brief = [
            row | {"pattern": pattern_text((row["pattern"] or "").split(", "))} for row in rows
        ]
        print_table(brief, [*varied, *SHOWN, *(PRICED if "energy_price" in inputs else ())])
        print()
    print_facts(_summary(rows) | {"Solved earlier": progress.earlier or None, "Table": csv})


def _summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    from stopline.studies.sweep.points import STATUSES
    from stopline.studies.sweep.trust import is_machine_fault

    counts = Counter(row["status"] for row in rows)
    facts = {"Points": ", ".join(f"{counts[s]:,} {s}" for s in STATUSES if counts[s])}
    for status in STATUSES[1:]:
        if counts[status]:
            facts[f"First {status}"] = next(r["message"] for r in rows if r["status"] == status)
    if faults := sum(map(is_machine_fault, rows)):
        facts["Not kept"] = (
            f"{faults:,} that may be faults of the machine. A new run tries them again"
        )
    return facts
