"""Starting points for SQP. A price on energy makes local optima, so it takes a multistart."""

import numpy as np

from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.grids import likely_rest
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory, late_braking

# Steady speeds to try, as shares of the top speed.
COASTS = (0.25, 0.5, 0.75)
# The lattice has this many speeds, and at most this many steps in time.
SPEEDS, MOST_STEPS = 49, 150
# Each round of the search for the price of distance tries this many prices.
PRICES, ROUNDS = 8, 4


def starting_curves(problem: Problem, cap: CappedLaw) -> list[Trajectory]:
    """Late braking, and with a price on energy also the best plans on a lattice, and coasting."""
    late = late_braking(problem)
    if not problem.energy_price:
        return [late]
    coasts = [_coasting(problem, share * problem.top_speed) for share in COASTS]
    return [*_dynamic_programming(problem, cap, late), late, *coasts * (cap.level == 1)]


def _coasting(p: Problem, speed: float) -> Trajectory:
    """Go to this speed, and hold it for as long as the car can still stop."""
    t = np.linspace(0.0, p.distance / speed + speed / p.alpha + p.top_speed / p.beta, 400)
    v = np.clip(speed, p.slowest(t), p.fastest(t))
    room = np.maximum(p.distance - Trajectory(t, v).x, 0.0)
    return Trajectory(t, np.minimum(v, np.sqrt(2 * p.beta * room)))


def _dynamic_programming(p: Problem, cap: CappedLaw, late: Trajectory) -> list[Trajectory]:
    """Dynamic programming over speeds, with distance priced and the jerk limit left out.

    The distance covered jumps as its price changes, so the plans on both sides are returned.
    """
    speeds, start, end = np.linspace(0.0, p.top_speed, SPEEDS), cap.time, likely_rest(p)
    if end <= start:
        return []
    steps = int(np.clip((end - start) * min(p.alpha, p.beta) / (2 * speeds[1]), 8, MOST_STEPS))
    t, h = np.linspace(start, end, steps + 1), (end - start) / steps
    at = cap.points(t)
    inside = at.t >= start
    node = np.rint((at.t[inside] - start) / h).astype(int)
    chance = np.bincount(node, at.chance[inside], steps + 1)
    red = np.bincount(at.cell[inside], at.red[inside], steps)

    before, after = speeds[:, None], speeds[None, :]
    mean, rate, slack = (before + after) / 2, (after - before) / h, speeds[1] / (2 * h)
    least, most = p.acceleration_limits(mean)
    legal = (rate >= least - slack) & (rate <= most + slack)
    driving = mean * (p.energy_price * np.maximum(-rate, 0.0) - 1 / p.v_max)
    lag, stops = p.speeding.lag(p.v_max - speeds) / p.v_max, p.stopping.lag(speeds)
    first = int(np.abs(speeds - p.fastest(start)).argmin())

    def best_plans(prices: Array) -> Array:
        moves = np.where(legal, prices[:, None, None] * h * mean, np.inf)
        value = np.zeros((len(prices), SPEEDS))
        value[:, 1:] = np.inf if end < p.law.q else p.safe * np.outer(prices, stops[1:])
        choices = []
        for i in reversed(range(steps)):
            total = moves + red[i] * driving + (value + chance[i + 1] * lag)[:, None, :]
            choices.append(total.argmin(axis=2))
            value = np.take_along_axis(total, choices[-1][..., None], 2)[..., 0]
        path = [np.full(len(prices), first)]
        for choice in reversed(choices):
            path.append(choice[np.arange(len(prices)), path[-1]])
        return speeds[np.array(path).T]

    room, head = p.distance - float(late.position(t[:1])[0]), late.until(start)
    low, high = 1e-6 / p.v_max, 1e3 * (1 / p.v_max + p.energy_price * p.beta)
    for _ in range(ROUNDS):
        prices = np.geomspace(low, high, PRICES)
        plans = best_plans(prices)
        covered = np.trapezoid(plans, t) + p.safe * p.stopping.lag(plans[:, -1])
        short = int(np.clip((covered > room).sum(), 1, PRICES - 1))
        low, high = prices[short - 1 : short + 1]
    times = np.append(head.t[:-1], t)
    return [Trajectory(times, np.append(head.v[:-1], v)) for v in plans[short - 1 : short + 1]]
