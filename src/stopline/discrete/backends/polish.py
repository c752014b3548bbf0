"""Move a general solver's answer onto the exact optimum, by a primal-dual active-set method.

Solvers stop at a tolerance on the objective, and this optimum is so flat that the speeds are then
still off. But their answer suggests the active set: the slope limits that hold as equalities. Each
iteration solves the QP with those equalities. It then adds the limits that are violated, or else
drops those whose multiplier has the wrong sign. See "4. Solve" in docs/method.md.

Throughout, `active` is 1 on cells at the α limit, −1 on those at the β limit, and else 0.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stopline.discrete.backends.equality_qp import EqualityQP
from stopline.discrete.grid import Runs
from stopline.discrete.qp import QP, Answer
from stopline.errors import SolveError
from stopline.quantities.checks import Array, Indices, Mask

# Most iterations before polishing gives up.
MOST_ITERATIONS = 1000
# Most iterations of a stage that another can follow.
STAGE_ITERATIONS = 200
# If the law has a gap, the plain method either ends in this many iterations or goes astray.
GAP_ITERATIONS = 3
# The proximal weights of the continuation's stages, as shares of a node's measure.
PROXIMAL_WEIGHTS = (30.0, 0.3, 3e-3, 3e-5)
# Even the QP's usual proximal weight, summed over a gap, can outweigh a density that rises from
# nothing. So a last stage has this one.
LAST_PROXIMAL_WEIGHT = 1e-10
# A solver's answer within this share of a slope limit is taken to be at it. A stage's is exact.
MARGIN = 1e-3
# A step further than this share from its limit is never taken to be at it, whatever its multiplier.
FURTHEST_MARGIN = 0.9
# A solver's speed this near to a bound is taken to be on it.
NEAR_BOUND = 1e-4
# The first step of ν is at most this share of it, plus the second number. Each further one doubles.
TRUST_SHARE = 1e-3
LEAST_TRUST_RADIUS = 1e-9


def polish(qp: QP, raw: Answer, iterations: int = MOST_ITERATIONS) -> Answer:
    """The optimum near `raw`. Where the optimal speed is not unique, it stays at `raw`."""
    stage_iterations = min(iterations, STAGE_ITERATIONS)
    # For polishing, a density too low to give its nodes a weight is as bad as a gap.
    has_gap = qp.proximal_weights[: qp.green].any()
    try:
        first_iterations = GAP_ITERATIONS if has_gap else stage_iterations
        answer = _active_set_method(qp, raw, first_iterations, MARGIN)
    except SolveError:
        if not has_gap and iterations == stage_iterations:
            raise
        answer = _by_continuation(qp, raw, iterations)
    if qp.flat > LAST_PROXIMAL_WEIGHT and qp.proximal_weights.any():
        last_stage = replace(qp, flat=LAST_PROXIMAL_WEIGHT)
        with suppress(SolveError):
            return _active_set_method(last_stage, answer, stage_iterations, margin=0.0)
    return answer


def _by_continuation(qp: QP, raw: Answer, iterations: int) -> Answer:
    """Polish in stages, each with a smaller cost on the distance from the last stage's answer.

    Without that cost, a freed node with no weight jumps to a bound, and spoils the active set
    around it.
    """
    stage_iterations = min(iterations, STAGE_ITERATIONS)
    answer = raw
    margin = MARGIN
    for weight in PROXIMAL_WEIGHTS:
        with suppress(SolveError):
            answer = _active_set_method(replace(qp, flat=weight), answer, stage_iterations, margin)
            margin = 0.0
    return _active_set_method(qp, answer, iterations, margin)


def _active_set_method(qp: QP, raw: Answer, iterations: int, margin: float) -> Answer:
    active = _first_active_set(qp, raw, margin)
    nu = max(raw.nu, 0.0)
    trust_radius = TRUST_SHARE * nu + LEAST_TRUST_RADIUS
    cycles = _CycleBreaker()
    for _ in range(iterations):
        # With a wrong active set the distance can send ν anywhere, and the solver's ν can be a
        # little off too. So of the two stationary points, go on from the nearer to its speeds.
        reduced = EqualityQP(qp, active, raw.x)
        solved, solved_nu = reduced.solve()
        at_old_nu = reduced.at(nu)
        meets_distance = abs(qp.distance_residual(solved)) <= qp.residual_rounding
        takes_solved = meets_distance and _is_nearer(qp, solved, at_old_nu, raw.x)
        if takes_solved:
            nu = solved_nu
        updated = _next_active_set(qp, reduced, active, solved if takes_solved else at_old_nu, nu)
        if updated is not None:
            active = cycles.broken(active, updated)
            continue

        if takes_solved or (
            meets_distance and _next_active_set(qp, reduced, active, solved, solved_nu) is None
        ):
            multipliers, _ = reduced.multipliers(solved, solved_nu)
            return Answer(solved, np.where(active * multipliers > 0, multipliers, 0.0), solved_nu)
        # The active set is right for this ν, but not for the one that meets the distance.
        nu = min(max(solved_nu, nu - trust_radius), nu + trust_radius)
        trust_radius *= 2
    raise SolveError("its answer is too far from the optimum to be polished")


def _is_nearer(qp: QP, first: Array, second: Array, target: Array) -> bool:
    """Whether the first speeds are at least as near to the target as the second, on average."""
    return bool(qp.measure @ (np.abs(first - target) - np.abs(second - target)) <= 0)


class _CycleBreaker:
    """Changes that are all made at once can cycle. A seeded random half of them does not."""

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._coin = np.random.default_rng(0)

    def broken(self, active: Array, updated: Array) -> Array:
        """`updated`, or about half of its changes if it has come up before."""
        key = hash(updated.tobytes())
        if key in self._seen:
            return np.where(self._coin.random(len(active)) < 0.5, updated, active)
        self._seen.add(key)
        return updated


def _first_active_set(qp: QP, raw: Answer, margin: float) -> Array:
    """The limits whose slack, in `raw`, is less than their multiplier, or than the `margin`."""

    def binds(excess: Array, multiplier: Array, limit: Array) -> Mask:
        slack = -excess - qp.rounding
        return slack < np.clip(multiplier, margin * limit, FURTHEST_MARGIN * limit)

    over_alpha, over_beta = qp.slope_residuals(raw.x)
    at_alpha = binds(over_alpha, raw.slope_multipliers, qp.rise)
    at_beta = binds(over_beta, -raw.slope_multipliers, qp.fall)

    # While the gradient holds each node against the bound that it starts on, the slope limits are
    # redundant. They would add only larger multipliers, which loosen the lower bound on the delay.
    gradient = qp.gradient(raw.x, raw.nu)
    held_low = (gradient > 0) & (raw.x < qp.low + NEAR_BOUND)
    held_high = (gradient < 0) & (raw.x > qp.high - NEAR_BOUND)
    at_beta &= ~np.logical_and.accumulate(held_low[1:])
    at_alpha &= ~np.logical_and.accumulate(held_high[1:])
    return at_alpha.astype(float) - at_beta.astype(float)


def _next_active_set(
    qp: QP, reduced: EqualityQP, active: Array, x: Array, nu: float
) -> Array | None:
    """The next active set, or None if the stationary speeds `x` meet the KKT conditions."""
    over_alpha, over_beta = qp.slope_residuals(x)
    slack = (active != 0) & (np.where(active > 0, over_alpha, over_beta) < -qp.rounding)
    violated = (active == 0) & (np.maximum(over_alpha, over_beta) > qp.rounding)
    if slack.any() or violated.any():
        return _made_feasible(qp, active, x, slack, violated)

    multipliers, noise = reduced.multipliers(x, nu)
    signed = active * multipliers
    wrong_sign = np.flatnonzero(signed < -noise)
    if not len(wrong_sign):
        return None
    updated = active.copy()
    updated[_worst_of_each_run(wrong_sign, signed)] = 0
    return updated


def _made_feasible(qp: QP, active: Array, x: Array, slack: Mask, violated: Mask) -> Array:
    """The active set without its `slack` limits, and with those that are or will be `violated`."""
    updated = np.where(slack, 0.0, active)
    slope = np.sign(np.diff(x))
    free = active == 0
    will_accelerate = _predict_active_cells(qp.climb - x, violated & (slope == 1), active == 1)
    will_brake = _predict_active_cells(qp.drop + x, violated & (slope == -1), active == -1)
    updated[free & will_accelerate] = 1
    updated[free & will_brake] = -1
    return np.where(violated, slope, updated)


def _predict_active_cells(level: Array, violated: Mask, active: Mask) -> Mask:
    """The cells whose limit later iterations would activate one by one, as a block grows.

    `level` is constant along a block, and falls where the limit is violated. From a violated cell
    at its end, a block grows until it meets the level beyond. It also moves as it grows, so it is
    taken only half of the way.
    """
    halfway = (level[:-1] + level[1:]) / 2
    follows_block = np.append(False, active[:-1])
    precedes_block = np.append(active[1:], False)
    grows_onward = np.where(violated & follows_block & ~precedes_block, halfway, -np.inf)
    grows_back = np.where(violated & precedes_block & ~follows_block, halfway, np.inf)
    from_earlier_blocks = np.maximum.accumulate(grows_onward)
    from_later_blocks = np.minimum.accumulate(grows_back[::-1])[::-1]
    return (level[1:] < from_earlier_blocks) | (level[:-1] > from_later_blocks)


def _worst_of_each_run(cells: Indices, merit: Array) -> Indices:
    """One of each run of neighbouring cells. Dropping all would scatter a block of low weight."""
    runs = Runs(np.diff(cells) == 1)
    return cells[merit[cells] == runs.spread(runs.least(merit[cells]))]
