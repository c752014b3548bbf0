"""The last switch from easing off to full braking, located between the nodes, and its error.

Where the jump in deceleration is small, a tiny error in speed moves the switch far, so no grid
shows it well. The QP's multiplier μ does fix it, through the conditions under "8. Locate the
corners" in docs/method.md. For a further car with no jerk limit, the gradient over α is

    P = μ/α − S − f c(v),

where c(v) = −D′(v) + energy_price v_max v is what one more unit of speed saves at a green. D is the
distance lost on the way to v_max, as in docs/own-model.md. The second term is the braking that is
then no longer needed.

While the car eases off it is on the arc P = 0. Along full braking, the multiplier of that limit is
−∫ P b dt from the switch on, where b is the limit on braking. It may not be negative, and is zero
again where the braking ends.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from stopline.discrete.refinement import UNRESOLVED
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.trajectory import Phase, Points, last_switch

# Full braking is integrated over this many cells.
BRAKING_CELLS = 1024
# The error that this leaves in the switch velocity, as a share of v_max.
QUADRATURE_ERROR = 1e-6
# A bracket is sought at these shares of the phases on both sides of the grid's switch.
BRACKET_SHARES = (0.0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 15 / 16, 63 / 64)
# The time of the switch is found to this share of its bracket, far below the quadrature's error.
TIME_ACCURACY = 1e-9
# Newton's method finds the arc from the plan's speed, which is near it, in this many steps.
NEWTON_STEPS = 4
# The plan is told apart from full braking once they differ by this many times its error in speed.
APART = 6
# A switch that is read from the grid may be misplaced by the widest of this many cells before it.
NEARBY_CELLS = 3


class Switch(NamedTuple):
    """When, and at which speed, full braking starts."""

    t: float
    v: float


def with_located_switch(solution: Solution, tol: float) -> Solution:
    """The solution with its switch located if it can be, an estimate, and a note if above `tol`."""
    braking = last_switch(solution.phases)
    if braking is None:
        return solution
    phases = list(solution.phases)
    i = phases.index(braking)

    error: float | None
    located = _located(solution, i)
    if located is None:
        error = _error_on_grid(solution, braking)
    else:
        switch, error = located
        phases[i - 1] = replace(phases[i - 1], end=switch.t, v_end=switch.v)
        phases[i] = replace(braking, start=switch.t, v_start=switch.v)

    notes = solution.notes
    if error is None or error > tol:
        notes = (*notes, UNRESOLVED)
    return replace(solution, phases=tuple(phases), switch_error_estimate=error, notes=notes)


def _saving(p: Problem, v: Array) -> Array:
    """c(v)."""
    deficit = p.v_max - v
    return deficit / p.speeding.limit_at(deficit) + p.energy_price * p.v_max * v


def _saving_slope(p: Problem, v: Array) -> Array:
    """c′(v)."""
    limit = p.speeding.limit_at(p.v_max - v)
    return p.energy_price * p.v_max - p.speeding.limit / limit**2


@dataclass(frozen=True)
class _Conditions:
    """The conditions on the switch near a solution, for this `multiplier`."""

    solution: Solution
    multiplier: float

    def arc(self, t: float) -> float:
        """The speed at which P = 0, within the bounds on speed."""
        p = self.solution.problem
        wanted_saving = (self.multiplier / p.alpha - p.law.survival(t)) / p.law.density(t)
        v = self.solution.velocity(t)
        for _ in range(NEWTON_STEPS):
            step = (wanted_saving - _saving(p, v)) / _saving_slope(p, v)
            v = np.clip(v + step, 0.0, p.v_max)
        return float(v)

    def lateness(self, start: float) -> float:
        """The peak of ∫ P b dt over μ, for full braking from the arc at `start`.

        It is zero at the switch, positive for a later start, and NaN if the arc is at rest.
        """
        p = self.solution.problem
        v = self.arc(start)
        if not v > 0:
            return np.nan
        end = min(start + p.stopping.corners(v)[-1], p.red_until)
        t = np.linspace(start, end, BRAKING_CELLS + 1)

        # In each cell, ∫ P b dt = (μ/α) ∫ b dt − ∫ (S + f c) b dt, and ∫ b dt is the speed shed.
        speeds_at_nodes, _ = p.stopping.state(v, 0.0, t - start)
        shed = -np.diff(speeds_at_nodes)
        points = Points.of(p.law, t)
        speeds, limits = p.stopping.state(v, 0.0, points.t - start)
        gains = (points.red + points.chance * _saving(p, speeds)) * limits
        gains = np.where(points.t > start, gains, 0.0)
        in_cells = self.multiplier / p.alpha * shed - np.bincount(points.cell, gains, BRAKING_CELLS)

        # The integral first falls, while the car is below the arc. Its start is no peak.
        rising = np.flatnonzero(in_cells > 0)
        first_rise = rising[0] if len(rising) else BRAKING_CELLS - 1
        return float(in_cells.cumsum()[first_rise:].max()) / self.multiplier

    def switch(self, easing: Phase, braking: Phase) -> Switch | None:
        """The switch, if there is one within these two phases."""
        later = [braking.start + share * braking.duration for share in BRACKET_SHARES]
        earlier = [braking.start - share * easing.duration for share in BRACKET_SHARES]
        too_late = next((t for t in later if self.lateness(t) > 0), None)
        too_early = next((t for t in earlier if self.lateness(t) < 0), None)
        if too_late is None or too_early is None:
            return None
        accuracy = TIME_ACCURACY * (too_late - too_early)
        t = float(brentq(self.lateness, too_early, too_late, xtol=accuracy, disp=False))
        return Switch(t, self.arc(t))


def _conditions_apply(solution: Solution, i: int) -> bool:
    """Whether the conditions of this module hold for the full braking in phase i."""
    p = solution.problem
    if p.jerk or not solution.multiplier:
        return False
    # Full throttle or coasting after the braking would keep its multiplier from ending at zero.
    if any(kind not in ("el", "stop") for kind in solution.pattern[i + 1 :]):
        return False
    # So would an arc that rises, if energy has a price.
    return not p.energy_price or p.law.non_increasing


def _located(solution: Solution, i: int) -> tuple[Switch, float] | None:
    """The switch into phase i and its error over v_max, if the plan bears it out.

    The error is how far the switch moves if μ is so far off that the arc moves by its own error.
    """
    if not _conditions_apply(solution, i):
        return None
    p = solution.problem
    easing = solution.phases[i - 1]
    braking = solution.phases[i]
    speed_error = p.v_max * (solution.error_estimate or 0.0)

    with np.errstate(all="ignore"):  # where f = 0 there is no arc
        switch = _Conditions(solution, solution.multiplier).switch(easing, braking)
        if switch is None:
            return None
        # Along the arc, dμ/dv = α f c′(v).
        slope = float(p.alpha * p.law.density(switch.t) * _saving_slope(p, np.array(switch.v)))
        other_multiplier = solution.multiplier + slope * speed_error
        moved = _Conditions(solution, other_multiplier).switch(easing, braking)

    # The plan must pass through the switch, and still be on its line halfway through the braking.
    times = np.array([switch.t, (switch.t + braking.end) / 2])
    on_line, _ = p.stopping.state(switch.v, 0.0, times - switch.t)
    borne_out = np.abs(solution.velocity(times) - on_line).max() <= 2 * speed_error
    if moved is None or not borne_out:
        return None
    return switch, abs(moved.v - switch.v) / p.v_max + QUADRATURE_ERROR


def _error_on_grid(solution: Solution, braking: Phase) -> float | None:
    """The error, over v_max, of a switch that is read from the grid. None if it is not known.

    It is the speed that is shed while the plan cannot be told from full braking. Halving cannot
    tell, since a switch that sits on a node stays there. Unless the density never rises, the arc
    before the switch need not be unique.
    """
    p = solution.problem
    grid = solution.grid
    speed_error = solution.error_estimate
    if grid is None or speed_error is None or not p.law.non_increasing:
        return None
    node = int(grid.searchsorted(braking.start))
    widest = np.diff(grid)[max(node - NEARBY_CELLS, 0) : node + 1].max()
    within_cell = float(widest * p.stopping.limit_at(braking.v_start)) / 2

    # Going back from the switch, the plan falls below the line of full braking. If the jump in
    # deceleration is small, it does so slowly.
    t = grid[node::-1]
    v = solution.velocity(t)
    rise_of_line = -np.diff(t) * p.stopping.limit_at((v[1:] + v[:-1]) / 2)
    below_line = np.cumsum(rise_of_line - np.diff(v))
    told_apart = np.flatnonzero(below_line > APART * speed_error * p.v_max)
    if len(told_apart):
        v = v[: told_apart[0] + 2]  # up to the far end of the first such cell
    while_alike = v.max() - braking.v_start
    return speed_error + float(within_cell + while_alike) / p.v_max
