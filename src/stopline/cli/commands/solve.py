"""``stopline solve``."""

from pathlib import Path

import stopline as sl
from stopline.advice import late_braking, sentences, summary
from stopline.advice.table import MOST_ROWS, phase_rows
from stopline.cli.command import Given, Outputs, command
from stopline.display.notes import briefly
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
    wanted = checked_panels(panels, outputs.plot)
    how = {"solver": "exact"} if _is_exact(given, exact) else given.how()
    solution = sl.solve(given.problem, **how)
    more_json = {}
    if outputs.json:
        more_json = {
            "advice": sentences.advice(solution, units=SI if given.in_si else PLAIN),
            "gain_over_late_braking": late_braking.gain(solution),
        }
    page = _page(given, solution, all_phases)
    outputs.write(solution, page, more_json, panels=wanted, units=given.units)


def _page(given: Given, solution: Solution, all_phases: bool) -> Page:
    """The answer, the problem as it was understood, the phases, and what the answer is worth."""
    units = given.units
    yield summary.headline(solution, units=units)
    yield ""
    yield from given.to_page(given.problem)
    yield from phases(solution, all_phases, units)
    folded = not all_phases and len(solution.phases) > MOST_ROWS
    yield summary.details(solution, units=units, folded=folded)
    yield from notes(units, solution)


def phases(solution: Solution, all_phases: bool, units: Units) -> Page:
    """The table of phases."""
    rows = phase_rows(solution, fold=not all_phases, units=units)
    yield Table(rows)
    if len(rows) < len(solution.phases):
        yield f"Runs of short phases share a row. --all-phases shows all {len(solution.phases):,}."
    yield ""


def notes(units: Units, *solutions: Solution) -> Page:
    """What a reader must know about these solutions, each thing once."""
    for note in briefly(note for solution in solutions for note in solution.notes):
        yield ""
        yield f"Note: {units.show(note)}"


def checked_panels(panels: list[str] | None, plot: Path | None) -> set[str] | None:
    """The panels that --panels names, or None without it."""
    if panels and plot is None:
        raise InvalidProblem("--panels adds to a figure, so it needs --plot FILE")
    return chosen_panels(",".join(panels)) if panels else None


def _is_exact(given: Given, flagged: bool) -> bool:
    """Whether to solve exactly. A scenario's grid is then left aside, and a flag's is refused."""
    named = str(given.settings.get("solver")).lower() == "exact"
    if not (flagged or named):
        return False
    unused = [key for key in SOLVING if key in given.flags]
    if named and "solver" in unused:
        unused.remove("solver")
    if unused:
        how = "--exact" if flagged else "the solver exact"
        raise InvalidProblem(f"{how} solves no QP, so it takes no {' or '.join(map(flag, unused))}")
    return True
