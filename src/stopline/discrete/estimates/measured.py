"""Errors that are measured against the located plan."""

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.corners import Located
from stopline.discrete.corners.arcs import SLACK, Arcs
from stopline.discrete.corners.newton import P_ROUNDING, SIMPSON
from stopline.discrete.estimates.errors import Errors, chord_errors, narrowness
from stopline.discrete.phases import BETA, EL, GridSolution
from stopline.quantities.checks import Array

# A measured error is widened by this factor, for the located plan's own quadrature.
ALLOWANCE = 1.25
# From a piece's samples: how far its middle is off its chord, and its quarter off that parabola.
# That wave shows an inflection. It curves the piece's ends as a bulge `WAVE_WEIGHT` times as high.
BULGE_AND_WAVE = np.array([[-0.5, 1.0, -0.5, 0.0], [-0.375, -0.75, 0.125, 1.0]])
WAVE_WEIGHT = 8
# A small jump is nearly a triple root, from which Newton's method can be this many steps away.
SLOW_STEPS = 3
# The errors of the switch's braking arc and of the singular arcs add up, so it counts this much.
BRAKING_WEIGHT = 3
# For the switch's sake, the errors of those two are magnified by these factors at most.
MOST_BRAKING_WEIGHT, MOST_SINGULAR_WEIGHT = 1e5, 30.0


class Measured(Errors):
    """The errors against a located plan that is optimal. Its corners cut the cells."""

    located: Located

    def __init__(self, solution: GridSolution, located: Located) -> None:
        p, line, plan = solution.problem, solution.line, located.plan
        self.solution, self.located, self.edges = solution, located, plan.edges
        self._corner, singular = _last_switch(solution, plan.arcs), plan.on_singular
        # A chord misses the bulge of a singular arc, and elsewhere the trapezoid rule that of P.
        bulge, wave = np.abs(BULGE_AND_WAVE @ np.where(singular, plan.speeds, plan.gradient))
        # No cut would lessen what is only rounding, however great its weight.
        self.size = np.maximum(bulge + WAVE_WEIGHT * wave - P_ROUNDING * ~singular, 0.0)
        self.size *= _weights(located, self._corner)[plan.owner]
        mean_width = plan.arcs.lengths[plan.owner] / np.bincount(plan.owner)[plan.owner]
        self.size *= np.where(singular, 1.0, narrowness(plan.widths, mean_width))
        speed = float((np.abs(line.velocity(plan.times) - plan.speeds) + wave * singular).max())
        if plan.slack_time:
            # The gentlest plan is a parabola, whose middle moves 1.5 times as far as its mean.
            cells = line.t.searchsorted(plan.edges[:-1][plan.on_slack], "right") - 1
            gentle = np.bincount(cells, minlength=len(line.widths)) > 0
            self.size[plan.on_slack] = chords = chord_errors(line, gentle)[cells]
            speed += 1.5 * abs(located.step.distance_residual) / plan.slack_time + chords.max()
        speed = ALLOWANCE * speed + located.precision
        self.speed = (speed + tolerances.STATIONARITY * p.top_speed) / p.v_max

    @property
    def switch(self) -> float:
        """Infinite if the solution lacks a switch that it should have, or the reverse."""
        found, located = self.solution.switch, self.located
        if not self.is_corner:
            return super().switch
        if found is None or self._corner is None:
            return 0.0 if found is None and self._corner is None else np.inf
        error = ALLOWANCE * abs(found.v_start - float(located.plan.leaving[self._corner]))
        error += located.precision + SLOW_STEPS * located.step.size
        return error / self.solution.problem.v_max

    def foreseen_gaps(self) -> Array:
        """Each cell's duality gap on a bang arc: the lower bound holds p′ level in each half."""
        p, plan = self.solution.problem, self.located.plan
        change = np.abs(plan.gradient[2] - plan.gradient[0]) * plan.arcs.movable[plan.owner]
        move = change / np.maximum(6 * plan.density[1], change / p.top_speed + 1e-300)
        return change * move * plan.widths * (plan.arcs.multiplier / (4 * p.alpha * p.v_max))


def _weights(located: Located, corner: int | None) -> Array:
    """The error, in speed or in the switch at `corner`, that a unit bulge causes on each arc."""
    plan, p, arcs = located.plan, located.plan.problem, located.plan.arcs
    curvature = plan.by_arc(plan.masses)  # of the Lagrangian, in the arc's level
    curvature[1:] += plan.corner_curvature
    curvature[:-1] += plan.corner_curvature
    weight, shifts = arcs.singular.astype(float), arcs.movable & (curvature > 0)
    np.divide(SIMPSON[1] * arcs.lengths, curvature, out=weight, where=shifts)
    if corner is not None and arcs.singular[corner]:
        # The smaller the jump in deceleration, the further a shift moves the switch. The distance
        # that the chords miss moves it too, through μ.
        jump = max(abs(plan.bends[corner]), p.beta / MOST_BRAKING_WEIGHT)
        weight[corner + 1] *= BRAKING_WEIGHT * p.beta / jump
        through_multiplier = abs(located.step.sensitivity[corner]) * (arcs.lengths @ arcs.singular)
        weight[arcs.singular] = min(max(through_multiplier, 1.0), MOST_SINGULAR_WEIGHT)
    return weight


def _last_switch(solution: GridSolution, arcs: Arcs) -> int | None:
    """The last corner from easing off into full braking."""
    before = solution.kinds.take(solution.line.t.searchsorted(arcs.corners) - 1, mode="clip")
    easing = np.where(arcs.kinds[:-1] == SLACK, before, arcs.kinds[:-1]) == EL
    found = (easing & (arcs.kinds[1:] == BETA)).nonzero()[0]
    return int(found[-1]) if len(found) else None
