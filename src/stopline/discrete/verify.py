"""The optimality conditions of a QP, checked in terms of speed. No solver's status is believed."""

import numpy as np

from stopline.checks import Array
from stopline.discrete import tolerances
from stopline.discrete.qp import QP, Answer
from stopline.discrete.stretches import Runs
from stopline.errors import SolveError


def verify(qp: QP, answer: Answer) -> None:
    """Raise a SolveError unless `answer` is feasible, complementary and stationary."""
    if not np.isfinite(answer.x.sum() + answer.links.sum() + answer.nu):
        raise SolveError("its answer is not finite")
    _verify_duals(qp, answer, *verify_limits(qp, answer.x))
    if (error := _distance_from_balance(qp, answer)) > tolerances.STATIONARITY:
        raise SolveError(f"its answer is off the optimum by about {error:.1e} of the top speed")


def verify_limits(qp: QP, x: Array) -> tuple[Array, Array, float]:
    """Raise a SolveError unless the speeds `x` are feasible. Return their oversteps and spill."""
    over, under = qp.oversteps(x)
    breach = max(
        over.max(), under.max(), (x - qp.high).max(), (qp.low - x).max(), qp.high[0] - x[0]
    )
    if breach > 4 * qp.rounding:
        raise SolveError(f"its answer breaks a limit by {breach:.1e} of the top speed")
    if (spill := qp.spill(x)) > qp.spill_rounding:
        raise SolveError(f"its answer crosses the line by {spill / qp.volume:.1e} of the distance")
    return over, under, spill


def _verify_duals(qp: QP, answer: Answer, over: Array, under: Array, spill: float) -> None:
    if spill < -qp.spill_rounding:
        raise SolveError(f"its answer leaves {-spill / qp.volume:.1e} of the distance unused")
    links, near = answer.links, 4 * qp.rounding
    if answer.nu < 0 or ((links > 0) & (over < -near) | (links < 0) & (under < -near)).any():
        raise SolveError("its duals press on limits that its answer does not touch")


def _distance_from_balance(qp: QP, answer: Answer) -> float:
    """How far the force left on a node, and not borne by a wall, would move its rigid block.

    It is 0 if no node would move further than is allowed even on its own.
    """
    x, links, nu, near = answer.x, answer.links, answer.nu, 4 * qp.rounding
    force = qp.force(x, nu)
    force[1:] += links
    force[:-1] -= links
    free_to_move = np.where(force < 0, qp.high - x > near, x - qp.low > near)
    free_to_move[0] = False
    left_over = np.abs(force, out=force)
    left_over *= free_to_move
    allowed = tolerances.STATIONARITY * qp.weight
    if (left_over <= allowed).all() or (left_over <= allowed + qp.springs).all():
        return 0.0
    # Duals are sums along a run of tight cells, and carry the rounding of the whole run.
    noise = 8 * tolerances.FORCE_ROUNDING * qp.force_size(x, nu) + qp.springs
    tight, rigid = Runs(np.maximum(*qp.oversteps(x)) > -near), Runs(links != 0)
    noise = tight.spread(tight.sums(noise))
    weight = rigid.spread(rigid.sums(qp.weight + qp.springs)) + 1e-300
    return float(((left_over - noise) / weight).max())
