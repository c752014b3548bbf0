"""The QP and an answer to it. "1. Transcribe" in docs/method.md derives the program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from stopline.discrete import tolerances
from stopline.quantities.checks import Array, Mask

# Speeds lie in [0, 1], so a looser limit on a step says nothing and would only cost digits.
LONGEST_STEP = 2.0
# A check allows this many times the rounding of one sum, since a solver makes several in a row.
ROUNDINGS_ALLOWED = 4


@dataclass(frozen=True, eq=False)
class QP:
    """The trapezoid rule's quadratic program, in units that make its numbers of order one.

    Its variables are the speeds x = v / `speed_unit` at the nodes ``grid[first:]``::

        minimise    Σ weight (x − 1)² / 2 + linear · x
        subject to  x[0] = high[0],   0 ≤ x ≤ 1,   −fall ≤ diff(x) ≤ rise,   measure · x ≤ distance

    If ν is the multiplier of the last constraint, the price of distance is
    μ = `multiplier_offset` + `multiplier_unit` ν.

    Attributes
    ----------
    grid, density, survival
        Every node's time, and f and S there.
    first
        The node of the first variable. Before it, the optimum is known to be at full throttle.
    measure
        Each node's trapezoid weight w, over `time_unit`.
    weight, linear
        w f, and w P at the speed x = 1 and the price ν = 0.
    low, high
        The bounds on x that the constraints imply: full braking and full throttle from the start.
    rise, fall
        The most that x can rise and fall in each cell: α h and β h.
    distance, distance_rounding
        The distance left after the first variable, and how well floating point knows it.
    flat
        A node whose weight is below `flat` times its measure is in effect weightless.
    green
        The variable at which the light is surely green. It is the last, unless the plan is safe
        and runs on past q.
    alpha, beta
        The limits on the acceleration, in units of x a second.
    """

    grid: Array
    density: Array
    survival: Array
    first: int
    weight: Array
    linear: Array
    measure: Array
    low: Array
    high: Array
    rise: Array
    fall: Array
    distance: float
    distance_rounding: float
    flat: float
    green: int
    alpha: float
    beta: float
    speed_unit: float
    time_unit: float
    multiplier_unit: float
    multiplier_offset: float

    @property
    def t(self) -> Array:
        """Times of the variables."""
        return self.grid[self.first :]

    @property
    def drop(self) -> Array:
        """The speed that full braking loses up to each node: the running sum of `fall`."""
        return self._running_sum(self.fall, self.beta)

    @property
    def climb(self) -> Array:
        """The speed that full throttle gains up to each node: the running sum of `rise`."""
        return self._running_sum(self.rise, self.alpha)

    def _running_sum(self, steps: Array, rate: float) -> Array:
        if steps.max() < LONGEST_STEP:
            # No step was capped, so the times give the sum, with no rounding to pile up.
            return (self.t - self.t[0]) * rate
        return np.append(0.0, np.cumsum(steps, dtype=np.longdouble).astype(float))

    def braked(self, x: Array) -> Array:
        """`x` with full braking from q on, which is how a safe plan ends."""
        green = self.green
        if green == len(x) - 1:
            return x
        braking = x[green] - self.beta * (self.t[green:] - self.t[green])
        return np.append(x[:green], np.maximum(braking, 0.0))

    @cached_property
    def rounding(self) -> float:
        """How far rounding can move a speed that is summed along the grid."""
        return tolerances.SPEED_ROUNDING * (1 + float(self.fall.sum() + self.rise.sum()))

    @property
    def on_limit(self) -> float:
        """A speed or a step this near to its limit counts as on it."""
        return ROUNDINGS_ALLOWED * self.rounding

    @property
    def residual_rounding(self) -> float:
        """How far rounding can move the distance of an answer."""
        return ROUNDINGS_ALLOWED * (self.distance_rounding + self.rounding)

    def slope_residuals(self, x: Array) -> tuple[Array, Array]:
        """By how much each cell exceeds the α limit, and the β limit. Negative is within it."""
        step = x[1:] - x[:-1]
        return step - self.rise, -self.fall - step

    def distance_residual(self, x: Array) -> float:
        """By how much the speeds overrun the distance. Negative is short of the line."""
        return dot(self.measure, x) - self.distance

    def gradient(self, x: Array, nu: float) -> Array:
        """The gradient of the objective plus ν times the distance constraint: w P at each node."""
        return self.weight * (x - 1) + self.linear + nu * self.measure

    def gradient_size(self, x: Array, nu: float) -> Array:
        """The size of the terms of `gradient`, which its rounding is relative to."""
        return self.weight * (2 - x) + np.abs(self.linear) + nu * self.measure

    @cached_property
    def proximal_weights(self) -> Array:
        """Weights of a proximal term: the least that counts, on the nodes that have less."""
        least = self.flat * self.measure
        return np.where(self.weight < least, least, 0.0)

    @property
    def decisive(self) -> Mask:
        """Nodes with enough weight to fix their speed, whatever the law."""
        return self.weight > tolerances.DECISIVE * self.measure

    def matrices(self) -> tuple[sparse.csc_matrix, Array, sparse.csc_matrix, Array, Array]:
        """(P, q, A, l, u) of the standard form: minimise xᵀPx/2 + qᵀx subject to l ≤ Ax ≤ u.

        The rows of A are the speeds (the first is fixed), the differences, and the distance.
        """
        n = len(self.weight)
        differences = sparse.diags([-1.0, 1.0], [0, 1], shape=(n - 1, n))
        rows = sparse.vstack([sparse.eye(n), differences, self.measure[None, :]], format="csc")
        lower = np.concatenate([self.high[:1], np.zeros(n - 1), -self.fall, [-np.inf]])
        upper = np.concatenate([self.high[:1], np.ones(n - 1), self.rise, [self.distance]])
        hessian = sparse.diags(self.weight, format="csc")
        return hessian, self.linear - self.weight, rows, lower, upper


@dataclass(frozen=True, eq=False)
class Answer:
    """Speeds and multipliers of a QP. A slope's is positive at the α limit, negative at β."""

    x: Array
    slope_multipliers: Array
    nu: float


def forced_answer(qp: QP) -> Answer | None:
    """The answer if the limits leave no choice: full throttle is legal, or only full braking is."""
    no_multipliers = np.zeros(len(qp.fall))
    full_throttle = qp.braked(qp.high)
    if qp.distance_residual(full_throttle) <= qp.distance_rounding:
        nu_of_free_distance = -qp.multiplier_offset / qp.multiplier_unit  # which is μ = 0
        return Answer(full_throttle, no_multipliers, nu_of_free_distance)
    if qp.first == 0 and qp.distance_residual(qp.low) >= -qp.distance_rounding:
        # The least price at which no node would gain from a higher speed.
        break_even = -qp.gradient(qp.low, 0)[1:] / qp.measure[1:]
        return Answer(qp.low, no_multipliers, float(break_even.max()))
    return None


def dot(a: Array, b: Array) -> float:
    """A pairwise sum. BLAS's rounding grows with the length, and it stalls to wake its threads."""
    return float(np.add.reduce(a * b))
