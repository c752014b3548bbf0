"""The paper's constraints in CVXPY, for `Model` and for the further cars.

They are those under "The problem" in docs/method.md:

    v(0) = v0,    0 ≤ v ≤ v_max,    −β ≤ v′ ≤ α,    ∫ v dt ≤ d.
"""

from dataclasses import dataclass
from typing import Any

from stopline.problem import Problem

# A solver keeps a bound only to its tolerance. A speed within this share of the top speed from
# one of its bounds is put on it.
ON_BOUND = 1e-9


@dataclass(frozen=True)
class ScaledCar:
    """The five numbers that the constraints take from a `Problem`, in other units."""

    v0: float
    v_max: float
    alpha: float
    beta: float
    distance: float


def papers_constraints(
    car: Problem | ScaledCar, v: Any, a: Any, covered: Any, *, ends_at_rest: bool
) -> dict[str, Any]:
    """The constraints by name, on speeds `v`, accelerations `a` and the distance `covered`.

    A plan `ends_at_rest` if the light may still be red at the end of its grid.
    """
    constraints = {
        "start": v[0] == car.v0,
        "no reversing": v >= 0,
        "speed limit": v <= car.v_max,
        "braking": a >= -car.beta,
        "acceleration": a <= car.alpha,
        "distance": covered <= car.distance,
    }
    if ends_at_rest:
        constraints["rest"] = v[-1] == 0
    return constraints
