"""Roots of functions of one number, singly or many at once, by SciPy's bracketing methods."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from stopline.quantities.checks import Array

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


def roots_between(
    function: Callable[..., Array], low: Array, high: Array, *args: Any, share: float | None = None
) -> Any:
    """SciPy's `find_root` for each bracket, to this `share` of the root or else to rounding.

    The result has the roots `x`, and `success`, which is false where the signs do not differ.
    """
    tolerances = {} if share is None else {"xrtol": share}
    # Where rounding blurs a root, SciPy takes a square root of a negative number, and then bisects.
    with np.errstate(invalid="ignore"):
        return find_root(function, (low, high), args=args, tolerances=tolerances)
