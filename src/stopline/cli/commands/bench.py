"""``stopline bench``."""

import sys
from pathlib import Path

from stopline.cli.command import Outputs, command
from stopline.cli.progress import ProgressBar
from stopline.files.output import printable
from stopline.files.provenance import provenance
from stopline.judge.assessment import checked_tol
from stopline.studies.suite import plain_files, report, running, suite
from stopline.studies.suite.entrant import SolverFile
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import Scorer


@command
def bench(
    outputs: Outputs,
    entrants: list[str],
    cases: list[str] | None,
    time_limit: float,
    tol: float,
    alone: bool,
    out: Path | None,
) -> None:
    """Score each entrant, and show the standings."""
    folders = {text: Path(text) for text in entrants if Path(text).is_dir()}
    solvers = {text: SolverFile.parse(text) for text in entrants if text not in folders}
    asked = cases and [word.strip() for words in cases for word in words.split(",")]
    scorer = Scorer(suite(asked or None), checked_tol(tol))
    inputs = [Path(solver.source) for solver in solvers.values()]
    for folder in folders.values():
        inputs += plain_files.trajectory_files(folder).values()
        for path in plain_files.strays(folder):
            print(printable(f"Not read: {path} is named after no case"), file=sys.stderr)
    outputs.check(*(report.prepare(out) if out else ()), inputs=inputs)

    names = _short_names(entrants)
    # Files have no times to set beside ours.
    ours = running.own_entrants(() if alone or not solvers else running.OURS)
    theirs = {names[text]: solver for text, solver in solvers.items()}
    with ProgressBar("Solving") as bar:
        rows = running.run({**theirs, **ours}, scorer, time_limit, bar)
    for text, folder in folders.items():
        rows += plain_files.score_folder(names[text], folder, scorer)
    results = Results(rows, scorer)
    outputs.write(results, report.page(results, names.values()), {"provenance": provenance()})
    if out is not None:
        report.write_report(out, results)


def _short_names(entrants: list[str]) -> dict[str, str]:
    """Each entrant without its folders, unless that would confuse two."""
    short = {text: Path(text).name or text for text in entrants}
    return short if len(set(short.values())) == len(short) else {text: text for text in entrants}
