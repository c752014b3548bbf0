"""The units in which a general solver gets the QP, and the way back from them.

Solvers measure their errors by sums of squares. Unscaled, a short cell would count as much as a
long one, and its limit on the step next to nothing, so each finer grid would need more iterations.
So each speed is multiplied by √w and each step divided by √h, which makes those sums integrals over
time. See "4. Solve" in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from stopline.discrete.qp import QP, Answer
from stopline.quantities.checks import Array

# How much a limit on the slope counts beside one on the speed. Measured: 0.03 to 0.15 serve OSQP.
SLOPE_SCALE = 0.07


@dataclass(frozen=True)
class Coefficients:
    """The terms of `cvxpy_model.model`, scaled.

    The `QP` has made two changes that leave the optimum where it is. Its deficits count from the
    greatest speed that the car can reach, should that be below v_max. And since the distance
    binds, a multiple of the distance is taken off the action. Both go into `w_alpha_s`.
    """

    w: Array
    w_f: Array
    w_alpha_s: Array
    v_max: Array
    alpha_h: Array
    beta_h: Array
    overrun_at_v_max: float
    difference: sparse.csc_array
    step_from_v0: Array


def scales(qp: QP) -> tuple[Array, Array]:
    """The factor of each node's speed, and that of each cell's step."""
    measure = np.append(qp.measure[1], qp.measure[1:])  # the fixed first node has none of its own
    return np.sqrt(measure), SLOPE_SCALE / np.sqrt(qp.fall)


def coefficients(qp: QP) -> Coefficients:
    """The QP in the scaled deficits u = (1 − x) √w of the nodes after the first."""
    node, cell = scales(qp)
    node = node[1:]
    step_from_v0 = np.zeros(len(cell))
    step_from_v0[0] = cell[0] * (1 - qp.high[0])
    return Coefficients(
        w=qp.measure[1:] / node,
        w_f=qp.weight[1:] / node**2,
        w_alpha_s=-qp.linear[1:] / node,
        v_max=node,
        alpha_h=cell * qp.rise,
        beta_h=cell * qp.fall,
        overrun_at_v_max=float(qp.measure.sum() - qp.distance),
        difference=_difference(node, cell),
        step_from_v0=step_from_v0,
    )


def unscaled(qp: QP, u: Array, alpha_duals: Array, beta_duals: Array, nu: float) -> Answer:
    """The QP's answer, from the model's deficits and the duals of three of its constraints."""
    node, cell = scales(qp)
    x = np.append(qp.high[0], 1 - u / node[1:])
    return Answer(x, (alpha_duals - beta_duals) * cell, nu)


def _difference(node: Array, cell: Array) -> sparse.csc_array:
    """The matrix from deficits to steps. A deficit lowers one step, and lifts the next."""
    n = len(cell)
    diagonals = [-cell / node, cell[1:] / node[:-1]]
    return sparse.diags_array(diagonals, offsets=[0, -1], shape=(n, n), format="csc")
