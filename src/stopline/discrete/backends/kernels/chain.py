"""The solver chain: the QP of any law, by dynamic programming and a search for the price ν.

For one ν, `chain_passes.py` gives the best speeds. If the law has a gap, their distance jumps at
the ν for which P = 0 in the gap, and the answer is the mix of both sides that meets the distance.
See "4. Solve" in docs/method.md.

Throughout, `nodes` is the QP's arrays (weight, linear, measure, low, high, drop, climb), and
`duals` are the multipliers of the slope limits.
"""

import numpy as np

from stopline.discrete.backends.compiling import call, compiled, subroutine
from stopline.discrete.backends.kernels import dual_search
from stopline.discrete.backends.kernels.chain_passes import SAME_NU, backward, forward
from stopline.discrete.backends.kernels.dual_search import (
    LUMP,
    PLAUSIBLE_NU,
    STEP_TOLERANCE,
    Arrays,
    distance_of,
    gradient,
)
from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# On fewer nodes than this, a first solve on the lumped grid costs more than it saves.
LUMPING_PAYS = 20 * LUMP
# A limit or the distance is met if within this many roundings. `verify` allows one more.
ROUNDINGS = 3
# Values of ν within this share of each other may be the two sides of one jump of the distance.
ACROSS_A_JUMP = 8 * SAME_NU
# A Newton step that moves no speed further than this may be chasing the distance's rounding.
NOISY_STEP = 100 * STEP_TOLERANCE
# The rows of the work space.
WORK_ROWS = 4


def run(qp: QP) -> Answer:
    """An optimum with its multipliers, not yet verified."""
    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop, qp.climb
    n = len(qp.weight)
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x = np.empty(n)
    duals = np.empty(n - 1)
    # NumPy asks for large pages, which makes a long grid's work space quicker to touch.
    work = np.empty((WORK_ROWS, n))
    knots = np.empty((2 * n, 3))
    nu = call("the solver chain", solve, nodes, qp.distance, qp.rounding, x, duals, work, knots)
    return Answer(x, duals, nu)


@compiled
def solve(
    nodes: Arrays,
    distance: float,
    rounding: float,
    x: Array,
    duals: Array,
    work: Array,
    knots: Array,
) -> float:
    """Fill in the speeds and the duals, and return ν."""
    guess = 1.0
    leap = dual_search.COLD
    if len(x) > LUMPING_PAYS:
        rows = dual_search.lumped(nodes)
        coarse = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6]
        coarse_x = np.empty(rows.shape[1])
        coarse_work = np.empty((WORK_ROWS, len(coarse_x)))
        found = search(coarse, distance, rounding, guess, leap, coarse_x, coarse_work, knots)
        if 1 / PLAUSIBLE_NU < found < PLAUSIBLE_NU:
            guess = found
            leap = dual_search.WARM
    nu = search(nodes, distance, rounding, guess, leap, x, work, knots)
    fill_duals(nodes, nu, ROUNDINGS * rounding, x, duals, work[0], work[1])
    return nu


@subroutine
def search(
    nodes: Arrays,
    distance: float,
    rounding: float,
    nu: float,
    least_leap: float,
    x: Array,
    work: Array,
    knots: Array,
) -> float:
    """From a guess `nu`, fill in the speeds that meet the distance, and return their ν."""
    measure, low, high = nodes[2:5]
    sides = sides_of_jumps(nodes, work[0])
    trial = work[0]
    rates = work[3]
    # The bracket: at `below` the speeds are `far`, and overrun the distance. At `above` they are
    # `short` of it.
    below = 0.0
    far = work[1]
    far_residual = 0.0
    above = np.inf
    short = work[2]
    short_residual = 0.0

    last = np.inf, np.inf
    for _ in range(dual_search.MOST_PASSES):
        forward(nodes, nu, knots, trial)
        sensitivity, quickest = backward(nodes, rounding, trial, rates)
        residual = distance_of(measure, trial) - distance
        newton_step = residual / sensitivity

        # The distance is known only to rounding. Where bounds hold every block, no ν moves it.
        is_noise = sensitivity == 0 or STEP_TOLERANCE <= abs(newton_step) * quickest < NOISY_STEP
        if is_noise and abs(residual) <= ROUNDINGS * rounding:
            newton_step = 0.0
        if abs(newton_step) * quickest < STEP_TOLERANCE:
            # The last step is taken in the speeds, which resolve it even where ν cannot.
            for i in range(len(x)):
                x[i] = min(max(trial[i] - newton_step * rates[i], low[i]), high[i])
            return nu + newton_step

        if residual > 0:
            below = nu
            far_residual = residual
            far, trial = trial, far
        else:
            above = nu
            short_residual = residual
            short, trial = trial, short
        # The two sides of a jump are 2 SAME_NU apart, and one more allows for rounding.
        if above - below <= 3 * SAME_NU * below:
            break

        aim = dual_search.next_guess(nu, residual, newton_step, last, (below, above), least_leap)
        guess = stop_at_jump(sides, nu, aim)
        # A step across a jump says nothing about the slope on either side.
        if guess == aim or abs(guess - nu) > ACROSS_A_JUMP * nu:
            last = nu, residual
        nu = guess

    # The distance jumps at this ν, and every mix of the two sides is as good.
    share = far_residual / (far_residual - short_residual)
    for i in range(len(x)):
        x[i] = far[i] + share * (short[i] - far[i])
    return below + share * (above - below)


@subroutine
def sides_of_jumps(nodes: Arrays, work: Array) -> Array:
    """Rising values just below and just above each ν at which P = 0 in a gap of the law."""
    weight, linear, measure = nodes[:3]
    count = 0
    highest = 0.0
    # S falls along the grid, and so does the ν that balances it.
    for i in range(len(weight) - 1, 0, -1):
        in_a_gap = weight[i] <= SAME_NU * measure[i]
        if in_a_gap and -linear[i] > measure[i] * highest and count + 2 <= len(work):
            nu = -linear[i] / measure[i]
            highest = nu * (1 + SAME_NU)
            work[count] = nu * (1 - SAME_NU)
            work[count + 1] = highest
            count += 2
    return work[:count].copy()


@subroutine
def stop_at_jump(sides: Array, nu: float, aim: float) -> float:
    """The next ν to try on the way from `nu` to `aim`. A jump on the way may hold the answer.

    It is the other side of a jump that `nu` is at, or else the last side before `aim`, or `aim`.
    """
    guess = aim
    for k in range(len(sides)):
        side = sides[k] if aim > nu else sides[len(sides) - 1 - k]
        if min(nu, aim) < side < max(nu, aim):
            apart = abs(side - nu)
            # Sides come in pairs, so an odd k is the second side of its jump on this way. A first
            # side counts too, unless it is `nu` itself apart from rounding.
            is_far_side = k % 2 == 1 or apart > SAME_NU * nu
            if apart < ACROSS_A_JUMP * nu and is_far_side:
                return side
            guess = side
    return guess


@subroutine
def fill_duals(
    nodes: Arrays, nu: float, near: float, x: Array, duals: Array, least: Array, most: Array
) -> None:
    """Fill in the smallest duals that make `x` stationary.

    A cell's dual is the gradient summed up to it, if the limit of that sign is active. An active
    bound's multiplier adds any amount of one sign. So a pass forward gives each dual a range, from
    `least` to `most`, and a pass back chooses from it. A limit within `near` counts as active.
    """
    weight, linear, measure, low, high, drop, climb = nodes
    lowest = -np.inf
    highest = np.inf
    for i in range(len(duals)):
        own = gradient(weight[i], linear[i], measure[i], x[i], nu)
        lowest = -np.inf if x[i] <= low[i] + near else lowest + own
        highest = np.inf if x[i] >= high[i] - near else highest + own
        step = x[i + 1] - x[i]
        floor = -np.inf if step <= drop[i] - drop[i + 1] + near else 0.0
        ceiling = np.inf if step >= climb[i + 1] - climb[i] - near else 0.0
        lowest = min(max(lowest, floor), ceiling)
        highest = min(max(highest, floor), ceiling)
        least[i] = lowest
        most[i] = highest

    dual = 0.0
    for i in range(len(duals), 0, -1):
        dual -= gradient(weight[i], linear[i], measure[i], x[i], nu)
        if (x[i] >= high[i] - near and dual > 0) or (x[i] <= low[i] + near and dual < 0):
            dual = 0.0  # the bound's multiplier takes it all
        dual = min(max(dual, least[i - 1]), most[i - 1])
        duals[i - 1] = dual
