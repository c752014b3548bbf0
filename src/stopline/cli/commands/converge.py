"""``stopline converge``."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stopline.cli import options
from stopline.cli.options import CAR, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.progress import ProgressBar
from stopline.errors import SolveError

if TYPE_CHECKING:
    from stopline.files.output import Rows
    from stopline.studies.converge import Convergence

HEADINGS = {
    "velocity_error": "max v",
    "velocity_error_l2": "L2 v",
    "delay_error": "delay",
    "switch_time_error": "switch t",
    "switch_velocity_error": "v_c",
    "velocity_bound": "bound on v",
    "delay_gap": "delay gap",
}
INTRODUCTIONS = {
    "exact": "Errors against the exact solution. Those in v are shares of v_max.",
    "bounds": "Proven bounds on the errors. That on v is a share of v_max.",
}
ORDERS = "Fitted p of error ~ cells^-p (blank where too few errors stand above rounding):"

_tol = typer.Option(
    metavar="X",
    help="Advise on the cells for an error of X times v_max (default 1e-4).",
    rich_help_panel="The QP",
)
TOL = [options.parameter("tol", Annotated[float | None, _tol])]
MaxCellsFlag = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Largest uniform grid to try (default 4000).", rich_help_panel="The QP"
    ),
]


@takes(SCENARIO, CAR, LAW, SOLVER, TOL)
def converge(
    given: Given,
    max_cells: MaxCellsFlag = None,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
) -> None:
    """Measure the error against the number of cells, and advise on a grid."""
    from stopline.files.output import json_text, printable, write_csv, write_figure
    from stopline.studies import converge as convergence

    given.check_outputs(csv, plot=plot)
    problem = given.problem
    how = study_options(given)
    if max_cells is not None:
        how["max_cells"] = max_cells
    with ProgressBar("Solving") as bar:
        study = convergence.converge(problem, progress=bar, **how)

    if csv is not None:
        write_csv(csv, [asdict(trial) for trial in study.trials])
    if plot is not None:
        from stopline.studies.converge.figure import convergence_figure

        write_figure(plot, convergence_figure(study, str(problem.law)))
    if json:
        print(json_text(study.to_dict() | given.to_dict()))
    else:
        given.show()
        present(study, lambda text: print(printable(text)), _print_rows)
    if all(trial.failure for trial in study.trials):
        raise SolveError(f"every grid failed: {study.trials[-1].failure}")


def study_options(given: Given) -> dict[str, Any]:
    """The solver and tol that were given. A scenario's `cells` is for the other commands."""
    from stopline.files.scenario import solve_options

    return solve_options({key: value for key, value in given.settings.items() if key != "cells"})


def present(
    study: "Convergence", text: Callable[[str], None], table: Callable[["Rows"], None]
) -> None:
    """Hand a study to `text` and `table`, in reading order: errors, orders, failures, advice."""
    measures = list(study.rounding)
    text(INTRODUCTIONS[study.reference])
    table(
        [
            {"grid": t.grid, "tol": _short(t.tol, ".2g"), "cells": t.cells}
            | {"solver": t.solver or "FAILED", "time": _short(t.seconds, ".3f")}
            | {HEADINGS[name]: _short(getattr(t, name), ".1e") for name in measures}
            for t in study.trials
        ]
    )
    text(ORDERS)
    table(
        [
            {"grid": grid} | {HEADINGS[name]: _short(order, ".1f") for name, order in fit.items()}
            for grid, fit in study.orders.items()
        ]
    )
    for failure in dict.fromkeys(t.failure for t in study.trials if t.failure):
        text(f"Failed: {failure}")
    for note in study.notes:
        text(f"Note: {note}")
    text(" ".join(["Advice:", *study.advice.text]))


def _print_rows(rows: "Rows") -> None:
    from stopline.cli.terminal import print_table

    print_table(rows)
    print()


def _short(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)
