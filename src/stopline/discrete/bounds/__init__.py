"""Bounds on the least delay of the continuous problem. See "The bounds" in docs/method.md.

The upper bound is the delay of the returned line. The lower bound is that less the duality gap
(`duality_gap`), for multipliers that are made from the QP's (`multipliers`). Both are then widened
for the errors of floating point (`delay`).
"""

from stopline.discrete.bounds.delay import delay_and_bounds
from stopline.discrete.bounds.duality_gap import DualityGap, duality_gap_of

__all__ = ["DualityGap", "delay_and_bounds", "duality_gap_of"]
