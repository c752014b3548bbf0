"""Move a general solver's answer onto the exact optimum, by a primal-dual active-set method.

Solvers stop at a tolerance on the objective, and this optimum is so flat that the speeds are then
still off. But their answer suggests the active set: the slope limits that hold as equalities.
These join the nodes into blocks, and the KKT conditions give each block's height. Each iteration
adds the limits that are then violated, or else drops those whose multiplier has the wrong sign.

Throughout, `active` is 1 on cells at the α limit, −1 on those at the β limit, and else 0.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.discrete.verify import GRADIENT_ROUNDING
from stopline.errors import SolveError
from stopline.quantities.checks import Array, Indices, Mask

# Most iterations: in all, in a stage that another can follow, and in a first try at a gap.
MOST_ITERATIONS, STAGE_ITERATIONS, GAP_ITERATIONS = 1000, 200, 3
# The proximal weights of the continuation and of its last stage, as shares of a node's measure.
PROXIMAL_WEIGHTS, LAST_PROXIMAL_WEIGHT = (30.0, 0.3, 3e-3, 3e-5), 1e-10
# A solver's answer within this share of a slope limit is taken to be at it. A stage's is exact.
MARGIN = 1e-3


def polish(qp: QP, raw: Answer, iterations: int = MOST_ITERATIONS) -> Answer:
    """The optimum near `raw`. Where the density is flat and the optimum free, it stays at `raw`.

    A freed node with no weight jumps to a bound, which can spoil the active set around it. The
    remedy is proximal regularisation, with continuation: a cost on the distance from the last
    stage's answer, which falls from stage to stage.
    """
    stage, gap = min(iterations, STAGE_ITERATIONS), qp.proximal_weights[: qp.green].any()
    try:
        answer = _active_set_method(qp, raw, GAP_ITERATIONS if gap else stage, MARGIN)
    except SolveError:
        if not gap and iterations == stage:
            raise
        margin = MARGIN
        for weight in PROXIMAL_WEIGHTS:
            with suppress(SolveError):
                raw, margin = _active_set_method(replace(qp, flat=weight), raw, stage, margin), 0.0
        answer = _active_set_method(qp, raw, iterations, margin)
    if qp.flat > LAST_PROXIMAL_WEIGHT and qp.proximal_weights.any():
        # Even the usual weight, summed over a gap, can outweigh a density that rises from nothing.
        with suppress(SolveError):
            return _active_set_method(replace(qp, flat=LAST_PROXIMAL_WEIGHT), answer, stage, 0.0)
    return answer


class EqualityQP:
    """The QP with the `active` slope limits as equalities, and without the other slope limits.

    Each block moves as one, so its height is its stationary point, clipped to the bounds. Nodes
    with no weight have a proximal term, centred on `centre`.
    """

    def __init__(self, qp: QP, active: Array, centre: Array) -> None:
        self._qp, self._active, self._centre = qp, active, centre
        blocks = self._blocks = Runs(active != 0)
        steps = np.append(0.0, np.where(active > 0, qp.rise, qp.fall) * active)
        shape = self._shape = blocks.running(steps).astype(float)
        self._measure = blocks.sums(qp.measure)
        weight = np.maximum(blocks.sums(qp.weight + qp.proximal_weights), 1e-300)
        descent = qp.proximal_weights * (centre - shape) - qp.gradient(shape, 0.0)
        # A block that is off its bounds has the height intercept − ν · rate.
        self._intercept, self._rate = blocks.sums(descent) / weight, self._measure / weight
        lower, upper = -blocks.least(shape - qp.low), blocks.least(qp.high - shape)
        lower[0] = upper[0] = qp.high[0]
        # A block too tall for the bounds is clipped, which makes the limits at its ends slack.
        self._lower, self._upper = np.minimum(lower, upper), np.maximum(lower, upper)
        rate = np.where(self._rate, self._rate, np.inf)
        self._nu_leaves_upper_bound = (self._intercept - self._upper) / rate
        # Rounding may not make the two one, or the search could not tell which bound holds there.
        later = np.nextafter(self._nu_leaves_upper_bound, np.inf)
        self._nu_hits_lower_bound = np.maximum((self._intercept - self._lower) / rate, later)

    def at(self, nu: float) -> Array:
        """The stationary speeds for a given multiplier of the distance, whatever they cover."""
        return self._speeds(self._heights(nu))

    def solve(self) -> tuple[Array, float]:
        """The stationary speeds that cover the QP's distance, if these blocks can, and their ν.

        Heights are piecewise linear in ν, so a search of the breakpoints and a secant step do it.
        """
        measure = self._measure
        distance = self._qp.distance - float(self._qp.measure @ self._shape)
        nus = np.append(self._nu_hits_lower_bound, self._nu_leaves_upper_bound)
        nus = np.sort(np.append(nus[nus > 0], [0, 2 * nus.max(initial=0) + 1]))
        below, above = 0, len(nus) - 1
        while above - below > 1:
            middle = (below + above) // 2
            too_far = measure @ self._heights(nus[middle]) > distance
            below, above = (middle, above) if too_far else (below, middle)
        far, short = self._heights(nus[below]), self._heights(nus[above])
        residual, span = measure @ far - distance, measure @ (far - short)
        share = min(max(float(residual / span), 0.0), 1.0) if span > 0 else float(residual > 0)
        nu = nus[below] + share * (nus[above] - nus[below])
        return self._speeds(far + share * (short - far)), float(nu)

    def multipliers(self, x: Array, nu: float) -> tuple[Array, Array]:
        """Those of the active limits at stationary speeds, and the size of their rounding."""
        qp, blocks = self._qp, self._blocks
        # In extended precision, so that a light end of a heavy block keeps its small multiplier.
        joined = blocks.spread(blocks.ends - blocks.starts > 1)
        sums = blocks.running(
            (qp.gradient(x, nu) + qp.proximal_weights * (x - self._centre)) * joined
        )
        size = blocks.running(qp.gradient_size(x, nu) * joined)
        net, whole = (blocks.spread(each[blocks.ends - 1]) for each in (sums, size))
        # A bound's multiplier acts at one node, and stationarity gives those of the slope limits.
        # A free block's net gradient is only rounding, which is left at its heaviest node.
        slack = np.where(net < 0, qp.high - x, x - qp.low)
        slack[0] = -1.0
        slack = np.where(blocks.spread(blocks.least(slack)) <= qp.rounding, slack, -qp.weight)
        nodes = np.flatnonzero(slack == blocks.spread(blocks.least(slack)))
        beyond = np.arange(len(x)) >= blocks.spread(nodes[np.searchsorted(nodes, blocks.starts)])
        multipliers = (sums - net * beyond)[:-1] * (self._active != 0)
        noise = GRADIENT_ROUNDING * np.where(beyond, whole - size, size)[:-1]
        noise += 16 * np.finfo(np.longdouble).eps * size[blocks.ends - 1].sum()
        return multipliers.astype(float), noise.astype(float)

    def _heights(self, nu: float) -> Array:
        # A light block magnifies the rounding of ν, so the breakpoints say if it is on a bound.
        free = (self._intercept - nu * self._rate).clip(self._lower, self._upper)
        free = np.where(nu >= self._nu_hits_lower_bound, self._lower, free)
        return np.where(nu <= self._nu_leaves_upper_bound, self._upper, free)

    def _speeds(self, heights: Array) -> Array:
        return (self._blocks.spread(heights) + self._shape).clip(self._qp.low, self._qp.high)


def _active_set_method(qp: QP, raw: Answer, iterations: int, margin: float) -> Answer:
    active, nu = _first_active_set(qp, raw, margin), max(raw.nu, 0.0)
    trust_radius = 1e-3 * nu + 1e-9
    seen, coin = set(), np.random.default_rng(0)
    for _ in range(iterations):
        # With a wrong active set the distance can send ν anywhere, and the solver's ν can be a
        # little off too. So of the two stationary points, we go on from the nearer to its speeds.
        reduced = EqualityQP(qp, active, raw.x)
        (solved, solved_nu), held = reduced.solve(), reduced.at(nu)
        meets = abs(qp.distance_residual(solved)) <= qp.residual_rounding
        nearer = meets and qp.measure @ (np.abs(solved - raw.x) - np.abs(held - raw.x)) <= 0
        x, nu = (solved, solved_nu) if nearer else (held, nu)
        updated = _updated(qp, active, x, nu, reduced)
        if updated is None:
            if meets and (nearer or _updated(qp, active, solved, solved_nu, reduced) is None):
                found, _ = reduced.multipliers(solved, solved_nu)
                return Answer(solved, np.where(active * found > 0, found, 0.0), solved_nu)
            # The active set is right for this ν, but not for the one that meets the distance.
            nu = min(max(solved_nu, nu - trust_radius), nu + trust_radius)
            trust_radius *= 2
            continue
        if (key := hash(updated.tobytes())) in seen:
            # Changes made all at once can cycle; a seeded half of them does not.
            updated = np.where(coin.random(len(active)) < 0.5, updated, active)
        seen.add(key)
        active = updated
    raise SolveError("its answer is too far from the optimum to be polished")


def _first_active_set(qp: QP, raw: Answer, margin: float) -> Array:
    """The limits whose slack, in `raw`, is less than their multiplier, or than the `margin`."""
    over, under = qp.slope_residuals(raw.x)
    braking = -under - qp.rounding < np.clip(
        -raw.slope_multipliers, margin * qp.fall, 0.9 * qp.fall
    )
    speeding = -over - qp.rounding < np.clip(raw.slope_multipliers, margin * qp.rise, 0.9 * qp.rise)
    # While the gradient holds each node against the bound that it starts on, the slope limits are
    # redundant. They would add only larger multipliers, which loosen the lower bound on the delay.
    gradient, x = qp.gradient(raw.x, raw.nu)[1:], raw.x[1:]
    braking &= ~np.logical_and.accumulate((gradient > 0) & (x < qp.low[1:] + 1e-4))
    speeding &= ~np.logical_and.accumulate((gradient < 0) & (x > qp.high[1:] - 1e-4))
    return speeding.astype(float) - braking


def _updated(qp: QP, active: Array, x: Array, nu: float, reduced: EqualityQP) -> Array | None:
    """The next active set, or None if the stationary speeds `x` meet the KKT conditions."""
    over, under = qp.slope_residuals(x)
    slack = (active != 0) & (np.where(active > 0, over, under) < -qp.rounding)
    violated = (active == 0) & (np.maximum(over, under) > qp.rounding)
    if slack.any() or violated.any():
        kept, slope = active * ~slack, np.sign(np.diff(x))
        for sign, level in ((1, qp.climb - x), (-1, qp.drop + x)):
            kept[(active == 0) & _ahead(level, violated & (slope == sign), active == sign)] = sign
        return np.where(violated, slope, kept)
    multipliers, noise = reduced.multipliers(x, nu)
    wrong_sign = np.flatnonzero(active * multipliers < -noise)
    if not len(wrong_sign):
        return None
    updated = active.copy()
    updated[_worst_of_each_run(wrong_sign, active * multipliers)] = 0
    return updated


def _ahead(level: Array, violated: Mask, active: Mask) -> Mask:
    """The cells that a block would take in, one an iteration, from a violated limit at its end.

    `level` is flat along the block, and falls where the limit is violated. The block grows until
    it meets the level beyond. It also moves as it grows, so it is taken only half of the way.
    """
    halfway = (level[:-1] + level[1:]) / 2
    after, before = np.append(False, active[:-1]), np.append(active[1:], False)
    onward = np.maximum.accumulate(np.where(violated & after & ~before, halfway, -np.inf))
    back = np.minimum.accumulate(np.where(violated & before & ~after, halfway, np.inf)[::-1])[::-1]
    return (level[1:] < onward) | (level[:-1] > back)


def _worst_of_each_run(cells: Indices, merit: Array) -> Indices:
    """One of each run of neighbouring cells. Dropping them all would scatter a light block."""
    runs = Runs(np.diff(cells) == 1)
    return cells[merit[cells] == runs.spread(runs.least(merit[cells]))]
