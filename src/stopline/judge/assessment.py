"""How good any trajectory is, legal or not: its delay, its regret and the limits it breaks."""

import math
import os
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.units import PLAIN, Units
from stopline.errors import InvalidProblem
from stopline.judge.breaches import Breach, examine
from stopline.judge.completion import within_speeds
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
MOST_FORGIVEN = 30
# The error of adding up a delay, as a share of the problem's own times.
DELAY_ROUNDING = 1e-9
# Under a jerk limit the delay depends on the acceleration, which straight lines only approximate.
# The error from that is below this share of v_max / α.
JERK_SAMPLING = 1e-5
# The speeds are compared at this many even times, besides the nodes and the switches.
EVEN_TIMES = 2001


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
        best = self.reference
        verdict = "yes" if self.legal else "NO"
        facts = {"Legal": f"{verdict}, to a tolerance of {self.tol:g}"}
        if self.violations:
            lines = [f"{each.limit}: {units.show(each.message)}" for each in self.violations]
            facts["Violations"] = "\n".join(lines)

        facts["Expected delay"] = f"{self.expected_delay:.6f} s"
        if best.problem.energy_price:
            unit = "" if units == PLAIN else " J/kg"
            facts["Braking loss"] = f"{self.braking_loss:.6g}{unit}"
            facts["Expected cost"] = f"{self.expected_cost:.6f} s"
        facts["Optimum"] = f"{best.expected_cost:.6f} s ({best.guarantee})"
        facts["Regret"] = f"{self.regret:.3g} s"
        if not self.legal:
            facts["Regret"] += ", but it is not legal"

        if self.velocity_error is None:
            facts["Speed error"] = "not defined"
        else:
            facts["Speed error"] = f"{self.velocity_error:.2e} of v_max"
        if self.forgiven:
            shares = [f"{each.limit} ({each.share:.1e})" for each in self.forgiven]
            facts["Forgiven"] = ", ".join(shares)
        if self.notes:
            facts["Notes"] = "\n".join(self.notes)
        return facts

    def to_dict(self) -> dict[str, Any]:
        """The assessment as plain data for JSON."""
        best = self.reference
        return {
            "problem": best.problem.to_dict(),
            "legal": self.legal,
            "expected_delay": self.expected_delay,
            "braking_loss": self.braking_loss,
            "expected_cost": self.expected_cost,
            "regret": self.regret,
            "velocity_error": self.velocity_error,
            "violations": [asdict(violation) for violation in self.violations],
            "forgiven": [asdict(violation) for violation in self.forgiven],
            "tol": self.tol,
            "reference": {
                "solver": best.solver,
                "guarantee": best.guarantee,
                "expected_delay": best.expected_delay,
                "expected_cost": best.expected_cost,
                "cost_error_estimate": best.cost_error_estimate,
            },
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


class Costs(NamedTuple):
    """What a trajectory costs. `expected_cost` comes first, so that `min` picks the cheapest."""

    expected_cost: float
    expected_delay: float
    braking_loss: float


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
    p = require_problem(problem)
    tol = checked_tol(tol)
    given = _read(p, trajectory)
    reference = _checked_reference(p, reference)

    line, breaches = examine(p, given)
    broken, forgiven = _broken_and_forgiven(breaches, tol)
    costs = Costs(math.nan, math.nan, math.nan)
    velocity_error = None
    if line is not None:
        costs = min(_costs(p, each) for each in _lines_to_score(p, line, broken, forgiven))
        if is_unique(reference):
            velocity_error = _speed_error(reference, line)

    regret = costs.expected_cost - reference.expected_cost
    notes = list(given.notes)
    if regret < 0 and not broken:
        if -regret <= _doubt(reference):
            regret = 0.0
        else:
            notes.append(f"This trajectory beats the reference, which is {reference.guarantee}.")

    shown = given.line.chords(p) if given.line.curved else given.line
    return Assessment(
        expected_delay=costs.expected_delay,
        braking_loss=costs.braking_loss,
        expected_cost=costs.expected_cost,
        regret=regret,
        velocity_error=velocity_error,
        violations=tuple(broken),
        forgiven=tuple(forgiven),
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


def _read(p: Problem, trajectory: Any) -> Samples:
    """The trajectory in any form that `assess` takes. For a file, a note says what was read."""
    if isinstance(trajectory, Samples):
        return trajectory
    if not isinstance(trajectory, str | os.PathLike):
        return samples(p, trajectory)

    from stopline.judge.trajectory_file import read_trajectory

    reading = read_trajectory(trajectory, red_until=p.red_until)
    told = ". ".join(f"{name}: {text}" for name, text in reading.facts().items())
    return replace(samples(p, reading.values), notes=(f"{told}.", *reading.notes))


def _checked_reference(p: Problem, reference: object) -> Solution:
    if reference is None:
        return best_known(p)
    if not isinstance(reference, Solution):
        raise InvalidProblem(f"reference must be a Solution, not {type(reference).__name__}")
    require_same_problem(p, reference.problem, "the reference is for a different problem")
    return reference


def _broken_and_forgiven(
    breaches: list[Breach], tol: float
) -> tuple[list[Violation], list[Violation]]:
    """The violations beyond the tolerance, and those within it, each in order of time."""
    broken = []
    forgiven = []
    for violation, sampling in sorted(breaches, key=lambda breach: breach.violation.time):
        allowed = tol + min(sampling, MOST_FORGIVEN * tol)
        if violation.share > allowed:
            broken.append(violation)
        else:
            forgiven.append(violation)
    return broken, forgiven


def _lines_to_score(
    p: Problem, line: Trajectory, broken: list[Violation], forgiven: list[Violation]
) -> list[Trajectory]:
    """The repairs of a legal trajectory, of which the cheapest counts, or an illegal one itself."""
    # A curve that keeps its limits to a solver's rounding is not repaired. A repair is made of
    # straight lines, whose error would be greater than the breach that it removes.
    is_sound_curve = line.curved and all(each.share <= SLACK for each in forgiven)
    if broken or is_sound_curve:
        return [within_speeds(p, line)]
    return repairs(p, line)


def _costs(p: Problem, line: Trajectory) -> Costs:
    delay = expected_delay(p, line)
    loss = braking_loss(p.law, line)
    return Costs(delay + p.energy_price * loss, delay, loss)


def _speed_error(reference: Solution, line: Trajectory) -> float:
    """max |v − v*| / v_max, while either car moves and the light may be red."""
    p = reference.problem
    end = min(max(line.t[-1], reference.end_time), p.law.q)
    middles = (line.t[:-1] + line.t[1:]) / 2
    switches = [phase.start for phase in reference.phases]
    t = np.concatenate([line.t, middles, np.linspace(0.0, end, EVEN_TIMES), switches])
    t = np.minimum(t, end)
    return float(np.abs(line.velocity(t) - reference.velocity(t)).max() / p.v_max)


def _doubt(reference: Solution) -> float:
    """How far the true optimum may lie below the reference, in seconds."""
    p = reference.problem
    doubt = DELAY_ROUNDING * (p.law.mean + p.v_max / p.alpha)
    if not p.extensions:
        lower_bound, _ = reference.delay_bounds
        return doubt + reference.expected_delay - lower_bound
    if p.jerk:
        doubt += JERK_SAMPLING * p.v_max / p.alpha
    return doubt + (reference.cost_error_estimate or 0.0)
