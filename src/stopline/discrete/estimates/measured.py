"""Errors that are measured against the located plan. See "9. Refine" in docs/method.md.

The error in speed is the distance between the QP's line and that plan. To know which cells cause
it, take the *bulge* of a function on a piece: how far its middle is off its chord. On a singular
arc, the bulge of v is the error itself. On a bang arc, the bulge of P is what the trapezoid rule
misses in ∫ P dt, and that shifts the whole arc.
"""

from dataclasses import dataclass

import numpy as np

from stopline.discrete.corners import Located
from stopline.discrete.corners.arcs import AFTER, BEFORE, SLACK, Arcs
from stopline.discrete.corners.plan import GRADIENT_ROUNDING, SIMPSON, Plan
from stopline.discrete.estimates.errors import Errors, chord_errors, relative_error, width_discount
from stopline.discrete.grid_solution import END, MIDDLE, START, GridSolution
from stopline.discrete.phases import BETA, EL
from stopline.discrete.tolerances import TINY
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory

# A measured error is widened by this factor, for the located plan's own quadrature.
ALLOWANCE = 1.25
# From a piece's four samples, these give its bulge, and its *wave*: how far the sample at its first
# quarter is off the parabola through the others. At an inflection there is a wave, but no bulge.
BULGE_AND_WAVE = np.array([[-0.5, 1.0, -0.5, 0.0], [-0.375, -0.75, 0.125, 1.0]])
# A wave curves the ends of its piece as much as a bulge that is this many times as high.
WAVE_WEIGHT = 8
# On a slack arc the plan is a parabola, whose middle moves this many times as far as its mean.
PARABOLA_PEAK = 1.5
# A switch with a small jump in deceleration is nearly a triple root. Newton's method can then be
# this many times its last step away from it.
SLOW_STEPS = 3
# The switch's errors from its braking arc and from the singular arcs add up. So that arc gets only
# one part in this many of the target.
BRAKING_WEIGHT = 3
# For the switch's sake, the errors on those two are magnified by these factors at most. More would
# ask for cells that rounding cannot tell apart, or for very many.
MOST_BRAKING_WEIGHT = 1e5
MOST_SINGULAR_WEIGHT = 30.0


@dataclass(frozen=True, eq=False)
class Measured(Errors):
    """The errors against a located plan that is optimal. Its corners are among the `edges`.

    `switch_corner` is the index of that plan's switch, if it has one.
    """

    located: Located
    switch_corner: int | None

    @property
    def switch(self) -> float:
        """Infinite if the solution lacks a switch that it should have, or the reverse."""
        if not self.switch_is_corner:
            return super().switch
        found = self.solution.switch
        if found is None and self.switch_corner is None:
            return 0.0
        if found is None or self.switch_corner is None:
            return np.inf
        located = self.located
        true_speed = float(located.plan.corners.leaving[self.switch_corner])
        error = ALLOWANCE * abs(found.v_start - true_speed)
        error += located.precision + SLOW_STEPS * located.step.size
        return error / self.solution.problem.v_max

    def foreseen_duality_gap(self) -> Array:
        """What each piece of a bang arc will add to the duality gap, if it becomes a cell.

        The lower bound holds p′ constant in each half of a cell, so the residual is about a quarter
        of the change in P across the cell.
        """
        problem = self.solution.problem
        plan = self.located.plan
        gradient = plan.samples.gradient
        on_movable = plan.arcs.movable[plan.pieces.owner]
        change = np.where(on_movable, np.abs(gradient[END] - gradient[START]), 0.0)
        # The mean of r²/2f over the cell is change²/24f. That is the mean residual, change/4, times
        # a move of change/6f, which is capped at the top speed. The 4 is in `to_seconds`.
        density = plan.samples.density[MIDDLE]
        move = change / np.maximum(6 * density, change / problem.top_speed + TINY)
        to_seconds = plan.arcs.multiplier / (4 * problem.alpha * problem.v_max)
        return change * move * plan.pieces.widths * to_seconds


def measure_errors(solution: GridSolution, located: Located) -> Measured:
    """The errors of a solution against an optimal located plan."""
    line = solution.line
    plan = located.plan
    pieces = plan.pieces
    switch_corner = _last_switch(solution, plan.arcs)
    sampled = np.where(pieces.singular, plan.samples.speeds, plan.samples.gradient)
    bulge, wave = np.abs(BULGE_AND_WAVE @ sampled)
    local = _local_errors(located, switch_corner, bulge + WAVE_WEIGHT * wave)

    at_samples = np.abs(line.velocity(pieces.times) - plan.samples.speeds)
    between_samples = np.where(pieces.singular, wave, 0.0)
    speed = float((at_samples + between_samples).max())
    if plan.slack_time:
        # There the located plan is the QP's own line, so the difference shows nothing.
        chords = _chord_errors_on_slack(line, plan)
        local[pieces.slack] = chords
        speed += PARABOLA_PEAK * abs(located.step.overshoot) / plan.slack_time + chords.max()
    speed = relative_error(solution.problem, ALLOWANCE * speed + located.precision)
    return Measured(solution, located, speed, pieces.edges, local, switch_corner)


def _local_errors(located: Located, switch_corner: int | None, bulge: Array) -> Array:
    """The error that each piece's `bulge` causes, in speed or in the switch velocity."""
    pieces = located.plan.pieces
    # No cut would lessen a bulge of P that is only rounding, however great its weight.
    bulge = np.where(pieces.singular, bulge, np.maximum(bulge - GRADIENT_ROUNDING, 0.0))
    errors = bulge * _weights(located, switch_corner)[pieces.owner]
    mean_widths = located.plan.arcs.lengths[pieces.owner] / np.bincount(pieces.owner)[pieces.owner]
    return np.where(pieces.singular, errors, errors * width_discount(pieces.widths, mean_widths))


def _weights(located: Located, switch_corner: int | None) -> Array:
    """For each arc, the error that a bulge of 1 on all its pieces causes."""
    plan = located.plan
    arcs = plan.arcs
    # A bang arc shifts by its error in ∫ P dt, over the action's second derivative in its level.
    curvature = plan.by_arc(plan.integrals.masses)
    curvature[AFTER] += plan.corners.curvature
    curvature[BEFORE] += plan.corners.curvature
    weights = np.where(arcs.singular, 1.0, 0.0)
    shifts = arcs.movable & (curvature > 0)
    np.divide(SIMPSON[MIDDLE] * arcs.lengths, curvature, out=weights, where=shifts)
    if switch_corner is None or not arcs.singular[switch_corner]:
        return weights

    # The smaller the jump in deceleration, the further a shift of the braking arc moves the switch.
    beta = plan.problem.beta
    jump = max(abs(plan.corners.bends[switch_corner]), beta / MOST_BRAKING_WEIGHT)
    weights[switch_corner + 1] *= BRAKING_WEIGHT * beta / jump
    # The distance that the chords of the singular arcs miss moves it too, through μ.
    singular_time = arcs.lengths[arcs.singular].sum()
    through_price = abs(located.step.sensitivity[switch_corner]) * singular_time
    weights[arcs.singular] = min(max(through_price, 1.0), MOST_SINGULAR_WEIGHT)
    return weights


def _chord_errors_on_slack(line: Trajectory, plan: Plan) -> Array:
    """For each slack piece, how far its cell may be from the gentlest plan."""
    cells = line.t.searchsorted(plan.pieces.edges[:-1][plan.pieces.slack], "right") - 1
    slack = np.zeros(len(line.widths), bool)
    slack[cells] = True
    return chord_errors(line, slack)[cells]


def _last_switch(solution: GridSolution, arcs: Arcs) -> int | None:
    """The last corner from easing off into full braking."""
    # A slack arc may end at a limit, so there the QP's last cell decides.
    cell_before = solution.line.t.searchsorted(arcs.corners) - 1
    kind_of_cell = solution.kinds.take(cell_before, mode="clip")
    kind_before = np.where(arcs.kinds[BEFORE] == SLACK, kind_of_cell, arcs.kinds[BEFORE])
    switches = ((kind_before == EL) & (arcs.kinds[AFTER] == BETA)).nonzero()[0]
    return int(switches[-1]) if len(switches) else None
