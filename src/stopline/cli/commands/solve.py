"""``stopline solve``."""

from typing import Annotated

import typer

import stopline
from stopline.cli import options, show
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.terminal import print_facts
from stopline.errors import InvalidProblem
from stopline.files.output import json_text, write_csv, write_figure
from stopline.files.scenario import SOLVE_KEYS, flag, solve_options
from stopline.files.trajectory import sample_times, trajectory_rows
from stopline.solution import Solution

ExactFlag = Annotated[
    bool, typer.Option("--exact", help="Use the analytical solver, which needs no grid.")
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def solve(
    given: Given,
    exact: ExactFlag = False,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
) -> None:
    """Find how to drive while the light is red, and the delay to expect."""
    given.check_outputs(csv, plot=plot)
    if exact and (unused := [flag(key) for key in SOLVE_KEYS if key in given.flags]):
        raise InvalidProblem(f"--exact solves no QP, so it takes no {' or '.join(unused)}")
    problem = given.problem
    if exact:
        solution = stopline.solve_exact(problem)
    else:
        solution = stopline.solve(problem, **solve_options(given.settings))

    if csv is not None:
        write_csv(csv, trajectory_rows(solution, sample_times(solution)))
    if plot is not None:
        from stopline.plots.tank import tank_figure

        write_figure(plot, tank_figure(solution))
    if json:
        print(json_text(solution.to_dict() | given.to_dict()))
    else:
        given.show()
        _show(solution)


def _show(solution: Solution) -> None:
    lower, upper = solution.delay_bounds
    show.show_phases(solution)
    print_facts(
        {
            "Pattern": show.pattern_text(solution),
            "Switch velocity": solution.switch_velocity,
            "Expected delay": f"{solution.expected_delay:.8g} s",
            "Least possible": f"{lower:.8g} to {upper:.8g} s" if solution.cells else None,
            "Solver": show.method_text(solution),
        }
    )
    show.show_notes(solution)
