"""Where the nodes of a `Model` go: equal cells while the car should move, then growing ones."""

import numpy as np

from stopline.discrete.grid import first_horizon, last_time, uniform_grid
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.quantities.checks import Array, positive, whole

MOST_CELLS = 200_000
# Added costs and constraints slow the car down, so a model's equal cells last this many times as
# long as the paper's car should need.
HORIZON_FACTOR = 2.0
# The share of a model's cells that cover the time after the equal ones.
GROWING_SHARE = 0.1
# Once the chance of a red has fallen by this factor, standing still costs nothing that counts.
FADED = 1e-10


def model_grid(problem: Problem, cells: object, horizon: object) -> Array:
    """The times of a model's nodes, for a user's `cells` and `horizon`."""
    p = problem
    count = whole("cells", cells, 2, MOST_CELLS)
    wanted = _usual_horizon(p) if horizon is None else positive("horizon", horizon)
    equal_until = min(wanted, last_time(p))
    end = min(last_time(p), faded_by(p, p.latest_braking_time) + equal_until)
    growing = int(GROWING_SHARE * count)

    if growing < 2:  # too few to grow
        grid = uniform_grid(p, equal_until, count)
    elif end * (1 - GROWING_SHARE) <= equal_until:  # equal cells reach the end just as well
        grid = uniform_grid(p, end, count)
    else:
        equal = uniform_grid(p, equal_until, count - growing)
        width = equal_until / (count - growing)
        later = equal_until + np.geomspace(width, end - equal_until, growing)
        later[-1] = end
        grid = np.concatenate([equal, later])

    # `uniform_grid` has put nodes on the law's jumps, and on the end of braking at once.
    placed = np.append(p.law.breakpoints, [p.law.q, p.v0 / p.beta])
    grid = move_nodes_onto(grid, np.array([p.time_to_v_max]), fixed=placed)
    grid.flags.writeable = False
    return grid


def move_nodes_onto(grid: Array, times: Array, fixed: Array) -> Array:
    """The grid with the nearest node moved onto each time.

    The two ends stay, and so do nodes on `fixed` times. If several times share their nearest node,
    the first of them gets it.
    """
    positions = np.interp(times, grid, np.arange(len(grid)))
    nearest = np.rint(positions).astype(int)
    inner = (nearest > 0) & (nearest < len(grid) - 1)
    movable = inner & ~np.isin(grid[nearest], fixed)
    nodes, first = np.unique(nearest[movable], return_index=True)
    moved = grid.copy()
    moved[nodes] = times[movable][first]
    return moved


def faded_by(problem: Problem, since: float) -> float:
    """The time by which a light that is red at `since` is all but surely green."""
    law = problem.law
    chance = FADED * law.survival(np.array([since]))
    return float(time_of_survival(law, chance)[0])


def _usual_horizon(p: Problem) -> float:
    needed = first_horizon(p)
    if needed == 0:  # the car stands on the line, and a grid needs some length
        return p.law.mean
    return HORIZON_FACTOR * needed
