"""Accuracy on random problems. Run with --help for the flags."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from functools import partial
from itertools import product
from typing import Annotated, Any

import numpy as np
import typer
from joblib import Parallel, delayed

import stopline as sl
from _common import Report, run
from accuracy_study import other_laws
from accuracy_study.measurements import Check, check, ironing_error, is_far
from accuracy_study.random_problems import FAMILIES, UNBOUNDED, random_problem
from accuracy_study.switches import switch, with_a_switch
from stopline.discrete.tolerances import DEFAULT_TOL
from stopline.judge.comparison import EXACT_ACCURACY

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
LEAST_ANSWERED, WIDEST_ROAD_BOUNDS, IRONING_BAR = 0.995, 1e-4, 1e-9
SWITCH_TOLS, LEAST_SWITCHES_WITHIN = (DEFAULT_TOL, 1e-6), 0.99
QUICK_SEEDS = 2


def main(
    report: Report, seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = 0
) -> None:
    """Accuracy on random problems.

    When stopline says that a plan is within its tolerance, is it?

    Each problem comes from `accuracy_study`, by its seed: all regimes, speeds and times over six
    decades each, far lights, and a third at road scale. Where the density never rises, the QP is
    held against the exact solver. The error is max |v − v*| / v_max. What is allowed is `tol` and
    the solve's own estimate, or (α + β) h / v_max on a fixed grid of step h. Patterns must agree in
    every phase longer than four cells; `same pattern` counts those that agree in the shorter
    phases too.
    """

    def seeds(count: int, skip: int = 0) -> range:
        return range(seed + skip, seed + skip + (QUICK_SEEDS if report.quick else count))

    rows = show_falling(report, seeds(1001))
    report.heading("Uniform and Exponential, on a fixed grid")
    papers = trials(seeds(500, skip=1001), ("uniform", "exponential"), PAPERS_LAWS, report.quick)
    summarise(report, papers)
    ironed = {row["seed"]: row["ironing"] for row in rows + papers if row["ironing"] is not None}
    worst = max(ironed.values())
    report.text(f"On {len(ironed)} problems, ironing is within {worst:.1e} of the closed forms.")
    if not worst <= IRONING_BAR:
        report.fail(f"ironing is {worst:.1e} of v_max from a closed form")
    report.csv(rounded(rows + papers))
    show_unbounded(report, seeds(200))
    show_switches(report, seeds(1000), seeds(300))
    show_other_laws(report, seeds(1000))


def show_falling(report: Report, seeds: range) -> list[Row]:
    report.heading("Any non-increasing density")
    rows = trials(seeds, tuple(FAMILIES), ANY_LAW, report.quick)
    report.finding(f"With a bounded density that never rises, {summarise(report, rows)}")
    default = [row for row in rows if (row["solver"], row["setting"]) == ("auto", "tol 0.0001")]
    answered = [row for row in default if not row["refusal"]]
    widest = max((row["bounds_width"] for row in answered if row["road_scale"]), default=0.0)
    report.text(
        f"There are {len(FAMILIES)} families of density. {sum(row['far'] for row in default)} of "
        f"the {len(default):,} lights are far (a red is less likely than e^−10 by the time to "
        f"brake). At the default, the bounds of road-scale problems are at most {widest:.1e} s "
        "apart."
    )
    if len(answered) < LEAST_ANSWERED * len(default):
        report.fail(f"only {len(answered)} of {len(default)} are answered at the default")
    if widest > WIDEST_ROAD_BOUNDS:
        report.fail(f"bounds at road scale are {widest:.1e} s apart")
    return rows


def show_unbounded(report: Report, seeds: range) -> None:
    report.heading("Densities that are unbounded at 0")
    report.text(
        "These grow like t^(shape − 1) towards t = 0, with shapes from 0.2 to 0.95: "
        f"{'; '.join(UNBOUNDED)}. A tenth of them have the least shape."
    )
    rows = trials(seeds, tuple(UNBOUNDED), ANY_LAW, report.quick)
    report.text(f"Here, {summarise(report, rows)}")
    report.csv(rounded(rows), "unbounded")


def show_switches(report: Report, exponential: range, other: range) -> None:
    report.heading("The switch velocity")
    report.text(
        "The switch velocity is the speed at which a plan last turns from easing off to full "
        "braking: for an Exponential law, the paper's v_c. Each problem here has one, and every "
        "other one has only a small jump in deceleration there, so that a tiny error in speed "
        "moves it far. The default solver's switch is held against the exact solver's. A solve "
        "that fails, or shows no switch, is outside both tol and its estimate."
    )
    draws = [(seed, True) for seed in exponential] + [(seed, False) for seed in other]
    rows = [row for rows in in_parallel(switch_trial, draws, report.quick) for row in rows]
    table: list[Row] = []
    for tol, laws in product(SWITCH_TOLS, ("Exponential", "other")):
        group = [row for row in rows if (row["tol"], row["laws"]) == (tol, laws)]
        within = sum(row["error"] <= tol for row in group)
        table.append(
            {"tol": tol, "laws": laws, "problems": len(group), "within tol": within}
            | {"within estimate": sum(row["within_estimate"] for row in group)}
            | {"noted as unresolved": sum(row["noted"] for row in group)}
            | {"worst error / tol": max(row["error"] for row in group) / tol}
            | {"median cells": int(np.median([row["cells"] for row in group]))}
        )
        if within < LEAST_SWITCHES_WITHIN * len(group):
            report.fail(f"only {within} of {len(group)} switches ({laws}) are within {tol:g}")
    report.table(table, digits=2)
    report.csv(rounded(rows), "switches")
    beyond = [row for row in rows if not row["within_estimate"]]
    for row in beyond:
        name = f"seed {row['seed']} ({row['family']}, tol {row['tol']:g})"
        report.fail(f"{name}: the switch velocity is outside its estimate")
    default, fine = (sum(r["within tol"] for r in table if r["tol"] == tol) for tol in SWITCH_TOLS)
    report.finding(
        f"Of {len(draws):,} speeds at which a plan switches to full braking, {default:,} are "
        f"within the default tolerance and {fine:,} within {SWITCH_TOLS[1]:g} when that is asked "
        f"for; {len(beyond)} are further off than their own estimate says."
    )


def switch_trial(draw: tuple[int, bool]) -> list[Row]:
    (seed, exponential), (family, exact) = draw, with_a_switch(*draw)
    facts = {"seed": seed, "laws": "Exponential" if exponential else "other", "family": family}
    found = [switch(exact, "auto", tol) for tol in SWITCH_TOLS]
    return [facts | asdict(s) | {"within_estimate": s.error <= (s.estimate or 0)} for s in found]


def in_parallel(trial: Callable[[Any], Any], tasks: Iterable[Any], quick: bool) -> list[Any]:
    return list(Parallel(1 if quick else -1)(map(delayed(trial), tasks)))


def rounded(rows: list[Row]) -> list[Row]:
    return [
        {k: float(f"{v:.3g}") if isinstance(v, float) else v for k, v in row.items()}
        for row in rows
    ]


def show_other_laws(report: Report, seeds: range) -> None:
    report.heading("Rising, gapped and atomic laws")
    rows = in_parallel(other_trial, seeds, report.quick)
    done = [row for row in rows if not row["refusal"]]
    report.text(
        f"No exact solver takes these laws, so each of {len(rows):,} road-scale problems is solved "
        f"through CVXPY and by chain; {sum(row['safe'] for row in rows)} must be safe. The error "
        f"is the difference in speed from chain at tol {other_laws.FINE_TOL:g}, over v_max, at "
        "2,000 random times of green. The car also "
        "plans again from a random time on its way. The miss is how far the new delay lies outside "
        "the range that the rest of the first plan and its bounds allow."
    )
    report.text(
        f"Both solvers answer {len(done):,} of the {len(rows):,} problems, and their bounds on the "
        f"delay overlap in {sum(row['overlap'] for row in done):,}."
    )
    groups = {row["family"]: [r for r in done if r["family"] == row["family"]] for row in done}
    worst = {
        "widest bounds (s)": "bounds_width",
        "worst error": "error",
        "worst miss (s)": "replan_miss",
    }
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
    each = partial(trial, families=families, settings=settings)
    return [row for rows in in_parallel(each, seeds, quick) for row in rows]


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


def summarise(report: Report, rows: list[Row]) -> str:
    """Add a table and any failures to the report, and return the end of a finding."""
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
                "above estimate": sum(map(above_estimate, done)),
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
        elif above_estimate(row):
            report.fail(f"{name}: the error is above its estimate")
    done = [row for row in rows if not row["refusal"]]
    right = sum(row["enclosed"] and row["error"] <= row["allowed"] for row in done)
    return (
        f"{right:,} of {len(rows):,} solves of {len({row['seed'] for row in rows}):,} random "
        "problems are within their tolerance and enclose the true delay in their bounds; "
        f"{len(rows) - len(done)} are refused."
    )


def above_estimate(row: Row) -> bool:
    return row["estimate"] is not None and row["error"] > row["estimate"] + EXACT_ACCURACY


if __name__ == "__main__":
    run(main, packages=["numba"])
