"""Where the nodes of the model go."""

import numpy as np

from stopline.discrete.grid import first_horizon, last_time, uniform_grid
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.quantities.checks import Array, positive, whole

MOST_CELLS = 200_000
# Added costs and constraints slow the car down, so a model's equal cells last this many times as
# long as the paper's car should need.
LONGER = 2.0
# The share of a model's cells that cover the time after the equal ones.
LATE_SHARE = 0.1
# Once the chance of a red has fallen by this factor, standing still costs nothing that counts.
FADED = 1e-10


def model_grid(problem: Problem, cells: object, horizon: object) -> Array:
    """Equal cells up to the horizon, with nodes on the law's jumps, and then growing ones."""
    p, count, end = problem, whole("cells", cells, 2, MOST_CELLS), last_time(problem)
    even = LONGER * first_horizon(p) if horizon is None else positive("horizon", horizon)
    even = min(even or p.law.mean, end)
    end, late = min(end, faded_by(p, p.latest_braking_time) + even), int(LATE_SHARE * count)
    if end * (1 - LATE_SHARE) <= even or late < 2:
        grid = uniform_grid(p, end if late >= 2 else even, count)
    else:
        grid = uniform_grid(p, even, count - late)
        width = even / (count - late)
        grid = np.concatenate([grid, even + np.geomspace(width, end - even, late)[:-1], [end]])
    grid = onto(
        grid, np.array([p.time_to_v_max]), np.append(p.law.breakpoints, [p.law.q, p.v0 / p.beta])
    )
    grid.flags.writeable = False
    return grid


def onto(grid: Array, times: Array, fixed: Array) -> Array:
    """The grid with the nearest inner node moved onto each time, unless it is on a `fixed` one."""
    moved, nearest = grid.copy(), np.rint(np.interp(times, grid, np.arange(len(grid)))).astype(int)
    free = (nearest > 0) & (nearest < len(grid) - 1) & ~np.isin(grid[nearest], fixed)
    nodes, first = np.unique(nearest[free], return_index=True)
    moved[nodes] = times[free][first]
    return moved


def faded_by(problem: Problem, since: float) -> float:
    """The time by which a light that is red at `since` is all but surely green."""
    law = problem.law
    return float(time_of_survival(law, FADED * law.survival(np.array([since])))[0])
