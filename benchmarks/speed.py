"""Speed, as ratios in one run. Run with --help for the flags."""

import stopline as sl
from _common import Report, run
from speed_study.against_rivals import against_ipopt, against_plain_clarabel, on_one_grid
from speed_study.on_our_own import default_solves, growth, osqp_share, start_up
from speed_study.verdicts import Outcome

# growth comes first: it loads our solvers, which the workers of a quick run then inherit.
STUDIES = (
    growth,
    on_one_grid,
    against_ipopt,
    default_solves,
    against_plain_clarabel,
    osqp_share,
    start_up,
)


def main(report: Report) -> None:
    """Speed, as ratios in one run.

    A bar that is missed is reported; only a wrong answer of ours fails the run. QP is short for
    quadratic program. The method is in [the manual](../../docs/solvers.md).
    """
    outcomes: list[Outcome] = []
    for study in STUDIES:
        try:
            outcomes.append(study(report, 1 if report.quick else 5))
        except sl.SolveError as refusal:
            report.text(f"A solve gave no answer: {refusal}")
            missed = {"quantity": study.__name__.replace("_", " "), "verdict": "not met"}
            outcomes.append(([missed], []))
    bars = [bar for found, _ in outcomes for bar in found]
    said = [sentence for _, sentences in outcomes for sentence in sentences if sentence]
    said.append(f"{sum(bar['verdict'] == 'met' for bar in bars)} of the {len(bars)} bars are met.")
    if report.quick:
        said.append("This quick run uses small sizes. The bars are meant for the full ones.")
    details, report.parts = report.parts, []
    report.finding(" ".join(said))
    report.heading("Verdicts")
    report.table(bars, ["quantity", "measured", "bar", "verdict"], digits=3)
    report.csv(bars)
    report.parts += details


if __name__ == "__main__":
    run(main, packages=["numba", "piqp", "scs", "casadi"])
