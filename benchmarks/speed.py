"""Speed, as ratios in one run. Run with --help for the flags."""

from typing import Annotated

import typer

import stopline as sl
from _common import Report, run
from speed_study.against_rivals import against_ipopt, against_plain_clarabel, on_one_grid
from speed_study.on_our_own import default_solves, growth, many_reds, osqp_share, start_up
from speed_study.other_commit import against_commit
from speed_study.verdicts import Outcome

# growth comes first: it loads our solvers, which the workers of a quick run then inherit.
STUDIES = (
    growth,
    on_one_grid,
    against_ipopt,
    default_solves,
    many_reds,
    against_plain_clarabel,
    osqp_share,
    start_up,
)


AGAINST = typer.Option(metavar="COMMIT", help="Only time this checkout against that commit of git.")
# A ratio between two commits is near 1, so it needs more turns to be seen through the noise.
ROUNDS = 5
ROUNDS_AGAINST_A_COMMIT = 21


def main(report: Report, against: Annotated[str | None, AGAINST] = None) -> None:
    """Speed, as ratios in one run.

    How fast is stopline, beside general solvers and as its problems grow?

    The QP is the quadratic program that the problem becomes on a grid, and pava and chain are
    [our own solvers](../../docs/solvers.md) for it. The problems and the rivals are those of
    [the comparison of solvers](../solvers/README.md). pava runs on the four whose density never
    rises, and chain on the other three.

    A bar is the value that we aim for. A missed bar is reported, and only a wrong answer of ours
    fails the run. Both sides of a ratio come from one run, without imports and compiling. On a
    shared machine a ratio can move by a third, so a verdict near its bar may change.
    """
    if against:
        against_commit(report, against, 1 if report.quick else ROUNDS_AGAINST_A_COMMIT)
        return
    outcomes: list[Outcome] = []
    for study in STUDIES:
        try:
            outcomes.append(study(report, 1 if report.quick else ROUNDS))
        except sl.SolveError as refusal:
            report.text(f"A solve gave no answer: {refusal}")
            missed = {"quantity": study.__name__.replace("_", " "), "verdict": "not met"}
            outcomes.append(([missed], []))
    bars = [bar for found, _ in outcomes for bar in found]
    said = [sentence for _, sentences in outcomes for sentence in sentences]
    if report.quick:
        said.append("This quick run uses small sizes. The bars are meant for the full ones.")
    details = report.parts  # they go after the verdicts
    report.parts = []
    report.finding(" ".join(said))
    report.heading("Verdicts")
    report.table(bars, ["quantity", "measured", "bar", "verdict"], digits=3)
    report.csv(bars)
    report.parts += details


if __name__ == "__main__":
    run(main, packages=["numba", "piqp", "scs", "casadi"])
