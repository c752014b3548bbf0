"""``stopline validate``."""

from stopline.cli.command import Given, Outputs, command
from stopline.cli.progress import ProgressBar
from stopline.errors import InvalidProblem, StoplineError
from stopline.studies.validate import Case, record
from stopline.studies.validate.cases import suite


@command
def validate(given: Given, outputs: Outputs, quick: bool) -> None:
    """Cross-validate the user's own problem, or else the built-in cases."""
    grids = given.how()
    # A problem of the user's own has a scenario, or any setting besides the solver and the grid.
    own = given.scenario is not None or given.settings.keys() != grids.keys()
    solver = grids.pop("solver", "auto")
    if own and quick:
        raise InvalidProblem("--quick chooses among the built-in cases: give no problem with it")
    if grids and not own:
        raise InvalidProblem(
            f"--{next(iter(grids))} is for a problem of your own: each built-in case has its grids"
        )
    cases = [Case("your problem", given.problem, **grids)] if own else suite(quick)
    with ProgressBar("Validating") as bar:
        found = record.validate(cases, solver, bar)
    outputs.write(found, [*given.to_page(given.problem if own else None), *found.to_page()])
    if found.faults:
        raise StoplineError("\n".join(["the cross-validation failed", *found.faults]))
