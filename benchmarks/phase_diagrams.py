"""Redraw the paper's four phase diagrams from the QP, or draw one for your own law and car."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import groupby
from typing import Annotated, Any

import typer

from _cases import ROAD_CAR
from _common import Report, run
from stopline import Exponential, Problem
from stopline.checks import LARGEST, positive, whole
from stopline.cli.options import CAR, LAW, SCENARIO, Given, takes
from stopline.exact.closed_forms import beta_velocity, critical_velocity
from stopline.files.scenario import build_problem
from stopline.plots.style import new_figure, safe
from stopline.studies.diagram import Diagram, disagreements, phase_diagram, recheck
from stopline.studies.diagram.boundaries import PAPER_DIAGRAMS
from stopline.studies.diagram.figure import add_legend, plot_phase_diagram
from stopline.studies.sweep import MOST_JOBS

# The file of each of the paper's diagrams, in order, and how ours departs from it.
FIGURES = {
    "uniform": "The paper gives no q: with this one, t4 ≤ q and the car stops at every point. "
    "The paper lacks the dashed boundary and the region to its left, which our predictions use.",
    "exponential_switch": "These are the paper's parameters.",
    "exponential_abrupt": "The paper gives no λ: this one fits its caption.",
    "exponential_gentle": "The paper's λ = 0.1 is outside this regime: ours fits its caption. "
    "The last boundary follows the paper's text, not its legend.",
}

Resolution = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Steps along each axis: by default 100, or 20 if the density rises or has gaps.",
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

    Each point is one solve at the default tolerance, coloured by the pattern that the QP found.
    White points cannot stop. The QP knows nothing of the boundaries drawn over it. They predict a
    pattern for every point, and a disagreement further than one diagram step from a boundary fails
    the run. A seeded sample is solved again through CVXPY and by the exact solver.

    Give a law for a diagram of your own, in which v0 and distance mark your problem.
    """
    report.inputs += given.inputs
    workers = (1 if report.quick else -1) if jobs is None else whole("--jobs", jobs, 1, MOST_JOBS)
    if given.settings or furthest is not None:
        cases = [("own", "Your law and car", own_corner(given.settings, furthest), "")]
    else:
        pairs = zip(FIGURES.items(), PAPER_DIAGRAMS.items(), strict=True)
        cases = [(file, title, corner, note) for (file, note), (title, corner) in pairs]
    usual = (100, 10) if cases[0][2].law.non_increasing else (20, 3)
    steps = usual[report.quick] if resolution is None else resolution
    summary, checks, regions, missed = (list[dict[str, Any]]() for _ in range(4))
    for file, title, corner, note in cases:
        diagram = phase_diagram(corner, steps, workers)
        wrong = disagreements(diagram)
        figure, ax = new_figure(size=(8, 5.6))
        plot_phase_diagram(diagram, wrong, ax).set_title(safe(corner.law))
        for key, line in (("v0", ax.axhline), ("distance", ax.axvline)):
            if key in given.settings:
                line(given.settings[key], color="red", linewidth=0.8, label=f"your {key}")
        add_legend(ax)
        report.heading(title)
        report.figure(figure, file, f"{describe(diagram)} {note}".strip())
        summary.append(tally(report, title, diagram, [point.steps for point in wrong]))
        checks += second_opinions(report, title, diagram, workers)
        regions += runs(title, diagram)
        missed += [{"diagram": title} | asdict(point) for point in wrong]
    report.heading("Checks")
    report.table(summary, digits=2)
    report.table(checks, digits=2)
    if regions:
        report.csv(regions)
    if missed:
        report.csv(missed, "disagreements")


def own_corner(settings: dict[str, Any], furthest: float | None) -> Problem:
    """The user's law and car at v_max, as far away as the diagram goes."""
    mine = build_problem(ROAD_CAR | {"v0": 0, "distance": LARGEST} | settings)
    car = replace(mine, v0=mine.v_max, distance=LARGEST)
    if furthest is None:
        # Room to reach v_max from rest and to slow down again, unless the light is green by then.
        room = min(car.v_max**2 * (1 / car.alpha + 1 / car.beta), 1.1 * car.longest_distance)
        furthest = max(room, 1.25 * mine.distance) if "distance" in settings else room
    return replace(car, v0=0, distance=positive("--furthest", furthest))


def describe(diagram: Diagram) -> str:
    """The parameters of a diagram, and what its reader must know."""
    p, law = diagram.corner, diagram.corner.law
    text = f"{law}, α = {p.alpha:g}, β = {p.beta:g}, v_max = {p.v_max:g}"
    if isinstance(law, Exponential):
        v_beta, v_c = beta_velocity(p, law.rate), critical_velocity(p, law.rate)
        text += f", so v_β = {v_beta:.5g}" + f" and v_c = {v_c:.5g}" * (v_beta > 0)
    text += f". {len(diagram.speeds)} speeds by {len(diagram.distances)} distances."
    if not diagram.boundaries:
        text += " The paper has no boundaries for this diagram."
    if not law.non_increasing:
        text += (
            " The optimum may not be unique for this law, so another pattern may be as good, and"
            " only the delays of the sample must agree."
        )
    return text


def tally(report: Report, title: str, diagram: Diagram, steps: list[float]) -> dict[str, Any]:
    """Count a diagram's points and its disagreements, which lie `steps` from a boundary."""
    far, failed = sum(away > 1 for away in steps), diagram.failed
    if far:
        report.fail(f"{title}: {far} points disagree further than one step from a boundary")
    if failed:
        report.fail(f"{title}: {len(failed)} points were not solved. The first: {failed[0].error}")
    row = {"diagram": title, "solver": diagram.solver, "solved": len(diagram.solved)}
    row |= {"not solved": len(failed), "patterns": len({at.pattern for at in diagram.solved})}
    if diagram.boundaries:
        row |= {"disagree": len(steps), "furthest, in steps": max(steps, default=None)}
    return row


def second_opinions(
    report: Report, title: str, diagram: Diagram, jobs: int
) -> Iterator[dict[str, Any]]:
    """Solve samples again. Patterns may differ by a phase too short for the grid, and no more."""
    sizes = {"auto": 50, "exact": 200} if diagram.solver == "pava" else {"clarabel": 20}
    for solver, size in sizes.items():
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


def runs(title: str, diagram: Diagram) -> Iterator[dict[str, Any]]:
    """The whole diagram, as one row for each stretch of one pattern at one speed."""
    for row in diagram.rows:
        for pattern, group in groupby(row, key=lambda point: point.pattern):
            points = list(group)
            ends = {"first distance": points[0].distance, "last distance": points[-1].distance}
            if pattern:
                yield {"diagram": title, "v0": points[0].v0, **ends, "pattern": pattern}


if __name__ == "__main__":
    run(main, packages=["numba", "joblib"])
