"""The optimality conditions of a QP, checked in terms of speed. No solver's status is believed."""

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError


def verify(qp: QP, answer: Answer) -> None:
    """Raise a SolveError unless `answer` is feasible, complementary and stationary."""
    x, links, nu = answer.x, answer.links, answer.nu
    if not np.isfinite(x.sum() + links.sum() + nu):
        raise SolveError("its answer is not finite")
    step = np.diff(x)
    over, under = step - qp.rise, -qp.fall - step
    headroom, legroom = qp.high - x, x - qp.low
    breach = max(over.max(), under.max(), -headroom.min(), -legroom.min(), headroom[0])
    if breach > 4 * qp.rounding:
        raise SolveError(f"its answer breaks a limit by {breach:.1e} of the top speed")

    spill, volume_rounding = float(qp.measure @ x) - qp.volume, qp.volume_rounding + qp.rounding
    if spill > 4 * volume_rounding:
        raise SolveError(f"its answer crosses the line by {spill / qp.volume:.1e} of the distance")
    slack = max(-over.min(where=links > 0, initial=0), -under.min(where=links < 0, initial=0))
    if nu < 0 or (nu > 0 and spill < -4 * volume_rounding) or slack > 4 * qp.rounding:
        raise SolveError("its duals press on limits that its answer does not touch")

    # What force is left on a node, and not borne by a wall, would move its whole rigid block.
    force = qp.force(x, nu)
    force[1:] += links
    force[:-1] -= links
    free_to_move = np.where(force < 0, headroom, legroom) > 4 * qp.rounding
    free_to_move[0] = False
    left_over = np.abs(force) * free_to_move
    suspect = left_over > tolerances.STATIONARITY * qp.weight
    if not suspect.any():
        return
    starts = np.flatnonzero(np.append(True, links == 0))
    size = np.abs(qp.weight * (x - 1)) + np.abs(qp.linear) + nu * qp.measure
    worst = np.maximum.reduceat(left_over, starts)
    weight, length, size = (np.add.reduceat(a, starts) for a in (qp.weight, qp.measure, size))
    noise = 8 * tolerances.FORCE_ROUNDING * size + qp.flat * length * (weight < qp.flat * length)
    error = float(((worst - noise) / np.maximum(weight, qp.flat * length + 1e-300)).max())
    if error > tolerances.STATIONARITY:
        raise SolveError(f"its answer is off the optimum by about {error:.1e} of the top speed")
