"""Solving the points of a phase diagram, and choosing how far it reaches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stopline.discrete.tolerances import MOST_CELLS
from stopline.errors import InvalidProblem
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import Array, positive, tolerance, whole
from stopline.studies.diagram.boundaries import boundaries
from stopline.studies.diagram.record import PhaseDiagram, Point
from stopline.studies.progress import Progress
from stopline.studies.sweep import sweep

# A million solves take an hour or more.
MOST_STEPS = 1000
# Sweeps have a limit on their size, so a very fine diagram is several of this many points.
POINTS_A_SWEEP = 100_000
# A diagram reaches the lights that the car meets while the chance of a red is at least this.
LIKELY_RED = 0.01
# It ends at this multiple of the furthest light that can be reached on red, if that is nearer.
PAST_REACH = 1.1
# It goes at least to this multiple of the problem's own distance, so that its mark is well inside.
PAST_PROBLEM = 1.25


def phase_diagram(
    problem: Problem,
    *,
    resolution: int | None = None,
    furthest: float | None = None,
    solver: str = "auto",
    cells: int | None = None,
    tol: float | None = None,
    jobs: int = 1,
    progress: Progress = None,
) -> PhaseDiagram:
    """Find the pattern of the best plan for every speed and distance at the start.

    Parameters
    ----------
    problem : Problem
        Gives the law and the car. Its own v0 and distance are marked in the plot.
    resolution : int, optional
        Equal steps along each axis, from 2 to 1,000. By default 40 for a non-increasing density,
        24 for any other law, and 10 for a car beyond the paper's, whose solves take longest.
    furthest : float, optional
        The greatest distance. By default there is room for the problem itself, and to reach v_max
        from rest and slow down again.
    solver : str
        As for `solve`, except that ``"auto"`` tries the quickest that suits the problem first.
    cells, tol
        As for `solve`.
    jobs : int
        Number of processes, or -1 for one a core.
    progress : callable, optional
        Called as ``progress(done, total)`` at the start and after each point.

    Returns
    -------
    PhaseDiagram
        With `points`, `patterns`, `disagreements`, `notes`, `plot` and `to_dict`. A point that
        cannot be solved is recorded as such, and the others go on.

    Examples
    --------
    >>> from stopline import Exponential
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> diagram = phase_diagram(paper, resolution=4)
    >>> diagram.points[-1].pattern, diagram.disagreements
    (('vmax', 'el', 'beta', 'stop'), ())
    """
    p = require_problem(problem)
    steps = _usual_steps(p) if resolution is None else resolution
    steps = whole("the resolution", steps, 2, MOST_STEPS)
    furthest = _usual_distance(p) if furthest is None else positive("furthest", furthest)
    speeds = np.linspace(0, p.v_max, steps + 1)
    distances = np.linspace(0, furthest, steps + 1)[1:]

    # A sweep would take a list for either, and vary it.
    if cells is not None:
        cells = whole("cells", cells, 2, max(MOST_CELLS.values()))
    if tol is not None:
        tol = tolerance(tol)
    first_solver = _first_solver(p, solver)
    how = {"solver": first_solver, "cells": cells, "tol": tol, "jobs": jobs}
    points = _solve_points(p, speeds, distances, how, progress)

    if solver.lower() == "auto" and first_solver != "auto":
        points = [_retried(p, point, cells, tol) for point in points]
    curves = boundaries(p, furthest)
    return PhaseDiagram(p, first_solver, speeds, distances, tuple(points), curves)


def _solve_points(
    p: Problem, speeds: Array, distances: Array, how: Mapping[str, Any], progress: Progress
) -> list[Point]:
    """A point for each speed and distance, with the distance varying fastest."""
    points: list[Point] = []
    total = len(speeds) * len(distances)

    def report(done_in_sweep: int, _: int) -> None:
        if progress is not None:
            progress(len(points) + done_in_sweep, total)

    sweeps = 1 + total // POINTS_A_SWEEP
    for some_speeds in np.array_split(speeds, sweeps):
        rows = sweep(p, v0=some_speeds, distance=distances, progress=report, **how)
        points += [_point(row) for row in rows]
    return sorted(points, key=lambda point: (point.v0, point.distance))


def _retried(p: Problem, point: Point, cells: int | None, tol: float | None) -> Point:
    """The point, solved again through CVXPY if it has failed."""
    if point.status != "failed":
        return point
    (row,) = sweep(p, v0=point.v0, distance=point.distance, solver="auto", cells=cells, tol=tol)
    return _point(row)


def _point(row: Mapping[str, Any]) -> Point:
    v0 = row["v0"]
    distance = row["distance"]
    if row["status"] == "ok":
        pattern = tuple(row["pattern"].split(", "))
        return Point(v0, distance, "ok", pattern, row["expected_delay"], row["solver_used"])
    status = "infeasible" if row["status"] == "infeasible" else "failed"
    return Point(v0, distance, status, message=row["message"])


def _first_solver(p: Problem, solver: str) -> str:
    """The solver that was named, or for "auto" the quickest that suits the problem."""
    if not isinstance(solver, str):
        raise InvalidProblem(f"a diagram takes the name of one solver, not {solver!r}")
    name = solver.lower()
    if name != "auto" or p.extensions:
        return name
    return "pava" if p.law.non_increasing else "chain"


def _usual_steps(p: Problem) -> int:
    """The slower a problem's solves, the fewer the steps."""
    if p.extensions:
        return 10
    return 40 if p.law.non_increasing else 24


def _usual_distance(p: Problem) -> float:
    """Far enough to show every kind of approach, and little of where the light is out of reach."""
    law = p.law
    weakest_alpha = min(p.alpha, p.alpha_at_v_max or p.alpha)
    weakest_beta = min(p.beta, p.beta_at_v_max or p.beta)
    ramp_seconds = (p.alpha + p.beta) / p.jerk if p.jerk else 0.0
    stopping = p.v_max * (p.v_max / weakest_beta + ramp_seconds) / 2
    # Twice what it takes to reach v_max from rest and to stop again.
    room = p.v_max**2 / weakest_alpha + 2 * stopping

    # A rise, a step or an early end of the law shapes the plan for every light met by then.
    ends_early = p.v_max * law.q < 2 * room
    if not law.non_increasing or len(law.breakpoints) or ends_early:
        room = max(room, p.v_max * _end_of_likely_red(p) + stopping)

    reach = p.v_max * law.q
    if p.safe:
        reach += stopping
    furthest = max(min(room, PAST_REACH * reach), PAST_PROBLEM * p.distance)
    return float(f"{furthest:.3g}")


def _end_of_likely_red(p: Problem) -> float:
    """About when the chance of a red falls to `LIKELY_RED`, and no earlier than the mean wait."""
    # The last of these times is late enough, by Markov's inequality.
    times = p.law.mean * np.geomspace(1, 1 / LIKELY_RED, 200)
    unlikely = p.law.survival(times) <= LIKELY_RED
    return float(times[np.argmax(unlikely)])
