"""``stopline score``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import stopline as sl
from stopline.cli.command import Given, Outputs, command
from stopline.inputs.scenario import FILE_KEYS
from stopline.judge.trajectory_file import OPTIONS, read_trajectory

FLAGS_ARE_TAKEN = (
    "Here flags such as --time-unit, --decimal and --sheet describe the law's file. They describe "
    "the drive only if the law has no file, so change the drive's file or header instead"
)


@command
def score(
    given: Given,
    outputs: Outputs,
    trajectory: Path,
    case: str | None,
    columns: str | None,
    tol: float,
    require_legal: bool,
) -> None:
    """Assess the trajectory in a file."""
    outputs.check(inputs=[trajectory])
    law_has_a_file = any(key in given.settings for key in FILE_KEYS)
    options: dict[str, Any] = {}
    if not law_has_a_file:
        options = {key: value for key, value in given.settings.items() if key in OPTIONS}
        rest = {key: value for key, value in given.settings.items() if key not in OPTIONS}
        given = replace(given, settings=rest)
    problem = given.problem if case is None else _problem_of(case, given)
    try:
        reading = read_trajectory(
            trajectory, columns, in_si=given.in_si, red_until=problem.red_until, **options
        )
    except sl.InvalidProblem as error:
        if law_has_a_file and trajectory.is_file():
            raise sl.InvalidProblem(f"{error}\n{FLAGS_ARE_TAKEN}") from None
        raise
    report = sl.assess(problem, reading.values, tol=tol)
    doubts = [f"Note: {note}" for note in reading.notes]
    page = [*given.to_page(problem), reading.facts(), *doubts, "", report.facts(units=given.units)]
    outputs.write(report, page, {"trajectory": reading.to_dict()}, units=given.units)
    if require_legal and not report.legal:
        raise sl.StoplineError(f"the trajectory is not legal: it {report.violations[0]}")


def _problem_of(case: str, given: Given) -> sl.Problem:
    problem, *others = sl.suite(case).values()
    if others or given.settings:
        raise sl.InvalidProblem("--case takes one name, and no scenario, car or law beside it")
    return problem
