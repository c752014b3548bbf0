"""A QP's answer in the problem's own units, with what the later steps read from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopline.discrete import action
from stopline.discrete.grid import Breaks, Runs, horizon_holds
from stopline.discrete.phases import EL, Kinds, cell_kinds, phases_of
from stopline.discrete.qp import QP, Answer
from stopline.problem import Problem
from stopline.quantities.checks import Array, Mask
from stopline.trajectory import Phase, Trajectory, last_switch

# A cell whose `strength` is below this is *weak*: the action hardly fixes its speed.
WEAK = 10
# A stretch of next to no density is a gap if the density is exactly 0 on all but this share of it.
GAP_EDGE_SHARE = 1e-3
# The rows of `GridSolution.sample_times`.
START, MIDDLE, END = range(3)


@dataclass(frozen=True, eq=False)
class GridSolution:
    """A verified answer on the whole grid.

    Attributes
    ----------
    line : Trajectory
        The speeds at the nodes, joined by straight lines.
    multiplier : float
        μ, the price of distance.
    costate : for each cell
        The multiplier p of its slope limits. It is positive at α, and negative at −β.
    kinds : for each cell
        The limit that binds in it, as in `phases`.
    at_upper, at_lower : for each node
        Whether its speed is that of full throttle from t = 0, or of full braking from t = 0.
    """

    problem: Problem
    qp: QP
    line: Trajectory
    multiplier: float
    costate: Array
    kinds: Kinds
    at_upper: Mask
    at_lower: Mask

    @cached_property
    def free(self) -> Mask:
        """The nodes that no limit holds, so that P = 0 there."""
        free = ~(self.at_upper | self.at_lower)
        unlimited = self.kinds == EL
        free[1:] &= unlimited
        free[:-1] &= unlimited
        return free

    @property
    def along_upper(self) -> Mask:
        """The cells with both nodes on the upper bound."""
        return self.at_upper[:-1] & self.at_upper[1:]

    @property
    def along_lower(self) -> Mask:
        """The cells with both nodes on the lower bound."""
        return self.at_lower[:-1] & self.at_lower[1:]

    @cached_property
    def horizon_holds(self) -> bool:
        """Whether the car is right to stand still after the end of the grid."""
        return horizon_holds(self.problem, self.line.t[-1], self.line.v[-1], self.multiplier)

    @cached_property
    def runs(self) -> Runs:
        """The runs of cells of one kind."""
        return Runs(self.kinds[1:] == self.kinds[:-1])

    @cached_property
    def phases(self) -> tuple[Phase, ...]:
        """The phases of the plan."""
        return phases_of(self.problem, self.line, self.kinds, self.runs, self.free)

    @cached_property
    def switch(self) -> Phase | None:
        """The last phase of full braking that follows easing off."""
        return last_switch(self.phases)

    @cached_property
    def sample_times(self) -> Array:
        """The `START`, `MIDDLE` and `END` of each cell. The end lies just before any jump there."""
        t = self.line.t
        ends = Breaks.of(self.problem).just_before(t[1:])
        return np.array([t[:-1], t[:-1] + self.line.widths / 2, ends])

    @cached_property
    def sample_density(self) -> Array:
        """The density at the `sample_times`."""
        return self.problem.law.density(self.sample_times)

    @property
    def density_unit(self) -> float:
        """The density that has a weight of 1 for each unit of the QP's time."""
        return self.qp.multiplier_unit / self.qp.speed_unit

    @cached_property
    def strength(self) -> Array:
        """How firmly the action fixes the speed in each cell: |P| / top speed + f at its middle.

        The unit is the least density that the QP tells from 0, which `QP.flat` sets. So at a
        strength of 1 or less, any speed is as good.
        """
        v = self.line.v
        survival = self.problem.law.survival(self.sample_times[MIDDLE])
        density = self.sample_density[MIDDLE]
        speed = (v[:-1] + v[1:]) / 2
        gradient = action.gradient(self.problem, self.multiplier, survival, density, speed)
        least = self.qp.flat * self.density_unit
        return (np.abs(gradient) / self.qp.speed_unit + density) / least

    @cached_property
    def in_gap(self) -> Mask:
        """The cells that lie in a gap of the law.

        A bell's tail underflows to 0 as well, but next to it lies a long stretch whose density is
        too low to fix the speed. Such a tail is no gap.
        """
        widths = self.line.widths
        density = self.sample_density.max(axis=0)
        empty = density == 0
        low = density < WEAK * self.qp.flat * self.density_unit
        stretches = Runs(low[1:] & low[:-1])
        time_with_density = stretches.sums(np.where(empty, 0.0, widths))
        is_gap = time_with_density <= GAP_EDGE_SHARE * stretches.sums(widths)
        return empty & stretches.spread(is_gap)


def interpret(problem: Problem, qp: QP, answer: Answer) -> GridSolution:
    """Undo the QP's scaling, put back the nodes that the presolve removed, and label every cell."""
    v, at_upper, at_lower = _speeds(problem, qp, answer.x)
    line = Trajectory(qp.grid, v)
    multiplier = max(qp.multiplier_offset + qp.multiplier_unit * answer.nu, 0.0)
    costate = np.zeros(len(v) - 1)
    costate[qp.first :] = answer.slope_multipliers * (qp.multiplier_unit * qp.time_unit)
    kinds = cell_kinds(problem, qp, answer, line, at_upper, at_lower)
    return GridSolution(problem, qp, line, multiplier, costate, kinds, at_upper, at_lower)


def _speeds(problem: Problem, qp: QP, x: Array) -> tuple[Array, Mask, Mask]:
    """The speed at every node, and which are on the upper and the lower bound.

    A speed within rounding of a bound is put exactly on it.
    """
    variables = slice(qp.first, None)
    at_upper = np.ones(len(qp.grid), bool)
    at_upper[variables] = x >= qp.high - qp.on_limit
    at_lower = np.zeros(len(qp.grid), bool)
    at_lower[variables] = x <= qp.low + qp.on_limit

    fastest = problem.fastest(qp.grid)
    v = np.minimum(fastest, qp.speed_unit)
    np.copyto(v[variables], x * qp.speed_unit, where=~at_upper[variables])
    np.copyto(v, problem.slowest(qp.grid), where=at_lower)
    # The QP also caps the speed at the top speed, which may be below the speed of full throttle.
    at_upper &= v == fastest
    return v, at_upper, at_lower
