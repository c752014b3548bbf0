"""What the optimum is worth at a signal whose whole reds were observed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import stdtrit

from real_signals_study import drivers
from real_signals_study.drivers import KNOWS_T, OPTIMUM, SAFE
from real_signals_study.simulation import CONFIDENCE, Estimate, draw_waits, driven_delays
from stopline.exact import solve_exact
from stopline.judge.scoring import SLACK, legal_trajectory
from stopline.laws import from_red_times
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import expected_delay

IN_SAMPLE, HELD_OUT = "in sample", "held out"
# These two know more than any fitted plan, so no such plan can beat them.
BOUNDS = (KNOWS_T, OPTIMUM)
# Two reds to fit on, and two to show a spread.
FEWEST_TO_SPLIT = 4
# The chance that a whole run fails by bad luck in its draws, shared among all its comparisons.
FALSE_ALARM = 1e-3
# Times to green at which each driver's loss is tabulated, to total it over each red.
TABLE_POINTS = 20_001


@dataclass(frozen=True)
class Outcome:
    """One driver's expected delay, and the safe optimum's `gain` over it, in seconds.

    `gain_margin` is half the 95% interval that the finite number of scored reds leaves on the
    gain. It is given for held-out reds only, since in sample the plan was chosen to suit them.
    """

    driver: str
    delay: float
    gain: float
    gain_margin: float | None
    simulated_delay: Estimate
    simulated_gain: Estimate


@dataclass(frozen=True)
class Trial:
    """Drivers who learnt from `fitted` reds, at the light of `problem`, with `scored` reds.

    `longer` of those outlast every fitted one.
    """

    signal: str
    sample: str
    problem: Problem
    fitted: int
    scored: int
    longer: int
    outcomes: Mapping[str, Outcome]


def samples(reds: Array) -> dict[str, tuple[Array, Array]]:
    """Reds to fit on and reds to score on: all and all, then the earlier and the later half."""
    half = len(reds) // 2
    held_out = {HELD_OUT: (reds[:half], reds[half:])} if len(reds) >= FEWEST_TO_SPLIT else {}
    return {IN_SAMPLE: (reds, reds)} | held_out


def trials(
    signal: str, reds: Array, car: Mapping[str, Any], draws: int, rng: np.random.Generator
) -> list[Trial]:
    """A trial in sample and, if there are reds enough, one on the later half of them."""
    found = []
    for sample, (fitted, scored) in samples(reds).items():
        problem = at_signal(scored, car)
        outcomes = _outcomes(problem, fitted, scored, draw_waits(scored, draws, rng), sample)
        longer = int((scored > fitted.max()).sum())
        found.append(Trial(signal, sample, problem, len(fitted), len(scored), longer, outcomes))
    return found


def at_signal(reds: Array, car: Mapping[str, Any]) -> Problem:
    """The problem of this car at these reds. Raises unless the car can come to a full stop."""
    law = from_red_times(reds)
    return replace(Problem(law=law, **{**car, "safe": True}), safe=False)


def _outcomes(
    problem: Problem, fitted: Array, scored: Array, waits: Array, sample: str
) -> dict[str, Outcome]:
    best, plans = solve_exact(problem), drivers.plans(replace(problem, law=from_red_times(fitted)))
    delays = {KNOWS_T: drivers.knowing_delay(problem), OPTIMUM: best.expected_delay}
    delays |= {name: expected_delay(problem, plan) for name, plan in plans.items()}
    lines = {OPTIMUM: legal_trajectory(problem, best)} | plans

    def drive(name: str, green: Array) -> Array:
        if name == KNOWS_T:
            return driven_delays(problem, green, *drivers.knowing_state(problem, green))
        line = lines[name]
        return driven_delays(problem, green, line.position(green), line.velocity(green))

    times = np.union1d(np.linspace(0.0, scored.max(), TABLE_POINTS), scored)
    safe_drawn, safe_table = drive(SAFE, waits), drive(SAFE, times)
    outcomes = {}
    for name, delay in delays.items():
        drawn, table = drive(name, waits), drive(name, times)
        saved = table - safe_table
        margin = _margin_over_reds(times, saved, scored) if sample == HELD_OUT else None
        estimates = _estimate(drawn, table), _estimate(drawn - safe_drawn, saved)
        outcomes[name] = Outcome(name, delay, delay - delays[SAFE], margin, *estimates)
    return outcomes


def _estimate(drawn: Array, possible: Array) -> Estimate:
    return Estimate(
        float(drawn.mean()), float(drawn.var(ddof=1)), float(np.ptp(possible)), len(drawn)
    )


def _margin_over_reds(times: Array, saved: Array, reds: Array) -> float:
    return ratio_margin(
        np.interp(reds, times, cumulative_trapezoid(saved, times, initial=0.0)), reds
    )


def ratio_margin(totals: Array, sizes: Array) -> float:
    """Student's interval for a ratio: seconds saved in all the reds, over their total size."""
    residuals = totals - sizes * totals.sum() / sizes.sum()
    error = residuals.std(ddof=1) / np.sqrt(len(sizes)) / sizes.mean()
    return float(stdtrit(len(sizes) - 1, (1 + CONFIDENCE) / 2) * error)


def precision(problem: Problem) -> float:
    """Seconds by which two computations of one delay may differ: what `score` forgives."""
    p = problem
    return SLACK * (p.law.mean + p.v_max / p.alpha + p.distance / p.v_max)


def order_faults(trial: Trial) -> list[str]:
    """Each case of a driver who beats one whom, in theory, that driver cannot beat."""
    delay = {name: outcome.delay for name, outcome in trial.outcomes.items()}
    bounds = (*BOUNDS, SAFE) if trial.sample == IN_SAMPLE else BOUNDS
    return [
        f"{trial.signal}, {trial.sample}: '{name}' beats '{bound}' by "
        f"{delay[bound] - delay[name]:.3g} s"
        for rank, bound in enumerate(bounds)
        for name in delay
        if name not in bounds[:rank] and not delay[name] >= delay[bound] - precision(trial.problem)
    ]


@dataclass(frozen=True)
class Check:
    """A computed figure against its simulation."""

    what: str
    miss: float
    limit: float

    @property
    def agrees(self) -> bool:
        return self.miss <= self.limit


def simulation_checks(found: Iterable[Trial]) -> list[Check]:
    """Every delay and gain against the Monte Carlo, with limits that allow for their number."""
    pairs = [
        (f"{trial.signal}, {trial.sample}: {what} '{name}'", value, estimate, trial.problem)
        for trial in found
        for name, outcome in trial.outcomes.items()
        for what, value, estimate in (
            ("delay of", outcome.delay, outcome.simulated_delay),
            ("gain over", outcome.gain, outcome.simulated_gain),
        )
        if (what, name) != ("gain over", SAFE)
    ]
    return [
        Check(
            what,
            abs(value - estimate.mean),
            estimate.limit(FALSE_ALARM / len(pairs)) + precision(p),
        )
        for what, value, estimate, p in pairs
    ]
