"""A gallery of laws of the waiting time, or the same picture for a law of your own."""

from typing import Any

from _cases import BELL, ROAD, SIGNALS, scenario
from _common import Report, run
from densities_study.exhibits import Exhibit, exhibit
from densities_study.figures import gallery_figure
from paper_claims_study.paper import in_paper
from stopline.advice.words import pattern_text
from stopline.cli.options import CAR, LAW, SCENARIO, SOLVER, Given, takes
from stopline.files.scenario import CAR_KEYS, OPTIONAL_CAR_KEYS, build_problem, has_law
from stopline.problem import Problem

PER_FIGURE = 6
CAPTION = "Each density, above its optimal speed on red. An inset follows the density further."

# Each entry is a scenario, with the road car where it names no other.
GALLERY: dict[str, dict[str, Any]] = {
    "Exponential": {"exponential": 0.15},
    "The paper's tanh steps": scenario("paper_tanh"),
    "Uniform": {"uniform": 40},
    "Half-normal (light tail)": {"density": "exp(-(t/10)^2/2)"},
    "Lomax (heavy tail)": {"scipy": "lomax(c=2.5, scale=20)"},
    "Truncated Exponential": {"density": "exp(-t/5)", "until": 15, "distance": 205},
    "Steps": {"density": "5 if t < 12 else 4 if t < 15 else 3", "until": 30},
    "Table": scenario("table"),
    "Triangular": {"density": "20 - t", "until": 20},
    **{
        f"Oregon signal 1136, phase {n}": {"red_times": SIGNALS / f"oregon_1136_phase{n}.csv"}
        for n in (2, 6, 8)
    },
    "Bell-shaped forecast": BELL,
    "Green between 10 and 20 s": {"scipy": "uniform(loc=10, scale=10)", "distance": 100},
    "Countdown": {"countdown": 12, "distance": 60},
}


@takes(SCENARIO, CAR, LAW, SOLVER)
def main(report: Report, given: Given) -> None:
    """The optimum under many laws.

    Each law is solved by the QP at its default tolerance. Where the density is non-increasing, the
    error is max |v − v*| / v_max against the exact solver. Elsewhere the optimum may not be unique,
    and the pattern is that of one optimum. A star marks a pattern outside the paper's seventeen.

    A law given by flags or a scenario replaces the gallery, and a car replaces the gallery's cars.
    What is left out of a car is taken from α = 2, β = 4, v_max = 15, v0 = 12 and distance 200.
    """
    report.inputs += given.inputs
    solver = given.settings.get("solver", "auto")
    exhibits = [exhibit(*named, solver) for named in problems(given.settings, report.quick).items()]
    rows = [row(e) for e in exhibits]
    sound = sum(not e.faults for e in exhibits)
    report.finding(f"{sound} of {len(exhibits)} laws are solved and pass every check they allow.")
    report.heading("The answers")
    report.table(rows, ["name", "pattern", "expected_delay", "delay_gap", "velocity_error"])
    report.heading("The problems")
    report.table(rows, ["name", "law", *CAR_KEYS])
    report.csv(rows)
    for e in exhibits:
        for fault in e.faults:
            report.fail(f"{e.name}: {fault}")
    solved = [(e.name, row(e)["pattern"], e.solution) for e in exhibits if e.solution]
    for page, first in enumerate(range(0, len(solved), PER_FIGURE), 1):
        figure = gallery_figure(solved[first : first + PER_FIGURE])
        report.figure(figure, f"gallery_{page}", CAPTION)


def problems(settings: dict[str, Any], quick: bool) -> dict[str, Problem]:
    """The user's problem, or the gallery's."""
    if has_law(settings):
        problem = build_problem(ROAD | settings)
        return {str(problem.law): problem}
    car = {key: settings[key] for key in (*CAR_KEYS, *OPTIONAL_CAR_KEYS) if key in settings}
    return {
        name: build_problem(ROAD | entry | (car and ROAD | car))
        for name, entry in list(GALLERY.items())[: 2 if quick else None]
    }


def row(e: Exhibit) -> dict[str, Any]:
    """An exhibit as a row of the tables."""
    found: dict[str, Any] = {"name": e.name, "law": str(e.problem.law)}
    found |= {key: getattr(e.problem, key) for key in CAR_KEYS}
    if (s := e.solution) is None:
        return found | {"pattern": "FAILED"}
    return found | {
        "pattern": pattern_text(s.pattern) + ("" if in_paper(s.pattern) else " ★"),
        "in_paper": in_paper(s.pattern),
        "assumptions_hold": s.assumptions_hold,
        "expected_delay": s.expected_delay,
        "delay_gap": s.delay_bounds[1] - s.delay_bounds[0],
        "velocity_error": e.velocity_error,
        "solver": s.solver,
        "cells": s.cells,
    }


if __name__ == "__main__":
    run(main)
