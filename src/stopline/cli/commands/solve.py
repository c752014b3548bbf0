"""``stopline solve``."""

from pathlib import Path

import stopline as sl
from stopline.advice import late_braking, sentences, summary
from stopline.advice.table import phase_rows
from stopline.cli.command import Given, Outputs, command
from stopline.display.records import Page, Table
from stopline.display.units import PLAIN, SI, Units
from stopline.errors import InvalidProblem
from stopline.inputs.table import SOLVING, flag
from stopline.plots.choice import chosen_panels
from stopline.solution import Solution


@command
def solve(
    given: Given, outputs: Outputs, exact: bool, panels: list[str] | None, all_phases: bool
) -> None:
    """Solve one problem, and lead with the advice."""
    wanted, units = checked_panels(panels, outputs.plot), given.units
    how = {"solver": "exact"} if _is_exact(given, exact) else given.how()
    solution = sl.solve(given.problem, **how)

    def page() -> Page:
        yield from (summary.headline(solution, units=units), "", *given.to_page(given.problem))
        yield from (*phases(solution, all_phases, units), summary.details(solution, units=units))
        yield from notes(units, solution)

    words = outputs.json and {
        "advice": sentences.advice(solution, units=SI if given.in_si else PLAIN),
        "gain_over_late_braking": late_braking.gain(solution),
    }
    outputs.write(solution, page(), words or {}, panels=wanted, units=units)


def phases(solution: Solution, all_phases: bool, units: Units) -> Page:
    """The table of phases."""
    yield Table(rows := phase_rows(solution, fold=not all_phases, units=units))
    if len(rows) < len(solution.phases):
        yield f"Runs of short phases share a row. --all-phases shows all {len(solution.phases):,}."
    yield ""


def notes(units: Units, *solutions: Solution) -> Page:
    """What a reader must know about these solutions, each thing once."""
    for note in dict.fromkeys(note for solution in solutions for note in solution.notes):
        yield from ("", f"Note: {units.show(note)}")


def checked_panels(panels: list[str] | None, plot: Path | None) -> set[str] | None:
    """The panels that --panels names, or None without it."""
    if panels and plot is None:
        raise InvalidProblem("--panels adds to a figure, so it needs --plot FILE")
    return chosen_panels(",".join(panels)) if panels else None


def _is_exact(given: Given, flagged: bool) -> bool:
    """Whether to solve exactly. A scenario's grid is then left aside, and a flag's is refused."""
    named = str(given.settings.get("solver")).lower() == "exact"
    unused = [flag(key) for key in SOLVING if key in given.flags and (key != "solver" or not named)]
    if (flagged or named) and unused:
        how = "--exact" if flagged else "the solver exact"
        raise InvalidProblem(f"{how} solves no QP, so it takes no {' or '.join(unused)}")
    return flagged or named
