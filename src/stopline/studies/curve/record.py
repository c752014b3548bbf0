"""`switching_curve`, and the record that it returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.display.facts import HasFacts
from stopline.display.records import Rows
from stopline.display.units import PLAIN, SI, Units
from stopline.errors import InvalidProblem
from stopline.exact.switching import Branch, latest_traceable, resampled, trace, with_breaks
from stopline.laws.probing import time_of_survival, why_not_covered
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import Array, duration, whole
from stopline.studies.curve.trend import trend_of, verdict_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# By default, the curve of a law with no end is traced until the chance of a red is down to this.
LAST_CHANCE = 1e-4
# A curve that starts within this share of its last time is said to start at 0.
AT_THE_START = 1e-4
MOST_POINTS = 100_000
COLUMNS = ("t", "v", "multiplier", "branch")
INSTEAD = (
    "Use solve, whose switch_velocity is the switch of one plan, or sweep, to see it for several "
    "distances. A plan need not have one, and under a limit on jerk it seldom does"
)
CUT_SHORT = "The curve stops at t = {:.4g} s, after which floating point loses the law's tail."
INCOMPLETE = (
    "The density has too many steps for all the branches of the curve to be followed. Each point "
    "is a true switch, but some branches are missing or cut short. For observed reds, rounding "
    "them or smoothing them (--smooth) gives fewer steps."
)


@dataclass(frozen=True, eq=False, repr=False)
class SwitchingCurve(HasFacts):
    """Where optimal plans change from easing off to full braking for the last time.

    Attributes
    ----------
    t, v, multiplier : array
        The time, the speed and the price μ of each point. They are in order of falling μ, which
        is that of a light that gets further. NaN stands between branches. The arrays are empty if
        no plan switches.
    trend : str
        How the speed changes along the curve: ``"constant"``, ``"rises"``, ``"falls"``, ``"both"``
        or, if there is no curve, ``"never"``.
    verdict : str
        The same in a sentence.
    until : float
        The time up to which switches were looked for.
    complete : bool
        False if the density has so many steps that some branches were left out.
    notes : tuple of str
        What a reader must know about this curve.
    """

    problem: Problem
    until: float
    trend: str
    verdict: str
    complete: bool
    notes: tuple[str, ...]
    _branches: list[Branch]

    @property
    def t(self) -> Array:
        return with_breaks([branch.t for branch in self._branches])

    @property
    def v(self) -> Array:
        return with_breaks([branch.v for branch in self._branches])

    @property
    def multiplier(self) -> Array:
        return with_breaks([branch.multiplier for branch in self._branches])

    def facts(self, units: Units = PLAIN) -> dict[str, str]:
        """The verdict, the law and the extent of the curve, for people."""
        facts = {"Verdict": units.show(self.verdict), "Law": str(self.problem.law)}
        if self._branches:
            count = len(self._branches)
            branches = "1 branch" if count == 1 else f"{count:,} branches"
            times = f"from t = {self._time_text(np.nanmin(self.t))} to {np.nanmax(self.t):.3g} s"
            facts["Curve"] = f"{branches}, {times}"
            if self.until < self.problem.law.q:
                facts["Curve"] += f" (traced up to {self.until:.3g} s)"
        if self.notes:
            facts["Notes"] = "\n".join(self.notes)
        return facts

    def _time_text(self, t: float) -> str:
        return "0" if t < AT_THE_START * np.nanmax(self.t) else f"{t:.3g}"

    def __repr__(self) -> str:
        return f"<Switching curve of {self.problem.law}: {self.trend}>"

    def plot(self, ax: "Axes | None" = None, *, si: bool = False) -> "Axes":
        """Draw the switch speed against time, and return the axes.

        `si` labels the axes with metres and seconds.
        """
        from stopline.studies.curve.figure import plot_curve

        return plot_curve(self, ax, SI if si else PLAIN)

    def to_figure(self, *, units: Units = PLAIN) -> "Figure":
        """The picture of `plot`, in a figure that no window shows."""
        from stopline.studies.curve.figure import curve_figure

        return curve_figure(self, [], units)

    def to_rows(self) -> Rows:
        """One row for each point, with the number of its branch."""
        return [
            dict(zip(COLUMNS, (float(t), float(v), float(price), number), strict=True))
            for number, branch in enumerate(self._branches, 1)
            for t, v, price in zip(branch.t, branch.v, branch.multiplier, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The curve as plain data for JSON. The problem is without the start, which has no part."""
        problem = self.problem.to_dict()
        del problem["v0"], problem["distance"]
        return {
            "problem": problem,
            "trend": self.trend,
            "verdict": str(self.verdict),
            "until": self.until,
            "complete": self.complete,
            "notes": list(self.notes),
            "points": self.to_rows(),
        }


def switching_curve(problem: Problem, until: Any = None, points: int = 200) -> SwitchingCurve:
    """The paper's v_c for any non-increasing density, computed with no grid.

    Whatever its distance and its v0, an optimal plan that changes from easing off to full braking
    does so for the last time on one curve in the plane of time and speed. Under an exponential law
    that curve is the level line v_c.

    Parameters
    ----------
    problem : Problem
        The paper's car, which may be `safe`, and a law whose density never rises.
    until : float, optional
        Leave out the switches after this time. By default it is the end q of the law. If there is
        none, it is when the chance of a red is down to 1e-4, or later if the problem's own plan
        could switch later.
    points : int
        How many points to give, evenly spaced along the curve. Every branch has both its ends, so
        a curve of many branches has more.

    Raises
    ------
    InvalidProblem
        If the density rises somewhere or has a gap, or the car is not the paper's.

    Examples
    --------
    >>> import stopline as sl
    >>> car = dict(distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> sl.switching_curve(sl.Problem(law=sl.Exponential(0.2), **car)).verdict
    'The switch speed is constant, at 7.28442.'
    >>> curve = sl.switching_curve(sl.Problem(law=sl.from_formula("(1 + t/15)^-7"), **car))
    >>> curve.trend, len(curve.t), round(float(curve.v[0]), 2)
    ('falls', 200, 13.95)
    """
    _require_covered(require_problem(problem))
    points = whole("points", points, 2, MOST_POINTS)
    wanted = _default_until(problem) if until is None else _checked_until(problem, until)
    end = min(wanted, latest_traceable(problem))

    found = trace(problem, end)
    notes = list(problem.law.notes)
    if end < wanted:
        notes.append(CUT_SHORT.format(end))
    if not found.complete:
        notes.append(INCOMPLETE)
    trend = trend_of(found.branches, problem.v_max)
    return SwitchingCurve(
        problem=problem,
        until=end,
        trend=trend,
        verdict=verdict_of(trend, found.branches, problem, end),
        complete=found.complete,
        notes=tuple(notes),
        _branches=resampled(problem, found.branches, points),
    )


def _require_covered(problem: Problem) -> None:
    if problem.extensions:
        names = " and ".join(problem.extensions)
        raise InvalidProblem(
            f"the switching curve is for the paper's car, and cannot take {names}. {INSTEAD}. "
            f"Or leave out {names}"
        )
    if not problem.law.non_increasing:
        raise InvalidProblem(
            f"there is no switching curve for {problem.law}: it needs a density that is positive "
            f"and non-increasing from t = 0, but {why_not_covered(problem.law)}. {INSTEAD}"
        )


def _checked_until(problem: Problem, until: Any) -> float:
    if isinstance(until, float) and until == math.inf:
        return problem.law.q
    return min(duration("the end of the curve", until), problem.law.q)


def _default_until(problem: Problem) -> float:
    law = problem.law
    if math.isfinite(law.q):
        return law.q
    faded = float(time_of_survival(law, np.array([LAST_CHANCE]))[0])
    # The plan is off full throttle by the latest braking time, and then slows at α or faster.
    own_switch_by = problem.latest_braking_time + problem.v_max / problem.alpha
    return max(faded, own_switch_by)
