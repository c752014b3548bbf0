"""Whether a problem meets the assumption of the paper's structure theorem.

The theorem assumes, for every B, that an Euler–Lagrange curve which has become steeper than β
stays so. Over a short stretch of time the curve v_max + (αS − μ)/f is steeper than β exactly when
μ = α + B exceeds the threshold (β Δt + α Δ(S/f)) / Δ(1/f). So the assumption holds for all B at
once if and only if that threshold never rises.
"""

import numpy as np

from stopline.problem import Problem
from stopline.quantities.checks import Array

# Relative error allowed for a law's f and S. A rise of the threshold must exceed its effect.
LAW_ACCURACY = 1e-10
# The support is cut into this many stretches, and at least four for each smooth panel of the law.
STRETCHES = 2000
# Below this share of f(0), 1/f comes too near to overflow.
FAINTEST = 1e-200


def meets_assumption(problem: Problem) -> bool:
    """Whether f is non-increasing, and no Euler–Lagrange curve goes from steeper than β to less.

    >>> from stopline.studies.paper import EXAMPLE
    >>> meets_assumption(EXAMPLE)
    True
    """
    if not problem.law.non_increasing:
        return False
    _, low, high = _thresholds(problem)
    return bool(np.all(low <= np.minimum.accumulate(high)))


def never_steep(problem: Problem) -> bool:
    """Whether every Euler–Lagrange curve falls more slowly than β while its speed is positive."""
    t, low, _ = _thresholds(problem)
    at_rest = problem.alpha * problem.law.survival(t) + problem.v_max * problem.law.density(t)
    return bool(np.all(low >= at_rest))


def _thresholds(problem: Problem) -> tuple[Array, Array, Array]:
    """The start of each stretch, and a lower and an upper bound on its threshold for μ."""
    law, panels = problem.law, len(problem.law.knots) - 1
    parts = np.linspace(0, panels, max(STRETCHES, 4 * panels) + 1)
    t = np.interp(parts, np.arange(panels + 1), law.knots)
    t = t[(t < law.resolved_until) & (law.density(t) > FAINTEST * law.density(0.0))]
    inverse = 1 / law.density(t)
    lead = problem.beta * t + problem.alpha * law.survival(t) * inverse
    tops, bottoms = (
        np.diff(a) + LAW_ACCURACY * np.outer([-1, 1], a[:-1] + a[1:]) for a in (lead, inverse)
    )
    # Where f is flat the threshold is infinite, with the sign of β − α.
    with np.errstate(divide="ignore"):
        corners = tops[:, None] / np.maximum(bottoms, 0.0)
    return t[:-1], corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
