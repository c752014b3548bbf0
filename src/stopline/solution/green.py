"""What a plan assumes of the green: by when it comes, and how long it lasts.

The paper takes the green to last for ever. A driver who sets off at time t, at the position x and
the speed v, reaches the line at full throttle after

    τ(t) = (w − v)/α + (d − x − (w² − v²)/2α) / v_max,    w = min(v_max, √(v² + 2α (d − x))),

where w is the speed at the line. The green that the plan needs is the reaction time, plus the
supremum of τ over the times at which the driver may set off. The symbols are those under "The
problem" in docs/method.md.
"""

import numpy as np

from stopline.laws import Law
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.trajectory import Motion

# A panel of a law is a gap if its density is zero at each of these shares of its width.
PROBES = np.array([0.1, 0.5, 0.9])
# The two pieces beside the greatest sample of τ are sampled again, at this many times.
CLOSER_LOOK = 1001


def latest_green(law: Law) -> float:
    """The time by which the light is green: q, less any reaction time. It may be in the past."""
    return max(part.q - reaction_time for reaction_time, part in law.reactions)


def reaction_times(law: Law) -> tuple[float, float]:
    """The shortest and the longest reaction time in a law. They differ only in a mixture."""
    times = [reaction_time for reaction_time, _ in law.reactions]
    return min(times), max(times)


def green_needed(problem: Problem, plan: Motion, nodes: Array) -> float:
    """The shortest green that lets the paper's car through on this plan, whenever it comes.

    The `nodes` cut the plan's motion into short, smooth pieces.
    """
    return max(
        reaction_time + _longest_time_to_line(problem, plan, nodes, part)
        for reaction_time, part in problem.law.reactions
    )


def _longest_time_to_line(problem: Problem, plan: Motion, nodes: Array, law: Law) -> float:
    """The supremum of τ over the support of `law`.

    τ′ has the sign of −a (w − v) − α v. While the acceleration a is constant, that can only change
    from negative to positive, so τ is greatest at a node or at an end of the support. Only along a
    curved arc can it be greatest in between, and a closer look finds that.
    """
    # From the last node on the car rests, so any later time has the same τ as that node.
    starts, ends = np.minimum(_support(law), nodes[-1])
    interval = starts.searchsorted(nodes, "right") - 1
    in_support = (interval >= 0) & (nodes <= ends[interval])
    t = np.unique(np.concatenate([starts, ends, nodes[in_support]]))
    seconds = _time_to_line(problem, plan, t)

    best = t[seconds.argmax()]
    own = starts.searchsorted(best, "right") - 1
    earlier = nodes[nodes < best].max(initial=starts[own])
    later = nodes[nodes > best].min(initial=ends[own])
    closer = _time_to_line(problem, plan, np.linspace(earlier, later, CLOSER_LOOK))
    return float(max(seconds.max(), closer.max()))


def _time_to_line(problem: Problem, plan: Motion, t: Array) -> Array:
    """τ at times `t`. It is 0 for a car that is at the line, or past it by rounding."""
    alpha = problem.alpha
    v = plan.velocity(t).clip(0.0, problem.v_max)
    to_go = np.maximum(problem.distance - plan.position(t), 0.0)
    at_line = np.minimum(np.sqrt(v**2 + 2 * alpha * to_go), problem.v_max)
    speeding_time = (at_line - v) / alpha
    cruising_distance = np.maximum(to_go - speeding_time * (v + at_line) / 2, 0.0)
    return np.maximum(speeding_time, 0.0) + cruising_distance / problem.v_max


def _support(law: Law) -> tuple[Array, Array]:
    """The starts and ends of the closed intervals in which T can fall, in order and apart.

    An atom in a gap is an interval of no length. A late tail whose density has underflowed
    counts. An early one that the law's fit holds at zero, as before a very narrow peak, is a gap.
    """
    edges = np.union1d(law.knots, law.q)
    starts = edges[:-1]
    ends = edges[1:]
    possible = (starts >= law.resolved_until) | (ends > law.knots[-1]) | np.isinf(ends)
    probed = np.flatnonzero(~possible)
    probes = starts[probed, None] + (ends - starts)[probed, None] * PROBES
    possible[probed] = (law.density(probes) > 0).any(axis=1)

    atoms = law.atoms[0]
    starts = np.sort(np.append(starts[possible], atoms))
    ends = np.sort(np.append(ends[possible], atoms))
    gap_follows = starts[1:] > ends[:-1]
    return starts[np.append(True, gap_follows)], ends[np.append(gap_follows, True)]
