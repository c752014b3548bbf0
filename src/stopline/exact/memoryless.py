"""Recognising an exponential law, however it was made: its hazard rate f / S is constant."""

import math

import numpy as np

from stopline.laws import Exponential, Law

# A fitted exponential density has a hazard rate that is constant to 1e-13. One that varies by more
# than this share belongs to another law.
SAME_RATE = 1e-12
# A fitted law loses digits just before `resolved_until`. Its hazard rate is therefore tested only
# while S is at least this many times what it is then.
CLEAR_OF_THE_END = 1e10
# The test must reach down to this chance of a red, or too much of the tail is unknown.
TESTED_TAIL = 1e-12
# Twice the number of coefficients that a fitted density has on one panel.
PROBES_A_PANEL = 32


def exponential_rate(law: Law) -> float | None:
    """The rate λ if the law is exponential to rounding, and otherwise None.

    >>> from stopline import from_formula
    >>> round(exponential_rate(from_formula("exp(-t/10)")), 12)
    0.1
    >>> exponential_rate(from_formula("exp(-(t/10)^0.999)")) is None
    True
    """
    if isinstance(law, Exponential):
        return law.rate
    if math.isfinite(law.q) or not law.non_increasing:
        return None

    knots = law.knots
    t = np.linspace(knots[:-1], knots[1:], PROBES_A_PANEL, endpoint=False).ravel()
    survival = law.survival(t)
    least_resolved = float(law.survival(min(law.resolved_until, knots[-1])))
    tested = survival > CLEAR_OF_THE_END * least_resolved
    if survival[tested].min(initial=1.0) > TESTED_TAIL:
        return None

    rate = 1 / law.mean
    hazard = law.density(t[tested]) / survival[tested]
    if np.abs(hazard - rate).max() > SAME_RATE * rate:
        return None
    return rate
