"""Speed, as ratios in one run. Run with --help for the flags."""

import math
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from itertools import pairwise
from typing import Any

import stopline as sl
from _common import Report, run
from solvers_study.entrants import GENERAL, PAVA, Entrant, league_grid
from solvers_study.matches import Judge, Rules, play
from solvers_study.transcriptions import plain_clarabel
from speed_study import measurements
from stopline.studies.paper import EXAMPLE

# Looser settings may be right too, and sooner.
RIVALS = (*GENERAL, Entrant("Clarabel default", "clarabel"))

Bar = dict[str, Any]


def main(report: Report) -> None:
    """Speed, as ratios in one run.

    All on the paper's Exponential case. A bar that is missed is reported; only a wrong answer
    of ours fails the run. The method is in [the manual](../../docs/solvers.md).
    """
    rounds = 1 if report.quick else 5
    bars = []
    for study in (against_general_solvers, growth, against_ipopt, against_plain_clarabel):
        try:
            bars += study(report, rounds)
        except sl.SolveError as refusal:
            report.text(f"A solve gave no answer: {refusal}")
            bars.append({"quantity": study.__name__.replace("_", " "), "verdict": "not met"})
    details, report.parts = report.parts, []
    report.heading("Verdicts")
    if report.quick:
        report.text("This quick run uses small sizes. The bars are meant for the full ones.")
    report.table(bars, ["quantity", "measured", "bar", "verdict"], digits=3)
    report.csv(bars)
    report.parts += details


def bar(
    what: str,
    value: float,
    *,
    least: float = 0.0,
    most: float = math.inf,
    lower_bound: bool = False,
) -> Bar:
    """One row of the verdicts. A lower bound can meet a bar, but cannot miss it."""
    verdict = "met" if least <= value <= most else "undecided" if lower_bound else "not met"
    return {
        "quantity": what + " (a lower bound)" * lower_bound,
        "measured": value,
        "bar": f"at least {least:g}" if least else f"at most {most:g}",
        "verdict": "not measured" if math.isnan(value) else verdict,
    }


def checked(report: Report, **options: Any) -> tuple[Callable[[], sl.Solution], str]:
    """A call of solve that has been run once, and compared with the exact solution."""
    call = partial(sl.solve, EXAMPLE, **options)
    solution = call()
    comparison = sl.compare(solution, sl.solve_exact(EXAMPLE))
    for reason in comparison.disagreements:
        report.fail(f"solve with {options}: {reason}")
    return call, f"error {comparison.velocity_error:.2g} on {solution.cells:,} cells"


def against_general_solvers(report: Report, rounds: int) -> list[Bar]:
    """pava against the fastest general solver that gets the answer right."""
    cells, rules = (200, Rules(2, repeats=1)) if report.quick else (20_000, Rules(4, 15, 3))
    report.heading(f"General solvers on {cells:,} cells")
    rivals = RIVALS[2:3] if report.quick else RIVALS
    ours, *theirs = (play(e, "paper", EXAMPLE, [cells], rules)[0] for e in (PAVA, *rivals))
    report.text(f"Raw answers to the same QP, with {rules.time_limit:g} s allowed for a run.")
    columns = ["solver", "outcome", "status", "excess", "build_seconds", "solve_seconds", "repeats"]
    report.table([asdict(result) for result in (ours, *theirs)], columns, digits=3)
    if ours.outcome != "right":
        report.fail(f"pava on {cells:,} cells: {ours.outcome}")
    right = [(r, e) for r, e in zip(theirs, rivals, strict=True) if r.outcome == "right"]
    if not right:
        return [bar(f"general solver / pava, {cells:,} cells", math.nan, least=100)]
    best, entrant = min(right, key=lambda pair: pair[0].solve_seconds)
    calls = [checked(report, cells=cells, solver=name)[0] for name in ("pava", entrant.solver)]
    fast, slow = measurements.median_seconds(*calls, rounds=rounds)
    report.text(f"The whole call takes {fast:.3g} s with pava, {slow:.3g} s with {entrant.solver}.")
    qp_ratio = best.solve_seconds / ours.solve_seconds
    return [
        bar(f"QP solve, {best.solver} / pava, {cells:,} cells", qp_ratio, least=100),
        bar(f"whole call, {entrant.solver} / pava, {cells:,} cells", slow / fast, least=30),
    ]


def growth(report: Report, rounds: int) -> list[Bar]:
    """pava's time and memory for ten times the cells."""
    report.heading("Growth with the number of cells")
    sizes = [100, 1000] if report.quick else [100, 1000, 10_000, 100_000, 1_000_000]
    costs = measurements.costs(EXAMPLE, sizes, rounds)
    rows = [asdict(c) | {"qp / isotonic": c.qp_seconds / c.isotonic_seconds} for c in costs]
    report.text("The last column is the QP solve in passes of scipy.optimize.isotonic_regression.")
    report.table(rows, digits=3)
    report.csv(rows, "growth")
    for cost in costs:
        if not cost.right:
            report.fail(f"pava on {cost.cells:,} cells disagrees with the exact solution")
    parts = {"QP time": "qp_seconds", "whole call's time": "call_seconds", "memory": "megabytes"}
    bars = [
        bar(f"{part}, {b.cells:,} / {a.cells:,} cells", getattr(b, key) / getattr(a, key), most=15)
        for part, key in parts.items()
        for a, b in pairwise(costs)
    ]
    peak = measurements.process_megabytes(EXAMPLE, sizes[-1])
    return [*bars, bar(f"peak MB of a whole process, {sizes[-1]:,} cells", peak, most=500)]


def against_ipopt(report: Report, rounds: int) -> list[Bar]:
    """pava with `tol` against IPOPT on the smallest uniform grid that is as accurate."""
    tol, most_cells, rules = (1e-2, 500, Rules(5, 1)) if report.quick else (1e-5, 10**5, Rules(20))
    report.heading(f"Reaching {tol:g} of v_max")
    what, seconds = f"time to {tol:g}, CasADi + IPOPT / pava", 30
    tried = measurements.ipopt_until(EXAMPLE, tol, most_cells, seconds, rules)
    call, found = checked(report, tol=tol, solver="pava")
    (ours,) = measurements.median_seconds(call, rounds=2 * rounds)
    report.text(
        f"The whole call with pava and tol takes {ours:.3g} s ({found}). IPOPT ran on the "
        "smallest uniform grids whose optimum is that accurate; the search is not charged to it."
    )
    columns = ["cells", "outcome", "status", "error", "build_seconds", "solve_seconds", "repeats"]
    report.table([asdict(result) for result in tried], columns, digits=3)
    last = tried[-1]
    missed = last.outcome == "time limit" or last.error > tol
    if missed:
        report.text(f"IPOPT did not get there in {seconds} s of trying. Its last run is used.")
    theirs = last.build_seconds + last.solve_seconds
    theirs = rules.time_limit if last.outcome == "time limit" else theirs
    return [bar(f"{what}, {last.cells:,} cells", theirs / ours, least=100, lower_bound=missed)]


def against_plain_clarabel(report: Report, rounds: int) -> list[Bar]:
    """The default solve against one plain Clarabel solve on a fine grid."""
    cells = 200 if report.quick else 10_000
    report.heading("The default solve")
    call, found = checked(report)
    plain = partial(plain_clarabel, EXAMPLE, league_grid(EXAMPLE, cells))
    error, _ = Judge(EXAMPLE, cells).score(plain())
    ours, theirs = measurements.median_seconds(call, plain, rounds=rounds)
    report.text(
        f"The default solve takes {ours:.3g} s ({found}). One plain Clarabel solve through CVXPY "
        f"takes {theirs:.3g} s (error {error:.2g} on {cells:,} cells)."
    )
    return [bar(f"default solve / plain Clarabel on {cells:,} cells", ours / theirs, most=1)]


if __name__ == "__main__":
    run(main, packages=["numba", "piqp", "scs", "highspy", "casadi"])
