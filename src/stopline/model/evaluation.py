"""The true delay and braking loss of a speed profile, for any car. Nothing here needs CVXPY."""

from dataclasses import dataclass

import numpy as np

from stopline.checks import Array, Indices
from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, knots_within, points_for
from stopline.model.curve import Curve
from stopline.polyline import Polyline, standing
from stopline.problem import Problem

# D is no polynomial for the further cars, so a profile is cut into at least this many pieces.
FEWEST_PIECES = 512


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

    Times rise from 0, and after the last the car stands still. No limit is checked. At
    the green, a car with a jerk limit has the slope of the line as its acceleration, carried on
    from the line before it.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=150, v0=15, v_max=15, alpha=2, beta=4)
    >>> delay, loss = evaluate(problem, np.array([0.0, 20.0]), np.array([15.0, 0.0]))
    >>> round(delay, 6), round(loss, 6)
    (24.027778, 100.0)
    """
    times, first = np.unique(np.asarray(t, float), return_index=True)
    line = Polyline(times, np.asarray(v, float)[first]) if len(times) != 1 else standing(problem)
    return evaluate_curve(problem, Curve.straight(line.t, line.v))


def evaluate_curve(problem: Problem, curve: Curve) -> tuple[float, float]:
    """The expected delay and the braking loss of a curve."""
    p, law, end = problem, problem.law, min(float(curve.t[-1]), problem.law.q)
    turns = np.flatnonzero(curve.first * curve.last < 0)
    share = curve.first[turns] / (curve.first - curve.last)[turns]
    cuts = np.append(
        curve.t[turns] + share * curve.widths[turns], np.linspace(0, end, FEWEST_PIECES)
    )
    at = Points.of(law, curve.t, cuts)
    v, a = curve.velocity(at.t).clip(0.0, p.v_max), curve.acceleration(np.nextafter(at.t, 0))
    loss = float(at.red @ np.maximum(-v * a, 0.0))
    if not (p.jerk or p.speeding.fade):
        return Polyline(curve.t, curve.v).expected_delay(p), loss
    if p.jerk and curve.first is curve.last:
        # A slope is the acceleration at its cell's middle. Taken as it is, it would bias an atom.
        middles = curve.t[:-1] + curve.widths / 2
        jerks = np.append(0.0, np.diff(curve.first) / np.diff(middles)).clip(-p.jerk, p.jerk)
        a = a + (at.red == 0) * jerks[at.cell] * (at.t - middles[at.cell])
    lost = at.red @ (p.v_max - v) + at.chance @ (p.speeding.lag(p.v_max - v, a) - p.lag)
    lost += law.survival(end) * (p.speeding.lag(p.v_max) - p.lag)
    return max(float(lost / p.v_max + law.excess(end)), 0.0), loss
