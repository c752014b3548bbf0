"""``stopline suite``."""

from pathlib import Path

from stopline.cli.progress import ProgressBar
from stopline.cli.terminal import print_page
from stopline.display.records import Table
from stopline.studies.suite import cases, plain_files
from stopline.studies.suite.catalogue import CASES, VERSION


def suite(folder: Path | None) -> None:
    """List the problems, or write them."""
    problems = cases.suite()
    if folder is None:
        listed = zip(CASES.values(), problems.tracks.values(), strict=True)
        rows = [{"case": c.name, "grade": c.grade, "track": t, "tests": c.tests} for c, t in listed]
        print_page([Table(rows), "", f"Suite version {VERSION}: {len(CASES)} problems"])
        return
    with ProgressBar("Solving the suite") as bar:
        plain_files.write_suite(folder, problems, bar)
    then = "Save each trajectory as CASE.csv, with columns t and v. Then: stopline bench FOLDER"
    print_page([f"Wrote {len(CASES)} problems of suite version {VERSION} to {folder}", then])
