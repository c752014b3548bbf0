"""``stopline compare``."""

from typing import TYPE_CHECKING, Any

import stopline
from stopline.cli import options
from stopline.cli.commands.solve import AllPhasesFlag, PanelsFlag, checked_panels
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.terminal import print_facts, print_table
from stopline.errors import InvalidProblem, StoplineError

if TYPE_CHECKING:
    from stopline.files.output import Rows
    from stopline.judge.comparison import Comparison
    from stopline.solution import Solution


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def compare(
    given: Given,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
    panels: PanelsFlag = None,
    all_phases: AllPhasesFlag = False,
) -> None:
    """Solve on a grid and exactly, and check that the two agree.

    Where no exact solver applies, the second opinion comes from the solver chain.
    """
    from stopline.files.output import json_text, write_csv, write_figure
    from stopline.judge.reference import second_opinion

    given.check_outputs(csv, plot=plot)
    wanted, problem, how = checked_panels(panels, plot), given.problem, _how(given)
    reference = second_opinion(problem)  # first, because it refuses some cars
    qp = stopline.solve(problem, **how)
    comparison = stopline.compare(qp, reference)

    if csv is not None:
        write_csv(csv, _rows(qp, reference))
    if plot is not None:
        from stopline.plots.figures import comparison_figure

        write_figure(plot, comparison_figure(qp, reference, wanted, si=given.in_si))
    if json:
        both = {"reference": reference.solver, "qp": qp.to_dict(), "exact": reference.to_dict()}
        print(json_text(comparison.to_dict() | both | given.to_dict()))
    else:
        given.show()
        _show(qp, reference, comparison, all_phases)
    if not comparison.agrees:
        reasons = "; ".join(comparison.disagreements)
        raise StoplineError(f"the QP and the {reference.solver} solution disagree: {reasons}")


def _how(given: Given) -> dict[str, Any]:
    """How to solve the QP. The exact solver would only be compared with itself."""
    from stopline.files.scenario import solve_options

    how = solve_options(given.settings)
    if str(how.get("solver")).lower() == "exact":
        raise InvalidProblem(
            "compare sets a QP beside the exact solution, so its solver cannot be exact: "
            "use --solver auto"
        )
    return how


def _rows(qp: "Solution", reference: "Solution") -> "Rows":
    import numpy as np

    from stopline.files.trajectory import sample_times, trajectory_rows

    t = np.union1d(sample_times(reference), [phase.start for phase in qp.phases])
    return [
        ours | {f"{name}_exact": value for name, value in theirs.items() if name != "t"}
        for ours, theirs in zip(trajectory_rows(qp, t), trajectory_rows(reference, t), strict=True)
    ]


def _show(qp: "Solution", reference: "Solution", found: "Comparison", all_phases: bool) -> None:
    from stopline.advice.summary import method_text
    from stopline.cli import show

    for title, solution in (("QP", qp), ("Reference", reference)):
        print(f"{title}: {method_text(solution)}")
        show.show_phases(solution, all_phases)
    figures = {"expected delay": "expected_delay", "switch velocity": "switch_velocity"}
    rows = [
        {"": name, "QP": getattr(qp, key), reference.solver: getattr(reference, key)}
        for name, key in figures.items()
        if (getattr(qp, key), getattr(reference, key)) != (None, None)
    ]
    print_table(rows, digits=9)
    print()
    print_facts(found.facts() | {"Reference": _second_opinion_text(qp, reference)})
    show.show_notes(qp, reference)


def _second_opinion_text(qp: "Solution", reference: "Solution") -> str | None:
    if reference.guarantee == "exact":
        return None
    text = f"no exact solver applies here, so the second opinion is {reference.solver}'s"
    if qp.solver == reference.solver:
        return f"{text}. That solved both, so only the grids are compared: try --solver auto"
    return f"{text}, which solves the same kind of QP by another method"
