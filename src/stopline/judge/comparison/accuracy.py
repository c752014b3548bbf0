"""What difference the accuracy of two solutions explains, and when it explains too much."""

import numpy as np

from stopline.checks import Array
from stopline.problem import Problem
from stopline.solution import Solution
from stopline.unhindered import surely_green

# Accuracy of an exact solution: as a share of v_max, and of the delay.
EXACT_ACCURACY = 1e-9
# Speeds further apart than this share of v_max are visibly different, whatever a grid excuses.
VISIBLE = 1e-2
# Grids that excuse this share of v_max would pass almost any answer.
VACUOUS = 0.5
# An estimate of an error is no bound, so it is widened.
ESTIMATE_ALLOWANCE = 3


def accuracy(solution: Solution) -> float:
    """The error in speed, over v_max, that a solution may have."""
    if solution.grid is None:
        return EXACT_ACCURACY
    if solution.tol is not None:
        return solution.tol
    return grid_accuracy(solution.problem, solution.grid)


def delay_disagreements(one: Solution, other: Solution) -> list[str]:
    """A sentence if the delay of `one` is below the lower bound of `other`, and else none."""
    least = other.delay_bounds[0]
    if one.delay_bounds[1] >= least * (1 - EXACT_ACCURACY):
        return []
    return [
        f"the delay from {one.solver}, {one.expected_delay:.10g}, is below the least "
        f"possible according to {other.solver}, {least:.10g}"
    ]


def cost_disagreements(one: Solution, other: Solution) -> list[str]:
    """The same for cars whose bounds say little, so that the estimates of the errors must do."""
    if one.cost_error_estimate is None or other.cost_error_estimate is None:
        return []
    allowed = ESTIMATE_ALLOWANCE * (one.cost_error_estimate + other.cost_error_estimate)
    if one.expected_cost >= other.expected_cost * (1 - EXACT_ACCURACY) - allowed:
        return []
    return [
        f"the costs, {one.expected_cost:.10g} and {other.expected_cost:.10g}, differ by more "
        f"than the {allowed:.2e} that their estimated errors explain"
    ]


def why_inconclusive(first: Solution, second: Solution, error: float) -> str | None:
    """Why the lack of a disagreement proves little, if it does."""
    p, (finer, coarser) = first.problem, sorted((first, second), key=accuracy)
    if surely_green(p):
        return (
            "the light is all but surely green before the car must brake. No QP is then solved, "
            "so the delays agree, but the ways of slowing down are not compared"
        )
    allowed = accuracy(finer) + accuracy(coarser)
    delays = abs(first.expected_delay - second.expected_delay)
    if error > VISIBLE:
        seen = f"the speeds differ by {error:.1%} of v_max"
    elif delays > VISIBLE * p.v_max / p.alpha:
        seen = f"the delays differ by {delays:.3g} s"
    elif accuracy(finer) > VISIBLE:
        seen = "neither solution is fine enough to test the other"
    elif allowed >= VACUOUS:
        seen = "almost any answer would pass"
    else:
        return None
    remedy = "a smaller tol" if coarser.tol else "more cells, or a tol"
    return (
        f"{seen}. With {coarser.cells:,} cells, speeds may differ by {allowed:.1%} of v_max, "
        f"which is too coarse to tell. Use {remedy}"
    )


def grid_accuracy(p: Problem, grid: Array) -> float:
    """The error in speed, over v_max, that a fixed grid explains."""
    # A kink can be misplaced by a cell, and the slopes on its two sides differ by α + β at most.
    return (p.alpha + p.beta) * float(np.diff(grid).max()) / p.v_max
