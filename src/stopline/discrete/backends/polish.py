"""Move a general solver's answer onto the exact optimum of its QP.

Solvers stop at a tolerance on the objective, and this optimum is so flat that the speeds are then
still off. But their answer shows which slope limits bind. Those tie the nodes into rigid blocks,
and each block's height follows from its force balance. A few rounds of tying the cells that break
a limit, and freeing those whose dual has the wrong sign, end on the optimum.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from stopline.checks import Array, Indices, Mask
from stopline.discrete import tolerances
from stopline.discrete.backends.blocks import Blocks
from stopline.discrete.qp import QP, Answer
from stopline.discrete.stretches import Runs
from stopline.errors import SolveError

# The springs' weights, as shares of a node's measure, and the rounds that each may take.
SPRINGS, PLAIN_ROUNDS = (30.0, 0.3, 3e-3, 3e-5), 200
LAST_SPRINGS = 1e-10


def polish(qp: QP, raw: Answer, rounds: int = tolerances.MOST_POLISH_ROUNDS) -> Answer:
    """The optimum near `raw`. Where the density is flat and the optimum free, it stays at `raw`.

    Freeing a weightless node sends it to a wall, which can spoil every tie around it. So in a gap
    of the law, and wherever plain rounds fail, springs first hold the nodes near `raw`. They are
    softened step by step, and each step starts from the answer of the last.
    """
    if not qp.springs[: qp.green].any():
        try:
            return _rounds(qp, raw, min(rounds, PLAIN_ROUNDS))
        except SolveError:
            if rounds <= PLAIN_ROUNDS:
                raise
    for stiffness in SPRINGS:
        with suppress(SolveError):
            raw = _rounds(replace(qp, flat=stiffness), raw, min(rounds, PLAIN_ROUNDS))
    answer = _rounds(qp, raw, rounds)
    if qp.flat > LAST_SPRINGS and qp.springs.any():
        # Even the usual springs, summed over a gap, can outweigh a density that rises from nothing.
        with suppress(SolveError):
            return _rounds(replace(qp, flat=LAST_SPRINGS), answer, 20)
    return answer


def _rounds(qp: QP, raw: Answer, rounds: int) -> Answer:
    tie, nu = _ties_shown_by(qp, raw), max(raw.nu, 0.0)
    reach = 1e-3 * nu + 1e-9
    seen, coin = set(), np.random.default_rng(0)
    for _ in range(rounds):
        # Wrong ties can make the volume send ν anywhere, and the solver's ν can be a little off
        # too. So of the two balances, the one nearer to the solver's speeds is mended.
        blocks = Blocks(qp, tie, raw.x)
        (filled, filled_nu), held = blocks.filled(), blocks.at(nu)
        meets = abs(qp.spill(filled)) <= qp.spill_rounding
        fill = meets and qp.measure @ (np.abs(filled - raw.x) - np.abs(held - raw.x)) <= 0
        x, nu = (filled, filled_nu) if fill else (held, nu)
        better = _better_ties(qp, tie, x, nu, blocks)
        if better is None:
            if meets and (fill or _better_ties(qp, tie, filled, filled_nu, blocks) is None):
                links, _ = blocks.duals(filled, filled_nu)
                return Answer(filled, np.where(tie * links > 0, links, 0.0), filled_nu)
            # The ties are right for this ν, but not for the one that meets the volume.
            nu, reach = float(np.clip(filled_nu, nu - reach, nu + reach)), 2 * reach
            continue
        if (key := hash(better.tobytes())) in seen:
            # Changes made all at once can go round in a circle; a seeded half of them does not.
            better = np.where(coin.random(len(tie)) < 0.5, better, tie)
        seen.add(key)
        tie = better
    raise SolveError("its answer is too far from the optimum to be polished")


def _better_ties(qp: QP, tie: Array, x: Array, nu: float, blocks: Blocks) -> Array | None:
    """Ties that mend what is wrong with the balanced speeds `x`, or None if nothing is."""
    over, under = qp.oversteps(x)
    torn = (tie != 0) & (np.where(tie > 0, over, under) < -qp.rounding)
    broken = (tie == 0) & (np.maximum(over, under) > qp.rounding)
    if torn.any() or broken.any():
        kept, slope = tie * ~torn, np.sign(np.diff(x))
        for sign, level in ((1, qp.climb - x), (-1, qp.drop + x)):
            kept[(tie == 0) & _swept(level, broken & (slope == sign), tie == sign)] = sign
        return np.where(broken, slope, kept)
    links, noise = blocks.duals(x, nu)
    pulling = tie * links < -noise
    if not pulling.any():
        return None
    better = tie.copy()
    better[_worst_of_each_run(pulling, tie * links)] = 0
    return better


def _swept(level: Array, broken: Mask, tied: Mask) -> Mask:
    """The cells that a run of ties would take in, one a round, from a broken cell at its end.

    `level` is flat along the run, and falls where the limit is broken. The run grows until it meets
    the level beyond. It also moves as it grows, so it is taken only half of the way.
    """
    halfway = (level[:-1] + level[1:]) / 2
    after, before = np.append(False, tied[:-1]), np.append(tied[1:], False)
    onward = np.maximum.accumulate(np.where(broken & after & ~before, halfway, -np.inf))
    back = np.minimum.accumulate(np.where(broken & before & ~after, halfway, np.inf)[::-1])[::-1]
    return (level[1:] < onward) | (level[:-1] > back)


def _ties_shown_by(qp: QP, raw: Answer) -> Array:
    """For each cell: 1 if the solver has it at the α limit, −1 at the β limit, and else 0."""
    over, under = qp.oversteps(raw.x)
    braking = -under < np.clip(-raw.links, 1e-3 * qp.fall, 0.9 * qp.fall)
    speeding = -over < np.clip(raw.links, 1e-3 * qp.rise, 0.9 * qp.rise)
    # While the pressure holds each node against the wall that it starts on, ties add nothing but
    # larger duals, and those would loosen the lower bound.
    force, x = qp.force(raw.x, raw.nu)[1:], raw.x[1:]
    braking &= ~np.logical_and.accumulate((force > 0) & (x < qp.low[1:] + 1e-4))
    speeding &= ~np.logical_and.accumulate((force < 0) & (x > qp.high[1:] - 1e-4))
    return speeding.astype(float) - braking


def _worst_of_each_run(wrong: Mask, merit: Array) -> Indices:
    """One cell from each run of wrong ones. Freeing them all would scatter a light block."""
    cells = np.flatnonzero(wrong)
    runs = Runs(np.diff(cells) == 1)
    return cells[merit[cells] == runs.spread(runs.least(merit[cells]))]
