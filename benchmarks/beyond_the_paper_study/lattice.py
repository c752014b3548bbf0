"""Dynamic programming over both position and speed. Nothing here comes from `stopline.model`.

Speeds are multiples of `SPEED` and times of `STEP`, so positions fall on a lattice too, and
nothing is rounded or priced. The result is the true cost of a legal plan: the best of all plans
on the lattice, however many local optima there are.
"""

import numpy as np

from stopline.problem import Problem
from stopline.quantities.checks import Array

SPEED, STEP = 0.125, 0.5


def lattice_cost(p: Problem, horizon: float) -> float:
    """The least expected cost. v0, v_max and the law's jumps must be on the lattice; no jerk."""
    law, speeds, first = p.law, np.arange(round(p.v_max / SPEED) + 1) * SPEED, round(p.v0 / SPEED)
    fade, count = (p.alpha - (p.alpha_at_v_max or p.alpha)) / p.v_max, len(speeds)
    brakes = np.linspace(p.beta, p.beta_at_v_max or p.beta, count)
    nodes, weights = np.polynomial.legendre.leggauss(4)
    nodes, weights = (nodes + 1) / 2, weights * STEP / 2
    # A column is the sum of the speeds' indices before this node, which fixes the position.
    columns = int((2 * p.distance / (SPEED * STEP) + first) / 2) + 1
    best = np.full((count, columns), np.inf)
    best[first, 0] = 0.0
    for t in np.arange(round(horizon / STEP)) * STEP:
        red, chance = (weights * part(t + STEP * nodes) for part in (law.survival, law.density))
        atom = law.atoms[1][np.isclose(law.atoms[0], t + STEP)].sum()
        moved = np.full_like(best, np.inf)
        for i in range(min(count, columns)):
            moved[i, i:] = best[i, : columns - i]
        best = np.full_like(best, np.inf)
        for change in range(-int(brakes.max() * STEP / SPEED), int(p.alpha * STEP / SPEED) + 1):
            old = slice(max(-change, 0), count - max(change, 0))
            new, a = slice(old.start + change, old.stop + change), change * SPEED / STEP
            v = speeds[old, None] + a * STEP * nodes
            cost = (1 - v / p.v_max + p.energy_price * v * max(-a, 0.0)) @ red
            cost += (_lag(p, fade, v) @ chance + atom * _lag(p, fade, speeds[new])) / p.v_max
            cost[a > p.alpha - fade * speeds[new] + 1e-12] = np.inf
            cost[-a > np.minimum(brakes[old], brakes[new]) + 1e-12] = np.inf
            np.minimum(best[new], moved[old] + cost[:, None], out=best[new])
    x = (2 * np.arange(columns) - first + np.arange(count)[:, None]) * SPEED * STEP / 2
    best[x > p.distance] = np.inf
    start, rest = _lag(p, fade, np.array([p.v0, 0.0])) / p.v_max
    later = law.excess(horizon) + law.survival(horizon * (1 + 1e-12)) * rest
    return float((best if horizon >= p.red_until else best[0]).min() + later - start)


def _lag(p: Problem, fade: float, v: np.ndarray) -> Array:
    if not fade:
        return (p.v_max - v) ** 2 / (2 * p.alpha)
    final = p.alpha - fade * p.v_max
    return (p.v_max - v) / fade - final * np.log((p.alpha - fade * v) / final) / fade**2
