"""A worked entrant: dynamic programming over position and speed, the usual method.

Speeds are multiples of dv, so each step of dt uses a whole number of units dv · dt of the
distance, and nothing is interpolated. It knows the paper's car and `safe`, and no further field.
"""

import numpy as np

import stopline as sl

SPEEDS, LEAST_MOVE, MOST_STEPS = 32, 4, 150


def solve(p: sl.Problem) -> tuple[np.ndarray, np.ndarray]:
    """Times and speeds of the best plan on the lattice."""
    dv, gentlest = p.v_max / SPEEDS, min(p.alpha, p.beta)
    end = min(p.law.q, p.distance / p.v_max + 2 * p.v_max / gentlest + p.law.mean)
    steps = int(np.clip(end * gentlest / (LEAST_MOVE * dv), 2, MOST_STEPS))
    dt, v = end / steps, dv * np.arange(SPEEDS + 1)
    budget = int((p.distance - p.v0 * dt / 2) / (dv * dt))

    def delay(step: int, start: np.ndarray) -> np.ndarray:
        """∫ S (1 − v/v_max) (1 − a/α) dt over one step, from each of `start` to each speed."""
        s, a = dt * (np.arange(8) + 0.5) / 8, (v - start[:, None]) / dt
        lag = 1 - (start[:, None, None] + a[..., None] * s) / p.v_max
        lost = lag @ p.law.survival(step * dt + s) * (1 - a / p.alpha) * dt / 8
        return np.where((-p.beta <= a) & (a <= p.alpha), lost, np.inf)

    # value[k, j] is the least delay to come at speed v[k], with j units of distance left.
    last_half_step = v * dt / 2 + p.safe * v**2 / (2 * p.beta)
    can_end = last_half_step[:, None] <= np.arange(budget + 1) * dv * dt
    can_end[1:] &= end == p.law.q  # while the light may still be red, only rest will do
    value, choices = np.where(can_end, 0.0, np.inf), []
    for step in range(steps - 1, 0, -1):
        cost, later = delay(step, v), value
        value, choice = np.full_like(later, np.inf), np.zeros(later.shape, np.int8)
        for k in range(min(SPEEDS, budget) + 1):
            moves = np.flatnonzero(np.isfinite(cost[k]))
            options = cost[k, moves, None] + later[moves, : budget + 1 - k]
            value[k, k:], choice[k, k:] = options.min(axis=0), moves[options.argmin(axis=0)]
        choices.append(choice)

    first = delay(0, np.array([p.v0]))[0] + value[:, budget]
    if np.isinf(first.min()):
        raise ValueError("no plan on this lattice stops in time")
    path = [int(first.argmin())]
    for choice in reversed(choices):
        path.append(int(choice[path[-1], budget - sum(path[:-1])]))
    return np.linspace(0, end, steps + 1), np.append(p.v0, v[path])
