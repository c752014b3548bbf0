"""The main job: the QP against the exact solver, on every pattern and regime."""

import time
from typing import Any

import stopline as sl
from _common import Report, run
from stopline.cli.options import SOLVER, Given, takes
from stopline.files.scenario import CAR_KEYS
from stopline.plots.tank import comparison_figure
from stopline.studies.converge import trial
from stopline.studies.league.worker import peak_megabytes
from stopline.studies.paper import EXAMPLE
from stopline.studies.validate import Check, cross_validate
from stopline.studies.validate.cases import SUITE

# The root of the paper's equation for v_c, to five decimals, and how near the QP must come to it.
V_C, V_C_TOLERANCE = 86.94452, 1e-5


@takes(SOLVER)
def main(report: Report, given: Given) -> None:
    """Cross-validation of the QP and the exact solver.

    Each case is solved through CVXPY on a fixed grid and adaptively, and by the exact solver,
    which is independent of the QP. The error is max |v − v*| / v_max. It may be (α + β) h / v_max
    on a fixed grid of step h, and the default tol, 1e-4, on an adaptive one. The QP's bounds must
    enclose the exact delay, and all three answers must have the stated pattern. Only on a boundary
    between two patterns (the cases named "on ...") may a grid add a phase of four cells or fewer.
    """
    began, solver = time.perf_counter(), given.settings.get("solver", "auto")
    results = {
        regime: [cross_validate(case, solver) for case in cases[: 1 if report.quick else None]]
        for regime, cases in SUITE.items()
    }
    checks = [(regime, c) for regime, pairs in results.items() for pair in pairs for c in pair]
    for regime, pairs in results.items():
        report.heading(regime)
        report.table([summary(*pair) for pair in pairs], digits=2)
    for regime, check in checks:
        for fault in check.faults:
            report.fail(f"{regime}: {check.case.name}, {check.grid} grid: {fault}")

    report.heading("The paper's switch velocity")
    switch_velocity(report, solver)
    paper = next(c for _, c in checks if (c.case.problem, c.grid) == (EXAMPLE, "adaptive"))
    if paper.qp and paper.exact:
        caption = "The adaptive QP over the exact solution, on the paper's parameters."
        report.figure(comparison_figure(paper.qp, paper.exact), "paper_switch", caption)

    report.heading("Result")
    passed = sum(not check.faults for _, check in checks)
    peak = peak_megabytes()
    report.text(
        f"{passed} of {len(checks)} solves agree with the exact solver, on {len(checks) // 2} "
        f"cases. This took {time.perf_counter() - began:.0f} s after start-up."
        + (f" Memory peaked at {peak:.0f} MB." if peak > 0 else "")
    )
    report.csv([details(regime, check) for regime, check in checks])


def switch_velocity(report: Report, solver: str) -> None:
    """Show the QP's own v_c closing in on the exact one, and check where it ends."""
    exact = sl.solve_exact(EXAMPLE)
    sizes, tols = ([100], [1e-5]) if report.quick else ([100, 400, 1600], [1e-3, 1e-4, 1e-5, 1e-6])
    trials = [trial(EXAMPLE, exact, cells=n, solver=solver) for n in sizes]
    trials += [trial(EXAMPLE, exact, tol=tol, solver=solver) for tol in tols]
    rows = [
        {"grid": t.grid, "tol": t.tol, "cells": t.cells, "v_c": t.switch_velocity}
        | {"error": t.switch_velocity_error and f"{t.switch_velocity_error:.1e}"}
        for t in trials
    ]
    report.table([*rows, {"grid": "exact", "v_c": exact.switch_velocity}], digits=8)
    for t in trials:
        if t.failure:
            report.fail(f"the paper's v_c, {t.grid} grid: no answer: {t.failure}")
    if round(exact.switch_velocity or 0, 5) != V_C:
        report.fail(f"the exact v_c is {exact.switch_velocity}, not {V_C}")
    if abs((trials[-1].switch_velocity or 0) / V_C - 1) > V_C_TOLERANCE:
        report.fail(f"the QP's v_c ends at {trials[-1].switch_velocity}, not at {V_C}")


def summary(fixed: Check, adaptive: Check) -> dict[str, Any]:
    """One line for people on a case."""
    row: dict[str, Any] = {"case": fixed.case.name, "pattern": " ".join(fixed.case.pattern)}
    for check in (fixed, adaptive):
        row[f"{check.grid} cells"] = check.qp and check.qp.cells
        row[f"{check.grid} error"] = check.comparison and f"{check.comparison.velocity_error:.1e}"
    return row | {"agree": "NO" if fixed.faults or adaptive.faults else "yes"}


def details(regime: str, check: Check) -> dict[str, Any]:
    """Everything about a check, for the CSV file."""
    case, qp = check.case, check.qp
    row: dict[str, Any] = {"regime": regime, "case": case.name, "law": str(case.problem.law)}
    row |= {key: getattr(case.problem, key) for key in CAR_KEYS}
    row |= {"pattern": case.pattern, "grid": check.grid, "faults": "; ".join(check.faults)}
    if qp and check.comparison:
        row |= {"solver": qp.solver, "cells": qp.cells, "qp_pattern": qp.pattern}
        row |= {"expected_delay": qp.expected_delay, "seconds": qp.timings["total"]}
        row |= {k: v for k, v in vars(check.comparison).items() if k != "disagreements"}
    return row


if __name__ == "__main__":
    run(main)
