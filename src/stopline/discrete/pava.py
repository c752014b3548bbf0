"""The QP of a non-increasing density, solved exactly in linear time.

In terms of the level x + cumsum(fall), the braking limit says that the level never falls, and the
acceleration limit binds only as the upper wall. That leaves a bounded isotonic regression for each
value of the volume's dual, and a root search on that dual.
"""

from stopline.discrete.qp import QP, Answer


def run(qp: QP) -> Answer:
    """The optimum with its duals, not yet verified."""
    from stopline.discrete import pava_kernel  # Numba is slow to import

    drop = (qp.t - qp.t[0]) * (qp.fall[0] / (qp.t[1] - qp.t[0]))
    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, drop
    return Answer(*pava_kernel.solve(nodes, qp.volume))
