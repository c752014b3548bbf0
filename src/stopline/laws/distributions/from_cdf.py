"""What a cdf says by itself: where it jumps, and its density if the distribution gives none."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.laws.distributions.adapter import Distribution
from stopline.laws.distributions.agreement import LEVELS, WHOLE
from stopline.laws.fitting import fit_law
from stopline.laws.fitting.singularities import roundest
from stopline.laws.piecewise import Piecewise
from stopline.laws.probing import density_falls, time_of_survival

# The smallest jump that is looked for, and the most jumps.
LEAST_JUMP, MOST_JUMPS = 1e-11, 10_000
# The slope of a cdf has about this relative error, down to where S is FAINT.
SLOPE_ERROR, FAINT = 1e-6, 1e-6
# A density that is this many times its usual height is taken for unbounded.
UNBOUNDED = 1e7


def jumps(
    falling: Callable[[Array], Array], start: float, end: float, before: float, scale: float
) -> tuple[Array, Array]:
    """The times in [start, end] at which a step function falls, and by how much.

    It is `before` until `start`, and 0 from `end` on. Nothing is found if it is no step function.
    """
    # Each interval in which it falls is halved, in the bits of its ends, until they are adjacent.
    ends = np.array([[start, start], [start, end]]).view(np.int64)
    first = float(falling(np.array([start]))[0])
    values = np.array([[before, first], [first, 0.0]])
    while True:
        falls = values[:, 0] - values[:, 1] > LEAST_JUMP * scale
        ends, values = ends[falls], values[falls]
        if len(ends) > MOST_JUMPS:
            return np.empty(0), np.empty(0)
        if np.all(ends[:, 1] - ends[:, 0] <= 1):
            times = [roundest(low, high) for low, high in ends.view(float)]
            return np.array(times, dtype=float), values[:, 0] - values[:, 1]
        middle = ends[:, 0] + (ends[:, 1] - ends[:, 0]) // 2
        at = np.where(
            middle == ends[:, 0], values[:, 0], np.nan_to_num(falling(middle.view(float)))
        )
        ends = np.column_stack([ends[:, 0], middle, middle, ends[:, 1]]).reshape(-1, 2)
        values = np.column_stack([values[:, 0], at, at, values[:, 1]]).reshape(-1, 2)


def differentiated(dist: Distribution) -> tuple[Piecewise | None, float]:
    """The law of the cdf's slope, and the probability that this slope has.

    SciPy would take differences over a fixed step, which are noisy and wrong beside a corner.
    So the survival function is fitted by polynomials, and those are differentiated.
    """
    advice = f"{dist.name} defines no _pdf, and"
    try:
        fit = fit_law(dist.scipy.sf, dist.end, dist.corners, dist.name, falls=True)
    except InvalidProblem as error:
        raise InvalidProblem(
            f"{advice} its cdf is too rough, or its tail too heavy, for a density to be derived "
            "from it: define _pdf"
        ) from error
    widths, degrees = np.diff(fit.edges), np.arange(1, len(fit.coefficients))[:, None]
    middle = time_of_survival(fit, np.array([0.5]))
    survival = fit.coefficients * (dist.survival(middle) / fit.unscaled(middle))
    mass = float(survival[1:].sum())
    if mass <= WHOLE:
        return None, 0.0
    law = replace(fit, coefficients=survival[1:] * degrees / widths, power=fit.power + 1)

    t = time_of_survival(law, np.append(LEVELS, FAINT))
    heights = law.density(law.knots[:-1])
    if heights.max() > UNBOUNDED * np.median(law.density(t)):
        raise InvalidProblem(
            f"{advice} the slope of its cdf is unbounded near t = {law.knots[heights.argmax()]:.4g}"
        )
    if dist.lacks("_sf") and (law.resolved_until < law.q or t[-1] < law.q / 2):
        law = replace(law, resolved=min(law.resolved, float(t[-1])))
    return replace(law, non_increasing=density_falls(law, SLOPE_ERROR)), mass
