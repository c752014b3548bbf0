"""What a sweep returns: a list of rows that can draw itself."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stopline.advice.words import pattern_text, speed_text
from stopline.display.records import Rows, Table
from stopline.display.units import PLAIN, SI, Unit, Units
from stopline.errors import InvalidProblem
from stopline.files.output import PathLike, animation_format, check_outputs
from stopline.inputs.table import BASELINE_INPUTS, dimension
from stopline.solution import Solution
from stopline.studies.sweep.points import RESULTS, STATUSES, Grid, Row, as_given

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN = ("status", "pattern", "expected_delay", "switch_velocity")
PRICED = ("braking_loss", "expected_cost")


class SweepRows(list[Row]):
    """One flat dictionary a point. If one or two things vary, the plans can be drawn."""

    def __init__(self, grid: Grid, results: Mapping[int, Row]) -> None:
        super().__init__(grid.rows(results))
        self._grid = grid
        self._results = results

    def __reduce__(self) -> Any:
        return list, (list(self),)  # a law may hold a function that cannot be pickled

    def plot(self, *, si: bool = False) -> "Figure":
        """Draw the plans over each other, and the delay and switch velocity against the value.

        If two things vary, the first is on the axis, and each value of the second has a line.
        `si` labels the axes with metres and seconds.
        """
        return self.to_figure(units=SI if si else PLAIN, shown=True)

    def to_figure(self, *, units: Units = PLAIN, shown: bool = False) -> "Figure":
        """The figure of `plot`, which pyplot knows of only if it is to be `shown`."""
        from stopline.plots.sweep import sweep_figure

        plans = self._plans
        (key, values), *others = self._grid.varied().items()
        second = others[0] if others else None
        return sweep_figure(key, values, plans, units, shown=shown, second=second)

    def animate(self, path: PathLike, *, si: bool = False) -> None:
        """Write a frame for each value, as a .gif or as an .html page with a slider."""
        check_outputs([path])
        animation_format(path)
        self._animate(path, SI if si else PLAIN)

    def _animate(self, path: PathLike, units: Units) -> None:
        from stopline.plots.sweep_animation import write_animation

        ((key, values),) = self._grid.for_drawing(animated=True).varied().items()
        write_animation(path, key, values, self._plans, units)

    def to_rows(self) -> Rows:
        """The rows themselves."""
        return self

    def to_dict(self) -> dict[str, Any]:
        """The rows as plain data for JSON."""
        note = self._baseline_note()
        return {"rows": list(self), "notes": [note] if note else []}

    @cached_property
    def _plans(self) -> list[Solution | None]:
        """The plan at each point, if it has one. Those that were not kept are solved again."""
        grid = self._grid.for_drawing()
        assert grid.plans is not None
        for point, result in self._results.items():
            if result["status"] == "ok" and point not in grid.plans:
                grid.solve(point)
        if not grid.plans:
            raise InvalidProblem(f"nothing to draw, as no value gave a plan: {self[0]['message']}")
        return [grid.plans.get(point) for point in range(len(grid))]

    def _table(self, units: Units) -> Table:
        """The inputs that vary and the main results, for people."""
        inputs = [name for name in self[0] if name not in RESULTS]
        varied = [name for name in inputs if any(row[name] != self[0][name] for row in self)]
        names = [*varied, *SHOWN, *(PRICED if "energy_price" in inputs else ())]
        shown = {name: units.of(dimension(name)) for name in names}
        shown["switch_velocity"] = units.speed
        full = (self._results[point] | row for point, row in enumerate(self))
        return Table([dict(_cell(row, *column) for column in shown.items()) for row in full])

    def _baseline_note(self) -> str | None:
        """The warning that delays do not rank these points, if they have different baselines."""
        axes = self._grid.axes
        moved = [name for name in BASELINE_INPUTS if len(set(axes.get(name, ()))) > 1]
        if not moved:
            return None
        return (
            "Each delay has its own baseline: the same car at a light that is green now. "
            f"That changes with {' and '.join(moved)}, so a greater delay need not mean a later "
            "arrival."
        )

    def _facts(self, units: Units) -> dict[str, Any]:
        """The law if there is but one, the counts, and the first message of each status."""
        laws = self._grid.laws
        facts = {"Law": laws[0].columns["law"] if len(laws) == 1 else None}
        counts = Counter(row["status"] for row in self)
        facts["Points"] = ", ".join(f"{counts[s]:,} {s}" for s in STATUSES if counts[s])
        with_message = [point for point, row in enumerate(self) if row["message"]]
        for status in STATUSES:
            points = [point for point in with_message if self[point]["status"] == status]
            if points:
                name = f"First of {len(points):,} notes" if status == "ok" else f"First {status}"
                refusal = self._grid.refusal(points[0])
                facts[name] = units.show(refusal.message) if refusal else self[points[0]]["message"]
        facts["Note"] = self._baseline_note()
        lost = sum(1 for result in self._results.values() if result.get("transient"))
        if lost:
            facts["Not kept"] = f"{lost:,} that may be faults of the machine. A new run tries again"
        return facts


def _cell(row: Row, name: str, unit: Unit) -> tuple[str, Any]:
    """A column's heading, and its value for people."""
    heading = f"{name} ({unit.name})" if unit.name else name
    value = as_given(name, row[name])
    if name == "pattern" and value:
        return heading, pattern_text(value.split(", "))
    if name == "switch_velocity" and value and row["switch_margin"]:
        return heading, speed_text(value, row["switch_margin"], row["v_max"], Unit(size=unit.size))
    return heading, value / unit.size if isinstance(value, float) else value
