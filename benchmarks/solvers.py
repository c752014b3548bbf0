"""QP solvers compared. Run with --help for the flags."""

from dataclasses import asdict, replace
from typing import Annotated

import numpy as np
import typer

from _common import Report, run
from solvers_study.entrants import CHAIN, ENTRANTS, PAVA, RIVALS
from solvers_study.figures import plot_profiles, time_against_error_figure
from solvers_study.matches import Result, Rules, play
from solvers_study.problems import falling, rising
from solvers_study.referee import PLAIN_TOLERANCE, TOLERANCE, referee
from solvers_study.standings import SHIFT, by_solver, standings
from stopline.plots.style import new_figure
from stopline.quantities.checks import positive

SIZES, OUR_SIZES, PLAIN_CELLS = [100, 1000, 5000, 20_000], [200_000], 400
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="Time allowed for one run.")]


def main(report: Report, time_limit: TimeLimit = Rules.time_limit) -> None:
    """QP solvers compared.

    Which solvers find the best plan, how soon, and can their claims of an optimum be believed?

    Every solver gets the quadratic program (QP) that `solve` builds on a uniform grid. It is
    presolved: its numbers are of order one, and the early nodes that are sure to be at full
    throttle are removed. pava and chain are [our own solvers](../../docs/solvers.md), and
    [the speed report](../speed/README.md) has their lead over the rivals.

    In four problems the density never rises: the paper's case, an urban Uniform law, a real
    signal, and a far light, which is almost surely green before the car must brake. The other
    three are a bell-shaped density, a forecast window, and a real signal whose red began 10 s ago.
    """
    cases, sizes, more, plain_cells = falling() | rising(), SIZES, OUR_SIZES, PLAIN_CELLS
    rules = Rules(positive("--time-limit", time_limit))
    if report.quick:
        cases, sizes, more, plain_cells = {"far light": cases["far light"]}, [100], [1000], 100
        rules = replace(rules, time_limit=min(time_limit, 0.5), repeats=1, hasty=True)
        referee(cases["far light"], plain_cells, True)  # loads the libraries for all the copies
    results = [
        result
        for name, problem in cases.items()
        for entrant in ENTRANTS
        if entrant.takes(problem)
        for result in play(entrant, name, problem, sizes + more * entrant.ours, rules)
    ]
    once = replace(rules, plain=True, repeats=1)
    plain = [play(e, name, p, [plain_cells], once)[0] for name, p in cases.items() for e in RIVALS]
    for r in results:
        if r.solver in (PAVA.name, CHAIN.name) and r.outcome in ("wrong", "failed"):
            report.fail(f"{r.solver} is not right on {r.problem}, {r.cells:,} cells: {r.outcome}")
    shared = [result for result in results if result.cells in sizes]
    findings(report, shared, plain, rules)
    standings_tables(report, shared, rules)
    plain_table(report, plain)
    report.heading(f"Every run from {sizes[-1]:,} cells up")
    columns = ["problem", "cells", "solver", "outcome", "error", "regret"]
    columns += ["build_seconds", "solve_seconds", "megabytes"]
    finished = [r for r in results if r.cells >= sizes[-1] and r.repeats]
    report.table([asdict(result) for result in finished], columns, digits=3)
    report.text("Runs that gave no answer in time are in the data alone.")
    report.csv([asdict(result) for result in results])
    figures(report, shared, results)
    protocol(report, rules)


def findings(report: Report, results: list[Result], plain: list[Result], rules: Rules) -> None:
    """Who is right and how soon, and whose claims are false."""
    lines = standings(results, rules.time_limit)
    perfect = [line.solver for line in lines if line.right == line.runs]
    report.finding(
        f"Of {len(lines)} entrants, {len(perfect)} found the best plan within "
        f"{rules.time_limit:g} s in every run"
        + f"; from the fastest, they are {', '.join(perfect)}" * bool(perfect)
        + "."
    )
    if not (claims := [run for run in plain if run.false_claim]):
        report.finding("Even without our presolving, no solver called a wrong plan optimal.")
        return
    worst = max(claims, key=lambda run: np.nan_to_num(run.excess))
    report.finding(
        f"A solver's word is no proof: without our presolving, {len(by_solver(claims))} of the "
        f"{len(by_solver(plain))} general-purpose entrants called a wrong plan optimal"
        + f", with speeds off by up to {worst.excess:.0%} of the limit" * bool(worst.excess > 0)
        + "."
    )


def protocol(report: Report, rules: Rules) -> None:
    """How the solvers were set up, judged and timed."""
    report.heading("The entrants")
    report.text(
        "Every rival is called through its own Python interface, without CVXPY, and gets bounds as "
        "bounds and two-sided rows if it takes them. It gets our scaling if that serves it better, "
        "and otherwise only a cost multiplied by the number of variables. IPOPT also gets its "
        "constant derivatives and a feasible start. OSQP default has what CVXPY passes when it is "
        "given no options. Settings that are not listed are at their defaults."
    )
    report.table([rival.settings() for rival in RIVALS])
    report.heading("Judging and timing")
    report.text(
        "Answers are scored raw, without our polishing, by sl.assess. The solver's status plays no "
        "part, and a false claim is a wrong answer that it called optimal. The optimum on a grid "
        "comes from chain, and is verified. It must be legal and, where the true optimum is "
        "unique, within (α + β)h of it on cells of width h. The columns error and regret are "
        "against the true optimum: the exact solution if there is one, and else chain's at a fine "
        "tol."
    )
    report.text(
        "Each solver and problem has a process of its own, in which one tiny solve first loads the "
        "libraries. Building is making the grid, the QP and the solver's input. Solving is the "
        "solver's set-up and iterations, and reading its answer. Times are medians of "
        f"{rules.repeats} cold runs, or of fewer once {rules.enough:g} s have been spent. After a "
        "run that is killed at the time limit, the larger grids are not run. Memory is the rise in "
        "the process's peak resident size. It says little below a megabyte, and is not measured "
        "on Windows."
    )


def standings_tables(report: Report, results: list[Result], rules: Rules) -> None:
    """The standings, the solvers that were skipped, and every false claim."""
    report.heading("Standings")
    report.text(
        f"A right answer is legal, and within {TOLERANCE:g} s of delay and {TOLERANCE:g} of v_max "
        f"of the optimum on its grid. Seconds are geometric means shifted by {SHIFT:g} s, in which "
        f"any other outcome costs the time limit, {rules.time_limit:g} s. The total includes "
        "building the QP. pava runs only where the density never rises."
    )
    report.table([asdict(line) for line in standings(results, rules.time_limit)], digits=3)
    for solver, why in {r.solver: r.status for r in results if r.outcome == "skipped"}.items():
        report.text(f"{solver} was skipped: {why}. It comes with the extra named bench.")
    if claims := [asdict(result) for result in results if result.false_claim]:
        report.heading("False claims of an optimum")
        report.table(claims, ["solver", "problem", "cells", "legal", "excess", "excess_regret"], 2)


def plain_table(report: Report, results: list[Result]) -> None:
    """How each rival fares on each problem without our presolving and scaling."""
    report.heading("The problem as first written down")
    report.text(
        f"Every rival gets the unchecked CVXPY problem of sl.Model on {results[0].cells} cells, in "
        "the problem's own units. The model weighs its nodes a little differently, so right means "
        f"legal, and within {PLAIN_TOLERANCE:g} s and {PLAIN_TOLERANCE:g} of v_max. Beside a wrong "
        "answer is its distance from the optimum."
    )
    rows = [
        {"solver": solver} | {run.problem: _in_a_cell(run) for run in runs}
        for solver, runs in by_solver(results).items()
    ]
    report.table(rows)
    report.csv([asdict(result) for result in results], "first_written")


def _in_a_cell(run: Result) -> str:
    if run.outcome != "wrong":
        return run.outcome
    how = f"{run.excess_regret:.2g} s" if run.legal else "illegal"
    how = f"{run.excess:.0%} of v_max" if run.excess > PLAIN_TOLERANCE else how
    return f"{'false claim' if run.false_claim else 'wrong'} ({how})"


def figures(report: Report, shared: list[Result], results: list[Result]) -> None:
    """Profiles over the `shared` sizes, and time against error over all `results`."""
    report.heading("Figures")
    caption = "The share of its runs that each solver got right within a factor of the best time."
    figure, ax = new_figure()
    plot_profiles(shared, ax)
    report.figure(figure, "profiles", caption)
    caption = (
        "Time against error as the grid grows. The error is the largest gap from the best speeds "
        "v*, as a share of the speed limit v_max, and includes the grid's own. Where the "
        "optimum is not unique, the regret is shown."
    )
    report.figure(time_against_error_figure(results), "time_against_error", caption)


if __name__ == "__main__":
    run(main, packages=[entrant.package for entrant in ENTRANTS])
