"""Tracing the switching curve: choosing prices μ, and joining their switches into branches.

The prices are first spread over the whole tank. Where the switches of neighbouring prices do not
join, more prices are put between them, which finds the ends of the branches. docs/method.md
defines the curve under "The switching curve".
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stopline.exact.closed_forms import critical_velocity
from stopline.exact.memoryless import exponential_rate
from stopline.exact.switching.balance import price_through
from stopline.exact.switching.probes import law_probes, prices_of_short_steep_stretches
from stopline.exact.switching.switches import AT_A_BOUND, Switch, last_switches
from stopline.laws import Law
from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.quantities.checks import Array

# The first prices are those of isobars through this many even points on each side of the tank,
EVEN_PRICES = 40
# and through the floor at this many of the law's knots, which crowd where the density changes fast.
KNOT_PRICES = 100
# Each step down of the density can start a branch. Of a law with more steps, only so many are
# looked at, since the work grows as the square of their number.
MOST_STEPS = 400
# A smaller fall of the density at a breakpoint, as a share of it, is rounding at a corner.
LEAST_STEP = 1e-9
# A step's branch is taken up at this share of v_max. This is just above the least that counts.
SLOWEST_SWITCH = 2 * AT_A_BOUND
# Under a law that ends, the price falls to 0. The last one is taken this share of q before the end.
SHORT_OF_Q = 1e-6
# Two switches may join if they are this close, in shares of v_max and of the curve's duration.
JOINING_DISTANCE = 0.03
# A branch that starts this close to the end of an earlier one is the same branch.
SAME_POINT = 1e-4
# That end is looked for among the last few, since few branches share a range of prices.
SIDE_BY_SIDE = 8
# An interval of prices with a loose end is cut into this many, at most so many times over. That
# finds the end to 4e-6 of the first interval.
PARTS = 8
ROUNDS = 6
# No further round starts after this many prices, which only a law of very many steps needs.
MOST_PRICES = 6000


@dataclass(frozen=True)
class Branch:
    """A connected part of the switching curve, in order of falling price."""

    t: Array
    v: Array
    multiplier: Array

    @classmethod
    def through(cls, switches: list[Switch]) -> "Branch":
        return cls(*np.array(switches).T)


@dataclass(frozen=True)
class Trace:
    """The `branches` that were found, in order of their highest price.

    They are not `complete` if the law has too many steps for all of them to be followed.
    """

    branches: list[Branch]
    complete: bool = True


@dataclass(frozen=True)
class _Plane:
    """Distances between switches. No branch crosses the time of one of the density's `steps`."""

    duration: float
    v_max: float
    steps: Array

    def distance(self, one: Switch, other: Switch) -> float:
        if self.steps.searchsorted(one.t, "right") != self.steps.searchsorted(other.t, "right"):
            return math.inf
        return math.hypot((one.t - other.t) / self.duration, (one.v - other.v) / self.v_max)

    def nearest(self, switch: Switch, others: list[Switch]) -> Switch | None:
        """The one of the `others` that `switch` joins, if there is one."""
        near = [other for other in others if self.distance(switch, other) <= JOINING_DISTANCE]
        return min(near, key=lambda other: self.distance(switch, other), default=None)

    def all_join(self, some: list[Switch], others: list[Switch]) -> bool:
        return len(some) == len(others) and all(self.nearest(one, others) for one in some)


def with_breaks(parts: list[Array]) -> Array:
    """The values of several branches in one array, with NaN between them."""
    followed_by_nan = [np.append(part, np.nan) for part in parts]
    return np.concatenate([np.empty(0), *followed_by_nan])[:-1]


def steps_of(problem: Problem) -> Array:
    """The times at which the density jumps down. For a safe plan, q can be one."""
    law = problem.law
    t = np.append(law.breakpoints, law.q)
    t = t[t < problem.red_until]
    return t[law.density(t) < (1 - LEAST_STEP) * law.density(np.nextafter(t, 0))]


def latest_traceable(problem: Problem) -> float:
    """The time up to which floating point holds enough of the law for every switch."""
    law = problem.law
    resolved = min(law.resolved_until, float(law.knots[-1]))
    if resolved >= law.q:
        return law.q
    # The isobars that enter the tank by then have left it while the law is still resolved.
    least_price = price_through(problem, np.array([resolved]), 0.0)
    return float(time_of_survival(law, np.minimum(least_price / problem.alpha, 1.0))[0])


def trace(problem: Problem, until: float, rounds: int = ROUNDS) -> Trace:
    """Find the branches of the curve up to the time `until`, for a non-increasing density.

    With fewer `rounds` of search, the branches may end a little early.
    """
    if problem.beta <= problem.alpha:  # every isobar falls at α or faster, so no plan follows one
        return Trace([])
    rate = exponential_rate(problem.law)
    if rate is not None:
        return Trace(_level_line(problem, rate, np.array([0.0, until])))

    all_steps = steps_of(problem)
    # An isobar that is in the tank by `until` meets no later step than this.
    steps = all_steps[all_steps <= until + problem.v_max / problem.alpha]
    followed_steps = _thinned(steps, MOST_STEPS)
    just_misses_step, just_meets_step = _prices_at_steps(problem, followed_steps)

    least_price = _least_price(problem, until)
    probes = law_probes(problem, least_price)
    first_prices = [
        _spread_prices(problem, until),
        prices_of_short_steep_stretches(problem, probes),
        just_misses_step,
        just_meets_step,
    ]
    prices = np.unique(np.concatenate(first_prices))
    prices = prices[(prices >= least_price) & np.isfinite(prices)]  # f may be infinite at 0
    found = _switches_by_price(problem, probes, prices, until)
    # A step's branch that is found to begin next to rest needs no search for its beginning.
    settled = {
        high
        for high, low in zip(just_misses_step.tolist(), just_meets_step.tolist(), strict=True)
        if any(switch.v <= 2 * SLOWEST_SWITCH * problem.v_max for switch in found.get(low, []))
    }

    times = [switch.t for switches in found.values() for switch in switches]
    plane = _Plane(duration_of(problem, np.array(times)), problem.v_max, all_steps)
    complete = len(followed_steps) == len(steps)
    for _ in range(rounds):
        between = _prices_at_loose_ends(plane, found, settled)
        if not len(between):
            break
        if len(found) + len(between) > MOST_PRICES:
            complete = False
            break
        found |= _switches_by_price(problem, probes, between, until)
    return Trace(_joined(plane, found), complete)


def resampled(problem: Problem, branches: list[Branch], points: int) -> list[Branch]:
    """The same branches, with this many points in all, evenly spaced.

    Each branch keeps its two ends. If those take more than half of the points, there are more.
    """
    if not branches:
        return []
    rate = exponential_rate(problem.law)
    if rate is not None:
        return _level_line(problem, rate, np.linspace(0.0, branches[0].t[-1], points))

    duration = duration_of(problem, np.concatenate([branch.t for branch in branches]))
    plane = _Plane(duration, problem.v_max, steps_of(problem))
    arcs = [_arc_lengths(plane, branch) for branch in branches]
    ends = sum(min(len(branch.t), 2) for branch in branches)
    inner_points = points - min(ends, max(points // 2, 2))
    counts = _apportioned(inner_points, np.array([arc[-1] for arc in arcs]))
    guesses = [_interpolated(*each) for each in zip(branches, arcs, counts, strict=True)]

    # An interpolated point only supplies a price, and says which of its switches is meant.
    prices = np.array([guess.multiplier for inner in guesses for guess in inner])
    probes = law_probes(problem, min(branch.multiplier[-1] for branch in branches))
    found = _switches_by_price(problem, probes, prices, math.inf)
    result = []
    for branch, inner in zip(branches, guesses, strict=True):
        first, *later = map(Switch, branch.t, branch.v, branch.multiplier)
        solved = [plane.nearest(guess, found[guess.multiplier]) for guess in inner]
        result.append(Branch.through([first, *filter(None, solved), *later[-1:]]))
    return result


def duration_of(problem: Problem, times: Array) -> float:
    """The scale of time for a curve through these times: no less than one full stop takes."""
    spanned = float(np.ptp(times)) if len(times) else 0.0
    return max(spanned, problem.v_max / problem.beta)


def _level_line(problem: Problem, rate: float, t: Array) -> list[Branch]:
    """The curve of an exponential law: the horizontal line v = v_c, not one of constant v + βt."""
    v_c = critical_velocity(problem, rate)
    if not 0 < v_c < problem.v_max:
        return []
    return [Branch(t, np.full(len(t), v_c), price_through(problem, t, v_c))]


def _last_time_on_top(law: Law, until: float) -> float:
    return min(until, (1 - SHORT_OF_Q) * law.q)


def _least_price(problem: Problem, until: float) -> float:
    """The price of the isobar that enters the tank at `until`."""
    t = np.array([_last_time_on_top(problem.law, until)])
    return float(price_through(problem, t, problem.v_max)[0])


def _spread_prices(problem: Problem, until: float) -> Array:
    """The prices of isobars through points all round the tank."""
    law = problem.law
    t = np.linspace(0.0, _last_time_on_top(law, until), EVEN_PRICES)
    v = np.linspace(0.0, problem.v_max, EVEN_PRICES)
    knots = law.knots[price_through(problem, law.knots, 0.0) >= _least_price(problem, until)]
    return np.concatenate(
        [
            price_through(problem, t, 0.0),
            price_through(problem, t, problem.v_max),
            price_through(problem, np.full(len(v), t[0]), v),
            price_through(problem, np.full(len(v), t[-1]), v),
            price_through(problem, _thinned(knots, KNOT_PRICES), 0.0),
        ]
    )


def _prices_at_steps(problem: Problem, steps: Array) -> tuple[Array, Array]:
    """The prices whose isobars reach the floor at each step, and a little after it.

    The second isobar still has a small speed s at the step, and falls at about α. Full braking that
    comes to rest at the step leaves it at the speed s β / (β − α). We choose s so that this speed
    is `SLOWEST_SWITCH` times v_max.
    """
    just_before = np.nextafter(steps, 0)
    speed = SLOWEST_SWITCH * problem.v_max * (1 - problem.alpha / problem.beta)
    return price_through(problem, just_before, 0.0), price_through(problem, just_before, speed)


def _thinned(values: Array, most: int) -> Array:
    return values[:: max(math.ceil(len(values) / most), 1)]


def _switches_by_price(
    problem: Problem, probes: Array, prices: Array, until: float
) -> dict[float, list[Switch]]:
    found = last_switches(problem, probes, prices)
    return {
        price: [switch for switch in switches if switch.t <= until]
        for price, switches in zip(prices.tolist(), found, strict=True)
    }


def _prices_at_loose_ends(
    plane: _Plane, found: dict[float, list[Switch]], settled: set[float]
) -> Array:
    """Prices between neighbours whose switches do not join, unless the higher is `settled`."""
    loose = [
        (high, low)
        for high, low in pairwise(sorted(found, reverse=True))
        if high not in settled and not plane.all_join(found[high], found[low])
    ]
    if not loose:
        return np.empty(0)
    high, low = np.array(loose).T
    return np.unique(np.geomspace(high, low, PARTS + 1)[1:-1])


def _joined(plane: _Plane, found: dict[float, list[Switch]]) -> list[Branch]:
    """Chain each switch to the nearest one at the next lower price."""
    chains: list[list[Switch]] = []
    growing: list[list[Switch]] = []
    for price in sorted(found, reverse=True):
        unclaimed = list(found[price])
        continued = []
        for chain in growing:
            successor = plane.nearest(chain[-1], unclaimed)
            if successor is not None:
                unclaimed.remove(successor)
                chain.append(successor)
                continued.append(chain)
        started = [[switch] for switch in unclaimed]
        chains += started
        growing = continued + started
    return [Branch.through(chain) for chain in _rejoined(plane, chains)]


def _rejoined(plane: _Plane, chains: list[list[Switch]]) -> list[list[Switch]]:
    """Join the chains that rounding has broken, where a braking is so short that it is in doubt."""
    whole: list[list[Switch]] = []
    for chain in chains:
        broken = [
            earlier
            for earlier in whole[-SIDE_BY_SIDE:]
            if earlier[-1].multiplier > chain[0].multiplier
            and plane.distance(earlier[-1], chain[0]) <= SAME_POINT
        ]
        if broken:
            broken[-1].extend(chain)
        else:
            whole.append(chain)
    return whole


def _arc_lengths(plane: _Plane, branch: Branch) -> Array:
    """The length of the branch up to each of its points."""
    chords = np.hypot(np.diff(branch.t) / plane.duration, np.diff(branch.v) / plane.v_max)
    return np.append(0.0, np.cumsum(chords))


def _apportioned(total: int, lengths: Array) -> list[int]:
    """Whole numbers that add up to `total`, in proportion to the lengths."""
    if not lengths.any():
        return [0] * len(lengths)
    running_totals = np.round(total * np.cumsum(lengths) / lengths.sum())
    return [int(count) for count in np.diff(running_totals, prepend=0)]


def _interpolated(branch: Branch, arc: Array, count: int) -> list[Switch]:
    """This many points, evenly spaced between the ends of a branch."""
    along = np.linspace(0.0, arc[-1], count + 2)[1:-1]
    t = np.interp(along, arc, branch.t)
    v = np.interp(along, arc, branch.v)
    prices = np.exp(np.interp(along, arc, np.log(branch.multiplier)))
    return list(map(Switch, t.tolist(), v.tolist(), prices.tolist()))
