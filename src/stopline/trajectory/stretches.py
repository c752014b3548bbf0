"""Which limit a trajectory follows in each cell, and the runs of cells that make up its phases.

This is the first half of "Read the phases" in docs/method.md, for a solver without multipliers.
"""

from dataclasses import dataclass

import numpy as np

from stopline.problem import Problem
from stopline.quantities.checks import Indices, Mask
from stopline.trajectory.piecewise import Trajectory

# An interior-point answer stops short of its limits. It has reached a bound on speed within this
# share of the top speed,
AT_BOUND = 1e-6
# and a limit on acceleration or jerk within this share of that limit.
AT_LIMIT = 2e-3
# A car coasts if its acceleration is below this share of its limits. Gentle easing off has more.
STEADY = AT_LIMIT / 10
# A switch between two nodes leaves at most this many cells that reach no limit.
BLURRED_CELLS = 2
# A solver's error also hides limits near a switch. So a stretch at no limit is believed only if the
# speed could change along it by this many times that error.
FREE_STRETCH_MARGIN = 20
# An arc is carried on to its switch by a parabola through this many of its last cells.
FITTED_CELLS = 6


@dataclass(frozen=True, eq=False)
class Stretches:
    """For each phase, its kind and the nodes between which no switch disturbs its cells.

    The end of a `fitted` arc is carried on by a parabola, and any other by its last cell.
    """

    kinds: np.ndarray
    starts: Indices
    ends: Indices
    fitted: Mask | None = None

    @classmethod
    def at_limits(cls, problem: Problem, line: Trajectory, blur: float = 0.0) -> "Stretches":
        """Read from the limits that are reached. `blur` is the solver's error in speed.

        A solver that has multipliers knows better, and makes its own stretches.
        """
        cell_kinds = _limits_reached(problem, line)
        edges = run_edges(cell_kinds)
        runs = cls(cell_kinds[edges[:-1]], edges[:-1], edges[1:])
        real = ~_is_artefact(problem, line, runs, blur)
        kinds = runs.kinds[real]
        starts = runs.starts[real]
        ends = runs.ends[real]

        fitted = (kinds == "el") & (ends - starts > 2 * BLURRED_CELLS + FITTED_CELLS)
        if problem.jerk:  # only a switch straight into full braking can still be a corner
            fitted &= np.append(kinds[1:] == "beta", False)
        # The outer cells of an arc are bent by the switch next to them, so they are left out.
        bent_cells = BLURRED_CELLS if blur > 0 else 1
        ends[fitted] -= bent_cells
        if not problem.jerk:
            starts[fitted] += bent_cells
        return cls(kinds, starts, ends, fitted)


def run_edges(values: np.ndarray) -> Indices:
    """Where each run of equal values starts, and where the last ends."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    return np.concatenate([[0], changes, [len(values)]])


def _limits_reached(problem: Problem, line: Trajectory) -> np.ndarray:
    """The kind of each cell: the first limit of this list that it reaches, or else el."""
    v, first, last = line.v, line.first, line.last
    near = AT_BOUND * problem.top_speed
    least, greatest = (1 - AT_LIMIT) * np.array(problem.acceleration_limits(v))
    steady = np.maximum(np.abs(first), np.abs(last)) <= STEADY * min(problem.alpha, problem.beta)
    reached = {
        "jerk": np.abs(last - first) >= (1 - AT_LIMIT) * problem.speeding.jerk * line.widths,
        "stop": np.maximum(v[:-1], v[1:]) <= near,
        "vmax": np.minimum(v[:-1], v[1:]) >= problem.v_max - near,
        "alpha": np.minimum(first, last) >= greatest[1:],
        "beta": (first + last) / 2 <= np.maximum(least[:-1], least[1:]),
        "coast": steady & (problem.energy_price > 0),
    }
    return np.select(list(reached.values()), list(reached), "el")


def _is_artefact(problem: Problem, line: Trajectory, runs: Stretches, blur: float) -> Mask:
    """Which runs of cells come from the grid or from the solver's error, and are no phases."""
    seconds = line.t[runs.ends] - line.t[runs.starts]
    free = runs.kinds == "el"
    few_cells = runs.ends - runs.starts <= BLURRED_CELLS
    # The most by which any two ways of driving could differ in speed, after each run.
    by_acceleration = seconds * (problem.alpha + problem.beta)
    by_jerk = seconds**2 * problem.speeding.jerk

    artefact = free & (few_cells | (by_acceleration < FREE_STRETCH_MARGIN * blur))
    artefact |= np.minimum(by_acceleration, by_jerk) < blur
    if blur:  # on a refined grid a real pulse has many cells, so a short one is an oscillation
        padded = np.pad(free, 1)
        between_free_runs = padded[:-2] & padded[2:]
        artefact |= between_free_runs & few_cells
    if artefact.all():
        artefact[seconds.argmax()] = False
    return artefact
