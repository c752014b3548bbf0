"""The cost of a further car on one grid, minimised by SQP with a line search.

Each QP has `Model`'s constraints and the car's own, which are all linear, and a quadratic model of
the cost. The kink of max(−a, 0) in the braking loss stays in the QP, so coasting comes out exactly.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from stopline.errors import SolveError
from stopline.model import programs
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.spline import Spline
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory

MOST_STEPS = 60
# Under a jerk limit D″ is infinite at v_max. A QP sees it as at this share of v_max below.
NEAREST_GAP = 1e-6
# A price on energy takes curvature from the cost. A QP keeps this share, and so stays convex.
LEAST_CURVATURE = 0.01
# Where f v_max is below this share of α S the law has a gap, and many plans may be equally good.
# The tie goes to the gentlest, by a cost of this many cost units for one firm change of speed.
EMPTY_DENSITY, GENTLENESS = 1e-6, 1e-5


@dataclass(frozen=True, eq=False)
class Plan:
    """The optimum on one grid. `cost` is under the cap, in seconds, up to a constant."""

    curve: Trajectory
    cost: float
    multiplier: float
    settled: bool


def cost_unit(problem: Problem, cap: CappedLaw) -> float:
    """The size of the costs that a plan decides, in seconds."""
    p = problem
    per_energy = 1 / (p.v_max * (p.alpha * p.beta) ** 0.5) + p.energy_price / 10
    return cap.deciding * p.top_speed**2 * per_energy


class SQP:
    """The discretised problem. Under a jerk limit the grid may run on past q, with no weight."""

    def __init__(
        self, problem: Problem, cap: CappedLaw, t: Array, start: Trajectory, solver: str
    ) -> None:
        self.problem, self.cap, self.solver = problem, cap, solver
        self.spline = Spline.of(problem, t, start)
        self.start = self.spline.nearest(start)
        self.at = cap.points(t)
        self.speeds, self.rates = self.spline.sampling(self.at.t, self.at.cell)
        self.unit = cost_unit(problem, cap)
        self.roughness = self._roughness()

    def cost(self, z: Array) -> float:
        """Expected delay plus the price of the braking loss."""
        p, at, v, a = self.problem, self.at, self.speeds @ z, self.rates @ z
        # Written as gains over a car at rest, so that the end of the grid makes no difference.
        lag = p.speeding.lag(p.v_max - v, a) - p.speeding.lag(p.v_max)
        loss = (at.red * v) @ (self.rates @ np.maximum(-z, 0.0))
        delay = (at.chance @ lag - at.red @ v) / p.v_max
        return float(delay + p.energy_price * loss + self.roughness @ z**2 / 2)

    def run(self, precision: float) -> Plan:
        """Descend from the start, legal or not, until a step gains under `precision` cost units."""
        z, cost, small = self.start, np.inf, precision * self.unit
        for _ in range(MOST_STEPS):
            step, promised, multiplier = self._step(z)
            share, after = 1.0, self.cost(z + step)
            # If the QP foresaw the whole change in cost, its model is exact and its optimum ours.
            if abs(self.cost(z) - after - promised) <= small:
                return Plan(self._curve(z + step), after, multiplier, settled=True)
            if promised > small and cost - after < promised / 2:
                found = minimize_scalar(
                    lambda s, z=z, step=step: self.cost(z + s * step),
                    bounds=(0.0, 1.0),
                    options={"xatol": 1e-3},
                )
                after, share = min((after, 1.0), (found.fun, found.x), (cost, 0.0))
            z, gain, cost = z + share * step, cost - after, after
            if gain <= small:
                return Plan(self._curve(z), cost, multiplier, settled=True)
        if not self.problem.energy_price:
            raise SolveError(f"{MOST_STEPS} QPs did not settle on an optimum. Try a larger tol")
        return Plan(self._curve(z), cost, multiplier, settled=False)

    def _roughness(self) -> Array:
        """The Hessian of a faint cost on a², which picks the gentlest of equal plans in a gap."""
        p, spline = self.problem, self.spline
        middles = np.cumsum(spline.spacing) - spline.spacing / 2
        gap = p.law.density(middles) * p.v_max <= EMPTY_DENSITY * p.alpha * p.law.survival(middles)
        weight = GENTLENESS * self.unit / (p.top_speed * (p.alpha * p.beta) ** 0.5)
        return np.append(np.zeros(spline.controls), weight * spline.spacing * gap)

    def _step(self, z: Array) -> tuple[Array, float, float]:
        """The QP's step from z, the gain that it promises, and the multiplier μ."""
        p, n, unit = self.problem, self.spline.controls, self.unit
        speed, rate = p.top_speed, (p.alpha * p.beta) ** 0.5
        units = np.append(np.full(n, speed), np.full(n - 1, rate))
        gradient, root, brakes = self._expansion(z)
        root = root @ sparse.diags_array(units / unit**0.5)

        step = cp.Variable(len(z))
        scaled = z / units + step
        change = (gradient * units / unit) @ step
        change += cp.quad_form(step, sparse.csc_array(root.T @ root) / 2, assume_PSD=True)
        rules = self._constraints(scaled, units)
        if p.energy_price:
            # Unlike cp.neg(a), this has a ceiling, which solvers need where braking is free.
            braking = cp.Variable(n - 1, bounds=[0.0, 2 * p.hardest_braking / rate])
            rules["brakes"] = braking >= -scaled[n:]
            change += (brakes / unit) @ (rate * braking - np.maximum(-z[n:], 0.0))
        least, dual = programs.minimise(
            change, [*rules.values()], rules["volume"], self.solver, scaled=True
        )
        multiplier = dual * unit * rate / speed**2 * p.alpha * p.v_max * self.cap.level
        return np.asarray(step.value) * units, -least * unit, multiplier

    def _expansion(self, z: Array) -> tuple[Array, Any, Array]:
        """The cost's gradient, a root R of its Hessian RᵀR, and the price of each max(−a, 0)."""
        p, at, n, price = self.problem, self.at, self.spline.controls, self.problem.energy_price
        v = (self.speeds @ z).clip(0.0, p.v_max)
        a = (self.rates @ z).clip(-p.hardest_braking, p.alpha)
        parts = p.speeding.derivatives(p.v_max - v, a, NEAREST_GAP * p.v_max)
        by_gap, by_a, curve, skew, rest = parts
        weight, braking = at.chance / p.v_max, self.rates @ np.maximum(-z, 0.0)
        by_speed = at.red * (price * braking - 1 / p.v_max) - weight * by_gap
        gradient = by_speed @ self.speeds + (weight * by_a) @ self.rates
        # Wherever the car does not speed up, the loss is E[v(T)²] / 2 short of a constant.
        curve = np.maximum(curve - price * p.v_max * (a < 1e-3 * p.alpha), LEAST_CURVATURE * curve)
        rows = sparse.diags_array
        root = rows(np.sqrt(weight * curve)) @ (rows(skew) @ self.rates - self.speeds)
        if p.jerk:
            root = sparse.vstack([root, rows(np.sqrt(weight * rest)) @ self.rates])
        root = sparse.vstack([root, rows(np.sqrt(self.roughness))])
        return gradient + self.roughness * z, root, price * ((at.red * v) @ self.rates)[n:]

    def _constraints(self, scaled: Any, units: Array) -> dict[str, Any]:
        """The limits on z, of which `scaled` is in `units`: one for speeds, and one for slopes."""
        p, spline, speed, rate = self.problem, self.spline, units[0], units[-1]
        c, a, second = scaled[: spline.controls], scaled[spline.controls :], speed / rate
        rules = {"slopes": cp.diff(c) == cp.multiply(spline.spacing / second, a)}
        if p.jerk:
            most = np.minimum(p.jerk * spline.widths, p.alpha + p.hardest_braking) / rate
            # An a0 too slight for a node where it levels off must not carry c[1] across a bound.
            a0 = np.clip(p.a0, -p.v0 / spline.spacing[0], (p.v_max - p.v0) / spline.spacing[0])
            rules |= {"a0": a[0] == a0 / rate, "level end": a[-1] == 0}
            rules |= {"jerk up": cp.diff(a) <= most, "jerk down": cp.diff(a) >= -most}
        # Each limit reads: sign × a ≤ at_rest + slope × v. In a cell both sides are parabolas, so
        # it is enough that it holds at their control points.
        bent = spline.bends is not None and spline.bends.any()
        for sign, at_rest, slope in ((1, p.alpha, -p.speeding.fade), (-1, p.beta, p.stopping.fade)):
            points = spline.control_points[: 2 if p.jerk else 3]  # a B-spline's cells share ends
            for i, (speeds, rates) in enumerate(points if slope or bent else ()):
                rows = (sign * rates - slope * speeds) @ sparse.diags_array(units / rate)
                rules[f"limit {sign} at point {i}"] = rows @ scaled <= at_rest / rate
        volume = (spline.measure(p.red_until) * units / (speed * second)) @ scaled
        car = SimpleNamespace(
            v0=p.v0 / speed,
            v_max=p.v_max / speed,
            alpha=p.alpha / rate,
            beta=p.hardest_braking / rate,
            distance=p.distance / (speed * second),
        )
        return rules | programs.limits(car, c, a, volume, ends_at_rest=spline.t[-1] < p.red_until)

    def _curve(self, z: Array) -> Trajectory:
        """The spline, with the solver's rounding taken off the limits that it reaches."""
        p, n = self.problem, self.spline.controls
        near = programs.ON_BOUND * p.top_speed
        c = np.where(z[:n] < near, 0.0, np.where(z[:n] > p.v_max - near, p.v_max, z[:n]))
        c[0], a = p.v0, z[n:].clip(-p.hardest_braking, p.alpha)
        a[(c[:-1] == c[1:]) & ((c[1:] == 0) | (c[1:] == p.v_max))] = 0.0
        return self.spline.curve(c, a)
