"""``stopline compare``."""

from typing import TYPE_CHECKING

import numpy as np

import stopline
from stopline.cli import options, show
from stopline.cli.options import CAR, GRID, LAW, SCENARIO, SOLVER, Given, takes
from stopline.cli.terminal import print_facts, print_table
from stopline.errors import StoplineError
from stopline.files.output import Rows, json_text, write_csv, write_figure
from stopline.files.scenario import solve_options
from stopline.files.trajectory import sample_times, trajectory_rows
from stopline.solution import Solution

if TYPE_CHECKING:
    from stopline.judge.comparison import Comparison


@takes(SCENARIO, CAR, LAW, SOLVER, GRID)
def compare(
    given: Given,
    json: options.JsonFlag = False,
    csv: options.CsvFlag = None,
    plot: options.PlotFlag = None,
) -> None:
    """Solve by the QP and analytically, and check that the two agree."""
    given.check_outputs(csv, plot=plot)
    problem, how = given.problem, solve_options(given.settings)
    exact = stopline.solve_exact(problem)  # first, because it refuses some laws
    qp = stopline.solve(problem, **how)
    comparison = stopline.compare(qp, exact)

    if csv is not None:
        write_csv(csv, _rows(qp, exact))
    if plot is not None:
        from stopline.plots.tank import comparison_figure

        write_figure(plot, comparison_figure(qp, exact))
    if json:
        both = {"qp": qp.to_dict(), "exact": exact.to_dict()}
        print(json_text(comparison.to_dict() | both | given.to_dict()))
    else:
        given.show()
        _show(qp, exact, comparison)
    if not comparison.agrees:
        reasons = "; ".join(comparison.disagreements)
        raise StoplineError(f"the QP and the exact solution disagree: {reasons}")


def _rows(qp: Solution, exact: Solution) -> Rows:
    t = np.union1d(sample_times(exact), [phase.start for phase in qp.phases])
    return [
        ours | {f"{name}_exact": value for name, value in theirs.items() if name != "t"}
        for ours, theirs in zip(trajectory_rows(qp, t), trajectory_rows(exact, t), strict=True)
    ]


def _show(qp: Solution, exact: Solution, c: "Comparison") -> None:
    for title, solution in ((f"QP: {show.method_text(qp)}", qp), ("Exact", exact)):
        print(title)
        show.show_phases(solution)
    figures = {"expected delay": "expected_delay", "switch velocity": "switch_velocity"}
    rows = [
        {"": name, "QP": getattr(qp, key), "exact": getattr(exact, key)}
        for name, key in figures.items()
    ]
    print_table([row for row in rows if (row["QP"], row["exact"]) != (None, None)], digits=9)
    print()
    allowed = f"at most {c.velocity_tolerance:.2e} is allowed"
    print_facts(
        {
            "Velocity error": f"{c.velocity_error:.2e} of v_max ({allowed})",
            "Delay error": _small(c.delay_error),
            "Switch time error": _small(c.switch_time_error),
            "Switch velocity error": _small(c.switch_velocity_error),
            "Same pattern": f"yes: {show.pattern_text(exact)}" if c.same_pattern else "no",
            "Verdict": "the two agree" if c.agrees else "the two DISAGREE",
        }
    )
    show.show_notes(qp, exact)


def _small(error: float | None) -> str | None:
    return None if error is None else f"{error:.2e}"
