"""One step of Newton's method on the levels of the bang arcs, the switching times and μ.

The costate is zero at a corner, so ∫ P dt = 0 along each movable arc. The speed must be continuous
at each corner, and the plan must cover the distance. The gradient P, the costate and the density
are all in units of μ, which can be 1e-80 or less.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgtsv

from stopline.discrete.corners.arcs import SLACK, Arcs, on_atoms
from stopline.discrete.grid import Breaks
from stopline.discrete.phases import BETA, EL, GridSolution
from stopline.quantities.checks import Array

# A singular arc's slope is a difference over this share of the time in which the car can stop.
DIFFERENCE_STEP = 1e-6
# Rounding of the gradient P, as a share of μ.
P_ROUNDING = 1e-13
# A piece is sampled at its start, middle and end, for Simpson's rule, and at its first quarter.
SAMPLES, SIMPSON = np.array([[0.0], [0.5], [1.0], [0.25]]), np.array([1.0, 4.0, 1.0, 0.0]) / 6
# The arcs before and after each corner.
BEFORE, AFTER = np.s_[:-1], np.s_[1:]


class Plan:
    """Arcs, sampled on a grid. The nodes and the corners cut time at `edges` into pieces.

    Attributes
    ----------
    owner, kinds : for each piece
        The index of its arc, and that arc's kind.
    times, speeds, density, gradient : a row for each of the `SAMPLES`, a column for each piece
    masses, costate_gains, costate_drops : for each piece
        ∫ f dt, ∫ P dt, and the downward jump of the costate at an atom on its end.
    arriving, leaving, bends : for each corner
        The speed before and after it, which differ until the method converges, and the rise of
        the slope.
    singular_speeds, singular_slopes, corner_density : for each corner
        Those of a singular arc, were one to pass at that time.
    pinned : for each corner
        Whether it is a peak of the speed on an atom, which holds it at that time.
    """

    def __init__(self, solution: GridSolution, arcs: Arcs, breaks: Breaks) -> None:
        p, corners = solution.problem, arcs.corners
        self.problem, self.arcs = p, arcs
        edges = np.concatenate((solution.line.t, corners))
        edges.sort()
        edges = self.edges = edges[np.concatenate(([True], edges[1:] > edges[:-1]))]
        widths = self.widths = edges[1:] - edges[:-1]
        owner = self.owner = corners.searchsorted(edges[:-1], "right")
        times = self.times = edges[:-1] + SAMPLES * widths
        times[2] = breaks.just_before(edges[1:])

        # The law is asked once: at the samples, then just beside each corner on the side of its
        # singular arc, and then a little further along that arc.
        side, reach = 1.0 - 2.0 * arcs.singular[BEFORE], DIFFERENCE_STEP * p.top_speed / p.beta
        seen, n = np.nextafter(corners, side * np.inf), times.size
        t = np.maximum(np.concatenate((times.ravel(), seen, seen + side * reach)), 0.0)
        beside, further = slice(n, n + len(corners)), slice(n + len(corners), None)
        f = p.law.density(t) / arcs.multiplier
        at_v_max = 1 - p.law.survival(t) * (p.alpha / arcs.multiplier)  # the gradient there
        singular = p.v_max - at_v_max / f

        self.density, self.kinds = f[:n].reshape(times.shape), arcs.kinds[owner]
        self.on_singular, self.on_slack = self.kinds == EL, self.kinds == SLACK
        straight = arcs.levels[owner] + arcs.slopes[owner] * times
        self.speeds = np.where(self.on_singular, singular[:n].reshape(times.shape), straight)
        self.slack_time = sum(widths[self.on_slack].tolist())
        if self.slack_time:
            self.speeds[:, self.on_slack] = solution.line.velocity(times[:, self.on_slack])
        self.gradient = at_v_max[:n].reshape(times.shape) - self.density * (p.v_max - self.speeds)
        self.costate_gains = SIMPSON @ self.gradient * widths
        self.masses = SIMPSON @ self.density * widths
        self.costate_drops, self.pinned = np.zeros(len(widths)), on_atoms(p, corners)
        if len(p.law.atoms[0]):
            self._add_atoms()

        self.singular_speeds, self.corner_density = singular[beside], f[beside]
        self.singular_slopes = (singular[further] - singular[beside]) * side / reach
        self._meet_at_corners(at_v_max[beside])

    def by_arc(self, values: Array) -> Array:
        """The sum over each arc of what has these values on the pieces."""
        return np.asarray(np.bincount(self.owner, values, len(self.arcs.kinds)), float)

    def _add_atoms(self) -> None:
        p, (atoms, chances), count = self.problem, self.problem.law.atoms, len(self.widths)
        inside = slice(*atoms.searchsorted([0.0, self.edges[-1]], "right"))
        piece = self.edges.searchsorted(atoms[inside]) - 1
        chances = chances[inside] / self.arcs.multiplier
        # An atom at the end of a slack gap belongs to the braking arc that follows, if one does.
        passed_on = self.on_slack[piece] & (self.kinds.take(piece + 1, mode="clip") == BETA)
        bearer = piece + passed_on
        speeds = np.where(passed_on, self.speeds[0, bearer], self.speeds[2, piece])
        drops = chances * (p.v_max - speeds)
        self.masses += np.bincount(bearer, chances, count)
        self.costate_gains -= np.bincount(bearer, drops * passed_on, count)
        self.costate_drops += np.bincount(piece, drops * ~passed_on, count)
        self.pinned &= self.arcs.peaks

    def _meet_at_corners(self, at_v_max: Array) -> None:
        """`joined` corners have no slack gap beside them, and `sharp` ones no singular arc either.

        A sharp corner that moves by dt takes P dt from the integral along one arc, and gives it to
        the other: that P is `transfer`. So it adds `corner_curvature` to the second derivative of
        the Lagrangian in the level of either arc.
        """
        arcs, corners = self.arcs, self.arcs.corners
        left, right, speeds = arcs.singular[BEFORE], arcs.singular[AFTER], self.singular_speeds
        self.joined = np.maximum(arcs.kinds[BEFORE], arcs.kinds[AFTER]) != SLACK
        self.sharp = self.joined & ~(left | right)
        self.arriving = np.where(left, speeds, arcs.levels[BEFORE] + arcs.slopes[BEFORE] * corners)
        self.leaving = np.where(right, speeds, arcs.levels[AFTER] + arcs.slopes[AFTER] * corners)
        self.bends = np.where(right, self.singular_slopes, arcs.slopes[AFTER])
        self.bends -= np.where(left, self.singular_slopes, arcs.slopes[BEFORE])
        gradient = at_v_max - self.corner_density * (self.problem.v_max - self.leaving)
        self.transfer = np.where(self.sharp, np.copysign(gradient, self.bends), 0.0)
        self.corner_curvature = np.where(self.sharp & ~self.pinned, self.transfer / self.bends, 0.0)


@dataclass(frozen=True, eq=False)
class Step:
    """How far each arc `rises`, each corner `moves`, and ln μ grows (`log_multiplier`).

    `size` is the greatest change in speed. `distance_residual` is what would be left at the old μ,
    and `sensitivity` how far each corner's speed moves for each unit of that.
    """

    rises: Array
    moves: Array
    log_multiplier: float
    size: float
    distance_residual: float
    sensitivity: Array


def newton_step(plan: Plan) -> Step:
    """Solve the linearised equations: a tridiagonal system, bordered by the distance and μ.

    An even row is ∫ P dt = 0 along an arc, and its unknown is that arc's rise. An odd row is the
    continuity at a corner, and its unknown is that corner's move, or the costate if it is pinned.
    """
    p, arcs, pinned, joined = plan.problem, plan.arcs, plan.pinned, plan.joined
    movable, lengths, unknowns = arcs.movable, arcs.lengths, 2 * len(arcs.kinds) - 1
    diagonal, (lower, upper) = np.empty(unknowns), np.empty((2, unknowns - 1))
    residual, border = sides = np.empty((2, unknowns))

    transfer = np.where(pinned, 1.0, plan.transfer)
    diagonal[::2] = np.where(movable, plan.by_arc(plan.masses), 1.0)
    upper[::2], lower[1::2] = transfer * movable[BEFORE], -transfer * movable[AFTER]
    residual[::2] = np.where(movable, plan.by_arc(plan.costate_drops - plan.costate_gains), 0.0)
    border[::2] = -lengths * movable

    diagonal[1::2] = np.where(joined, plan.bends * ~pinned, 1.0)
    lower[::2], upper[1::2] = -1.0 * joined, joined
    residual[1::2] = np.where(joined, plan.arriving - plan.leaving, 0.0)
    jump = (1.0 * arcs.singular[AFTER] - arcs.singular[BEFORE]) / plan.corner_density
    border[1::2] = np.where(joined & ~plan.sharp, jump, 0.0)
    *_, solved, no_solution = dgtsv(lower, diagonal, upper, sides.T)

    # The distance gives ln μ, through the Schur complement. A singular arc falls by 1/f as ln μ
    # grows by 1. A slack gap fixes μ instead, and takes up any distance that is left over.
    falls = 1 / plan.density
    lost = SIMPSON @ np.where(plan.on_singular, falls, 0.0) @ plan.widths
    added, added_by_multiplier = lengths @ solved[::2]
    excess = float(SIMPSON @ plan.speeds @ plan.widths - p.distance + added)
    per_distance = 0.0 if plan.slack_time else 1 / (lost - added_by_multiplier)
    growth = excess * per_distance
    step = solved[:, 0] + growth * solved[:, 1]
    rises, moves = step[::2], step[1::2] * ~pinned
    sensitivity = (solved[2::2, 1] + arcs.slopes[AFTER] * solved[1::2, 1]) * per_distance

    # Even if it moves no arc, a change of μ can open a singular one wherever it could cancel P.
    within_reach = plan.on_singular | (np.abs(plan.gradient) < 2 * abs(growth))
    fall = growth * falls.max(where=within_reach & (plan.density > 0), initial=p.top_speed)
    size = max(np.abs(np.concatenate((rises, moves * (p.alpha + p.beta)))).max(), abs(fall))
    return Step(rises, moves, growth, np.nan if no_solution else float(size), excess, sensitivity)


def stepped(plan: Plan, step: Step) -> Arcs:
    """The arcs after a safeguarded step, without any that it makes vanish."""
    p, arcs, moves, old = plan.problem, plan.arcs, step.moves, plan.arcs.corners
    # A bang arc that meets a singular one at most doubles, and grows if it is on the wrong side.
    for side, bang, other in ((-1, AFTER, BEFORE), (1, BEFORE, AFTER)):
        if (meets := arcs.movable[bang] & arcs.singular[other]).any():
            wrong, most = side * plan.bends * arcs.slopes[bang] >= 0, arcs.lengths[bang]
            outward = np.where(wrong, most / 2, np.minimum(side * moves, most))
            moves = np.where(meets, side * outward, moves)
    t = old + moves
    if len(atoms := p.law.atoms[0]):  # a peak stops at the first atom in its way
        stops = np.concatenate((atoms, [np.inf, -np.inf]))
        earlier, later = atoms.searchsorted(old) - 1, atoms.searchsorted(old, "right")
        t = np.where(arcs.peaks, t.clip(stops[earlier], stops[later]), t)
    t, levels = np.concatenate(([0.0], t, arcs.t[-1:])), arcs.levels + step.rises
    multiplier = arcs.multiplier * (1 + max(step.log_multiplier, -0.5))
    arcs = Arcs(arcs.kinds, arcs.singular, arcs.movable, arcs.slopes, levels, t, multiplier)
    return arcs if (t[1:] >= t[:-1]).all() else arcs.including(p)
