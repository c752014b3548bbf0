"""A problem and its solution, printed for people."""

from typing import Any

from stopline.cli.terminal import print_table
from stopline.files.output import printable
from stopline.solution import Solution

# Step densities give hundreds of phases. Beyond this many, only both ends are shown.
MOST_PHASES = 30
PHASES_AT_AN_END = 8


def show_phases(solution: Solution) -> None:
    """Print the table of phases."""
    phases = solution.phases
    reached = solution.position([min(phase.end, solution.end_time) for phase in phases])
    rows: list[dict[str, Any]] = [
        {"#": n, "phase": p.kind, "start": p.start, "end": p.end}
        | {"v start": p.v_start, "v end": p.v_end, "x end": x}
        for n, (p, x) in enumerate(zip(phases, reached, strict=True), 1)
    ]
    hidden = len(rows) - 2 * PHASES_AT_AN_END if len(rows) > MOST_PHASES else 0
    if hidden:
        rows[PHASES_AT_AN_END:-PHASES_AT_AN_END] = [{"phase": "..."}]
    print_table(rows)
    if hidden:
        print(f"{hidden:,} of the {len(phases):,} phases are not shown. --json lists them all.")
    print()


def pattern_text(solution: Solution) -> str:
    """The pattern, with its middle left out if it is long."""
    kinds = solution.pattern
    if len(kinds) <= PHASES_AT_AN_END:
        return ", ".join(kinds)
    return f"{', '.join([*kinds[:3], '...', *kinds[-3:]])} ({len(kinds):,} phases)"


def method_text(solution: Solution) -> str:
    """How the solution was found."""
    if solution.cells is None:
        return "exact, with no grid"
    text = f"{solution.solver} on {solution.cells:,} cells"
    if solution.error_estimate is None:
        return text
    return f"{text}, estimated error {solution.error_estimate:.1e} of v_max"


def show_notes(*solutions: Solution) -> None:
    """Print what a reader must know about these solutions, each thing once."""
    for note in dict.fromkeys(note for solution in solutions for note in solution.notes):
        print(f"\nNote: {printable(note)}")
