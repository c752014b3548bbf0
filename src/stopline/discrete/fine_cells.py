"""The delay and the duality gap of cells far finer than the law, compiled by Numba.

In such a cell, S is the cubic that has the values of S and f at both nodes. So a grid of a million
cells needs the law at its nodes alone, and no Gauss rule.
"""

import numpy as np

from stopline.discrete.backends.compiling import compiled
from stopline.quantities.checks import Array, Mask


@compiled
def gain(down: float, up: float, density: float, residual: float) -> float:
    """What the best move within [down, up] gains against the stationarity residual."""
    if residual <= -density * up:
        move = up
    elif residual >= -density * down:
        move = down
    else:
        move = -residual / density
    return -move * (residual + density * move / 2)


@compiled
def integrate(
    nodes: tuple[Array, Array, Array, Array],
    costate: Array,
    knots: Array,
    numbers: tuple[float, float, float, float, float, float],
    rest: int,
    fine: Mask,
    gaps: Array,
) -> float:
    """Clear `fine` where a cell is too wide. Fill in the gaps of the others, and return their
    delay up to the node `rest`.

    `nodes` is (t, v, f, S), and `numbers` is (v0, v_max, α, β, μ, the greatest share of a panel or
    of S that a fine cell takes). The residual is linear in each half of a cell, or on an
    arc a parabola that peaks in the middle. The trapezoid rule on each half overstates the gain in
    the first case. In the second it misses 6%, which the gap's allowance covers.
    """
    t, v, f, s = nodes
    v0, v_max, alpha, beta, multiplier, share = numbers
    delay, lost, k = 0.0, 0.0, 1
    for i in range(1, len(costate) - 1):
        while k < len(knots) and knots[k] < t[i]:
            k += 1
        start, end, h = knots[k - 1], knots[k] if k < len(knots) else np.inf, t[i + 1] - t[i]
        fine[i] &= t[i + 1] < end and h <= share * (end - start) and f[i] * h / share <= 3 * s[i]
        if not fine[i]:
            continue
        if costate[i - 1] == costate[i] == costate[i + 1] == 0:
            # Where the bound 0 or v_max is active all through the cell, there is nothing to add.
            if i >= rest and multiplier >= alpha * s[i] + 1.01 * v_max * max(f[i], f[i + 1]):
                continue
            if v[i] == v[i + 1] == v_max and multiplier <= alpha * s[i + 1]:
                continue
        slope, lag, next_lag = (v[i + 1] - v[i]) / h, v_max - v[i], v_max - v[i + 1]
        bend = f[i + 1] * next_lag - f[i] * lag + slope * (s[i + 1] - s[i])
        mean = (s[i] * lag + s[i + 1] * next_lag) / 2 + bend * h / 12
        flat_out = v[i] == v0 + alpha * t[i] and v[i + 1] == v0 + alpha * t[i + 1]
        # With what rounding has taken so far, or a million terms would cost the last digits.
        term = mean * h * (1 - slope / alpha) * (i < rest and not flat_out) + lost
        lost, delay = term - ((delay + term) - delay), delay + term

        middle, speed = t[i] + h / 2, (v[i] + v[i + 1]) / 2
        density = max(1.5 * (s[i] - s[i + 1]) / h - (f[i] + f[i + 1]) / 4, 0.0)
        density = min(max(density, 0.99 * min(f[i], f[i + 1])), 1.01 * max(f[i], f[i + 1]))
        survival = (s[i] + s[i + 1]) / 2 + (f[i + 1] - f[i]) * h / 8
        gradient = multiplier - alpha * survival - density * (v_max - speed)
        down, up = max(v0 - beta * middle, 0.0) - speed, min(v0 + alpha * middle, v_max) - speed
        total = 2 * max(costate[i] * (alpha - slope), -costate[i] * (beta + slope))
        for j in (i, i + 1):
            before = t[j] - t[j - 1]
            rate = 2 * (costate[j] - costate[j - 1]) / (t[j + 1] - t[j - 1])
            dual = costate[j - 1] + rate * before / 2
            total += max(dual * (alpha - slope), -dual * (beta + slope))
            total += gain(down, up, density, gradient - rate)
            residual = multiplier - alpha * s[j] - f[j] * (v_max - v[j]) - rate
            bounds = max(v0 - beta * t[j], 0.0), min(v0 + alpha * t[j], v_max)
            total += gain(bounds[0] - v[j], bounds[1] - v[j], f[j], residual)
        gaps[i] = max(total, 0.0) * h / 4
    return delay / v_max
