"""``stopline converge``."""

import stopline as sl
from stopline.cli.command import Given, Outputs, command
from stopline.cli.progress import ProgressBar


@command
def converge(given: Given, outputs: Outputs, max_cells: int | None) -> None:
    """Run a convergence study. A scenario's `cells` is for the other commands."""
    how = given.how("solver", "tol")
    if max_cells is not None:
        how["max_cells"] = max_cells
    with ProgressBar("Solving") as bar:
        study = sl.converge(given.problem, progress=bar, **how)
    outputs.write(study, [*given.to_page(given.problem), *study.to_page()])
    if all(trial.failure for trial in study.trials):
        raise sl.SolveError(f"every grid failed: {study.trials[-1].failure}")
