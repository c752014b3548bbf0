"""Locate a plan's corners between the nodes. See "8. Locate the corners" in docs/method.md.

In the terms of optimal control, the speed is the state and the acceleration is the control. The
costate p is the multiplier of the limits on that control, and p′ = P. A plan is a sequence of arcs:

- a *bang* arc is at the α or the β limit, and p has that limit's sign;
- a *singular* arc has p = P = 0, and follows the isobar;
- a *boundary* arc rests on the bound 0 or v_max;
- a *slack* arc lies in a gap of the law where P = 0 at any speed.

`locating` runs these steps. Their result only places nodes and measures errors: the answer is the
QP's.

1. `reading` takes the sequence (`arcs`) from the QP's active set.
2. `plan` samples the law along the arcs, and `newton` moves them, until they settle.
3. `conditions` checks the remaining KKT conditions, and `mending` adds arcs where they fail.
"""

from stopline.discrete.corners.locating import Located, locate

__all__ = ["Located", "locate"]
