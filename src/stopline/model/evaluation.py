"""The true delay and braking loss of a speed profile, for any car. Nothing here needs CVXPY."""

from dataclasses import dataclass

import numpy as np

from stopline.checks import Array, Indices
from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, knots_within, points_for
from stopline.model.curve import Curve
from stopline.polyline import Polyline
from stopline.problem import Problem

# D is no polynomial for the further cars, so a profile is cut into at least this many pieces.
FEWEST_PIECES = 512
# A corner between straight lines stands for a bend only if it cuts off less than this share of
# v_max. Otherwise long cells would excuse any jump in acceleration.
WIDEST_BEND = 0.01


@dataclass(frozen=True, eq=False)
class Points:
    """Times `t` in given cells, with weights that give E[g(T)] and ∫ S g dt as sums over g(t)."""

    t: Array
    cell: Indices
    chance: Array
    red: Array

    @classmethod
    def of(cls, law: Law, grid: Array, cuts: Array | tuple[()] = ()) -> "Points":
        """Gauss points between the nodes, the `cuts` and the law's knots, and the law's atoms."""
        end = min(grid[-1], law.q)
        edges = np.unique(np.concatenate([grid, cuts, knots_within(law, 0.0, end)]).clip(0, end))
        widths, knots = np.diff(edges), np.append(law.knots, np.inf)
        panels = np.diff(knots)[knots.searchsorted(edges[:-1], "right") - 1]
        nodes, weights = gauss_rule(max(points_for(law, float((widths / panels).max())), 3))
        t, dt = (edges[:-1] + nodes * widths).T.ravel(), np.outer(widths, weights).ravel()
        times, masses = (part[law.atoms[0] <= end] for part in law.atoms)
        chance = np.append(dt * law.density(t), masses)
        red, t = np.append(dt * law.survival(t), 0 * masses), np.append(t, times)
        return cls(t, np.clip(grid.searchsorted(t) - 1, 0, len(grid) - 2), chance, red)


def evaluate(problem: Problem, t: Array, v: Array) -> tuple[float, float]:
    """The expected delay and the braking loss of straight lines between speeds `v` at times `t`.

    Times rise strictly from 0, and after the last the car stands still. No limit is checked. At
    the green, a car with a jerk limit has the slope of the line as its acceleration.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=150, v0=15, v_max=15, alpha=2, beta=4)
    >>> delay, loss = evaluate(problem, np.array([0.0, 20.0]), np.array([15.0, 0.0]))
    >>> round(delay, 6), round(loss, 6)
    (24.027778, 100.0)
    """
    return evaluate_curve(problem, Curve.straight(np.asarray(t, float), np.asarray(v, float)))


def evaluate_curve(problem: Problem, curve: Curve) -> tuple[float, float]:
    """The expected delay and the braking loss of a curve."""
    p, law, end = problem, problem.law, min(float(curve.t[-1]), problem.law.q)
    turns = np.flatnonzero(curve.first * curve.last < 0)
    share = curve.first[turns] / (curve.first - curve.last)[turns]
    cuts = np.append(
        curve.t[turns] + share * curve.widths[turns], np.linspace(0, end, FEWEST_PIECES)
    )
    at = Points.of(law, curve.t, cuts)
    v, a = curve.velocity(at.t).clip(0.0, p.v_max), curve.acceleration(at.t)
    loss = float(at.red @ np.maximum(-v * a, 0.0))
    if not (p.jerk or p.speeding.fade):
        return Polyline(curve.t, curve.v).expected_delay(p), loss
    lost = at.red @ (p.v_max - v) + at.chance @ (p.speeding.lag(p.v_max - v, a) - p.lag)
    lost += law.survival(end) * (p.speeding.lag(p.v_max) - p.lag)
    return max(float(lost / p.v_max + law.excess(end)), 0.0), loss


def jerk_excess(problem: Problem, t: Array, v: Array) -> Array:
    """For each sample, by how much speed the corner there is sharper than the jerk limit allows.

    Samples obey the limit if no entry is positive, apart from rounding. A curve within the limit
    changes the slope between two cells by at most jerk × their mean width. The slope is 0 before
    the start, and after an end at rest. A corner must also be small enough to stand for a bend.

    Examples
    --------
    >>> from stopline import Uniform
    >>> car = Problem(law=Uniform(60), distance=150, v0=15, v_max=15, alpha=2, beta=4, jerk=1)
    >>> t = np.linspace(0, 10, 101)
    >>> [bool(jerk_excess(car, t, v).max() < 1e-12) for v in (car.slowest(t), 15 - 1.5 * t)]
    [True, False]
    """
    if problem.jerk is None:
        return np.zeros(len(t))
    j, widths = problem.jerk, np.diff(t, prepend=t[0], append=t[-1])
    slopes = np.diff(v) / widths[1:-1]
    change = np.abs(np.diff(slopes, prepend=0.0, append=slopes[-1] if v[-1] > 0 else 0.0))
    around = (widths[:-1] + widths[1:]) / 2
    shorter = np.minimum(np.append(np.inf, widths[1:-1]), np.append(widths[1:-1], np.inf))
    cut_off = change**2 / (8 * j) - WIDEST_BEND * problem.v_max
    return np.maximum((change - j * around) * shorter, cut_off)
