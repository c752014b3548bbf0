"""The QP of a non-increasing density, solved exactly in linear time.

In terms of the level x + cumsum(fall), the braking limit says that the level never falls, and the
acceleration limit binds only as the upper wall. That leaves a bounded isotonic regression for each
value of the volume's dual, and a root search on that dual.
"""

import numpy as np

from stopline.discrete.qp import QP, Answer


def run(qp: QP) -> Answer:
    """The optimum with its duals, not yet verified."""
    from stopline.discrete.backends import compiling, pava_kernel  # Numba is slow to import

    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x, links = np.zeros(len(qp.weight)), np.zeros(len(qp.fall))
    return Answer(
        x, links, compiling.call("the solver pava", pava_kernel.solve, nodes, qp.volume, x, links)
    )
