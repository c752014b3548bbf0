"""The expected delay and the braking loss of a trajectory, for any car. No limit is checked.

Let D(v, a) be the distance that a car loses after the green, against cruising at v_max. Then

    delay · v_max = ∫ S (v_max − v) dt + E[D(T)] − D(0).

Without a jerk limit, D depends on v alone, and integration by parts gives

    delay = ∫ S (1 − v/v_max) (1 − a/α(v)) dt,

as under "The problem" in docs/method.md. That integrand is never negative, and is zero at full
throttle. So nothing cancels, even for a far light whose delay is 1e-80 s.
"""

import numpy as np

from stopline.laws import Law
from stopline.laws.quadrature import integrate
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices, Mask
from stopline.trajectory.piecewise import Motion, Trajectory
from stopline.trajectory.points import Points

# An integrand that is no polynomial of low degree is cut into at least this many pieces.
FEWEST_PIECES = 512
# A parabola within this share of v_max from the speed at full throttle differs by rounding alone.
SAME_SPEED = 1e-12
# A first speed further than this share of v_max from v0 is a jump, and not a solver's error.
JUMP = 1e-6


def expected_delay(problem: Problem, line: Trajectory, counted: Mask | bool = True) -> float:
    """The seconds that a car on this trajectory expects to lose, against a light that is green.

    A caller that integrates some cells itself leaves them out of `counted`. The wait at rest is
    always included, and under a jerk limit `counted` is ignored.
    """
    if problem.jerk:
        return _delay_under_jerk_limit(problem, line)
    losing = (~_at_full_throttle(problem, line) & counted)[: line.rest]
    if line.curved or problem.speeding.fade:
        lost = _lost_along_curves(problem, line, losing)
    else:
        lost = _lost_along_straight_lines(problem, line, losing)
    lost += _lost_in_jumps(problem, line)
    waiting_at_rest = problem.law.excess(line.t[line.rest])
    return max(float(lost / problem.v_max + waiting_at_rest), 0.0)


def braking_loss(law: Law, motion: Motion, corners: Array | None = None) -> float:
    """∫ S max(−v a, 0) dt. Any motion but a `Trajectory` must be smooth between its `corners`."""
    if isinstance(motion, Trajectory):
        corners = motion.t
        if motion.curved:
            corners = np.union1d(_short_pieces(law, corners), motion.turning_times)
    assert corners is not None

    def power(t: Array, _: Indices) -> Array:
        lost = np.maximum(-motion.velocity(t.ravel()) * motion.acceleration(t.ravel()), 0.0)
        return law.survival(t) * lost.reshape(t.shape)

    return float(integrate(law, power, corners[:-1], corners[1:]).sum())


def _lost_along_straight_lines(problem: Problem, line: Trajectory, losing: Mask) -> float:
    """∫ S (v_max − v) (1 − a/α) dt over the `losing` cells, in each of which a is constant."""
    cells = np.flatnonzero(losing)
    start = line.t[cells]
    first_deficit = problem.v_max - line.v[cells]
    a = line.slopes[cells]

    def integrand(t: Array, i: Indices) -> Array:
        deficit = first_deficit[i] - a[i] * (t - start[i])
        return problem.law.survival(t) * deficit

    by_cell = integrate(problem.law, integrand, start, line.t[cells + 1])
    return float(by_cell @ (1 - a / problem.alpha))


def _lost_along_curves(problem: Problem, line: Trajectory, losing: Mask) -> float:
    """∫ S (v_max − v) (1 − a/α(v)) dt over the `losing` cells, in which a or α may vary."""
    edges = _short_pieces(problem.law, line.t[: line.rest + 1])
    cells = line.t.searchsorted(edges[:-1], "right") - 1
    kept = losing[cells]
    cells = cells[kept]
    cell_start = line.t[cells]
    width = line.widths[cells]
    first_deficit = problem.v_max - line.v[cells]
    slope = line.slopes[cells]
    change_in_a = line.last[cells] - line.first[cells]

    def integrand(t: Array, i: Indices) -> Array:
        elapsed = t - cell_start[i]
        share = elapsed / width[i]
        below_chord = change_in_a[i] * elapsed * (1 - share) / 2
        deficit = first_deficit[i] - slope[i] * elapsed + below_chord
        a = slope[i] + change_in_a[i] * (share - 0.5)
        return problem.law.survival(t) * deficit * (1 - a / problem.speeding.limit_at(deficit))

    return float(integrate(problem.law, integrand, edges[:-1][kept], edges[1:][kept]).sum())


def _lost_in_jumps(problem: Problem, line: Trajectory) -> float:
    """The expected change in D where the speed jumps: from v0 at the start, or to 0 at the end."""
    first_speed = line.v[0]
    last_speed = line.v[line.rest]
    end = line.t[line.rest]
    jumps_at_start = abs(first_speed - problem.v0) > JUMP * problem.v_max
    jumps_at_end = last_speed != 0 and end < problem.law.q
    if not (jumps_at_start or jumps_at_end):
        return 0.0
    speeds = np.array([problem.v0, first_speed, last_speed, 0.0])
    from_v0, from_first, from_last, from_rest = problem.speeding.lag(problem.v_max - speeds)
    return float(from_first - from_v0 + problem.law.survival(end) * (from_rest - from_last))


def _delay_under_jerk_limit(problem: Problem, line: Trajectory) -> float:
    """The delay by the first formula, since D depends on a, which may jump.

    A first stretch of full throttle loses nothing, so the sums start where it ends.
    """
    law = problem.law
    lag = problem.speeding.lag
    first_losing = int(_at_full_throttle(problem, line).cumprod().sum())
    if first_losing == 0:
        lag_at_start: float | Array = problem.lag
    else:
        lag_at_start = lag(problem.v_max - line.v[first_losing], line.last[first_losing - 1])

    points = Points.of(law, line.t, np.append(_short_pieces(law, line.t), line.turning_times))
    deficit = problem.v_max - line.velocity(points.t).clip(0.0, problem.v_max)
    a = _acceleration_at_green(problem, line, points)
    by_point = points.red * deficit + points.chance * (lag(deficit, a) - lag_at_start)
    lost = by_point @ (points.cell >= first_losing)

    # A later green finds the car at rest.
    end = min(float(line.t[-1]), law.q)
    lost += law.survival(end) * (lag(problem.v_max) - lag_at_start)
    return max(float(lost / problem.v_max + law.excess(end)), 0.0)


def _acceleration_at_green(problem: Problem, line: Trajectory, points: Points) -> Array:
    """The acceleration just before each of the points."""
    a = line.acceleration(np.nextafter(points.t, 0))
    if line.ends is not None:
        return a
    # The slope of a straight cell is the acceleration at its middle. Over a density the errors on
    # both sides of the middle cancel. At an atom they do not, so the slope is extrapolated to it.
    middles = line.t[:-1] + line.widths / 2
    jerks = np.append(0.0, np.diff(line.slopes) / np.diff(middles))
    jerks = jerks.clip(-problem.speeding.jerk, problem.speeding.jerk)
    extrapolated = a + jerks[points.cell] * (points.t - middles[points.cell])
    at_atom = points.red == 0
    return np.where(at_atom, extrapolated, a)


def _at_full_throttle(problem: Problem, line: Trajectory) -> Mask:
    """The cells in which the car has not yet left its quickest way to v_max."""
    t = line.t
    at_nodes = line.v == problem.fastest(t)
    if problem.jerk or problem.speeding.fade or line.curved:
        middles = t[:-1] + line.widths / 2
        difference = np.abs(line.velocity(middles) - problem.fastest(middles))
        between_nodes = difference <= SAME_SPEED * problem.v_max
    else:  # a straight cell leaves full throttle only if it cuts the corner at v_max
        between_nodes = (problem.time_to_v_max <= t[:-1]) | (t[1:] <= problem.time_to_v_max)
    return at_nodes[:-1] & at_nodes[1:] & between_nodes


def _short_pieces(law: Law, t: Array) -> Array:
    """The nodes `t`, with evenly spaced times added for as long as the light may be red."""
    return np.union1d(t, np.linspace(0.0, min(t[-1], law.q), FEWEST_PIECES))
