"""A worked controller: it aims to reach the line when it expects the green."""

from collections.abc import Callable

import stopline as sl


def control(problem: sl.Problem) -> Callable[[float, float, float], float]:
    """The policy for this problem. The benchmark drives it, and its shield keeps the car legal."""
    mean_wait = problem.law.mean

    def policy(t: float, distance: float, v: float) -> float:
        wanted_speed = distance / max(mean_wait - t, 1.0)
        return wanted_speed - v

    return policy
