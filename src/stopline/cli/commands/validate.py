"""``stopline validate``."""

from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stopline.cli import options
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.progress import ProgressBar
from stopline.errors import InvalidProblem, StoplineError

if TYPE_CHECKING:
    from stopline.studies.validate import Case, Check

QuickFlag = Annotated[
    bool, typer.Option("--quick", help="Run only the first built-in case of each regime.")
]


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def validate(
    given: Given,
    quick: QuickFlag = False,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
) -> None:
    """Check the QP against the exact solver, on the built-in cases or on your own problem.

    Each case is solved on a fixed grid and on a refined one. The exit code is 1 on a disagreement.
    """
    from stopline.files.output import json_text, printable, write_csv
    from stopline.files.scenario import solve_options
    from stopline.studies import validate as study
    from stopline.studies.validate.tables import details, fault_lines, note_lines

    given.check_outputs(csv)
    how = solve_options(given.settings)
    own = given.scenario is not None or given.settings.keys() != how.keys()
    solver = how.pop("solver", "auto")
    cases = [_own_case(given, quick, how)] if own else _built_in_cases(quick, how)
    with ProgressBar("Validating") as bar:
        pairs = study.validate(cases, solver, bar)
    checks = [check for pair in pairs for check in pair]
    faults = [line for check in checks for line in fault_lines(check)]
    passed = sum(not check.faults for check in checks)
    notes = list(dict.fromkeys(line for check in checks for line in note_lines(check)))

    rows = list(map(details, checks))
    if csv is not None:
        write_csv(csv, rows)
    if json:
        verdict = {"agrees": not faults, "passed": passed, "failed": len(checks) - passed}
        found = verdict | {"disagreements": faults, "notes": notes, "checks": rows}
        print(json_text(found | (given.to_dict() if own else {})))
    else:
        if own:
            given.show()
            _show_checks(checks)
        else:
            _show_regimes(pairs)
        for note in notes:
            print(f"Note: {printable(note)}")
        unsure = sum(bool(row["inconclusive"]) for row in rows if row["agrees"])
        but = f", but for {unsure} that is inconclusive" * bool(unsure)
        print(f"{passed} of {len(checks)} solves agree with the reference{but}.")
    if faults:
        raise StoplineError("\n".join(["the cross-validation failed", *faults]))


def _own_case(given: Given, quick: bool, grids: dict[str, Any]) -> "Case":
    from stopline.studies.validate import Case

    if quick:
        raise InvalidProblem("--quick chooses among the built-in cases: give no problem with it")
    return Case("your problem", given.problem, **grids)


def _built_in_cases(quick: bool, grids: dict[str, Any]) -> list["Case"]:
    from stopline.studies.validate.cases import suite

    if grids:
        raise InvalidProblem(
            f"--{next(iter(grids))} is for a problem of your own: each built-in case has its grids"
        )
    return suite(quick)


def _show_regimes(pairs: list[tuple["Check", "Check"]]) -> None:
    from stopline.cli.terminal import print_table
    from stopline.studies.validate.tables import summary

    print("The reference is the exact solver. An error is the greatest in speed, over v_max.\n")
    for regime, members in groupby(pairs, key=lambda pair: pair[0].case.regime):
        print(regime)
        print_table([summary(*pair) for pair in members])
        print()


def _show_checks(checks: list["Check"]) -> None:
    from stopline.cli.terminal import print_table
    from stopline.studies.validate.tables import details

    headings = {
        "velocity_error": "speed error / v_max",
        "velocity_tolerance": "allowed",
        "delay_error": "delay error",
    }
    rows = [
        {key: row[key] for key in ("grid", "cells", "solver", "reference")}
        | {heading: row[key] for key, heading in headings.items() if row[key] is not None}
        | {"agree": "inconclusive" if row["inconclusive"] else "yes" if row["agrees"] else "NO"}
        for row in map(details, checks)
    ]
    print_table(rows, digits=2)
    print()
