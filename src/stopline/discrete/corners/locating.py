"""Newton's method within an active-set loop: settle the arcs, check them, add those they lack."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from stopline.discrete.corners.arcs import ARC_ROUNDING, Arc, Arcs
from stopline.discrete.corners.newton import (
    DIFFERENCE_STEP,
    P_ROUNDING,
    Plan,
    Step,
    newton_step,
    stepped,
)
from stopline.discrete.grid import Breaks
from stopline.discrete.phases import ALPHA, BETA, EL, STOP, VMAX, WEAK, GridSolution
from stopline.discrete.tolerances import SPEED_ROUNDING
from stopline.quantities.checks import Array, Mask

# Newton's method gives up after this many steps, or this many in a row that gain nothing.
MOST_STEPS, MOST_IDLE_STEPS = 40, 5
# Steps cycle at a jump of the density, if a bang arc is missing there. So after this many that gain
# nothing, missing arcs are sought.
CYCLING = 2
# As shares of the top speed, the error that a step leaves is about this many times its square.
CONVERGENCE = 16


@dataclass(frozen=True, eq=False)
class Located:
    """A plan whose next `step` is below the speed `precision`.

    It is `optimal` if it meets the KKT conditions of the continuous problem to that precision.
    Otherwise its corners are only good guesses.
    """

    plan: Plan
    step: Step
    precision: float
    optimal: bool

    @cached_property
    def arcs(self) -> Arcs:
        """The plan's arcs after that last step, unless it makes one vanish."""
        with np.errstate(all="ignore"):
            arcs = stepped(self.plan, self.step)
        return arcs if arcs.kinds is self.plan.arcs.kinds else self.plan.arcs


def locate(solution: GridSolution, precision: float, before: Located | None) -> Located | None:
    """The last plan on which Newton's method settles, if any. `before` is a coarser grid's."""
    if (arcs := _first_arcs(solution, before)) is None:
        return None
    breaks, least, idle, located = Breaks.of(solution.problem), np.inf, 0, None
    # A first grid only shows where nodes belong, so it ends on a step that leaves a small error.
    top_speed = solution.problem.top_speed
    enough = precision if before else math.sqrt(precision * top_speed / CONVERGENCE)
    with np.errstate(all="ignore"):  # where f = 0 there is no singular arc
        for _ in range(MOST_STEPS):
            if len(arcs.kinds) < 2 or not arcs.multiplier > 0:
                break
            plan = Plan(solution, arcs, breaks)
            step = newton_step(plan)
            least, idle = (step.size, 0) if step.size < least else (least, idle + 1)
            if idle >= MOST_IDLE_STEPS or not np.isfinite(step.size):
                break
            if settled := step.size <= enough:
                reached = max(precision, step.size)
                located, least = Located(plan, step, reached, optimal=False), np.inf
            if settled or idle == CYCLING:
                conditions = Conditions(plan, step, reached if settled else precision)
                if mended := conditions.mended():
                    arcs, enough = mended, precision
                    continue
                if settled:
                    return Located(plan, step, reached, conditions.hold())
            arcs = stepped(plan, step)
    return located


def _first_arcs(solution: GridSolution, before: Located | None) -> Arcs | None:
    """None if a faint density leaves some speeds undecided, so that there is no one plan."""
    slack = np.zeros(len(solution.kinds), bool)
    if not solution.problem.law.non_increasing:
        strength, in_gap = solution.strength
        if ((strength < WEAK) & ~in_gap).any():
            return None
        slack = strength <= 1
    # Where a slack gap begins and ends is the QP's to find, on each grid anew.
    if before and before.optimal and not (slack.any() or before.plan.slack_time):
        return before.arcs
    return Arcs.shown_by(solution, slack)


class Conditions:
    """The KKT conditions of the continuous problem that Newton's equations leave out.

    `starting` and `ending` are the costate p at both ends of each piece, and `margin` is how far a
    move by `precision` could change it.
    """

    def __init__(self, plan: Plan, step: Step, precision: float) -> None:
        p, arcs, owner = plan.problem, plan.arcs, plan.owner
        self.plan, self.precision = plan, precision
        self.kinds, self.sign = plan.kinds, np.sign(arcs.slopes)[owner]
        # The ∫ P dt under a peak of height 1, at each piece's end.
        self.peak_cost = np.abs(plan.gradient[2]) * (1 / p.alpha + 1 / p.beta)
        unsure = precision * plan.masses + (2 * abs(step.log_multiplier) + P_ROUNDING) * plan.widths
        terms, on_bang = np.zeros((2, len(owner) + 1), np.longdouble), self.sign != 0
        np.copyto(terms[:, :-1], (plan.costate_drops - plan.costate_gains, unsure), where=on_bang)
        # p is summed back from where it is zero, since later terms can be far smaller. That is the
        # end of each arc, or of the next if a pinned peak joins them.
        zero = plan.edges.searchsorted(arcs.t[1:])
        zero[:-1] = np.where(plan.pinned, zero[1:], zero[:-1])
        sums = terms[:, ::-1].cumsum(axis=1)[:, ::-1]
        self.starting, margin = (sums[:, :-1] - sums[:, zero[owner]]).astype(float)
        self.ending = self.starting + plan.costate_gains * on_bang
        self.margin = margin + 2 * precision * self.peak_cost

    def hold(self) -> bool:
        """Whether P and p have their limits' signs, no atom is on a free arc, and v is legal."""
        plan, middle = self.plan, self.plan.problem.v_max / 2
        off_bound = plan.gradient * (1.0 * (self.kinds == VMAX) - (self.kinds == STOP))
        free = plan.on_singular | plan.on_slack
        signed = np.minimum(self.starting * self.sign, self.ending * self.sign)
        return bool(
            (off_bound <= self.precision * plan.density + P_ROUNDING).all()
            and (signed >= -self.margin).all()
            and not (free & (plan.costate_drops > self.precision * plan.masses)).any()
            and np.abs(plan.speeds - middle).max() <= middle + self.precision
        )

    def mended(self) -> Arcs | None:
        """The arcs with those that they lack, and with peaks let go that no atom holds; or None."""
        plan, arcs = self.plan, self.plan.arcs
        new = [*self._boundary_and_singular_arcs(), *self._bang_arcs()]
        if not plan.costate_drops.any():
            return arcs.including(plan.problem, new) if new else None
        # At an atom p jumps down. The speed has a peak there if and only if p passes zero.
        before, t = self.ending, arcs.t.copy()
        after = before - plan.costate_drops * (self.sign != 0)
        on_pin = np.append(plan.pinned, False)[plan.owner] & (plan.edges[1:] == t[plan.owner + 1])
        new += self._peaks(before, after, on_pin)
        t[plan.owner[on_pin & (before < -self.margin)] + 1] *= 1 - ARC_ROUNDING
        t[plan.owner[on_pin & (after > self.margin)] + 1] *= 1 + ARC_ROUNDING
        changed = new or (t != arcs.t).any()
        return replace(arcs, t=t).including(plan.problem, new) if changed else None

    def _boundary_and_singular_arcs(self) -> Iterator[tuple[int, Arc]]:
        """Boundary arcs where bang arcs cross a bound, and singular arcs that cut corners off."""
        plan, arcs, middle = self.plan, self.plan.arcs, self.plan.problem.v_max / 2
        ends = arcs.levels + arcs.slopes * arcs.t[1:]
        through = (np.abs(ends - middle) > middle + self.precision) & (arcs.slopes != 0)
        for i in (through & (arcs.slopes * ends > 0)).nonzero()[0]:
            yield i, (VMAX if ends[i] > 0 else STOP, arcs.t[i + 1], 0.0)
        inwards = (plan.singular_speeds - plan.leaving) * np.sign(plan.bends)
        cut_off = (plan.corner_curvature > 0) & (self.precision < inwards) & (inwards < np.inf)
        for i in (cut_off & ~through[:-1]).nonzero()[0]:
            yield i, (EL, arcs.t[i + 1] * (1 - ARC_ROUNDING), 0.0)

    def _bang_arcs(self) -> Iterator[tuple[int, Arc]]:
        """A bang arc wherever a singular one breaks a limit on the slope."""
        plan, p, arcs = self.plan, self.plan.problem, self.plan.arcs
        if not arcs.singular.any():
            return
        t, v, owner = plan.times[:3].ravel("F"), plan.speeds[:3].ravel("F"), plan.owner.repeat(3)
        along = arcs.singular[owner[1:]] & (owner[1:] == owner[:-1])
        gains, spans = v[1:] - v[:-1], t[1:] - t[:-1]
        # An arc can fall at exactly β. With strong limits, rounding then swamps its excess.
        rounding = SPEED_ROUNDING * (1 / plan.corner_density + p.beta * arcs.corners)
        slope_error = p.beta * (DIFFERENCE_STEP + rounding / (DIFFERENCE_STEP * p.top_speed))
        limits = [(BETA, -p.beta)] + [(ALPHA, p.alpha)] * (not p.law.non_increasing)
        for kind, slope in limits:
            # The time that a bang arc would lag behind the singular one, from sample to sample.
            lag = gains / slope - spans
            steep = lag > ARC_ROUNDING * (t[-1] + p.top_speed / abs(slope))
            at_end = plan.singular_slopes / slope > 1 + slope_error / abs(slope)
            at_end &= arcs.singular[:-1]
            steep[owner.searchsorted(at_end.nonzero()[0], "right") - 2] = True
            if (steep := steep & along).any():
                for a, b in np.flatnonzero(np.diff(steep, prepend=0, append=0)).reshape(-1, 2):
                    i, extra = owner[a], max(lag[a:b].sum(), 0.0) / 2
                    yield i, (kind, max(t[a] - extra, arcs.t[i]), v[a])
                    yield i, (EL, min(t[b] + extra, arcs.t[i + 1]), 0.0)

    def _peaks(self, before: Array, after: Array, on_pin: Mask) -> Iterator[tuple[int, Arc]]:
        """A peak of no height on each atom that asks for one, given p on both sides of it."""
        plan, kinds, gradient = self.plan, self.kinds, self.plan.gradient
        peaks = (kinds == BETA) & (before > self.margin) & (gradient[2] > 0)
        peaks |= (kinds == ALPHA) & (after < -self.margin) & (np.roll(gradient[0], -1) > 0)
        peaks |= (kinds == STOP) & (plan.costate_drops > self.precision * self.peak_cost)
        for i in np.flatnonzero(peaks & ~on_pin & (after <= 0) & (before >= 0)):
            at, v = plan.edges[i + 1], plan.speeds[2, i]
            for arc in (ALPHA, at * (1 - ARC_ROUNDING), v), (BETA, at, v), (kinds[i], at, v):
                yield plan.owner[i], arc
