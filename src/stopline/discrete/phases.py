"""The kind of each cell, and the phases. See "7. Read the phases" in docs/method.md.

Both are read from the limits that bind in the QP's answer, and from nothing else.
"""

import numpy as np
from numpy.typing import NDArray

from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.problem import Problem
from stopline.quantities.checks import Mask
from stopline.trajectory import KINDS, Phase, Stretches, Trajectory, read_phases

# The kinds of cell, as indices of `KINDS`. No limit binds in a cell of the kind EL.
ALPHA, VMAX, EL, BETA, STOP = range(len(KINDS))
Kinds = NDArray[np.int8]

# A run at the slope −β is not held there by the limit if its multipliers are below this share of μ
# times its length. It is a singular arc that happens to fall at β.
IDLE_MULTIPLIER = 1e-13


def cell_kinds(
    problem: Problem, qp: QP, answer: Answer, line: Trajectory, at_upper: Mask, at_lower: Mask
) -> Kinds:
    """The limit that binds in each cell of `line`, or EL. The masks are `GridSolution`'s."""
    v = line.v
    change = v[1:] - v[:-1]
    rounding = 2 * qp.on_limit * qp.speed_unit
    kinds = np.full(len(change), EL, np.int8)

    braking = change <= rounding - problem.beta * line.widths
    along_lower = at_lower[qp.first : -1] & at_lower[qp.first + 1 :]
    braking[qp.first :] &= _held_by_beta(qp, answer, braking[qp.first :]) | along_lower
    kinds[braking] = BETA

    most_gain = problem.alpha * line.widths
    along_upper = at_upper[:-1] & at_upper[1:]
    # In a cell so short that full throttle is lost in rounding, any slope would pass for α.
    distinct = most_gain > 2 * rounding
    kinds[(change >= most_gain - rounding) & (distinct | along_upper)] = ALPHA

    at_v_max = v >= problem.v_max - rounding
    kinds[at_v_max[:-1] & at_v_max[1:]] = VMAX
    at_rest = v == 0
    kinds[at_rest[:-1] & at_rest[1:]] = STOP
    return kinds


def phases_of(
    problem: Problem, line: Trajectory, kinds: Kinds, runs: Runs, free: Mask
) -> tuple[Phase, ...]:
    """The phases of the `runs` of cells of one kind, with each switch placed inside its cell.

    A corner between two nodes leaves a single cell in which no limit binds. Such a cell is a phase
    of its own only if it has a `free` node.
    """
    run_kinds = kinds[runs.starts]
    is_phase = (run_kinds != EL) | free[runs.starts + 1] | (runs.ends - runs.starts > 1)
    if not is_phase.any():
        is_phase[0] = True
    phase_kinds = run_kinds[is_phase]
    # The first and the last cell of a singular arc hold its corners, so they are left out.
    margin = np.where(phase_kinds == EL, 1, 0)
    starts = runs.starts[is_phase] + margin
    ends = runs.ends[is_phase] - margin
    return read_phases(problem, line, Stretches(np.array(KINDS)[phase_kinds], starts, ends))


def _held_by_beta(qp: QP, answer: Answer, braking: Mask) -> Mask:
    """For each cell of the QP, whether its run at the slope −β is held there by the limit."""
    runs = Runs(braking[1:] == braking[:-1])
    weight = runs.sums(qp.weight[1:])
    length = runs.sums(qp.measure[1:])
    mu = qp.multiplier_offset / qp.multiplier_unit + answer.nu  # in the QP's units
    greatest_multiplier = -runs.least(answer.slope_multipliers)
    held = greatest_multiplier > IDLE_MULTIPLIER * (weight + mu * length)
    # In a gap there is no isobar that the run could be following.
    in_gap = weight <= qp.flat * length
    return runs.spread(held | in_gap)
