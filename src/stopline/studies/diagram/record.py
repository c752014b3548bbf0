"""A phase diagram as data, and where it departs from the paper's boundaries."""

from collections import Counter
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.records import Rows
from stopline.display.units import PLAIN, SI, Units
from stopline.inputs.table import dimension
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.studies.diagram.boundaries import Boundary, predict
from stopline.studies.paper import Order

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A boundary is traced through this many points a step, to measure distances from it.
TRACE_POINTS = 200
OUTCOMES = {"ok": "solved", "infeasible": "cannot stop", "failed": "NOT SOLVED"}
NOT_UNIQUE = (
    "The density rises, or has gaps or atoms, so the optimum may not be unique. Another pattern "
    "may be as good as the one shown."
)
BEST_FOUND = (
    "With an energy price the problem is not convex. Each pattern is that of the best plan found."
)


@dataclass(frozen=True)
class Point:
    """One problem of a diagram.

    `status` is ``"ok"``, ``"infeasible"`` (the car cannot stop) or ``"failed"``. Unless it is ok,
    `pattern` is (), `expected_delay` and `solver` are None, and `message` gives the cause.
    """

    v0: float
    distance: float
    status: str
    pattern: Order = ()
    expected_delay: float | None = None
    solver: str | None = None
    message: str | None = None


@dataclass(frozen=True)
class Disagreement:
    """A point whose pattern is not the predicted one, `steps` from the nearest boundary."""

    v0: float
    distance: float
    found: Order
    predicted: Order
    steps: float


@dataclass(frozen=True, eq=False)
class PhaseDiagram(HasFacts):
    """The pattern of the best plan, for each speed and distance at the start.

    Attributes
    ----------
    problem : Problem
        The law and the car.
    solver : str
        The one that was tried first. Each point names the one that answered.
    speeds, distances : array
        The values of v0 and of the distance.
    points : tuple of Point
        One for each pair, with the distance varying fastest. ``pandas.DataFrame`` takes them.
    """

    problem: Problem
    solver: str
    speeds: Array = field(repr=False)
    distances: Array = field(repr=False)
    points: tuple[Point, ...] = field(repr=False)
    _boundaries: tuple[Boundary, ...] = field(default=(), repr=False)

    @cached_property
    def patterns(self) -> dict[Order, int]:
        """The number of points that have each pattern, the commonest first."""
        return dict(Counter(p.pattern for p in self.points if p.pattern).most_common())

    @cached_property
    def disagreements(self) -> tuple[Disagreement, ...]:
        """The points whose pattern is not the one that the paper's boundaries, if any, predict."""
        if not self._boundaries:
            return ()
        found = []
        for point in with_status(self, "ok"):
            predicted = predict(self._boundaries, problem_at(self, point))
            if predicted != point.pattern:
                steps = self._steps_from_boundaries(point)
                found.append(
                    Disagreement(point.v0, point.distance, point.pattern, predicted, steps)
                )
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about this diagram."""
        notes = [*self.problem.law.notes]
        if not self.problem.law.non_increasing:
            notes.append(NOT_UNIQUE)
        if self.problem.energy_price:
            notes.append(BEST_FOUND)
        failed = with_status(self, "failed")
        if failed:
            first = failed[0]
            notes.append(
                f"{len(failed):,} points were not solved. The first, at v0 = {first.v0:g} and "
                f"distance {first.distance:g}: {first.message}"
            )
        return tuple(notes)

    def facts(self, units: Units = PLAIN) -> dict[str, str]:
        """The law, the car, the size of the diagram and its verdict, for people."""
        fastest = units.speed.text(self.speeds[-1], 6)
        furthest = units.length.text(self.distances[-1], 6)
        size = (
            f"{len(self.speeds)} speeds from 0 to {fastest}, by "
            f"{len(self.distances)} distances up to {furthest}"
        )
        by_solver = Counter(point.solver for point in self.points if point.solver)
        solvers = [f"{name} ({count:,})" for name, count in by_solver.most_common()]
        by_status = Counter(point.status for point in self.points)
        outcomes = [f"{by_status[key]:,} {OUTCOMES[key]}" for key in OUTCOMES if by_status[key]]
        facts = {
            "Law": str(self.problem.law),
            "Car": _car_text(self.problem, units),
            "Diagram": size,
            "Solvers": ", ".join(solvers) or "none",
            "Points": ", ".join(outcomes),
            "Patterns": f"{len(self.patterns):,}",
            "Boundaries": self._verdict(),
        }
        if self.notes:
            facts["Notes"] = "\n".join(self.notes)
        return facts

    def to_dict(self) -> dict[str, Any]:
        """The diagram as plain data for JSON."""
        return {
            "problem": self.problem.to_dict(),
            "solver": self.solver,
            "speeds": self.speeds.tolist(),
            "distances": self.distances.tolist(),
            "points": self.to_rows(),
            "disagreements": list(map(asdict, self.disagreements)) if self._boundaries else None,
            "notes": list(self.notes),
        }

    def plot(self, ax: "Axes | None" = None, *, mark: bool = True, si: bool = False) -> "Axes":
        """Draw the diagram and return the axes.

        `mark` puts a star on the problem itself, and `si` labels the axes with metres and seconds.
        """
        from stopline.studies.diagram.figure import plot_diagram

        return plot_diagram(self, ax, mark, SI if si else PLAIN)

    def to_rows(self) -> Rows:
        """One row for each point."""
        return list(map(asdict, self.points))

    def to_figure(self, *, mark: bool = True, units: Units = PLAIN) -> "Figure":
        """The picture of `plot`, in a figure that no window shows."""
        from stopline.studies.diagram.figure import plot_diagram

        return plot_diagram(self, None, mark, units, shown=False).figure

    @cached_property
    def _traced_boundaries(self) -> Array:
        """Rows of v0 and distance, close together along every boundary."""
        parts = []
        for curve in self._boundaries:
            v0 = np.linspace(*curve.speeds, TRACE_POINTS * len(self.speeds))
            parts.append(np.column_stack([v0, curve.distance(v0)]))
        return np.concatenate(parts)

    def _steps_from_boundaries(self, point: Point) -> float:
        """How far a point is from the nearest boundary, in the diagram's own steps."""
        step = np.array([self.speeds[1], self.distances[0]])
        offsets = (self._traced_boundaries - [point.v0, point.distance]) / step
        return float(np.linalg.norm(offsets, axis=1).min())

    def _verdict(self) -> str:
        if not self._boundaries:
            return "the paper has none for this diagram"
        wrong = self.disagreements
        if not wrong:
            return "the paper's predict the pattern of every solved point"
        furthest = max(point.steps for point in wrong)
        return f"{len(wrong):,} points DIFFER from the paper's, up to {furthest:.2g} steps from one"


def with_status(diagram: PhaseDiagram, status: str) -> list[Point]:
    """The points that have this status."""
    return [point for point in diagram.points if point.status == status]


def rows(diagram: PhaseDiagram) -> list[tuple[Point, ...]]:
    """The points, in one row for each speed."""
    width = len(diagram.distances)
    return [diagram.points[i : i + width] for i in range(0, len(diagram.points), width)]


def problem_at(diagram: PhaseDiagram, point: Point) -> Problem:
    """The problem at a point."""
    return replace(diagram.problem, v0=point.v0, distance=point.distance)


def _car_text(p: Problem, units: Units) -> str:
    """The fields that all points of a diagram share."""
    shared = {"v_max": p.v_max, "alpha": p.alpha, "beta": p.beta} | p.extensions
    parts = []
    for name, value in shared.items():
        unit = units.of(dimension(name))
        parts.append(f"{name} {unit.text(value, 6)}")
    if p.safe:
        parts.append("safe")
    return ", ".join(parts)
