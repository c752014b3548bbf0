"""The last switch from easing off to full braking, located between the nodes, and its error.

Where the jump in deceleration is small, a tiny error in speed moves the switch far, so no grid
shows it well. The QP's multiplier μ does fix it, through the KKT conditions of the continuous
problem. Let P(t, v) be the derivative of the Lagrangian by the speed at time t. The arc has P = 0.
Along full braking, the multiplier of that limit is −∫ P b dt from the switch on, where b is the
limit on braking. It may not be negative, and is zero again where the braking ends.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.trajectory import Phase, Points, last_switch

# Full braking is integrated over this many cells, which leaves this share of v_max in the switch.
BRAKING_CELLS, QUADRATURE_ERROR = 1024, 1e-6
# The shares of the grid's phase of full braking at which a start that is too late is sought.
TOO_LATE = (0.0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4, 15 / 16, 63 / 64)
# Newton's method finds the arc from the plan's speed, which is near it, in this many steps.
NEWTON_STEPS = 4
# Two arcs are told apart once they differ by this many times the error of the speeds.
APART = 6

UNRESOLVED = (
    "The last switch from easing off to full braking could not be resolved to tol for this car. "
    "That does not touch the error estimate of the speeds."
)


def with_located_switch(solution: Solution, tol: float) -> Solution:
    """The solution with its switch located if it can be, an estimate, and a note if above `tol`."""
    if (braking := last_switch(solution.phases)) is None:
        return solution
    phases, i = list(solution.phases), solution.phases.index(braking)
    if found := _located(solution, i):
        t, v, error = found
        phases[i - 1] = replace(phases[i - 1], end=t, v_end=v)
        phases[i] = replace(braking, start=t, v_start=v)
    known = error if found else _error_on_grid(solution, braking)
    notes = solution.notes + (UNRESOLVED,) * (known is None or known > tol)
    return replace(solution, phases=tuple(phases), switch_error_estimate=known, notes=notes)


@dataclass(frozen=True)
class _Conditions:
    """The KKT conditions near a solution, for this `multiplier`, with no jerk limit.

    P = μ/α − S − f c(v), where c is what the green saves for each unit of speed: D′(v_max − v), and
    the braking that is then no longer needed.
    """

    solution: Solution
    multiplier: float

    def saving(self, v: Array) -> tuple[Array, Array]:
        """c(v), and its derivative."""
        p = self.solution.problem
        limit, price = p.speeding.limit_at(p.v_max - v), p.energy_price * p.v_max
        return (p.v_max - v) / limit + price * v, price - p.speeding.limit / limit**2

    def arc(self, t: float) -> float:
        """The speed at which P = 0, within the bounds on speed."""
        p, v = self.solution.problem, self.solution.velocity(t)
        wanted = (self.multiplier / p.alpha - p.law.survival(t)) / p.law.density(t)
        for _ in range(NEWTON_STEPS):
            saving, slope = self.saving(v)
            v = np.clip(v + (wanted - saving) / slope, 0.0, p.v_max)
        return float(v)

    def lateness(self, start: float) -> float:
        """The peak of ∫ P b dt, for full braking from the arc at `start`. Zero at the switch."""
        p, v = self.solution.problem, self.arc(start)
        if not v > 0:
            return np.nan
        end = min(start + p.stopping.corners(v)[-1], p.red_until)
        t = np.linspace(start, end, BRAKING_CELLS + 1)
        at = Points.of(p.law, t)
        speeds, limits = p.stopping.state(v, 0.0, at.t - start)
        gains = (at.red + at.chance * self.saving(speeds)[0]) * limits * (at.t > start)
        shed = -np.diff(p.stopping.state(v, 0.0, t - start)[0])
        steps = self.multiplier / p.alpha * shed - np.bincount(at.cell, gains, BRAKING_CELLS)
        # The integral first falls, while the car is below the arc. Its start is no peak.
        rising = np.append(steps[:-1] > 0, True).argmax()
        return float(steps.cumsum()[rising:].max()) / self.multiplier

    def switch(self, easing: Phase, braking: Phase) -> tuple[float, float] | None:
        """The time and the speed of the switch, if there is one within these two phases."""
        starts = (braking.start + share * braking.duration for share in TOO_LATE)
        late = next((t for t in starts if self.lateness(t) > 0), None)
        starts = (braking.start - share * easing.duration for share in TOO_LATE)
        early = next((t for t in starts if self.lateness(t) < 0), None)
        if late is None or early is None:
            return None
        t = float(brentq(self.lateness, early, late, xtol=1e-9 * (late - early), disp=False))
        return t, self.arc(t)


def _located(solution: Solution, i: int) -> tuple[float, float, float] | None:
    """The time, the speed and the error of the switch into phase i, if the plan bears them out.

    The error is how far the switch moves if μ is so far off that the arc moves by its own error.
    """
    p, (easing, braking), later = solution.problem, solution.phases[i - 1 : i + 1], i + 1
    # Full throttle or coasting after the braking would hand a multiplier back to it. So would an
    # arc that rises, if energy has a price.
    if p.jerk or {*solution.pattern[later:]} - {"el", "stop"} or not solution.multiplier:
        return None
    if p.energy_price and not p.law.non_increasing:
        return None
    ours = _Conditions(solution, solution.multiplier)
    blur = p.v_max * (solution.error_estimate or 0.0)
    with np.errstate(all="ignore"):  # where f = 0 there is no arc
        if (found := ours.switch(easing, braking)) is None:
            return None
        t, v = found
        doubt = float(p.alpha * p.law.density(t) * ours.saving(np.array(v))[1]) * blur
        other = _Conditions(solution, solution.multiplier + doubt).switch(easing, braking)
    # The plan must pass through the switch, and stay on its line for the rest of the braking.
    times = np.array([t, (t + braking.end) / 2])
    apart = np.abs(solution.velocity(times) - p.stopping.state(v, 0.0, times - t)[0]).max()
    if other is None or not apart <= 2 * blur:
        return None
    return t, v, abs(other[1] - v) / p.v_max + QUADRATURE_ERROR


def _error_on_grid(solution: Solution, braking: Phase) -> float | None:
    """The speed that is shed while the plan cannot be told from full braking, over v_max.

    Halving cannot tell, since a switch that sits on a node stays there. Unless the density never
    rises, the arc before the switch need not be unique.
    """
    p, t, error = solution.problem, solution.grid, solution.error_estimate
    if t is None or error is None or not p.law.non_increasing:
        return None
    i = int(t.searchsorted(braking.start))
    widest = np.diff(t)[max(i - 3, 0) : i + 1].max()
    in_cell = float(widest * p.stopping.limit_at(braking.v_start)) / 2
    # Going back from the switch, the plan falls behind full braking. With a small jump, slowly.
    t, v = t[i::-1], solution.velocity(t[i::-1])
    behind = np.cumsum(-np.diff(t) * p.stopping.limit_at((v[1:] + v[:-1]) / 2) - np.diff(v))
    apart = np.append(behind > APART * error * p.v_max, True).argmax()
    reach = v[: apart + 2].max() - braking.v_start
    return error + float(in_cell + reach) / p.v_max
