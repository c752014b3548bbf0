"""Our plans and SUMO's drivers, on the same arrivals."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

import stopline as sl
from real_signals_study import ages
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory
from sumo_replay_study.road import STEP, Road, Trip

OWN, GLOSA = "SUMO's driver", "SUMO's GLOSA (knows T)"
ALONE, AGED, COUNTDOWN = "ours, law alone", "ours, knows the age", "ours, knows T"


def on_steps(times: Array) -> Array:
    """SUMO's light changes only at a step."""
    return np.maximum(np.rint(times / STEP), 1) * STEP


def speeds(
    plan: sl.Solution | Trajectory, until: float, step: float = STEP
) -> Callable[[float], float]:
    """A plan's speed at SUMO's steps, looked up in a table."""
    table = plan.velocity(np.minimum(np.arange(round(until / step) + 1) * step, until)).tolist()
    return lambda t: table[round(t / step)]


def mean_delay(road: Road, plan: sl.Solution, reds: Array, age: float | None) -> tuple[float, int]:
    """SUMO's mean delay over every arrival at these reds, or those at one age; and the reds run."""
    if age is None:
        # Once the car is at rest, its delay is linear in the wait.
        moving = np.arange(0.0, min(plan.end_time + 2 * STEP, reds.max()), STEP)
        waits = np.union1d(moving, reds[reds > moving[-1] + STEP / 2])
    else:
        waits, counts = np.unique(on_steps(reds[reds > age + STEP / 2] - age), return_counts=True)
    follow, free = speeds(plan, waits[-1], road.step), road.drive(0).seconds
    trips = [road.drive(wait, follow) for wait in waits]
    delays = np.array([trip.seconds for trip in trips]) - free
    if age is None:
        totals = np.interp(reds, waits, cumulative_trapezoid(delays, waits, initial=0.0))
        mean = totals.sum() / reds.sum()
    else:
        mean = np.average(delays, weights=counts)
    return float(mean), sum(trip.ran_red for trip in trips)


def arrivals(
    road: Road, reds: Array, car: Mapping[str, Any], count: int, rng: np.random.Generator
) -> dict[str, list[Trip]]:
    """Every driver's trips on the same random arrivals. Ours are fitted on the earlier half of the
    reds, and all are driven on the later half."""
    fitted, scored = np.split(reds, [len(reds) // 2])
    problem = sl.Problem(law=sl.from_red_times(fitted), safe=True, **car)
    alone, smooth = sl.solve_exact(problem), ages.chosen_smoothing(problem, fitted, min(count, 20))
    met = rng.choice(scored, count, p=scored / scored.sum())
    trips: dict[str, list[Trip]] = {name: [] for name in (OWN, ALONE, AGED, GLOSA, COUNTDOWN)}
    for red, wait in zip(met, on_steps(rng.uniform(0.0, met)), strict=True):
        # A countdown cannot outlast itself, so that plan need not be able to stop.
        countdown = replace(problem, law=sl.Countdown(wait), safe=False)
        plans = {
            ALONE: alone,
            AGED: ages.aged_plan(problem, fitted, max(red - wait, 0.0), smooth),
            COUNTDOWN: sl.solve(countdown, solver="chain"),
        }
        for name in trips:
            follow = speeds(plans[name], wait) if name in plans else None
            trips[name].append(road.drive(wait, follow, glosa=name == GLOSA))
    return trips
