"""The expected delay and the braking loss of a trajectory, for any car. No limit is checked."""

from dataclasses import dataclass

import numpy as np

from stopline.laws import Law
from stopline.laws.quadrature import gauss_rule, integrate, knots_within, points_for
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory.piecewise import Motion, Trajectory

# An integrand that is no polynomial of low degree is cut into at least this many pieces.
FEWEST_PIECES = 512
# A parabola within this share of v_max from the speed at full throttle differs by rounding alone.
SAME_SPEED = 1e-12
# A first speed further than this share of v_max from v0 is a jump, and not a solver's error.
JUMP = 1e-6


@dataclass(frozen=True, eq=False)
class Points:
    """Times `t` in given cells, with weights that give E[g(T)] and ∫ S g dt as sums over g(t)."""

    t: Array
    cell: Indices
    chance: Array
    red: Array

    @classmethod
    def of(cls, law: Law, grid: Array, cuts: Array | tuple[()] = ()) -> "Points":
        """Gauss points between the nodes, the `cuts` and the law's knots, and the law's atoms."""
        end = min(grid[-1], law.q)
        edges = np.unique(np.concatenate([grid, cuts, knots_within(law, 0.0, end)]).clip(0, end))
        widths, knots = np.diff(edges), np.append(law.knots, np.inf)
        panels = np.diff(knots)[knots.searchsorted(edges[:-1], "right") - 1]
        nodes, weights = gauss_rule(max(points_for(law, float((widths / panels).max())), 3))
        t, dt = (edges[:-1] + nodes * widths).T.ravel(), np.outer(widths, weights).ravel()
        times, masses = (part[law.atoms[0] <= end] for part in law.atoms)
        chance = np.append(dt * law.density(t), masses)
        red, t = np.append(dt * law.survival(t), 0 * masses), np.append(t, times)
        return cls(t, np.clip(grid.searchsorted(t) - 1, 0, len(grid) - 2), chance, red)


def expected_delay(problem: Problem, line: Trajectory, counted: Mask | bool = True) -> float:
    """(∫ S (v_max − v) dt + E[D(T)] − D(0)) / v_max, where D is the distance lost after the green.

    By parts this is ∫ S (1 − v/v_max) (1 − a/α(v)) dt, whose integrand is never negative and
    vanishes at full throttle. So nothing cancels, even for a far light whose delay is 1e-80 s.
    Until the car rests, only `counted` cells count (all do under a jerk limit).
    """
    p, t, way = problem, line.t, problem.speeding
    if p.jerk:
        return _delay_under_jerk_limit(p, line)
    losing = (~_at_full_throttle(p, line) & counted)[: line.rest]
    if plain := not (line.curved or way.fade):
        cells = np.flatnonzero(losing)
        start, end = t[cells], t[cells + 1]
    else:
        edges = _pieces(p.law, t[: line.rest + 1])
        cells = t.searchsorted(edges[:-1], "right") - 1
        kept = losing[cells]
        start, end, cells = edges[:-1][kept], edges[1:][kept], cells[kept]
    since, gap, slope = t[cells], p.v_max - line.v[cells], line.slopes[cells]

    def lagging(s: Array, i: Indices) -> Array:
        elapsed = s - since[i]
        left = gap[i] - slope[i] * elapsed
        if plain:  # the factor in a is constant in each cell, and is applied below
            return p.law.survival(s) * left
        width, turn = line.widths[cells[i]], line.last[cells[i]] - line.first[cells[i]]
        left += turn * elapsed * (1 - elapsed / width) / 2
        a = slope[i] + turn * (elapsed / width - 0.5)
        return p.law.survival(s) * left * (1 - a / (way.limit + way.fade * left))

    pieces = integrate(p.law, lagging, start, end)
    lost = pieces @ (1 - slope / p.alpha) if plain else pieces.sum()
    stops, (first, last) = t[line.rest], line.v[[0, line.rest]]
    if abs(first - p.v0) > JUMP * p.v_max or (last and stops < p.law.q):  # D jumps with the speed
        lags = way.lag(p.v_max - np.array([p.v0, first, last, 0.0]))
        lost += lags[1] - lags[0] + p.law.survival(stops) * (lags[3] - lags[2])
    return max(float(lost / p.v_max + p.law.excess(stops)), 0.0)


def braking_loss(law: Law, motion: Motion, corners: Array | None = None) -> float:
    """∫ S max(−v a, 0) dt. Any motion but a `Trajectory` must be smooth between its `corners`."""
    if isinstance(motion, Trajectory):
        corners = motion.t
        if motion.curved:
            corners = np.union1d(_pieces(law, corners), motion.turning_times)
    assert corners is not None

    def power(t: Array, _: Indices) -> Array:
        lost = np.maximum(-motion.velocity(t.ravel()) * motion.acceleration(t.ravel()), 0.0)
        return law.survival(t) * lost.reshape(t.shape)

    return float(integrate(law, power, corners[:-1], corners[1:]).sum())


def _pieces(law: Law, t: Array) -> Array:
    return np.union1d(t, np.linspace(0.0, min(t[-1], law.q), FEWEST_PIECES))


def _at_full_throttle(p: Problem, line: Trajectory) -> Mask:
    """The cells in which the car has not yet left its quickest way to v_max."""
    t, nodes = line.t, line.v == p.fastest(line.t)
    if p.jerk or p.speeding.fade or line.curved:
        middles = t[:-1] + line.widths / 2
        between = np.abs(line.velocity(middles) - p.fastest(middles)) <= SAME_SPEED * p.v_max
    else:
        between = (p.time_to_v_max <= t[:-1]) | (t[1:] <= p.time_to_v_max)
    return nodes[:-1] & nodes[1:] & between


def _delay_under_jerk_limit(p: Problem, line: Trajectory) -> float:
    """D depends on a, which may jump, so E[D] is summed as it is, from where full throttle ends."""
    law, lag, end = p.law, p.speeding.lag, min(float(line.t[-1]), p.law.q)
    head = int(_at_full_throttle(p, line).cumprod().sum())
    before = lag(p.v_max - line.v[head], line.last[head - 1]) if head else p.lag
    at = Points.of(law, line.t, np.append(_pieces(law, line.t), line.turning_times))
    gap = p.v_max - line.velocity(at.t).clip(0.0, p.v_max)
    a = line.acceleration(np.nextafter(at.t, 0))
    if line.ends is None:
        # A slope is the acceleration at its cell's middle. Taken as it is, it would bias an atom.
        middles, most = line.t[:-1] + line.widths / 2, p.speeding.jerk
        jerks = np.append(0.0, np.diff(line.slopes) / np.diff(middles)).clip(-most, most)
        a = a + (at.red == 0) * jerks[at.cell] * (at.t - middles[at.cell])
    lost = (at.red * gap + at.chance * (lag(gap, a) - before)) @ (at.cell >= head)
    lost += law.survival(end) * (lag(p.v_max) - before)
    return max(float(lost / p.v_max + law.excess(end)), 0.0)
