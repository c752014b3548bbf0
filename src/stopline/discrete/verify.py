"""The KKT conditions of a QP, checked in terms of speed. No solver's status is believed."""

import numpy as np

from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.discrete.tolerances import STATIONARITY
from stopline.errors import SolveError
from stopline.quantities.checks import Array

# Rounding of a gradient that is summed along the grid, relative to the size of its terms.
GRADIENT_ROUNDING = 4e-15


def verify(qp: QP, answer: Answer) -> None:
    """Raise a SolveError unless `answer` is feasible, complementary and stationary."""
    duals, near = answer.slope_multipliers, 4 * qp.rounding
    if not np.isfinite(answer.x.sum() + duals.sum() + answer.nu):
        raise SolveError("its answer is not finite")
    over, under, residual = verify_limits(qp, answer.x)
    if residual < -qp.residual_rounding:
        raise SolveError(f"its answer leaves {-residual / qp.distance:.1e} of the distance unused")
    if answer.nu < 0 or ((duals > 0) & (over < -near) | (duals < 0) & (under < -near)).any():
        raise SolveError("it has multipliers on limits that its answer does not touch")
    if (error := _stationarity_error(qp, answer)) > STATIONARITY:
        raise SolveError(f"its answer is off the optimum by about {error:.1e} of the top speed")


def verify_limits(qp: QP, x: Array) -> tuple[Array, Array, float]:
    """Raise a SolveError unless `x` is feasible. Return the residuals of α, β and the distance."""
    over, under = qp.slope_residuals(x)
    breach = max(
        over.max(), under.max(), (x - qp.high).max(), (qp.low - x).max(), qp.high[0] - x[0]
    )
    if breach > 4 * qp.rounding:
        raise SolveError(f"its answer breaks a limit by {breach:.1e} of the top speed")
    if (beyond := qp.distance_residual(x)) > qp.residual_rounding:
        raise SolveError(
            f"its answer crosses the line by {beyond / qp.distance:.1e} of the distance"
        )
    return over, under, beyond


def _stationarity_error(qp: QP, answer: Answer) -> float:
    """The projected gradient of the Lagrangian at a node, over the weight of its block: a speed.

    It is 0 if no node would move further than is allowed even on its own.
    """
    x, duals, nu, near = answer.x, answer.slope_multipliers, answer.nu, 4 * qp.rounding
    gradient = qp.gradient(x, nu)
    gradient[1:] += duals
    gradient[:-1] -= duals
    free_to_move = np.where(gradient < 0, qp.high - x > near, x - qp.low > near)
    free_to_move[0] = False
    residual = np.abs(gradient, out=gradient)
    residual *= free_to_move
    allowed = STATIONARITY * qp.weight
    if (residual <= allowed).all() or (residual <= allowed + qp.proximal_weights).all():
        return 0.0
    # Multipliers are sums along a run of active limits, and carry the rounding of the whole run.
    noise = 8 * GRADIENT_ROUNDING * qp.gradient_size(x, nu) + qp.proximal_weights
    active, blocks = Runs(np.maximum(*qp.slope_residuals(x)) > -near), Runs(duals != 0)
    noise = active.spread(active.sums(noise))
    weight = blocks.spread(blocks.sums(qp.weight + qp.proximal_weights)) + 1e-300
    return float(((residual - noise) / weight).max())
