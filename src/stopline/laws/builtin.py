"""The laws that a few numbers name. All but `Exponential` take their formulas from `Piecewise`."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.laws.base import Law
from stopline.laws.piecewise import Piecewise, merge_atoms
from stopline.laws.probing import ROUNDING
from stopline.laws.shifted import continued
from stopline.laws.tabulated import atomic, column, polygon, shares
from stopline.quantities.checks import Array, as_times, duration, positive

# A label lists this many times at most.
LISTED = 4
# An Exponential law has its knots at these multiples of its mean. exp(−746) underflows to zero.
EXPONENTS = np.arange(0.0, 748.0, 2.0)
# What to give in place of an infinite time or rate.
NEVER_GREEN = (
    "A light that may never turn green has no finite delay. Give the longest wait that you expect, "
    "and safe=True (--safe) to stay able to stop should the red outlast it"
)
NO_LONGEST_WAIT = (
    "For a wait with no longest time, give its mean: Exponential(1/30), or --scipy "
    '"expon(scale=30)", has a mean of 30 s'
)
NO_WAIT = "The mean wait is 1/rate, so for next to no wait give a large rate, such as 1e6"


@dataclass(frozen=True)
class Uniform(Piecewise):
    """T is uniform on [0, q): a red of fixed length `q` seconds, met at a random moment.

    >>> Uniform(q=60).mean
    30.0
    """

    q: float

    def __post_init__(self) -> None:
        q = duration("q", self.q, if_infinite=NO_LONGEST_WAIT)
        label = f"Uniform(q={q:g})"
        super().__init__(np.array([0.0, q]), np.ones((1, 1)), label=label, non_increasing=True)

    def _after(self, s: float) -> Law:
        return replace(self, q=self.q - s)

    def _until(self, q: float) -> Law:
        return replace(self, q=q)


@dataclass(frozen=True)
class Exponential(Law):
    """T is exponential with the given `rate` (the paper's λ, per second).

    >>> Exponential(rate=0.1).mean
    10.0
    """

    rate: float
    q = math.inf
    non_increasing = True
    unbounded_at = ()
    atoms = np.empty(0), np.empty(0)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", positive("rate", self.rate, if_infinite=NO_WAIT))

    def density(self, t: ArrayLike) -> Array:
        t = as_times(t)
        return np.where(t < 0, 0.0, self.rate * np.exp(-self.rate * np.abs(t)))[()]

    def survival(self, t: ArrayLike) -> Array:
        return np.exp(-self.rate * np.maximum(as_times(t), 0.0))

    def excess(self, t: ArrayLike) -> Array:
        return self.survival(t) / self.rate

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return np.random.default_rng(rng).exponential(1 / self.rate, size)

    @property
    def knots(self) -> Array:
        return EXPONENTS / self.rate

    @property
    def resolved_until(self) -> float:
        # Up to here f and S stay 30 orders of magnitude clear of underflow.
        return (640.0 + min(math.log(self.rate), 0.0)) / self.rate

    def _after(self, s: float) -> Law:
        return self

    def __str__(self) -> str:
        return f"Exponential(rate={self.rate:g})"


@dataclass(frozen=True)
class Countdown(Piecewise):
    """The light shows its remaining `time` in seconds, so T is known.

    >>> Countdown(12).mean
    12.0
    """

    time: float

    def __post_init__(self) -> None:
        time = duration("the countdown time", self.time, or_zero=True, if_infinite=NEVER_GREEN)
        if time == 0:
            raise InvalidProblem(
                "the countdown time must be positive, not 0: the light is green already. "
                "For a chance of that, put Discrete([0]) in a Mixture"
            )
        positive("the countdown time", time)
        law = atomic(np.array([time]), np.ones(1), f"Countdown({time:g})")
        self._set(time=time, **vars(law))

    def _after(self, s: float) -> Law:
        return replace(self, time=self.time - s)


@dataclass(frozen=True)
class Window(Piecewise):
    """Green comes between `earliest` and `latest` seconds from now.

    The density is uniform, or a triangle with its peak at `likely`. That shape is an assumption:
    a signal's broadcast gives these times, but no law. A window of no width is a countdown.

    Examples
    --------
    >>> Window(15, 25).mean
    20.0
    >>> round(Window(12, 45, likely=24).mean, 9)
    27.0
    """

    earliest: float
    latest: float
    likely: float | None = None

    def __post_init__(self) -> None:
        first = duration("earliest", self.earliest, or_zero=True, if_infinite=NEVER_GREEN)
        last = duration("latest", self.latest, if_infinite=_no_latest_time(first))
        slack = ROUNDING * last
        if first > last + slack:
            raise InvalidProblem(f"earliest = {first:.15g} is after latest = {last:.15g}")
        if first >= last - slack:
            first = last

        if self.likely is None:
            peak = None
            label = f"Window({first:g}, {last:g})"
            edges = np.unique([first, last])
            heights = np.ones(len(edges))
        else:
            peak = _peak_within(self.likely, first, last)
            label = f"Window({first:g}, {last:g}, likely={peak:g})"
            edges = np.unique([first, peak, last])
            heights = np.where(edges == peak, 1.0, 0.0)
        if first < last:
            law = polygon(edges, heights[:-1], heights[1:], label)
        else:
            law = atomic(edges, heights, label)
        self._set(earliest=first, latest=last, likely=peak, **vars(law))

    def _after(self, s: float) -> Law:
        if self.likely is not None and self.earliest < s < self.likely:  # no triangle is left
            return super()._after(s)
        likely = None if self.likely is None else max(self.likely - s, 0.0)
        return Window(max(self.earliest - s, 0.0), self.latest - s, likely)


def _peak_within(likely: float, first: float, last: float) -> float:
    """A window's likeliest time, moved onto an end that it misses only by rounding."""
    remedy = "If no time is the likeliest, leave it out"
    peak = duration("likely", likely, or_zero=True, if_infinite=remedy)
    slack = ROUNDING * last
    if not first - slack <= peak <= last + slack:
        raise InvalidProblem(
            f"likely = {peak:.15g} is outside the window, {first:.15g} to {last:.15g}"
        )
    if peak <= first + slack:
        return first
    if peak >= last - slack:
        return last
    return peak


def _no_latest_time(earliest: float) -> str:
    """What to give in place of a window that has no end."""
    return (
        "A window with no end is no law, so say how long the wait may go on. For a mean of 10 s "
        f'after the earliest time, give --scipy "expon(loc={earliest:.15g}, scale=10)", or '
        f"from_scipy(scipy.stats.expon(loc={earliest:.15g}, scale=10))"
    )


class Discrete(Piecewise):
    """The light turns green at one of these `times`, in seconds from now.

    Parameters
    ----------
    times : array_like
        In any order. A time given twice has both its weights, and 0 means green at once.
        ``Discrete([0])`` leaves nothing to plan, but may be a part of a `Mixture`.
    weights : array_like, optional
        The chance of each time, up to a factor. They are equal by default.

    Examples
    --------
    >>> Discrete([15, 25], weights=[3, 1]).mean
    17.5
    """

    def __init__(self, times: ArrayLike, weights: ArrayLike | None = None) -> None:
        given = column("times", times, if_infinite=NEVER_GREEN)
        t, masses = merge_atoms(given, shares(weights, len(given), "times"))
        if t[-1] > 0:
            positive("the last time", t[-1])
        self._set(**vars(atomic(t, masses, label="")))

    def _after(self, s: float) -> Law:
        if math.isinf(self.q):  # the first of endlessly many atoms
            return super()._after(s)
        times, masses = self._atoms
        law = Discrete(times[times > s] - s, masses[times > s])
        return continued(self, law, s) if self.label else law

    def __str__(self) -> str:
        if self.label:  # which says where the times came from
            return super().__str__()
        times, masses = self._atoms
        if len(times) > LISTED:
            return f"Discrete({len(times):,} times from {times[0]:g} to {times[-1]:g})"
        listed = ", ".join(f"{each:g}" for each in times)
        if np.ptp(masses) == 0:
            return f"Discrete([{listed}])"
        weights = ", ".join(f"{each:.3g}" for each in masses)
        return f"Discrete([{listed}], weights=[{weights}])"
