"""The nodes that are sure to be at full throttle, which the QP can leave out.

For a far light the early nodes outweigh the deciding ones by up to 280 orders of magnitude, and no
solver can see both. "3. Fix the start of a far light" in docs/method.md has the argument.
"""

import numpy as np

from stopline.discrete import action
from stopline.discrete.qp.record import dot
from stopline.problem import Problem
from stopline.quantities.checks import Array

# The gain must exceed a crude bound on the loss, or else this many times a close one. So generous a
# margin leaves an ordinary light's QP whole, as other solvers should get it.
PINNING_MARGIN = 100


def latest_braking_node(p: Problem, grid: Array, trapezoid: Array, fastest: Array) -> int:
    """A late node up to which full throttle is feasible on this grid, if full braking follows."""
    node = int(grid.searchsorted(p.latest_braking_time, "right")) - 1
    node = min(node, len(grid) - 2)
    step_back = 1
    while node > 0:
        braking = np.maximum(fastest[node] - p.beta * (grid[node:] - grid[node]), 0.0)
        distance = dot(trapezoid[:node], fastest[:node]) + dot(trapezoid[node:], braking)
        if distance < p.distance:
            return node
        node -= step_back
        step_back *= 2
    return 0


def last_pinned_node(
    p: Problem, grid: Array, trapezoid: Array, density: Array, survival: Array, braking: int
) -> int:
    """The last node that is sure to be at full throttle, for any law. All before it are too."""
    # At a higher price than this, every node after `braking` would rather rest, and the car would
    # stop short of the line.
    after = slice(braking + 1, None)
    highest_price = float(action.break_even(p, survival[after], density[after], 0.0).max())

    # Where αS exceeds that price, P is negative at any speed. This is the least gain from raising
    # the speeds between each earlier node and `braking`.
    backwards = slice(braking, None, -1)
    excess = np.maximum(p.alpha * survival[backwards] - highest_price, 0.0)
    gain = (trapezoid[backwards] * excess).cumsum()

    # The raised speeds must be shed along one braking line, where P can be positive.
    start = (-survival).searchsorted(-highest_price / p.alpha)
    end = grid.searchsorted(grid[braking] + p.top_speed / p.beta, "right")
    line = slice(start, end)
    crude_loss = highest_price * float(trapezoid[line].sum())
    # The crude bound is ∫ M dt, where M is the highest price, and the close one is ∫ (M − αS) dt.
    # With very strong limits, αS is nearly M along that line, and the close one is far smaller.
    close_loss = dot(trapezoid[line], highest_price - p.alpha * survival[line])
    loss = min(crude_loss, PINNING_MARGIN * close_loss)

    nodes_in_doubt = int(gain.searchsorted(loss, "right"))
    return max(braking - nodes_in_doubt, 0)
