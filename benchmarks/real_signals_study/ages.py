"""What it is worth to know how long the light has been red."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from real_signals_study import drivers
from real_signals_study.simulation import driven_delays
from real_signals_study.trials import IN_SAMPLE, at_signal, ratio_margin, samples
from stopline.laws import from_red_times
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.solving import solve
from stopline.trajectory import Trajectory

ALONE, RAW, SMOOTHED = "law alone", "age, raw", "age, smoothed"
# The kernels that are tried, as shares of the fitted reds' standard deviation.
WIDTHS = (1 / 8, 1 / 4, 1 / 2, 1.0)
FOLDS = 3
# Speeds to this share of v_max give delays to far better than a millisecond.
TOL = 1e-3
# So a plan may seem to beat an optimum by this many seconds.
PRECISION = 1e-3

# From the red's age and the times until green, to the car's positions and speeds at green.
Driver = Callable[[float, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class AgeTrial:
    """Seconds gained over late braking by each driver, with half the 95% interval of each."""

    signal: str
    sample: str
    smooth: float
    gains: Mapping[str, float]
    margins: Mapping[str, float]

    @property
    def faults(self) -> list[str]:
        """Each case of a driver who beats one that knows at least as much, on the same reds."""
        best = (drivers.KNOWS_T, RAW) if self.sample == IN_SAMPLE else (drivers.KNOWS_T,)
        return [
            f"{self.signal}, {self.sample}: '{name}' beats '{bound}'"
            for rank, bound in enumerate(best)
            for name, gain in self.gains.items()
            if name not in best[:rank] and not gain <= self.gains[bound] + PRECISION
        ]


def age_trials(signal: str, reds: Array, car: Mapping[str, Any], ages: int) -> list[AgeTrial]:
    """In sample and held out, with arrivals at `ages` evenly spaced ages of the red."""
    found = []
    for sample, (fitted, scored) in samples(reds).items():
        problem = at_signal(fitted, car)
        smooth = chosen_smoothing(problem, fitted, max(ages // 3, 2))
        gains, margins = {}, {}
        for name, driver in _drivers(problem, fitted, smooth).items():
            saved, arrivals = savings(problem, driver, scored, ages)
            gains[name] = float(saved.sum() / arrivals.sum())
            margins[name] = ratio_margin(saved, arrivals) if sample != IN_SAMPLE else np.nan
        found.append(AgeTrial(signal, sample, smooth, gains, margins))
    return found


def _drivers(problem: Problem, fitted: Array, smooth: float) -> dict[str, Driver]:
    plan = drivers.safe_optimum(problem)
    return {
        ALONE: lambda _, green: _state(plan, green),
        RAW: aged_driver(problem, fitted, None),
        SMOOTHED: aged_driver(problem, fitted, smooth),
        drivers.KNOWS_T: lambda _, green: drivers.knowing_state(problem, green),
    }


def aged_plan(
    problem: Problem, fitted: Array, age: float, smooth: float | None
) -> Solution | Trajectory:
    """The safe optimum for a red of this age. Late braking if it has outlasted all fitted reds."""
    if age >= fitted.max() * (1 - 1e-9):
        return Trajectory(*drivers.late_braking(problem))
    law = from_red_times(fitted, elapsed=age, smooth=smooth)
    return solve(replace(problem, law=law, safe=True), solver="chain", tol=TOL)


def aged_driver(problem: Problem, fitted: Array, smooth: float | None) -> Driver:
    """The driver who follows `aged_plan`."""
    return lambda age, green: _state(aged_plan(problem, fitted, age, smooth), green)


def savings(problem: Problem, driver: Driver, reds: Array, ages: int) -> tuple[Array, Array]:
    """For each red: the seconds that its arrivals save over late braking, and their number."""
    late = Trajectory(*drivers.late_braking(problem))
    saved, arrivals = np.zeros(len(reds)), np.zeros(len(reds))
    for age in (np.arange(ages) + 0.5) * reds.max() / ages:
        met = reds > age
        green = reds[met] - age
        saved[met] += driven_delays(problem, green, *_state(late, green))
        saved[met] -= driven_delays(problem, green, *driver(age, green))
        arrivals += met
    return saved, arrivals


def chosen_smoothing(problem: Problem, fitted: Array, ages: int) -> float:
    """The kernel that saves most in cross-validation within the fitted reds. It sees no others."""
    spread = max(float(fitted.std()), float(fitted.mean()) / 100)
    if len(fitted) < FOLDS:
        return spread * WIDTHS[1]
    folds = [np.arange(len(fitted)) % FOLDS == fold for fold in range(FOLDS)]

    def gain(smooth: float) -> float:
        each = [
            savings(problem, aged_driver(problem, fitted[~out], smooth), fitted[out], ages)
            for out in folds
        ]
        return float(sum(saved.sum() / arrivals.sum() for saved, arrivals in each))

    return max((spread * width for width in WIDTHS), key=gain)


def _state(plan: Solution | Trajectory, green: Array) -> tuple[Array, Array]:
    return plan.position(green), plan.velocity(green)
