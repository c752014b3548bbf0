"""The bins of SciPy's ``rv_histogram``, which shows them only through its pdf and its cdf."""

import numpy as np

from stopline.laws.distributions.adapter import Distribution
from stopline.quantities.checks import Array

# The search starts from this many evenly spaced times, and as many quantiles.
FIRST_PROBES = 1024
# Each further round has this many of both for each jump that is known.
PROBES_A_JUMP = 2
# The probability between two times, taken as a difference of the cdf, has this much rounding.
CDF_ROUNDING = 1e-14
# After this many halvings, an interval holds no more floats.
MOST_HALVINGS = 53


def bin_edges(dist: Distribution) -> Array:
    """The ends of a histogram's support from 0 on, and each time between them at which it jumps."""
    start = max(dist.start, 0.0)
    jumps = np.empty(0)
    while True:
        count = max(FIRST_PROBES, PROBES_A_JUMP * len(jumps))
        quantiles = dist.call("ppf", np.linspace(0, dist.total, count))
        probes = np.union1d(np.linspace(start, dist.end, count), quantiles.clip(start, dist.end))
        # With a probe on each side, a jump that is known already needs no second search.
        probes = np.union1d(probes, np.append(np.nextafter(jumps, 0), jumps))
        probes = np.union1d(probes, _in_hidden_bins(dist, probes[:-1], probes[1:]))
        found = _jumps(dist, probes[:-1], probes[1:])
        if len(found) <= len(jumps):
            return np.union1d([start, dist.end], jumps)
        jumps = found


def _jumps(dist: Distribution, low: Array, high: Array) -> Array:
    """The times at which the pdf jumps, in those intervals whose two ends differ in height."""
    found = []
    while low.size:
        middle = low + (high - low) / 2
        can_halve = (low < middle) & (middle < high)
        has_jump = dist.call("pdf", low) != dist.call("pdf", high)
        found.append(high[has_jump & ~can_halve])
        halved = has_jump & can_halve
        low = np.concatenate([low[halved], middle[halved]])
        high = np.concatenate([middle[halved], high[halved]])
    return np.unique(np.concatenate(found))


def _in_hidden_bins(dist: Distribution, low: Array, high: Array) -> Array:
    """A time inside another bin, for each interval that hides one between ends of one height.

    Such a bin shows in the interval's probability. The half in which it shows more is followed.
    """
    level = dist.call("pdf", low) == dist.call("pdf", high)
    low, high = low[level], high[level]
    found = [np.empty(0)]
    for _ in range(MOST_HALVINGS):
        hiding = _unexplained(dist, low, high) > 0
        low, high = low[hiding], high[hiding]
        if not low.size:
            break
        middle = low + (high - low) / 2
        is_other_bin = dist.call("pdf", middle) != dist.call("pdf", low)
        found.append(middle[is_other_bin])
        in_first_half = _unexplained(dist, low, middle) > _unexplained(dist, middle, high)
        low = np.where(in_first_half, low, middle)[~is_other_bin]
        high = np.where(in_first_half, middle, high)[~is_other_bin]
    return np.concatenate(found)


def _unexplained(dist: Distribution, low: Array, high: Array) -> Array:
    """How far each interval's probability is, beyond rounding, from that of its first height."""
    height = dist.call("pdf", low)
    difference = dist.cdf(high) - dist.cdf(low) - height * (high - low)
    rounding = CDF_ROUNDING + 4 * height * np.spacing(high)
    return np.abs(difference) - rounding
