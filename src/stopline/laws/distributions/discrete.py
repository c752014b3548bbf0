"""Laws from SciPy's discrete distributions."""

import math
from dataclasses import replace

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.base import described
from stopline.laws.builtin import Discrete
from stopline.laws.distributions import agreement
from stopline.laws.distributions.adapter import Distribution
from stopline.laws.fitting.fitter import RESOLVED, SMALLEST_RESOLVED
from stopline.laws.piecewise import sum_from_tail
from stopline.laws.probing import ROUNDING
from stopline.quantities.checks import Array

# The listing starts with this many values, and takes four times as many until it has enough.
FIRST_VALUES = 64
# Most values that are listed.
MAX_VALUES = 1_000_000
# Up to this many values a tail is followed until it underflows. After that it need only be small.
FEW_VALUES = 16_384
# The share of the mean wait that may lie after the last value, once MAX_VALUES are listed.
LEFT_OVER = 1e-7
# The search for the first mass stops at this step, while floats still hold every whole number.
LONGEST_STEP = 2.0**50


def discrete_law(dist: Distribution, moment: int = 1) -> Discrete:
    """The law of a discrete distribution from 0 on, with enough values to give this moment."""
    shapes = dist.parameters
    shift = float(shapes.pop("loc", 0.0))
    if hasattr(dist.family, "xk"):  # its cdf is the running sum of these
        times = _shifted(dist.family.xk, shift)
        masses = dist.family.pk
        law = agreement.with_some_wait(Discrete(times[times >= 0], masses[times >= 0]))
        return described(law, label=dist.name)

    # The pmf is zero wherever rounding makes a shifted value miss its whole number.
    plain = replace(Distribution.of(dist.family(**shapes)), name=dist.name) if shift else dist
    if dist.cut:
        plain = replace(plain, end=math.floor(dist.end - shift + ROUNDING * dist.end))
    first = max(plain.start, math.ceil(-shift - ROUNDING * abs(shift)))
    kept = dist.total - agreement.negative_mass(dist)
    k, masses, left = _listed(plain, first, kept, moment)
    notes: tuple[str, ...] = ()
    rest = kept - masses.sum()
    if k[-1] == plain.end and rest > agreement.CDF_ERROR:
        notes = (agreement.capped_note(dist, rest),)
        masses[-1] += rest
    if masses.any():
        masses[np.flatnonzero(masses)[-1]] += left
    agreement.require_whole(dist, masses.sum(), kept)

    times = _shifted(k, shift)
    later = sum_from_tail(np.append(masses[1:], 0.0)) / kept
    # The cdf is compared at the values on both sides of each level.
    at = np.searchsorted(-later, -agreement.LEVELS)
    at = np.unique(np.append(at, np.maximum(at - 1, 0)))
    notes += agreement.compare(
        dist.name, times[at], later[at], (dist.total - plain.cdf(k[at])) / kept
    )
    law = agreement.with_some_wait(Discrete(times, masses))
    law = described(law, label=dist.name, notes=notes)
    if math.isfinite(dist.end):
        return law
    # The atoms after these have too little mass to be told from zero.
    resolved = times[later > max(left / RESOLVED, SMALLEST_RESOLVED)].max(initial=0.0)
    return described(law, q=math.inf, resolved_until=float(resolved), _breaks=law.knots[1:])


def _shifted(values: Array, shift: float) -> Array:
    times = np.asarray(values, dtype=float) + shift
    return np.where(np.abs(times) <= ROUNDING * abs(shift), 0.0, times)


def _listed(
    dist: Distribution, first: float, kept: float, moment: int
) -> tuple[Array, Array, float]:
    """Whole numbers from `first` on, their probabilities, and about how much comes after them."""
    if dist.end - first < MAX_VALUES:
        k = np.arange(first, dist.end + 1)
        return k, _pmf(dist, k), 0.0
    first = _last_without_mass(dist, first)
    count = FIRST_VALUES
    while True:
        k = first + np.arange(min(count, dist.end - first + 1))
        masses = _pmf(dist, k)
        missing = kept - masses.sum()
        ends_in_zeros = not masses[-count // 4 :].any()
        if missing <= agreement.UNACCOUNTED:
            # After a run of zeros there may be more, unless nothing is missing or we looked far.
            is_complete = ends_in_zeros and (missing <= ROUNDING or count >= FEW_VALUES)
            if k[-1] == dist.end or is_complete:
                return k, masses, 0.0
            terms = masses * (k - first + 1) ** moment
            enough = LEFT_OVER if count == MAX_VALUES else agreement.NO_MASS
            if count >= FEW_VALUES and _left_over(terms) <= enough * terms.sum():
                return k, masses, _left_over(masses)
        if count == MAX_VALUES:
            if ends_in_zeros:
                agreement.require_whole(dist, masses.sum(), kept)
            raise InvalidProblem(
                f"{dist.name} has more than {MAX_VALUES:,} values that matter to the mean wait: "
                "give it an end q (--until), or use a continuous distribution or a sample"
            )
        count = min(4 * count, MAX_VALUES)


def _pmf(dist: Distribution, k: Array) -> Array:
    masses = dist.call("pmf", k)
    is_sound = (masses >= -ROUNDING) & np.isfinite(masses)
    if not is_sound.all():
        index = is_sound.argmin()
        raise InvalidProblem(f"the pmf of {dist.name} is {masses[index]:g} at {k[index]:g}")
    return np.maximum(masses, 0.0)


def _last_without_mass(dist: Distribution, first: float) -> float:
    """Skip the values before the distribution's mass, if there are many."""
    step = float(FEW_VALUES)
    while step < LONGEST_STEP and dist.cdf(first + step) == 0:
        first += step
        step *= 2
    while step > FEW_VALUES:
        step /= 2
        if dist.cdf(first + step) == 0:
            first += step
    return first


def _left_over(terms: Array) -> float:
    """The rest of a sum, if each doubling of the count goes on shrinking it as the last did."""
    count = len(terms)
    before = terms[count // 4 : count // 2].sum()
    last = terms[count // 2 :].sum()
    if last == 0:
        return 0.0
    return float(last * (last / (before - last))) if last < before else math.inf
