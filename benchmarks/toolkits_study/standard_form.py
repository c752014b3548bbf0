"""What an entrant is given, and what it hands back.

The problem is stated under "The standard form" in docs/own-solver.md:

    minimise    ∫ running_cost(t, v) dt  from 0 to a free time `end`
    subject to  x′ = v,  v′ = a,  x(0) = 0,  v(0) = v0,
                0 ≤ v ≤ 1,  −beta ≤ a ≤ alpha,  x(end) ≤ distance,  v(end) = 0,
                earliest_rest ≤ end ≤ horizon.

Every toolkit's manual asks for variables of order one, so the problem is scaled here, once for all.
The unit of speed is v_max, and the unit of time is that of a full stop from v_max.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import cumulative_trapezoid

from toolkits_study.cases import Case, Formulas

Array = NDArray[np.float64]

# Settings that every entrant shares. The cost is flat near the optimum, so an optimiser that sees
# it at order one stops early, or takes more iterations.
COST_WEIGHT = 100.0
MOST_ITERATIONS = 500


@dataclass(frozen=True)
class StandardForm:
    """A case in scaled units. Nothing in it comes from the solution."""

    v0: float
    alpha: float
    beta: float
    distance: float
    latest_braking: float
    horizon: float
    time_unit: float
    cost_unit: float
    formulas: Formulas

    def running_cost(self, t: Any, v: Any, math: Any = np) -> Any:
        """f (1 − v)²/2α − S v, less its value at rest. `math` has the toolkit's exp and log."""
        density, survival = self.formulas(t * self.time_unit, math)
        cost = density * self.time_unit * v * (v - 2) / (2 * self.alpha) - survival * v
        return cost / self.cost_unit

    def cost_slope(self, t: Any, v: Any, math: Any = np) -> Any:
        """The derivative of the running cost in v."""
        density, survival = self.formulas(t * self.time_unit, math)
        return (density * self.time_unit * (v - 1) / self.alpha - survival) / self.cost_unit

    @property
    def earliest_rest(self) -> float:
        """When late braking comes to rest on the line. No plan gets there sooner."""
        top_speed = min(self.v0 + self.alpha * self.latest_braking, 1)
        return self.latest_braking + top_speed / self.beta

    def guess(self, t: Array) -> tuple[Array, Array, Array]:
        """x, v and a of late braking: full throttle, then full braking, until `earliest_rest`."""
        throttle = np.minimum(self.v0 + self.alpha * t, 1)
        braking = self.beta * (self.earliest_rest - t)
        v = np.minimum(throttle, braking)
        x = np.minimum(cumulative_trapezoid(v, t, initial=0), self.distance)
        a = np.clip(np.gradient(v, t), -self.beta, self.alpha)
        return x, v, a


def standard_form(case: Case) -> StandardForm:
    """Scale a case, and choose its horizon from the car's limits alone."""
    car = case.problem()
    time_unit = car.v_max / car.beta
    # Under a density that never rises, a car that slows down does so at min(α, β) or more.
    latest_braking = car.latest_braking_time
    latest_rest = latest_braking + float(car.fastest(latest_braking)) / min(car.alpha, car.beta)
    return StandardForm(
        v0=car.v0 / car.v_max,
        alpha=car.alpha / car.beta,
        beta=1.0,
        distance=car.distance / (car.v_max * time_unit),
        latest_braking=latest_braking / time_unit,
        horizon=latest_rest / time_unit,
        time_unit=time_unit,
        # The cost is of the order of the chance that the light is still red when the car must slow.
        cost_unit=float(car.law.survival(latest_braking)),
        formulas=case.formulas,
    )


class Nodes(NamedTuple):
    """The times and values through which a toolkit's polynomial passes on one segment."""

    t: Array
    values: Array


class Claim(NamedTuple):
    """A tolerance that an entrant says it has met.

    A toolkit's refinement also tests the position, so checking its claim needs that too.
    """

    tolerance: float
    position: list[Nodes] | None = None


@dataclass(frozen=True)
class Answer:
    """An entrant's own polynomials, one for each segment between two `edges`.

    After the last edge the car rests. `converged` is the word of the entrant's optimiser.
    """

    edges: Array
    speed: list[Nodes]
    control: list[Nodes]
    converged: bool
    claim: Claim | None = None


def cut(t: Array, values: Array, starts: ArrayLike, counts: ArrayLike) -> list[Nodes]:
    """Cut a flat series into segments, from the index of each one's first node and its count.

    >>> t = np.arange(5.0)
    >>> [nodes.t.tolist() for nodes in cut(t, t, starts=[0, 2], counts=3)]
    [[0.0, 1.0, 2.0], [2.0, 3.0, 4.0]]
    """
    firsts = np.asarray(starts)
    ends = firsts + np.asarray(counts)
    return [Nodes(t[first:end], values[first:end]) for first, end in zip(firsts, ends, strict=True)]
