"""Accuracy on random problems. Run with --help for the flags."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Annotated, Any

import numpy as np
import typer
from joblib import Parallel, delayed

import stopline as sl
from _common import Report, run
from accuracy_study import other_laws
from accuracy_study.measurements import Check, check, ironing_error, is_far
from accuracy_study.random_problems import FAMILIES, random_problem
from stopline.discrete.tolerances import DEFAULT_TOL

Row = dict[str, Any]
Settings = list[tuple[str, Row]]

ANY_LAW: Settings = [
    ("auto", {"tol": 1e-4}),
    ("auto", {"tol": 1e-6}),
    ("auto", {"cells": 20}),
    ("pava", {"tol": 1e-4}),
    ("pava", {"tol": 1e-6}),
    ("chain", {"tol": 1e-6}),
]
PAPERS_LAWS: Settings = [("auto", {"cells": 400})]
LEAST_ANSWERED, WIDEST_ROAD_GAP, IRONING_BAR = 0.995, 1e-4, 1e-9


def main(
    report: Report, seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0
) -> None:
    """Accuracy on random problems.

    Each problem comes from `accuracy_study.random_problems`, by its seed: all regimes, eleven
    families of density, speeds and times over six decades each, far lights, and a third
    at road scale. The error is max |v − v*| / v_max against the exact solver. What is allowed is
    `tol`, or (α + β) h / v_max on a fixed grid. Patterns must agree in every phase longer than four
    cells; `same pattern` counts those that agree in the shorter phases too.
    """
    report.heading("Any non-increasing density")
    seeds = range(seed, seed + (4 if report.quick else 1001))
    rows = trials(seeds, tuple(FAMILIES), ANY_LAW, report.quick)
    summarise(report, rows)
    default = [row for row in rows if (row["solver"], row["setting"]) == ("auto", "tol 0.0001")]
    answered = [row for row in default if not row["refusal"]]
    widest = max((row["gap"] for row in answered if row["road_scale"]), default=0.0)
    report.text(
        f"{sum(row['far'] for row in default)} of the {len(default):,} lights are far (a red is "
        f"less likely than e^−10 by the time to brake). At the default, the bounds of road-scale "
        f"problems are at most {widest:.1e} s apart."
    )
    judged = [row for row in rows if not row["refusal"]]
    report.finding(
        f"In {len(rows):,} solves of {len(seeds):,} random problems with a falling density, "
        f"{sum(row['error'] > row['allowed'] for row in judged)} are outside their tolerance, "
        f"{sum(not row['enclosed'] for row in judged)} have bounds that miss, and "
        f"{len(rows) - len(judged)} are refused."
    )
    if len(answered) < LEAST_ANSWERED * len(default):
        report.fail(f"only {len(answered)} of {len(default)} are answered at the default")
    if widest > WIDEST_ROAD_GAP:
        report.fail(f"bounds at road scale are {widest:.1e} s apart")

    report.heading("Uniform and Exponential, on a fixed grid")
    seeds = range(seeds.stop, seeds.stop + (4 if report.quick else 500))
    papers = trials(seeds, ("uniform", "exponential"), PAPERS_LAWS, report.quick)
    summarise(report, papers)
    ironed = {row["seed"]: row["ironing"] for row in rows + papers if row["ironing"] is not None}
    worst = max(ironed.values())
    report.text(f"On {len(ironed)} problems, ironing is within {worst:.1e} of the closed forms.")
    if not worst <= IRONING_BAR:
        report.fail(f"ironing is {worst:.1e} of v_max from a closed form")
    report.csv(rounded(rows + papers))
    show_other_laws(report, range(seed, seed + (3 if report.quick else 1000)))


def rounded(rows: list[Row]) -> list[Row]:
    return [
        {k: float(f"{v:.3g}") if isinstance(v, float) else v for k, v in row.items()}
        for row in rows
    ]


def show_other_laws(report: Report, seeds: range) -> None:
    report.heading("Rising, gapped and atomic laws")
    rows = Parallel(1 if report.quick else -1)(delayed(other_trial)(seed) for seed in seeds)
    done = [row for row in rows if not row["refusal"]]
    report.text(
        f"No exact solver takes these laws, so each of {len(rows):,} road-scale problems is solved "
        f"through CVXPY and by chain; {sum(row['safe'] for row in rows)} must be safe. The error "
        f"is the difference in speed from chain at tol {other_laws.FINE_TOL:g}, over v_max, at "
        "2,000 random times of green. The car also "
        "plans again from a random time on its way. The miss is how far the new delay lies outside "
        "the range that the rest of the first plan and its bounds allow."
    )
    report.finding(
        f"Of {len(rows):,} problems with rising, gapped or atomic laws, both routes answer "
        f"{len(done):,}, and their bounds overlap in {sum(row['overlap'] for row in done):,}."
    )
    groups = {row["family"]: [r for r in done if r["family"] == row["family"]] for row in done}
    worst = {"widest bounds (s)": "gap", "worst error": "error", "worst miss (s)": "replan_miss"}
    report.table(
        [
            {"family": family, "answered": len(group)}
            | {title: max(row[key] for row in group) for title, key in worst.items()}
            | {"median cells": int(np.median([row["cells"] for row in group]))}
            for family, group in groups.items()
        ],
        digits=2,
    )
    for row in rows:
        faults = {
            row["refusal"]: row["refusal"],
            "the delay bounds do not overlap": not row["overlap"],
            "the speeds are outside tol": row["error"] > DEFAULT_TOL + other_laws.FINE_TOL,
            "planning again gives another delay": row["replan_miss"] > other_laws.ROUNDING,
        }
        for fault in filter(faults.get, faults):
            report.fail(f"seed {row['seed']} ({row['family']}): {fault}")
    report.csv(rounded(rows), "other_laws")


def other_trial(seed: int) -> Row:
    family, problem = other_laws.random_problem(seed)
    facts = {"seed": seed, "family": family, "safe": problem.safe}
    return facts | asdict(other_laws.two_routes(problem, seed))


def trials(seeds: range, families: Sequence[str], settings: Settings, quick: bool) -> list[Row]:
    jobs = (delayed(trial)(seed, families, settings) for seed in seeds)
    return [row for rows in Parallel(1 if quick else -1)(jobs) for row in rows]


def trial(seed: int, families: Sequence[str], settings: Settings) -> list[Row]:
    road_scale = seed % 3 == 0
    family, problem = random_problem(seed, families, road_scale)
    facts: Row = {"seed": seed, "family": family, "road_scale": road_scale}
    try:
        exact = sl.solve_exact(problem)
    except sl.SolveError as refusal:
        unjudged = Check("no grid", "exact", str(refusal))
        return [facts | {"far": None, "ironing": None} | asdict(unjudged)]
    facts |= {"far": is_far(exact), "ironing": ironing_error(exact)}
    return [facts | asdict(check(exact, solver, **grid)) for solver, grid in settings]


def summarise(report: Report, rows: list[Row]) -> None:
    table: list[Row] = []
    for solver, setting in dict.fromkeys((row["solver"], row["setting"]) for row in rows):
        group = [row for row in rows if (row["solver"], row["setting"]) == (solver, setting)]
        done = [row for row in group if not row["refusal"]]
        table.append(
            {
                "solver": solver,
                "grid": setting,
                "answered": f"{len(done)} of {len(group)}",
                "disagree": sum(bool(row["disagreement"]) for row in done),
                "worst error / allowed": max(
                    (r["error"] / r["allowed"] for r in done), default=None
                ),
                "bounds miss": sum(not row["enclosed"] for row in done),
                "same pattern": sum(row["same_pattern"] for row in done),
                "median cells": int(np.median([row["cells"] for row in group])),
                "median seconds": float(np.median([row["seconds"] for row in group])),
            }
        )
    report.table(table, digits=2)
    for row in rows:
        name = f"seed {row['seed']} ({row['family']}, {row['solver']}, {row['setting']})"
        if row["refusal"]:
            report.text(f"Refused: {name}: {row['refusal']}")
        elif row["disagreement"] or not row["enclosed"] or row["error"] > row["allowed"]:
            report.fail(f"{name}: {row['disagreement'] or 'outside its tolerance or bounds'}")


if __name__ == "__main__":
    run(main, packages=["numba"])
