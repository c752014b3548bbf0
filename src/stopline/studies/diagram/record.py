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
        if not (curves := self._boundaries):
            return ()
        v0 = [np.linspace(*curve.speeds, TRACE_POINTS * len(self.speeds)) for curve in curves]
        d = [curve.distance(speeds) for curve, speeds in zip(curves, v0, strict=True)]
        traced = np.column_stack([np.concatenate(v0), np.concatenate(d)])
        step = np.array([self.speeds[1], self.distances[0]])
        found = []
        for p in with_status(self, "ok"):
            if (predicted := predict(curves, problem_at(self, p))) != p.pattern:
                away = np.linalg.norm((traced - [p.v0, p.distance]) / step, axis=1).min()
                found.append(Disagreement(p.v0, p.distance, p.pattern, predicted, float(away)))
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about this diagram."""
        notes = [*self.problem.law.notes]
        notes += [NOT_UNIQUE] * (not self.problem.law.non_increasing)
        notes += [BEST_FOUND] * (self.problem.energy_price > 0)
        if failed := with_status(self, "failed"):
            first = failed[0]
            notes.append(
                f"{len(failed):,} points were not solved. The first, at v0 = {first.v0:g} and "
                f"distance {first.distance:g}: {first.message}"
            )
        return tuple(notes)

    def facts(self, units: Units = PLAIN) -> dict[str, str]:
        """The law, the car, the size of the diagram and its verdict, for people."""
        counts = Counter(point.status for point in self.points)
        solvers = Counter(point.solver for point in self.points if point.solver)
        names = {"ok": "solved", "infeasible": "cannot stop", "failed": "NOT SOLVED"}
        fastest = units.speed.text(self.speeds[-1], 6)
        furthest = units.length.text(self.distances[-1], 6)
        p = self.problem
        shared = {"v_max": p.v_max, "alpha": p.alpha, "beta": p.beta} | p.extensions
        car = [f"{name} {units.of(dimension(name)).text(x, 6)}" for name, x in shared.items()]
        facts = {
            "Law": str(p.law),
            "Car": ", ".join(car + ["safe"] * p.safe),
            "Diagram": f"{len(self.speeds)} speeds from 0 to {fastest}, by "
            f"{len(self.distances)} distances up to {furthest}",
            "Solvers": ", ".join(f"{name} ({n:,})" for name, n in solvers.most_common()) or "none",
            "Points": ", ".join(f"{counts[s]:,} {name}" for s, name in names.items() if counts[s]),
            "Patterns": f"{len(self.patterns):,}",
            "Boundaries": self._verdict(),
        }
        return facts | ({"Notes": "\n".join(self.notes)} if self.notes else {})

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

    def _verdict(self) -> str:
        if not self._boundaries:
            return "the paper has none for this diagram"
        if not (wrong := self.disagreements):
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
