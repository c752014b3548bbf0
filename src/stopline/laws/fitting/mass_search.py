"""A first look at a density, on every time scale: where its mass is, and how it ends."""

import math
from dataclasses import dataclass

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.fitting.singularities import crossing, grows, level_start, roundest
from stopline.laws.fitting.user_function import CANCELLATION, Function, refuse
from stopline.laws.piecewise import power_of_two, sum_from_tail
from stopline.quantities.checks import Array

# Times are probed from 2^EARLIEST to 2^LATEST; a density that lasts longer goes on as a power.
EARLIEST, LATEST = -100, 128
# Probes an octave: everywhere, and from 2^−22 to 2^34, where narrow mass is looked for.
SPARSE, DENSE, DENSE_OCTAVES = 16, 2048, (-22, 34)
# A formula may overflow once its value is below this share of the peak.
DIED_AWAY = 1e-20
# Below this value or share of the peak, floats are about to lose digits.
UNDERFLOW = 1e-300
# A tail that stays level between these shares of the peak is a rounded zero, like 0.1 + 0.2 − 0.3.
RESIDUE = 1e-18, 1e-15
# The latest time up to which a formula is suspected of having lost all its digits.
CANCELLED_BY = 1e-4
# A tail t^−p is taken for t^−1 or t^−2 if p is this close.
SAME_POWER = 1e-9


class NoMass(InvalidProblem):
    """The search met no stretch on which the density is positive."""


class NoMean(InvalidProblem):
    """A tail that is too heavy. The argument is the cause, and the message adds the remedy."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}. Use a lighter tail, or give it an end q (--until). The plan is "
            "the same for every q after the car's stop, and only the delay depends on it"
        )


@dataclass(frozen=True)
class Ending:
    """How a density ends. Values are shares of its peak."""

    time: float  # where the panels stop
    q: float
    noise: float = 0.0  # the rounding error of the values
    doubt: float = 0.0  # the mass after `time` that is unaccounted for
    mean_doubt: float = 0.0  # the same for the integral of t·f
    power: float = math.inf  # the density goes on as t^−power


@dataclass(frozen=True)
class Survey:
    """The density at many times, for the panels to be checked against."""

    t: Array
    values: Array
    mass_after: Array
    median: float
    undefined_at_zero: bool
    ending: Ending


def survey(f: Function, q: float, breakpoints: Array, hints: Array) -> Survey:
    """Probe `f`, tell it its peak and what to excuse, and refuse what cannot be a density."""
    t = _probes(q, breakpoints, hints)
    raw = f.raw(t)
    _require_no_runaway(f, t, raw)
    bulk = t[np.argmax(np.where(np.isfinite(raw), raw, 0) * (t / t[-1]))]
    level_start(f, power_of_two(bulk))
    raw[t < f.level_until] = f.level
    undefined_at_zero = not np.isfinite(f.raw(np.zeros(1))[0])
    if undefined_at_zero:
        _require_no_hidden_pole(f, t, raw)
        t, raw = _drop_start(f, t, raw, bulk)
    # Rounding is judged against the peak, and an unbounded start is no measure of it.
    ordinary = slice(t.searchsorted(bulk / 2) if f.level_until else 0, None)
    f.peak = _peak(f, t[ordinary], raw[ordinary])
    _excuse_overflow(f, t, raw)
    if math.isinf(q) and RESIDUE[0] < (late := raw[t > 2.0**64].max()) / f.peak < RESIDUE[1]:
        f.residue = 1.5 * late / f.peak if raw[-SPARSE:].max() > late / 4 else 0.0
    values = f.clean(t, raw)

    last = np.flatnonzero(values)[-1]
    if math.isinf(q) and t[last] > t[-1] / 2:  # the end is out of sight
        ending = _power_tail(t, values)
    elif last == len(t) - 1:
        ending = Ending(q, q)
    else:
        ending = _ending(f, t[: last + 2], values[: last + 2], q)
        # Rounding cannot take the values much further below zero than it leaves them above.
        if (negative := raw[last:] / f.peak < -1e3 * max(ending.noise, UNDERFLOW)).any():
            refuse(t[last:][negative][0], -1.0)
    t, values = t[t < ending.time], values[t < ending.time]
    mass_after = sum_from_tail(values * np.diff(t, append=ending.time))
    median = t[np.flatnonzero(mass_after >= mass_after[0] / 2)[-1]]
    return Survey(t, values, mass_after, float(median), undefined_at_zero, ending)


def _probes(q: float, breakpoints: Array, hints: Array) -> Array:
    def octaves(first: float, last: float, count: int) -> Array:
        # Off the round times, at which a function may have a stray value.
        return 2.0 ** np.arange(first + 0.382 / count, last, 1 / count)

    top = 2.0**LATEST if math.isinf(q) else q
    edges = np.concatenate([[0.0], breakpoints, [top]])
    parts = [
        octaves(EARLIEST + min(math.log2(top), 0), DENSE_OCTAVES[0], SPARSE),
        octaves(*DENSE_OCTAVES, DENSE),
        octaves(DENSE_OCTAVES[1], math.log2(top), SPARSE),
        hints,
        np.nextafter(breakpoints, 0),
        np.nextafter(breakpoints, math.inf),
    ]
    if math.isfinite(q):
        parts += [octaves(math.log2(q) - 4, math.log2(q), DENSE), np.nextafter(edges[-1:], 0)]
    t = np.unique(np.concatenate([*parts, (edges[1:-1] + edges[:-2]) / 2]))
    return t[(t > 0) & (t < top)]


def _require_no_runaway(f: Function, t: Array, raw: Array) -> None:
    """Refuse a density that is still rising where it overflows, as after a lost minus sign."""
    end = int(np.isfinite(raw).argmin())
    rising = end > 1 and raw[end - 1] > max(raw[: end - 1].max(), 0.0) * (1 + SAME_POWER)
    if rising and f.overflows(t[end]):
        raise InvalidProblem(
            f"the density rises until it overflows, at t = {t[end]:.3g}. Is a minus sign missing? "
            "If it is meant to rise, give it an earlier end q (--until)"
        )


def _require_no_hidden_pole(f: Function, t: Array, raw: Array) -> None:
    """Refuse a density that grows towards 0 until cancellation ends it, like (1 − cos t)/t³.

    The probability before that is unknown. Unlike a true start, it is infinite or a sawtooth.
    """
    first = int(np.argmax((raw > 0) & (raw < math.inf)))
    if first and t[first] < CANCELLED_BY:
        spoilt = raw[first - 1] != 0 or np.any(
            np.diff(raw[first : t.searchsorted(8 * t[first])]) > 0
        )
        if spoilt and grows(f.raw(np.ldexp(t[first], np.arange(6, 19)))[None, :], 1e-3)[0]:
            refuse(0.0, math.inf)


def _drop_start(f: Function, t: Array, raw: Array, bulk: float) -> tuple[Array, Array]:
    """Leave out the first times, if a 0/0 at zero spoils them, as in t/(exp(t) − 1)."""
    sound = np.isfinite(raw) & (raw >= 0)
    spoilt = np.flatnonzero(~sound & (t < 1e-5 * bulk))
    later = t > 4 * t[spoilt].max(initial=0.0)
    if not spoilt.size or not sound[later][0]:  # a fault that lasts is judged like any other
        return t, raw
    f.excused.append((0.0, 4 * t[spoilt[-1]]))
    return t[later], raw[later]


def _peak(f: Function, t: Array, raw: Array) -> float:
    """About the greatest value."""
    sound = np.where(np.isfinite(raw), raw, 0.0)
    if not sound.max() > 0:
        for first in np.flatnonzero(raw != 0)[:1]:
            refuse(t[first], raw[first])
        raise NoMass(
            "the density is zero everywhere that it was tried. If its mass is narrower than "
            "0.04% of its time, give a breakpoint inside it"
        )
    best = int(sound.argmax())
    around = f.raw(np.linspace(t[max(best - 1, 0)], t[min(best + 1, len(t) - 1)], 256))
    peak = np.max(around, initial=sound[best], where=np.isfinite(around))
    return power_of_two(peak)


def _excuse_overflow(f: Function, t: Array, raw: Array) -> None:
    """Let stretches of NaN count as zero where the density has already died away."""
    sizes = np.concatenate([[0.0], np.abs(raw) / f.peak, [0.0]])
    times = np.concatenate([[0.0], t, [math.inf]])
    for before, last in np.flatnonzero(np.diff(np.isfinite(sizes))).reshape(-1, 2):
        if max(sizes[before], sizes[last + 1]) > DIED_AWAY:
            return
        over = before > 0 and sizes[before] <= UNDERFLOW and not np.any(raw[last:] > 0)
        if not (over or f.overflows(times[before + 1])):
            return
        f.excused.append((times[before], times[last + 1]))


def _ending(f: Function, t: Array, values: Array, q: float) -> Ending:
    """Tell a density that ends from one that is lost to underflow, overflow or cancellation.

    The last of the `values` is the first of the final zeros.
    """
    low, high = crossing(f, t[-2], t[-1], 0.0)
    last = f.at(low)
    distances = low * 2.0 ** np.arange(-52, 0, 0.25)
    before = f(low - distances)

    def reach(factor: float) -> float:
        """How far back the density is `factor` times its last value."""
        return float(np.min(distances, initial=low, where=before > factor * last))

    # Rounding errors may come and go for a while before they stop.
    recent = values[-2 * SPARSE :]
    if recent.max() < CANCELLATION and np.count_nonzero(np.diff(recent > 0)) > 2:
        noise = float(recent.max())
        return Ending(high, q, noise, noise * high, noise * high**2)
    # Towards a root the density falls ever faster; a tail falls at a steady pace.
    if reach(4) < 1e-12 * low or 5 * reach(1e4) < reach(1e8) < low / 8:
        slack = 2 * reach(2) if last < CANCELLATION else 0.0
        end = roundest(high if slack else low, high + slack)
        if slack and q - high <= reach(1e3):  # rounding hides the rest of the way to q
            end = q
        return Ending(end, end, noise=last if last < CANCELLATION else 0.0)
    # Rounding leaves a staircase, so the step before the last is a jump as well.
    upper, lower = f(np.array(crossing(f, low - reach(1.5), low, 1.5 * last)))
    stairs = 1.05 * lower < upper < CANCELLATION
    if stairs or last * min(f.peak, 1) < UNDERFLOW or f.overflows(high) > f.overflows(low):
        doubt = last * reach(4)
        return Ending(high, q, last if stairs else 0.0, doubt, doubt * high)
    end = roundest(low, high)
    return Ending(end, end)


def _power_tail(t: Array, values: Array) -> Ending:
    """Continue a density that outlasts the probes as a power of t, if it has a mean."""
    octaves, end = 8, 2.0**LATEST
    blocks = values[-3 * octaves * SPARSE :].reshape(3, -1).sum(axis=1)
    if blocks.min() < UNDERFLOW:
        return Ending(end, math.inf, doubt=blocks[-1] * end, mean_doubt=blocks[-1] * end**2)
    earlier, power = (float(each) for each in np.log2(blocks[:-1] / blocks[1:]) / octaves)
    if min(power, 2 * power - earlier) < 2 + SAME_POWER:  # now, or as it is heading
        fault = "is not integrable" if power < 1 + SAME_POWER else "has no finite mean"
        if power < -1e-3:
            raise InvalidProblem(
                f"the density is not integrable: it rises like t^{-power:.3g}. Is a minus sign "
                "missing? If it is meant to rise, give it an end q (--until)"
            )
        tail = f"falls only like t^-{power:.3g}" if power > 1e-3 else "does not fall"
        raise NoMean(f"the density {fault}: as t grows it {tail}, and must fall faster than t^-2")
    # The power may go on drifting at this rate for as long as the tail matters.
    drift = abs(power - earlier) / (octaves * math.log(2))
    mass = values[-SPARSE:].max() * end
    doubt, mean_doubt = mass * drift / (power - 1) ** 3, mass * end * drift / (power - 2) ** 3
    return Ending(end, math.inf, 0.0, doubt, mean_doubt, power)
