"""The simplest entrant: full throttle for as long as the car can still stop, then full braking.

It is the same plan as the baseline late_braking, and so lies on the line to beat.
"""

from dataclasses import replace

import numpy as np

import stopline as sl

# Samples of each part of the plan, for a car beyond the paper's, whose limits may make it curved.
CURVE_SAMPLES = 5001


def solve(problem: sl.Problem) -> tuple[np.ndarray, np.ndarray]:
    """Times and speeds of the plan, which takes nothing from the law but its end."""
    samples = CURVE_SAMPLES if problem.extensions else 2
    brake_at = problem.latest_braking_time
    speeding = np.linspace(0, min(problem.time_to_v_max, brake_at), samples)
    before = np.union1d(speeding, [brake_at])

    # The rest of the plan is the slowest way to drive from where the braking begins.
    top = float(problem.fastest(brake_at))
    a = 0.0
    if problem.jerk:
        a = float(problem.speeding.state(problem.v_max - problem.v0, problem.a0, brake_at)[1])
    braking = replace(problem, v0=top, a0=a)
    stopping_time = braking.stopping.corners(top, -a)[-1]
    after = np.unique(np.linspace(0, stopping_time, samples))[1:]

    t = np.append(before, brake_at + after)
    return t, np.append(problem.fastest(before), braking.slowest(after))
