"""The search for ν, the price of distance, that both kernels share.

The distance covered falls with ν, at a rate called its *sensitivity*. Its excess over the QP's
distance is the *residual*, whose root a safeguarded Newton method finds. See "4. Solve" in
docs/method.md.
"""

import numpy as np

from stopline.discrete.backends.compiling import subroutine
from stopline.quantities.checks import Array

Arrays = tuple[Array, ...]

# A long grid is first solved with this many nodes lumped into one, for a first ν.
LUMP = 24
# The QP's units make ν of order one. A guess that is further off than this factor is not used.
PLAUSIBLE_NU = 1e12
# The search ends when its next step would move no speed further than this.
STEP_TOLERANCE = 1e-12
# Enough passes over the grid to bisect every bit of a float several times over.
MOST_PASSES = 400
# The least factor by which a search with no bracket moves, from a blind guess.
COLD = 2.0
# The same from the ν of the lumped grid, which is close.
WARM = 1.001
# The greatest such factor, which keeps ν far from overflow.
LONGEST_LEAP = 1e8
# Newton's step is trusted if the last one cut the residual to this share, and the secant's if it
# cut it to the second.
NEWTON_PROGRESS = 0.1
SECANT_PROGRESS = 0.7
# A distance is summed in parts of this many nodes.
PART = 64


@subroutine
def distance_of(measure: Array, x: Array) -> float:
    """measure · x, with compensation: one long sum would lose the last digits of a distance."""
    total = 0.0
    lost = 0.0
    for begin in range(0, len(x), PART):
        part = lost
        for i in range(begin, min(begin + PART, len(x))):
            part += measure[i] * x[i]
        lost = part - ((total + part) - total)
        total += part
    return total


@subroutine
def lumped(nodes: Arrays) -> Array:
    """The arrays of a coarser QP as rows, in which runs of `LUMP` nodes move as one.

    The first three of `nodes` are the weight, linear cost and measure, which add up. The others
    are bounds and levels, which are taken from the middle of each run.
    """
    n = len(nodes[0])
    runs = (n - 1 + LUMP - 1) // LUMP
    coarse = np.empty((len(nodes), 1 + runs))
    for row in range(len(nodes)):
        values = nodes[row]
        coarse[row, 0] = values[0]  # the fixed first node stays apart
        for k in range(1, 1 + runs):
            begin = 1 + (k - 1) * LUMP
            end = min(begin + LUMP, n)
            if row < 3:
                total = 0.0
                for i in range(begin, end):
                    total += values[i]
                coarse[row, k] = total
            else:
                coarse[row, k] = values[(begin + end) // 2]
    return coarse


@subroutine
def next_guess(
    nu: float,
    residual: float,
    newton_step: float,
    last: tuple[float, float],
    bracket: tuple[float, float],
    least_leap: float,
) -> float:
    """The ν to try after `nu`, which has this residual. `last` is the pair before that.

    Newton's step is exact once the blocks are right. Until then the distance is a staircase whose
    local slope misleads, and the secant does better. Bisection guards both.
    """
    last_nu, last_residual = last
    below, above = bracket
    guess = nu + newton_step
    if abs(residual) > NEWTON_PROGRESS * abs(last_residual) or not below < guess < above:
        guess = nu - residual * (nu - last_nu) / (residual - last_residual)
    if abs(residual) <= SECANT_PROGRESS * abs(last_residual) and below < guess < above:
        return guess
    if below > 0 and above < np.inf:
        return np.sqrt(below) * np.sqrt(above)

    # With no bracket yet, each leap is the square of the last, and small ones grow faster still.
    last_leap = max(nu / last_nu, last_nu / nu) if last_nu < np.inf else 1.0
    squared = last_leap * last_leap
    squared_thrice = min(last_leap**8, COLD)  # from WARM, squaring once a pass would be slow
    leap = max(squared, squared_thrice, least_leap)
    leap = min(leap, LONGEST_LEAP)
    return nu * leap if residual > 0 else nu / leap


@subroutine
def gradient(weight: float, linear: float, measure: float, x: float, nu: float) -> float:
    """`QP.gradient` at one node, for compiled code."""
    return weight * (x - 1) + linear + nu * measure
