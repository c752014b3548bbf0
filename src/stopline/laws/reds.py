"""The law of the remaining red, from the lengths of whole reds."""

from functools import lru_cache
from typing import Any

import numpy as np

from stopline.checks import duration
from stopline.errors import InvalidProblem
from stopline.laws.atoms import Discrete
from stopline.laws.base import ROUNDING, Law
from stopline.laws.derived import described
from stopline.laws.distributions import remaining_red_of
from stopline.laws.smoothing import blurred
from stopline.laws.tabulated import column, remaining_red

# A study asks for many ages of the same reds, and the blur does not depend on the age.
_blurred = lru_cache(maxsize=16)(blurred)


def from_red_times(reds: Any, elapsed: Any = None, smooth: Any = None) -> Law:
    """The law of the remaining red, from the lengths Y of whole reds.

    Parameters
    ----------
    reds : array_like or distribution
        Observed lengths in seconds, or a SciPy distribution of them, continuous or discrete.
    elapsed : float, optional
        How long ago this red began: the wait is Y − elapsed, given Y > elapsed. Zero is a red
        that was seen to begin. Without it the driver arrives at a random moment of a red, as in
        the paper's renewal case, and the density is f(t) = P(Y > t) / E[Y].
    smooth : float, optional
        Blur each red by a normal kernel with this standard deviation, in seconds. With `elapsed`
        it keeps a plan from being tuned to the very lengths that were observed.

    Examples
    --------
    >>> from_red_times([20, 20, 40]).mean
    15.0
    >>> from_red_times([20, 20, 40], elapsed=25).mean
    15.0
    >>> round(from_red_times([30, 50], elapsed=10, smooth=2).mean, 9)
    30.0
    """
    age = None if elapsed is None else duration("elapsed", elapsed, or_zero=True)
    width = 0.0 if smooth is None else duration("smooth", smooth, or_zero=True)
    if hasattr(reds, "support"):
        if age is not None or width:
            raise InvalidProblem("elapsed and smooth need observed reds")
        return remaining_red_of(reds)
    lengths, counts = np.unique(column("red times", reds), return_counts=True)
    label = f"{counts.sum():,} red time{'s' * int(counts.sum() != 1)}"
    if age is None and not width:
        return described(remaining_red(lengths, counts.astype(float), label), observed=True)
    if not lengths.any():
        raise InvalidProblem("there is no red time above zero")
    whole: Law = Discrete(lengths[lengths > 0], counts[lengths > 0])
    if age is not None and age >= whole.q * (1 - ROUNDING):
        raise InvalidProblem(
            f"elapsed = {age:g} s, but the longest red is {whole.q:g} s, so these reds say nothing "
            "about one so old. Check the age and its unit, or give longer reds"
        )
    if width:
        whole = _blurred(whole, width)
        label += f", smoothed by {width:g} s"
    if age is None:
        return described(whole.renewed(label), observed=True)
    return described(whole.after(age), label=f"{label}, {age:g} s elapsed", observed=True)
