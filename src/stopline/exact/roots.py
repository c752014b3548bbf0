"""The root of a function of one number, to the last digits that floating point has."""

from collections.abc import Callable
from typing import Any

from scipy.optimize import brentq

# Just above the least relative tolerance that `brentq` accepts.
RELATIVE_TOLERANCE = 1e-15
# As good as none: a price can be as small as 1e-300, and must still get all its digits.
ABSOLUTE_TOLERANCE = 1e-305
# Enough for bisection to cross the whole range of floats.
MOST_STEPS = 2000


def root_between(function: Callable[[Any], Any], low: float, high: float) -> float:
    """A root of a function whose signs at `low` and `high` differ."""
    root = brentq(
        function, low, high, xtol=ABSOLUTE_TOLERANCE, rtol=RELATIVE_TOLERANCE, maxiter=MOST_STEPS
    )
    return float(root)
