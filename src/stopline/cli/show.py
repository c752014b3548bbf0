"""A solution, printed for people."""

from stopline.advice.table import phase_rows
from stopline.cli.terminal import print_table
from stopline.files.output import printable
from stopline.solution import Solution


def show_phases(solution: Solution, all_phases: bool = False) -> None:
    """Print the table of phases."""
    rows = phase_rows(solution, fold=not all_phases)
    print_table(rows)
    if len(rows) < len(solution.phases):
        print(f"Runs of short phases share a row. --all-phases shows all {len(solution.phases):,}.")
    print()


def show_notes(*solutions: Solution) -> None:
    """Print what a reader must know about these solutions, each thing once."""
    for note in dict.fromkeys(note for solution in solutions for note in solution.notes):
        print(f"\nNote: {printable(note)}")
