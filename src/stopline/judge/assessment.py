"""How good any trajectory is, legal or not: its delay, its regret and the limits it breaks."""

import math
import os
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.units import PLAIN, Units
from stopline.errors import InvalidProblem
from stopline.judge.breaches import examine, within_speeds
from stopline.judge.profiles import Samples, samples
from stopline.judge.reference import best_known, is_unique, require_same_problem
from stopline.judge.repair import repairs
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import Array, positive
from stopline.solution import Solution
from stopline.solution.building import SLACK
from stopline.trajectory import Trajectory, Violation, braking_loss, expected_delay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Assessment", "Violation", "assess"]

# Times and speeds rounded to four decimals stay within this, even for a top speed of 1.
DEFAULT_TOL = 1e-3
# What coarse sampling explains is forgiven too, up to this many times the tolerance.
SAMPLING = 30
# The error of adding up a delay, as a share of the problem's own times.
DELAY_ROUNDING = 1e-9
# Under a jerk limit the delay depends on the acceleration, which straight lines only approximate.
JERK_SAMPLING = 1e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment(HasFacts):
    """What `assess` found.

    Attributes
    ----------
    legal : bool
        Whether there are no `violations`.
    expected_delay, braking_loss, expected_cost : float
        As for a `Solution`. They are NaN if a speed is not finite.
    regret : float
        `expected_cost` minus the optimum's, in seconds. An illegal trajectory's may be negative.
    velocity_error : float or None
        The greatest difference from the optimum's speed, over v_max. None if the optimum may not
        be unique.
    violations, forgiven : tuple of Violation
        The limits that are broken beyond the tolerance, and within it, in order of time.
    tol : float
    reference : Solution
        The optimum.
    t, v : array
        The trajectory as it was given, or as it was sampled from a function or a curve.
    notes : tuple of str
    """

    expected_delay: float
    braking_loss: float
    expected_cost: float
    regret: float
    velocity_error: float | None
    violations: tuple[Violation, ...]
    forgiven: tuple[Violation, ...]
    tol: float
    notes: tuple[str, ...]
    reference: Solution = field(repr=False)
    t: Array = field(repr=False)
    v: Array = field(repr=False)

    @property
    def legal(self) -> bool:
        """Whether every limit holds, to the tolerance."""
        return not self.violations

    def facts(self, *, units: Units = PLAIN) -> dict[str, str]:
        """The verdict and the figures, for people."""
        best, error = self.reference, self.velocity_error
        facts = {"Legal": f"{'yes' if self.legal else 'NO'}, to a tolerance of {self.tol:g}"}
        if told := [f"{v.limit}: {units.show(v.message)}" for v in self.violations]:
            facts["Violations"] = "\n".join(told)
        facts["Expected delay"] = f"{self.expected_delay:.6f} s"
        if best.problem.energy_price:
            facts["Braking loss"] = f"{self.braking_loss:.6g}" + " J/kg" * (units != PLAIN)
            facts["Expected cost"] = f"{self.expected_cost:.6f} s"
        facts["Optimum"] = f"{best.expected_cost:.6f} s ({best.guarantee})"
        facts["Regret"] = f"{self.regret:.3g} s" + ", but it is not legal" * (not self.legal)
        facts["Speed error"] = "not defined" if error is None else f"{error:.2e} of v_max"
        if self.forgiven:
            facts["Forgiven"] = ", ".join(f"{v.limit} ({v.share:.1e})" for v in self.forgiven)
        return facts | ({"Notes": "\n".join(self.notes)} if self.notes else {})

    def to_dict(self) -> dict[str, Any]:
        """The assessment as plain data for JSON."""
        best = self.reference
        figures = ("expected_delay", "braking_loss", "expected_cost", "regret", "velocity_error")
        optimum = ("solver", "guarantee", "expected_delay", "expected_cost", "cost_error_estimate")
        return {
            "problem": best.problem.to_dict(),
            "legal": self.legal,
            **{name: getattr(self, name) for name in figures},
            "violations": [asdict(violation) for violation in self.violations],
            "forgiven": [asdict(violation) for violation in self.forgiven],
            "tol": self.tol,
            "reference": {name: getattr(best, name) for name in optimum},
            "notes": list(self.notes),
        }

    def plot(self, ax: "Axes | None" = None, *, units: Units = PLAIN) -> "Axes":
        """Draw the speed beside the optimum's, with each violation marked. Returns the axes."""
        from stopline.judge.figure import plot_speeds

        return plot_speeds(self, ax, units)

    def to_figure(self, *, units: Units = PLAIN) -> "Figure":
        """A new figure of the speeds, above the positions."""
        from stopline.judge.figure import assessment_figure

        return assessment_figure(self, units)


def assess(
    problem: Problem,
    trajectory: Any,
    *,
    tol: float = DEFAULT_TOL,
    reference: Solution | None = None,
) -> Assessment:
    """Measure a trajectory against the optimum. A broken limit is reported, and not raised.

    Parameters
    ----------
    problem : Problem
    trajectory : pair of arrays, function, Solution, Trajectory, data frame or path
        Times and speeds, which straight lines join; a function of t; a solution, perhaps of
        another problem; what `rollout` returns; or a table or a CSV file with columns t and v.
    tol : float
        A limit may be passed by this share of the top speed, and the line by this share of the
        distance. A trajectory that does so is moved within the limits before it is scored, so it
        cannot beat the optimum.
    reference : Solution, optional
        The optimum, if you have it already. By default it is solved for.

    Raises
    ------
    InvalidProblem
        If `trajectory` is not one at all, as when its times fall.

    Examples
    --------
    >>> from stopline import Uniform
    >>> problem = Problem(law=Uniform(60), distance=150, v0=15, v_max=15, alpha=2, beta=4)
    >>> gentle = assess(problem, ([0, 20], [15, 0]))
    >>> gentle.legal, round(gentle.regret, 3)
    (True, 0.109)
    >>> print(*assess(problem, ([0, 3], [15, 0])).violations)
    brakes at 5 from t = 0 to 3, beyond the 4 that beta allows
    """
    p, tol = require_problem(problem), checked_tol(tol)
    given = _given(p, trajectory)
    if reference is None:
        reference = best_known(p)
    elif not isinstance(reference, Solution):
        raise InvalidProblem(f"reference must be a Solution, not {type(reference).__name__}")
    require_same_problem(p, reference.problem, "the reference is for a different problem")

    line, found = examine(p, given)
    over = [b for b, sampling in found if b.share > tol + min(sampling, SAMPLING * tol)]
    forgiven = [b for b, _ in found if b not in over]
    cost, delay, loss, error = math.nan, math.nan, math.nan, None
    if line is not None:
        # Straight lines would stand for a solver's parabolas less well than they keep their limits.
        sound = line.curved and all(b.share <= SLACK for b in forgiven)
        lines = [within_speeds(p, line)] if over or sound else repairs(p, line)
        cost, delay, loss = min(_costs(p, each) for each in lines)
        error = _speed_error(reference, line) if is_unique(reference) else None
    regret, notes = cost - reference.expected_cost, [*given.notes]
    if not over and -_doubt(reference) <= regret < 0:
        regret = 0.0
    elif not over and regret < 0:
        notes.append(f"This trajectory beats the reference, which is {reference.guarantee}.")
    shown = given.line.chords(p) if given.line.curved else given.line
    return Assessment(
        expected_delay=delay,
        braking_loss=loss,
        expected_cost=cost,
        regret=regret,
        velocity_error=error,
        violations=tuple(sorted(over, key=lambda violation: violation.time)),
        forgiven=tuple(sorted(forgiven, key=lambda violation: violation.time)),
        tol=tol,
        notes=tuple(notes),
        reference=reference,
        t=shown.t,
        v=shown.v,
    )


def checked_tol(tol: object) -> float:
    """Return `tol` as a float, or raise if it is not a share from 0 to below 1."""
    share = positive("tol", tol, or_zero=True)
    if share >= 1:
        raise InvalidProblem(f"tol is a share of each limit and must be below 1, not {share:g}")
    return share


def _given(p: Problem, trajectory: Any) -> Samples:
    if not isinstance(trajectory, str | os.PathLike):
        return trajectory if isinstance(trajectory, Samples) else samples(p, trajectory)
    from stopline.judge.trajectory_file import read_trajectory

    reading = read_trajectory(trajectory)
    told = ". ".join(f"{name}: {text}" for name, text in reading.facts().items())
    return replace(samples(p, reading.values), notes=(f"{told}.", *reading.notes))


def _costs(p: Problem, line: Trajectory) -> tuple[float, float, float]:
    delay, loss = expected_delay(p, line), braking_loss(p.law, line)
    return delay + p.energy_price * loss, delay, loss


def _speed_error(reference: Solution, line: Trajectory) -> float:
    p, t = reference.problem, line.t
    end = min(max(t[-1], reference.end_time), p.law.q)
    times = [t, (t[:-1] + t[1:]) / 2, np.linspace(0.0, end, 2001)]
    at = np.minimum(np.concatenate([*times, [phase.start for phase in reference.phases]]), end)
    return float(np.abs(line.velocity(at) - reference.velocity(at)).max() / p.v_max)


def _doubt(reference: Solution) -> float:
    """How far the true optimum may lie below the reference."""
    p = reference.problem
    rounding = DELAY_ROUNDING * (p.law.mean + p.v_max / p.alpha)
    if p.extensions:
        sampling = JERK_SAMPLING * p.v_max / p.alpha * (p.jerk is not None)
        return rounding + sampling + (reference.cost_error_estimate or 0.0)
    return rounding + reference.expected_delay - reference.delay_bounds[0]
