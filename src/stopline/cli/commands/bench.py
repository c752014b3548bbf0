"""``stopline bench``."""

import sys
from pathlib import Path

from stopline.cli.command import Outputs, command
from stopline.cli.progress import ProgressBar
from stopline.errors import InvalidProblem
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
    beside: list[str] | None = None,
) -> None:
    """Score each entrant, and show the standings."""
    folders = {text: Path(text) for text in entrants if Path(text).is_dir()}
    solvers = {text: SolverFile.parse(text) for text in entrants if text not in folders}
    scorer = Scorer(suite(_words(cases) or None), checked_tol(tol))
    names = _short_names(entrants)
    theirs = {names[text]: solver for text, solver in solvers.items()}
    everyone = running.with_ours(theirs, _ours(_words(beside), alone, timed=bool(solvers)))

    inputs = [Path(solver.source) for solver in solvers.values()]
    for folder in folders.values():
        inputs += plain_files.trajectory_files(folder).values()
        for path in plain_files.strays(folder):
            print(printable(f"Not read: {path} is named after no case"), file=sys.stderr)
    outputs.check(*(report.prepare(out) if out else ()), inputs=inputs)

    with ProgressBar("Solving") as bar:
        rows = running.run(everyone, scorer, time_limit, bar)
    for text, folder in folders.items():
        rows += plain_files.score_folder(names[text], folder, scorer)
    results = Results(rows, scorer)
    outputs.write(results, report.page(results, names.values()), {"provenance": provenance()})
    if out is not None:
        report.write_report(out, results)


def _words(values: list[str] | None) -> list[str]:
    """The words of a flag that may be repeated, and may have commas."""
    return [word.strip() for value in values or () for word in value.split(",")]


def _ours(beside: list[str], alone: bool, timed: bool) -> list[str]:
    """Which of stopline's entrants to run. Folders alone have no times to set beside ours."""
    if beside and alone:
        raise InvalidProblem(
            "give --beside or --alone, not both: --alone sets nothing beside yours"
        )
    if beside:
        return beside
    return ["chain", "auto"] if timed and not alone else []


def _short_names(entrants: list[str]) -> dict[str, str]:
    """Each entrant without its folders, unless that would confuse two."""
    short = {text: Path(text).name or text for text in entrants}
    return short if len(set(short.values())) == len(short) else {text: text for text in entrants}
