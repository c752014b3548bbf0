"""The QP that gives one step of SQP for a further car.

It has `Model`'s constraints and the car's own, which are all linear, and a quadratic model of the
cost. The kink of max(−a, 0) in the braking loss stays in the QP, so coasting comes out exactly.
Speeds, accelerations and costs are divided by the problem's own scales.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from stopline.model import solvers
from stopline.model.cars.cost import Cost, usual_acceleration
from stopline.model.cars.spline import Sampling
from stopline.model.constraints import ScaledCar, papers_constraints
from stopline.quantities.checks import Array


class Step(NamedTuple):
    """A change of z, the gain in cost that the QP promises for it, and μ for the capped law."""

    change: Array
    promised_gain: float
    multiplier: float


class Subproblem:
    """The QPs for one cost, on one grid."""

    def __init__(self, cost: Cost, solver: str) -> None:
        self.cost = cost
        self.solver = solver
        self.problem = cost.problem
        self.spline = cost.spline

        self.speed_unit = self.problem.top_speed
        self.acceleration_unit = usual_acceleration(self.problem)
        self.time_unit = self.speed_unit / self.acceleration_unit
        self.length_unit = self.speed_unit * self.time_unit
        # The unit of each unknown.
        of_speeds = np.full(self.spline.controls, self.speed_unit)
        of_slopes = np.full(self.spline.controls - 1, self.acceleration_unit)
        self.units = np.append(of_speeds, of_slopes)

    def step_from(self, z: Array) -> Step:
        """The step to the legal point at which the model of the cost at z is least."""
        p = self.problem
        cost_unit = self.cost.unit
        expansion = self.cost.expansion(z)
        gradient = expansion.gradient * self.units / cost_unit
        root = expansion.hessian_root @ sparse.diags_array(self.units / cost_unit**0.5)
        hessian = sparse.csc_array(root.T @ root)

        step = cp.Variable(len(z))
        new_z = z / self.units + step
        change_in_cost = gradient @ step + cp.quad_form(step, hessian / 2, assume_PSD=True)
        constraints = self._constraints(new_z)

        if p.energy_price:
            slopes = slice(self.spline.controls, None)
            # This stands for max(−a, 0). Unlike cp.neg(a), it has a ceiling, which solvers need
            # where braking costs nothing.
            ceiling = 2 * p.hardest_braking / self.acceleration_unit
            braking = cp.Variable(self.spline.controls - 1, bounds=[0.0, ceiling])
            constraints["brakes"] = braking >= -new_z[slopes]
            more_braking = self.acceleration_unit * braking - np.maximum(-z[slopes], 0.0)
            change_in_cost += (expansion.braking_prices / cost_unit) @ more_braking

        minimum = solvers.minimise(
            change_in_cost,
            list(constraints.values()),
            constraints["distance"],
            self.solver,
            scaled=True,
        )
        seconds_per_distance = minimum.distance_multiplier * cost_unit / self.length_unit
        return Step(
            change=np.asarray(step.value) * self.units,
            promised_gain=-minimum.value * cost_unit,
            multiplier=seconds_per_distance * p.alpha * p.v_max,
        )

    def _constraints(self, z: Any) -> dict[str, Any]:
        """Every constraint on the scaled unknowns z, by name."""
        p = self.problem
        spline = self.spline
        c = z[: spline.controls]
        a = z[spline.controls :]

        constraints = {"slopes": cp.diff(c) == cp.multiply(spline.spacing / self.time_unit, a)}
        if p.jerk:
            constraints |= self._jerk_limits(a)
        constraints |= self._limits_within_cells(z)

        car = ScaledCar(
            v0=p.v0 / self.speed_unit,
            v_max=p.v_max / self.speed_unit,
            alpha=p.alpha / self.acceleration_unit,
            beta=p.hardest_braking / self.acceleration_unit,
            distance=p.distance / self.length_unit,
        )
        covered = (spline.distance_weights(p.red_until) * self.units / self.length_unit) @ z
        may_still_be_red = spline.t[-1] < p.red_until
        return constraints | papers_constraints(car, c, a, covered, ends_at_rest=may_still_be_red)

    def _jerk_limits(self, a: Any) -> dict[str, Any]:
        """The accelerations at the nodes run from a0 to 0, and change no faster than the jerk."""
        p = self.problem
        # A slight a0 levels off too soon for a node of its own. It must not carry the second
        # control speed, v0 + a0 × spacing, across a bound.
        spacing = self.spline.spacing[0]
        a0 = np.clip(p.a0, -p.v0 / spacing, (p.v_max - p.v0) / spacing)
        # No change can exceed the range of a. A long cell's larger limit would only scale badly.
        most_change = np.minimum(p.speeding.jerk * self.spline.widths, p.alpha + p.hardest_braking)
        most_change = most_change / self.acceleration_unit
        return {
            "a0": a[0] == a0 / self.acceleration_unit,
            "level end": a[-1] == 0,
            "jerk up": cp.diff(a) <= most_change,
            "jerk down": cp.diff(a) >= -most_change,
        }

    def _limits_within_cells(self, z: Any) -> dict[str, Any]:
        """The limits on acceleration and braking, where those on the slopes do not imply them.

        That is so if a limit depends on speed, or the lines are bent. In a cell both sides of a
        limit are parabolas, so it is enough that it holds at their Bézier points.
        """
        p = self.problem
        points: tuple[Sampling, ...] = self.spline.bezier_points
        if p.jerk:  # the acceleration is continuous, so a cell's end is the next one's start
            points = points[:2]

        constraints = {}
        if p.speeding.fade or self.spline.is_bent:
            for i, point in enumerate(points):
                rows = point.accelerations + p.speeding.fade * point.speeds
                constraints[f"acceleration at point {i}"] = self._at_most(rows, z, p.alpha)
        if p.stopping.fade or self.spline.is_bent:
            for i, point in enumerate(points):
                rows = -point.accelerations - p.stopping.fade * point.speeds
                constraints[f"braking at point {i}"] = self._at_most(rows, z, p.beta)
        return constraints

    def _at_most(self, rows: Any, z: Any, limit: float) -> Any:
        """``rows @ z <= limit``, for the scaled z, and rows and a limit that are not scaled."""
        scaled_rows = rows @ sparse.diags_array(self.units / self.acceleration_unit)
        return scaled_rows @ z <= limit / self.acceleration_unit
