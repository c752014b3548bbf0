"""The optimum that a trajectory is held against, and what it can settle."""

import math
from contextlib import suppress

import numpy as np

from stopline.discrete.tolerances import DECISIVE
from stopline.errors import InvalidProblem, SolveError
from stopline.exact import solve_exact
from stopline.laws import Law
from stopline.problem import CAR, EXTENSIONS, Problem, require_papers_car, require_problem
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import Array, Mask
from stopline.solution import Solution
from stopline.solving import solve

# A hundred times finer than the default of `solve`, so that the reference's own error is not seen.
REFERENCE_TOL = 1e-6
# Two ways of building one number differ by a few roundings, and of one law by the error of a fit.
SAME_NUMBER, SAME_CHANCE = 1e-10, 1e-8


def second_opinion(problem: Problem) -> Solution:
    """The optimum without CVXPY: exact where that solver applies, else chain at a tight `tol`."""
    require_papers_car(require_problem(problem), "a second opinion")
    if problem.law.non_increasing:
        with suppress(SolveError):
            return solve_exact(problem)
    with suppress(SolveError):
        return solve(problem, solver="chain", tol=REFERENCE_TOL)
    return solve(problem, solver="chain")


def best_known(problem: Problem) -> Solution:
    """The most accurate solution that stopline has for any car."""
    return solve(problem) if problem.extensions else second_opinion(problem)


def decided(problem: Problem, t: Array) -> Mask:
    """The times at which the delay fixes the best speed, so that two good plans must share it."""
    law = problem.law
    if surely_green(problem):
        return t <= min(law.resolved_until, problem.latest_braking_time / 2)
    if law.non_increasing:
        return t <= law.q
    # The likeliest moment sets the scale, unless there is none or atoms hold nearly all of the law.
    peak = 1 / law.mean if law.unbounded_at else float(law.density(_probes(law)).max(initial=0.0))
    scale = max(peak, DECISIVE / law.mean)
    return (law.density(t) >= DECISIVE * scale) | np.isin(t, law.atoms[0]) | (t == 0)


def is_unique(reference: Solution) -> bool:
    """Whether no other plan is as good as this optimum, while the light may be red."""
    p = reference.problem
    if p.energy_price or surely_green(p):
        return False
    t = _probes(p.law)
    return bool(decided(p, t[t < max(reference.end_time, t[0] * 2)]).all())


def require_same_problem(first: Problem, second: Problem, what: str) -> None:
    """Raise unless two problems are one, however their laws were built."""
    for name in (*CAR, "safe", *EXTENSIONS):
        one, other = getattr(first, name), getattr(second, name)
        if one != other and (
            None in (one, other) or not math.isclose(one, other, rel_tol=SAME_NUMBER)
        ):
            raise InvalidProblem(f"{what}: {name} is {one} in one and {other} in the other")
    if difference := _difference(first.law, second.law):
        raise InvalidProblem(f"{what}: {difference} ({first.law} and {second.law})")


def _difference(one: Law, other: Law) -> str | None:
    if one is other:
        return None
    if not math.isclose(one.q, other.q, rel_tol=SAME_NUMBER):
        return f"the laws end at {one.q:.12g} and at {other.q:.12g}"
    t = _probes(one, other)
    ours, theirs = one.survival(t), other.survival(t)
    i = np.abs(ours - theirs).argmax()
    if abs(ours[i] - theirs[i]) <= SAME_CHANCE:
        return None
    return (
        f"the laws differ, with chances {ours[i]:.9g} and {theirs[i]:.9g} "
        f"that the light is red at t = {t[i]:.6g}"
    )


def _probes(*laws: Law) -> Array:
    """Rising times within every panel of these laws, clear of the jumps at its ends."""
    knots = np.unique(np.concatenate([law.knots for law in laws]))
    wide = np.diff(knots) > SAME_NUMBER * knots[1:]
    inside = np.linspace(knots[:-1][wide], knots[1:][wide], 7, axis=1)[:, 1:-1]
    return inside.ravel()
