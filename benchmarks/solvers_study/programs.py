"""The two quadratic programs of the comparison, as the matrices that every rival gets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import stopline as sl
from stopline.discrete.backends.cvxpy_scaling import scales
from stopline.discrete.grid import first_horizon, uniform_grid
from stopline.discrete.qp import QP
from stopline.quantities.checks import Array


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise zᵀPz / 2 + qᵀz, with lower ≤ Az ≤ upper and floor ≤ z ≤ ceiling.

    `start` is feasible, and `speeds` turns any z into the speeds on the whole grid.
    """

    P: sparse.csc_matrix
    q: Array
    A: sparse.csc_matrix
    lower: Array
    upper: Array
    floor: Array
    ceiling: Array
    start: Array
    speeds: Callable[[Array], Array]

    def all_rows(self) -> tuple[sparse.csr_matrix, Array, Array]:
        """(A, lower, upper) with a row for each bounded variable, for solvers without bounds."""
        bounded = np.isfinite(self.floor) | np.isfinite(self.ceiling)
        rows = sparse.vstack([self.A, sparse.eye(len(self.q), format="csr")[bounded]], "csr")
        lower = np.append(self.lower, self.floor[bounded])
        return rows, lower, np.append(self.upper, self.ceiling[bounded])


def shared_grid(problem: sl.Problem, cells: int) -> Array:
    """The nodes that every entrant gets: those on which ``solve(problem, cells=cells)`` starts."""
    return uniform_grid(problem, first_horizon(problem), cells)


def node_speeds(problem: sl.Problem, qp: QP, x: Array) -> Array:
    """The QP's variables as speeds on its whole grid, with nothing clipped or repaired."""
    speeds = np.empty(len(qp.grid))
    speeds[: qp.first] = problem.fastest(qp.grid[: qp.first])
    np.multiply(x, qp.speed_unit, out=speeds[qp.first :])
    return speeds


def presolved(problem: sl.Problem, qp: QP, by_grid: bool = True) -> Program:
    """Our own QP. Its first speed is fixed, so that becomes the bounds of the second.

    With `by_grid` the variables and rows are scaled as `solve` scales them for CVXPY. Otherwise
    they are left alone, and only the cost is multiplied by their number, to make it of order one.
    """
    n = len(qp.weight) - 1
    node, cell, cost = np.ones(n), np.ones(n - 1), n
    if by_grid:
        (node, cell), cost = (factors[1:] for factors in scales(qp)), 1
    steps = sparse.diags([-cell / node[:-1], cell / node[1:]], [0, 1], shape=(n - 1, n))
    return Program(
        P=sparse.diags(cost * qp.weight[1:] / node**2, format="csc"),
        q=cost * (qp.linear - qp.weight)[1:] / node,
        A=sparse.vstack([steps, sparse.csr_matrix(qp.measure[1:] / node)], format="csc"),
        lower=np.append(-cell * qp.fall[1:], -np.inf),
        upper=np.append(cell * qp.rise[1:], qp.distance),
        floor=node * np.append(qp.low[1], np.zeros(n - 1)),
        ceiling=node * np.append(qp.high[1], np.ones(n - 1)),
        start=node * qp.low[1:],
        speeds=lambda z: node_speeds(problem, qp, np.append(qp.high[0], z / node)),
    )


def first_written(model: sl.Model) -> Program:
    """The model's own CVXPY problem, unchecked and unscaled, as CVXPY compiles it."""
    data, _, _ = model.program().get_problem_data("OSQP")
    assert len(data["q"]) == len(model.t), "the speeds are the model's only variables"
    free = np.full(len(model.t), np.inf)
    return Program(
        P=sparse.csc_matrix(data["P"]),
        q=data["q"],
        A=sparse.csc_matrix(sparse.vstack([data["A"], data["F"]])),
        lower=np.append(data["b"], np.full(len(data["G"]), -np.inf)),
        upper=np.append(data["b"], data["G"]),
        floor=-free,
        ceiling=free,
        start=model.problem.slowest(model.t),
        speeds=np.asarray,
    )
