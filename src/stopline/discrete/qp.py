"""The reduced action on a grid, as plain arrays that every back end shares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from stopline.discrete import tolerances
from stopline.discrete.grid import Breaks
from stopline.laws.quadrature import integrate
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array, Mask

# Speeds lie in [0, 1], so a looser limit on a step says nothing and would only cost digits.
LONGEST_STEP = 2.0
# A generous margin leaves an ordinary light's QP whole, as other solvers should get it.
PINNING_MARGIN = 100
# The multiplier's unit in a QP with no cost: its price of distance is then zero in effect.
FAINTEST_COST = 1e-200
# The trapezoid rule is not trusted in a cell over which an unbounded density falls by this factor.
STEEP = 4.0


@dataclass(frozen=True, eq=False)
class QP:
    """The trapezoid rule's quadratic program, in units that make its numbers of order one.

    With x = v / `speed_unit` at the nodes ``grid[first:]``::

        minimise    Σ weight (x − 1)² / 2 + linear · x
        subject to  x[0] = high[0],   0 ≤ x ≤ 1,   −fall ≤ diff(x) ≤ rise,   measure · x ≤ distance

    Before node `first` the optimum is known to be at full throttle. `low` and `high` are the
    bounds on x that the constraints imply. If ν is the multiplier of the distance constraint, the
    paper's is μ = `multiplier_offset` + `multiplier_unit` ν. A node whose weight is below `flat`
    times its measure is in effect weightless. The light is surely green at variable `green`: the
    last, unless the plan is safe and runs on past q. `alpha` and `beta` are the limits in units of
    x a second. `density` and `survival` are the law at every node of `grid`.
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
        """The sum of `fall` up to each node."""
        return self._summed(self.fall, self.beta)

    @property
    def climb(self) -> Array:
        """The sum of `rise` up to each node."""
        return self._summed(self.rise, self.alpha)

    def _summed(self, steps: Array, rate: float) -> Array:
        if steps.max() < LONGEST_STEP:  # then the times give it, with no rounding to pile up
            return (self.t - self.t[0]) * rate
        return np.append(0.0, np.cumsum(steps, dtype=np.longdouble).astype(float))

    def braked(self, x: Array) -> Array:
        """`x` with full braking from q on, which is how a safe plan ends."""
        if (green := self.green) == len(x) - 1:
            return x
        braking = x[green] - self.beta * (self.t[green:] - self.t[green])
        return np.append(x[:green], np.maximum(braking, 0.0))

    @cached_property
    def rounding(self) -> float:
        """How far rounding can move a speed that is summed along the grid."""
        return tolerances.SPEED_ROUNDING * (1 + float(self.fall.sum() + self.rise.sum()))

    @property
    def residual_rounding(self) -> float:
        """How far rounding can move the distance of an answer."""
        return 4 * (self.distance_rounding + self.rounding)

    def slope_residuals(self, x: Array) -> tuple[Array, Array]:
        """By how much each cell exceeds the α limit, and the β limit. Negative is within it."""
        step = x[1:] - x[:-1]
        return step - self.rise, -self.fall - step

    def distance_residual(self, x: Array) -> float:
        """measure · x − distance."""
        return _dot(self.measure, x) - self.distance

    def gradient(self, x: Array, nu: float) -> Array:
        """The gradient of the objective plus ν times the distance constraint."""
        return self.weight * (x - 1) + self.linear + nu * self.measure

    def gradient_size(self, x: Array, nu: float) -> Array:
        """The size of the terms of `gradient`, which its rounding is relative to."""
        return self.weight * (2 - x) + np.abs(self.linear) + nu * self.measure

    @cached_property
    def proximal_weights(self) -> Array:
        """Weights of a proximal term: the least that counts, on the nodes that have less."""
        least = self.flat * self.measure
        return least * (self.weight < least)

    @property
    def decisive(self) -> Mask:
        """Nodes with enough weight to fix their speed, whatever the law."""
        return self.weight > tolerances.DECISIVE * self.measure

    def matrices(self) -> tuple[sparse.csc_matrix, Array, sparse.csc_matrix, Array, Array]:
        """(P, q, A, l, u) of: minimise xᵀPx/2 + qᵀx subject to l ≤ Ax ≤ u.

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


def assemble(problem: Problem, grid: Array) -> QP:
    """Build the QP on nodes that rise from 0 to the horizon."""
    p = problem
    # Once glibc has freed a block this large (32 MB at most), it reuses the pages of smaller ones.
    # Faulting them in afresh for every array is half the time of a solve on 200,000 cells.
    np.empty(min(40 * len(grid), 4_000_000))
    widths = grid[1:] - grid[:-1]
    measure = np.concatenate((widths[:1], widths[:-1] + widths[1:], widths[-1:])) / 2
    fastest = p.fastest(grid)
    density, survival = _law_at_nodes(p, grid, widths, measure)
    whole_density = density
    braking = _latest_braking_node(p, grid, measure, fastest)
    first = _last_pinned_node(p, grid, measure, density, survival, braking)

    # The first variable is fixed, so its cost is dropped and its measure joins the head's.
    tail = slice(first, None)
    distance = p.distance - _dot(measure[: first + 1], fastest[: first + 1])
    time_unit, speed_unit = float(grid[-1] - grid[first]), p.top_speed
    measure, density = measure[tail] / time_unit, density[tail]
    measure[0] = 0.0
    high = np.minimum(fastest[tail] / speed_unit, 1.0)

    # Where μ is below `break_even`, the gradient is negative right up to the upper bound. The
    # distance binds, so μ is no less than the least of them. Only what is above that decides.
    from_red = p.alpha * survival[tail]
    break_even = from_red + density * (p.v_max - speed_unit * high)
    multiplier_offset = float(break_even[1:].min())
    late = slice(max(braking - first, 0), None)
    multiplier_unit = _dot(measure, break_even - multiplier_offset)
    multiplier_unit += speed_unit * _dot(measure[late], density[late])
    costless = not (multiplier_unit or density[1:].any() or break_even[1:].any())
    if costless and p.law.non_increasing and grid[first] < p.law.q:
        # A very coarse grid can have every free node past the end of the law. Then any speeds are
        # as good, and the faintest density picks some.
        density, multiplier_unit = np.full(len(density), FAINTEST_COST / speed_unit), FAINTEST_COST
    multiplier_unit = multiplier_unit or multiplier_offset or 1.0
    if not p.law.non_increasing:
        # In a gap μ can equal the offset, and the distance must still bind: keep ν positive.
        multiplier_offset -= multiplier_unit / 10
    share = measure / multiplier_unit
    return QP(
        grid=grid,
        density=whole_density,
        survival=survival,
        first=first,
        weight=share * density * speed_unit,
        linear=share * (multiplier_offset - from_red - density * (p.v_max - speed_unit)),
        measure=measure,
        low=np.minimum(p.slowest(grid[tail]) / speed_unit, high),
        high=high,
        rise=np.minimum(widths[tail] * (p.alpha / speed_unit), LONGEST_STEP),
        fall=np.minimum(widths[tail] * (p.beta / speed_unit), LONGEST_STEP),
        distance=distance / (speed_unit * time_unit),
        distance_rounding=2 * SAME_DISTANCE * p.distance / (speed_unit * time_unit),
        flat=tolerances.FLAT_IF_UNIQUE if p.law.non_increasing else tolerances.FLAT,
        green=max(min(int(grid.searchsorted(p.law.q)), len(grid) - 1) - first, 0),
        alpha=p.alpha / speed_unit,
        beta=p.beta / speed_unit,
        speed_unit=speed_unit,
        time_unit=time_unit,
        multiplier_unit=multiplier_unit,
        multiplier_offset=multiplier_offset,
    )


def forced_answer(qp: QP) -> Answer | None:
    """The answer if the limits leave no choice: full throttle is legal, or only full braking is."""
    inactive = np.zeros(len(qp.fall))
    if qp.distance_residual(flat_out := qp.braked(qp.high)) <= qp.distance_rounding:
        return Answer(flat_out, inactive, -qp.multiplier_offset / qp.multiplier_unit)
    if qp.first == 0 and qp.distance_residual(qp.low) >= -qp.distance_rounding:
        return Answer(qp.low, inactive, float(np.max(-qp.gradient(qp.low, 0)[1:] / qp.measure[1:])))
    return None


def _dot(a: Array, b: Array) -> float:
    """A pairwise sum. BLAS's rounding grows with the length, and it stalls to wake its threads."""
    return float(np.add.reduce(a * b))


def _law_at_nodes(p: Problem, grid: Array, widths: Array, measure: Array) -> tuple[Array, Array]:
    """f and S at the nodes, as their means over each node's measure where they jump."""
    law, breaks = p.law, Breaks.of(p)
    density = np.array(
        law.density(np.concatenate((grid[:-1], breaks.just_before(grid[-1:])))), float
    )
    survival = law.survival(grid)
    if len(breaks.times):
        at = grid[:-1].searchsorted(breaks.times)
        at = at[(grid[at] == breaks.times) & (at > 0) & (at < len(widths))]
        before = law.density(breaks.just_before(grid[at]))
        density[at] = (widths[at] * density[at] + widths[at - 1] * before) / (2 * measure[at])
    if law.unbounded_at:
        # There a node's density says nothing of its cell's mass, so it is lowered to match it.
        steep = np.flatnonzero(density[:-1] > STEEP * density[1:])
        start, end, h = grid[steep], grid[steep + 1], widths[steep]
        first, last = law.density(start), law.density(breaks.just_before(end))
        matching = 2 * integrate(law, lambda t, _: law.density(t), start, end) / h - last
        before = (2 * measure[steep] - h) * law.density(breaks.just_before(start))
        density[steep] = (before + h * np.clip(matching, last, first)) / (2 * measure[steep])
    times, masses = law.atoms
    if len(times):
        # An atom weighs on the two nodes around it, and S keeps its mass for a part of that cell.
        inside = (times > 0) & (times <= grid[-1])
        cell, masses = grid.searchsorted(times[inside]) - 1, masses[inside]
        share, span = (times[inside] - grid[cell]) / widths[cell], masses * widths[cell] / 2
        nodes = np.append(cell, cell + 1)
        survival = np.array(survival, float)
        np.add.at(density, nodes, np.append(masses * (1 - share), masses * share) / measure[nodes])
        np.add.at(
            survival, nodes, np.append(-span * (1 - share) ** 2, span * share**2) / measure[nodes]
        )
    return density, survival


def _latest_braking_node(p: Problem, grid: Array, measure: Array, fastest: Array) -> int:
    """A late node up to which full throttle is feasible on this grid, if full braking follows."""
    node = min(int(grid.searchsorted(p.latest_braking_time, "right")) - 1, len(grid) - 2)
    step = 1
    while node > 0:
        braking = np.maximum(fastest[node] - p.beta * (grid[node:] - grid[node]), 0.0)
        if _dot(measure[:node], fastest[:node]) + _dot(measure[node:], braking) < p.distance:
            return node
        node, step = node - step, 2 * step
    return 0


def _last_pinned_node(
    p: Problem, grid: Array, measure: Array, density: Array, survival: Array, braking: int
) -> int:
    """The last node that is sure to be at full throttle, for any law.

    For a far light the early nodes outweigh the deciding ones by up to 280 orders of magnitude,
    and no solver can see both. But μ is at most `most`: above it the gradient is positive at all
    nodes after `braking`, and distance is left unused. Earlier, where αS exceeds `most`, the
    gradient is negative. Once the `gain` from raising those speeds outweighs the most that one
    braking line can lose (`loss`), a node must be at its upper bound, and so must all before it.
    """
    after = slice(braking + 1, None)
    most = float((p.alpha * survival[after] + p.v_max * density[after]).max())
    before = slice(braking, None, -1)
    gain = (measure[before] * np.maximum(p.alpha * survival[before] - most, 0.0)).cumsum()
    reach = grid.searchsorted(grid[braking] + p.top_speed / p.beta, "right")
    start = (-survival).searchsorted(-most / p.alpha)
    loss = most * float(measure[start:reach].sum())
    # With very strong limits, αS bears nearly all of μ along that line, and only the rest is lost.
    rest = _dot(measure[start:reach], most - p.alpha * survival[start:reach])
    loss = min(loss, PINNING_MARGIN * rest)
    return max(braking - int(gain.searchsorted(loss, "right")), 0)
