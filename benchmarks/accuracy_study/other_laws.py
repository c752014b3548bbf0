"""Laws that rise, have gaps or have atoms. No exact solver takes them, so two routes judge each
other: CVXPY, and the chain solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

import stopline as sl
from accuracy_study.random_problems import spread
from stopline.laws.quadrature import integrate

# The reference for speeds is the chain solver at this tolerance.
FINE_TOL = 2e-6
# Delays that are computed in two ways may differ by this many seconds.
ROUNDING = 1e-9


def _bell(rng: Generator, mean: float) -> sl.Law:
    width = mean * spread(rng, 0.05, 0.6)
    return sl.from_density(lambda t: np.exp(-(((t - mean) / width) ** 2) / 2))


def _window(rng: Generator, mean: float) -> sl.Law:
    earliest, likely, latest = np.sort(rng.uniform(0, 2 * mean, 3))
    return sl.Window(earliest, latest, likely if rng.random() < 0.5 else None)


def _times(rng: Generator, mean: float, most: int) -> np.ndarray:
    return np.sort(rng.uniform(0, 2 * mean, rng.integers(3, most)))


def _table(rng: Generator, mean: float) -> sl.Law:
    t = _times(rng, mean, 9)
    return sl.from_table(t, rng.exponential(size=len(t)))


def _gaps(rng: Generator, mean: float) -> sl.Law:
    t = _times(rng, mean, 10)
    return sl.from_table(t, rng.exponential(size=len(t) - 1) * (np.arange(1, len(t)) % 2), "steps")


def _atoms(rng: Generator, mean: float) -> sl.Law:
    t = _times(rng, mean, 9)[1:]
    return sl.Discrete(t, rng.exponential(size=len(t)) ** 3)


def _aged(rng: Generator, mean: float, smooth: float | None = None) -> sl.Law:
    reds = np.ceil(rng.gamma(8, mean / 4, round(spread(rng, 3, 80))) * 10) / 10
    return sl.from_red_times(reds, elapsed=rng.uniform(0, np.median(reds)), smooth=smooth)


def _mixture(rng: Generator, mean: float) -> sl.Law:
    density = (sl.Uniform(2 * mean), sl.Exponential(1 / mean), _window(rng, mean))[rng.integers(3)]
    return sl.Mixture([density, _atoms(rng, mean)], [1, spread(rng, 0.01, 10)])


FAMILIES: dict[str, Callable[[Generator, float], sl.Law]] = {
    "bell": _bell,
    "window": _window,
    "rising table": _table,
    "steps with gaps": _gaps,
    "countdown": lambda rng, mean: sl.Countdown(mean),
    "atoms": _atoms,
    "aged reds": _aged,
    "aged reds, smoothed": lambda rng, mean: _aged(rng, mean, spread(rng, 0.5, 5)),
    "atoms and a density": _mixture,
}


def random_problem(seed: int) -> tuple[str, sl.Problem]:
    """The family and the road-scale problem of one seed. A third of the plans must be safe."""
    rng = np.random.default_rng([seed, 1])
    family = list(FAMILIES)[seed % len(FAMILIES)]
    law = FAMILIES[family](rng, spread(rng, 4, 60))
    v_max, alpha = rng.uniform(8, 35), rng.uniform(0.5, 4)
    beta = alpha * rng.choice([1, spread(rng, 0.4, 1), spread(rng, 1, 6)], p=[0.05, 0.15, 0.8])
    v0 = v_max * rng.choice([0, 1, rng.random()], p=[0.1, 0.2, 0.7])
    distance = v0**2 / (2 * beta) + v_max * law.mean * spread(rng, 0.02, 2)
    car = {"distance": distance, "v0": v0, "v_max": v_max, "alpha": alpha, "beta": beta}
    return family, sl.Problem(law=law, safe=bool(rng.random() < 1 / 3), **car)


@dataclass(frozen=True)
class TwoRoutes:
    """One problem by both routes, at the default tol.

    `error` is the greater of their differences in speed from a far finer solve, over v_max, at the
    times when the light may well turn green. `replan_miss` is how far the delay of a new plan, made
    from a state on the old one, is outside what the rest of the old one allows.
    """

    refusal: str = ""
    overlap: bool = True
    bounds_width: float = np.nan
    error: float = np.nan
    replan_miss: float = np.nan
    cells: int = 0


def two_routes(problem: sl.Problem, seed: int) -> TwoRoutes:
    """Solve through CVXPY and by chain, and plan again from a seeded time on the way."""
    try:
        plans = [sl.solve(problem, solver=solver) for solver in ("auto", "chain")]
        fine = sl.solve(problem, solver="chain", tol=FINE_TOL)
        miss = replan_miss(plans[1], float(problem.law.sample(1, seed)[0]) / 2)
    except sl.StoplineError as refusal:
        return TwoRoutes(str(refusal))
    lower, upper = np.array([plan.delay_bounds for plan in (*plans, fine)]).T
    t = problem.law.sample(2000, seed)
    error = max(float(np.abs(plan.velocity(t) - fine.velocity(t)).max()) for plan in plans)
    return TwoRoutes(
        overlap=bool(lower.max() <= upper.min()),
        bounds_width=float((upper - lower)[:2].max()),
        error=error / problem.v_max,
        replan_miss=miss,
        cells=plans[1].cells or 0,
    )


def replan_miss(plan: sl.Solution, now: float) -> float:
    """Seconds by which a new plan from time `now` misses the rest of this plan's delay, or 0.

    The rest is a legal plan, so the new optimum is no worse. Nor can it be better by more than this
    plan's duality gap, over the chance that the light is still red.
    """
    p, law = plan.problem, plan.problem.law
    grid = np.asarray(plan.grid)
    t = np.append(grid[grid < now], now)

    def losing(s: np.ndarray, _: np.ndarray) -> np.ndarray:
        return (
            law.survival(s)
            * (1 - plan.velocity(s) / p.v_max)
            * (1 - plan.acceleration(s) / p.alpha)
        )

    chance = float(law.survival(now))
    rest = (plan.expected_delay - float(integrate(law, losing, t[:-1], t[1:]).sum())) / chance
    left, speed = p.distance - float(plan.position(now)), float(plan.velocity(now))
    again = replace(p, law=law.after(now), distance=left, v0=speed)
    lower, upper = sl.solve(again, solver="chain").delay_bounds
    slack = (plan.delay_bounds[1] - plan.delay_bounds[0]) / chance
    return max(lower - rest, rest - upper - slack, 0.0)
