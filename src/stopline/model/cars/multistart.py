"""Starting plans for SQP. A price on energy makes local optima, so it needs several."""

import numpy as np

from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.lattice import lattice_plans
from stopline.problem import Problem
from stopline.trajectory import Trajectory, late_braking

# Steady speeds to try, as shares of the top speed.
COASTS = (0.25, 0.5, 0.75)
# A coasting plan is sampled at this many times: several to each cell of the first grid.
COAST_SAMPLES = 400


def starting_curves(problem: Problem, cap: CappedLaw) -> list[Trajectory]:
    """Late braking, and with a price on energy also the best plans on a lattice, and coasting."""
    late = late_braking(problem)
    if not problem.energy_price:
        return [late]
    curves = lattice_plans(problem, cap, late)
    curves.append(late)
    if cap.level == 1:  # under a cap, a plan must begin with full throttle
        for share in COASTS:
            curves.append(_coasting(problem, share * problem.top_speed))
    return curves


def _coasting(p: Problem, speed: float) -> Trajectory:
    """Go to this speed, and hold it for as long as the car can still stop."""
    duration = p.distance / speed + speed / p.alpha + p.top_speed / p.beta
    t = np.linspace(0.0, duration, COAST_SAMPLES)
    steady = np.clip(speed, p.slowest(t), p.fastest(t))
    distance_left = np.maximum(p.distance - Trajectory(t, steady).x, 0.0)
    can_still_stop = np.sqrt(2 * p.beta * distance_left)
    return Trajectory(t, np.minimum(steady, can_still_stop))
