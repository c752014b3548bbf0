"""The horizon, at which a grid ends. See "2. Choose where the grid ends" in docs/method.md.

The car must be at rest at the horizon. It is right to stay so if P ≥ 0 at v = 0 from then on:

    αS(t) + v_max f(t) ≤ μ    for all later t.
"""

import numpy as np

from stopline.discrete import action, tolerances
from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array

# A horizon allows this many times the time needed to stop, so that the last cells are at rest.
STOPPING_MARGIN = 1.1
# The first horizon overlooks a rise of the density once the chance of a red has fallen to this
# share. Such a rise seldom matters, and `horizon_holds` finds it if it does.
UNLIKELY_RISE = 1e-3
# Between two knots a density is smooth, and nowhere this many times its mean.
MOST_PEAK_OVER_MEAN = 1e3
# The relative error of μ that the condition above allows for.
MULTIPLIER_ROUNDING = 1e-9


def first_horizon(problem: Problem) -> float:
    """A time by which the car should be at rest. `horizon_holds` checks it after the solve."""
    horizon = problem.latest_braking_time + STOPPING_MARGIN * slowing_time(problem)
    if not problem.law.non_increasing:
        # The car may wait, and set off again for a later peak of the density.
        horizon += _last_rise_or_atom(problem.law, problem.latest_braking_time)
    return min(float(horizon), last_time(problem))


def longer_horizon(problem: Problem, t: Array) -> float:
    """The horizon to try if a QP on the times `t` was too short: later by half of their span."""
    return min(float(t[-1] + (t[-1] - t[0]) / 2), last_time(problem))


def last_time(problem: Problem) -> float:
    """The longest horizon: q, or for a safe plan a time by which braking from q has ended."""
    if problem.safe:
        return problem.law.q + STOPPING_MARGIN * problem.top_speed / problem.beta
    return problem.law.q


def horizon_holds(problem: Problem, horizon: float, final_speed: float, multiplier: float) -> bool:
    """Whether a plan that is optimal up to `horizon` stays so if the car then stands still."""
    law = problem.law
    if horizon >= last_time(problem):
        return final_speed == 0 or not problem.safe
    if final_speed != 0:
        return False
    if _last_atom(law, multiplier / problem.alpha) >= horizon:
        return False
    return price_to_rest(problem, horizon, multiplier) <= multiplier * (1 + MULTIPLIER_ROUNDING)


def price_to_rest(problem: Problem, start: float, least: float) -> float:
    """The lowest price, from `least` up, at which P ≥ 0 at rest after `start`. Atoms aside."""
    t = _times_to_check(problem, start, least)
    break_even = action.break_even(problem, problem.law.survival(t), problem.law.density(t), 0.0)
    return float(max(break_even.max(), least))


def slowing_time(problem: Problem) -> float:
    """How long it takes to stop at the gentler of the two limits, from the latest braking point."""
    gentle = min(problem.alpha, problem.beta)
    speed = float(problem.fastest(problem.latest_braking_time))
    time_for_whole_distance = (2 * problem.distance / gentle) ** 0.5
    return min(speed / gentle, time_for_whole_distance)


def _times_to_check(problem: Problem, horizon: float, multiplier: float) -> Array:
    """The times from the horizon on at which it is most likely to pay to move."""
    law = problem.law
    if law.non_increasing:  # then αS + v_max f only falls
        return np.array([horizon])
    edges = np.append(horizon, knots_within(law, horizon, np.inf))
    # Leave out the far tail, whose panels have too little mass for v_max f to reach μ.
    most_mass = law.survival(edges[:-1])
    may_reach = MOST_PEAK_OVER_MEAN * problem.v_max * most_mass >= multiplier * np.diff(edges)
    last_panel = np.flatnonzero(may_reach).max(initial=0)
    edges = edges[: last_panel + 2]

    shares, _ = gauss_rule(law.gauss_points)
    within = edges[:-1] + shares * np.diff(edges)
    just_before = np.nextafter(edges[1:], 0)
    return np.concatenate([edges, just_before, within.ravel()])


def _last_rise_or_atom(law: Law, braking_time: float) -> float:
    """The last time at which the density rises or an atom comes, unless it is unlikely; or 0."""
    knots = law.knots
    survival = law.survival(np.append(braking_time, knots[:-1]))
    still_red = float(survival[0])
    likely = survival[1:] > UNLIKELY_RISE * still_red
    rising = np.diff(law.density(knots)) > 0
    last_rise = knots[1:][rising & likely].max(initial=0.0)
    return max(last_rise, _last_atom(law, still_red))


def _last_atom(law: Law, chance: float) -> float:
    """The last atom that is not negligible beside this chance of a red, or 0.

    It pays to be moving when any atom comes, but at a speed in proportion to its mass.
    """
    times, masses = law.atoms
    if not len(times):
        return 0.0
    mass_from_here = np.cumsum(masses[::-1])[::-1]
    return float(times[mass_from_here > tolerances.NEGLIGIBLE_ATOMS * chance].max(initial=0.0))
