"""The expected cost of a further car as a function of a spline's unknowns, and its derivatives.

With D(v, a) the distance that the car loses on its quickest way to v_max, the cost is

    (E[D(v(T), a(T))] − ∫ S v dt) / v_max + energy_price ∫ S v max(−a, 0) dt,

up to a constant. For the paper's car, D = (v_max − v)² / 2α, and this is the delay under
"The problem" in docs/method.md. The law is the capped one.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.spline import Spline
from stopline.problem import Problem
from stopline.quantities.checks import Array

# Under a jerk limit D″ is infinite at v_max. A smaller speed deficit than this share of v_max
# counts as that share in the Hessian.
LEAST_DEFICIT = 1e-6
# A price on energy takes curvature from the cost. A QP keeps this share, and so stays convex.
LEAST_CURVATURE = 0.01
# An acceleration below this share of α is not speeding up.
SPEEDING_UP = 1e-3
# Where f v_max is below this share of α S the law has a gap, and many plans may be equally good.
EMPTY_DENSITY = 1e-6
# The tie goes to the gentlest, by a cost of this many cost units for one firm change of speed.
GENTLENESS = 1e-5


class Expansion(NamedTuple):
    """The cost near a point z: a quadratic, plus a price on each max(−a, 0), which has a kink.

    The quadratic's Hessian is RᵀR, where R is `hessian_root`.
    """

    gradient: Array
    hessian_root: Any
    braking_prices: Array


def cost_unit(p: Problem, cap: CappedLaw) -> float:
    """The size of the costs that a plan decides, in seconds under the cap."""
    delay_per_energy = 1 / (p.v_max * usual_acceleration(p))
    # A plan can save only a part of its braking loss, which is taken to be a tenth of v².
    per_energy = delay_per_energy + p.energy_price / 10
    return cap.deciding * p.top_speed**2 * per_energy


def usual_acceleration(p: Problem) -> float:
    """The scale of the accelerations, between the two limits."""
    return (p.alpha * p.beta) ** 0.5


class Cost:
    """The cost on one grid. Under a jerk limit the grid may run on past q, with no weight."""

    def __init__(self, problem: Problem, cap: CappedLaw, spline: Spline) -> None:
        self.problem = problem
        self.spline = spline
        self.unit = cost_unit(problem, cap)
        self._points = cap.points(spline.t)
        self._speeds, self._accelerations = spline.sampling(self._points.t, self._points.cell)
        self._roughness = self._roughness_weights()

    def __call__(self, z: Array) -> float:
        """The cost in seconds."""
        p = self.problem
        points = self._points
        v = self._speeds @ z
        a = self._accelerations @ z
        # Written as gains over a car at rest, so that the end of the grid makes no difference.
        lag = p.speeding.lag(p.v_max - v, a) - p.speeding.lag(p.v_max)
        delay = (points.chance @ lag - points.red @ v) / p.v_max
        braking_loss = (points.red * v) @ self._braking(z)
        roughness = self._roughness @ z**2 / 2
        return float(delay + p.energy_price * braking_loss + roughness)

    def expansion(self, z: Array) -> Expansion:
        """The model of the cost that a QP minimises, at z."""
        p = self.problem
        points = self._points
        v = (self._speeds @ z).clip(0.0, p.v_max)
        a = (self._accelerations @ z).clip(-p.hardest_braking, p.alpha)
        # With the speed deficit g = v_max − v, the second differential of D is
        # curvature (dg + skew da)² + curvature_in_a da².
        derivatives = p.speeding.derivatives(p.v_max - v, a, LEAST_DEFICIT * p.v_max)
        by_deficit, by_a, curvature, skew, curvature_in_a = derivatives
        weight = points.chance / p.v_max  # of D at each point

        on_red = points.red * (p.energy_price * self._braking(z) - 1 / p.v_max)
        by_speed = on_red - weight * by_deficit
        gradient = by_speed @ self._speeds + (weight * by_a) @ self._accelerations
        gradient = gradient + self._roughness * z

        # Wherever the car does not speed up, the braking loss is a constant less E[v(T)²] / 2.
        from_loss = np.where(a < SPEEDING_UP * p.alpha, p.energy_price * p.v_max, 0.0)
        curvature = np.maximum(curvature - from_loss, LEAST_CURVATURE * curvature)
        skewed_deficit = sparse.diags_array(skew) @ self._accelerations - self._speeds
        roots = [sparse.diags_array(np.sqrt(weight * curvature)) @ skewed_deficit]
        if p.jerk:
            roots.append(sparse.diags_array(np.sqrt(weight * curvature_in_a)) @ self._accelerations)
        roots.append(sparse.diags_array(np.sqrt(self._roughness)))

        loss_per_braking = (points.red * v) @ self._accelerations
        braking_prices = p.energy_price * loss_per_braking[self.spline.controls :]
        return Expansion(gradient, sparse.vstack(roots), braking_prices)

    def _braking(self, z: Array) -> Array:
        """max(−a, 0) at each quadrature point, interpolated from its values for the slopes in z."""
        return self._accelerations @ np.maximum(-z, 0.0)

    def _roughness_weights(self) -> Array:
        """The weight of each z² in a faint cost on ∫ a² dt over the gaps of the law."""
        p = self.problem
        spacing = self.spline.spacing
        middles = np.cumsum(spacing) - spacing / 2
        least_density = EMPTY_DENSITY * p.alpha * p.law.survival(middles)
        in_gap = p.law.density(middles) * p.v_max <= least_density
        weight = GENTLENESS * self.unit / (p.top_speed * usual_acceleration(p))
        on_slopes = np.where(in_gap, weight * spacing, 0.0)
        return np.append(np.zeros(self.spline.controls), on_slopes)
