"""Read the phases off a curve, from the limits that it reaches."""

import numpy as np

from stopline.checks import Array, Mask
from stopline.discrete.stretches import Runs
from stopline.model.curve import Curve
from stopline.problem import Problem
from stopline.solution import Phase, join_phases

# An interior-point answer stops short of its limits. It has reached a wall within this share of
# the top speed, and a limit on acceleration or jerk within this share of that limit.
AT_WALL, AT_LIMIT = 1e-6, 2e-3
# A switch between two nodes leaves at most this many cells that reach no limit.
BLURRED_CELLS = 2
# An arc is carried on to its switch by a parabola through this many of its last cells.
FITTED_CELLS = 6


def read_phases(problem: Problem, curve: Curve, blur: float = 0.0) -> tuple[Phase, ...]:
    """The phases of a curve. A stretch that matters less than the speed `blur` is no phase."""
    p, c, kinds = problem, curve, _kinds(problem, curve)
    runs = Runs(kinds[1:] == kinds[:-1])
    starts, ends = runs.starts, runs.ends
    span = c.t[ends] - c.t[starts]
    blurred = (kinds[starts] == "el") & (
        (ends - starts <= BLURRED_CELLS) | (span * (p.alpha + p.beta) < 20 * blur)
    )
    blurred |= np.minimum(span * (p.alpha + p.beta), span**2 * (p.jerk or np.inf)) < blur
    if blur:  # on a refined grid a real pulse has many cells, and this is ringing beside a corner
        free = np.pad(kinds[starts] == "el", 1)
        blurred |= free[:-2] & free[2:] & (ends - starts <= BLURRED_CELLS)
    blurred[span.argmax()] &= not blurred.all()
    starts, ends = starts[~blurred], ends[~blurred]
    arcs = (kinds[starts] == "el") & (ends - starts > 2 * BLURRED_CELLS + FITTED_CELLS)
    if p.jerk:  # only a switch straight into full braking can still be a corner
        arcs &= np.append(kinds[starts[1:]] == "beta", False)
    spoilt = arcs * (1 + (blur > 0))  # an arc's outer cells are bent by the switch next to them
    starts, ends = starts + spoilt * (not p.jerk), ends - spoilt
    times = np.append(0.0, _switches(p, c, ends[:-1], starts[1:], arcs[:-1]))
    names, speeds = kinds[starts].tolist(), c.velocity(times)
    # The cell that holds a switch cuts its corner, so the speed is read from a straight side.
    if not p.jerk:
        node = np.where(kinds[starts[1:]] == "el", ends[:-1], starts[1:])
        slope = np.where(kinds[starts[1:]] == "el", c.last[ends[:-1] - 1], c.first[starts[1:]])
        speeds[1:] = c.v[node] + slope * (times[1:] - c.t[node])
    for kind, speed in (("stop", 0.0), ("vmax", p.v_max)):
        held = kinds[starts] == kind
        speeds[held | np.append(False, held[:-1])] = speed
    if c.t[-1] < p.red_until:
        names, times, speeds = [*names, "stop"], np.append(times, c.t[-1]), np.append(speeds, 0.0)
    final = 0.0 if names[-1] == "stop" else float(c.v[-1])
    return join_phases(p, names, times, speeds.clip(0.0, p.v_max), final)


def _kinds(p: Problem, c: Curve) -> np.ndarray:
    lowest, highest = np.minimum(c.v[:-1], c.v[1:]), np.maximum(c.v[:-1], c.v[1:])
    mean, near = (c.first + c.last) / 2, AT_WALL * p.top_speed
    allowed = p.alpha - p.speeding.fade * c.v[1:]
    steady = np.maximum(np.abs(c.first), np.abs(c.last)) <= AT_LIMIT * min(p.alpha, p.beta) / 10
    reached = {
        "jerk": np.abs(c.last - c.first) >= (1 - AT_LIMIT) * p.speeding.jerk * c.widths,
        "stop": highest <= near,
        "vmax": lowest >= p.v_max - near,
        "alpha": np.minimum(c.first, c.last) >= (1 - AT_LIMIT) * allowed,
        "beta": mean <= -(1 - AT_LIMIT) * p.beta,
        "coast": steady & (p.energy_price > 0),
    }
    return np.select(list(reached.values()), list(reached), "el")


def _switches(p: Problem, c: Curve, before: np.ndarray, after: np.ndarray, arcs: Mask) -> Array:
    """The time of each switch, between the node that ends one phase and the next one's first."""
    early, late = c.t[before], c.t[after]
    leaving = c.last[before - 1]
    for i in np.flatnonzero(arcs):
        near = slice(before[i] - FITTED_CELLS, before[i] + 1)
        arc = np.polynomial.Polynomial.fit(c.t[near], c.v[near], 2)
        leaving[i] = arc.deriv()((early[i] + late[i]) / 2)
    bend = leaving - c.first[after]
    if p.jerk:
        bend = bend * arcs
    rise = c.v[after] - c.v[before] - c.first[after] * (late - early)
    return np.clip(
        early + np.divide(rise, bend, out=(late - early) / 2, where=bend != 0), early, late
    )
