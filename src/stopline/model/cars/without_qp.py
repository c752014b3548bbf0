"""The plan of a further car that has no choice worth making, so that no QP is needed.

Either the light is so near that the car must brake at once, or it is so far that the car need not
brake while a red is still likely.
"""

import math

import numpy as np

from stopline.discrete import action
from stopline.discrete.grid import cut
from stopline.model.cars.durations import cells_to_stop
from stopline.problem import Problem, unhindered
from stopline.quantities.checks import Array
from stopline.solution import Solution, solution_of
from stopline.trajectory import Trajectory, late_braking

# A light within this share of the shortest distance leaves a solver no room.
NO_ROOM = 1e-8
# Nor does one for which a spline can stop only on more than this many cells.
MOST_CELLS_TO_STOP = 1000
# For those who sample the solution's grid, a parabola is cut into up to this many pieces.
MOST_PIECES = 256
BEYOND_TOL = "The speeds may be off by {:.1e} of v_max, which is more than tol."


def solution_without_qp(p: Problem, solver: str, tol: float, note: str) -> Solution | None:
    """Braking at once, or late braking, if the car has no real choice. Otherwise None.

    The car brakes at once if that is within `tol` of the optimum. It also does so if a solver could
    not resolve the room before the line, and a note then says if `tol` may be missed.
    """
    room = max(p.distance - p.shortest_distance, 0.0)
    speed_from_room = math.sqrt(2 * p.alpha * room)  # the most speed that the room could buy
    must_brake = (
        room <= NO_ROOM * p.shortest_distance
        or speed_from_room <= tol * min(p.v_max, p.alpha * p.law.mean)
        or cells_to_stop(p) > MOST_CELLS_TO_STOP
    )
    surely_green = unhindered.surely_green(p)
    if must_brake:
        braking_time = 0.0
        speed_error = speed_from_room
    elif surely_green or p.latest_braking_time >= p.law.q:
        braking_time = p.latest_braking_time
        speed_error = 0.0
    else:
        return None

    notes = [unhindered.NOTE if surely_green else note]
    if speed_error > tol * p.v_max:
        notes.append(BEYOND_TOL.format(speed_error / p.v_max))
    curve = late_braking(p, braking_time)
    # The least μ at which a car at rest would stay so when braking starts: P = 0 at v = 0.
    multiplier = action.break_even(
        p, p.law.survival(braking_time), p.law.density(braking_time), 0.0
    )
    return solution_of(
        p,
        curve,
        solver=solver,
        notes=notes,
        multiplier=float(multiplier),
        guarantee="estimated",
        cost_error_estimate=speed_error / p.alpha,
        error_estimate=None if surely_green else speed_error / p.v_max,
        grid=_grid_for_sampling(p, curve),
    )


def _grid_for_sampling(p: Problem, curve: Trajectory) -> Array:
    """The curve's nodes, and more within its parabolas in proportion to how much they bend."""
    bend = np.abs(curve.first - curve.last)
    long_enough = curve.widths > curve.t[-1] / MOST_PIECES**2
    pieces = np.where(long_enough, np.ceil(MOST_PIECES * bend / p.alpha), 1)
    return cut(curve.t, pieces.clip(1, MOST_PIECES).astype(int))
