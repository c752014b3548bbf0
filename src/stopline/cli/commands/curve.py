"""``stopline curve``."""

from dataclasses import replace

import stopline as sl
from stopline.cli.command import Given, Outputs, command
from stopline.cli.commands.diagram import with_a_start
from stopline.cli.progress import ProgressBar
from stopline.files import output
from stopline.studies.curve.check import CHECKED_POINTS, check, starts_for
from stopline.studies.curve.record import COLUMNS
from stopline.studies.curve.report import CheckedCurve


@command
def curve(given: Given, outputs: Outputs, up_to: float | None, points: int) -> None:
    """Trace the curve and check it against the QP. A miss is raised only after it is reported."""
    how = given.how()
    if how.get("solver", "").lower() == "exact":
        raise sl.InvalidProblem(
            "curve checks the exact curve against the QP, so its solver cannot be exact: "
            "use --solver auto"
        )
    problem = with_a_start(given).problem
    found = sl.switching_curve(problem, up_to, points)
    fine = sl.switching_curve(problem, up_to, CHECKED_POINTS)
    starts = starts_for(fine)
    if given.settings.keys() >= {"v0", "distance"}:
        starts.append(problem)
    with ProgressBar("Checking") as bar:
        checked = CheckedCurve(found, check(fine, starts, bar, **how))

    if outputs.csv is not None:  # with its header, even if there is no curve
        output.write_text(outputs.csv, output.csv_text(found.to_rows(), COLUMNS))
    page = [*given.to_page(), *checked.to_page(given.units)]
    replace(outputs, csv=None).write(checked, page, units=given.units)
    if checked.outcome == "disagree":
        raise sl.StoplineError(checked.summary())
    if all(landing.plan is None for landing in checked.landings):
        raise sl.SolveError(f"no plan was solved: {checked.landings[0].message}")
