"""Add the arcs that a plan lacks. See "8. Locate the corners" in docs/method.md.

A coarse grid hides short arcs. Each kind shows itself by a condition that the plan breaks:

    a bang arc ends beyond 0 or v_max          a boundary arc is missing
    the isobar passes inside a sharp corner    a singular arc
    a singular arc is steeper than a limit     a bang arc
    p passes zero in its jump at an atom       a peak of the speed

Most are put in with no length, and Newton's method then opens them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stopline.discrete.corners.arcs import ARC_ROUNDING, BEFORE, Arc, Arcs, Insertion
from stopline.discrete.corners.conditions import Costate
from stopline.discrete.corners.plan import DIFFERENCE_STEP, Plan
from stopline.discrete.grid_solution import END, START
from stopline.discrete.phases import ALPHA, BETA, EL, STOP, VMAX
from stopline.discrete.tolerances import SPEED_ROUNDING
from stopline.quantities.checks import Array, Mask


def mend(plan: Plan, costate: Costate) -> Arcs | None:
    """The plan's arcs with those that they lack, or None if there is nothing to mend."""
    problem = plan.problem
    arcs = plan.arcs
    new = list(_at_corners(plan, costate.precision))
    if arcs.singular.any():
        new += _bang_arcs(plan, BETA, -problem.beta)
        if not problem.law.non_increasing:  # otherwise the isobar never rises
            new += _bang_arcs(plan, ALPHA, problem.alpha)

    t = arcs.t
    if plan.integrals.costate_drops.any():
        # At an atom p jumps down. The speed has a peak there if and only if p passes zero.
        after_jump = costate.ending - np.where(costate.sign != 0, plan.integrals.costate_drops, 0.0)
        pinned = _ends_on_pinned_peak(plan)
        new += _peaks(plan, costate, after_jump, pinned)
        t = _with_peaks_released(plan, costate, after_jump, pinned)

    if not new and np.array_equal(t, arcs.t):
        return None
    return replace(arcs, t=t).including(problem, new)


def _at_corners(plan: Plan, precision: float) -> Iterator[Insertion]:
    """Boundary arcs where bang arcs cross a bound, and singular arcs that cut corners off."""
    arcs = plan.arcs
    corners = plan.corners
    final_speeds = arcs.levels + arcs.slopes * arcs.t[1:]
    above = final_speeds > plan.problem.v_max + precision
    below = final_speeds < -precision
    for i in (above & (arcs.kinds == ALPHA)).nonzero()[0]:
        yield i, Arc(VMAX, arcs.t[i + 1])
    for i in (below & (arcs.kinds == BETA)).nonzero()[0]:
        yield i, Arc(STOP, arcs.t[i + 1])

    # How far the isobar passes above a valley, or below a peak. It is infinite where f = 0.
    depth = (corners.isobar_speeds - corners.leaving) * np.sign(corners.bends)
    cut_off = (corners.curvature > 0) & (precision < depth) & (depth < np.inf)
    beyond_bounds = (above | below) & (arcs.slopes != 0)
    for i in (cut_off & ~beyond_bounds[BEFORE]).nonzero()[0]:
        yield i, Arc(EL, arcs.t[i + 1] * (1 - ARC_ROUNDING))


def _bang_arcs(plan: Plan, kind: int, limit: float) -> Iterator[Insertion]:
    """A bang arc of this `kind` wherever a singular arc is steeper than its slope, `limit`."""
    arcs = plan.arcs
    # The start, middle and end of every piece, in the order of time.
    t = plan.pieces.times[: END + 1].ravel("F")
    v = plan.samples.speeds[: END + 1].ravel("F")
    owner = plan.pieces.owner.repeat(END + 1)

    # From each sample to the next: how much longer the bang arc would take than the singular one.
    lag = (v[1:] - v[:-1]) / limit - (t[1:] - t[:-1])
    steep = lag > ARC_ROUNDING * (t[-1] + plan.problem.top_speed / abs(limit))
    last_samples = owner.searchsorted(_too_steep_at_end(plan, limit).nonzero()[0], "right") - 1
    steep[last_samples - 1] = True
    steep &= arcs.singular[owner[1:]] & (owner[1:] == owner[:-1])
    if not steep.any():
        return

    stretches = np.flatnonzero(np.diff(steep, prepend=0, append=0)).reshape(-1, 2)
    for first, last in stretches:
        i = owner[first]
        # The bang arc needs more time than the steep stretch. Give it half of that on each side.
        extra = max(lag[first:last].sum(), 0.0) / 2
        yield i, Arc(kind, max(t[first] - extra, arcs.t[i]), v[first])
        yield i, Arc(EL, min(t[last] + extra, arcs.t[i + 1]))


def _too_steep_at_end(plan: Plan, limit: float) -> Mask:
    """The corners at which a singular arc ends with a slope beyond `limit`.

    Its samples may all be within the limit, if it passes it only in the last instant.
    """
    problem = plan.problem
    # An isobar can fall at exactly β, so allow for the truncation and the rounding of its slope.
    # The isobar's terms are as great as μ/f, and the rounding of a time t moves it as β t does.
    speed_rounding = SPEED_ROUNDING * (1 / plan.corners.density + problem.beta * plan.arcs.corners)
    # Its slope is a difference over the time in which braking takes off this much speed.
    speed_step = DIFFERENCE_STEP * problem.top_speed
    slope_error = problem.beta * (DIFFERENCE_STEP + speed_rounding / speed_step)
    too_steep = plan.corners.isobar_slopes / limit > 1 + slope_error / abs(limit)
    return too_steep & plan.arcs.singular[BEFORE]


def _ends_on_pinned_peak(plan: Plan) -> Mask:
    """The pieces that end on a pinned corner."""
    pieces = plan.pieces
    arc_ends_pinned = np.append(plan.corners.pinned, False)
    last_of_arc = pieces.edges[1:] == plan.arcs.t[pieces.owner + 1]
    return arc_ends_pinned[pieces.owner] & last_of_arc


def _peaks(plan: Plan, costate: Costate, after_jump: Array, pinned: Mask) -> Iterator[Insertion]:
    """A peak of no height on each atom that needs one and has none."""
    kinds = plan.pieces.kinds
    gradient_before = plan.samples.gradient[END]
    gradient_after = np.roll(plan.samples.gradient[START], -1)
    # On a bang arc, p has the wrong sign on one side of the atom.
    in_braking = (kinds == BETA) & (costate.ending > costate.margin) & (gradient_before > 0)
    in_throttle = (kinds == ALPHA) & (after_jump < -costate.margin) & (gradient_after > 0)
    # At rest, any atom pays for a peak. It counts if that peak is higher than the precision.
    pays = plan.integrals.costate_drops > costate.precision * costate.peak_cost
    at_rest = (kinds == STOP) & pays
    passes_zero = (costate.ending >= 0) & (after_jump <= 0)

    for piece in np.flatnonzero((in_braking | in_throttle | at_rest) & passes_zero & ~pinned):
        i = plan.pieces.owner[piece]
        t = plan.pieces.edges[piece + 1]
        v = plan.samples.speeds[END, piece]
        yield i, Arc(ALPHA, t * (1 - ARC_ROUNDING), v)
        yield i, Arc(BETA, t, v)
        yield i, Arc(kinds[piece], t, v)


def _with_peaks_released(plan: Plan, costate: Costate, after_jump: Array, pinned: Mask) -> Array:
    """The arcs' times, with each pinned peak moved off its atom if p does not pass zero there."""
    arc_ends = plan.pieces.owner + 1
    zero_comes_earlier = pinned & (costate.ending < -costate.margin)
    zero_comes_later = pinned & (after_jump > costate.margin)
    t = plan.arcs.t.copy()
    t[arc_ends[zero_comes_earlier]] *= 1 - ARC_ROUNDING
    t[arc_ends[zero_comes_later]] *= 1 + ARC_ROUNDING
    return t
