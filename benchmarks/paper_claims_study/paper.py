"""Lists and formulas as they are printed in the paper, to be put to the test.

Transcribed from Márton Balázs, Edward Crane and Alexander Tallis, *The fastest way through a
traffic light*. No solver uses them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.studies.paper import Order, asymptote, orders

# The switch velocity and the destination L of the running example.
SWITCH_VELOCITY = 86.94
DESTINATION = 4000.0

# The seventeen orders of the phases of positive speed. A final stop may follow.
PAPER_ORDERS = orders(
    "alpha, alpha beta, alpha el beta, alpha vmax el beta, alpha el, alpha vmax el, "
    "alpha vmax beta, alpha vmax, beta, beta el beta, beta el, vmax el beta, vmax el, vmax beta, "
    "vmax, el beta, el"
)
# Orders that need an Euler–Lagrange curve steeper than β.
BOXED = orders(
    "alpha beta, alpha el beta, alpha vmax el beta, alpha vmax beta, beta el beta, "
    "vmax el beta, vmax beta, el beta"
)
# The two lists after the structure theorem, each under the length that the text gives it.
COUNTED_LISTS = {
    10: orders(
        "alpha beta, alpha el, alpha vmax el, alpha vmax beta, beta, beta el, vmax el, "
        "vmax beta, el"
    ),
    4: orders("alpha el beta, alpha vmax el beta, beta el beta, vmax el beta, el beta"),
}
UNIFORM_REGIONS = orders("alpha el, alpha vmax el")
UNIFORM_ORDERINGS = 15
# The λ in the caption of the diagram for v_β ≤ 0.
GENTLE_CAPTION_RATE = 0.1


def order(pattern: Sequence[str]) -> Order:
    """A pattern less its final stop."""
    kinds = tuple(pattern)
    return kinds[:-1] if kinds[-1:] == ("stop",) else kinds


def in_paper(pattern: Sequence[str]) -> bool:
    """Whether a pattern, less its final stop, is one of the paper's seventeen orders.

    >>> in_paper(("vmax", "el", "beta", "stop")), in_paper(("el", "beta", "el", "stop"))
    (True, False)
    """
    return order(pattern) in PAPER_ORDERS


def switch_function(car: Problem, rate: float, v: ArrayLike) -> Array:
    """𝓕(v), whose positive root is the switch velocity."""
    v, k = np.asarray(v, dtype=float), car.beta + rate * asymptote(car, rate)
    return (-(rate**2) * v**2 + rate * k * v) / car.beta + np.expm1(-rate * v / car.beta) * k


def switch_derivative(car: Problem, rate: float, v_c: float) -> float:
    """dv_c/dt_c along the trajectories vmax, el, beta of one volume."""
    gap = rate * (asymptote(car, rate) - v_c)
    return -car.beta * car.v_max * gap / (car.beta * (car.v_max - v_c) + gap * v_c)


def pressure(problem: Problem, B: float, t: Array, v: Array) -> Array:
    """P_B(t, v) = −(v_max − v) f + αF + B."""
    law = problem.law
    return -(problem.v_max - v) * law.density(t) + problem.alpha * (1 - law.survival(t)) + B


def el_slope(alpha: float, B: float, f: Array, f_dot: Array, F: Array) -> Array:
    """The slope of an Euler–Lagrange curve, from the assumption before the structure theorem."""
    return f_dot * (B + F) / f**2 - alpha


def time_to_go(car: Problem, L: float, x: Array, v: Array) -> Array:
    """k(x, v): the time from the moment of green to the destination."""
    return (car.v_max - v) ** 2 / (2 * car.alpha * car.v_max) + (L - x) / car.v_max


def gentle_legend_boundary(car: Problem, rate: float, v0: float) -> float:
    """Where v_max is just reached, according to the legend of the diagram for v_β ≤ 0."""
    A, top = asymptote(car, rate), car.v_max
    return float((top**2 - v0**2) / (2 * car.alpha) + A / rate * np.log((A - top) / A) - top / rate)
