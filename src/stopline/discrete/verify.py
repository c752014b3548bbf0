"""The KKT conditions of a QP, checked in terms of speed. No solver's status is believed.

See "5. Verify" in docs/method.md.
"""

import numpy as np

from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.discrete.tolerances import STATIONARITY, TINY
from stopline.errors import SolveError
from stopline.quantities.checks import Array

# Rounding of a gradient that is summed along the grid, relative to the size of its terms.
GRADIENT_ROUNDING = 4e-15
# Polishing stops within that rounding. The check is wider, so that it passes what polishing does.
CHECKED_GRADIENT_ROUNDING = 8 * GRADIENT_ROUNDING


def verify(qp: QP, answer: Answer) -> None:
    """Raise a SolveError unless `answer` is feasible, complementary and stationary."""
    multipliers = answer.slope_multipliers
    if not np.isfinite(answer.x.sum() + multipliers.sum() + answer.nu):
        raise SolveError("its answer is not finite")

    over_alpha, over_beta, overrun = verify_limits(qp, answer.x)
    if overrun < -qp.residual_rounding:
        raise SolveError(f"its answer leaves {-overrun / qp.distance:.1e} of the distance unused")

    false_alpha = (multipliers > 0) & (over_alpha < -qp.on_limit)
    false_beta = (multipliers < 0) & (over_beta < -qp.on_limit)
    if answer.nu < 0 or (false_alpha | false_beta).any():
        raise SolveError("it has multipliers on limits that its answer does not touch")

    error = _stationarity_error(qp, answer)
    if error > STATIONARITY:
        raise SolveError(f"its answer is off the optimum by about {error:.1e} of the top speed")


def verify_limits(qp: QP, x: Array) -> tuple[Array, Array, float]:
    """Raise a SolveError unless `x` is feasible. Return the residuals of α, β and the distance."""
    over_alpha, over_beta = qp.slope_residuals(x)
    breach = max(
        over_alpha.max(),
        over_beta.max(),
        (x - qp.high).max(),
        (qp.low - x).max(),
        qp.high[0] - x[0],  # the first speed is fixed
    )
    if breach > qp.on_limit:
        raise SolveError(f"its answer breaks a limit by {breach:.1e} of the top speed")
    overrun = qp.distance_residual(x)
    if overrun > qp.residual_rounding:
        share = overrun / qp.distance
        raise SolveError(f"its answer crosses the line by {share:.1e} of the distance")
    return over_alpha, over_beta, overrun


def _stationarity_error(qp: QP, answer: Answer) -> float:
    """About how far the worst node is from its optimal speed.

    That is the Lagrangian's projected gradient at the node, over the weight of its block. It is 0
    if no node would move further than is allowed even on its own.
    """
    residual = _projected_gradient(qp, answer)
    allowed = STATIONARITY * qp.weight
    if (residual <= allowed).all() or (residual <= allowed + qp.proximal_weights).all():
        return 0.0

    # Multipliers are sums along a run of active limits, and carry the rounding of the whole run.
    own_noise = CHECKED_GRADIENT_ROUNDING * qp.gradient_size(answer.x, answer.nu)
    runs = Runs(np.maximum(*qp.slope_residuals(answer.x)) > -qp.on_limit)
    noise = runs.spread(runs.sums(own_noise + qp.proximal_weights))

    blocks = Runs(answer.slope_multipliers != 0)
    weight = blocks.spread(blocks.sums(qp.weight + qp.proximal_weights)) + TINY
    return float(((residual - noise) / weight).max())


def _projected_gradient(qp: QP, answer: Answer) -> Array:
    """The size of the Lagrangian's gradient at each node, or 0 where a bound holds against it."""
    x = answer.x
    gradient = qp.gradient(x, answer.nu)
    gradient[1:] += answer.slope_multipliers
    gradient[:-1] -= answer.slope_multipliers
    held = np.where(gradient < 0, qp.high - x <= qp.on_limit, x - qp.low <= qp.on_limit)
    held[0] = True
    size = np.abs(gradient, out=gradient)
    size[held] = 0.0
    return size
