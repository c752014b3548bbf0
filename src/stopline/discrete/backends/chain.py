"""The QP of any law, solved exactly by a recursion along the grid.

For one value of the volume's dual the QP is a chain: a convex cost at each node, and limits between
neighbours. `chain_pass` solves that, and `chain_kernel` finds the dual that meets the volume.
"""

import numpy as np

from stopline.discrete.qp import QP, Answer


def run(qp: QP) -> Answer:
    """An optimum with its duals, not yet verified."""
    from stopline.discrete.backends import chain_kernel, compiling  # Numba is slow to import

    nodes = qp.weight, qp.linear, qp.measure, qp.low, qp.high, qp.drop, qp.climb
    # The kernel fills arrays that it is given: if it returned them, Ctrl-C would break in Numba.
    x, links = np.empty(len(qp.weight)), np.empty(len(qp.fall))
    # NumPy asks for large pages, which makes a long grid's work space quicker to touch.
    space = np.empty((4, len(x))), np.empty((2 * len(x), 3))
    nu = compiling.call(
        "the solver chain", chain_kernel.solve, nodes, qp.volume, qp.rounding, x, links, *space
    )
    return Answer(x, links, nu)
