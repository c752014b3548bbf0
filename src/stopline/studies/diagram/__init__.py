"""A (v0, d) phase diagram from the QP, checked against the paper's boundaries and other solvers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed

from stopline.checks import Array, whole
from stopline.errors import InfeasibleProblem, SolveError
from stopline.exact import solve_exact
from stopline.judge.comparison import compare, delay_disagreements
from stopline.problem import Problem
from stopline.solving import solve
from stopline.studies.diagram.boundaries import Boundary, boundaries, predict
from stopline.studies.paper import Order

# A million solves take an hour or more.
MOST_STEPS = 1000
# A boundary is traced through this many points a step, to measure distances from it.
TRACE_POINTS = 200


@dataclass(frozen=True)
class Point:
    """One problem of a diagram. `pattern` is () if the car cannot stop, or if there is an error."""

    v0: float
    distance: float
    pattern: Order
    error: str | None = None


@dataclass(frozen=True, eq=False)
class Diagram:
    """The patterns that the QP found, in one row for each speed."""

    corner: Problem
    solver: str
    speeds: Array
    distances: Array
    rows: Sequence[Sequence[Point]]
    boundaries: tuple[Boundary, ...]

    @property
    def solved(self) -> list[Point]:
        """The points that have a pattern."""
        return [point for row in self.rows for point in row if point.pattern]

    @property
    def failed(self) -> list[Point]:
        """The legal points that the solver refused."""
        return [point for row in self.rows for point in row if point.error]

    def problem(self, point: Point) -> Problem:
        """The problem at a point."""
        return replace(self.corner, v0=point.v0, distance=point.distance)


@dataclass(frozen=True)
class Disagreement:
    """A point whose pattern is not the predicted one, `steps` from the nearest boundary."""

    v0: float
    distance: float
    found: Order
    predicted: Order
    steps: float


@dataclass(frozen=True)
class Recheck:
    """A point solved again. `fault` is a difference that the solvers' accuracy does not explain."""

    point: Point
    same_pattern: bool
    velocity_error: float
    fault: str | None


def phase_diagram(corner: Problem, steps: int, jobs: int = 1) -> Diagram:
    """Solve 0 ≤ v0 ≤ v_max and 0 < d ≤ `corner.distance`, each in `steps` equal steps.

    >>> from stopline.studies.paper import EXAMPLE
    >>> [point.pattern for point in phase_diagram(EXAMPLE, steps=2).rows[-1]]
    [('vmax', 'el', 'beta', 'stop'), ('vmax', 'el', 'beta', 'stop')]
    """
    steps = whole("the resolution", steps, 2, MOST_STEPS)
    speeds = np.linspace(0, corner.v_max, steps + 1)
    distances = np.linspace(0, corner.distance, steps + 1)[1:]
    solver = "pava" if corner.law.non_increasing else "auto"
    rows = Parallel(jobs)(delayed(_row)(corner, solver, v0, distances) for v0 in speeds.tolist())
    return Diagram(corner, solver, speeds, distances, rows, boundaries(corner))


def _row(corner: Problem, solver: str, v0: float, distances: Array) -> list[Point]:
    row = []
    for d in distances.tolist():
        try:
            found = solve(replace(corner, v0=v0, distance=d), solver=solver)
            row.append(Point(v0, d, found.pattern))
        except InfeasibleProblem:
            row.append(Point(v0, d, ()))
        except SolveError as error:
            row.append(Point(v0, d, (), str(error)))
    return row


def disagreements(diagram: Diagram) -> list[Disagreement]:
    """Every solved point whose pattern differs from the one that the boundaries predict."""
    curves = diagram.boundaries
    if not curves:
        return []
    v0 = [np.linspace(*curve.speeds, TRACE_POINTS * len(diagram.speeds)) for curve in curves]
    d = [curve.distance(speeds) for curve, speeds in zip(curves, v0, strict=True)]
    traced = np.column_stack([np.concatenate(v0), np.concatenate(d)])
    step = np.array([diagram.speeds[1], diagram.distances[0]])
    found = []
    for point in diagram.solved:
        if (predicted := predict(curves, diagram.problem(point))) != point.pattern:
            away = np.linalg.norm((traced - [point.v0, point.distance]) / step, axis=1).min()
            found.append(Disagreement(point.v0, point.distance, point.pattern, predicted, away))
    return found


def recheck(
    diagram: Diagram, solver: str, size: int, seed: int = 0, jobs: int = 1
) -> list[Recheck]:
    """Solve a seeded sample of the points again, with a solver's name or ``"exact"``."""
    points = diagram.solved
    sample = [points[i] for i in np.random.default_rng(seed).permutation(len(points))[:size]]
    again = delayed(_recheck)
    return Parallel(jobs)(again(diagram.problem(at), at, diagram.solver, solver) for at in sample)


def _recheck(problem: Problem, point: Point, first: str, second: str) -> Recheck:
    try:
        other = solve_exact(problem) if second == "exact" else solve(problem, solver=second)
    except SolveError as error:
        return Recheck(point, False, np.nan, str(error))
    found = solve(problem, solver=first)
    comparison = compare(found, other)
    faults = comparison.disagreements
    if not problem.law.non_increasing:  # optima may differ, but not their delays
        faults = (*delay_disagreements(found, other), *delay_disagreements(other, found))
    same = other.pattern == point.pattern
    return Recheck(point, same, comparison.velocity_error, "; ".join(faults) or None)
