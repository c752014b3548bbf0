"""``stopline export``."""

from pathlib import Path
from typing import Annotated

import typer

from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes

OutFlag = Annotated[
    Path, typer.Option(metavar="FILE.mat", help="The file to write.", rich_help_panel="Output")
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def export(given: Given, out: OutFlag) -> None:
    """Write the QP and its verified optimum, as a test case for other solvers."""
    from stopline.cli.terminal import print_facts
    from stopline.files.scenario import solve_options
    from stopline.studies.export import reference_qp
    from stopline.studies.export.mat_file import check_name, write_qp

    check_name(out)
    given.check_outputs(out)
    qp = reference_qp(given.problem, **solve_options(given.settings))
    write_qp(out, qp)
    given.show()
    print_facts(
        {
            "Wrote": str(out),
            "Size": f"{len(qp.x):,} variables, {len(qp.y):,} rows",
            "Objective": f"{qp.objective:.12g}",
            "Note": None if qp.unique else "The optimum may not be unique: compare objectives.",
        }
    )
