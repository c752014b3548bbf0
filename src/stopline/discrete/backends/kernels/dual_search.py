"""The search for ν, the multiplier of the distance, that both kernels share. Compiled by Numba.

The distance covered falls with ν, at the rate called its sensitivity. Its excess over the QP's
distance is the residual, whose root a safeguarded Newton method finds.
"""

import numpy as np

from stopline.discrete.backends.compiling import compiled
from stopline.quantities.checks import Array

Arrays = tuple[Array, ...]

# A long grid is first solved with this many nodes lumped into one, for a first ν.
LUMP = 24
# The search ends when its next step would move no speed further than this.
STEP_TOLERANCE = 1e-12
MOST_PASSES = 400
# The least factor by which a search without a bracket moves: from a blind guess, and from the ν of
# the lumped grid.
COLD, WARM = 2.0, 1.001


@compiled
def distance_of(measure: Array, x: Array) -> float:
    """measure · x, summed in two stages: one long sum would lose the last digits of a distance."""
    total = lost = 0.0
    for begin in range(0, len(x), 64):
        part = lost
        for i in range(begin, min(begin + 64, len(x))):
            part += measure[i] * x[i]
        lost = part - ((total + part) - total)
        total += part
    return total


@compiled
def lumped(nodes: Arrays) -> Array:
    """The rows of a coarser QP, in which runs of nodes move as one.

    The first three of `nodes` are the weight, linear cost and measure, which add up. The others
    are bounds and levels, which are taken from the middle of each run.
    """
    n = len(nodes[0])
    out = np.empty((len(nodes), 1 + (n - 1 + LUMP - 1) // LUMP))
    for row in range(len(nodes)):
        values = nodes[row]
        out[row, 0] = values[0]
        for k in range(1, out.shape[1]):
            begin, end = 1 + (k - 1) * LUMP, min(1 + k * LUMP, n)
            if row < 3:
                total = 0.0
                for i in range(begin, end):
                    total += values[i]
                out[row, k] = total
            else:
                out[row, k] = values[(begin + end) // 2]
    return out


@compiled
def next_guess(
    nu: float,
    residual: float,
    newton: float,
    last: tuple[float, float],
    bracket: tuple[float, float],
    least_leap: float,
) -> float:
    """The ν to try after `nu`, which has this residual. `last` is the pair before that.

    Newton's step is exact once the blocks are right. Until then the distance is a staircase whose
    local slope misleads, and the secant does better; bisection guards both.
    """
    (last_nu, last_residual), (below, above) = last, bracket
    guess = nu + newton
    if abs(residual) > 0.1 * abs(last_residual) or not below < guess < above:
        guess = nu - residual * (nu - last_nu) / (residual - last_residual)
    if abs(residual) <= 0.7 * abs(last_residual) and below < guess < above:
        return guess
    if below > 0 and above < np.inf:
        return np.sqrt(below) * np.sqrt(above)
    # With no bracket yet, each leap is the square of the last, and small ones grow faster.
    ratio = max(nu / last_nu, last_nu / nu) if last_nu < np.inf else 1.0
    leap = min(max(ratio * ratio, min(ratio**8, COLD), least_leap), 1e8)
    return nu * leap if residual > 0 else nu / leap
