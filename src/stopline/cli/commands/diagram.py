"""``stopline diagram``."""

from dataclasses import replace

import stopline as sl
from stopline.cli.command import Given, Outputs, command
from stopline.cli.progress import ProgressBar
from stopline.studies.diagram.text_map import text_map


@command
def diagram(
    given: Given, outputs: Outputs, resolution: int | None, furthest: float | None, jobs: int | None
) -> None:
    """Solve a grid of starts, and map their patterns."""
    marked = given.settings.keys() >= {"v0", "distance"}
    problem = with_a_start(given).problem
    how = given.how()
    how["jobs"] = -1 if jobs is None else jobs
    with ProgressBar("Solving") as bar:
        found = sl.phase_diagram(
            problem, resolution=resolution, furthest=furthest, progress=bar, **how
        )
    page = [found.facts(given.units), "", *given.to_page(), *text_map(found, given.units)]
    outputs.write(found, page, mark=marked, units=given.units)
    if not found.patterns:
        raise sl.SolveError(f"no point was solved: {found.points[0].message}")


def with_a_start(given: Given) -> Given:
    """`given` with the car at rest on the line, unless it has a distance of its own."""
    if "distance" in given.settings:
        return replace(given, settings={"v0": 0} | given.settings)
    return replace(given, settings=given.settings | {"v0": 0, "distance": 0})
