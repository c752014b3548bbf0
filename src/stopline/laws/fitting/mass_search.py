"""A first look at a density, on every time scale: where its mass is, and how it ends."""

import math
from dataclasses import dataclass

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.fitting.singularities import DOUBLINGS, crossing, grows, level_start, roundest
from stopline.laws.fitting.user_function import CANCELLATION, Function, refuse
from stopline.laws.piecewise import power_of_two, sum_from_tail
from stopline.quantities.checks import Array

# Times are probed from 2^EARLIEST to 2^LATEST; a density that lasts longer goes on as a power.
EARLIEST = -100
LATEST = 128
# An octave is a doubling of the time. Each has at least this many probes.
SPARSE = 16
# Narrow mass is looked for between these powers of two, with this many probes an octave.
DENSE_OCTAVES = (-22, 34)
DENSE = 2048
# A formula may overflow once its value is below this share of the peak.
DIED_AWAY = 1e-20
# Below this value or share of the peak, floats are about to lose digits.
UNDERFLOW = 1e-300
# A tail that stays level between these shares of the peak is a rounded zero, like 0.1 + 0.2 − 0.3.
LEAST_RESIDUE = 1e-18
MOST_RESIDUE = 1e-15
# Such a tail is looked for after this time, by which any true density is far smaller.
RESIDUE_AFTER = 2.0**64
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
    if math.isinf(q):
        f.residue = _residue(t, raw, f.peak)
    values = f.clean(t, raw)

    ending = _how_it_ends(f, t, raw, values, q)
    before_end = t < ending.time
    t, values = t[before_end], values[before_end]
    mass_after = sum_from_tail(values * np.diff(t, append=ending.time))
    median = t[np.flatnonzero(mass_after >= mass_after[0] / 2)[-1]]
    return Survey(t, values, mass_after, float(median), undefined_at_zero, ending)


def _residue(t: Array, raw: Array, peak: float) -> float:
    """The share of the peak below which values count as zero, if the tail is a rounded zero."""
    late = raw[t > RESIDUE_AFTER].max()
    stays_level = raw[-SPARSE:].max() > late / 4
    if LEAST_RESIDUE < late / peak < MOST_RESIDUE and stays_level:
        return float(1.5 * late / peak)
    return 0.0


def _how_it_ends(f: Function, t: Array, raw: Array, values: Array, q: float) -> Ending:
    """Whether the density outlasts the probes, lasts until q, or becomes zero before that."""
    last = np.flatnonzero(values)[-1]
    if math.isinf(q) and t[last] > t[-1] / 2:
        return _power_tail(t, values)
    if last == len(t) - 1:
        return Ending(q, q)
    ending = _ending_in_zeros(f, t[: last + 2], values[: last + 2], q)
    # Rounding cannot take the values much further below zero than it leaves them above.
    negative = raw[last:] / f.peak < -1e3 * max(ending.noise, UNDERFLOW)
    if negative.any():
        refuse(t[last:][negative][0], -1.0)
    return ending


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
    if first == 0 or t[first] >= CANCELLED_BY:
        return
    follows_fault = raw[first - 1] != 0
    is_sawtooth = np.any(np.diff(raw[first : t.searchsorted(8 * t[first])]) > 0)
    if follows_fault or is_sawtooth:
        clear_of_rounding = np.ldexp(t[first], np.arange(6, 6 + DOUBLINGS))
        if grows(f.raw(clear_of_rounding)[None, :], least=1e-3)[0]:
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
        faults = np.flatnonzero(raw != 0)
        if faults.size:
            refuse(t[faults[0]], raw[faults[0]])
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
    # With a finite value at each end, the changes of finiteness come in pairs around each stretch.
    sizes = np.concatenate([[0.0], np.abs(raw) / f.peak, [0.0]])
    times = np.concatenate([[0.0], t, [math.inf]])
    for before, last in np.flatnonzero(np.diff(np.isfinite(sizes))).reshape(-1, 2):
        if max(sizes[before], sizes[last + 1]) > DIED_AWAY:
            return
        has_ended = before > 0 and sizes[before] <= UNDERFLOW and not np.any(raw[last:] > 0)
        if not (has_ended or f.overflows(times[before + 1])):
            return
        f.excused.append((times[before], times[last + 1]))


def _ending_in_zeros(f: Function, t: Array, values: Array, q: float) -> Ending:
    """Tell a density that ends from one that is lost to underflow, overflow or cancellation.

    The last of the `values` is the first of the final zeros.
    """
    last_positive, first_zero = crossing(f, t[-2], t[-1], 0.0)
    last_value = f.at(last_positive)
    distances = last_positive * 2.0 ** np.arange(-52, 0, 0.25)
    earlier_values = f(last_positive - distances)

    def reach(factor: float) -> float:
        """How far back the density is `factor` times its last value."""
        is_greater = earlier_values > factor * last_value
        return float(np.min(distances, initial=last_positive, where=is_greater))

    # Rounding errors may come and go for a while before they stop.
    recent = values[-2 * SPARSE :]
    if recent.max() < CANCELLATION and np.count_nonzero(np.diff(recent > 0)) > 2:
        noise = float(recent.max())
        return Ending(first_zero, q, noise, noise * first_zero, noise * first_zero**2)

    # Towards a root the density falls ever faster; a tail falls at a steady pace.
    falls_at_once = reach(4) < 1e-12 * last_positive
    falls_ever_faster = 5 * reach(1e4) < reach(1e8) < last_positive / 8
    if falls_at_once or falls_ever_faster:
        noise = last_value if last_value < CANCELLATION else 0.0
        slack = 2 * reach(2) if last_value < CANCELLATION else 0.0
        if not slack:
            end = roundest(last_positive, first_zero)
        elif q - first_zero <= reach(1e3):  # rounding hides the rest of the way to q
            end = q
        else:
            end = roundest(first_zero, first_zero + slack)
        return Ending(end, end, noise)

    # Rounding leaves a staircase, so the step before the last is a jump as well.
    step_before = crossing(f, last_positive - reach(1.5), last_positive, 1.5 * last_value)
    upper, lower = f(np.array(step_before))
    is_staircase = 1.05 * lower < upper < CANCELLATION
    underflows = last_value * min(f.peak, 1) < UNDERFLOW
    if is_staircase or underflows or (f.overflows(first_zero) and not f.overflows(last_positive)):
        noise = last_value if is_staircase else 0.0
        doubt = last_value * reach(4)
        return Ending(first_zero, q, noise, doubt, doubt * first_zero)

    end = roundest(last_positive, first_zero)  # a true jump to zero
    return Ending(end, end)


def _power_tail(t: Array, values: Array) -> Ending:
    """Continue a density that outlasts the probes as a power of t, if it has a mean."""
    end = 2.0**LATEST
    # The sums over the last three blocks of so many octaves give two estimates of the power.
    octaves = 8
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
    doubt = mass * drift / (power - 1) ** 3
    mean_doubt = mass * end * drift / (power - 2) ** 3
    return Ending(end, math.inf, 0.0, doubt, mean_doubt, power)
