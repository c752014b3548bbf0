"""Grids: where one ends, where it needs nodes, and runs of its nodes or cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stopline.discrete import tolerances
from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, knots_within
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask

# Nodes of a first adaptive grid, as shares of the horizon and of the part where the car slows.
FIRST_NODES, LATE_NODES = np.linspace(0.0, 1.0, 17), np.linspace(0.0, 1.0, 49)
# A law with more knots than this contributes only its larger jumps to a first grid.
MOST_KNOTS = 1500
# Times that differ by less than this share are one time, apart from rounding.
SLIVER = 1e-12


def shortest_cell(problem: Problem) -> float:
    """The time in which no limit can change the speed by more than rounding."""
    return SLIVER * problem.top_speed / (problem.alpha + problem.beta)


@dataclass(frozen=True, eq=False)
class Breaks:
    """A law's breakpoints, of which those that differ only by rounding are one.

    Each of `times` is the last of such a cluster, and `since` holds the first. So no grid has a
    cell too narrow for any limit to show in it.
    """

    times: Array
    since: Array

    @classmethod
    def of(cls, problem: Problem) -> "Breaks":
        """The breaks of a problem's law, and q if the plan runs on past it."""
        p, t = problem, problem.law.breakpoints
        if p.law.q < p.red_until:
            t = np.append(t, p.law.q)
        if not len(t):
            return cls(t, t)
        apart = np.diff(t) > np.maximum(SLIVER * t[1:], shortest_cell(p))
        return cls(t[np.append(apart, True)], t[np.append(True, apart)])

    def just_before(self, t: Array) -> Array:
        """The times at which the law has its limits from the left, for rising times `t`."""
        before = np.nextafter(t, 0)
        if len(t) and len(merged := (self.since < self.times).nonzero()[0]):
            at = np.minimum(t.searchsorted(self.times[merged]), len(t) - 1)
            found = t[at] == self.times[merged]
            before[at[found]] = np.nextafter(self.since[merged[found]], 0)
        return before


class Runs:
    """The runs of a sequence in which item i goes with item i + 1 wherever ``joined[i]``."""

    def __init__(self, joined: Mask) -> None:
        padded = np.zeros(len(joined) + 2, bool)
        padded[1:-1] = joined
        edges = (~padded).nonzero()[0]
        self.starts, self.ends = edges[:-1], edges[1:]

    def sums(self, values: Array) -> Array:
        """The sum over each run."""
        return np.add.reduceat(values, self.starts)

    def least(self, values: Array) -> Array:
        """The least value in each run."""
        return np.minimum.reduceat(values, self.starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Give each item the value of its run."""
        return values.repeat(self.ends - self.starts)

    def running(self, values: Array) -> NDArray[np.longdouble]:
        """Cumulative sums that start again in each run, in extended precision."""
        sums = values.cumsum(dtype=np.longdouble)
        return sums - self.spread((sums - values)[self.starts])


def first_horizon(problem: Problem) -> float:
    """A time by which the car should be at rest. `horizon_holds` checks it after the solve."""
    p, law = problem, problem.law
    braking = p.latest_braking_time
    horizon = braking + 1.1 * _slowing_time(p)
    if not law.non_increasing:
        # The car may wait, and set off again for a later peak of the density.
        t = law.knots
        red = law.survival(np.append(braking, t[:-1]))
        rises = (np.diff(law.density(t)) > 0) & (red[1:] > 1e-3 * red[0])
        horizon += max(t[1:][rises].max(initial=0.0), _last_atom(law, float(red[0])))
    return min(float(horizon), last_time(p))


def last_time(problem: Problem) -> float:
    """The longest horizon: q, or for a safe plan a time by which braking from q has ended."""
    p = problem
    return p.law.q + 1.1 * p.top_speed / p.beta if p.safe else p.law.q


def horizon_holds(problem: Problem, horizon: float, final_speed: float, multiplier: float) -> bool:
    """Whether standing still after `horizon` is optimal: the gradient there is never negative."""
    p, law = problem, problem.law
    if horizon >= last_time(p):
        return final_speed == 0 or not p.safe
    t = np.array([horizon])
    if not law.non_increasing:
        edges = np.append(t, knots_within(law, horizon, np.inf))
        # A smooth panel's density is nowhere a thousand times its mean, so the far tail is out.
        heavy = 1e3 * p.v_max * law.survival(edges[:-1]) >= multiplier * np.diff(edges)
        edges = edges[: np.flatnonzero(heavy).max(initial=0) + 2]
        within = edges[:-1] + gauss_rule(law.gauss_points)[0] * np.diff(edges)
        t = np.concatenate([edges, np.nextafter(edges[1:], 0), within.ravel()])
    break_even = p.alpha * law.survival(t) + p.v_max * law.density(t)
    atom_ahead = _last_atom(law, multiplier / p.alpha) >= horizon
    return final_speed == 0 and not atom_ahead and bool(break_even.max() <= multiplier * (1 + 1e-9))


def uniform_grid(problem: Problem, horizon: float, cells: int) -> Array:
    """Equal cells, except that the nearest node moves onto each jump of the density.

    One moves onto the end of full braking too, if the grid would be infeasible otherwise.
    """
    p, width = problem, horizon / cells
    grid = np.linspace(0.0, horizon, cells + 1)
    times, sizes = _jumps(p, 0.0, horizon)
    real = sizes > 1e-9
    times = times[real][np.argsort(-sizes[real], kind="stable")]
    nearest_nodes = np.rint(times / width).astype(int)
    if horizon >= last_time(p):  # a safe plan brakes from q, so that is a node however near an end
        nearest_nodes = np.where(times == p.law.q, nearest_nodes.clip(1, cells - 1), nearest_nodes)
    nodes, largest = np.unique(nearest_nodes, return_index=True)
    inner = (nodes > 0) & (nodes < cells)
    grid[nodes[inner]] = times[largest[inner]]
    stop = p.v0 / p.beta
    if shortest_cell(p) < stop < horizon:
        after = int(np.searchsorted(grid, stop))
        overshoot = p.beta * (stop - grid[after - 1]) * (grid[after] - stop) / 2
        if p.shortest_distance + overshoot >= p.distance * (1 - 1e-9):
            nearest = after - int(stop - grid[after - 1] < grid[after] - stop)
            grid[np.clip(nearest, 1, cells - 1)] = stop
    return grid


def first_grid(problem: Problem, horizon: float, tol: float) -> Array:
    """A coarse grid with nodes on the corners of the bounds and on the features of the law."""
    p, law = problem, problem.law
    slowing = _slowing_time(p)
    late = max(p.latest_braking_time - slowing, 0.0)
    start = late if law.non_increasing else 0.0
    knots = knots_within(law, start, horizon)
    breaks, sizes = _jumps(p, start, horizon)
    if len(knots) > MOST_KNOTS:
        largest = np.argsort(-sizes)[: max(20 * MOST_KNOTS, int((sizes > 1).sum()))]
        breaks = np.sort(breaks[largest[sizes[largest] > tol / 3]])
        knots = knots[:: len(knots) // 200]
    corners = np.array([p.time_to_v_max, p.v0 / p.beta])
    span = min(horizon - late, 3 * slowing) or horizon
    grid = np.concatenate(([0.0], breaks, [horizon]))
    grid = with_nodes(grid, corners, np.maximum(1e-13 * corners, shortest_cell(p)))
    grid = with_nodes(grid, knots, 1e-4 * span)
    grid = with_nodes(grid, late + span * LATE_NODES, span / 200)
    if span < horizon / 100:
        # Cells grow steadily away from a short slowing, or one long cell would dwarf it.
        steps = span * 4.0 ** np.arange(np.log(horizon / span) / np.log(4))
        grid = with_nodes(grid, np.append(late - steps, late + span + steps), span / 200)
    return with_nodes(grid, horizon * FIRST_NODES, horizon / 50)


def with_nodes(grid: Array, nodes: Array, clearance: Array | float) -> Array:
    """Add those of `nodes` that lie inside the grid and keep their clearance from other nodes."""
    if not len(nodes):
        return grid
    order = nodes.argsort()
    nodes, clearance = nodes[order], (clearance + np.zeros(len(nodes)))[order]
    after = grid[1:-1].searchsorted(nodes) + 1
    clear = np.minimum(nodes - grid[after - 1], grid[after] - nodes) > clearance
    nodes, clearance = nodes[clear], clearance[clear]
    apart = nodes[1:] - nodes[:-1] > clearance[1:]
    grid = np.concatenate((grid, nodes[:1], nodes[1:][apart]))
    grid.sort(kind="stable")
    return grid


def cut(grid: Array, parts: Indices) -> Array:
    """The grid with each cell cut into so many equal parts, as far as floating point allows."""
    ends = np.concatenate(([0], parts.cumsum()))
    nodes = np.interp(np.arange(ends[-1] + 1), ends, grid)
    return nodes if (nodes[1:] > nodes[:-1]).all() else np.unique(nodes)


def _last_atom(law: Law, chance: float) -> float:
    """The last atom that matters beside this chance of a red, or 0.

    It pays to be moving when any atom comes, but at a speed in proportion to its mass.
    """
    times, masses = law.atoms
    if not len(times):
        return 0.0
    left = np.cumsum(masses[::-1])[::-1]
    return float(times[left > tolerances.LIGHT_ATOMS * chance].max(initial=0.0))


def _slowing_time(p: Problem) -> float:
    """How long it takes to stop at the gentler of the two limits, from the latest braking point."""
    gentle = min(p.alpha, p.beta)
    return min(float(p.fastest(p.latest_braking_time)) / gentle, (2 * p.distance / gentle) ** 0.5)


def _jumps(p: Problem, start: float, end: float) -> tuple[Array, Array]:
    """The breakpoints between two times, and the relative jump of the density at each.

    An atom counts for more than any such jump, and the end of the law for more than any atom.
    """
    breaks = Breaks.of(p)
    times = breaks.times[(breaks.times > start) & (breaks.times < end)]
    if not len(times):
        return times, times
    before, after = p.law.density(breaks.just_before(times)), p.law.density(times)
    sizes = np.abs(after - before) / np.maximum(np.maximum(before, after), 1e-300)
    atoms, masses = p.law.atoms
    inside = (atoms > start) & (atoms <= times.max(initial=start))
    np.add.at(sizes, times.searchsorted(atoms[inside]), 2 + masses[inside])
    sizes[times == p.law.q] = np.inf
    return times, sizes
