"""The KKT conditions that Newton's equations leave out, which are the inequalities.

See "8. Locate the corners" in docs/method.md. The problem is convex, so a plan that meets these as
well is the optimum:

    P ≤ 0 at v_max,    P ≥ 0 at rest,    p ≥ 0 at α,    p ≤ 0 at −β,    0 ≤ v ≤ v_max.

Besides, no atom may lie on a singular or slack arc, where p cannot jump. The slope of a singular
arc is checked by `mending`.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete.corners.newton import Step
from stopline.discrete.corners.plan import GRADIENT_ROUNDING, Plan
from stopline.discrete.grid_solution import END
from stopline.discrete.phases import STOP, VMAX
from stopline.quantities.checks import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Costate:
    """The costate p on each piece of a plan whose speeds are known to `precision`.

    Attributes
    ----------
    sign
        The sign that p should have. It is 0 off the bang arcs.
    starting, ending
        p at the start, and at the end just before any atom.
    peak_cost
        The ∫ P dt under a peak of the speed, of height 1, at the end.
    margin
        How far p could change if the speeds did so by `precision`.
    """

    precision: float
    sign: Array
    starting: Array
    ending: Array
    peak_cost: Array
    margin: Array


def costate_of(plan: Plan, step: Step, precision: float) -> Costate:
    """Integrate p′ = P along the bang arcs. `step` shows how well μ is known."""
    problem = plan.problem
    pieces = plan.pieces
    integrals = plan.integrals
    sign = np.sign(plan.arcs.slopes)[pieces.owner]
    on_bang = sign != 0

    # p is zero at the end of each arc, or of the next if a pinned peak joins them. It is summed
    # back from there, since the later terms can be far smaller than the earlier.
    zero_at = pieces.edges.searchsorted(plan.arcs.t[1:])
    zero_at[:-1] = np.where(plan.corners.pinned, zero_at[1:], zero_at[:-1])
    until = zero_at[pieces.owner]
    starting = _sums_until(integrals.costate_drops - integrals.costate_gains, on_bang, until)
    ending = starting + np.where(on_bang, integrals.costate_gains, 0.0)

    price_error = 2 * abs(step.growth) + GRADIENT_ROUNDING
    gain_errors = precision * integrals.masses + price_error * pieces.widths
    peak_cost = np.abs(plan.samples.gradient[END]) * (1 / problem.alpha + 1 / problem.beta)
    # Each end of the arc may move as well.
    margin = _sums_until(gain_errors, on_bang, until) + 2 * precision * peak_cost
    return Costate(precision, sign, starting, ending, peak_cost, margin)


def is_optimal(plan: Plan, costate: Costate) -> bool:
    """Whether the plan meets the conditions, to the costate's precision."""
    pieces = plan.pieces
    samples = plan.samples
    precision = costate.precision

    gradient_margin = precision * samples.density + GRADIENT_ROUNDING
    leaves_v_max = (pieces.kinds == VMAX) & (samples.gradient > gradient_margin)
    leaves_rest = (pieces.kinds == STOP) & (samples.gradient < -gradient_margin)
    if (leaves_v_max | leaves_rest).any():
        return False

    least_signed = np.minimum(costate.starting * costate.sign, costate.ending * costate.sign)
    if not (least_signed >= -costate.margin).all():
        return False

    has_atom = plan.integrals.costate_drops > precision * plan.integrals.masses
    if (has_atom & (pieces.singular | pieces.slack)).any():
        return False

    highest = plan.problem.v_max + precision
    return bool(samples.speeds.min() >= -precision and samples.speeds.max() <= highest)


def _sums_until(values: Array, counted: Mask, until: Indices) -> Array:
    """For each i, the sum of the `counted` among ``values[i:until[i]]``, in extended precision."""
    terms = np.zeros(len(values) + 1, np.longdouble)
    np.copyto(terms[:-1], values, where=counted)
    to_the_end = terms[::-1].cumsum()[::-1]
    return (to_the_end[:-1] - to_the_end[until]).astype(float)
