"""A Monte Carlo of arrivals at a red. It knows kinematics, and no formula for the delay."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from stopline.laws.quadrature import batches
from stopline.problem import Problem
from stopline.quantities.checks import Array

# Each step is exact for a car at full throttle, so their number does not affect the result.
STEPS = 8
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """The mean of `draws` values with this variance, which all lie in a range of width `span`."""

    mean: float
    variance: float
    span: float
    draws: int

    @property
    def margin(self) -> float:
        """Half the width of the 95% confidence interval, by the normal approximation."""
        return NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * math.sqrt(self.variance / self.draws)

    def limit(self, chance: float) -> float:
        """A distance from the true mean that is passed with at most this chance.

        This is the empirical Bernstein bound. Unlike a multiple of the standard error, it holds
        for a difference between two drivers that comes from a few rare arrivals.
        """
        level = math.log(4 / chance)
        rare = 7 * self.span * level / (3 * (self.draws - 1))
        return math.sqrt(2 * self.variance * level / self.draws) + rare


def draw_waits(reds: Array, draws: int, rng: np.random.Generator) -> Array:
    """Times to green, in rising order: a red is met in proportion to its length, anywhere in it."""
    met = rng.choice(reds, draws, p=reds / reds.sum())
    return np.sort(met - rng.uniform(0.0, met))


def driven_delays(problem: Problem, green: Array, x: Array, v: Array) -> Array:
    """Seconds lost by cars at `x` with speed `v` when the light turns green at times `green`.

    Each is timed to a destination past the light, against a car that has green from the start.
    """
    unhindered = _time_to_destination(problem, np.zeros(1), np.array([problem.v0]))
    onward = [_time_to_destination(problem, x[part], v[part]) for part in batches(len(x))]
    return green + np.concatenate(onward) - unhindered


def _time_to_destination(problem: Problem, x: Array, v: Array) -> Array:
    p = problem
    step = p.v_max / p.alpha / STEPS
    for _ in range(STEPS):
        speeding = np.minimum(step, (p.v_max - v) / p.alpha)
        faster = v + p.alpha * speeding
        x, v = x + speeding * (v + faster) / 2 + (step - speeding) * faster, faster
    destination = p.distance + p.v_max * STEPS * step  # no car has passed it, and all cruise now
    return STEPS * step + (destination - x) / v
