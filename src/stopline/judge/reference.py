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
# Two ways of building one number differ by a few roundings, which are below this share.
SAME_NUMBER = 1e-10
# Two ways of building one law differ by the error of a fit, which is below this chance.
SAME_CHANCE = 1e-8
# A law is probed at this many times within each of its panels.
PROBES = 5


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
    if surely_green(problem):  # only the start, at full throttle, then has any weight
        return t <= min(law.resolved_until, problem.latest_braking_time / 2)
    if law.non_increasing:
        return t <= law.q
    atom_times, _ = law.atoms
    likely = law.density(t) >= DECISIVE * _density_scale(law)
    return likely | np.isin(t, atom_times) | (t == 0)


def is_unique(reference: Solution) -> bool:
    """Whether no other plan is as good as this optimum, while the light may be red."""
    p = reference.problem
    if p.energy_price or surely_green(p):
        return False
    t = _probes(p.law)
    # Even a car that never moves is probed once.
    moving = t < max(reference.end_time, 2 * t[0])
    return bool(decided(p, t[moving]).all())


def require_same_problem(first: Problem, second: Problem, what: str) -> None:
    """Raise unless two problems are one, however their laws were built."""
    for name in (*CAR, "safe", *EXTENSIONS):
        one = getattr(first, name)
        other = getattr(second, name)
        if not _same_number(one, other):
            raise InvalidProblem(f"{what}: {name} is {one} in one and {other} in the other")
    difference = _difference(first.law, second.law)
    if difference is not None:
        raise InvalidProblem(f"{what}: {difference} ({first.law} and {second.law})")


def _density_scale(law: Law) -> float:
    """The density beside which others count as low: usually the greatest one."""
    if law.unbounded_at:
        return 1 / law.mean
    peak = float(law.density(_probes(law)).max(initial=0.0))
    # If atoms hold nearly all of the law, even the greatest density is low.
    return max(peak, DECISIVE / law.mean)


def _same_number(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=SAME_NUMBER)


def _difference(one: Law, other: Law) -> str | None:
    """How two laws differ, in words, or None if they do not."""
    if one is other:
        return None
    if not _same_number(one.q, other.q):
        return f"the laws end at {one.q:.12g} and at {other.q:.12g}"
    t = _probes(one, other)
    ours = one.survival(t)
    theirs = other.survival(t)
    worst = np.abs(ours - theirs).argmax()
    if abs(ours[worst] - theirs[worst]) <= SAME_CHANCE:
        return None
    return (
        f"the laws differ, with chances {ours[worst]:.9g} and {theirs[worst]:.9g} "
        f"that the light is red at t = {t[worst]:.6g}"
    )


def _probes(*laws: Law) -> Array:
    """Rising times within every panel of these laws, clear of the jumps at its ends."""
    knots = np.unique(np.concatenate([law.knots for law in laws]))
    wide = np.diff(knots) > SAME_NUMBER * knots[1:]
    with_ends = np.linspace(knots[:-1][wide], knots[1:][wide], PROBES + 2, axis=1)
    return with_ends[:, 1:-1].ravel()
