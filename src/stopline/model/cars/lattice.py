"""Rough plans for a car with a price on energy, by dynamic programming on a lattice of speeds.

This is the search for starts under "Cars beyond the paper's" in docs/method.md. The limit on the
distance is replaced by a price on it, and the jerk limit is left out. The least cost Vᵢ(u) from
speed u at step i is then

    Vᵢ(u) = min over w of [cost of going from u to w + cost of a green at w + Vᵢ₊₁(w)].

It is a global minimum, although the cost is not convex. A search finds the price at which the plan
just covers the distance. Here a price is in seconds per unit of distance: μ / (α v_max).
"""

from dataclasses import dataclass

import numpy as np

from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.durations import likely_rest
from stopline.problem import Problem
from stopline.quantities.checks import Array, Mask
from stopline.trajectory import Trajectory

# The size of the lattice. It only has to tell one local optimum from another.
SPEEDS = 49
FEWEST_STEPS = 8
MOST_STEPS = 150
# The search for the price has this many rounds, and each tries the second number of prices at once.
ROUNDS = 4
PRICES = 8
# It starts between these multiples of what a unit of distance is usually worth.
LOWEST_PRICE = 1e-6
HIGHEST_PRICE = 1e3


@dataclass(frozen=True, eq=False)
class Lattice:
    """Equal steps in time and in speed, and what each step weighs under the capped law.

    `chance[i]` is the chance of a green near time i, and `red[i]` is ∫ S dt over step i. The
    matrices have a row for the speed before a step, and a column for the speed after it.
    """

    problem: Problem
    t: Array
    step: float
    speeds: Array
    chance: Array
    red: Array
    mean_speed: Array
    legal: Mask
    cost_per_second: Array

    @classmethod
    def of(cls, p: Problem, cap: CappedLaw, start: float, end: float) -> "Lattice":
        """The lattice between two times."""
        speeds = np.linspace(0.0, p.top_speed, SPEEDS)
        spacing = speeds[1]
        # In one step, the gentler limit should change the speed by two spacings.
        wanted = (end - start) * min(p.alpha, p.beta) / (2 * spacing)
        steps = int(np.clip(wanted, FEWEST_STEPS, MOST_STEPS))
        t = np.linspace(start, end, steps + 1)
        h = (end - start) / steps

        points = cap.points(t)
        inside = points.t >= start
        nearest_node = np.rint((points.t[inside] - start) / h).astype(int)
        chance = np.bincount(nearest_node, points.chance[inside], steps + 1).astype(float)
        red = np.bincount(points.cell[inside], points.red[inside], steps).astype(float)

        before = speeds[:, None]
        after = speeds[None, :]
        mean_speed = (before + after) / 2
        acceleration = (after - before) / h
        least, greatest = p.acceleration_limits(mean_speed)
        slack = spacing / (2 * h)  # a limit is rounded to the nearest speed of the lattice
        legal = (acceleration >= least - slack) & (acceleration <= greatest + slack)
        # Per unit of distance, braking costs its energy, and progress saves 1 / v_max of delay.
        cost_per_distance = p.energy_price * np.maximum(-acceleration, 0.0) - 1 / p.v_max
        return cls(p, t, h, speeds, chance, red, mean_speed, legal, mean_speed * cost_per_distance)

    def best_plans(self, prices: Array) -> Array:
        """The speeds of the cheapest plan from full throttle, in one row for each price."""
        p = self.problem
        cost_of_distance = prices[:, None, None] * self.step * self.mean_speed
        cost_of_distance = np.where(self.legal, cost_of_distance, np.inf)
        cost_of_green = p.speeding.lag(p.v_max - self.speeds) / p.v_max

        # Backwards: `value` is V for each price and speed, and a choice is the best next speed.
        value = self._final_value(prices)
        choices = []
        for i in reversed(range(len(self.t) - 1)):
            on_arrival = value + self.chance[i + 1] * cost_of_green
            total = cost_of_distance + self.red[i] * self.cost_per_second + on_arrival[:, None, :]
            choice = total.argmin(axis=2)
            value = np.take_along_axis(total, choice[..., None], axis=2)[..., 0]
            choices.append(choice)

        # Forwards: follow the choices from the first speed.
        first = int(np.abs(self.speeds - p.fastest(self.t[0])).argmin())
        each_price = np.arange(len(prices))
        path = [np.full(len(prices), first)]
        for choice in reversed(choices):
            path.append(choice[each_price, path[-1]])
        return self.speeds[np.array(path).T]

    def covered(self, plans: Array) -> Array:
        """The distance that each plan covers, with the stop that a safe car must add."""
        distance = np.asarray(np.trapezoid(plans, self.t))
        if self.problem.safe:
            distance = distance + self.problem.stopping.lag(plans[:, -1])
        return distance

    def _final_value(self, prices: Array) -> Array:
        """V at the last time, for each price and speed."""
        p = self.problem
        value = np.zeros((len(prices), SPEEDS))
        if self.t[-1] < p.law.q:  # the light may still be red, so the car must be at rest
            value[:, 1:] = np.inf
        elif p.safe:
            value[:, 1:] = np.outer(prices, p.stopping.lag(self.speeds)[1:])
        return value


def lattice_plans(p: Problem, cap: CappedLaw, late: Trajectory) -> list[Trajectory]:
    """The two best plans on a lattice whose distances enclose the problem's.

    The distance jumps as its price changes, so no one price need meet it. For as long as the law is
    capped, both plans follow `late`, which is at full throttle.
    """
    start = cap.time
    end = likely_rest(p)
    if end <= start:
        return []
    lattice = Lattice.of(p, cap, start, end)
    distance_left = p.distance - float(late.position(lattice.t[:1])[0])

    low = LOWEST_PRICE / p.v_max
    high = HIGHEST_PRICE * (1 / p.v_max + p.energy_price * p.beta)
    for _ in range(ROUNDS):
        prices = np.geomspace(low, high, PRICES)
        plans = lattice.best_plans(prices)
        # A higher price gives a shorter plan, so the plans that go too far come first.
        too_far = (lattice.covered(plans) > distance_left).sum()
        first_short = int(np.clip(too_far, 1, PRICES - 1))
        low = prices[first_short - 1]
        high = prices[first_short]

    head = late.until(start)
    times = np.append(head.t[:-1], lattice.t)
    enclosing = plans[first_short - 1 : first_short + 1]
    return [Trajectory(times, np.append(head.v[:-1], speeds)) for speeds in enclosing]
