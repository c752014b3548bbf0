"""``stopline solve``."""

from pathlib import Path
from typing import Annotated

import typer

import stopline
from stopline.cli import options
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.errors import InvalidProblem
from stopline.plots.choice import chosen_panels

ExactFlag = Annotated[
    bool,
    typer.Option(
        "--exact",
        help="Use the analytical solver, which needs no grid. The same as --solver exact.",
        rich_help_panel="The QP",
    ),
]
AllPhasesFlag = Annotated[
    bool,
    typer.Option("--all-phases", help="Give every phase a row.", rich_help_panel="Output"),
]
PanelsFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--panels",
        metavar="NAMES",
        help="Add to the figure, with commas: density, acceleration, distance; or all, or none.",
        rich_help_panel="Output",
    ),
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def solve(
    given: Given,
    exact: ExactFlag = False,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
    panels: PanelsFlag = None,
    all_phases: AllPhasesFlag = False,
) -> None:
    """Find how to drive while the light is red, and the delay to expect."""
    from stopline.advice import late_braking, sentences, summary
    from stopline.cli import show
    from stopline.cli.terminal import print_facts
    from stopline.files.output import json_text, write_csv, write_figure
    from stopline.files.scenario import solve_options
    from stopline.files.trajectory import sample_times, trajectory_rows

    given.check_outputs(csv, plot=plot)
    wanted = checked_panels(panels, plot)
    if _is_exact(given, exact):
        solution = stopline.solve_exact(given.problem)
    else:
        solution = stopline.solve(given.problem, **solve_options(given.settings))

    if csv is not None:
        write_csv(csv, trajectory_rows(solution, sample_times(solution)))
    if plot is not None:
        from stopline.plots.figures import tank_figure

        write_figure(plot, tank_figure(solution, wanted, si=given.in_si))
    if json:
        words = {
            "advice": sentences.advice(solution, si=given.in_si),
            "gain_over_late_braking": late_braking.gain(solution),
        }
        print(json_text(solution.to_dict() | words | given.to_dict()))
        return
    print_facts(summary.headline(solution, si=given.in_si))
    print()
    given.show()
    show.show_phases(solution, all_phases)
    print_facts(summary.details(solution, si=given.in_si))
    show.show_notes(solution)


def checked_panels(panels: list[str] | None, plot: Path | None) -> set[str] | None:
    """The panels that --panels names, or None without it."""
    if not panels:
        return None
    if plot is None:
        raise InvalidProblem("--panels adds to a figure, so it needs --plot FILE")
    return chosen_panels(",".join(panels))


def _is_exact(given: Given, flagged: bool) -> bool:
    """Whether to solve exactly. A scenario's grid is then left aside, and a flag's is refused."""
    from stopline.files.scenario import SOLVE_KEYS, flag

    named = str(given.settings.get("solver")).lower() == "exact"
    if not (flagged or named):
        return False
    if unused := [flag(k) for k in SOLVE_KEYS if k in given.flags and (k != "solver" or not named)]:
        how = "--exact" if flagged else "the solver exact"
        raise InvalidProblem(f"{how} solves no QP, so it takes no {' or '.join(unused)}")
    return True
