"""Redraw the paper's four phase diagrams from the QP, or draw one for your own law and car."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import groupby
from typing import Annotated, Any

import typer

from _cases import PAPER_DIAGRAMS, ROAD_CAR
from _common import Report, run
from _flags import CAR, LAW, SCENARIO, Given, takes
from phase_diagrams_study.rechecks import recheck
from stopline import Exponential, phase_diagram
from stopline.cli.commands.diagram import with_a_start
from stopline.cli.progress import ProgressBar
from stopline.exact.closed_forms import beta_velocity, critical_velocity
from stopline.quantities.checks import positive
from stopline.studies.diagram.boundaries import boundaries
from stopline.studies.diagram.record import PhaseDiagram, rows, with_status

# The file of each of the paper's diagrams, in order, and how ours departs from it.
FIGURES = {
    "uniform": "The paper gives no q: with this one, t4 ≤ q and the car stops at every point. "
    "The paper lacks the dashed boundary and the region to its left, which our predictions use.",
    "exponential_switch": "These are the paper's parameters.",
    "exponential_abrupt": "The paper gives no λ: this one fits its caption.",
    "exponential_gentle": "The paper's λ = 0.1 is outside this regime: ours fits its caption. "
    "The last boundary follows the paper's text, not its legend.",
}
# For the solver of a diagram, the others that check it, and on how many points.
SAMPLES = {"pava": {"auto": 50, "exact": 200}, "chain": {"clarabel": 20}}

Resolution = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Steps along each axis: by default 100 for the paper's laws and car, else fewer.",
    ),
]
Furthest = Annotated[
    float | None, typer.Option(metavar="D", help="Greatest distance in your own diagram.")
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Processes: by default one a core.")]


@takes(SCENARIO, LAW, CAR)
def main(
    report: Report,
    given: Given,
    resolution: Resolution = None,
    furthest: Furthest = None,
    jobs: Jobs = None,
) -> None:
    """Phase diagrams from the QP.

    Does the kind of plan change with speed and distance where the paper says that it does?

    Each point is one solve at the default tolerance, coloured by the pattern that the QP found.
    White points cannot stop. The QP knows nothing of the boundaries drawn over it. They predict a
    pattern for every point, and a disagreement further than one diagram step from a boundary fails
    the run. A seeded sample is solved again through CVXPY and by the exact solver.

    Give a law for a diagram of your own, in which v0 and distance mark your problem.
    """
    report.inputs += given.inputs
    workers = (1 if report.quick else -1) if jobs is None else jobs
    if given.settings or furthest is not None:
        own = with_a_start(replace(given, settings=ROAD_CAR | given.settings)).problem
        furthest = None if furthest is None else positive("--furthest", furthest)
        cases = [("own", "Your law and car", own, furthest, "")]
    else:
        pairs = zip(FIGURES.items(), PAPER_DIAGRAMS.items(), strict=True)
        cases = [(file, title, p, p.distance, note) for (file, note), (title, p) in pairs]
    summary, checks, regions, missed = (list[dict[str, Any]]() for _ in range(4))
    for file, title, problem, far, note in cases:
        fast = problem.law.non_increasing and not problem.extensions
        usual = ((100, 10) if fast else (None, 3))[report.quick]
        steps = usual if resolution is None else resolution
        with ProgressBar(title) as bar:
            diagram = phase_diagram(
                problem, resolution=steps, furthest=far, jobs=workers, progress=bar
            )
        figure = diagram.to_figure(mark=given.settings.keys() >= {"v0", "distance"})
        report.heading(title)
        report.figure(figure, file, f"{describe(diagram)} {note}".strip())
        summary.append(tally(report, title, diagram))
        checks += second_opinions(report, title, diagram, workers)
        regions += runs(title, diagram)
        missed += [{"diagram": title} | asdict(point) for point in diagram.disagreements]
    if predicted := [row for row in summary if "disagree" in row]:
        wrong, points = (sum(row[key] for row in predicted) for key in ("disagree", "solved"))
        where = f"all but {wrong:,}" if wrong else "every one"
        report.finding(
            f"We solved {points:,} combinations of starting speed and distance. In {where} of "
            "them, the plan's phases come in the order that the paper's diagrams predict."
        )
    report.heading("Checks")
    report.table(summary, digits=2)
    if checks:
        report.table(checks, digits=2)
    if regions:
        report.csv(regions)
    if missed:
        report.csv(missed, "disagreements")


def has_boundaries(diagram: PhaseDiagram) -> bool:
    """Whether the paper predicts this diagram."""
    return bool(boundaries(diagram.problem, diagram.distances[-1]))


def describe(diagram: PhaseDiagram) -> str:
    """The parameters of a diagram, and what its reader must know."""
    p, law = diagram.problem, diagram.problem.law
    text = f"{law}, α = {p.alpha:g}, β = {p.beta:g}, v_max = {p.v_max:g}" + ", safe" * p.safe
    text += "".join(f", {name} = {value:g}" for name, value in p.extensions.items())
    if isinstance(law, Exponential) and not p.extensions:
        v_beta, v_c = beta_velocity(p, law.rate), critical_velocity(p, law.rate)
        text += f", so v_β = {v_beta:.5g}" + f" and v_c = {v_c:.5g}" * (v_beta > 0)
    text += f". {len(diagram.speeds)} speeds by {len(diagram.distances)} distances."
    if not has_boundaries(diagram):
        text += " The paper has no boundaries for this diagram."
    if p.extensions:
        text += " No second solver takes this car, so no sample is solved again."
    elif not law.non_increasing:
        text += " Only the delays of the sample must agree."
    return " ".join([text, *diagram.notes])


def tally(report: Report, title: str, diagram: PhaseDiagram) -> dict[str, Any]:
    """Count a diagram's points and its disagreements."""
    steps, failed = [point.steps for point in diagram.disagreements], with_status(diagram, "failed")
    if far := sum(away > 1 for away in steps):
        report.fail(f"{title}: {far} points disagree further than one step from a boundary")
    if failed:
        first = failed[0].message
        report.fail(f"{title}: {len(failed)} points were not solved. The first: {first}")
    row = {"diagram": title, "solver": diagram.solver, "solved": sum(diagram.patterns.values())}
    row |= {"not solved": len(failed), "patterns": len(diagram.patterns)}
    if has_boundaries(diagram):
        row |= {"disagree": len(steps), "furthest, in steps": max(steps, default=None)}
    return row


def second_opinions(
    report: Report, title: str, diagram: PhaseDiagram, jobs: int
) -> Iterator[dict[str, Any]]:
    """Solve samples again. Patterns may differ by a phase too short for the grid, and no more."""
    for solver, size in SAMPLES.get(diagram.solver, {}).items():
        again = recheck(diagram, solver, 2 if report.quick else size, jobs=jobs)
        name = "the exact solver" if solver == "exact" else f"CVXPY ({solver})"
        faults = [check for check in again if check.fault]
        for check in faults[:3]:
            at = f"v0 = {check.point.v0:g}, d = {check.point.distance:g}"
            report.fail(f"{title}, at {at}, against {name}: {check.fault}")
        errors = [check.velocity_error for check in again if check.velocity_error >= 0]
        yield {
            "diagram": title,
            "solved again by": name,
            "points": len(again),
            "same pattern": sum(check.same_pattern for check in again),
            "max |Δv| / v_max": max(errors, default=None),
            "faults": len(faults),
        }


def runs(title: str, diagram: PhaseDiagram) -> Iterator[dict[str, Any]]:
    """The whole diagram, as one row for each stretch of one pattern at one speed."""
    for row in rows(diagram):
        for pattern, group in groupby(row, key=lambda point: point.pattern):
            points = list(group)
            ends = {"first distance": points[0].distance, "last distance": points[-1].distance}
            if pattern:
                yield {"diagram": title, "v0": points[0].v0, **ends, "pattern": pattern}


if __name__ == "__main__":
    run(main, packages=["numba", "joblib"])
