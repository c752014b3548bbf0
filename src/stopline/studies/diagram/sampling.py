"""Solving the points of a phase diagram, and choosing how far it reaches."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stopline.discrete.tolerances import MOST_CELLS
from stopline.errors import InvalidProblem
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import positive, tolerance, whole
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
    speeds, distances = np.linspace(0, p.v_max, steps + 1), np.linspace(0, furthest, steps + 1)[1:]
    # A sweep would take a list for either, and vary it.
    cells = None if cells is None else whole("cells", cells, 2, max(MOST_CELLS.values()))
    tol = None if tol is None else tolerance(tol)
    how: dict[str, Any] = {"solver": _solver(p, solver), "cells": cells, "tol": tol, "jobs": jobs}
    points: list[Point] = []
    total = len(speeds) * len(distances)

    def report(done: int, _: int) -> None:
        if progress is not None:
            progress(len(points) + done, total)

    def settled(row: Mapping[str, Any]) -> Point:
        if row["status"] == "failed" and solver.lower() == "auto" != how["solver"]:
            again: dict[str, Any] = how | {"solver": "auto", "jobs": 1}
            (row,) = sweep(p, v0=row["v0"], distance=row["distance"], **again)
        return _point(row)

    for v0 in np.array_split(speeds, 1 + total // POINTS_A_SWEEP):
        # A sweep varies v0 fastest.
        solved = sweep(p, v0=v0, distance=distances, progress=report, **how)
        points += sorted(map(settled, solved), key=lambda point: (point.v0, point.distance))
    curves = boundaries(p, furthest)
    return PhaseDiagram(p, how["solver"], speeds, distances, tuple(points), curves)


def _point(row: Mapping[str, Any]) -> Point:
    place, status = (row["v0"], row["distance"]), row["status"]
    if status == "ok":
        pattern = tuple(row["pattern"].split(", "))
        return Point(*place, status, pattern, row["expected_delay"], row["solver_used"])
    return Point(*place, status if status == "infeasible" else "failed", message=row["message"])


def _solver(p: Problem, solver: str) -> str:
    if not isinstance(solver, str):
        raise InvalidProblem(f"a diagram takes the name of one solver, not {solver!r}")
    if (name := solver.lower()) != "auto" or p.extensions:
        return name
    return "pava" if p.law.non_increasing else "chain"


def _usual_steps(p: Problem) -> int:
    return 10 if p.extensions else 40 if p.law.non_increasing else 24


def _usual_distance(p: Problem) -> float:
    """Far enough to show every kind of approach, and little of where the light is out of reach."""
    law, alpha = p.law, min(p.alpha, p.alpha_at_v_max or p.alpha)
    ramps = (p.alpha + p.beta) / p.jerk if p.jerk else 0.0
    braking = p.v_max * (p.v_max / min(p.beta, p.beta_at_v_max or p.beta) + ramps)
    room = p.v_max**2 / alpha + braking
    if not law.non_increasing or len(law.breakpoints) or p.v_max * law.q < 2 * room:
        # A rise, a step or an early end shapes the plan for every light met by then. The last of
        # these times is late enough, by Markov's inequality.
        times = law.mean * np.geomspace(1, 1 / LIKELY_RED, 200)
        late = times[np.argmax(law.survival(times) <= LIKELY_RED)]
        room = max(room, p.v_max * float(late) + braking / 2)
    reach = p.v_max * law.q + p.safe * braking / 2
    return float(f"{max(min(room, 1.1 * reach), 1.25 * p.distance):.3g}")
