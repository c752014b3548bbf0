"""One step of Newton's method on the arcs. See "8. Locate the corners" in docs/method.md.

    equation                                 unknown
    ∫ P dt = 0 along each movable arc        how far that arc's level rises
    the speed is continuous at each corner   how far that corner moves in time
    ∫ v dt = d                               the relative growth of μ

A pinned corner cannot move, but the costate need not be zero there, and so that is its unknown.
Each arc touches only its two corners. So the first two kinds of equation, taken in the order of
time, make a tridiagonal system, and the third is eliminated by its Schur complement.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgtsv

from stopline.discrete.corners.arcs import AFTER, BEFORE, Arcs
from stopline.discrete.corners.plan import SIMPSON, Plan
from stopline.quantities.checks import Array

# The rows and the unknowns of the arcs, and those of the corners between them.
ARCS = slice(0, None, 2)
CORNERS = slice(1, None, 2)
# One step lowers μ by at most this share, so that it stays positive.
MOST_FALL = 0.5


@dataclass(frozen=True, eq=False)
class Step:
    """How far each arc `rises` and each corner `moves`, and the relative `growth` of μ.

    `size` is the greatest change in speed, or NaN if the equations have no solution. `overshoot` is
    how far the car would pass the line after this step, if μ stayed as it is. `sensitivity` is how
    far the speed at each corner changes for each unit of that distance.
    """

    rises: Array
    moves: Array
    growth: float
    size: float
    overshoot: float
    sensitivity: Array


def newton_step(plan: Plan) -> Step:
    """Solve the linearised equations."""
    arcs = plan.arcs
    *_, solved, singular_matrix = dgtsv(*_matrix(plan), _right_sides(plan).T)
    at_old_price = solved[:, 0]
    per_growth = solved[:, 1]

    # The distance gives μ. As μ grows, each singular arc falls by 1/f, and the bang arcs move too.
    falls = 1 / plan.samples.density
    lost_on_singular = SIMPSON @ np.where(plan.pieces.singular, falls, 0.0) @ plan.pieces.widths
    added_at_old_price, added_per_growth = arcs.lengths @ solved[ARCS]
    covered = SIMPSON @ plan.samples.speeds @ plan.pieces.widths
    overshoot = float(covered - plan.problem.distance + added_at_old_price)
    # A slack arc fixes μ instead, and takes up any distance that is left over.
    growth_per_distance = 0.0 if plan.slack_time else 1 / (lost_on_singular - added_per_growth)
    growth = overshoot * growth_per_distance

    unknowns = at_old_price + growth * per_growth
    rises = unknowns[ARCS]
    moves = np.where(plan.corners.pinned, 0.0, unknowns[CORNERS])
    speed_per_growth = per_growth[ARCS][AFTER] + arcs.slopes[AFTER] * per_growth[CORNERS]
    size = np.nan if singular_matrix else _size(plan, rises, moves, growth, falls)
    return Step(rises, moves, growth, size, overshoot, speed_per_growth * growth_per_distance)


def stepped(plan: Plan, step: Step) -> Arcs:
    """The arcs after a safeguarded step. Some may then end before they start."""
    arcs = plan.arcs
    moves = _limited_beside_singular_arcs(plan, step.moves)
    corners = _stopped_at_atoms(plan, arcs.corners + moves)
    t = np.concatenate(([0.0], corners, arcs.t[-1:]))
    levels = arcs.levels + step.rises
    multiplier = arcs.multiplier * (1 + max(step.growth, -MOST_FALL))
    return Arcs(arcs.kinds, arcs.singular, arcs.movable, arcs.slopes, levels, t, multiplier)


def _matrix(plan: Plan) -> tuple[Array, Array, Array]:
    """The lower, main and upper diagonals. An unknown with no equation gets the row 1 · x = 0."""
    movable = plan.arcs.movable
    corners = plan.corners
    size = 2 * len(movable) - 1
    lower = np.empty(size - 1)
    main = np.empty(size)
    upper = np.empty(size - 1)

    # ∫ P dt along an arc grows by its mass times its rise, and by P times the time that it gains
    # at either end. At a pinned end, the costate there takes the place of that term.
    transfer = np.where(corners.pinned, 1.0, corners.transfer)
    main[ARCS] = np.where(movable, plan.by_arc(plan.integrals.masses), 1.0)
    upper[0::2] = np.where(movable[BEFORE], transfer, 0.0)
    lower[1::2] = np.where(movable[AFTER], -transfer, 0.0)

    # The jump in speed at a corner grows by the rise after it, less the rise before it, and by its
    # bend times its move.
    main[CORNERS] = np.where(corners.joined, corners.bends, 1.0)
    main[CORNERS][corners.pinned] = 0.0
    upper[1::2] = np.where(corners.joined, 1.0, 0.0)
    lower[0::2] = -upper[1::2]
    return lower, main, upper


def _right_sides(plan: Plan) -> Array:
    """Two right-hand sides: the residuals, and their change for each unit of growth in μ."""
    arcs = plan.arcs
    corners = plan.corners
    sides = np.empty((2, 2 * len(arcs.kinds) - 1))
    residual, per_growth = sides

    costate_falls = plan.by_arc(plan.integrals.costate_drops - plan.integrals.costate_gains)
    residual[ARCS] = np.where(arcs.movable, costate_falls, 0.0)
    per_growth[ARCS] = np.where(arcs.movable, -arcs.lengths, 0.0)

    residual[CORNERS] = np.where(corners.joined, corners.arriving - corners.leaving, 0.0)
    isobar_falls = np.where(arcs.singular[AFTER], 1.0, -1.0) / corners.density
    per_growth[CORNERS] = np.where(corners.joined & ~corners.sharp, isobar_falls, 0.0)
    return sides


def _size(plan: Plan, rises: Array, moves: Array, growth: float, falls: Array) -> float:
    """The greatest change in speed that a step makes. `falls` is 1/f at the samples."""
    problem = plan.problem
    samples = plan.samples
    on_straight_arcs = np.abs(np.concatenate((rises, moves * (problem.alpha + problem.beta)))).max()
    # Even if it moves no arc, a change of μ can open a singular one wherever it could cancel P.
    # In units of μ, the step changes P by `growth`. Twice that leaves a margin.
    may_be_singular = plan.pieces.singular | (np.abs(samples.gradient) < 2 * abs(growth))
    # The isobar falls by growth/f. At least growth times the top speed counts, so μ must settle.
    most_fall = falls.max(where=may_be_singular & (samples.density > 0), initial=problem.top_speed)
    return float(max(on_straight_arcs, abs(growth * most_fall)))


def _limited_beside_singular_arcs(plan: Plan, moves: Array) -> Array:
    """Limit the moves of the corners between a singular arc and a movable one.

    The two arcs can be nearly parallel, and then a full step would be far too long. So the bang arc
    at most doubles. If the isobar is the steeper at the corner, the step points the wrong way, and
    the bang arc grows by half instead.
    """
    arcs = plan.arcs
    # `outwards` is the direction in which the corner moves when the bang arc grows.
    for bang, singular, outwards in ((AFTER, BEFORE, -1), (BEFORE, AFTER, 1)):
        meet = arcs.movable[bang] & arcs.singular[singular]
        if not meet.any():
            continue
        length = arcs.lengths[bang]
        isobar_is_steeper = outwards * plan.corners.bends * arcs.slopes[bang] >= 0
        growth = np.where(isobar_is_steeper, length / 2, np.minimum(outwards * moves, length))
        moves = np.where(meet, outwards * growth, moves)
    return moves


def _stopped_at_atoms(plan: Plan, corners: Array) -> Array:
    """The new `corners`, with each peak stopped at the first atom in its way."""
    atoms, _ = plan.problem.law.atoms
    if not len(atoms):
        return corners
    stops = np.concatenate(([-np.inf], atoms, [np.inf]))
    earlier = stops[stops.searchsorted(plan.arcs.corners) - 1]
    later = stops[stops.searchsorted(plan.arcs.corners, "right")]
    return np.where(plan.arcs.peaks, corners.clip(earlier, later), corners)
