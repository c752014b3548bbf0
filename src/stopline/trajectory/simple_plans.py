"""The plans that need no solver."""

import numpy as np

from stopline.problem import Problem
from stopline.trajectory.piecewise import Trajectory, quickest_cells


def standing(problem: Problem) -> Trajectory:
    """A car that never moves."""
    return Trajectory(np.array([0.0, problem.law.mean]), np.zeros(2))


def late_braking(problem: Problem, at: float | None = None) -> Trajectory:
    """Full throttle until `at`, and then the quickest stop, for as long as it may be red.

    By default the car brakes at the last moment that keeps it behind the line.
    """
    if at is None:
        at = problem.latest_braking_time
    deficit = problem.v_max - problem.v0
    cells = quickest_cells(problem.speeding, deficit, problem.a0, lasting=at)
    throttle = Trajectory(cells.t, problem.fastest(cells.t), (cells.first_rates, cells.last_rates))
    whole = throttle.then_stopping(problem)
    if len(whole.t) == 1:  # the car is at rest, and brakes at once
        return standing(problem)
    return whole.until(problem.red_until)
