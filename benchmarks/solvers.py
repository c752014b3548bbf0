"""The solver league. Run with --help for the flags."""

from dataclasses import asdict
from typing import Annotated

import typer

import stopline as sl
from _cases import ROAD, scenario
from _common import Report, run
from solvers_study.entrants import ENTRANTS, PAVA
from solvers_study.matches import TOLERANCE, Result, Rules, play
from solvers_study.standings import SHIFT, standings
from stopline.checks import positive
from stopline.files.scenario import build_problem
from stopline.studies.paper import EXAMPLE

SIZES, PAVA_SIZES = [100, 300, 1000, 5000, 20_000], [100_000, 1_000_000]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Time allowed for one run.")]


def problems() -> dict[str, sl.Problem]:
    """The league's problems, by name."""
    return {
        "far light": build_problem(ROAD | {"exponential": 0.5, "distance": 600, "v0": 10}),
        "paper": EXAMPLE,
        "urban Uniform": build_problem(ROAD | {"uniform": 60}),
        "real signal": build_problem(scenario("oregon")),
    }


def main(report: Report, time_limit: TimeLimit = 10.0) -> None:
    """The solver league.

    Each solver's raw answer is scored against the exact solution, whatever its status. All but
    CasADi get our assembled QP, which is already scaled and has a far light's full-throttle head
    removed. CasADi gets a direct transcription on the same nodes, without that help. The method
    is in [the manual](../../docs/solvers.md).
    """
    cases, sizes, more = problems(), SIZES, PAVA_SIZES
    rules = Rules(positive("--time-limit", time_limit))
    if report.quick:
        cases, sizes, more = dict([*cases.items()][:1]), [50, 100], [1000]
        rules = Rules(rules.time_limit, repeats=1)
    results = [
        result
        for name, problem in cases.items()
        for entrant in ENTRANTS
        for result in play(entrant, name, problem, sizes + more * (entrant is PAVA), rules)
    ]
    for r in results:
        if r.solver == PAVA.name and r.outcome == "wrong":
            report.fail(f"pava is wrong on {r.problem}, {r.cells:,} cells: off by {r.excess:.1e}")
    shared = [result for result in results if result.cells in sizes]
    tables(report, shared, rules)
    report.heading(f"Every run from {sizes[-1]:,} cells up")
    columns = ["problem", "cells", "solver", "outcome", "status", "error"]
    columns += ["build_seconds", "solve_seconds", "megabytes"]
    report.table([asdict(r) for r in results if r.cells >= sizes[-1]], columns, digits=3)
    report.csv([asdict(result) for result in results])
    figures(report, shared, results)


def tables(report: Report, results: list[Result], rules: Rules) -> None:
    """The standings, the solvers that were skipped, and every false claim."""
    report.heading("Standings")
    report.text(
        f"A right answer is within {TOLERANCE:g} of v_max of the exact one, beyond the grid's own "
        f"error. Seconds are geometric means shifted by {SHIFT:g} s, in which any other outcome "
        f"costs the time limit, {rules.time_limit:g} s. The total includes building the model."
    )
    report.table([asdict(line) for line in standings(results, rules.time_limit)], digits=3)
    for solver, why in {r.solver: r.status for r in results if r.outcome == "skipped"}.items():
        report.text(f"{solver} was skipped: {why}. It comes with the extra named bench.")
    if claims := [asdict(result) for result in results if result.false_claim]:
        report.heading("False claims of an optimum")
        report.table(claims, ["solver", "problem", "cells", "error", "grid_error", "excess"], 2)


def figures(report: Report, shared: list[Result], results: list[Result]) -> None:
    """Profiles over the `shared` sizes, and time against error over all `results`."""
    # Not at the top: every worker process imports this script.
    from solvers_study.figures import plot_profiles, time_against_error_figure
    from stopline.plots.style import new_figure

    report.heading("Figures")
    caption = "Performance profiles, over the sizes that all solvers were given."
    figure, ax = new_figure()
    plot_profiles(shared, ax)
    report.figure(figure, "profiles", caption)
    caption = "Time against error as the grid grows. The error includes the grid's own."
    report.figure(time_against_error_figure(results), "time_against_error", caption)


if __name__ == "__main__":
    run(main, packages=[entrant.package for entrant in ENTRANTS])
