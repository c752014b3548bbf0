"""Read the phases off a discrete solution: from its active limits, and nothing else."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from stopline.discrete.grid import Breaks, Runs, horizon_holds
from stopline.discrete.qp import QP, Answer
from stopline.problem import Problem
from stopline.quantities.checks import Array, Mask
from stopline.trajectory import KINDS, Phase, Stretches, Trajectory, last_switch, read_phases

ALPHA, VMAX, EL, BETA, STOP = range(len(KINDS))
# A run at slope −β whose multipliers are below this share of μ times its length is not held there:
# it is a singular arc that falls at β.
IDLE_MULTIPLIER = 1e-13
# Gradient and density fix no speed unless they are this many times the least that the QP counts.
WEAK = 10


@dataclass(frozen=True, eq=False)
class GridSolution:
    """A verified answer on the whole grid, in the problem's own units.

    Cell by cell, `costate` is the multiplier of the slope limits, and `kinds` index `KINDS`. The
    nodes `at_upper` and `at_lower` have the speed of full throttle, or full braking, from t = 0.
    """

    problem: Problem
    qp: QP
    line: Trajectory
    multiplier: float
    costate: Array
    kinds: NDArray[np.int8]
    at_upper: Mask
    at_lower: Mask

    @cached_property
    def free(self) -> Mask:
        """Nodes that no limit holds, so that the gradient is zero there."""
        free = ~(self.at_upper | self.at_lower)
        curved = self.kinds == EL
        free[1:] &= curved
        free[:-1] &= curved
        return free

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
        """The phases, with each switch placed inside the cell that holds it.

        A kink between two nodes leaves a cell that obeys no limit. It is part of an Euler–Lagrange
        phase only if one of its nodes is free; otherwise it is just the corner of two other phases.
        """
        starts, ends = self.runs.starts, self.runs.ends
        kinds = self.kinds[starts]
        real = (kinds != EL) | self.free[starts + 1] | (ends - starts > 1)
        real[0] |= not real.any()
        names, curved = np.array(KINDS)[kinds[real]], kinds[real] == EL
        stretches = Stretches(names, starts[real] + curved, ends[real] - curved)
        return read_phases(self.problem, self.line, stretches)

    @cached_property
    def switch(self) -> Phase | None:
        """The last phase of full braking that follows easing off."""
        return last_switch(self.phases)

    @cached_property
    def strength(self) -> tuple[Array, Mask]:
        """Each cell's gradient and density over the least that counts, and whether it is in a gap.

        A bell's tail underflows to zero, but what comes after it fixes no speed at the gap's end.
        So it is no gap if a long stretch with next to no density adjoins it.
        """
        p, qp, t, v, width = self.problem, self.qp, self.line.t, self.line.v, self.line.widths
        middles, least = t[:-1] + width / 2, qp.flat * qp.multiplier_unit / qp.speed_unit
        density = p.law.density(np.array([t[:-1], middles, Breaks.of(p).just_before(t[1:])]))
        gradient = self.gradient(middles, (v[:-1] + v[1:]) / 2, density[1])
        empty, faint = density.max(axis=0) == 0, density.max(axis=0) < WEAK * least
        runs = Runs(faint[1:] & faint[:-1])
        gap = empty & runs.spread(runs.sums(width * ~empty) <= 1e-3 * runs.sums(width))
        return (np.abs(gradient) / qp.speed_unit + density[1]) / least, gap

    def gradient(self, t: Array, v: Array, density: Array | None = None) -> Array:
        """The Lagrangian's gradient in v, P = μ − αS − f (v_max − v), without the atoms.

        A caller that has the `density` at these times spares the law a second evaluation.
        """
        p = self.problem
        f = p.law.density(t) if density is None else density
        return self.multiplier - p.alpha * p.law.survival(t) - f * (p.v_max - v)


def interpret(problem: Problem, qp: QP, answer: Answer) -> GridSolution:
    """Undo the QP's scaling, put back the head at full throttle, and label every cell."""
    head, x, near = qp.first, answer.x, 4 * qp.rounding
    at_upper, at_lower = np.zeros((2, len(qp.grid)), bool)
    at_upper[:head] = True
    at_upper[head:], at_lower[head:] = x >= qp.high - near, x <= qp.low + near
    fastest = problem.fastest(qp.grid)
    v = np.minimum(fastest, qp.speed_unit)
    np.copyto(v[head:], x * qp.speed_unit, where=~at_upper[head:])
    np.copyto(v, problem.slowest(qp.grid), where=at_lower)
    at_upper &= v == fastest
    line = Trajectory(qp.grid, v)
    costate = np.zeros(len(v) - 1)
    costate[head:] = answer.slope_multipliers * (qp.multiplier_unit * qp.time_unit)

    step, slack = v[1:] - v[:-1], 2 * near * qp.speed_unit
    kinds = np.full(len(step), EL, np.int8)
    braking = step <= slack - problem.beta * line.widths
    along_bound = at_lower[head:-1] & at_lower[head + 1 :]
    braking[head:] &= _limit_binds(qp, answer, braking[head:]) | along_bound
    kinds[braking] = BETA
    gain = problem.alpha * line.widths
    # Off the upper bound, a gain in speed that is lost in rounding shows nothing.
    kinds[(step >= gain - slack) & ((gain > 2 * slack) | (at_upper[:-1] & at_upper[1:]))] = ALPHA
    for kind, at_limit in ((VMAX, v >= problem.v_max - slack), (STOP, v == 0)):
        kinds[at_limit[:-1] & at_limit[1:]] = kind
    multiplier = max(qp.multiplier_offset + qp.multiplier_unit * answer.nu, 0.0)
    return GridSolution(problem, qp, line, multiplier, costate, kinds, at_upper, at_lower)


def _limit_binds(qp: QP, answer: Answer, braking: Mask) -> Mask:
    """For each cell, whether its run at slope −β is held there by the limit."""
    runs = Runs(braking[1:] == braking[:-1])
    weight, length = runs.sums(qp.weight[1:]), runs.sums(qp.measure[1:])
    multiplier = qp.multiplier_offset / qp.multiplier_unit + answer.nu
    holds = -runs.least(answer.slope_multipliers) > IDLE_MULTIPLIER * (weight + multiplier * length)
    return runs.spread(holds | (weight <= qp.flat * length))
