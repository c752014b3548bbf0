"""What comes back: one result type for every solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.display.facts import HasFacts
from stopline.display.units import PLAIN, SI, Units
from stopline.errors import InvalidProblem
from stopline.problem import ROUNDING, Problem
from stopline.quantities.checks import Array, positive
from stopline.solution import green
from stopline.solution.history import Refinement
from stopline.solution.plain_data import plain_data
from stopline.solution.times import checked_times, shaped
from stopline.trajectory import Motion, Phase, braking_loss, last_switch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

# Without a grid, the phases are cut into about this many pieces.
PIECES = 4096


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Solution(HasFacts):
    """How to drive while the light stays red.

    Printing it gives the advice in words. Times may be numbers or time differences. They run from
    0 to q, the latest time of green, or for ever if the problem is `safe`.

    Attributes
    ----------
    problem : Problem
    phases : tuple of Phase
        In order, covering all those times.
    expected_delay : float
        Seconds that this very trajectory loses, on average, against a light that is green now.
    delay_bounds : (float, float)
        Lower and upper bound on the least possible delay. Both equal the delay if `solver` is
        ``"exact"``.
    multiplier : float
        μ = α + B, the multiplier of the constraint on distance. It is the price of distance: for
        the paper's car, d(delay)/d(distance) = −μ / (α v_max).
    solver : str
        The back end that gave the answer, or ``"exact"``.
    guarantee : str
        What the answer is worth. ``"exact"``: no grid. ``"bounded"``: `delay_bounds` prove how near
        the optimum it is. ``"estimated"``: a global optimum, whose error is only estimated.
        ``"best found"``: a better plan may exist. For these last two the bounds may be far apart.
    cost_error_estimate : float or None
        Estimated error of `expected_cost`, where the bounds say little.
    objective : float or None
        The value of what a `Model` minimised, if its user gave a cost or an objective.
    notes : tuple of str
        What a reader must know about this answer, such as a change of solver.
    grid : array or None
        The QP's nodes in time.
    tol, error_estimate : float or None
        Requested and estimated max |v − v*| / v_max, when the grid was refined.
    switch_error_estimate : float or None
        Estimated error of `switch_velocity`, over v_max. None if there is no switch or no estimate.
    history : tuple of Refinement
        The grids that were solved, in order.
    versions, timings : mapping
        Versions of the libraries used, and seconds spent on each step.
    """

    problem: Problem
    _trajectory: Motion
    phases: tuple[Phase, ...]
    expected_delay: float
    delay_bounds: tuple[float, float]
    multiplier: float
    solver: str
    guarantee: str = "bounded"
    cost_error_estimate: float | None = None
    objective: float | None = None
    notes: tuple[str, ...] = ()
    grid: Array | None = None
    tol: float | None = None
    error_estimate: float | None = None
    switch_error_estimate: float | None = None
    history: tuple[Refinement, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    timings: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.switch_velocity is None:
            object.__setattr__(self, "switch_error_estimate", None)

    def velocity(self, t: ArrayLike) -> Array:
        """Speed at times `t`, if the light is still red."""
        v = self._trajectory.velocity(checked_times(self.problem, t))
        return shaped(np.clip(v, 0.0, self.problem.v_max), t)

    def position(self, t: ArrayLike) -> Array:
        """Distance covered by times `t`."""
        x = self._trajectory.position(checked_times(self.problem, t))
        return shaped(np.clip(x, 0.0, self.problem.distance), t)

    def acceleration(self, t: ArrayLike) -> Array:
        """Acceleration just after times `t`."""
        a = self._trajectory.acceleration(checked_times(self.problem, t))
        return shaped(np.clip(a, -self.problem.hardest_braking, self.problem.alpha), t)

    @property
    def pattern(self) -> tuple[str, ...]:
        """The kinds of the phases, in order."""
        return tuple(phase.kind for phase in self.phases)

    @property
    def _switch_phase(self) -> Phase | None:
        """The last phase beta that follows an el, or None if there is none."""
        return last_switch(self.phases)

    @property
    def switch_velocity(self) -> float | None:
        """Speed at the last switch from el to beta (the paper's v_c), or None if there is none."""
        return None if self._switch_phase is None else self._switch_phase.v_start

    @property
    def end_time(self) -> float:
        """When the car comes to rest for good, or q if it is still moving then."""
        last = self.phases[-1]
        return last.start if last.kind == "stop" else last.end

    @cached_property
    def braking_loss(self) -> float:
        """Expected kinetic energy per unit mass that the brakes take: ∫ S max(−v v′, 0) dt."""
        return braking_loss(self.problem.law, self._trajectory, self._short_pieces)

    @property
    def expected_cost(self) -> float:
        """The expected delay, plus the problem's `energy_price` times the `braking_loss`."""
        price = self.problem.energy_price
        if not price:  # the braking loss is then not worth computing
            return self.expected_delay
        return self.expected_delay + price * self.braking_loss

    @cached_property
    def green_needed(self) -> float | None:
        """The shortest green, in seconds, that lets this plan through whenever the green comes.

        It is the longest time from the green to the line, with any reaction time, over all the
        times of green that the law allows. It is None for a car beyond the paper's.

        Examples
        --------
        A green that comes at once finds this car 400 m from the line:

        >>> import stopline as sl
        >>> car = dict(distance=400, v0=50 / 3.6, v_max=50 / 3.6, alpha=2, beta=3)
        >>> round(sl.solve_exact(sl.Problem(law=sl.Uniform(75), **car)).green_needed, 6)
        28.8
        """
        if self.problem.extensions:
            return None
        return green.green_needed(self.problem, self._trajectory, self._short_pieces)

    @cached_property
    def speed_ranges(self) -> tuple[tuple[float, float], ...]:
        """The lowest and highest speed in each phase, which show a dip or a peak within it."""
        t = self._corners
        v = self.velocity(t)
        ranges = []
        for phase in self.phases:
            speeds = np.array([phase.v_start, phase.v_end])
            if phase.kind in ("el", "jerk"):  # in any other phase the speed cannot turn
                inside = slice(t.searchsorted(phase.start, "right"), t.searchsorted(phase.end))
                speeds = np.append(speeds, v[inside])
            ranges.append((float(speeds.min()), float(speeds.max())))
        return tuple(ranges)

    @property
    def _corners(self) -> Array:
        """The grid, or else the starts of the phases and the end of the motion."""
        if self.grid is not None:
            return self.grid
        return np.union1d([phase.start for phase in self.phases], self.end_time)

    @property
    def _short_pieces(self) -> Array:
        """Times that cut the motion into short, smooth pieces."""
        corners = self._corners
        if self.grid is not None:
            return corners
        points_in_a_phase = max(2, PIECES // len(corners))
        return np.union1d(corners, np.linspace(corners[:-1], corners[1:], points_in_a_phase))

    @property
    def B(self) -> float:
        """The paper's multiplier, μ − α. For a far light it rounds to −α: use `multiplier`."""
        return self.multiplier - self.problem.alpha

    @property
    def cells(self) -> int | None:
        """Number of cells in the grid, or None for an exact solution."""
        return None if self.grid is None else len(self.grid) - 1

    @property
    def assumptions_hold(self) -> bool:
        """Whether the density is non-increasing, as the paper assumes, so the optimum is unique.

        The paper also assumes that it is bounded. If it is not, one of the `notes` says so.
        """
        return self.problem.law.non_increasing

    def arrival_time(self, beyond: float) -> float:
        """Expected time to reach a point `beyond` past the light.

        The point must be far enough for a car to reach v_max on the way from rest at the line.
        """
        p = self.problem
        beyond = positive("beyond", beyond, or_zero=True)
        if beyond < p.run_up * (1 - ROUNDING):
            raise InvalidProblem(
                f"beyond must be at least {p.run_up:.12g}, so that a car that stopped at the line "
                f"reaches v_max on the way; it is {beyond:g}"
            )
        return (p.distance + beyond + p.lag) / p.v_max + self.expected_delay

    @property
    def advice(self) -> str:
        """How to drive, in a few plain sentences."""
        from stopline.advice.sentences import advice

        return advice(self)

    def facts(self) -> dict[str, str]:
        """The advice, the delay, the problem, and what the answer is worth, for people."""
        from stopline.advice.summary import facts

        return facts(self)

    def __repr__(self) -> str:
        from stopline.advice.words import pattern_text

        delay = f"expected delay {self.expected_delay:.6g}"
        return f"<Solution by {self.solver}: {pattern_text(self.pattern)}; {delay}>"

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        panels: str | Sequence[str] | None = None,
        si: bool = False,
        title: str | None = None,
        label: str | None = None,
        legend: bool | str = True,
    ) -> "Axes":
        """Draw the speed against time in the paper's tank picture, and return its axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw the tank. By default in a new figure, which ``pyplot.show()`` shows.
        panels : str or sequence of str, optional
            What a new figure shows beside the tank: any of ``"density"``, ``"acceleration"`` and
            ``"distance"`` (speed against distance), or ``"all"`` or ``"none"``. By default a car
            beyond the paper's gets its acceleration.
        si : bool
            Whether to label the axes with metres and seconds.
        title : str, optional
            Replaces the problem's description above a new figure, or heads `ax`. "" gives none.
        label : str, optional
            Draws the plan alone, as one line of this name, so that several plans can share `ax`.
        legend : bool or str
            ``"inside"``, ``"beside"`` or ``"below"`` the axes, or False for none. True chooses.

        Examples
        --------
        >>> import stopline as sl
        >>> car = dict(distance=200, v0=12, v_max=15, alpha=2, beta=4)
        >>> solution = sl.solve_exact(sl.Problem(law=sl.Uniform(60), **car))
        >>> solution.plot(panels="density", si=True).get_ylabel()
        'speed $v$ (m/s)'
        """
        from stopline.plots.figures import plot_solution

        return plot_solution(self, ax, panels, SI if si else PLAIN, title, label, legend)

    def to_figure(
        self, panels: str | Sequence[str] | None = None, *, units: Units = PLAIN
    ) -> "Figure":
        """The picture of `plot`, in a new figure that pyplot does not know of."""
        from stopline.plots.figures import tank_figure

        return tank_figure(self, panels, units=units)

    def to_rows(self, t: ArrayLike | None = None) -> list[dict[str, float | str]]:
        """The rows of `to_frame`, as dictionaries."""
        from stopline.files.trajectory import trajectory_rows

        times = None if t is None else checked_times(self.problem, t)
        return trajectory_rows(self, times)

    def to_frame(self, t: ArrayLike | None = None) -> "DataFrame":
        """The plan as a pandas table with the columns t, x, v, a and phase.

        By default the rows are those of ``stopline solve --csv``: every switch, and about a
        thousand even times. This method alone needs pandas.
        """
        from stopline.files.trajectory import trajectory_frame

        times = None if t is None else checked_times(self.problem, t)
        return trajectory_frame(self, times)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data for JSON. A last phase that never ends has ``end`` None."""
        return plain_data(self)
