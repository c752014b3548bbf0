"""A claim with its verdict, and the measurements that several claims share."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from stopline.errors import SolveError
from stopline.laws import Exponential
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.solving import solve
from stopline.studies.paper import EXAMPLE, Order

# The QP is solved to this share of v_max.
TOL = 1e-6
# Speeds agree within this share of v_max: a switch is read off two lines, each good to TOL.
SAME_SPEED = 10 * TOL
# Slopes, forces and times are differences of speeds, so they agree less closely, relatively.
SAME_DERIVED = 1e-3


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, how it was tested, what was measured, and whether it holds.

    `correction` is given only if a corrected statement passed the same test.
    """

    statement: str
    test: str
    measured: str
    holds: bool
    correction: str | None = None

    @property
    def explained(self) -> bool:
        """Whether the statement holds, as printed or as corrected."""
        return bool(self.holds or self.correction)

    @property
    def verdict(self) -> str:
        """``"confirmed"``, ``"slip: ..."`` with the correction, or ``"not confirmed"``."""
        if self.holds:
            return "confirmed"
        return f"slip: {self.correction}" if self.correction else "not confirmed"


@lru_cache(maxsize=256)
def optimum(problem: Problem, solver: str = "pava") -> Solution:
    """The QP's answer, which owes nothing to the paper's formulas."""
    return solve(problem, tol=TOL, solver=solver)


def named(pattern: Order) -> str:
    """A pattern as words."""
    return ", ".join(pattern)


def with_rate(rate: float, **changes: Any) -> Problem:
    """The paper's example with another λ, and other changes."""
    return replace(EXAMPLE, law=Exponential(rate), **changes)


def switch_velocity(problem: Problem, solver: str = "pava") -> float:
    """The QP's v_c. It is NaN, which passes no test, if the QP has no such switch."""
    return optimum(problem, solver).switch_velocity or np.nan


def times_in(solution: Solution, kind: str, count: int = 41) -> Array:
    """Even times inside each phase of one kind, clear of its ends: a row for each phase."""
    shares = np.linspace(0.02, 0.98, count)
    rows = [p.start + shares * p.duration for p in solution.phases if p.kind == kind]
    if not rows:
        raise SolveError(f"no {kind} phase to measure: the QP found {named(solution.pattern)}")
    return np.array(rows)


def el_slopes(solution: Solution) -> tuple[Array, Array, Array]:
    """Times, speeds and slopes along the first Euler–Lagrange arc, by central differences."""
    t = times_in(solution, "el")[0]
    v = solution.velocity(t)
    return t[1:-1], v[1:-1], np.gradient(v, t)[1:-1]


def steepest_speed(problem: Problem) -> float:
    """v_β from the QP: an Exponential arc's slope is linear in its speed, so extend it to −β."""
    _, v, slope = el_slopes(optimum(problem))
    return float(np.polyval(np.polyfit(slope, v, 1), -problem.beta))
