"""A gallery of laws of the waiting time, or the same picture for a law of your own."""

from collections import Counter
from typing import Any

from _cases import BELL, ROAD, SIGNALS, scenario
from _common import Report, run
from _flags import CAR, LAW, SCENARIO, SOLVER, Given, takes
from densities_study.curves import show_cost, show_curves, show_landings, show_references
from densities_study.exhibits import Exhibit, exhibit
from densities_study.families import FAMILIES
from densities_study.figures import gallery_figure
from densities_study.patterns import trial
from paper_claims_study.paper import in_paper
from stopline.advice.words import EASING_WORDS, pattern_text
from stopline.inputs import table
from stopline.inputs.scenario import build_problem
from stopline.inputs.table import DETAILS, LAWS
from stopline.problem import Problem
from stopline.solution import Solution

PER_FIGURE = 6
CAPTION = (
    "Each density, above the best speed on red. An inset follows the density further, and an arrow "
    "is an atom. Black lines bound the speeds that the car can reach, and the shaded area is the "
    "distance that it covers. Grey lines are Euler–Lagrange curves, and the dashed one is the "
    "plan's own. A circle marks the switch to full braking, and a star a pattern that the paper "
    "does not list."
)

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
    "Weibull, shape 0.7 (unbounded)": {"scipy": "weibull_min(0.7, scale=20)"},
    "Gamma, shape 0.2 (unbounded)": {"scipy": "gamma(0.2, scale=60)", "distance": 45},
    "Weibull, with a reaction time": {
        "scipy": "weibull_min(0.5, scale=10)",
        "reaction_time": 1.5,
        "distance": 30,
    },
    "Bell-shaped forecast": BELL,
    "Green between 10 and 20 s": {"scipy": "uniform(loc=10, scale=10)", "distance": 100},
    "Countdown": {"countdown": 12, "distance": 60},
}


@takes(SCENARIO, CAR, LAW, SOLVER)
def main(report: Report, given: Given) -> None:
    """The optimum under many laws.

    What does the best plan look like under other laws than the paper's, under which of them does
    the speed of the switch to full braking rise, fall or stay, and do the paper's patterns of
    phases still hold when the density is unbounded at 0?

    Each law is solved by the QP at its default tolerance. Where the density is non-increasing, the
    error is max |v − v*| / v_max against the exact solver. Elsewhere the optimum may not be unique,
    and the pattern is that of one optimum. A star marks a pattern outside the paper's seventeen.

    A law given by flags or a scenario replaces the gallery, and a car replaces the gallery's cars.
    What is left out of a car is taken from α = 2, β = 4, v_max = 15, v0 = 12 and distance 200.
    """
    report.inputs += given.inputs
    solver = given.settings.get("solver", "auto")
    gallery = problems(GALLERY, given.settings, report.quick)
    exhibits = [exhibit(name, problem, solver) for name, problem in gallery.items()]
    rows = [row(e) for e in exhibits]
    solutions = [e.solution for e in exhibits if e.solution]
    if solutions:
        show_share(report, solutions)
    report.heading("The answers")
    report.table(rows, ["name", "pattern", "expected_delay", "delay_gap", "velocity_error"])
    report.heading("The problems")
    report.table(rows, ["name", "law", *table.CAR])
    report.csv(rows)
    for e in exhibits:
        for fault in e.faults:
            report.fail(f"{e.name}: {fault}")
    solved = [(e.name, row(e)["pattern"], e.solution) for e in exhibits if e.solution]
    for page, first in enumerate(range(0, len(solved), PER_FIGURE), 1):
        figure = gallery_figure(solved[first : first + PER_FIGURE])
        report.figure(figure, f"gallery_{page}", CAPTION)
    show_curves(report, problems(FAMILIES, given.settings, report.quick))
    if has_law(given.settings):
        return
    show_references(report)
    # A quick run keeps to the default solver, since chain may first have to be compiled.
    show_landings(report, 3 if report.quick else 500, "auto" if report.quick else "chain")
    show_cost(report, 3 if report.quick else 200)
    show_unbounded(report, 2 if report.quick else 150)


def has_law(settings: dict[str, Any]) -> bool:
    """Whether `settings` says anything about a law."""
    return bool(settings.keys() & {*LAWS, *DETAILS})


def show_share(report: Report, solutions: list[Solution]) -> None:
    """Say how many of the gallery's plans have a pattern that the paper lists."""
    shares = []
    for falls, kind in ((True, "whose density never rises"), (False, "others")):
        group = [s for s in solutions if s.problem.law.non_increasing == falls]
        if group:
            shares.append(f"{sum(in_paper(s.pattern) for s in group)} of the {len(group)} {kind}")
    report.finding(
        "Among the laws shown, the best plan has one of the paper's 17 patterns of phases under "
        f"{', and under '.join(shares)}."
    )


def show_unbounded(report: Report, count: int) -> None:
    """Count the patterns of unbounded densities, with and without the theorem's assumption."""
    trials = [trial(seed) for seed in range(count)]
    covered = [t for t in trials if t.assumption]
    new = [t for t in trials if not in_paper(t.pattern)]
    orders = dict.fromkeys(", then ".join(EASING_WORDS[kind] for kind in t.pattern) for t in new)
    report.finding(
        f"With a density that is unbounded at 0, the patterns hold in {count - len(new)} of "
        f"{count} random problems, and in {sum(in_paper(t.pattern) for t in covered)} of the "
        f"{len(covered)} that meet the other assumption of the paper's theorem."
    )
    for t in new:
        for fault in t.faults:
            report.fail(f"the unbounded density of seed {t.seed}: {fault}")
    report.heading("Densities that are unbounded at 0")
    report.text(
        "The paper's theorem on patterns assumes a bounded density, and that an Euler–Lagrange "
        "curve which has become steeper than full braking stays so. These road-scale problems have "
        "a Weibull or gamma density, or a power of t, with a shape from 0.2 to 0.95. Each is "
        "solved exactly, and tested for the second assumption. The QP must confirm any pattern "
        "that the paper does not list. A final stop is left out."
    )
    if new:
        report.text(f"The exceptions go: {'; or '.join(orders)}.")
    report.table(
        [
            {
                "pattern": starred(pattern),
                "problems": problems,
                "meet the assumption": sum(t.pattern == pattern for t in covered),
                "first seed": next(t.seed for t in trials if t.pattern == pattern),
            }
            for pattern, problems in Counter(t.pattern for t in trials).most_common()
        ]
    )


def starred(pattern: tuple[str, ...]) -> str:
    """A pattern in words, with a star if the paper does not list it."""
    return pattern_text(pattern) + ("" if in_paper(pattern) else " ★")


def problems(
    scenarios: dict[str, dict[str, Any]], settings: dict[str, Any], quick: bool
) -> dict[str, Problem]:
    """The user's problem, or those of the named `scenarios`."""
    if has_law(settings):
        problem = build_problem(ROAD | settings)
        return {str(problem.law): problem}
    car = {key: settings[key] for key in (*table.CAR, *table.CAR_OPTIONS) if key in settings}
    return {
        name: build_problem(ROAD | entry | (car and ROAD | car))
        for name, entry in list(scenarios.items())[: 2 if quick else None]
    }


def row(e: Exhibit) -> dict[str, Any]:
    """An exhibit as a row of the tables."""
    found: dict[str, Any] = {"name": e.name, "law": str(e.problem.law)}
    found |= {key: getattr(e.problem, key) for key in table.CAR}
    s = e.solution
    if s is None:
        return found | {"pattern": "FAILED"}
    return found | {
        "pattern": starred(s.pattern),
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
