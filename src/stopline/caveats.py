"""The notes that a plan gets, whichever solver made it."""

import numpy as np

from stopline.problem import Problem
from stopline.solution import Trajectory

# A plan that could stop to within this share of the distance is safe, apart from rounding.
STOPS_WITHIN = 1e-9


def caveats(problem: Problem, plan: Trajectory) -> tuple[str, ...]:
    """The law's own notes, and a warning if a longer red than any observed would be run."""
    p, law = problem, problem.law
    if p.safe or not law.observed or np.isinf(law.q):
        return law.notes
    end = np.array([law.q])
    speed, left = float(plan.velocity(end)[0]), p.distance - float(plan.position(end)[0])
    if speed**2 / (2 * p.beta) <= left + STOPS_WITHIN * p.distance:
        return law.notes
    warning = (
        f"This plan is not safe. It counts on a green by t = {law.q:.4g}, when the longest "
        f"observed red ends, and is then at speed {speed:.3g}, too near the line to stop. A longer "
        "red would be run. Use --safe (safe=True in Python) for a plan that can always stop."
    )
    return (*law.notes, warning)
