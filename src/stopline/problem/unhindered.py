"""Lights that are surely green before the car must brake.

See the end of "Fix the start of a far light" in docs/method.md.
"""

from stopline.problem import Problem

# A chance of a red below this changes no delay that floating point can hold beside E[T].
NEGLIGIBLE_CHANCE = 1e-12
NOTE = (
    "The light is all but surely green before the car must brake: by then the chance of a red is "
    "too small for floating point. The plan is full throttle, then full braking to the line. Its "
    "delay is right, but tol does not apply to the way in which it slows down."
)


def surely_green(problem: Problem) -> bool:
    """Whether the law has faded beyond floating point by the latest braking time."""
    law = problem.law
    faded = law.resolved_until
    in_time = faded < problem.latest_braking_time < law.q
    return bool(in_time and law.survival(faded) <= NEGLIGIBLE_CHANCE)
