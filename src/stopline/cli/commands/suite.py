"""``stopline suite``."""

from pathlib import Path

from stopline.cli.progress import ProgressBar
from stopline.cli.terminal import print_page
from stopline.display.records import Table
from stopline.studies.suite import cases, plain_files
from stopline.studies.suite.catalogue import CASES, FEEDBACK, VERSION


def suite(folder: Path | None) -> None:
    """List the problems, or write them."""
    problems = cases.suite()
    if folder is None:
        tracks = problems.tracks
        rows = [
            {"case": name, "grade": case.grade, "track": tracks[name], "tests": case.tests}
            for name, case in CASES.items()
        ]
        feedback = f"The set feedback, for controllers: {', '.join(FEEDBACK)}"
        print_page([Table(rows), "", feedback, f"Suite version {VERSION}: {len(CASES)} problems"])
        return
    with ProgressBar("Solving the suite") as bar:
        plain_files.write_suite(folder, problems, bar)
    then = "Save each trajectory as CASE.csv, with columns t and v. Then: stopline bench FOLDER"
    print_page([f"Wrote {len(CASES)} problems of suite version {VERSION} to {folder}", then])
