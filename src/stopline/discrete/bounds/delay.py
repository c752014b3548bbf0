"""A solution's delay, and the bounds on the least one. See "The bounds" in docs/method.md."""

from stopline.discrete import tolerances
from stopline.discrete.bounds.duality_gap import DualityGap
from stopline.discrete.grid_solution import GridSolution
from stopline.trajectory import expected_delay


def delay_and_bounds(
    solution: GridSolution, duality_gap: DualityGap
) -> tuple[float, tuple[float, float]]:
    """The trajectory's own delay, and a lower and an upper bound on the least possible."""
    delay = expected_delay(solution.problem, solution.line, ~duality_gap.fine)
    delay = max(delay + duality_gap.fine_delay, 0.0)
    allowance = tolerances.DELAY_ALLOWANCE * delay + _price_of_rounding(solution)
    lower = max(delay - duality_gap.total - allowance, 0.0)
    return delay, (lower, delay + allowance)


def _price_of_rounding(solution: GridSolution) -> float:
    """The delay that the rounding in the distance is worth, at the price μ."""
    problem = solution.problem
    qp = solution.qp
    distance = 2 * qp.residual_rounding * qp.speed_unit * qp.time_unit
    return solution.multiplier * distance / (problem.alpha * problem.v_max)
