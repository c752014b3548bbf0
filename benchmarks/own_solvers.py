"""The worked entrants on the whole suite. Run with --help for the flags."""

from itertools import pairwise

import stopline as sl
from _common import Report, run
from entrants import dynamic_programming, late_braking
from stopline.studies.suite.entrant import Solver
from stopline.studies.suite.report import standings
from stopline.studies.suite.results import Results

DYNAMIC = "dynamic programming"
LATE = "late braking"
SLAMMING = "slamming"
COARSE = "chain on 150 cells"
DEFAULT = "stopline auto"
# From the worst up. A score that ranks these otherwise is no measure of how good a solver is.
KNOWN_ORDER = (SLAMMING, LATE, COARSE, "stopline chain")


def slamming(problem: sl.Problem) -> tuple[list[float], list[float]]:
    """Full braking at once."""
    return [0, problem.v0 / problem.beta or 1], [problem.v0, 0]


def coarse(problem: sl.Problem) -> sl.Solution:
    """Our QP on one coarse grid."""
    return sl.solve(problem, solver="chain", cells=150)


def misranked(results: Results) -> list[str]:
    """Where `KNOWN_ORDER` fails: overall, or on a track on which each of them has an answer."""
    found = []
    for track in (None, *results.tracks):
        rows = {row["solver"]: row for row in results.standings(track)}
        if all(rows[name]["legal"] for name in KNOWN_ORDER):
            found += [
                f"{worse} scores as much as {better} on {track or 'all cases'}"
                for worse, better in pairwise(KNOWN_ORDER)
                if rows[worse]["score"] >= rows[better]["score"]
            ]
    return found


def main(report: Report) -> None:
    """Worked entrants on the suite.

    How do simple and standard methods score on the suite, and does the score put better solvers
    higher?

    The two solvers of benchmarks/entrants/ that give a trajectory are scored as anyone's would be.
    Beside them are slamming the brakes at once, our solver chain on a coarse grid, and our solvers
    as they come.

    A score runs from 0 to 1, and is the share of a ladder of targets on regret and on speed that a
    solver reaches. Regret is the expected cost above the optimum's, in seconds. The suite, its
    tracks and the ladder are in docs/own-solver.md.
    """
    entrants: dict[str, Solver] = {DYNAMIC: dynamic_programming.solve, LATE: late_braking.solve}
    entrants |= {SLAMMING: slamming, COARSE: coarse}
    results = sl.benchmark(
        entrants,
        ["exponential", "bell"] if report.quick else None,
        beside=["chain", "auto"],
        time_limit=None if report.quick else 60,
    )
    overall = {row["solver"]: row for row in results.standings()}
    paper = {row["solver"]: f"{row['score']:.2f}" for row in results.standings("paper")}
    faults = misranked(results)
    report.finding(
        f"On the paper's kind of problem, and a scale from 0 to 1, slamming the brakes scores "
        f"{paper[SLAMMING]}, braking late {paper[LATE]}, dynamic programming {paper[DYNAMIC]}, our "
        f"method on a coarse grid {paper[COARSE]} and our default solver {paper[DEFAULT]}. The "
        f"score {'does not keep' if faults else 'keeps'} solvers of known quality in their order, "
        "on the whole suite and on each part of it that they all enter."
    )
    report.heading("Standings")
    for table in standings(results):
        report.table(*table)
    report.text(
        "The solver chain refuses every car but the paper's, and scores 0 for those. On the track "
        "cars the optimum is the answer of stopline auto, so its score there is no evidence."
    )
    caption = "Left: a line's mean height is its score. Right: a point is one solver on one case."
    report.figure(results.to_figure(), "regret", caption)
    report.csv(results)
    if failures := overall[DEFAULT]["failures"]:
        faults.append(f"our default solver fails on the suite: {failures}")
    for fault in faults:
        report.fail(fault)


if __name__ == "__main__":
    run(main, packages=["numba"])
