"""The delay and the duality gap of cells that are far finer than the law, compiled by Numba.

The integrals are those of "The problem" and "The bounds" in docs/method.md. In a fine cell, S is
taken to be the cubic that has the values of S and f at both nodes. So a grid of a million cells
needs the law at its nodes alone, and no Gauss rule.

This module stays in the folder of `action`, whose formulas are compiled into its kernel.
"""

from typing import NamedTuple

import numpy as np

from stopline.discrete import action
from stopline.discrete.backends.compiling import call, compiled, subroutine
from stopline.discrete.grid_solution import GridSolution
from stopline.quantities.checks import Array, Mask

# A cell is fine if it takes at most this share of its panel, the time between two knots of the law.
# The cubic's error falls as the fourth power of that share.
FINE_CELL = 0.002
# S may fall by at most this many times that share within it, or the error in S would be large
# beside S itself, as it is near q.
MOST_FALL = 3
# Within a fine cell, f is within this share of the range of its values at the two nodes.
DENSITY_MARGIN = 0.01

gradient = subroutine(action.gradient)
action_change = subroutine(action.action_change)


class Car(NamedTuple):
    """The numbers of a `Problem`, in a form that Numba takes."""

    v0: float
    v_max: float
    alpha: float
    beta: float


class Point(NamedTuple):
    """The plan and the law at one time."""

    t: float
    v: float
    density: float
    survival: float


def integrate_fine_cells(solution: GridSolution, candidates: Mask) -> tuple[Mask, Array, float]:
    """Which of the `candidates` are fine, each one's part of the duality gap, and their delay.

    The parts are not yet divided by α v_max. The delay leaves out cells in which the car has come
    to rest for good.
    """
    problem = solution.problem
    line = solution.line
    # Where the density is constant between knots, the cubic is exact in a cell of any width.
    constant_density = problem.law.gauss_points <= 2
    return call(
        "the bounds for fine grids",
        _integrate,
        Car(problem.v0, problem.v_max, problem.alpha, problem.beta),
        float(solution.multiplier),
        (line.t, line.v, solution.qp.density, solution.qp.survival),
        solution.costate,
        np.array(problem.law.knots, float),
        np.inf if constant_density else FINE_CELL,
        line.rest,
        candidates,
    )


@subroutine
def _is_fine(start: Point, end: Point, panel_start: float, panel_end: float, share: float) -> bool:
    width = end.t - start.t
    narrow = end.t < panel_end and width <= share * (panel_end - panel_start)
    return narrow and start.density * width / share <= MOST_FALL * start.survival


@subroutine
def _stays_at_rest(car: Car, mu: float, start: Point, end: Point) -> bool:
    """Whether P ≥ 0 at v = 0 all through the cell."""
    most_density = (1 + DENSITY_MARGIN) * max(start.density, end.density)
    return gradient(car, mu, start.survival, most_density, 0.0) >= 0


@subroutine
def _stays_at_v_max(car: Car, mu: float, start: Point, end: Point) -> bool:
    """Whether v = v_max and P ≤ 0 all through the cell."""
    at_v_max = start.v == end.v == car.v_max
    return at_v_max and gradient(car, mu, end.survival, end.density, car.v_max) <= 0


@subroutine
def _cell_delay(car: Car, start: Point, end: Point) -> float:
    """∫ S (v_max − v) (1 − v′/α) dt, by the trapezoid rule with its end correction."""
    if start.v == car.v0 + car.alpha * start.t and end.v == car.v0 + car.alpha * end.t:
        return 0.0  # at full throttle, 1 − v′/α would be pure rounding
    width = end.t - start.t
    slope = (end.v - start.v) / width
    first_deficit = car.v_max - start.v
    last_deficit = car.v_max - end.v
    trapezoid = (start.survival * first_deficit + end.survival * last_deficit) / 2
    # How much the derivative of S (v_max − v) falls across the cell.
    bend = end.density * last_deficit - start.density * first_deficit
    bend += slope * (end.survival - start.survival)
    return (trapezoid + bend * width / 12) * width * (1 - slope / car.alpha)


@subroutine
def _middle(start: Point, end: Point) -> Point:
    """The middle of a cell, with the S and f of the cubic."""
    width = end.t - start.t
    survival = (start.survival + end.survival) / 2 + (end.density - start.density) * width / 8
    density = 1.5 * (start.survival - end.survival) / width - (start.density + end.density) / 4
    # In a very short cell that difference of S is mostly rounding.
    least = (1 - DENSITY_MARGIN) * min(start.density, end.density)
    most = (1 + DENSITY_MARGIN) * max(start.density, end.density)
    density = min(max(density, least), most)
    return Point(start.t + width / 2, (start.v + end.v) / 2, density, survival)


@subroutine
def _stationarity(car: Car, mu: float, at: Point, costate_slope: float) -> float:
    """max(−r δ − f δ²/2), over the moves δ that keep v + δ within its bounds."""
    residual = gradient(car, mu, at.survival, at.density, at.v) - costate_slope
    down = max(car.v0 - car.beta * at.t, 0.0) - at.v
    up = min(car.v0 + car.alpha * at.t, car.v_max) - at.v
    if residual <= -at.density * up:
        move = up
    elif residual >= -at.density * down:
        move = down
    else:
        move = -residual / at.density
    return -action_change(residual, at.density, move)


@subroutine
def _complementarity(car: Car, costate: float, slope: float) -> float:
    """α p⁺ + β p⁻ − p v′."""
    return max(costate * (car.alpha - slope), -costate * (car.beta + slope))


@compiled
def _integrate(
    car: Car,
    mu: float,
    nodes: tuple[Array, Array, Array, Array],
    costate: Array,
    knots: Array,
    share: float,
    rest: int,
    candidates: Mask,
) -> tuple[Mask, Array, float]:
    """`integrate_fine_cells`. `nodes` is (t, v, f, S), and the car rests from the node `rest` on.

    The duality gap takes the trapezoid rule on each half of a cell. Where the residual is linear
    there, that overstates it. On a singular arc the residual is a parabola, and the rule misses
    6%, which the duality gap's allowance covers.
    """
    t, v, f, s = nodes
    fine = np.zeros(len(costate), np.bool_)
    terms = np.zeros(len(costate))
    delay = 0.0
    lost_to_rounding = 0.0
    panel = 1
    for i in range(1, len(costate) - 1):
        if not candidates[i]:
            continue
        start = Point(t[i], v[i], f[i], s[i])
        end = Point(t[i + 1], v[i + 1], f[i + 1], s[i + 1])
        while panel < len(knots) and knots[panel] < start.t:
            panel += 1
        panel_end = knots[panel] if panel < len(knots) else np.inf
        if not _is_fine(start, end, knots[panel - 1], panel_end, share):
            continue
        fine[i] = True

        # Where the bound 0 or v_max is active all through the cell, there is nothing to add.
        if costate[i - 1] == costate[i] == costate[i + 1] == 0:
            if i >= rest and _stays_at_rest(car, mu, start, end):
                continue
            if _stays_at_v_max(car, mu, start, end):
                continue

        if i < rest:
            # Kahan's compensated sum, since a million terms would cost the last digits.
            term = _cell_delay(car, start, end) + lost_to_rounding
            lost_to_rounding = term - ((delay + term) - delay)
            delay += term

        width = end.t - start.t
        slope = (end.v - start.v) / width
        middle = _middle(start, end)
        total = 2 * _complementarity(car, costate[i], slope)
        # One half of the cell lies at node i, and the other at node i + 1. Around each node, p is
        # the straight line between the middles of the two cells there.
        for j in (i, i + 1):
            costate_slope = 2 * (costate[j] - costate[j - 1]) / (t[j + 1] - t[j - 1])
            costate_at_node = costate[j - 1] + costate_slope * (t[j] - t[j - 1]) / 2
            total += _complementarity(car, costate_at_node, slope)
            total += _stationarity(car, mu, middle, costate_slope)
            total += _stationarity(car, mu, Point(t[j], v[j], f[j], s[j]), costate_slope)
        terms[i] = max(total, 0.0) * width / 4
    return fine, terms, delay / car.v_max
