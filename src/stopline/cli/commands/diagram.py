"""``stopline diagram``."""

from dataclasses import asdict, replace
from typing import Annotated

import typer

from stopline.cli import options
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.progress import ProgressBar
from stopline.errors import SolveError

PANEL = "The diagram"
ResolutionFlag = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Steps along each axis. By default 10 to 40, fewer where solves take longer.",
        rich_help_panel=PANEL,
    ),
]
FurthestFlag = Annotated[
    float | None,
    typer.Option(
        metavar="D",
        help="Greatest distance. By default, room to reach v_max from rest and slow down again.",
        rich_help_panel=PANEL,
    ),
]
JobsFlag = Annotated[
    int,
    typer.Option(
        metavar="N",
        help="Processes to use. By default, one a core.",
        rich_help_panel=PANEL,
        show_default=False,
    ),
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def diagram(
    given: Given,
    resolution: ResolutionFlag = None,
    furthest: FurthestFlag = None,
    jobs: JobsFlag = -1,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
) -> None:
    """Map the pattern of the best plan over every speed and distance at the start.

    It needs a law, --alpha, --beta and --v-max. With --v0 and --distance, that start is marked.
    """
    from stopline.cli.terminal import print_facts
    from stopline.files.output import json_text, write_csv, write_figure
    from stopline.files.scenario import solve_options
    from stopline.studies.diagram import phase_diagram
    from stopline.studies.diagram.text_map import text_map

    given.check_outputs(csv, plot=plot)
    marked = given.settings.keys() >= {"v0", "distance"}
    given = with_a_start(given)
    with ProgressBar("Solving") as bar:
        how = solve_options(given.settings)
        found = phase_diagram(
            given.problem, resolution=resolution, furthest=furthest, jobs=jobs, progress=bar, **how
        )

    if csv is not None:
        write_csv(csv, list(map(asdict, found.points)))
    if plot is not None:
        from stopline.studies.diagram.figure import diagram_figure

        write_figure(plot, diagram_figure(found, mark=marked, si=given.in_si))
    if json:
        print(json_text(found.to_dict() | given.to_dict()))
    else:
        print_facts(found.facts())
        print()
        given.show_inputs()
        print(*text_map(found), sep="\n")
    if not found.patterns:
        raise SolveError(f"no point was solved: {found.points[0].message}")


def with_a_start(given: Given) -> Given:
    """`given` with the car at rest on the line, unless it has a distance of its own."""
    at_rest = {"v0": 0, "distance": 0}
    has_distance = "distance" in given.settings
    settings = at_rest | given.settings if has_distance else given.settings | at_rest
    return replace(given, settings=settings)
