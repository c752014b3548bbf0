"""From the speeds that a solver gave for a `Model` to a plan, and the doubts about that plan."""

import numpy as np

from stopline.model.constraints import ON_BOUND
from stopline.problem import Problem
from stopline.quantities.checks import Array

# A solver's tolerance hides a gradient below this share of α, which is its size at the start.
LEAST_GRADIENT_FOR_CLARABEL = 2e-6
LEAST_GRADIENT_FOR_OTHERS = 1e-3
# A speed below this share of the top speed is rest, as far as a solver can tell.
MOVING = 1e-4
# A cell this many times the median width is too coarse to follow a moving car.
COARSE = 4


def onto_bounds(p: Problem, t: Array, v: Array) -> Array:
    """The speeds, with those that miss the fastest or the slowest by rounding put on it."""
    slowest = p.slowest(t)
    if p.distance <= p.shortest_distance:  # no other plan is legal
        return slowest
    fastest = p.fastest(t)
    rounding = ON_BOUND * p.top_speed
    v = np.where(v >= fastest - rounding, fastest, v)
    return np.where(v <= slowest + rounding, slowest, v)


def braking_after_q(p: Problem, t: Array, v: Array) -> Array:
    """The speeds of a safe plan, with full braking after q, where the delay does not fix them."""
    q = p.law.q
    braking = np.interp(q, t, v) - p.beta * (t - q)
    return np.where(t > q, np.minimum(braking.clip(0), v), v)


def first_undecided_time(
    p: Problem, t: Array, v: Array, gradient: Array, solver: str
) -> float | None:
    """When the car is first between its bounds while the solver cannot see the delay's gradient.

    `gradient` is the size of the terms of P at each node. None if there is no such time.
    """
    least = LEAST_GRADIENT_FOR_CLARABEL if solver == "clarabel" else LEAST_GRADIENT_FOR_OTHERS
    unseen = gradient < least * p.alpha
    from_bounds = np.minimum(np.abs(v - p.fastest(t)), v)
    between_bounds = from_bounds > MOVING * p.top_speed
    return _first(t[unseen & between_bounds & (t <= p.law.q)])


def first_coarse_time(p: Problem, t: Array, v: Array) -> float | None:
    """The start of the first coarse cell at whose end the car still moves, if there is one."""
    widths = np.diff(t)
    coarse = widths > COARSE * np.median(widths)
    moving = v[1:] > MOVING * p.top_speed
    return _first(t[:-1][coarse & moving])


def _first(times: Array) -> float | None:
    return float(times[0]) if len(times) else None
