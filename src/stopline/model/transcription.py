"""The constraints and the weights that `Model` and the further cars share."""

from typing import Any

import numpy as np

from stopline.checks import Array
from stopline.laws import Law
from stopline.model.evaluation import Points


def limits(problem: Any, v: Any, a: Any, volume: Any, *, ends_at_rest: bool) -> dict[str, Any]:
    """The paper's constraints by name, for anything with the five numbers of a `Problem`."""
    p = problem
    return {
        "start": v[0] == p.v0,
        "no reversing": v >= 0,
        "speed limit": v <= p.v_max,
        "braking": a >= -p.beta,
        "acceleration": a <= p.alpha,
        "volume": volume <= p.distance,
    } | ({"rest": v[-1] == 0} if ends_at_rest else {})


def node_weights(law: Law, t: Array) -> tuple[Array, Array, Array]:
    """Weights at the nodes that give ∫ g dt, E[g(T)] and ∫ S g dt, for g linear in each cell."""
    at, widths = Points.of(law, t), np.diff(t)
    later = (at.t - t[at.cell]) / widths[at.cell]

    def shared(weights: Array) -> Array:
        first = np.bincount(at.cell, weights * (1 - later), len(t))
        return np.add(first, np.bincount(at.cell + 1, weights * later, len(t)), dtype=float)

    return np.convolve(widths, [0.5, 0.5]), shared(at.chance), shared(at.red)
