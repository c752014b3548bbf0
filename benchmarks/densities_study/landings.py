"""Do the QP's switches lie on a curve computed for another start, and what does a curve cost?"""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from _cases import ROAD, SIGNALS
from accuracy_study.random_problems import random_problem
from stopline.exact import solve_exact
from stopline.inputs.scenario import build_problem
from stopline.problem import Problem
from stopline.studies.curve import switching_curve
from stopline.studies.curve.check import CHECKED_POINTS, Landing, check

REAL_SIGNAL = "real signal"
SAFE_UNIFORM = "uniform, with a safe plan"
# The kinds of law take turns. All but the two above are families of `random_problem`.
KINDS = (
    "lomax",
    "red times",
    REAL_SIGNAL,
    "half-normal",
    "two tanh steps",
    "linear table",
    "unbounded Weibull",
    "truncated exponential",
    SAFE_UNIFORM,
    "triangular",
    "two exponentials",
    "exponential",
    "unbounded, with steps",
)
# Each law and car is solved from random starts until this many plans switch, or for so many tries.
SWITCHES_A_CURVE = 12
MOST_TRIES = 24
# The starts reach past the end of the curve by this factor, so that a missing part would show.
BEYOND_THE_CURVE = 1.3
# The brakes are between these multiples of α. With β ≤ α no plan switches.
BRAKES = (1.1, 4.0)
TIMED_LAW = {"scipy": "lomax(6, scale=15)"}
TIMED_POINTS = 200
# Every plan of the road car from these distances switches.
TIMED_DISTANCES = (60.0, 500.0)


def random_landings(solver: str) -> Iterator[tuple[int, str, Landing]]:
    """An endless series of seeds, kinds of law and landings, for the plans that switch or fail."""
    for seed in count():
        rng = np.random.default_rng(seed)
        kind = KINDS[seed % len(KINDS)]
        problem = _problem(kind, seed, rng)
        curve = switching_curve(problem, points=CHECKED_POINTS)
        last_switch = np.nanmax(curve.t) if len(curve.t) else curve.until
        latest = min(BEYOND_THE_CURVE * last_switch, curve.until)
        switches = 0
        for _ in range(MOST_TRIES):
            (landing,) = check(curve, [_random_start(problem, latest, rng)], solver=solver)
            if landing.outcome in ("no_switch", "after_until"):
                continue
            yield seed, kind, landing
            switches += 1
            if switches == SWITCHES_A_CURVE:
                break


def _problem(kind: str, seed: int, rng: np.random.Generator) -> Problem:
    family = "uniform" if kind in (REAL_SIGNAL, SAFE_UNIFORM) else kind
    problem = random_problem(seed, (family,), road_scale=True)[1]
    law = problem.law
    if kind == REAL_SIGNAL:
        phase = (2, 6, 8)[seed // len(KINDS) % 3]
        law = build_problem(ROAD | {"red_times": SIGNALS / f"oregon_1136_phase{phase}.csv"}).law
    return replace(
        problem,
        law=law,
        beta=problem.alpha * rng.uniform(*BRAKES),
        safe=kind == SAFE_UNIFORM,
        distance=problem.v_max**2 / problem.alpha,
    )


def _random_start(problem: Problem, latest: float, rng: np.random.Generator) -> Problem:
    """Any speed, and any distance up to what v_max covers by the time `latest`."""
    car = replace(problem, v0=rng.uniform(0, problem.v_max))
    return replace(car, distance=car.shortest_distance + rng.uniform(0, latest * problem.v_max))


def seconds_for_curve_and_solve(solves: int) -> tuple[float, float]:
    """Processor time of one curve of `TIMED_POINTS`, and the mean of so many exact solves."""
    problem = build_problem(ROAD | TIMED_LAW)
    solve_exact(problem)  # so that neither pays for loading a library
    began = time.process_time()
    switching_curve(problem, points=TIMED_POINTS)
    curve_done = time.process_time()
    for distance in np.linspace(*TIMED_DISTANCES, solves):
        solve_exact(replace(problem, distance=distance))
    return curve_done - began, (time.process_time() - curve_done) / solves
