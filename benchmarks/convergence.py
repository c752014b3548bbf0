"""Error against cells and time, for three kinds of law or for a problem of your own."""

import numpy as np

import stopline as sl
from _cases import BELL, ROAD, scenario
from _common import Report, run
from _flags import CAR, LAW, SCENARIO, SOLVER, TOL, Given, takes
from stopline.display.records import Table
from stopline.inputs.scenario import build_problem
from stopline.inputs.table import SOLVING
from stopline.plots.style import car_text
from stopline.studies.converge import converge
from stopline.studies.converge.trials import points, trial
from stopline.studies.paper import EXAMPLE

CASES = {"paper": scenario("paper"), "tanh": scenario("paper_tanh"), "bell": ROAD | BELL}
# What the paper's case must show: v_c to this relative error at this tol, and this error in
# velocity from this many times fewer cells than a uniform grid takes.
V_C_ERROR, V_C_TOL = 1e-5, 1e-6
TARGET, SAVING = 1e-5, 20
SCAN = (2000, 300_000)
SCAN_COLUMNS = ("cells", "velocity_error", "failure")


@takes(SCENARIO, CAR, LAW, SOLVER, TOL)
def main(report: Report, given: Given) -> None:
    """Convergence on uniform and adaptive grids.

    How fast does the QP's error fall as its grid grows, and how many cells does refinement save?

    Each problem is solved on ten uniform grids and adaptively to a range of tolerances. A time is
    that of one whole call to `solve`, in seconds. A problem given by flags or a scenario replaces
    the built-in ones.
    """
    report.inputs += given.inputs
    own = not given.settings.keys() <= SOLVING.keys()
    cases = (
        {"problem": given.problem}
        if own
        else {name: build_problem(CASES[name]) for name in [*CASES][: 1 if report.quick else None]}
    )
    how = given.how("solver", "tol")
    if report.quick:
        how.update(max_cells=200, tols=[1e-2])
    rows = []
    for name, p in cases.items():
        study = converge(p, **how)
        report.heading(str(p.law))
        report.text(f"{car_text(p)}.")
        for part in filter(None, study.to_page()):
            if isinstance(part, Table):
                report.table(part.rows)
            else:
                report.text(str(part))
        figure = study.to_figure()
        report.figure(figure, name, "Each error against cells, and the first also against time.")
        rows += [{"case": name} | dict(row) for row in study.to_rows()]
        if study.advice.adaptive_cells is None:
            report.fail(f"{name}: {study.advice.text[0]}")
    report.csv(rows)
    if not own:
        exact, solver = sl.solve_exact(EXAMPLE), how.get("solver", "auto")
        check_switch_velocity(report, exact, solver)
        check_saving(report, exact, solver)


def check_switch_velocity(report: Report, exact: sl.Solution, solver: str) -> None:
    """The QP alone must give the paper's v_c."""
    report.heading("The paper's v_c from the QP alone")
    t = trial(exact.problem, exact, tol=V_C_TOL, solver=solver)
    if t.switch_velocity_error is None or exact.switch_velocity is None:
        return report.fail(f"no v_c at tol = {V_C_TOL:g}: {t.failure or 'no such switch'}")
    error = t.switch_velocity_error / exact.switch_velocity
    report.finding(
        f"The paper's formula puts the switch to full braking at a speed of "
        f"{exact.switch_velocity:.6f}. The QP, which does not know that formula, gives "
        f"{t.switch_velocity:.6f} on {t.cells:,} refined cells."
    )
    report.text(
        f"By {t.solver} at tol = {V_C_TOL:g}, the relative error is {error:.1e}, and "
        f"{V_C_ERROR:g} is allowed."
    )
    if error > V_C_ERROR:
        report.fail(f"the QP's v_c has a relative error of {error:.1e}")


def check_saving(report: Report, exact: sl.Solution, solver: str) -> None:
    """Count the cells that each kind of grid takes to reach TARGET."""
    report.heading(f"Cells for an error of {TARGET:g} in the paper's case")
    adaptive = trial(exact.problem, exact, tol=TARGET, solver=solver)
    sizes = np.geomspace(*SCAN, 8 if report.quick else 200).round().astype(int)
    scan = [trial(exact.problem, exact, cells=int(n), solver="pava") for n in sizes]
    report.csv([{key: getattr(t, key) for key in SCAN_COLUMNS} for t in scan], "uniform")
    if failed := sum(t.failure is not None for t in scan):
        report.text(f"{failed} of the uniform grids failed verification, and are left out.")
    if adaptive.cells is None or adaptive.velocity_error is None or failed > len(scan) / 2:
        return report.fail(f"cannot count the cells: {adaptive.failure or 'most grids failed'}")
    sizes, errors = np.transpose(points(scan, "uniform", "velocity_error"))
    within = errors <= TARGET
    if adaptive.velocity_error > TARGET or not within[-1]:
        return report.fail(f"the adaptive or the finest uniform grid misses {TARGET:g}")
    typical = round(np.median(errors * sizes) / TARGET)
    counts = {
        f"adaptive, tol = {TARGET:g}": adaptive.cells,
        "uniform, luckiest": int(sizes[within][0]),
        "uniform, typical": typical,
        "uniform, safe": int(sizes[np.logical_and.accumulate(within[::-1])[::-1]][0]),
    }
    report.text(
        "The error of a uniform grid is erratic in its size N, as it depends on where the kinks "
        f"fall within their cells. So pava solves {len(scan)} sizes from {SCAN[0]:,} to "
        f"{SCAN[1]:,}, evenly spaced in log N. The luckiest is the smallest of them that meets the "
        "target; luckier ones may lie between them. The safe one is that from which all of them "
        "do. The typical one, where half the grids do, is the median of N × error over the target. "
        f"The typical count must be at least {SAVING} times the adaptive one."
    )
    report.table([{"grid": k, "cells": n, "ratio": n / adaptive.cells} for k, n in counts.items()])
    report.finding(
        f"To get every speed within {100 * TARGET:g}% of the speed limit, a refined grid needs "
        f"{typical / adaptive.cells:.0f} times fewer cells than a typical grid of equal cells."
    )
    if typical < SAVING * adaptive.cells:
        report.fail(f"adaptive grids save a factor of {typical / adaptive.cells:.1f} only")


if __name__ == "__main__":
    run(main)
