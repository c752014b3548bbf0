"""The simplest entrant: full throttle for as long as the car can still stop, then full braking."""

import numpy as np

import stopline as sl


def solve(problem: sl.Problem) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the plan, which ignores the law."""
    brake = problem.latest_braking_time
    top = float(problem.fastest(brake))
    t = np.unique([0, min(problem.time_to_v_max, brake), brake, brake + top / problem.beta])
    return t, np.clip(top - problem.beta * (t - brake), 0, problem.fastest(t))
