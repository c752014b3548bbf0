"""The report's sections on switching curves."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

from _common import Report
from densities_study import landings
from densities_study.families import TREND_WORDS, curves_figure, decay_trend
from densities_study.references import REFERENCES, reference_error
from stopline.problem import Problem
from stopline.studies.curve import switching_curve
from stopline.studies.curve.check import CHECKED_POINTS
from stopline.studies.curve.record import SwitchingCurve

# The reference speeds have six decimals.
REFERENCE_TOLERANCE = 1e-6
CAPTION = (
    "Where the plans for each law change from easing off to full braking for the last time, "
    "whatever their distance and their starting speed. The grey line is the speed limit."
)


def show_curves(report: Report, problems: Mapping[str, Problem]) -> None:
    """Say under which of these laws the switch speed rises, falls or stays."""
    curves = {
        name: switching_curve(problem)
        for name, problem in problems.items()
        if problem.law.non_increasing and not problem.extensions
    }
    if not curves:
        return
    rows = [_row(name, curve) for name, curve in curves.items()]
    report.finding(_trends_in_words(curves))
    smooth = [row for row in rows if row["decay rate"] and row["switch speed"] != "never"]
    if len(smooth) > 1:
        alike = sum(row["decay rate"] == row["switch speed"] for row in smooth)
        report.finding(
            f"Under {alike} of the {len(smooth)} smooth laws with no end, the switch speed moves "
            "as the density's rate of decay, −f′/f, does."
        )
    report.heading("Switching curves")
    report.text(
        "A switch is a plan's last change from easing off to full braking. The table says how its "
        "speed changes as the light gets further, and how the rate of decay −f′/f changes with "
        "time. A law with no end is followed until the chance of a red is 1e-4. A law's scale and "
        "the car decide whether there is a switch at all."
    )
    report.table(rows, digits=3)
    points = [{"name": name} | dict(row) for name in curves for row in curves[name].to_rows()]
    report.csv(points, "curves")
    report.figure(curves_figure(curves), "curves", CAPTION)


def _trends_in_words(curves: Mapping[str, SwitchingCurve]) -> str:
    sentences = []
    for trend, words in TREND_WORDS.items():
        names = [name for name, curve in curves.items() if curve.trend == trend]
        if names:
            subject = "A switch" if trend == "never" else "The switch speed"
            sentences.append(f"{subject} {words} under: {'; '.join(names)}.")
    return " ".join(sentences)


def _row(name: str, curve: SwitchingCurve) -> dict[str, Any]:
    row: dict[str, Any] = {
        "name": name,
        "law": str(curve.problem.law),
        "switch speed": curve.trend,
        "decay rate": decay_trend(curve),
    }
    if len(curve.v):
        row["slowest"] = round(float(np.nanmin(curve.v)), 1)
        row["fastest"] = round(float(np.nanmax(curve.v)), 1)
        row["branches"] = 1 + int(np.isnan(curve.v).sum())
    return row


def show_references(report: Report) -> None:
    """Compare the curve with switches that were found by independent quadrature."""
    references = REFERENCES[:1] if report.quick else REFERENCES
    rows = [vars(one) | {"error": float(f"{reference_error(one):.1e}")} for one in references]
    worst = max(row["error"] for row in rows)
    report.finding(
        f"The curve is within {worst:.0e} of {len(rows)} switch speeds that were found "
        "independently, and are given to six decimals."
    )
    if worst > REFERENCE_TOLERANCE:
        report.fail(f"the switching curve is {worst:.1e} off a reference value")
    report.heading("The curve against reference values")
    report.text(
        "The references are for α = 2, β = 4 and v0 = v_max = 15. The error is that of a spline "
        "through the curve's 200 points, at the time of the switch."
    )
    report.table(rows, digits=8)


def show_landings(report: Report, problems: int, solver: str) -> None:
    """Check the QP's switches on random problems against curves computed for other starts."""
    found = list(islice(landings.random_landings(solver), problems))
    rows: list[dict[str, Any]] = [
        {"seed": seed, "kind": kind} | landing.to_dict() for seed, kind, landing in found
    ]
    landed = [row for row in rows if row["outcome"] == "on_curve"]
    misses = [row["miss"] for row in landed] or [np.nan]
    report.finding(
        f"In {len(landed)} of {len(rows)} random problems with a switch, the QP's switch lies on a "
        "curve that was computed for another start, within the QP's own estimate and the curve's "
        f"spacing. The median distance is {np.median(misses):.0e} of the picture's size, and the "
        f"greatest is {max(misses):.0e}."
    )
    for row in rows:
        if row["outcome"] in ("missed", "not_solved"):
            start = f"seed {row['seed']}, v0 = {row['v0']:g} and distance {row['distance']:g}"
            report.fail(f"{start}: {row['message'] or 'the switch is off the curve'}")
    report.heading("The curve against the QP")
    report.text(
        f"Each seed gives a law and a road-scale car, whose curve of {CHECKED_POINTS:,} points is "
        f"computed once. The QP is then solved by {solver}, from random speeds and distances, "
        f"until {landings.SWITCHES_A_CURVE} plans have switched. A distance from the curve takes "
        "speeds over v_max, and times over the curve's duration."
    )
    kinds = dict.fromkeys(row["kind"] for row in rows)
    report.table([_of_kind(kind, rows) for kind in kinds], digits=2)
    report.csv(rows, "switches")


def _of_kind(kind: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    own = [row for row in rows if row["kind"] == kind]
    landed = [row for row in own if row["outcome"] == "on_curve"]
    return {
        "kind of law": kind,
        "switches": len(own),
        "on the curve": len(landed),
        "greatest distance": max((row["miss"] for row in landed), default=None),
        "greatest share of what is allowed": max(
            (row["miss"] / row["allowed"] for row in landed), default=None
        ),
    }


def show_cost(report: Report, solves: int) -> None:
    """Time one curve beside the exact solves that would give as many switches."""
    curve_seconds, solve_seconds = landings.seconds_for_curve_and_solve(solves)
    points = landings.TIMED_POINTS
    ratio = points * solve_seconds / curve_seconds
    report.finding(
        f"For a Lomax law, a curve of {points} points takes {curve_seconds:.2g} s of processor "
        f"time. As many exact solves take {ratio:.0f} times as long, by the mean of {solves}."
    )
