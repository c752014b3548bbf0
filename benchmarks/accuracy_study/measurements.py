"""Hold the solvers to their promises on random problems."""

from dataclasses import dataclass

import numpy as np

from stopline.exact.ironing import ironed_path
from stopline.judge.timed import timed_solve
from stopline.laws import Exponential, Uniform
from stopline.solution import Solution

# The chance of a red at the latest braking time, below which a light counts as far.
FAR_LIGHT = np.exp(-10.0)


@dataclass(frozen=True)
class Check:
    """One solve against the exact solution. `error` is max |v − v*| / v_max."""

    setting: str
    solver: str
    refusal: str = ""
    cells: int = 0
    seconds: float = 0.0
    error: float = np.nan
    allowed: float = np.nan
    estimate: float | None = None
    bounds_width: float = np.nan
    enclosed: bool = True
    same_pattern: bool = False
    disagreement: str = ""


def check(
    exact: Solution, solver: str, cells: int | None = None, tol: float | None = None
) -> Check:
    """Solve the problem of `exact` as a QP, and measure the answer against it."""
    setting = f"{cells} cells" if cells else f"tol {tol:g}"
    timed = timed_solve(exact.problem, exact, cells=cells, tol=tol, solver=solver)
    solution, comparison = timed.solution, timed.comparison
    if solution is None or comparison is None:
        return Check(setting, solver, str(timed.failure))
    lower, upper = solution.delay_bounds
    return Check(
        setting=setting,
        solver=solver,
        cells=solution.cells or 0,
        seconds=timed.seconds,
        error=comparison.velocity_error,
        allowed=tol or comparison.velocity_tolerance,
        estimate=solution.error_estimate,
        bounds_width=upper - lower,
        enclosed=lower <= exact.expected_delay <= upper,
        same_pattern=comparison.same_pattern,
        disagreement="; ".join(comparison.disagreements),
    )


def ironing_error(exact: Solution) -> float | None:
    """max |v − v*| / v_max of ironing against a closed form, or None if the law has none."""
    p = exact.problem
    if not isinstance(p.law, Uniform | Exponential):
        return None
    edges = [*(phase.start for phase in exact.phases), min(1.1 * exact.end_time, p.law.q)]
    t = np.linspace(edges[:-1], edges[1:], 500).ravel()
    return float(np.abs(ironed_path(p).velocity(t) - exact.velocity(t)).max() / p.v_max)


def is_far(exact: Solution) -> bool:
    """Whether a red that still matters is less likely than e^−10."""
    p = exact.problem
    return bool(0 < p.law.survival(p.latest_braking_time) < FAR_LIGHT)
