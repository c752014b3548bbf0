"""The isobar, and the integral of P along a line of full braking, for many prices at once.

A line of full braking has a constant *level* u = v + βt. docs/method.md derives the integral under
"The switching curve".
"""

import numpy as np

from stopline.laws.quadrature import integrate
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices

# Quadrature keeps the digits of a short stretch of braking, where the terms of the closed form
# cancel. Across more of the law's knots than this, it would be slow.
FEW_KNOTS = 8


def price_through(problem: Problem, t: Array, v: Array | float) -> Array:
    """The price of the isobar through each point: μ = αS + f (v_max − v)."""
    law = problem.law
    return problem.alpha * law.survival(t) + law.density(t) * (problem.v_max - v)


def isobar_speed(problem: Problem, t: Array, price: Array) -> Array:
    """The speed on the isobar of each price, clipped to the range from 0 to v_max."""
    law = problem.law
    with np.errstate(divide="ignore", over="ignore"):
        v = problem.v_max + (problem.alpha * law.survival(t) - price) / law.density(t)
    return np.clip(v, 0.0, problem.v_max)


def net_pressure(problem: Problem, price: Array, level: Array, start: Array, end: Array) -> Array:
    """∫ P dt / μ along the line of each level, from `start` to `end`."""
    knots = problem.law.knots
    short = knots.searchsorted(end) - knots.searchsorted(start) <= FEW_KNOTS
    long = ~short
    net = np.empty(len(start))
    if short.any():
        net[short] = _by_quadrature(problem, price[short], level[short], start[short], end[short])
    if long.any():
        net[long] = _by_parts(problem, price[long], level[long], start[long], end[long])
    return net


def _by_quadrature(problem: Problem, price: Array, level: Array, start: Array, end: Array) -> Array:
    def pressure(t: Array, line: Indices) -> Array:
        return 1 - price_through(problem, t, level[line] - problem.beta * t) / price[line]

    return integrate(problem.law, pressure, start, end)


def _by_parts(problem: Problem, price: Array, level: Array, start: Array, end: Array) -> Array:
    """∫ P dt = μ (end − start) − (α + β) ∫ S dt + [S (v_max − v)]."""
    p = problem

    def boundary_term(t: Array) -> Array:
        return p.law.survival(t) * (p.v_max - level + p.beta * t)

    area = p.law.excess(start) - p.law.excess(end)
    terms_of_law = boundary_term(end) - boundary_term(start) - (p.alpha + p.beta) * area
    return end - start + terms_of_law / price
