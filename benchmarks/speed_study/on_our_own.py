"""How our own solvers grow with the grid, what a default solve costs, and starting up."""

from collections import Counter
from dataclasses import asdict
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import stopline as sl
from _cases import ROAD
from _common import Report
from accuracy_study.random_problems import random_problem
from solvers_study.problems import falling, rising
from speed_study import measurements
from speed_study.verdicts import Outcome, bar, checked

PARTS = {"QP time": "qp_seconds", "whole call's time": "call_seconds", "memory": "megabytes"}


def growth(report: Report, rounds: int) -> Outcome:
    """Time and memory for ten times the cells."""
    report.heading("Growth with the number of cells")
    report.text(
        "A step is the factor by which ten times the cells raise the QP's time, the whole call's "
        "time, or the call's peak allocation by tracemalloc. The peak of a process is the resident "
        "size of a new Python process that imports stopline and solves once."
    )
    sizes = [100, 1000] if report.quick else [100, 1000, 10_000, 100_000, 1_000_000]
    paper = falling()["paper"]
    cases = [("pava", "paper", paper), *(("chain", name, p) for name, p in rising().items())]
    bars, rows = [], []
    for solver, name, problem in cases[: 2 if report.quick else None]:
        costs = measurements.costs(problem, solver, sizes, min(rounds, 3))
        rows += [{"solver": solver, "problem": name} | asdict(cost) for cost in costs]
        for cost in costs:
            if not cost.right:
                report.fail(f"{solver} on {name}, {cost.cells:,} cells, disagrees with the optimum")
        for part, key in PARTS.items():
            worst = max(getattr(b, key) / getattr(a, key) for a, b in pairwise(costs))
            bars.append(bar(f"tenfold cells, worst step: {part}, {solver}, {name}", worst, most=15))
        if not report.quick:
            peak = measurements.process_megabytes(problem, solver, sizes[-1])
            what = f"peak MB of a process, {sizes[-1]:,} cells: {solver}, {name}"
            bars.append(bar(what, peak, most=500))
    report.table(rows, digits=3)
    report.csv(rows, "growth")
    passes = measurements.isotonic_passes(paper, sizes[-1], rounds)
    report.text(
        f"On {sizes[-1]:,} cells, pava's QP solve costs {passes:.2g} passes of "
        "scipy.optimize.isotonic_regression."
    )
    return bars, []


def default_solves(report: Report, rounds: int) -> Outcome:
    """The default solver and chain, both at the default `tol`."""
    report.heading("Solving to the default tol")
    rows = []
    for name, problem in [*rising().items()][: 1 if report.quick else None]:
        calls = [checked(report, problem, solver=solver) for solver in ("chain", "auto")]
        by_chain, by_default = measurements.median_seconds(*calls, rounds=rounds)
        rows.append({"problem": name, "chain_seconds": by_chain, "auto_seconds": by_default})
    report.table(rows, digits=3)
    return [], []


def many_reds(report: Report, rounds: int) -> Outcome:
    """The default solver against chain, on days of reds that were timed to the millisecond."""
    report.heading("Thousands of distinct reds")
    report.text(
        "The reds are drawn from 20 to 60 s, to the millisecond, and the car is an ordinary one "
        "200 m away. With an age, each red is an atom of the law, and the default solver hands the "
        "grid to chain. With none, the density falls in steps, and a grid of some 60 cells stays "
        "on CVXPY. The peak is the resident size of a new process that solves once by default."
    )
    bars = []
    rows = []
    for count in [50] if report.quick else [3000, 10_000]:
        milliseconds = np.random.default_rng(0).choice(40_000, count, replace=False)
        for age in (15, None):
            law = sl.from_red_times(20 + milliseconds / 1000, elapsed=age)
            row = {"reds": count, "age": age} | _default_and_chain(report, law, min(rounds, 3))
            rows.append(row)
            if age and not report.quick:
                row["peak MB"] = measurements.process_megabytes(sl.Problem(law=law, **ROAD), "auto")
                bars.append(bar(f"default / chain, {count:,} aged reds", row["ratio"], most=3))
                bars.append(bar(f"peak MB, {count:,} aged reds", row["peak MB"], most=1000))
    report.table(rows, digits=3)
    most = rows[-2]
    return bars, [
        f"A default solve for {most['reds']:,} distinct reds of a known age takes "
        f"{most['auto_seconds']:.2g} s."
    ]


def _default_and_chain(report: Report, law: sl.Law, rounds: int) -> dict[str, Any]:
    problem = sl.Problem(law=law, **ROAD)
    calls = [partial(sl.solve, problem, solver=solver) for solver in ("auto", "chain")]
    default, chain = (call() for call in calls)
    for reason in sl.compare(default, chain).disagreements:
        report.fail(f"the default solver and chain on {law}: {reason}")
    by_default, by_chain = measurements.median_seconds(*calls, rounds=rounds)
    return {
        "solved by": default.solver,
        "cells": default.cells,
        "auto_seconds": by_default,
        "chain_seconds": by_chain,
        "ratio": by_default / by_chain,
    }


def osqp_share(report: Report, rounds: int) -> Outcome:
    """How many default solves end without a hand-over to Clarabel."""
    count = 1 if report.quick else 100
    report.heading("Who finishes a default solve")
    problems = (random_problem(seed, road_scale=seed % 2 == 0)[1] for seed in range(count))
    solutions = [solution for solution in map(sl.solve, problems) if solution.history]
    finished = Counter(solution.solver for solution in solutions)
    report.text(
        f"These are the first {count} seeded problems of the accuracy benchmark, every other one "
        "at the scale of a road. Their densities never rise. Those that need no QP are left out."
    )
    report.table([{"solver": solver, "solves": solves} for solver, solves in finished.items()])
    return [], []


def start_up(report: Report, rounds: int) -> Outcome:
    """``stopline --help`` against an import of NumPy."""
    report.heading("Starting up")
    ours, numpy = measurements.start_up_seconds(2 * rounds - 1)
    report.text(f"stopline --help takes {ours:.3g} s, and an import of NumPy {numpy:.3g} s.")
    return [bar("stopline --help / import of NumPy", ours / numpy, most=3)], []
